"""The recipe's [evaluation] table: how accuracy is measured."""

from typing import Literal, Self

from pydantic import Field, model_validator

from myoforge.schema import Schema

Protocol = Literal["auto", "subject", "recording", "repetition", "time", "shuffled"]


class EvaluationSpec(Schema):
    """What a split keeps whole, and how those parts are dealt: k-fold unless told otherwise."""

    protocol: Protocol = "auto"
    """What is kept whole. `auto` is the strictest that the data allows; `shuffled` leaks."""
    folds: int = Field(default=5, ge=2, le=1000)
    """The most folds of a k-fold; there are fewer where the data has fewer parts."""
    test_share: float | None = Field(default=None, gt=0, lt=1)
    """Hold out this share of the parts, drawn at random, in place of a k-fold."""
    repeats: int = Field(default=1, ge=1, le=1000)
    """How many such random hold-outs to draw."""
    train_first: int | None = Field(default=None, ge=1)
    """Train on the first so many parts of each class and test on the rest."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    fixed_point: bool = False
    """Also score each fold with the integer reference."""
    calibrate: float | None = Field(default=None, gt=0, le=3600)
    """Also score each held-out subject or recording after this many seconds of each gesture."""
    rest: str | None = None
    """The class in which the board should stay quiet. By default its name or its level tells."""

    @model_validator(mode="after")
    def _one_way_to_deal(self) -> Self:
        if self.test_share is not None and self.train_first is not None:
            raise ValueError("give test_share or train_first, not both")
        if self.repeats > 1 and self.test_share is None:
            raise ValueError("repeats needs test_share, the share that each repeat holds out")
        return self
