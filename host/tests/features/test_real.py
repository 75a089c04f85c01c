"""Integer-only ratios, roots and logarithms: their accuracy, and the C++ against its twin."""

from pathlib import Path

import numpy as np

from myoforge.features import real
from myoforge_codegen.sources import firmware_root
from support.library import compile_for_pc, run_on_pc

COUNT = 200_000


def reals(seed, reach=70):
    random = np.random.default_rng(seed)
    edges = [0, 2**30, 2**30 + 1, 2**31 - 1, 2**31 - 2, 2**30 + 2**15 - 1, 46340**2]
    size = np.where(
        random.random(COUNT) < 0.2,
        random.choice(edges, COUNT),
        random.integers(2**30, 2**31, COUNT),
    )
    near = random.random(COUNT) < 0.5
    exponent = np.where(
        near, random.integers(-32, -28, COUNT), random.integers(-reach, reach, COUNT)
    )
    return real.pack(size * random.choice([-1, 1], COUNT), exponent)


def value(packed):
    mantissa, exponent = real.unpack(packed)
    return np.ldexp(mantissa, exponent)


def test_the_kernels_give_their_twins_bits(tmp_path):
    a, b = reals(0, reach=320), reals(1)
    random = np.random.default_rng(2)
    integers = random.integers(-(2**63) + 1, 2**63, COUNT) >> random.integers(0, 64, COUNT)
    integers[:124] = [(1 << bit) - less for bit in range(1, 63) for less in (0, 1)]
    powers = random.integers(-real.LOG_LIMIT, real.LOG_LIMIT, COUNT) >> random.integers(
        0, 32, COUNT
    )
    driver = Path(__file__).with_name("real_driver.cpp")
    program = compile_for_pc([driver], firmware_root() / "core", tmp_path / "real")

    printed = run_on_pc(program, np.column_stack([a, b, integers, powers]).tobytes())

    twins = [
        *(op(a, b) for op in (real.add, real.subtract, real.multiply, real.divide)),
        real.root(a),
        real.from_integer(integers),
        real.from_integer(powers),
        real.exp2(powers),
        real.less(a, b),
        real.log2(a),
        real.to_integer(a, 5, 2**61),
    ]
    np.testing.assert_array_equal(np.frombuffer(printed, np.int64).reshape(COUNT, -1).T, twins)


def test_arithmetic_keeps_thirty_bits():
    a, b = reals(3), reals(4)
    x, y = value(a), value(b)
    close = {"rtol": 2.0**-29.5}
    np.testing.assert_allclose(value(real.add(a, b)), x + y, **close)
    np.testing.assert_allclose(value(real.multiply(a, b)), x * y, **close)
    np.testing.assert_allclose(value(real.root(a)), np.sqrt(np.maximum(x, 0)), **close)
    np.testing.assert_allclose(value(real.divide(a, b)), x / np.where(y, y, np.inf), **close)
    np.testing.assert_array_equal(real.less(a, b), x < y)


def test_logarithms_and_powers_keep_their_stated_accuracy():
    a = real.magnitude(reals(5))
    a = a[a != 0]
    logarithm = real.log2(a)
    np.testing.assert_allclose(logarithm / 2**23, np.log2(value(a)), rtol=0, atol=2e-7)
    np.testing.assert_allclose(value(real.exp2(logarithm)), 2 ** (logarithm / 2**23), rtol=1e-8)
