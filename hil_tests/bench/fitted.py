"""The bundled recording's features, and the fitted models that every contender exports."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from myoforge.data import demo_recordings
from myoforge.models import fit_classifier, model_spec
from myoforge.pipeline import FrontEnd, Recipe
from myoforge.pipeline.scaler import Scaler
from myoforge.recordings import read_recordings
from support.models import quantised

CYCLES = 6


@dataclass(frozen=True)
class Windows:
    """Standardised Hudgins features of 8 channels, with one cycle of gestures held out."""

    z: np.ndarray
    y: np.ndarray
    held_out: np.ndarray
    held_out_y: np.ndarray
    fraction_bits: int


@cache
def _table():
    recordings = read_recordings(demo_recordings())
    settings = {"features.names": ["hudgins"], "segments.window": 62, "segments.hop": 31}
    recipe = Recipe().changed(settings)
    table = FrontEnd.design(recipe, recordings).table(recordings)
    return table.rows(table.usable(recipe))


@cache
def windows(held_out_cycle: int = CYCLES - 1) -> Windows:
    table = _table()
    unseen = table.recording == held_out_cycle
    scaler = Scaler.fit(table.values[~unseen])
    z, y = scaler.apply(table.values), table.label.astype(np.int64)
    return Windows(z[~unseen], y[~unseen], z[unseen], y[unseen], scaler.fraction_bits)


@cache
def estimator(kind: str, every: int = 1):
    """The scikit-learn estimator that myoforge fits by default, on every so many windows."""
    return model_spec(kind).fit_estimator(windows().z[::every], windows().y[::every])


def classifier(kind: str, held_out_cycle: int = CYCLES - 1, **options):
    data = windows(held_out_cycle)
    return fit_classifier(model_spec(kind, **options), data.z, data.y)


def fixed_point_accuracy(kind: str, **options) -> float:
    """With each cycle held out in turn."""
    hits = []
    for cycle in range(CYCLES):
        model, data = classifier(kind, cycle, **options), windows(cycle)
        inputs = quantised(data.held_out, data.fraction_bits)
        scores = model.quantise(data.fraction_bits).scores(inputs)
        hits.extend(model.read_out(scores)[0] == data.held_out_y)
    return float(np.mean(hits))
