"""Autoregressive coefficients by Burg's method."""

from myoforge.features.catalogue.entry import Setting, entry, whole_number
from myoforge.features.formula import Formula, X, at, before, bounded, constant, total
from myoforge_codegen.program import Index


def _covariance(order: int, i: int, j: int) -> Formula:
    """Σ x[n − i]·x[n − j] for n from `order` on: a running lag product, less its two ends."""
    near, lag = min(i, j), abs(i - j)
    ends = [Index(plus=t) for t in range(lag, order - near)]
    ends += [Index(times=1, plus=-t) for t in range(1, near + 1)]
    result = total(X * before(X, lag))
    for end in ends:
        result -= at(end) * at(Index(end.times, end.plus - lag))
    return result


def _burg(setting: Setting, order: float = 4) -> dict[str, Formula]:
    """Burg's errors are quadratic in the samples, so lag products replace his passes over them."""
    a = [constant(1)]
    for m in range(1, whole_number(order, "the order", 1, 8) + 1):
        cross = power = constant(0)
        for i in range(m):
            for j in range(i, m):
                weight = a[i] * a[j] * (1 if i == j else 2)
                cross += weight * (_covariance(m, i, m - j) + _covariance(m, j, m - i))
                power += weight * (_covariance(m, i, j) + _covariance(m, m - i, m - j))
        reflection = bounded(-(cross / power), -1, 1)
        a = [a[0], *(a[i] + reflection * a[m - i] for i in range(1, m)), reflection]
    return {str(i): a[i] for i in range(1, len(a))}


ENTRIES = [entry("ar", "a₁…aₚ of xᵢ + Σ aₖxᵢ₋ₖ = e", "Burg autoregression; order 4", _burg)]
