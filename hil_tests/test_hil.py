"""Boards compute what the reference computes."""

import pytest

from myoforge.firmware import build
from myoforge.link import hil
from myoforge.models import MODEL_KINDS
from myoforge.pipeline import FrontEnd, Model, Recipe
from myoforge.recordings import ReadOptions, read_recordings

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
@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_a_whole_real_recording_is_exact(real_data, tmp_path, board, port, load, kind):
    subject = sorted(path for path in (real_data / "uci-gestures").iterdir() if path.is_dir())[0]
    taught, unseen = read_recordings(subject, ReadOptions(rate=1000))
    recipe = Recipe().changed(
        {
            "segments.window": 250,
            "segments.hop": 125,
            "ignore_labels": ["0"],
            "model": {"kind": kind},
        }
    )
    front_end = FrontEnd.design(recipe, [taught])
    table = front_end.table([taught])
    model = Model.fit(recipe, front_end, table.rows(table.usable(recipe)))
    result = hil(model, [unseen], load(build(model, board, tmp_path, "bare")), port)
    assert (result.first_mismatch, result.decisions) == (None, (unseen.frames - 250) // 125 + 1)
    print(f"{kind} on {board}: {unseen.frames} frames in {result.recordings[0].seconds:.1f} s")
