"""Gives every formula a defined value on flat input, the same in every arithmetic."""

from myoforge.features.formula import Formula, log, rewritten, select

# A signal below this share of an ADC count is rounding noise.
RESOLUTION = 1 / 64
UNITLESS_FLOOR = 1e-3


def with_floors(formula: Formula, step: float) -> Formula:
    """Floor each logarithm, and make a ratio zero when its denominator is only noise.

    `step` is one ADC count in the recording's units, so the result does not depend on those units.
    """

    def rule(part: Formula) -> Formula:
        if part.op == "log" and part.detail is None:
            (value,) = part.args
            return log(value, floor(value) if value.degree > 0 else UNITLESS_FLOOR)
        if part.op == "div" and part.args[1].degree > 0:
            return select(abs(part.args[1]) > floor(part.args[1]), part, 0)
        return part

    def floor(value: Formula) -> float:
        return (step * RESOLUTION) ** value.degree

    return rewritten(formula, rule)
