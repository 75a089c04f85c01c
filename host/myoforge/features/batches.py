"""Cuts a signal's windows into batches that fit the cache, for both references."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_BATCH_VALUES = 1 << 18

_Cuts = dict[tuple[int, int], tuple[NDArray[np.int64], NDArray[np.intp]]]
"""By length and lag: where the stretch is cut, and which cuts bound each window."""


@dataclass(frozen=True)
class Batch:
    """Windows of one length over a stretch of one sequence."""

    stretch: NDArray[Any]
    starts: NDArray[np.int64]
    length: int
    cuts: _Cuts

    def matrix(self) -> NDArray[Any]:
        """One row a window."""
        return sliding_window_view(self.stretch, self.length)[self.starts]

    def reduce(self, how: np.ufunc, terms: NDArray[Any], lag: int) -> NDArray[Any]:
        """Reduce terms over each window, visiting each once. terms[i] ends at sample i + `lag`.

        The stretch is cut at every window edge, and a window combines its pieces. Differences of
        a cumulative sum would be as fast, but would lose a quiet window that follows a loud one.
        """
        if (self.length, lag) not in self.cuts:
            bounds = np.column_stack([self.starts, self.starts + self.length - lag]).ravel()
            self.cuts[self.length, lag] = np.unique(bounds, return_inverse=True)
        edges, places = self.cuts[self.length, lag]
        kind = np.int32 if terms.dtype == bool else terms.dtype
        pieces = how.reduceat(terms[: edges[-1]], edges[:-1], dtype=kind)
        return how.reduceat(np.append(pieces, pieces[:1]), places)[::2]


def delayed(values: NDArray[Any]) -> NDArray[Any]:
    """One place later along the last axis, with a zero coming in."""
    result = np.empty_like(values)
    result[..., :1] = 0
    result[..., 1:] = values[..., :-1]
    return result


def last_nonzero_before(values: NDArray[Any]) -> NDArray[Any]:
    places = np.where(values != 0, np.arange(values.shape[-1]), 0)
    return delayed(np.take_along_axis(values, np.maximum.accumulate(places, axis=-1), axis=-1))


@dataclass(frozen=True)
class Stretch:
    """Frames of every channel, and the windows of one length that lie in them."""

    rows: NDArray[np.intp]  # which of the caller's windows these are
    frames: NDArray[Any]
    starts: NDArray[np.int64]
    length: int
    cuts: _Cuts = field(default_factory=dict)  # the same for every channel

    def batch(self, channel: int | None, dtype: type) -> Batch:
        """One channel, or with None all of them read frame by frame as one sequence."""
        width = self.frames.shape[1] if channel is None else 1
        values = self.frames if channel is None else self.frames[:, channel]
        sequence: NDArray[Any] = np.ascontiguousarray(values, dtype=dtype).ravel()
        return Batch(sequence, self.starts * width, self.length * width, self.cuts)


def stretches(
    signal: NDArray[Any], starts: NDArray[np.int64], ends: NDArray[np.int64], pooled: bool
) -> Iterator[Stretch]:
    """Group windows by length, in sizes that keep memory flat however long the signal is."""
    lengths = ends - starts
    width = signal.shape[1] if pooled else 1
    for length in np.unique(lengths).tolist():
        same = np.flatnonzero(lengths == length)
        count = max(1, _BATCH_VALUES // (length * width))
        for rows in np.split(same, range(count, len(same), count)):
            first, end = starts[rows].min(), ends[rows].max()
            if end - first <= len(rows) * length:
                yield Stretch(rows, signal[first:end], starts[rows] - first, length)
            else:
                packed = signal[(starts[rows, None] + np.arange(length)).ravel()]
                yield Stretch(rows, packed, np.arange(len(rows)) * length, length)
