"""How far a float32 build's features may lie from the float64 reference.

A ratio with a tiny denominator magnifies rounding without limit, so no one figure suits every
window. Instead the reference is run again with errors a little larger than float32 makes.
"""

import numpy as np
from numpy.typing import NDArray

from myoforge.features.float_reference import float_features
from myoforge.features.formula import parts
from myoforge.pipeline.front_end import FrontEnd
from myoforge.pipeline.scaler import Scaler

# In training deviations.
_LEAST = 0.01
_LEAST_FOR_COUNTS = 0.25

_TRIALS = 4
_MARGIN = 8
_VALUE_ERROR = 2.0**-21
_FILTER_ERROR_COUNTS = 2.0**-11


def float_tolerance(
    front_end: FrontEnd, scaler: Scaler, filtered: NDArray[np.float64]
) -> NDArray[np.float64]:
    """One value for each window and column, in training deviations."""
    start, end, exact, _ = front_end.measure(filtered)
    signal, factor = front_end.decimation.apply(filtered), front_end.decimation.factor
    random = np.random.default_rng(0)
    noise = _FILTER_ERROR_COUNTS * front_end.adc.step * bool(front_end.filter.sections)

    def rounded(value: NDArray[np.float64]) -> NDArray[np.float64]:
        return value * (1 + _VALUE_ERROR * random.standard_normal(np.shape(value)))

    moved = np.zeros_like(exact)
    for _ in range(_TRIALS):
        noisy = signal + noise * random.standard_normal(signal.shape)
        values = float_features(front_end.columns, noisy, start // factor, end // factor, rounded)
        moved = np.maximum(moved, np.abs((values - exact) * scaler.gain))
    # A sample on a threshold may fall either way in any window, not only where it did here.
    counts = [any(p.varies and p.op == "less" for p in parts(c.formula)) for c in front_end.columns]
    flips = np.maximum(moved.max(axis=0, initial=0), _LEAST_FOR_COUNTS)
    return np.where(counts, np.maximum(flips, 2 * moved), _LEAST + _MARGIN * moved)
