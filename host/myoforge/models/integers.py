"""Integer arithmetic that the models' twins share."""

import math

import numpy as np

from myoforge.models.arrays import Floats, Integers
from myoforge_codegen.models import Curve

INT16_MIN, INT16_MAX = -(2**15), 2**15 - 1
# Scores stay within ±2**SCORE_BITS, so that the difference of any two fits an int32.
SCORE_BITS = 29


def rounded(values: Floats) -> Integers:
    return np.rint(values).astype(np.int64)


def as_inputs(z: Floats, input_step: float) -> Integers:
    """Points of feature space in the inputs' own format."""
    return rounded(np.clip(z / input_step, INT16_MIN, INT16_MAX))


def step_for(peak: float, limit: float) -> float:
    """The finest power of two with which `peak` is at most `limit` steps."""
    return 2.0 ** math.ceil(math.log2(max(peak, 1e-30) / limit))


def shift_for(worst: int) -> int:
    """The right shift that brings ±worst into the range of a score."""
    return max(0, int(worst).bit_length() - SCORE_BITS)


def dot_products(inputs: Integers, rows: Integers) -> Integers:
    """inputs @ rows.T, exactly. Doubles are far faster, and exact while sums stay below 2**53."""
    worst = int(np.abs(inputs).max(initial=0)) * int(np.abs(rows).sum(axis=1).max())
    if worst >= 2**53:
        return inputs @ rows.T
    return (inputs.astype(np.float64) @ rows.T.astype(np.float64)).astype(np.int64)


def squared_distances(inputs: Integers, points: Integers) -> Integers:
    norms = np.square(inputs).sum(axis=1)[:, None] + np.square(points).sum(axis=1)
    return norms - 2 * dot_products(inputs, points)


def interpolate(curve: Curve, argument: Integers) -> Integers:
    """The curve's value times 2**fraction_bits: the twin of myoforge/curve.h."""
    bits = curve.fraction_bits
    position = argument >> (curve.index_shift - bits)
    index, fraction = position >> bits, position & (2**bits - 1)
    below = curve.table[index]
    return (below << bits) + (curve.table[index + 1] - below) * fraction
