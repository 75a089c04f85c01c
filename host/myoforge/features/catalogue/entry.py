"""What a catalogue entry is."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from myoforge.features.formula import Formula


@dataclass(frozen=True)
class Setting:
    """What a formula may know of the pipeline around it."""

    rate: float  # samples a second in the sequence
    longest: int  # samples in its longest window
    step: float  # one ADC count, in the recording's units
    threshold: float  # a typical amplitude of the training data, the default for thresholds
    filtered: bool


Declaration = Callable[..., Formula | Mapping[str, Formula]]
"""Takes a Setting and the feature's parameters. Several values come keyed by a name suffix."""


@dataclass(frozen=True)
class Entry:
    """One feature of the catalogue."""

    name: str
    formula: str
    summary: str
    declare: Declaration

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the numbers that may follow the name, as in `wamp:0.1`."""
        return tuple(inspect.signature(self.declare).parameters)[1:]

    @property
    def usage(self) -> str:
        return self.name + "".join(f"[:{parameter}]" for parameter in self.parameters)


def entry(name: str, formula: str, summary: str, declaration: Formula | Declaration) -> Entry:
    """An entry. A feature with no parameters gives its formula directly."""
    if isinstance(declaration, Formula):
        return Entry(name, formula, summary, lambda setting: declaration)
    return Entry(name, formula, summary, declaration)


def whole_number(value: float, what: str, low: int, high: int) -> int:
    if value != int(value) or not low <= value <= high:
        raise ValueError(f"{what} must be a whole number from {low} to {high}")
    return int(value)
