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
from myoforge.signal.adc import ADC_MIDDLE
from myoforge.signal.filters import DEAD_ZONE, Filter

# In training deviations.
_LEAST = 0.01
_LEAST_FOR_COUNTS = 0.25

_TRIALS = 4
_MARGIN = 8
_VALUE_ERROR = 2.0**-21
_FILTER_ERROR = 2.0**-23


def filter_rounding(
    front_end: FrontEnd, counts: NDArray[np.uint16], random: np.random.Generator
) -> NDArray[np.float64]:
    """Noise like that which biquad.h's floats add to the filter's output, in the data's units.

    It grows with the signal, and rings at the poles, so that a window's mean does not cancel it.
    """
    from scipy.signal import lfilter

    def noise(size: NDArray[np.float64]) -> NDArray[np.float64]:
        return _FILTER_ERROR * size * random.standard_normal(size.shape)

    def steps(signal: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.abs(np.diff(signal, axis=0, prepend=signal[:1]))

    x, error = front_end.adc.values(counts), np.zeros(counts.shape)
    if not front_end.filter.sections or not len(counts):
        return error
    if front_end.filter.removes_offset:
        x = (counts - float(ADC_MIDDLE)) * front_end.adc.step
    for section in front_end.filter.sections:
        *b, a1, a2 = section
        y = Filter(sections=(section,)).apply(x)
        in_step = noise(steps(x) + steps(y) + (1 + a1 + a2) * np.abs(y))
        in_output = lfilter([1, -a2], 1, noise(y), axis=0)
        error = lfilter(
            [1], [1, a1, a2], lfilter(b, 1, error, axis=0) + in_step + in_output, axis=0
        )
        x = y
    return error + DEAD_ZONE * front_end.adc.step * random.standard_normal(counts.shape)


def float_tolerance(
    front_end: FrontEnd, scaler: Scaler, counts: NDArray[np.uint16]
) -> NDArray[np.float64]:
    """One value for each window and column, in training deviations."""
    filtered = front_end.filtered_counts(counts)
    start, end, exact, _ = front_end.measure(filtered)
    factor, random = front_end.decimation.factor, np.random.default_rng(0)

    def rounded(value: NDArray[np.float64]) -> NDArray[np.float64]:
        return value * (1 + _VALUE_ERROR * random.standard_normal(np.shape(value)))

    moved = np.zeros_like(exact)
    for _ in range(_TRIALS):
        noisy = filtered + filter_rounding(front_end, counts, random)
        noisy = front_end.decimation.apply(noisy, front_end.adc.step)
        values = float_features(front_end.columns, noisy, start // factor, end // factor, rounded)
        moved = np.maximum(moved, np.abs((values - exact) * scaler.gain))
    # A sample on a threshold may fall either way in any window, not only where it did here.
    jumps = [any(p.varies and p.op == "less" for p in parts(c.formula)) for c in front_end.columns]
    flips = np.maximum(moved.max(axis=0, initial=0), _LEAST_FOR_COUNTS)
    return np.where(jumps, np.maximum(flips, 2 * moved), _LEAST + _MARGIN * moved)
