"""Features of how the samples are distributed: moments, ratios and entropies."""

from myoforge.features.catalogue.amplitude import (
    MAV,
    MAX,
    MAX_ABS,
    MEAN,
    RMS,
    ROOT_SUM,
    SRA,
    STD,
    VARIANCE,
)
from myoforge.features.catalogue.entry import Setting, entry
from myoforge.features.formula import (
    Formula,
    N,
    X,
    central,
    exp,
    log,
    log1p,
    mean,
    minimum,
    sqrt,
    total,
)

_LOG_SUM = total(log1p(abs(X)))
_ROOT_MEAN = ROOT_SUM / N
# Taking the largest sample out first keeps every term at or below 1.
_MEAN_EXP_OVER_EXP_STD = mean(exp(minimum(X - MAX, 0))) * exp(MAX - STD)


def _threshold_entropy(setting: Setting, threshold: float = 0.2) -> Formula:
    return total(abs(X) > threshold)


def _sure_entropy(setting: Setting, threshold: float = 0.2) -> Formula:
    above = _threshold_entropy(setting, threshold)
    return above * (1 + threshold**2) + total(X**2 * (1 - (abs(X) > threshold)))


ENTRIES = [
    entry("skewness", "Σ(x − μ)³ / (Nσ³)", "skewness", central(3) / N / (VARIANCE * STD)),
    entry("kurtosis", "Σ(x − μ)⁴ / (Nσ⁴)", "kurtosis", central(4) / N / VARIANCE**2),
    entry("moment3", "Σ(x − μ)³ / N", "third central moment", central(3) / N),
    entry("moment5_sum", "Σ(x − μ)⁵", "fifth central sum", central(5)),
    entry("moment6_sum", "Σ(x − μ)⁶", "sixth central sum", central(6)),
    entry(
        "normalised_moment",
        "Σ(x − μ)⁵ / (Σ(x − μ)²)^2.5",
        "normalised fifth moment",
        central(5) / (central(2) ** 2 * sqrt(central(2))),
    ),
    entry(
        "mean_deviation",
        "Σ|x − μ| / (Nσ)",
        "mean deviation over σ",
        total(abs(X * N - total(X))) / N**2 / STD,
    ),
    entry("crest_factor", "P / rms", "crest factor", MAX_ABS / RMS),
    entry("impulse_factor", "P / mav", "impulse factor", MAX_ABS / MAV),
    entry("shape_factor", "rms / mav", "shape factor", RMS / MAV),
    entry("pulse_indicator", "max / mav", "pulse indicator", MAX / MAV),
    entry("pulse_index", "max / μ", "pulse index", MAX / MEAN),
    entry("margin_index", "P / sra", "margin index", MAX_ABS / SRA),
    entry("clearance_factor", "P / rms²", "clearance factor", MAX_ABS / mean(X**2)),
    entry("latitude_factor", "P / mean √|x|", "latitude factor", MAX_ABS / _ROOT_MEAN),
    entry("std_impulse_factor", "σ / mav", "deviation impulse factor", STD / MAV),
    entry("cpt1", "P / √rms", "condition parameter 1", MAX_ABS / sqrt(RMS)),
    entry(
        "cpt4", "Σ ln(|x| + 1) / (N ln(σ + 1))", "condition parameter 4", _LOG_SUM / N / log1p(STD)
    ),
    entry("cpt5", "mean eˣ / e^σ", "condition parameter 5", _MEAN_EXP_OVER_EXP_STD),
    entry("cpt6", "mean √|x| / σ", "condition parameter 6", _ROOT_MEAN / STD),
    entry("log_std_ratio", "ln(σ / rms)", "log deviation ratio", log(STD / RMS)),
    entry("log_log_ratio", "Σ ln(|x| + 1) / ln σ", "log-log ratio", _LOG_SUM / log(STD)),
    entry("norm_entropy", "Σ|x|^0.2", "norm entropy", total(abs(X) ** 0.2)),
    entry("shannon_entropy", "−Σx² ln x²", "Shannon entropy", -2 * total(X**2 * log(abs(X)))),
    entry("log_energy_entropy", "Σ ln x²", "log energy entropy", 2 * total(log(abs(X)))),
    entry(
        "threshold_entropy", "count of |x| > θ", "threshold entropy; θ = 0.2", _threshold_entropy
    ),
    entry("sure_entropy", "count(|x| > θ) + Σ min(x², θ²)", "SURE entropy; θ = 0.2", _sure_entropy),
]
