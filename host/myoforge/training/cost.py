"""What a model costs on a board, measured by building it and running it on a virtual one."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoforge.errors import CheckFailed
from myoforge.pipeline import Model
from myoforge.recordings import Recording
from myoforge_codegen.boards import BOARDS, board_named
from myoforge_codegen.program import Numbers

_DECISIONS = 12


@dataclass(frozen=True)
class Cost:
    """Of a whole image without a framework: classifier, sampling and serial link."""

    board: str
    numbers: str
    flash_bytes: int
    ram_bytes: int
    instructions_per_decision: int
    """Emulated instructions from filter to decision, not cycles."""
    decisions: int
    """How many were checked against the reference, all of them matching."""


def board_names(asked: Sequence[str] | None = None) -> list[str]:
    """The boards asked for, checked; by default all of them."""
    return list(BOARDS if asked is None else {board_named(name).name: None for name in asked})


def measure_cost(
    model: Model,
    recordings: Sequence[Recording],
    board: str,
    numbers: Numbers = "fixed",
    *,
    out: Path | None = None,
    limit: int | None = _DECISIONS,
) -> Cost:
    """Build into `out`, or a scratch folder, and check `limit` decisions on a virtual board."""
    from myoforge.firmware import build
    from myoforge.link import hil

    with tempfile.TemporaryDirectory(prefix="myoforge-") as scratch:
        folder = out or Path(scratch) / "firmware"
        firmware = build(model, board, folder, framework="bare", numbers=numbers)
        result = hil(model, recordings, firmware, limit=limit)
    if result.failure or result.instructions_per_decision is None:
        raise CheckFailed(f"On the virtual {board} in {numbers} numbers: {result.failure}")
    return Cost(
        board,
        numbers,
        firmware.flash_bytes,
        firmware.ram_bytes,
        result.instructions_per_decision,
        result.decisions,
    )
