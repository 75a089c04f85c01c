"""Where windows lie in a signal. Lengths and places count samples after decimation."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from myoforge.schema import Schema
from myoforge_codegen import program

SHORTEST_WINDOW = 3
LONGEST_WINDOW = 1 << 18
LONGEST_HOP = 1 << 22

Length = Annotated[int, Field(ge=SHORTEST_WINDOW, le=LONGEST_WINDOW)]
Spans = tuple[NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True)
class Stored:
    """A signal as some arithmetic holds it: one of its units is `scale` of the recording's."""

    values: NDArray[Any]
    scale: float = 1.0
    labels: NDArray[np.int32] | None = None


class Sliding(Schema):
    kind: Literal["sliding"] = "sliding"
    window: Length
    hop: int = Field(ge=1, le=LONGEST_HOP)

    @property
    def shortest(self) -> int:
        return self.window

    @property
    def longest(self) -> int:
        return self.window

    def find(self, signal: Stored) -> Spans:
        starts = np.arange(0, len(signal.values) - self.window + 1, self.hop, dtype=np.int64)
        return starts, starts + self.window

    def description(self, scale: float, whole: bool) -> program.SlidingWindows:
        return program.SlidingWindows(self.window, self.hop)


class _Varying(Schema):
    shortest: Length
    longest: Length

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.shortest > self.longest:
            raise ValueError("shortest must not exceed longest")
        return self

    def _fitting(self, starts: NDArray[Any], ends: NDArray[Any]) -> Spans:
        kept = ends - starts >= self.shortest
        starts = starts[kept].astype(np.int64)
        return starts, np.minimum(ends[kept], starts + self.longest).astype(np.int64)


class Movements(_Varying):
    """The twin of Movements in segments.h. Levels are in the recording's units."""

    kind: Literal["movements"] = "movements"
    start_level: float = Field(gt=0)
    stop_level: float = Field(ge=0)
    quiet: int = Field(ge=1, le=LONGEST_WINDOW)
    weakest: float = Field(default=0, ge=0)

    def description(self, scale: float, whole: bool) -> program.Movements:
        def stored(level: float) -> float:
            # The nudge keeps a level that is a whole number of counts from slipping below it.
            exact = min(level / scale * (1 + 1e-9), 2.0**30)
            return int(exact) if whole else exact

        start, stop, weakest = map(stored, (self.start_level, self.stop_level, self.weakest))
        return program.Movements(start, stop, self.quiet, self.shortest, self.longest, weakest)

    def find(self, signal: Stored) -> Spans:
        values = signal.values
        rule = self.description(signal.scale, whole=values.dtype.kind == "i")
        peak = np.abs(values).max(axis=1, initial=0)
        loud = np.flatnonzero(peak > rule.start_level)
        calm_so_far = np.concatenate([[0], np.cumsum(peak <= rule.stop_level)])
        calm = calm_so_far[self.quiet :] - calm_so_far[: max(len(peak) + 1 - self.quiet, 0)]
        calm_ends = np.append(np.flatnonzero(calm == self.quiet) + self.quiet, 2**62)
        spans, end = [], 0
        while (following := np.searchsorted(loud, end)) < len(loud):
            start = loud[following]
            earliest = start + max(self.shortest, self.quiet)
            end = min(calm_ends[np.searchsorted(calm_ends, earliest)], start + self.longest)
            if end > len(values):
                break
            frames = values[start:end]
            if np.abs(np.diff(frames, axis=0)).sum() >= rule.weakest * frames.size:
                spans.append((start, end))
        return self._fitting(*np.array(spans, dtype=np.int64).reshape(-1, 2).T)


class Trials(_Varying):
    """Each run of one label, cut to `longest`. A board sees no labels, so this is for the PC."""

    kind: Literal["trials"] = "trials"

    def find(self, signal: Stored) -> Spans:
        edges = label_edges(signal.labels, len(signal.values))
        return self._fitting(edges[:-1], edges[1:])


class ListedTimes(_Varying):
    """The same stretches of every recording, for the PC."""

    kind: Literal["times"] = "times"
    spans: tuple[tuple[Annotated[int, Field(ge=0, le=2**40)], Length], ...] = Field(min_length=1)
    """Each start and length."""

    def find(self, signal: Stored) -> Spans:
        starts, lengths = np.array(self.spans).T
        inside = starts + lengths <= len(signal.values)
        return self._fitting(starts[inside], (starts + lengths)[inside])


Segmenter = Annotated[Sliding | Movements | Trials | ListedTimes, Field(discriminator="kind")]


def label_edges(labels: NDArray[np.int32] | None, frames: int) -> NDArray[np.int64]:
    """0, each place where the label changes, and the end."""
    changes = np.empty(0) if labels is None else np.flatnonzero(np.diff(labels[:frames])) + 1
    return np.concatenate([[0], changes, [frames]]).astype(np.int64)
