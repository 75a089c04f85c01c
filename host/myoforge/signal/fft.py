"""The tables and the integer twin of the real FFT in myoforge/fft.h."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from myoforge.errors import MyoforgeError

Integers = NDArray[np.int64]

MIN_POINTS = 8
MAX_POINTS = 2048


def check_points(points: int) -> None:
    if not MIN_POINTS <= points <= MAX_POINTS or points & (points - 1):
        raise MyoforgeError(
            f"A board's FFT takes a power of two from {MIN_POINTS} to {MAX_POINTS} points, "
            f"not {points}."
        )


@cache
def float_sine_table(points: int) -> tuple[float, ...]:
    """A quarter of a sine wave of `points` samples, both ends included."""
    check_points(points)
    return tuple(np.sin(2 * np.pi * np.arange(points // 4 + 1) / points).tolist())


@cache
def sine_table(points: int) -> tuple[int, ...]:
    """The same in Q31."""
    return tuple(min(round(value * 2**31), 2**31 - 1) for value in float_sine_table(points))


def fixed_real_fft(samples: Integers) -> tuple[Integers, Integers]:
    """Real and imaginary parts of bins 0..points/2 of each row's DFT, times 8 / points.

    Samples lie within ±2**27.
    """
    rows, points = samples.shape
    sine = np.array(sine_table(points), dtype=np.int64)
    pairs = points // 2
    # With the rows innermost, every stage works on long contiguous runs.
    by_time = samples.T
    order = _bit_reversed(pairs)
    real, imag = _first_two_stages(by_time[2 * order], by_time[2 * order + 1])
    span = 4
    while span < pairs:
        shape = (pairs // (2 * span), 4, span // 2, rows)
        _stage(real.reshape(shape), imag.reshape(shape), sine[:: pairs // span, None])
        span *= 2
    real, imag = _untangle(real, imag, sine[:, None])
    return real.T, imag.T


@cache
def _bit_reversed(count: int) -> Integers:
    order = np.zeros(1, dtype=np.int64)
    while len(order) < count:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def _half_rotated(
    real: Integers, imag: Integers, cos: Integers, sin: Integers
) -> tuple[Integers, Integers]:
    return (real * cos + imag * sin) >> 32, (imag * cos - real * sin) >> 32


def _first_two_stages(real: Integers, imag: Integers) -> tuple[Integers, Integers]:
    (r0, r1, r2, r3), (i0, i1, i2, i3) = ([part[k::4] for k in range(4)] for part in (real, imag))
    reals = [r0 + r1 + r2 + r3, r0 - r1 + i2 - i3, r0 + r1 - r2 - r3, r0 - r1 - i2 + i3]
    imags = [i0 + i1 + i2 + i3, i0 - i1 - r2 + r3, i0 + i1 - i2 - i3, i0 - i1 + r2 - r3]
    return np.stack(reals, axis=1).reshape(real.shape), np.stack(imags, axis=1).reshape(imag.shape)


def _stage(real: Integers, imag: Integers, sine: Integers) -> None:
    """In place, on (block, quarter of the block, twiddle, row)."""
    for top in (0, 1):
        turn_re, turn_im = _half_rotated(real[:, top + 2], imag[:, top + 2], sine[:0:-1], sine[:-1])
        if top:
            turn_re, turn_im = turn_im, -turn_re
        for part, turn in ((real, turn_re), (imag, turn_im)):
            half = part[:, top] >> 1
            part[:, top], part[:, top + 2] = half + turn, half - turn


def _untangle(real: Integers, imag: Integers, sine: Integers) -> tuple[Integers, Integers]:
    """From the transform of (even + i·odd) samples to that of the real signal."""
    pairs, rows = real.shape
    middle = pairs // 2
    low, high = slice(1, middle), slice(pairs - 1, middle, -1)
    even_re, even_im = (real[low] + real[high]) >> 1, (imag[low] - imag[high]) >> 1
    odd_re, odd_im = _half_rotated(
        imag[low] + imag[high], real[high] - real[low], sine[middle - 1 : 0 : -1], sine[low]
    )
    out_re, out_im = np.zeros((2, pairs + 1, rows), dtype=np.int64)
    out_re[0], out_re[pairs] = real[0] + imag[0], real[0] - imag[0]
    out_re[middle], out_im[middle] = real[middle], -imag[middle]
    out_re[low], out_im[low] = even_re + odd_re, even_im + odd_im
    out_re[high], out_im[high] = even_re - odd_re, odd_im - even_im
    return out_re, out_im
