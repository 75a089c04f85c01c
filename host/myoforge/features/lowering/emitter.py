"""Collects steps: names them, shares equal ones, and keeps constant work out of loops."""

from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Literal

from myoforge_codegen.program import (
    Carry,
    Index,
    Kind,
    Operand,
    Output,
    Pass,
    SpectrumPlan,
    Statement,
    Step,
    Tally,
)

_INFIX = {"add": "plus", "sub": "minus", "mul": "times", "div": "over", "less": "below"}
_NOUNS = {"add": "sum", "sub": "difference", "mul": "product", "div": "ratio", "less": "test"}
_FAMILIAR = {"x_minus_previous_x": "d", "x_minus_x1": "d", "x1_minus_x2": "d1"}
_LONGEST_NAME = 30


@dataclass
class _OpenPass:
    steps: list[Step] = field(default_factory=list)
    carries: list[Carry] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    known: dict[Step, str] = field(default_factory=dict)


class Emitter:
    def __init__(self) -> None:
        self.closing: list[Statement] = []
        self._names: set[str] = set()
        self._known: dict[Step, str] = {}
        self._open = _OpenPass()

    def varies(self, operand: Operand) -> bool:
        return operand in self._open.names

    def step(
        self,
        op: str,
        kind: Kind,
        *args: Operand,
        name: str = "",
        varies: bool = False,
        **where: Any,
    ) -> str:
        """Add a step to the open pass if it changes with each sample, else before that pass."""
        varies = varies or any(self.varies(arg) for arg in args)
        known = self._open.known if varies else self._known
        nameless = Step("", kind, op, args, **where)
        if nameless not in known:
            known[nameless] = self._claim(name or _describe(op, args), varies)
            named = replace(nameless, name=known[nameless])
            (self._open.steps if varies else self.closing).append(named)
        return known[nameless]

    def carry(self, kind: Kind, source: Operand, rule: Literal["delay", "hold", "running"]) -> str:
        prefix = {"delay": "previous", "hold": "held", "running": "earlier"}[rule]
        name = self._claim(f"{prefix}_{source}", varies=True)
        self._open.carries.append(Carry(name, kind, source, rule))
        return name

    def tally(self, how: Any, kind: Kind, term: Operand, lag: int, swamps: bool) -> str:
        name = self._claim(f"{how}_{term if isinstance(term, str) else 'constant'}", varies=False)
        self._open.tallies.append(Tally(name, kind, how, term, lag, swamps))
        return name

    def finish_pass(self, spectrum: SpectrumPlan | None, first: Index, end: Index) -> Pass:
        done, self._open = self._open, _OpenPass()
        needed = {tally.term for tally in done.tallies} | {carry.source for carry in done.carries}
        steps = tuple(step for step in live(done.steps, needed) if isinstance(step, Step))
        return Pass(steps, tuple(done.carries), tuple(done.tallies), spectrum, first, end)

    def _claim(self, wish: str, varies: bool) -> str:
        options = (f"{wish}_{n}" if n > 1 else wish for n in count(1))
        name = next(o for o in options if o not in self._names and o not in self._open.names)
        (self._open.names if varies else self._names).add(name)
        return name


def _describe(op: str, args: tuple[Operand, ...]) -> str:
    names = [arg for arg in args if isinstance(arg, str)]
    noun = _NOUNS.get(op, op.removeprefix("to_"))
    if op == "mul" and len(names) == 2 and names[0] == names[1]:
        wish = f"{names[0]}_squared"
    elif op in _INFIX and len(names) == 2:
        wish = f"{names[0]}_{_INFIX[op]}_{names[1]}"
    else:
        wish = "_".join([noun, *names[:1]])
    wish = _FAMILIAR.get(wish, wish)
    return wish if names and len(wish) <= _LONGEST_NAME else f"{noun}_value"


def live(statements: list[Statement] | list[Step], needed: set[Any]) -> list[Statement]:
    """Drop the steps that nothing reads, such as the dead branch of a settled choice."""
    kept: list[Statement] = []
    for statement in reversed(statements):
        if isinstance(statement, Output):
            needed.add(statement.value)
        elif isinstance(statement, Pass):
            needed.update(arg for step in statement.steps for arg in step.args)
            needed.update(tally.term for tally in statement.tallies)
        elif statement.name in needed:
            needed.update(statement.args)
        else:
            continue
        kept.append(statement)
    return kept[::-1]
