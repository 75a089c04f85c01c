"""Lowers a formula's operators to float32.

Every value keeps its factor to the recording's units apart, at compile time. So constant factors
cost nothing, and the board works in ADC counts whatever the units are.
"""

import math
from dataclasses import dataclass, replace

from myoforge.features.lowering.emitter import Emitter
from myoforge_codegen.program import Kind, Operand

# A float32 ends at 2^128. The rest is room to add up a window of such products.
_PRODUCT_BITS = 100


@dataclass(frozen=True)
class Value:
    """`operand`·`scale` in the recording's units. The operand lies in [low, high] for any input."""

    operand: Operand
    kind: Kind
    scale: float
    low: float
    high: float

    @property
    def reach(self) -> float:
        return max(-self.low, self.high)


Term = Value | float


def bounds(term: Term) -> tuple[float, float]:
    """In the recording's units."""
    if isinstance(term, Value):
        return term.low * term.scale, term.high * term.scale
    return term, term


def product_bounds(a: Value, b: Value) -> tuple[float, float]:
    corners = [x * y if x and y else 0 for x in (a.low, a.high) for y in (b.low, b.high)]
    return max(0, min(corners)) if a == b else min(corners), max(corners)


def snapped(value: float) -> float:
    """The whole number that a decimal constant was meant to be, if there is one."""
    return round(value) if math.isclose(value, round(value), rel_tol=1e-9) else value


class FloatArithmetic:
    """Each operator takes at least one Value; the caller folds constants."""

    inexact_kind: Kind = "float"
    test_kind: Kind = "float"

    def __init__(self, emitter: Emitter) -> None:
        self.emitter = emitter

    def make(
        self, op: str, kind: Kind, scale: float, low: float, high: float, *args: Operand
    ) -> Value:
        return Value(self.emitter.step(op, kind, *args), kind, scale, low, high)

    def literal(self, value: float) -> Operand:
        return float(value)

    def inexact(self, value: Value) -> Value:
        return value

    def rescaled(self, term: Term, scale: float) -> Value:
        if not isinstance(term, Value):
            stored = snapped(term / scale)
            return Value(self.literal(stored), self.inexact_kind, scale, stored, stored)
        value, ratio = self.inexact(term), snapped(term.scale / scale)
        if ratio == 1:
            return value
        low, high = value.low * ratio, value.high * ratio
        return self.make("mul", value.kind, scale, low, high, value.operand, self.literal(ratio))

    def aligned(self, a: Term, b: Term) -> tuple[Value, Value]:
        """Both terms on one scale."""
        scale = min(term.scale for term in (a, b) if isinstance(term, Value))
        return self.rescaled(a, scale), self.rescaled(b, scale)

    def result_kind(self, a: Value, low: float, high: float) -> Kind:
        return a.kind

    def combine(self, op: str, low: float, high: float, *values: Value) -> Value:
        kind = self.result_kind(values[-1], low, high)
        return self.make(op, kind, values[-1].scale, low, high, *(v.operand for v in values))

    def add(self, a: Term, b: Term) -> Term:
        if a == 0 or b == 0:
            return b if a == 0 else a
        a, b = self.aligned(a, b)
        return self.combine("add", a.low + b.low, a.high + b.high, a, b)

    def sub(self, a: Term, b: Term) -> Term:
        if b == 0:
            return a
        a, b = self.aligned(a, b)
        return self.combine("sub", a.low - b.high, a.high - b.low, a, b)

    def mul(self, a: Term, b: Term) -> Term:
        if not isinstance(a, Value):
            return self.mul(b, a) if isinstance(b, Value) else a * b
        if isinstance(b, Value):
            return self.product(a, b)
        if b < 0:
            a = self.combine("neg", -a.high, -a.low, a)
        return replace(a, scale=a.scale * abs(b)) if b else 0.0

    def product(self, a: Value, b: Value) -> Value:
        a, b = self.inexact(a), self.inexact(b)
        if a.kind == "float" and 2**_PRODUCT_BITS < a.reach * b.reach < math.inf:
            # Scaling by a power of two loses nothing.
            shift = math.ceil((math.log2(a.reach * b.reach) - _PRODUCT_BITS) / 2)
            a, b = (self.rescaled(value, value.scale * 2**shift) for value in (a, b))
        low, high = product_bounds(a, b)
        return self.make("mul", a.kind, a.scale * b.scale, low, high, a.operand, b.operand)

    def div(self, a: Term, b: Term) -> Term:
        if not isinstance(b, Value):
            return self.mul(a, 1 / b if b else 0.0)
        a, b = self.inexact(a) if isinstance(a, Value) else self.rescaled(a, 1), self.inexact(b)
        high = a.reach / b.low if b.low > 0 else math.inf
        low = 0 if min(a.low, b.low) >= 0 else -high
        return self.make("div", a.kind, a.scale / b.scale, low, high, a.operand, b.operand)

    def abs(self, a: Value) -> Term:
        return a if a.low >= 0 else self.combine("abs", 0, a.reach, a)

    def min(self, a: Term, b: Term) -> Term:
        if bounds(a)[1] <= bounds(b)[0]:
            return a
        a, b = self.aligned(a, b)
        return self.combine("min", min(a.low, b.low), min(a.high, b.high), a, b)

    def max(self, a: Term, b: Term) -> Term:
        if bounds(a)[0] >= bounds(b)[1]:
            return a
        a, b = self.aligned(a, b)
        return self.combine("max", max(a.low, b.low), max(a.high, b.high), a, b)

    def less(self, a: Term, b: Term) -> Term:
        a, b = self.aligned(a, b)
        if a.high < b.low or a.low >= b.high:
            return float(a.high < b.low)
        return self.make("less", self.test_kind, 1, 0, 1, a.operand, b.operand)

    def select(self, condition: Term, a: Term, b: Term) -> Term:
        if not isinstance(condition, Value):
            return a if condition else b
        if not isinstance(a, Value) and not isinstance(b, Value):
            return self.add(self.mul(condition, a - b), b)
        a, b = self.aligned(a, b)
        return self.combine("select", min(a.low, b.low), max(a.high, b.high), condition, a, b)

    def sqrt(self, a: Value) -> Term:
        a = self.inexact(a)
        return self.make("sqrt", a.kind, a.scale**0.5, 0, max(a.high, 0) ** 0.5, a.operand)

    def log(self, a: Value, floor: float) -> Term:
        floor /= a.scale
        low, high = math.log(floor), math.log(max(a.high, floor))
        return self.add(self.make("log", a.kind, 1, low, high, a.operand, floor), math.log(a.scale))

    def exp(self, a: Value) -> Term:
        a = self.rescaled(a, 1)
        return self.make("exp", a.kind, 1, 0, math.exp(a.high), a.operand)

    def power(self, a: Value, exponent: float) -> Term:
        high = max(a.high, 0) ** exponent
        return self.make("power", a.kind, a.scale**exponent, 0, high, a.operand, exponent)

    def bounded(self, a: Value, limits: tuple[float, float]) -> Term:
        return self.min(self.max(a, limits[0]), limits[1])

    def summable(self, a: Value, count: int) -> Value:
        """The term in a format in which `count` of them can be added."""
        return a

    def whole(self, a: Value, scale: float, limit: int) -> Value:
        """An int32 on the given scale, rounded, within ±limit."""
        operand = self.rescaled(a, scale).operand
        return self.make("to_integer", "int32", scale, -limit, limit, operand, 0, limit)
