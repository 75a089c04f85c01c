"""The mapping from a recording's units to the counts of a board's 12-bit ADC."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from myoforge.schema import Schema

ADC_BITS = 12
ADC_TOP = (1 << ADC_BITS) - 1
ADC_MIDDLE = 1 << ADC_BITS - 1

_FARTHEST_ZERO = 1 << 20
_HEADROOM = 1.5
_TEN_BIT_TOP = 1023
_SURVEYED_VALUES = 1 << 19


class AdcMapping(Schema):
    """count = round(value / step + zero), with one zero for each channel."""

    step: Annotated[float, Field(ge=1e-15, le=1e15)]
    zeros: tuple[Annotated[float, Field(ge=-1e15, le=1e15)], ...]
    native: bool
    """Whether the training data looked like a 12-bit ADC's own counts."""

    @classmethod
    def design(cls, signals: Sequence[NDArray[np.float64]], keeps_offset: bool) -> Self:
        """Recover the recorder's own counts where the data shows them, else fill the range.

        With `keeps_offset` the board subtracts the zero, so all channels get one whole number.
        """
        filled = [signal for signal in signals if len(signal)] or [np.zeros_like(signals[0].T[:1])]
        low = np.min([signal.min(axis=0) for signal in filled], axis=0)
        high = np.max([signal.max(axis=0) for signal in filled], axis=0)
        levels = _levels(filled)
        if low.min() >= 0 and high.max() <= ADC_TOP and (levels == np.rint(levels)).all():
            return cls(step=1, zeros=(0,) * len(low), native=high.max() > _TEN_BIT_TOP)
        if lattice := _lattice(levels):
            step, phase = lattice
            first, last = (round(end / step - phase) for end in (low.min(), high.max()))
            zero = 0 if first >= 0 and last <= ADC_TOP else ADC_MIDDLE - (first + last + 1) // 2
            subtractable = phase == 0 and abs(zero) <= _FARTHEST_ZERO
            if last - first <= ADC_TOP and (subtractable or not keeps_offset):
                return cls(step=step, zeros=(zero - phase,) * len(low), native=False)
        if keeps_offset:
            low, high = np.full_like(low, low.min()), np.full_like(high, high.max())
        centres = (low + high) / 2
        step = float((high - low).max()) * _HEADROOM / ADC_TOP
        step = max(step, float(np.abs(centres).max()) / (_FARTHEST_ZERO - ADC_TOP)) or 1.0
        step = float(f"{np.clip(step, 1e-15, 1e15):.9g}")
        zeros = np.clip(np.rint(ADC_MIDDLE - centres / step), -1e15, 1e15)
        return cls(step=step, zeros=tuple(zeros.tolist()), native=False)

    def counts(self, samples: NDArray[np.float64]) -> tuple[NDArray[np.uint16], int]:
        """What the ADC would read, and how many samples lay outside its range."""
        counts = np.empty(samples.shape, dtype=np.uint16)
        clipped = 0
        for first in range(0, len(samples), 1 << 14):
            rows = slice(first, first + (1 << 14))
            exact = np.rint(samples[rows] / self.step + self.zeros)
            counts[rows] = np.clip(exact, 0, ADC_TOP)
            clipped += int(np.count_nonzero(counts[rows] != exact))
        return counts, clipped

    def values(self, counts: NDArray[np.uint16]) -> NDArray[np.float64]:
        return (counts - np.array(self.zeros)) * self.step


def _levels(signals: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The distinct values among frames spread evenly through the data."""
    stride = 1 + sum(signal.size for signal in signals) // _SURVEYED_VALUES
    return np.unique(np.concatenate([signal[::stride].ravel() for signal in signals]))


def _lattice(levels: NDArray[np.float64]) -> tuple[float, float] | None:
    """The step and phase for which every level is (k + phase)·step, if the levels are so spaced."""
    if not 16 <= len(levels) <= ADC_TOP + 1:
        return None
    gaps = np.diff(levels)
    single = np.abs(gaps / np.quantile(gaps, 0.25) - 1) < 0.3
    if single.mean() < 0.4:
        return None
    places = np.concatenate([[0], np.cumsum(np.rint(gaps / gaps[single].mean()))])
    slope, intercept = np.polyfit(places, levels - levels[0], 1)
    if not 1e-15 <= slope <= 1e15 or np.ptp((levels - levels[0]) / slope - places) > 0.3:
        return None
    origin = (levels[0] + intercept) / slope
    phase = round(float(origin - round(origin)), 6)
    return float(f"{slope:.12g}"), phase if abs(phase) > 0.1 else 0
