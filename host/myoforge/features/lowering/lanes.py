"""Groups columns into lanes, and folds the scaler into each column's last step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from myoforge.features import real
from myoforge.features.column import Column, by_channel
from myoforge.features.formula import Formula
from myoforge.features.lowering.emitter import live
from myoforge.features.lowering.float_arithmetic import FloatArithmetic, Term, Value
from myoforge.features.lowering.lane import LaneBuilder, Shape
from myoforge_codegen.program import Lane, Numbers, Output, Scaling

# The effort of a full-scale signal. The channels' shares then add up well within an int32.
EFFORT_LIMIT = 2**27
_REAL_SHIFT = 16
_BIAS_LIMIT = 2**61


@dataclass(frozen=True)
class Effort:
    """An amplitude that is averaged over some channels."""

    formula: Formula
    channels: tuple[int, ...]
    step: float  # the recording's units for one unit of that average


@dataclass(frozen=True)
class Standardising:
    """Column i leaves as value·gains[i] + biases[i]."""

    gains: Sequence[float]
    biases: Sequence[float]


def lower(
    columns: Sequence[Column],
    standardising: Standardising,
    effort: Effort | None,
    shape: Shape,
    channels: int,
    numbers: Numbers,
) -> tuple[Lane, ...]:
    """One lane for each set of channels that need the same work, so that they share its code."""
    places = by_channel(columns)
    effortful = effort.channels if effort else ()
    groups: dict[tuple[tuple[Formula, ...], bool, bool], list[int | None]] = {}
    for channel in dict.fromkeys([*places, *effortful]):
        formulas = tuple(columns[place].formula for place in places.get(channel, []))
        groups.setdefault((formulas, channel is None, channel in effortful), []).append(channel)

    lanes = []
    for (formulas, pooled, has_effort), members in groups.items():
        own_effort = effort if has_effort else None
        builder = LaneBuilder(
            [*formulas, own_effort.formula] if own_effort else formulas,
            shape.pooled(channels) if pooled else shape,
            numbers,
        )
        for k, formula in enumerate(formulas):
            own = [places[member][k] for member in members]
            term, label = builder.result(formula), columns[own[0]].label
            output = _output(builder.arithmetic, label, term, own, standardising)
            builder.emitter.closing.append(output)
        level = None
        if own_effort and isinstance(amplitude := builder.result(own_effort.formula), Value):
            share = own_effort.step * len(effortful)
            level = builder.arithmetic.whole(amplitude, share, 2**30 // len(effortful)).operand
        closing = tuple(live(builder.emitter.closing, {level}))
        numbered = tuple(member for member in members if member is not None)
        lanes.append(Lane(None if pooled else numbered, builder.shared, closing, level))
    return tuple(lanes)


def _output(
    arithmetic: FloatArithmetic, label: str, term: Term, columns: list[int], scaler: Standardising
) -> Output:
    floating = arithmetic.inexact_kind == "float"
    offset = 0.0
    if not isinstance(term, Value):
        offset, term = term, Value(0.0 if floating else 0, arithmetic.test_kind, 0, 0, 0)
    gains = [scaler.gains[column] * term.scale for column in columns]
    biases = [scaler.biases[column] + scaler.gains[column] * offset for column in columns]
    if floating:
        return Output(label, term.operand, "float", 0, tuple(map(Scaling, columns, gains, biases)))

    def rounded(bias: float, shift: int) -> int:
        return round(max(-_BIAS_LIMIT, min((bias + 0.5) * 2**shift, _BIAS_LIMIT)))

    largest_gain, largest_bias = max(map(abs, gains)), max(map(abs, biases)) + 1
    shift = min(30 - math.frexp(largest_gain)[1], 60 - math.frexp(largest_bias)[1])
    if term.kind == "int32" and shift > 0:
        scalings = [
            Scaling(column, round(gain * 2**shift), rounded(bias, shift))
            for column, gain, bias in zip(columns, gains, biases, strict=True)
        ]
        return Output(label, term.operand, "int32", shift, tuple(scalings))
    scalings = [
        Scaling(column, real.constant(gain), rounded(bias, _REAL_SHIFT))
        for column, gain, bias in zip(columns, gains, biases, strict=True)
    ]
    return Output(label, arithmetic.inexact(term).operand, "real", _REAL_SHIFT, tuple(scalings))
