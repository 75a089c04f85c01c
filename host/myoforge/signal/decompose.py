"""Variational and empirical mode decomposition, and a causal filter that stands in for a mode."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize

from myoforge.errors import MyoforgeError

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

MAX_MODES = 16
# The weight of a mode's bandwidth, with frequencies in cycles a sample.
_PENALTY = 2000.0
_BANDS = 4096
_MAX_SWEEPS = 2000
_SETTLED = 1e-8
_QUIET_SHARE = 0.05
_POOR_FIT = 0.9
# A fixed count treats every length alike. A long signal never meets a test on all its extremes.
_SIFTS = 10


@dataclass(frozen=True)
class ModeFilter:
    """A causal band-pass that stands in for the variational mode with the best SNR."""

    sections: Floats
    """Biquads as SciPy's second-order sections, with every coefficient within ±2."""
    mode: int
    """Counted from 1, from the lowest frequency."""
    centres_hz: tuple[float, ...]
    snr_db: tuple[float, ...]
    fit: float
    """1 less the squared error of the output's magnitude spectrum, over the mode's power."""


def variational_modes(signal: Floats, rate: float, modes: int = 5) -> tuple[Floats, Floats]:
    """The modes of a signal less its mean, as (modes, frames), and their rising centres in Hz."""
    centres = _centres(*_power_spectrum([signal]), modes)
    return np.array(list(_modes(signal, centres))), centres * rate


def mode_snr(mode: Floats) -> float:
    """A mode's mean square over that of its samples below 5% of its peak, in dB."""
    power = mode**2
    quiet = power[power < _QUIET_SHARE**2 * power.max()]
    if not len(quiet):
        return 0.0
    return float(10 * np.log10(power.mean() / max(quiet.mean(), 1e-30 * power.mean())))


def mode_filter(signals: Sequence[Floats], rate: float, modes: int = 5) -> ModeFilter:
    """Decompose (frames, channels) signals about shared centres, and fit the clearest mode."""
    channels = [column for signal in signals for column in signal.reshape(len(signal), -1).T]
    frequencies, power = _power_spectrum(channels)
    centres = _centres(frequencies, power, modes)
    live = [channel for channel in channels if np.ptp(channel) > 0]
    snr = np.average(
        [[mode_snr(mode) for mode in _modes(channel, centres)] for channel in live],
        axis=0,
        weights=[len(channel) for channel in live],
    )
    best = int(np.argmax(snr))
    gain = _mode_gain(frequencies, centres, best)
    sections, fit = _fit_band_pass(frequencies, power, gain, centres[best])
    log.log(
        logging.INFO if fit >= _POOR_FIT else logging.WARNING,
        "Mode %d of %d, around %.4g Hz, has the best SNR: %.1f dB. "
        "The causal filter that stands in for it fits its spectrum to %.1f%%.",
        *(best + 1, modes, centres[best] * rate, snr[best], 100 * fit),
    )
    return ModeFilter(
        sections, best + 1, tuple((centres * rate).tolist()), tuple(snr.tolist()), fit
    )


def intrinsic_mode(signal: Floats, index: int) -> Floats:
    """An empirical mode, counted from 1, the fastest. Zeros if the signal has fewer modes."""
    from PyEMD import EMD

    if index < 1:
        raise MyoforgeError(f"Empirical modes count from 1, so there is no mode {index}.")
    if len(signal) < 4 or np.ptp(signal) == 0:
        return np.zeros(len(signal))
    # The library's stopping rules are absolute, and the result must not depend on the units.
    spread = float(signal.std())
    sifter = EMD(FIXE=_SIFTS)
    with np.errstate(divide="ignore", invalid="ignore"):
        sifter.emd((signal - signal.mean()) / spread, max_imf=index)
    found, _ = sifter.get_imfs_and_residue()
    return found[index - 1] * spread if len(found) >= index else np.zeros(len(signal))


def _cosine_spectrum(signal: Floats) -> tuple[Floats, Floats]:
    """The cosine transform is the spectrum of the mirrored signal, which the method asks for."""
    frequencies = np.arange(len(signal)) / (2 * len(signal))
    return frequencies, fft.dct(signal - np.mean(signal), norm="ortho")


def _power_spectrum(channels: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The channels' power in narrow bands, as shares, and each band's centre of gravity."""
    power, moment = np.zeros((2, _BANDS))
    for channel in channels:
        if len(channel) and np.ptp(channel) > 0:
            frequencies, spectrum = _cosine_spectrum(channel)
            bands = (frequencies * 2 * _BANDS).astype(np.intp)
            power += np.bincount(bands, spectrum**2, _BANDS)
            moment += np.bincount(bands, spectrum**2 * frequencies, _BANDS)
    used = power > 0
    if not used.any():
        raise MyoforgeError("The signal is flat, so it has no modes. Check the channels read.")
    return moment[used] / power[used], power[used] / power.sum()


def _centres(frequencies: Floats, power: Floats, modes: int) -> Floats:
    """Dragomiretskiy and Zosso's iteration (2014), without the exact-reconstruction term.

    Each mode is then the signal's spectrum times a real gain. Iterating on the gains over narrow
    bands makes time and memory independent of the signal's length.
    """
    if not 2 <= modes <= MAX_MODES:
        raise MyoforgeError(f"A decomposition has 2 to {MAX_MODES} modes, not {modes}.")
    centres = np.arange(modes) / (2 * modes)
    gains = np.zeros((modes, len(power)))
    unclaimed = np.ones(len(power))
    for _ in range(_MAX_SWEEPS):
        before = centres.copy()
        for mode in range(modes):
            unclaimed += gains[mode]
            gains[mode] = unclaimed / (1 + _PENALTY * (frequencies - centres[mode]) ** 2)
            unclaimed -= gains[mode]
            claimed = power * gains[mode] ** 2
            if claimed.any():
                centres[mode] = claimed @ frequencies / claimed.sum()
        if np.abs(centres - before).max() < _SETTLED:
            break
    return np.sort(centres)


def _mode_gain(frequencies: Floats, centres: Floats, mode: int) -> Floats:
    """The gain that the iteration converges to: 1 at the mode's centre, 0 at the others'."""

    def pull(centre: float) -> Floats:
        return 1 / (_PENALTY * (frequencies - centre) ** 2 + 1e-12)

    return pull(centres[mode]) / (1 + sum(pull(centre) for centre in centres))


def _modes(signal: Floats, centres: Floats) -> Iterator[Floats]:
    frequencies, spectrum = _cosine_spectrum(signal)
    for mode in range(len(centres)):
        yield fft.idct(spectrum * _mode_gain(frequencies, centres, mode), norm="ortho")


def _resonators(logs: Floats) -> Floats:
    """Two band-pass biquads from the logs of their shared gain, centres and quality factors."""
    gain, *shapes = np.exp(logs)
    rows = []
    for centre, quality in (shapes[:2], shapes[2:]):
        width = np.sin(2 * np.pi * centre) / (2 * quality)
        row = [
            gain * width,
            0,
            -gain * width,
            1 + width,
            -2 * np.cos(2 * np.pi * centre),
            1 - width,
        ]
        rows.append(np.array(row) / (1 + width))
    return np.array(rows)


def _fit_band_pass(
    frequencies: Floats, power: Floats, gain: Floats, centre: float
) -> tuple[Floats, float]:
    """Match the gain where the signal has its power. The phase is the price of being causal."""
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), frequencies))
    weight = np.sqrt(power / (power @ gain**2))

    def error(logs: Floats) -> Floats:
        sections = _resonators(logs)
        response = np.prod((sections[:, :3] @ delays) / (sections[:, 3:] @ delays), axis=0)
        return weight * (np.abs(response) - gain)

    # These bounds keep the poles clear of the unit circle and the coefficients within ±2.
    low, high = np.log([[0.25, 0.002, 0.05, 0.002, 0.05], [1.95, 0.498, 25, 0.498, 25]])
    centre = max(centre, 0.002)
    starts = [
        np.log([1.1, centre / spread, quality, centre * spread, quality])
        for spread, quality in ((1.05, centre * 16), (1.5, 0.5))
    ]
    results = [
        optimize.least_squares(error, np.clip(start, low, high), bounds=(low, high))
        for start in starts
    ]
    best = min(results, key=lambda result: result.cost)
    return _resonators(best.x), float(1 - 2 * best.cost)
