"""Time-domain power spectrum descriptors (Khushaba and others, 2014), as LibEMG computes them."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

from myoforge.features.catalogue.entry import Entry, Setting, entry
from myoforge.features.formula import Formula, N, X, before, log, sqrt, total

_FLOOR = 1e-9


@dataclass(frozen=True)
class _Moments:
    m0: Formula
    m2: Formula
    m4: Formula
    length_ratio: Formula


def _moments(x: Formula) -> _Moments:
    first = x - before(x)
    second = first - before(first)
    return _Moments(
        m0=10 * (sqrt(total(x**2)) / (N - 1)) ** 0.1,
        m2=10 * (total(first**2) / (N - 1)) ** 0.05,
        m4=10 * (total(second**2) / (N - 1)) ** 0.05,
        length_ratio=total(abs(first)) / total(abs(second)),
    )


def _descriptor(name: str, formula: str, value: Callable[[_Moments], Formula]) -> Entry:
    """The likeness of a descriptor of the signal to the same descriptor of ln x²."""

    def declare(setting: Setting) -> Formula:
        # A filtered sample is never exactly zero in float, so there the ADC sets the floor.
        floor = None if setting.filtered else math.sqrt(sys.float_info.epsilon)
        signals = X, 2 * log(abs(X), floor)
        a, b = (log(abs(value(_moments(x))), _FLOOR) for x in signals)
        return -2 * a * b / (a**2 + b**2)

    return entry(
        name, f"−2ab / (a² + b²); a of x, b of ln x²: {formula}", "TDPSD descriptor", declare
    )


ENTRIES = [
    _descriptor("m0", "ln m₀", lambda m: m.m0),
    _descriptor("m2", "ln|m₀ − m₂|", lambda m: m.m0 - m.m2),
    _descriptor("m4", "ln|m₀ − m₄|", lambda m: m.m0 - m.m4),
    _descriptor(
        "sparseness",
        "ln(√|(m₀ − m₂)(m₀ − m₄)| / m₀)",
        lambda m: sqrt(abs((m.m0 - m.m2) * (m.m0 - m.m4))) / m.m0,
    ),
    _descriptor("irregularity", "ln(m₂ / √(m₀m₄))", lambda m: m.m2 / sqrt(m.m0 * m.m4)),
    _descriptor("wl_ratio", "ln √(Σ|d| / Σ|Δd|)", lambda m: sqrt(m.length_ratio)),
]
