"""The bundled recipes on their studies' recordings: each figure, then the firmware."""

from functools import cache

import numpy as np
import pytest

from myoforge.compare import compare
from myoforge.firmware import build
from myoforge.link import hil
from myoforge.pipeline import load_recipe
from myoforge.recordings import read_recordings
from myoforge.training import evaluate, train

FOLDERS = {
    "bicep": "bicep",
    "palmar-lateral": "palmar-lateral",
    "myo-gestures": "uci-gestures",
    "due-features": "sapsanis-grasps",
    "grip-network": "sapsanis-grasps",
}


@cache
def recordings(real_data, name):
    return read_recordings(real_data / FOLDERS[name], load_recipe(name).data)


@cache
def trained(real_data, name):
    return train(recordings(real_data, name), load_recipe(name))


def by_subject(real_data, name, changes):
    """One model a person, as the figures for Sapsanis's recordings are given."""
    everyone, recipe = recordings(real_data, name), load_recipe(name).changed(changes)
    subjects = sorted({each.subject for each in everyone})
    assert len(subjects) == 3
    return [evaluate([r for r in everyone if r.subject == subject], recipe) for subject in subjects]


@pytest.mark.parametrize("name", FOLDERS)
def test_recipe_is_bundled_and_described(name):
    recipe = load_recipe(name)
    assert recipe.name == name and recipe.description


def test_bicep_averages_88_percent_over_50_splits(real_data):
    evaluation = trained(real_data, "bicep").evaluation
    assert evaluation.protocol == "50 random 60/40 splits by repetition"
    assert np.mean(evaluation.fold_accuracies) >= 0.88
    assert evaluation.strictest.kept_whole == "recording"


def test_palmar_lateral_gives_the_published_79_percent(real_data):
    evaluation = trained(real_data, "palmar-lateral").evaluation
    assert "first 100" in evaluation.protocol
    assert evaluation.accuracy == pytest.approx(0.79, abs=0.02)
    assert evaluation.strictest.kept_whole == "subject"


@pytest.mark.slow
def test_myo_gestures_reaches_the_published_figure_and_shows_the_leak(real_data):
    evaluation = trained(real_data, "myo-gestures").evaluation
    assert evaluation.leaks and evaluation.accuracy >= 0.848
    assert evaluation.strictest.kept_whole == "recording"
    assert evaluation.strictest.accuracy < evaluation.accuracy


@pytest.mark.slow
def test_six_grasps_reach_97_percent_in_a_boards_arithmetic(real_data):
    evaluations = by_subject(real_data, "due-features", {"evaluation.fixed_point": True})
    assert all(len(each.metrics.classes) == 6 for each in evaluations)
    assert np.mean([each.fixed_accuracy for each in evaluations]) >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize("modes", [0, 5], ids=["without decomposition", "with decomposition"])
def test_grip_network_reaches_the_published_figure_for_each_person(real_data, modes):
    for evaluation in by_subject(real_data, "grip-network", {"filter.vmd": modes}):
        assert evaluation.protocol == "10-fold by repetition"
        assert evaluation.accuracy >= 0.925


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("due-features", 0.97), ("grip-network", 0.925)])
def test_one_model_for_three_people_reaches_the_figure_too(real_data, name, least):
    assert trained(real_data, name).evaluation.accuracy >= least


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_fixed_point_features_are_within_1_percent_of_their_spread(real_data, name):
    result = compare(trained(real_data, name).model, recordings(real_data, name), boards=())
    assert [error.name for error in result.feature_errors if error.rms > 0.01] == []
    assert result.agreement >= 0.98


def check_on_board(model, data, board, port, load, folder):
    # A build that is too large or too slow for the board is refused.
    firmware = load(build(model, board, folder, "bare"))
    results = [hil(model, [each], firmware, port, limit=5) for each in data[:: len(data) // 6]]
    assert sum(result.decisions for result in results) >= 6
    assert [result.first_mismatch for result in results if result.mismatches] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_firmware_fits_and_matches(real_data, name, board, port, load, tmp_path):
    model = trained(real_data, name).model
    check_on_board(model, recordings(real_data, name), board, port, load, tmp_path)


@pytest.mark.slow
def test_the_decomposition_runs_on_a_board_as_a_filter(real_data, board, port, load, tmp_path):
    data = recordings(real_data, "grip-network")[:90]
    recipe = load_recipe("grip-network").changed({"filter.vmd": 5, "evaluation.folds": 2})
    model = train(data, recipe).model
    assert model.front_end.filter.mode.fit > 0.95
    check_on_board(model, data, board, port, load, tmp_path)
