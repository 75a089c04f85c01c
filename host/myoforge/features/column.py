"""One value of the feature vector."""

from collections.abc import Sequence
from dataclasses import dataclass

from myoforge.features.formula import Formula


@dataclass(frozen=True)
class Column:
    label: str
    channel: int | None  # None: all channels pooled
    formula: Formula


def by_channel(columns: Sequence[Column]) -> dict[int | None, list[int]]:
    """The places of each channel's columns."""
    places: dict[int | None, list[int]] = {}
    for place, column in enumerate(columns):
        places.setdefault(column.channel, []).append(place)
    return places
