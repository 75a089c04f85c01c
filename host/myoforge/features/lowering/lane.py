"""Lowers the formulas of one sequence to a shared pass and a closing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoforge.features.float_reference import apply_operator
from myoforge.features.formula import (
    END,
    FIRST,
    REDUCTIONS,
    Formula,
    Source,
    before,
    is_shared,
    lag_of,
    of_spectrum,
    parts,
    rewritten,
)
from myoforge.features.lowering import moments
from myoforge.features.lowering.emitter import Emitter
from myoforge.features.lowering.fixed_arithmetic import FixedArithmetic, integer_kind
from myoforge.features.lowering.float_arithmetic import FloatArithmetic, Term, Value
from myoforge.signal.spectrum import float_sine_table, sine_table
from myoforge_codegen.program import Index, Kind, Numbers, Pass, SpectrumPlan

_MAGNITUDE_BITS = 30
_WEIGHT_BITS = 14
# Adding and then subtracting so many ADC counts leaves a float off by a thousandth of one at most.
_HARMLESS_COUNTS = 2**14


@dataclass(frozen=True)
class Shape:
    """The sequence that features are taken of."""

    scale: float  # the recording's units for one stored unit
    low: int
    high: int
    centred: bool  # whether its offset is gone
    shortest: int
    longest: int
    hop: int | None  # None where windows do not slide

    def pooled(self, channels: int) -> "Shape":
        return replace(
            self,
            shortest=self.shortest * channels,
            longest=self.longest * channels,
            hop=self.hop and self.hop * channels,
        )


def _is_test(term: Formula) -> bool:
    """Whether it is a comparison, or several joined, and so a small whole number."""
    if term.op == "constant":
        return term.detail == round(term.detail)
    joins = term.op in ("add", "sub", "mul", "min", "max")
    return term.op == "less" or (joins and all(map(_is_test, term.args)))


def _cancels_cleanly(formula: Formula, term: Value) -> bool:
    """Whether a float sum is as good as before once this term has been added and subtracted."""
    return _is_test(formula) or (formula.degree == 1 and term.reach <= _HARMLESS_COUNTS)


class LaneBuilder:
    def __init__(self, formulas: Sequence[Formula], shape: Shape, numbers: Numbers) -> None:
        self.emitter = Emitter()
        self._fixed = numbers == "fixed"
        self.arithmetic = (FixedArithmetic if self._fixed else FloatArithmetic)(self.emitter)
        self._shape = shape
        self._kind: Kind = "int32" if self._fixed else "float"
        self._values: dict[Formula, Term] = {}
        self._terms: dict[Formula, Term] = {}
        self._source: Source = None
        self._sharing = False
        self._formulas = {formula: rewritten(formula, self._expand) for formula in formulas}
        self.shared = self._lower_reductions()

    def result(self, formula: Formula) -> Term:
        return self._lower(self._formulas[formula])

    def _expand(self, part: Formula) -> Formula:
        if part.op != "central":
            return part
        order, shape = part.detail, self._shape
        from_sums = part.source is None and order <= moments.HIGHEST_FROM_SUMS
        exact = (2 * max(-shape.low, shape.high)) ** order * shape.longest ** (1 + (order == 2))
        if from_sums and (shape.centred or (self._fixed and exact < 2**62)):
            return moments.from_power_sums(order, pivoted=not shape.centred)
        second_pass = moments.from_scaled_deviations if self._fixed else moments.from_deviations
        return of_spectrum(second_pass(order), part.source) if part.source else second_pass(order)

    def _lower_reductions(self) -> Pass | None:
        """Fuse reductions that have one range and do not need each other's results."""
        depth: dict[Formula, int] = {}
        shared: list[Formula] = []
        loops: dict[tuple[int, Source, tuple[Index, Index]], list[Formula]] = {}
        for part in parts(*self._formulas.values()):
            depth[part] = max((depth[arg] for arg in part.args), default=0)
            if part.op in REDUCTIONS and self._can_share(part):
                shared.append(part)
            elif part.op in REDUCTIONS:
                depth[part] += 1
                loops.setdefault((depth[part], part.source, part.detail), []).append(part)
        self._sharing = True
        shared_pass = self._lower_pass(shared, None, (FIRST, END)) if shared else None
        self._sharing = False
        for key in sorted(loops, key=lambda key: key[0]):
            self.emitter.closing.append(self._lower_pass(loops[key], *key[1:]))
        return shared_pass

    def _can_share(self, reduction: Formula) -> bool:
        lag = lag_of(reduction.args[0])
        fits_a_hop = self._shape.hop is not None and lag < self._shape.hop
        return fits_a_hop and is_shared(reduction) and (reduction.op == "total" or lag == 0)

    def _lower_pass(
        self, members: list[Formula], source: Source, span: tuple[Index, Index]
    ) -> Pass:
        self._terms, self._source = {}, source
        for reduction in members:
            self._values[reduction] = self._tally(reduction)
        return self.emitter.finish_pass(self._plan(source), *span)

    def _count(self) -> int:
        return self._source.bins if self._source else self._shape.longest

    def _tally(self, reduction: Formula) -> Value:
        term, lag = self._as_value(self._lower(reduction.args[0])), lag_of(reduction.args[0])
        swamps = not self._fixed and lag > 0 and not _cancels_cleanly(reduction.args[0], term)
        if reduction.op == "total":
            term = self._summed(self.arithmetic.summable(term, self._count()))
        name = self.emitter.tally(reduction.op, term.kind, term.operand, lag, swamps)
        return replace(term, operand=name)

    def _as_value(self, term: Term) -> Value:
        if isinstance(term, Value):
            return term
        sign = int(np.sign(term))
        return Value(sign if self._fixed else float(sign), self._kind, abs(term) or 1, sign, sign)

    def _summed(self, term: Value) -> Value:
        """The format of a sum of such terms."""
        low, high = min(term.low, 0) * self._count(), max(term.high, 0) * self._count()
        kind = integer_kind(low, high) if self._fixed else "float"
        return replace(term, kind=kind, low=low, high=high)

    def _lower(self, formula: Formula) -> Term:
        known = self._terms if formula.varies else self._values
        if formula not in known:
            known[formula] = self._lower_new(formula)
        return known[formula]

    def _lower_new(self, formula: Formula) -> Term:
        if self._sharing and min(formula.lags, default=0) > 0:
            # It was computed one sample ago, so keep it in a register.
            return self._carried(self._lower(before(formula, -1)), "delay")
        if not formula.args and formula.op != "constant":
            return self._leaf(formula)
        args = [self._lower(arg) for arg in formula.args]
        if formula.op in ("held", "running"):
            return self._carried(args[0], formula.op)
        if formula.op == "whole_mean":
            total, count = args
            assert isinstance(total, Value)
            divisor = count.operand if isinstance(count, Value) else int(count)
            name = self.emitter.step("quotient", "int32", total.operand, divisor, name="pivot")
            return self._element(name, None)
        if not any(isinstance(arg, Value) for arg in args):
            return float(apply_operator(formula, args))
        details = [] if formula.detail is None else [formula.detail]
        return getattr(self.arithmetic, formula.op)(*args, *details)

    def _carried(self, term: Term, op: str) -> Term:
        if not isinstance(term, Value):
            return term
        if op == "running":
            term = self.arithmetic.summable(term, self._count() + 1)
            earlier = self._summed(term)
            name = self.emitter.carry(earlier.kind, term.operand, "running")
            return self.arithmetic.add(replace(earlier, operand=name), term)
        name = self.emitter.carry(term.kind, term.operand, "hold" if op == "held" else "delay")
        return replace(term, operand=name, low=min(term.low, 0), high=max(term.high, 0))

    def _leaf(self, leaf: Formula) -> Term:
        step, kind, shape = self.emitter.step, self._kind, self._shape
        match leaf.op:
            case "length" if leaf.source or shape.shortest == shape.longest:
                return float(leaf.source.bins if leaf.source else shape.longest)
            case "length":
                return Value(step("length", kind, name="n"), kind, 1, shape.shortest, shape.longest)
            case "position":
                name = step("position", kind, name="position", varies=True)
                return Value(name, kind, 1, 0, self._count())
            case "sample":
                name = step("sample", kind, leaf.detail, name=f"x{leaf.detail or ''}", varies=True)
                return self._element(name, self._source)
            case "weights":
                first, table = leaf.detail
                unit = max(map(abs, table)) / 2**_WEIGHT_BITS
                stored = tuple(round(w / unit) if self._fixed else w / unit for w in table)
                name = step("weight", kind, first, name="weight", varies=True, table=stored)
                return Value(name, kind, unit, min(stored), max(stored))
        plan = self._plan(leaf.source)
        name = step(leaf.op, kind, name=f"x_{leaf.op}", spectrum=plan, index=leaf.detail)
        return self._element(name, leaf.source)

    def _element(self, name: str, source: Source) -> Value:
        """One value of the window or of its spectrum."""
        shape = self._shape
        if source is None:
            return Value(name, self._kind, shape.scale, shape.low, shape.high)
        full_scale = 2 ** self._input_bits() * source.points
        if not self._fixed:
            return Value(name, "float", shape.scale, 0, full_scale)
        unit = full_scale / 2**_MAGNITUDE_BITS
        return Value(name, "int32", shape.scale * unit, 0, 2**_MAGNITUDE_BITS)

    def _input_bits(self) -> int:
        return max(-self._shape.low, self._shape.high).bit_length()

    def _plan(self, source: Source) -> SpectrumPlan | None:
        if source is None:
            return None
        averaged = self._shape.longest >= source.frame + source.frame // 2
        sine = (sine_table if self._fixed else float_sine_table)(source.points)
        return SpectrumPlan(
            source.points, source.frame, source.hamming, averaged, self._input_bits(), sine
        )
