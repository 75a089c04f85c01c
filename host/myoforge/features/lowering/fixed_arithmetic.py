"""Lowers a formula's operators to integers that cannot wrap.

Each width follows from the value's bounds for the worst input. Sums and products stay exact while
they fit 64 bits. Past that, and for ratios, roots and logarithms, they become Reals.
"""

import math
from dataclasses import replace
from fractions import Fraction

from myoforge.features import real
from myoforge.features.lowering.float_arithmetic import (
    FloatArithmetic,
    Term,
    Value,
    product_bounds,
    snapped,
)
from myoforge_codegen.program import Kind, Operand

_INT32 = 2**31 - 1
# Two values below this can be added, or one can be rounded, within an int64.
_INT64 = 2**62 - 1
# A factor this small leaves so many bits for the other that a 64-bit product is worth its cost.
_SMALL = 2**20
_LOG_SCALE = math.log(2) / 2**real.LOG_BITS


def integer_kind(low: float, high: float) -> Kind:
    return "int32" if max(-low, high) <= _INT32 else "int64"


def _is_integer(term: Term) -> bool:
    return isinstance(term, Value) and term.kind != "real"


def _integer(stored: int, scale: float) -> Value:
    return Value(stored, integer_kind(stored, stored), scale, stored, stored)


class FixedArithmetic(FloatArithmetic):
    inexact_kind: Kind = "real"
    test_kind: Kind = "int32"

    def literal(self, value: float) -> Operand:
        return real.constant(value)

    def inexact(self, value: Value) -> Value:
        if value.kind == "real":
            return value
        return self.make("to_real", "real", value.scale, value.low, value.high, value.operand)

    def result_kind(self, a: Value, low: float, high: float) -> Kind:
        return "real" if a.kind == "real" else integer_kind(low, high)

    def aligned(self, a: Term, b: Term) -> tuple[Value, Value]:
        return self._aligned_exactly(a, b) or super().aligned(a, b)

    def _aligned_exactly(self, a: Term, b: Term) -> tuple[Value, Value] | None:
        if not isinstance(a, Value) or (isinstance(b, Value) and a.scale < b.scale):
            swapped = self._aligned_exactly(b, a)
            return swapped and (swapped[1], swapped[0])
        if not _is_integer(a) or a.reach > _INT64:
            return None
        if not isinstance(b, Value):
            stored = snapped(b / a.scale)
            fits = stored == int(stored) and abs(stored) <= _INT64
            return (a, _integer(int(stored), a.scale)) if fits else None
        ratio = Fraction(a.scale / b.scale).limit_denominator(64)
        if (
            not _is_integer(b)
            or not math.isclose(ratio, a.scale / b.scale, rel_tol=1e-12)
            or max(max(a.reach, 1) * ratio.numerator, b.reach * ratio.denominator) > _INT64
        ):
            return None
        return self._finer(a, ratio.numerator), self._finer(b, ratio.denominator)

    def _finer(self, a: Value, factor: int) -> Value:
        return a if factor == 1 else self._exact_product(a, _integer(factor, 1 / factor))

    def _exact_product(self, a: Value, b: Value) -> Value:
        low, high = product_bounds(a, b)
        kind = integer_kind(low, high)
        return self.make("mul", kind, a.scale * b.scale, low, high, a.operand, b.operand)

    def _narrowed(self, a: Value, limit: int) -> Value:
        """Round off as few low bits as bring the value within ±limit."""
        shift = (int(a.reach) // limit).bit_length() if a.reach > limit else 0
        if shift == 0:
            return a
        low, high = ((int(end) + (1 << shift - 1)) >> shift for end in (a.low, a.high))
        kind = integer_kind(low, high)
        return self.make("round", kind, a.scale * 2**shift, low, high, a.operand, shift)

    def product(self, a: Value, b: Value) -> Value:
        if _is_integer(a) and _is_integer(b):
            if a.reach * b.reach <= _INT64:
                return self._exact_product(a, b)
            # In a loop, two rounded operands cost far less than a Real.
            if self.emitter.varies(a.operand) or self.emitter.varies(b.operand):
                small, large = sorted((a, b), key=lambda value: value.reach)
                small = self._narrowed(small, _INT32)
                room = _INT32 if small.reach > _SMALL else _INT64 // int(small.reach)
                return self._exact_product(small, self._narrowed(large, room))
        return super().product(a, b)

    def less(self, a: Term, b: Term) -> Term:
        # Against an integer, any threshold has a whole number that decides the same way.
        if isinstance(a, Value) and _is_integer(a) and not isinstance(b, Value):
            b = math.ceil(snapped(b / a.scale)) * a.scale
        elif isinstance(b, Value) and _is_integer(b) and not isinstance(a, Value):
            a = math.floor(snapped(a / b.scale)) * b.scale
        return super().less(a, b)

    def _log2(self, a: Value) -> Value:
        """Of the stored number, not of the value in the recording's units."""
        limit, operand = real.LOG_LIMIT, self.inexact(a).operand
        return self.make("log2", "int32", _LOG_SCALE, -limit, limit, operand)

    def log(self, a: Value, floor: float) -> Term:
        low, high = (
            max(-real.LOG_LIMIT, round(min(math.log(end) / _LOG_SCALE, real.LOG_LIMIT)))
            for end in (floor / a.scale, 2 * max(a.high, floor / a.scale))
        )
        floored = self.make("max", "int32", _LOG_SCALE, low, high, self._log2(a).operand, low)
        return self.add(floored, round(math.log(a.scale) / _LOG_SCALE) * _LOG_SCALE)

    def _exp2(self, logarithm: Value, scale: float, high: float) -> Value:
        power = self.whole(logarithm, _LOG_SCALE, real.LOG_LIMIT)
        return self.make("exp2", "real", scale, 0, high, power.operand)

    def exp(self, a: Value) -> Term:
        return self._exp2(a, 1, math.exp(a.high * a.scale))

    def power(self, a: Value, exponent: float) -> Term:
        logarithm = replace(self._log2(a), scale=_LOG_SCALE * exponent)
        result = self._exp2(logarithm, a.scale**exponent, max(a.high, 0) ** exponent)
        return self.select(self.less(0.0, a), result, 0.0)

    def bounded(self, a: Value, limits: tuple[float, float]) -> Term:
        return self.whole(a, max(-limits[0], limits[1]) / 2**30, 2**30)

    def summable(self, a: Value, count: int) -> Value:
        limit = _INT64 // count
        if _is_integer(a):
            return self._narrowed(a, limit)
        # The margin covers the rounding of a Real at its bound.
        shift = math.floor(math.log2(limit / (1.001 * a.reach or 1)))
        scale = a.scale / 2.0**shift
        return self.make("to_integer", "int64", scale, -limit, limit, a.operand, shift, limit)

    def whole(self, a: Value, scale: float, limit: int) -> Value:
        ratio = snapped(a.scale / scale)
        if a.kind != "int32" or a.reach * ratio >= limit - 1 or not 2**-30 < ratio < 2**29:
            return super().whole(a, scale, limit)
        if ratio == 1:
            return a
        shift = 30 - math.frexp(ratio)[1]
        product = self._exact_product(a, _integer(round(ratio * 2**shift), 1))
        return self.make("round", "int32", scale, -limit, limit, product.operand, shift)
