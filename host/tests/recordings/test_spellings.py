"""The same recording reads the same, and trains the same model, however it was saved."""

import numpy as np
import pytest

from myoforge.recordings import read_recordings
from myoforge.recordings.formats.text import decoding
from support.spellings import SPELLINGS, TEXTS, spelled_recording, write_spelling


def assert_same(found, expected):
    assert (found.rate, found.channels) == (expected.rate, expected.channels)
    assert found.classes == expected.classes
    np.testing.assert_array_equal(found.samples, expected.samples)
    np.testing.assert_array_equal(found.labels, expected.labels)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_reads_the_same(spelling, tmp_path):
    expected = spelled_recording()
    (found,) = read_recordings(write_spelling(spelling, expected, tmp_path))
    assert_same(found, expected)


@pytest.mark.parametrize("spelling", TEXTS)
def test_block_boundaries_change_nothing(spelling, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 3001)
    expected = spelled_recording()
    (found,) = read_recordings(write_spelling(spelling, expected, tmp_path))
    assert_same(found, expected)


def test_trains_the_same_model(tmp_path, cli):
    recording = spelled_recording(seconds_each=0.2, repetitions=3)
    models = {}
    for index, spelling in enumerate(SPELLINGS):
        folder = tmp_path / str(index)
        folder.mkdir()
        path, out = write_spelling(spelling, recording, folder), folder / "model.json"
        outcome = cli("train", path, "--window", "50", "--hop", "25", "--out", out)
        assert outcome.status == 0, (spelling, outcome.stderr)
        models[spelling] = out.read_bytes()
    assert [spelling for spelling in SPELLINGS if models[spelling] != models["plain"]] == []
