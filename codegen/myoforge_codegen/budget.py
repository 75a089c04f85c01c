"""Whether an image fits its board. Each refusal gives the figures and what to shrink."""

import logging
import re

from myoforge_codegen.boards import CPU_HZ, Board
from myoforge_codegen.errors import MyoforgeError
from myoforge_codegen.models import ModelDescription

logger = logging.getLogger(__name__)

# For what a trial run does not reach: the host's requests, and interrupts at the deepest point.
STACK_MARGIN_BYTES = 1024
# An allowance, not a measurement: loads, branches and flash wait states take extra cycles.
CYCLES_AN_INSTRUCTION = 1.5

_OVERFLOW = re.compile(r"region [`'](\w+)'(?::)? overflowed by (\d+) bytes")
_SHRINK_RAM = (
    "Use a shorter --window, a --hop that divides the window, fewer channels, "
    "or fewer features (spectral ones keep the whole window)."
)


class OverBudget(MyoforgeError):
    """The pipeline does not fit the board's flash, RAM or time."""


def check_model(board: Board, model: ModelDescription) -> None:
    """Saves compiling a model whose constants alone overflow the flash."""
    if model.flash_bytes > board.flash_bytes:
        sizes = (model.flash_bytes, board.flash_bytes)
        raise _too_big(board, "flash", *sizes, " for the model alone", model.shrink_advice)


def check_link(board: Board, log: str, model: ModelDescription | None) -> None:
    """Put a failed link into words, if a full memory was the cause."""
    excess = {"flash": 0, "RAM": 0}
    for region, count in _OVERFLOW.findall(log):
        memory = "RAM" if "ram" in region.lower() else "flash"
        excess[memory] = max(excess[memory], int(count))
    if excess["flash"]:
        needed = board.flash_bytes + excess["flash"]
        advice = model.shrink_advice if model else "Remove some of your own code or data."
        raise _too_big(board, "flash", needed, board.flash_bytes, "", advice)
    if excess["RAM"]:
        needed = board.ram_bytes + excess["RAM"]
        raise _too_big(board, "RAM", needed, board.ram_bytes, " before the stack", _SHRINK_RAM)


def check_ram(board: Board, static_bytes: int, stack_bytes: int) -> None:
    needed = static_bytes + stack_bytes + STACK_MARGIN_BYTES
    if needed > board.ram_bytes:
        parts = f" ({static_bytes:,} for variables, {needed - static_bytes:,} for the stack)"
        raise _too_big(board, "RAM", needed, board.ram_bytes, parts, _SHRINK_RAM)


def hop_load(instructions: int, hop_seconds: float) -> float:
    """The estimated share of the time between hops that the work of one hop takes."""
    return instructions * CYCLES_AN_INSTRUCTION / CPU_HZ / hop_seconds


def check_time(board: Board, instructions: int, hop_seconds: float, *, refuse: bool) -> None:
    load = hop_load(instructions, hop_seconds)
    figures = (
        f"a hop's work is {instructions:,} instructions, about {1000 * load * hop_seconds:.3g} ms "
        f"on the {board.title} at {CYCLES_AN_INSTRUCTION} cycles each, and hops are "
        f"{1000 * hop_seconds:.3g} ms apart"
    )
    if load > 1 and refuse:
        raise OverBudget(
            f"Too slow for the time between hops: {figures}. Use a longer --hop, fewer features, "
            "a smaller model or --numbers fixed. (--ignore-timing builds it for hil all the same.)"
        )
    if load > 0.5:
        verdict = "Samples will be lost" if load > 1 else "Time is tight"
        logger.warning("%s: %s. Watch the overruns that the board reports.", verdict, figures)


def _too_big(
    board: Board, memory: str, needed: int, size: int, detail: str, way_out: str
) -> OverBudget:
    return OverBudget(
        f"Too big for the {board.title}'s {memory}, by {needed - size:,} bytes: the image needs "
        f"{needed:,}{detail}, and there are {size:,}. {way_out}"
    )
