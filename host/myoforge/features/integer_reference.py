"""Runs lowered lanes in NumPy, giving the exact bits that the board must produce."""

from collections import ChainMap
from collections.abc import Callable, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoforge.features import real
from myoforge.features.batches import Batch, delayed, last_nonzero_before, stretches
from myoforge.features.float_reference import REDUCERS
from myoforge.features.real import Integers
from myoforge.signal.spectrum import fixed_magnitudes
from myoforge_codegen.program import (
    Kind,
    Lane,
    Operand,
    Output,
    Pass,
    RealConstant,
    SpectrumPlan,
    Step,
)

_INTEGER_OPS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "neg": np.negative,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "less": lambda a, b: np.less(a, b).astype(np.int64),
    "select": np.where,
    "round": lambda a, shift: (a + (1 << shift - 1)) >> shift,
    "quotient": lambda a, b: np.sign(a) * (np.abs(a) // b),
    "to_real": real.from_integer,
    "exp2": real.exp2,
}
_REAL_OPS: dict[str, Callable[..., Any]] = {
    "add": real.add,
    "sub": real.subtract,
    "mul": real.multiply,
    "div": real.divide,
    "neg": real.negate,
    "abs": real.magnitude,
    "min": lambda a, b: np.where(real.less(b, a), b, a),
    "max": lambda a, b: np.where(real.less(a, b), b, a),
    "less": real.less,
    "sqrt": real.root,
    "log2": real.log2,
    "to_integer": real.to_integer,
}
_CARRIES: dict[str, Callable[[Any], Any]] = {
    "delay": delayed,
    "hold": last_nonzero_before,
    "running": lambda terms: delayed(np.cumsum(terms, axis=-1)),
}

_Scope = MutableMapping[str, tuple[Kind, Any]]


def _read(operand: Operand, scope: _Scope) -> tuple[Kind, Any]:
    if isinstance(operand, str):
        return scope[operand]
    if isinstance(operand, RealConstant):
        return "real", real.pack(*operand)
    return "int64", operand


def _compute(step: Step, scope: _Scope) -> Any:
    kinds, args = zip(*(_read(arg, scope) for arg in step.args), strict=True)
    return (_REAL_OPS if kinds[0] == "real" else _INTEGER_OPS)[step.op](*args)


def _run_terms(loop: Pass, outer: _Scope, leaf: Callable[[Step], Any]) -> list[Any]:
    """Each tally's term. A carry is worked out as soon as its source is known."""
    own: _Scope = {}
    scope = ChainMap(own, outer)
    for step in loop.steps:
        is_leaf = step.op in ("sample", "position", "weight")
        scope[step.name] = step.kind, leaf(step) if is_leaf else _compute(step, scope)
        for carry in loop.carries:
            if carry.name not in own and carry.source in own:
                scope[carry.name] = carry.kind, _CARRIES[carry.rule](_read(carry.source, scope)[1])
    return [_read(tally.term, scope)[1] for tally in loop.tallies]


class _LaneRun:
    """One lane on one batch. Window values are columns of shape (windows, 1)."""

    def __init__(self, lane: Lane, batch: Batch) -> None:
        self._batch = batch
        self._scope: _Scope = {}
        self._sequences: dict[SpectrumPlan | None, Integers] = {}
        if lane.shared:
            terms = _run_terms(lane.shared, {}, lambda step: batch.stretch)
            for tally, term in zip(lane.shared.tallies, terms, strict=True):
                term = np.broadcast_to(term, batch.stretch.shape)
                total = batch.reduce(REDUCERS[tally.how], term[tally.lag :], tally.lag)
                self._scope[tally.name] = tally.kind, total[:, None]
        for statement in lane.closing:
            if isinstance(statement, Pass):
                self._run_pass(statement)
            elif isinstance(statement, Step):
                self._scope[statement.name] = statement.kind, self._run_step(statement)

    def read(self, operand: Operand) -> Integers:
        return np.broadcast_to(_read(operand, self._scope)[1], (len(self._batch.starts), 1))[:, 0]

    def _sequence(self, plan: SpectrumPlan | None) -> Integers:
        if plan not in self._sequences:
            self._sequences[plan] = (
                fixed_magnitudes(
                    self._sequence(None), plan.points, plan.frame, plan.hamming, plan.input_bits
                )
                if plan
                else self._batch.matrix()
            )
        return self._sequences[plan]

    def _run_step(self, step: Step) -> Any:
        if step.op == "length":
            return self._batch.length
        if step.index is None:
            return _compute(step, self._scope)
        sequence = self._sequence(step.spectrum)
        place = step.index.at(sequence.shape[1])
        return (np.partition(sequence, place) if step.op == "ranked" else sequence)[:, [place]]

    def _run_pass(self, loop: Pass) -> None:
        sequence = self._sequence(loop.spectrum)
        first = loop.first.at(sequence.shape[1])
        end = max(first, loop.end.at(sequence.shape[1]))

        def leaf(step: Step) -> Any:
            if step.op == "sample":
                lag = _read(step.args[0], {})[1]
                return sequence[:, first - lag : end - lag]
            return np.arange(first, end) if step.op == "position" else np.array(step.table)

        for tally, term in zip(loop.tallies, _run_terms(loop, self._scope, leaf), strict=True):
            term = np.broadcast_to(term, (len(sequence), end - first))
            self._scope[tally.name] = tally.kind, REDUCERS[tally.how].reduce(term, axis=1)[:, None]


def _standardised(output: Output, member: int, value: Integers) -> Integers:
    scaling = output.scalings[member]
    if isinstance(scaling.gain, RealConstant):
        product = real.multiply(value, real.pack(*scaling.gain))
        scaled = real.to_integer(product, output.shift, 2**61)
    else:
        scaled = value * int(scaling.gain)
    return (scaled + int(scaling.bias)) >> output.shift


@dataclass(frozen=True)
class IntegerFeatures:
    values: NDArray[np.int16]
    saturated: Integers  # how many of each window's features hit the limit
    effort: Integers


def integer_features(
    lanes: Sequence[Lane], signal: NDArray[Any], starts: Integers, ends: Integers, word_bits: int
) -> IntegerFeatures:
    """Standardised features, one row a window, from an integer signal (frames, channels)."""
    outputs = [[s for s in lane.closing if isinstance(s, Output)] for lane in lanes]
    width = sum(len(output.scalings) for own in outputs for output in own)
    values = np.empty((len(starts), width), dtype=np.int16)
    saturated, effort = np.zeros((2, len(starts)), dtype=np.int64)
    limit = 1 << word_bits - 1
    for stretch in stretches(signal, starts, ends, any(lane.channels is None for lane in lanes)):
        block = np.empty((len(stretch.rows), width), dtype=np.int64)
        for lane, own in zip(lanes, outputs, strict=True):
            for member, channel in enumerate(lane.channels or (None,)):
                run = _LaneRun(lane, stretch.batch(channel, np.int64))
                for output in own:
                    column = output.scalings[member].column
                    block[:, column] = _standardised(output, member, run.read(output.value))
                if lane.effort is not None:
                    effort[stretch.rows] += run.read(lane.effort)
        values[stretch.rows] = np.clip(block, -limit, limit - 1)
        saturated[stretch.rows] = (values[stretch.rows] != block).sum(axis=1)
    return IntegerFeatures(values, saturated, effort)
