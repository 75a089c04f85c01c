"""Features of how the signal moves from sample to sample."""

import math

from myoforge.features.catalogue.entry import Setting, entry
from myoforge.features.formula import (
    D,
    Formula,
    N,
    X,
    before,
    held,
    log,
    maximum,
    mean,
    sign,
    sqrt,
    total,
)

WL = total(abs(D))
SQUARED_STEPS = total(D**2)
SECOND_DIFFERENCE = D - before(D)

_TEAGER = total(before(X) ** 2 - X * before(X, 2))
_SQUARED_BENDS = total(SECOND_DIFFERENCE**2)
_MOBILITY = sqrt(SQUARED_STEPS / total(X**2))
_STEP_MOBILITY = sqrt(_SQUARED_BENDS / SQUARED_STEPS)


def _zero_crossings(setting: Setting, threshold: float = 0) -> Formula:
    crossing = X * before(X) < 0
    return total(crossing * (abs(D) >= threshold) if threshold else crossing)


def _slope_sign_changes(setting: Setting, threshold: float = 0) -> Formula:
    turn = D * before(D) < 0
    return total(turn * (maximum(abs(D), before(abs(D))) >= threshold) if threshold else turn)


def _slope_products(setting: Setting, threshold: float = 0) -> Formula:
    return total(-(D * before(D)) >= threshold)


def _willison(setting: Setting, threshold: float | None = None) -> Formula:
    return total(abs(D) > (setting.threshold if threshold is None else threshold))


ENTRIES = [
    entry("wl", "Σ|d|", "waveform length", WL),
    entry("log_wl", "log₁₀ Σ|d|", "log waveform length, in base 10", log(WL) / math.log(10)),
    entry("aac", "Σ|d| / N", "average amplitude change", WL / N),
    entry("damv", "Σ|d| / (N − 1)", "difference absolute mean value", mean(abs(D))),
    entry("mean_slope", "Σd / (N − 1)", "mean slope", mean(D)),
    entry("dasdv", "√(Σd² / (N − 1))", "deviation of the differences", sqrt(mean(D**2))),
    entry("dvarv", "Σd² / (N − 2)", "variance of the differences", SQUARED_STEPS / (N - 2)),
    entry("mean_square_change", "Σd² / N", "mean square change", SQUARED_STEPS / N),
    entry("mfl", "log₁₀ √Σd²", "maximum fractal length", log(SQUARED_STEPS) / math.log(100)),
    entry("zc", "count of xᵢ·xᵢ₊₁ < 0 with |d| ≥ θ", "zero crossings; θ = 0", _zero_crossings),
    entry(
        "sign_changes",
        "count of sign xᵢ ≠ sign xᵢ₊₁",
        "changes of sign, zero being a sign",
        total(abs(sign(X) - before(sign(X))) > 0),
    ),
    entry("sign_products", "Σ sign(xᵢ·xᵢ₊₁)", "sign products", total(sign(X * before(X)))),
    entry(
        "ssc",
        "count of strict peaks and troughs with either |d| ≥ θ",
        "slope sign changes; θ = 0",
        _slope_sign_changes,
    ),
    entry(
        "ssc_plateaus",
        "count of sign changes among the d other than zero",
        "slope sign changes, across plateaus too",
        total(D * held(D) < 0),
    ),
    entry(
        "ssc_product",
        "count of −dᵢ·dᵢ₊₁ ≥ θ",
        "slope sign changes, as LibEMG has them; θ = 0",
        _slope_products,
    ),
    entry("wamp", "count of |d| > θ", "Willison amplitude", _willison),
    entry("nonlinear_energy", "Σ(xᵢ² − xᵢ₋₁·xᵢ₊₁)", "Teager-Kaiser energy", _TEAGER),
    entry("ltkeo", "ln Σ(xᵢ² − xᵢ₋₁·xᵢ₊₁)", "log Teager-Kaiser energy", log(_TEAGER)),
    entry(
        "keo",
        "Σd⁴ / (N²·mean(d²)²)",
        "kurtosis of the energy operator",
        total(D**4) / (N * mean(D**2)) ** 2,
    ),
    entry("activity", "Σx² / N", "Hjorth activity", mean(X**2)),
    entry("mobility", "√(Σd² / Σx²)", "Hjorth mobility", _MOBILITY),
    entry("complexity", "√(Σ(Δd)² / Σd²)", "Hjorth complexity, as LibEMG has it", _STEP_MOBILITY),
    entry(
        "complexity_ratio",
        "complexity / mobility",
        "Hjorth complexity, as Hjorth has it",
        _STEP_MOBILITY / _MOBILITY,
    ),
]
