"""What a wearer notices on a continuous recording: stray commands, and slow ones."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myoforge.pipeline import Model
from myoforge.pipeline.control import rest_class
from myoforge.recordings import Recording, class_key
from myoforge.signal.segmenters import label_edges
from myoforge.training.windows import Indices


@dataclass(frozen=True)
class LiveMetrics:
    """Counted on decisions, that is after rejection and the vote. Tallies add up with `+`."""

    rest: str | None = None
    rest_seconds: float = 0.0
    false_activations: int = 0
    """Times that the decision turned to a gesture during rest."""
    delays: tuple[float, ...] = ()
    """Seconds from each labelled onset to the first decision for that gesture."""
    missed: int = 0
    """Gestures that ended before any such decision."""

    @property
    def false_activations_per_minute(self) -> float | None:
        return 60 * self.false_activations / self.rest_seconds if self.rest_seconds else None

    @property
    def median_delay(self) -> float | None:
        return float(np.median(self.delays)) if self.delays else None

    def __add__(self, other: "LiveMetrics") -> "LiveMetrics":
        return LiveMetrics(
            self.rest or other.rest,
            self.rest_seconds + other.rest_seconds,
            self.false_activations + other.false_activations,
            self.delays + other.delays,
            self.missed + other.missed,
        )


def rest_of(model: Model) -> str | None:
    """The class in which the model should do nothing, if it has one."""
    place = rest_class(model.classes, list(model.strength.full), model.recipe.evaluation.rest)
    return None if place is None else model.classes[place]


def watch(
    model: Model,
    recording: Recording,
    start: Indices,
    end: Indices,
    decision: Indices,
    counted: NDArray[np.bool_],
) -> LiveMetrics:
    """Tally the decisions on all sliding windows of a recording, in the stretches `counted`."""
    rest, rate = rest_of(model), model.rate
    total = LiveMetrics(rest)
    if recording.labels is None or len(end) < 2:
        return total
    keys = [class_key(name) for name in model.classes]
    rest_key = None if rest is None else class_key(rest)
    is_gesture = np.array([key != rest_key for key in keys] + [False])[decision]
    activates = is_gesture & (np.diff(decision, prepend=-1) != 0)
    for onset, stop in pairwise(label_edges(recording.labels, recording.frames)):
        label = recording.labels[onset]
        key = class_key(recording.classes[label]) if label >= 0 else None
        touching, first, last = (
            np.searchsorted(end, onset, "right"),
            np.searchsorted(start, onset),
            np.searchsorted(end, stop, "right"),
        )
        if key is None or key not in keys or first >= last:
            continue
        if key == rest_key:
            seconds = float(counted[first:last].sum() * (end[1] - end[0]) / rate)
            total += LiveMetrics(rest, seconds, int((activates & counted)[first:last].sum()))
        elif onset > 0 and counted[first]:
            hits = touching + np.flatnonzero(decision[touching:last] == keys.index(key))
            delays = tuple(float((end[hit] - onset) / rate) for hit in hits[:1])
            total += LiveMetrics(rest, delays=delays, missed=0 if delays else 1)
    return total
