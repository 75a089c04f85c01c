"""Each model's defaults on real recordings: trained on one series, tested on the other."""

from functools import cache

import numpy as np
import pytest

from myoforge.models import MODEL_KINDS, fit_classifier, model_spec
from myoforge.pipeline import FrontEnd, Recipe
from myoforge.pipeline.scaler import Scaler
from myoforge.recordings import ReadOptions, read_recordings
from support.models import quantised

SETTINGS = {"segments.window": 250, "segments.hop": 125, "ignore_labels": ["0"]}


@cache
def folds(folder):
    """(z, y, unseen z, unseen y, fraction bits) for each subject, both ways round."""
    recipe, found = Recipe().changed(SETTINGS), []
    for subject in sorted(path for path in folder.iterdir() if path.is_dir()):
        series = read_recordings(subject, ReadOptions(rate=1000))
        table = FrontEnd.design(recipe, series).table(series)
        table = table.rows(table.usable(recipe))
        y = np.unique(table.label, return_inverse=True)[1]
        for seen in (table.recording == 0, table.recording == 1):
            scaler = Scaler.fit(table.values[seen])
            z = scaler.apply(table.values)
            found.append((z[seen], y[seen], z[~seen], y[~seen], scaler.fraction_bits))
    return found


def measure(folder, kind, **options):
    """Float accuracy, fixed-point accuracy and their agreement, as means over the folds."""
    figures = []
    for z, y, unseen, truth, bits in folds(folder / "uci-gestures"):
        model = fit_classifier(model_spec(kind, **options), z, y)
        exact = model.read_out(model.scores(unseen))[0]
        fixed = model.read_out(model.quantise(bits).scores(quantised(unseen, bits)))[0]
        figures.append([np.mean(exact == truth), np.mean(fixed == truth), np.mean(fixed == exact)])
    means = np.mean(figures, axis=0)
    print(kind, options or "", "float {:.2%}, fixed {:.2%}, agreement {:.2%}".format(*means))
    return means


def test_lda_learns_six_gestures_from_one_series(real_data):
    assert measure(real_data, "lda")[1] >= 0.94


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_fixed_point_costs_next_to_nothing(kind, real_data):
    exact, fixed, agreement = measure(real_data, kind)
    assert agreement >= 0.995
    assert fixed >= exact - 0.003


@pytest.mark.slow
def test_a_quarter_of_the_support_vectors_costs_under_half_a_point(real_data):
    assert measure(real_data, "svm-rbf", shrink=4)[1] >= measure(real_data, "svm-rbf")[1] - 0.005
