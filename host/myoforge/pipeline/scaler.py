"""Standardises features, and chooses their fixed-point format."""

import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from myoforge.schema import Schema

FEATURE_BITS = 16

# Features reach twice as far as any training window did, and at least this many deviations.
_LEAST_REACH = 32

_Number = Annotated[float, Field(ge=-1e150, le=1e150)]


class Scaler(Schema):
    """z = (value − mean)·gain. A column that never varied has a gain of zero."""

    mean: tuple[_Number, ...]
    gain: tuple[_Number, ...]
    fraction_bits: int = Field(ge=-40, le=40)

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len(self.mean) != len(self.gain):
            raise ValueError("mean and gain differ in length")
        return self

    @classmethod
    def fit(cls, values: NDArray[np.float64]) -> Self:
        mean, deviation = values.mean(axis=0), values.std(axis=0)
        varies = deviation > 1e-9 * np.abs(mean) + 1e-140
        return cls.given(values, mean, np.where(varies, deviation, np.inf), _LEAST_REACH)

    @classmethod
    def given(
        cls, values: NDArray[np.float64], mean: ArrayLike, scale: ArrayLike, least_reach: float = 0
    ) -> Self:
        """For someone else's mean and scale, with a format that holds these values."""
        centre = np.broadcast_to(np.asarray(mean, dtype=float), values.shape[1])
        gain = np.broadcast_to(1 / np.asarray(scale, dtype=float), values.shape[1])
        reach = max(2 * np.abs((values - centre) * gain).max(), least_reach, 1e-7)
        return cls(
            mean=tuple(centre.tolist()),
            gain=tuple(gain.tolist()),
            fraction_bits=max(-40, FEATURE_BITS - 1 - math.ceil(math.log2(reach))),
        )

    def apply(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return (values - np.array(self.mean)) * np.array(self.gain)

    def fraction_bits_for(self, word_bits: int) -> int:
        """A narrower word keeps the range, and loses fraction bits."""
        return self.fraction_bits - (FEATURE_BITS - word_bits)
