"""Features of how large the signal is."""

from myoforge.features.catalogue.entry import Setting, entry, whole_number
from myoforge.features.formula import (
    Formula,
    N,
    X,
    central,
    exp,
    largest,
    log,
    log1p,
    maximum,
    mean,
    ranked,
    sign,
    smallest,
    sqrt,
    total,
)
from myoforge_codegen.program import Index

MEAN = mean(X)
MAV = mean(abs(X))
ENERGY = total(X**2)
RMS = sqrt(ENERGY / N)
VARIANCE = central(2) / N
STD = sqrt(VARIANCE)
MAX, MIN = largest(X), smallest(X)
MAX_ABS = maximum(MAX, -MIN)
HALF_RANGE = (MAX - MIN) / 2
ROOT_SUM = total(sqrt(abs(X)))
SRA = (ROOT_SUM / N) ** 2

_MEAN_CUBE = mean(X**3)
_MIDDLE_FIFTHS = (Index(times=1, plus=-1, over=5), Index(times=4, over=5))
_MIDDLE_HALF = (Index(times=1, plus=3, over=4), Index(times=3, plus=4, over=4))


def _myop(setting: Setting, threshold: float | None = None) -> Formula:
    return mean(abs(X) >= (setting.threshold if threshold is None else threshold))


def _interval_energies(setting: Setting, intervals: float = 4) -> dict[str, Formula]:
    count = whole_number(intervals, "intervals", 1, min(64, setting.longest))
    edges = [Index(times=k, over=count) for k in range(count + 1)]
    return {str(k + 1): total(X**2, edges[k], edges[k + 1]) for k in range(count)}


ENTRIES = [
    entry("mav", "Σ|x| / N", "mean absolute value", MAV),
    entry("iemg", "Σ|x|", "integrated EMG", total(abs(X))),
    entry("rms", "√(Σx² / N)", "root mean square", RMS),
    entry("energy", "Σx²", "energy", ENERGY),
    entry("rss", "√Σx²", "root sum of squares", sqrt(ENERGY)),
    entry("power_unbiased", "Σx² / (N − 1)", "power over N − 1", ENERGY / (N - 1)),
    entry("power4", "Σx⁴", "fourth power", total(X**4)),
    entry("interval_energy", "Σx² of each interval", "energy in 4 equal parts", _interval_energies),
    entry("mean", "μ", "mean", MEAN),
    entry(
        "median",
        "the middle sample, or the mean of the middle two",
        "median",
        (ranked(Index(times=1, plus=-1, over=2)) + ranked(Index(times=1, over=2))) / 2,
    ),
    entry("variance", "σ² = Σ(x − μ)² / N", "variance", VARIANCE),
    entry("variance_unbiased", "Σ(x − μ)² / (N − 1)", "variance over N − 1", central(2) / (N - 1)),
    entry("std", "σ", "standard deviation", STD),
    entry(
        "std_unbiased",
        "√(Σ(x − μ)² / (N − 1))",
        "deviation over N − 1",
        sqrt(central(2) / (N - 1)),
    ),
    entry("max", "max x", "largest sample", MAX),
    entry("min", "min x", "smallest sample", MIN),
    entry("max_abs", "P = max|x|", "largest magnitude", MAX_ABS),
    entry("peak_to_peak", "max − min", "range", MAX - MIN),
    entry("peak", "(max − min) / 2", "half the range", HALF_RANGE),
    entry(
        "histogram_low", "min − peak / (N − 1)", "lower histogram edge", MIN - HALF_RANGE / (N - 1)
    ),
    entry(
        "histogram_high", "max + peak / (N − 1)", "upper histogram edge", MAX + HALF_RANGE / (N - 1)
    ),
    entry(
        "emav",
        "Σ|xᵢ|^p / N; p = 0.75 for 0.2N ≤ i ≤ 0.8N, else 0.5",
        "enhanced mean absolute value",
        (ROOT_SUM + total(abs(X) ** 0.75 - sqrt(abs(X)), *_MIDDLE_FIFTHS)) / N,
    ),
    entry(
        "mid_mav",
        "Σ|xᵢ| / N over 0.25N ≤ i − 1 ≤ 0.75N",
        "mean absolute value of the middle half",
        total(abs(X), *_MIDDLE_HALF) / N,
    ),
    entry("wssr", "(Σ√|x|)² / N", "squared sum of roots", ROOT_SUM**2 / N),
    entry("sra", "(Σ√|x| / N)²", "square root amplitude", SRA),
    entry("temporal_moment", "Σ|x|³ / N", "third absolute moment", mean(abs(X) * X**2)),
    entry("v_order3", "∛(Σx³ / N)", "third V-order", sign(_MEAN_CUBE) * abs(_MEAN_CUBE) ** (1 / 3)),
    entry("log_detector", "exp(Σ ln|x| / N)", "geometric mean magnitude", exp(mean(log(abs(X))))),
    entry(
        "log_detector_plus1",
        "exp(Σ ln(|x| + 1) / N)",
        "log detector, as LibEMG has it",
        exp(mean(log1p(abs(X)))),
    ),
    entry("myop", "share of |x| ≥ θ", "myopulse rate", _myop),
    entry("length", "N", "samples in the segment", N),
]
