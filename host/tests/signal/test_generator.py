import numpy as np
import pytest
from scipy import signal, stats

from myoforge.recordings import read_recordings
from myoforge.signal.generator import generate


def test_periodic_shapes_match_scipy():
    angle = 2 * np.pi * 7 * (np.arange(1000) + 1e-9) / 1000
    expected = [np.sin(angle), signal.sawtooth(angle), signal.square(angle, 0.1)]
    found = generate(
        ["sine", "ramp", "pulse"],
        rate=1000,
        seconds=1,
        frequency=7,
        amplitude=2,
        offset=3,
        duty=0.1,
    )
    np.testing.assert_allclose(found.samples[:, 0], 3 + 2 * np.concatenate(expected), atol=1e-8)
    assert [found.classes[label] for label in found.labels[::1000]] == ["sine", "ramp", "pulse"]


def test_noise_is_white_bounded_and_repeatable():
    samples = generate("noise", seconds=100, amplitude=3, channels=2).samples
    assert np.abs(samples).max() <= 3
    np.testing.assert_allclose(samples.std(axis=0), 1, atol=0.02)
    np.testing.assert_allclose(stats.kurtosis(samples), 0, atol=0.15)
    np.testing.assert_allclose(
        np.corrcoef(np.c_[samples[1:], samples[:-1]].T), np.eye(4), atol=0.02
    )
    again, other = (generate("noise", seconds=100, amplitude=3, channels=2, seed=s) for s in (0, 1))
    assert np.array_equal(again.samples, samples) and not np.array_equal(other.samples, samples)


def test_verb_writes_a_file_that_reads_back(cli, tmp_path):
    out = tmp_path / "signals.csv"
    outcome = cli("generate", "sine", "noise", "--out", out, "--seconds", 2, "--json")
    assert outcome.json == {"file": str(out), "rate": 500, "samples": 2000}
    [recording] = read_recordings(out)
    assert recording.rate == 500 and recording.classes == ("noise", "sine")
    np.testing.assert_allclose(recording.samples, generate(["sine", "noise"], seconds=2).samples)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("sin", "Did you mean 'sine'"),
        ("sine --frequency 250", "half the rate"),
        ("pulse --duty 10", "such as 0.1"),
        ("sine --rate 0", "rate lies above 0"),
        ("sine --seconds nan", "two samples"),
        ("sine --seconds 1e9", "shorter"),
        ("sine --channels 0", "channels"),
        ("sine --amplitude -1", "amplitude"),
        ("sine --offset inf", "offset"),
        ("noise --seed -1", "seed"),
    ],
)
def test_verb_explains_bad_options(cli, tmp_path, options, words):
    outcome = cli("generate", *options.split(), "--out", tmp_path / "out.csv")
    assert outcome.status == 2 and words in outcome.stderr
    assert not list(tmp_path.iterdir())
