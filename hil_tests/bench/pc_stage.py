"""Hudgins features of 1,000,000 x 8 samples on this computer, with window 200 and hop 50."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench import signals
from bench.harness import Bench, Row

QUALITY = "CPU time; peak memory above the data"
FRAMES = 1_000_000
_RUNS = 5


def _windowed_numpy(samples: np.ndarray) -> np.ndarray:
    """What a user would write: a view of the windows, and one expression a feature."""
    x = sliding_window_view(samples, 200, axis=0)[::50]
    steps = np.diff(x)
    return np.hstack(
        [
            np.abs(x).mean(axis=2),
            np.abs(steps).sum(axis=2),
            np.count_nonzero(x[..., 1:] * x[..., :-1] < 0, axis=2),
            np.count_nonzero(steps[..., 1:] * steps[..., :-1] < 0, axis=2),
        ]
    )


def _measured(work: str, contender: str, run: Callable[[], object]) -> Row:
    """The fastest of a few runs, so that compiling and other programs do not count."""
    seconds = []
    for _ in range(_RUNS):
        start = time.process_time()
        run()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Row(work, contender, quality=f"{min(seconds):.2f} s; {peak / 1e6:,.0f} MB")


def rows(bench: Bench) -> Iterator[Row]:
    once = np.concatenate([recording.samples for recording in signals.recordings()])
    samples = np.resize(once, (FRAMES, once.shape[1]))
    recording = replace(signals.held_out(), samples=samples, labels=None, classes=())
    front_end = signals.lda().front_end
    np.testing.assert_allclose(front_end.table([recording]).values, _windowed_numpy(samples))

    work = "features, no filter"
    yield _measured(work, "myoforge float reference", lambda: front_end.table([recording]))
    yield _measured(work, "windowed NumPy", lambda: _windowed_numpy(samples))
    work, model = "default filter, features and LDA", signals.lda(filter_="default")
    yield _measured(work, "myoforge float reference", lambda: model.run(recording, "float"))
    yield _measured(work, "myoforge integer reference", lambda: model.run(recording, "fixed"))
