"""Boards compute what the reference computes."""

import pytest

from myoforge.data import demo_recordings
from myoforge.firmware import build
from myoforge.link import hil
from myoforge.models import MODEL_KINDS
from myoforge.pipeline import parse_filter
from myoforge.recordings import ReadOptions, read_recordings
from support.library import fitted
from support.recordings import gesture_recording

WINDOWS = (1500 - 200) // 50 + 1


def every_kind(quick):
    slow = pytest.mark.slow
    return [pytest.param(kind, marks=() if kind in quick else slow) for kind in MODEL_KINDS]


@pytest.mark.parametrize("kind", every_kind(quick={"lda", "svm-rbf"}))
def test_fixed_point_is_exact(workshop, board, port, load, kind):
    firmware = load(workshop.firmware(board, "fixed", kind))
    result = hil(workshop.model(kind), [workshop.recording], firmware, port)
    assert (result.first_mismatch, result.decisions) == (None, WINDOWS)


@pytest.mark.parametrize("kind", every_kind(quick={"mlp"}))
def test_float32_is_within_its_tolerances(workshop, board, port, load, kind):
    firmware = load(workshop.firmware(board, "float", kind))
    result = hil(workshop.model(kind), [workshop.recording], firmware, port)
    assert (result.first_mismatch, result.decisions) == (None, WINDOWS)


@pytest.mark.slow
def test_float32_passes_on_a_faint_signal(tmp_path, board, port, load):
    recordings = read_recordings(demo_recordings())
    model = fitted(recordings[:3])
    firmware = load(build(model, board, tmp_path, "bare", "float"))
    assert hil(model, recordings[3:], firmware, port).failure is None


UNUSUAL = {
    "a report of many packets": {"features.names": "hudgins,rms,variance,skewness,kurtosis,ar:8"},
    "a hop shorter than a packet": {"segments.window": 30, "segments.hop": 3},
    "a window that is no multiple of the hop": {"segments.window": 230, "segments.hop": 70},
    "a hop longer than the ring's batch": {"segments.window": 550, "segments.hop": 550},
    "decimation": {"decimation.factor": 2},
    "no filter": {"filter": parse_filter("none")},
}


@pytest.mark.parametrize("numbers", ["fixed", "float"])
@pytest.mark.parametrize("case", UNUSUAL)
@pytest.mark.slow
def test_unusual_pipelines_pass(workshop, board, port, load, case, numbers):
    changes = UNUSUAL[case].items()
    firmware = load(workshop.firmware(board, numbers, "lda", *changes))
    assert (
        hil(workshop.model("lda", *changes), [workshop.recording], firmware, port).failure is None
    )


@pytest.mark.slow
def test_decisions_that_come_when_a_movement_ends_are_exact(tmp_path, board, port, load):
    taught, unseen = (gesture_recording(seconds_each=0.5, seed=seed) for seed in (0, 1))
    levels = {"segments.start_level": 30, "segments.stop_level": 20, "segments.longest": "500ms"}
    model = fitted([taught], {"segments.kind": "movements"} | levels)
    result = hil(model, [unseen], load(build(model, board, tmp_path, "bare")), port)
    assert result.failure is None


@pytest.fixture(scope="module")
def two_series(real_data):
    return read_recordings(real_data / "uci-gestures" / "01", ReadOptions(rate=1000))


def taught_on(series, kind):
    settings = {"segments.window": 250, "segments.hop": 125, "ignore_labels": ["0"]}
    return fitted([series], settings | {"model": {"kind": kind}, "decision.reject": 0.8})


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_a_whole_real_recording_is_exact(two_series, tmp_path, board, port, load, kind):
    model, unseen = taught_on(two_series[0], kind), two_series[1]
    result = hil(model, [unseen], load(build(model, board, tmp_path, "bare")), port)
    assert (result.first_mismatch, result.decisions) == (None, (unseen.frames - 250) // 125 + 1)
    print(f"{kind} on {board}: {unseen.frames} frames in {result.recordings[0].seconds:.1f} s")


@pytest.mark.slow
def test_a_float_lead_that_equals_the_threshold_is_no_alarm(
    two_series, tmp_path, board, port, load
):
    # A forest's scores are shares of its trees, so leads of exactly 0.6 are common.
    model = taught_on(two_series[0], "forest")
    firmware = load(build(model, board, tmp_path, "bare", "float"))
    assert hil(model, two_series[1:], firmware, port).failure is None
