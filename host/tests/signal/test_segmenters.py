import numpy as np
import pytest

from myoforge.errors import MyoforgeError
from myoforge.pipeline import FrontEnd, Recipe
from myoforge.recordings import Recording

MOVEMENTS = {"kind": "movements", "quiet": 5, "shortest": 20, "longest": 100}


def table_of(samples, segments, labels=None, **settings):
    labels = None if labels is None else np.asarray(labels)
    recording = Recording(np.asarray(samples, float)[:, None], 100, ("a",), labels, ("x", "y", "z"))
    recipe = Recipe().changed({"filter": "none", "segments": segments} | settings)
    table = FrontEnd.design(recipe, [recording]).table([recording])
    return table, recipe


def spans(*arguments, **settings):
    table, _ = table_of(*arguments, **settings)
    return list(zip(table.start.tolist(), table.end.tolist(), strict=True))


def bursts(*stretches, size=600):
    samples = np.resize([1.0, -1.0], size)
    for start, end, level in stretches:
        samples[start:end] *= level
    return samples


def test_windows_count_the_files_own_rows_whatever_the_decimation():
    sliding = {"window": "100ms", "hop": 6}
    assert spans(np.zeros(22), sliding) == [(0, 10), (6, 16), (12, 22)]
    assert spans(np.zeros(22), sliding, **{"decimation.factor": 2}) == [(0, 10), (6, 16), (12, 22)]
    assert spans(np.zeros(9), sliding) == []


@pytest.mark.parametrize(("rule", "usable"), [("pure", [0, 0, 1, 0]), ("majority", [1, 1, 1, 0])])
def test_a_window_has_its_majority_label_its_share_and_the_runner_up(rule, usable):
    labels = [0, 1, 1, 1, 0] + [2, 2, 2, 2, 1] + [0] * 5 + [-1, -1, -1, 1, 1]
    table, recipe = table_of(np.zeros(20), {"window": 5, "hop": 5, "labels": rule}, labels)
    assert table.label.tolist() == [1, 2, 0, -1]
    assert table.share.tolist() == [0.6, 0.8, 1, 0.6]
    assert table.runner_up.tolist() == [0, 1, -1, 1]
    assert table.usable(recipe).tolist() == usable


def test_a_movement_runs_from_its_onset_to_a_calm_within_its_limits():
    samples = bursts((50, 90, 50), (150, 153, 50), (200, 330, 50), (590, 600, 50))
    found = spans(samples, MOVEMENTS | {"start_level": 10, "stop_level": 2})
    assert found == [(50, 95), (150, 170), (200, 300), (300, 335)]


def test_a_weak_movement_is_dropped():
    samples = bursts((50, 90, 50), (150, 153, 50))
    assert spans(samples, MOVEMENTS | {"start_level": 10, "stop_level": 2, "weakest": 30}) == [
        (50, 95)
    ]


@pytest.mark.parametrize("unit", [1, 1e-5])
def test_levels_are_learnt_from_rest(unit):
    assert spans(unit * bursts((50, 90, 50), (300, 360, 20)), MOVEMENTS) == [(50, 95), (300, 365)]


def test_a_signal_with_no_rest_asks_for_levels():
    with pytest.raises(MyoforgeError, match="start_level"):
        spans(bursts(), MOVEMENTS)


def test_trials_are_runs_of_one_label():
    labels = [0] * 40 + [1] * 55 + [0] * 33
    assert spans(np.zeros(128), {"kind": "trials"}, labels) == [(0, 40), (40, 95), (95, 128)]


def test_listed_times_that_lie_in_the_recording_are_cut():
    times = {"kind": "times", "times": [[0.5, 0.8], [0.1, 0.2], [0.9, 1.5]]}
    assert spans(np.zeros(100), times) == [(10, 20), (50, 80)]
