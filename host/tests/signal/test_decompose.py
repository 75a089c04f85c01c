import tracemalloc

import numpy as np
import pytest
from scipy import io, signal

from myoforge.errors import MyoforgeError
from myoforge.signal.decompose import intrinsic_mode, mode_filter, mode_snr, variational_modes

RATE = 1000.0
TIME = np.arange(4000) / RATE


def tone(hertz):
    return np.sin(2 * np.pi * hertz * TIME)


def bursts_between_noise_bands():
    noise = np.random.default_rng(0).normal(0, 5, len(TIME))
    low, high = (
        signal.sosfilt(signal.butter(4, band, "bandpass", fs=RATE, output="sos"), noise)
        for band in ((49, 51), (339, 341))
    )
    return low + np.sin(np.pi * TIME) ** 8 * tone(170) + high


def test_variational_modes_separate_tones():
    parts = np.array([tone(20), 0.5 * tone(130), 0.2 * tone(310)])
    modes, centres = variational_modes(7 + parts.sum(axis=0), RATE, 3)
    np.testing.assert_allclose(centres, [20, 130, 310], atol=0.2)
    np.testing.assert_allclose(modes[:, 200:-200], parts[:, 200:-200], atol=0.005)


def test_variational_modes_solve_the_published_equations():
    samples = np.random.default_rng(1).normal(size=1000)
    samples -= samples.mean()
    modes, centres = variational_modes(samples, 1.0, 4)
    whole, *spectra = (np.fft.rfft(np.r_[part, part[::-1]]) for part in (samples, *modes))
    frequencies = np.fft.rfftfreq(2000)
    for spectrum, centre in zip(spectra, centres, strict=True):
        others = sum(spectra) - spectrum
        wiener = (whole - others) / (1 + 2000 * (frequencies - centre) ** 2)
        np.testing.assert_allclose(spectrum, wiener, atol=1e-6)
        assert np.average(frequencies, weights=abs(spectrum) ** 2) == pytest.approx(
            centre, abs=1e-5
        )


def test_snr_compares_the_whole_with_its_quiet_samples():
    assert mode_snr(np.array([1, -0.01, 0.01, -1])) == pytest.approx(10 * np.log10(0.50005e4))
    assert mode_snr(np.array([1.0, -1.0])) == mode_snr(np.zeros(3)) == 0


def test_filter_keeps_the_bursts_and_drops_the_noise(caplog):
    caplog.set_level("INFO")
    samples = bursts_between_noise_bands()
    found = mode_filter([np.c_[samples, np.ones(len(TIME))], samples[:2500, None]], RATE, 3)
    assert found.mode == 2 == np.argmax(found.snr_db) + 1
    np.testing.assert_allclose(found.centres_hz, [50, 170, 340], atol=1)
    assert found.fit > 0.99
    assert "Mode 2 of 3" in caplog.text and f"{found.fit:.1%}" in caplog.text
    _, response = signal.sosfreqz(found.sections, [50, 170, 340], fs=RATE)
    np.testing.assert_allclose(abs(response), [0, 1, 0], atol=0.03)


@pytest.mark.parametrize("hertz", [0.3, 5, 250, 499])
@pytest.mark.parametrize("modes", [2, 5])
def test_filter_is_stable_and_fits_a_board_wherever_the_mode_lies(hertz, modes):
    sections = mode_filter([tone(hertz) * np.sin(np.pi * TIME) ** 8], RATE, modes).sections
    assert np.abs(sections).max() < 2 and np.all(sections[:, 3] == 1)
    assert all(np.abs(np.roots(section[3:])).max() < 1 for section in sections)


def test_units_do_not_matter():
    samples = bursts_between_noise_bands()
    volts, counts = (mode_filter([x], RATE, 3) for x in (samples * 1e-6, 2048 + samples * 500))
    np.testing.assert_allclose(volts.sections, counts.sections, atol=1e-3)
    np.testing.assert_allclose(
        intrinsic_mode(samples * 1e-6, 1) * 1e6, intrinsic_mode(samples, 1), atol=1e-6
    )


def test_reported_fit_is_what_filtering_real_emg_gives(real_data):
    samples = io.loadmat(real_data / "sapsanis-grasps/female_1.mat")["cyl_ch1"].ravel()
    samples -= samples.mean()
    found = mode_filter([samples], 500)
    mode = variational_modes(samples, 500)[0][found.mode - 1]
    wanted, got = (abs(np.fft.rfft(x)) for x in (mode, signal.sosfilt(found.sections, samples)))
    assert found.fit == pytest.approx(
        1 - np.sum((got - wanted) ** 2) / np.sum(wanted**2), abs=0.005
    )
    assert found.fit > 0.95


def test_empirical_modes_come_fastest_first():
    fast, slow = tone(40), 2 * tone(6)
    for index, part in ((1, fast), (2, slow)):
        found = intrinsic_mode(5 + fast + slow, index)
        np.testing.assert_allclose(found[800:-800], part[800:-800], atol=0.05)


@pytest.mark.parametrize("samples", [np.ones(50), np.arange(50.0), np.array([1.0, 2.0]), TIME[:0]])
def test_a_signal_without_oscillation_has_an_empty_empirical_mode(samples):
    np.testing.assert_array_equal(intrinsic_mode(samples, 1), np.zeros(len(samples)))


def test_bad_requests_are_explained():
    with pytest.raises(MyoforgeError, match="flat"):
        mode_filter([np.full((100, 2), 0.1)], RATE)
    with pytest.raises(MyoforgeError, match="2 to 16 modes"):
        variational_modes(tone(50), RATE, 1)
    with pytest.raises(MyoforgeError, match="count from 1"):
        intrinsic_mode(tone(50), 0)


@pytest.mark.parametrize(
    "decompose",
    [
        pytest.param(lambda x: variational_modes(x, 10_000), id="variational"),
        pytest.param(lambda x: mode_filter([x], 10_000), id="filter"),
        pytest.param(lambda x: intrinsic_mode(x, 1), id="empirical", marks=pytest.mark.slow),
    ],
)
def test_a_minute_at_10_khz_takes_far_less_than_a_gigabyte(decompose):
    samples = np.random.default_rng(0).normal(size=600_000)
    tracemalloc.start()
    try:
        decompose(samples)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 400e6
