"""Boards compute what the reference computes."""

import pytest

from myoforge.firmware import build
from myoforge.link import hil
from myoforge.models import MODEL_KINDS
from myoforge.pipeline import parse_filter
from myoforge.recordings import ReadOptions, read_recordings
from support.library import fitted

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


UNUSUAL = {
    "a report of many packets": {"features.names": "hudgins,rms,variance,skewness,kurtosis,ar:8"},
    "a hop shorter than a packet": {"segments.window": 30, "segments.hop": 3},
    "a window that is no multiple of the hop": {"segments.window": 230, "segments.hop": 70},
    "a hop longer than the ring's batch": {"segments.window": 550, "segments.hop": 550},
    "whole movements": {"segments.kind": "movements", "segments.longest": "600ms"},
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
@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_a_whole_real_recording_is_exact(real_data, tmp_path, board, port, load, kind):
    subject = sorted(path for path in (real_data / "uci-gestures").iterdir() if path.is_dir())[0]
    taught, unseen = read_recordings(subject, ReadOptions(rate=1000))
    windows = {"segments.window": 250, "segments.hop": 125, "ignore_labels": ["0"]}
    model = fitted([taught], windows | {"model": {"kind": kind}})
    result = hil(model, [unseen], load(build(model, board, tmp_path, "bare")), port)
    assert (result.first_mismatch, result.decisions) == (None, (unseen.frames - 250) // 125 + 1)
    print(f"{kind} on {board}: {unseen.frames} frames in {result.recordings[0].seconds:.1f} s")
