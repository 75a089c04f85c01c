"""The bundled recording's features, and the fitted models that every contender exports."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from myoforge.data import demo_recordings
from myoforge.models import fit_classifier, model_spec
from myoforge.pipeline import FrontEnd, Recipe
from myoforge.pipeline.scaler import Scaler
from myoforge.recordings import read_recordings


@dataclass(frozen=True)
class Windows:
    """Standardised Hudgins features of 8 channels. The last of six cycles is held out."""

    z: np.ndarray
    y: np.ndarray
    held_out: np.ndarray
    held_out_y: np.ndarray
    fraction_bits: int


@cache
def windows() -> Windows:
    recordings = read_recordings(demo_recordings())
    settings = {"features.names": ["hudgins"], "segments.window": 62, "segments.hop": 31}
    recipe = Recipe().changed(settings)
    table = FrontEnd.design(recipe, recordings).table(recordings)
    table = table.rows(table.usable(recipe))
    last = table.recording == len(recordings) - 1
    scaler = Scaler.fit(table.values[~last])
    z, y = scaler.apply(table.values), table.label.astype(np.int64)
    return Windows(z[~last], y[~last], z[last], y[last], scaler.fraction_bits)


@cache
def estimator(kind: str):
    """The scikit-learn estimator that myoforge fits by default."""
    return model_spec(kind).fit_estimator(windows().z, windows().y)


def classifier(kind: str, **options):
    return fit_classifier(model_spec(kind, **options), windows().z, windows().y)
