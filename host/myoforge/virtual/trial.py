"""A short standalone run of a new image, which measures its stack and the work of a hop."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoforge.virtual import meter
from myoforge.virtual.emulation import Emulation
from myoforge.virtual.machine import Hang
from myoforge_codegen.image import Image
from myoforge_codegen.manifest import Firmware

_BOOT_SECONDS = 5


@dataclass(frozen=True)
class Trial:
    stack_bytes: int
    instructions_per_hop: int
    fault: str | None
    """Why the run ended early, in which case the figures are only lower bounds."""


def try_out(firmware: Firmware, image: Image, counts: NDArray[np.uint16], hop: int) -> Trial:
    """Let the image sample `counts` once."""
    emulation = Emulation(firmware, image, counts)
    machine, sensors, state = emulation.machine, emulation.sensors, emulation.core.state
    top = state[meter.LOWEST_STACK] = emulation.core.word(emulation.core.board.flash_start)

    emulation.run(_BOOT_SECONDS, lambda: sensors.frames_sampled > 0)
    booting = machine.now - machine.slept
    emulation.run(len(counts) / firmware.rate)
    # A decision that is under way is seen to its end, however long it takes.
    finished = state[meter.WATCHED_BEFORE_CALL]
    emulation.run(
        _BOOT_SECONDS,
        lambda: not state[meter.WATCHED_RETURN] or state[meter.WATCHED_BEFORE_CALL] != finished,
    )

    classifying = state[meter.WATCHED_TOTAL]
    hops = max(sensors.frames_sampled / hop, 1)
    longest = max(state[meter.WATCHED_LONGEST], classifying - state[meter.WATCHED_BEFORE_CALL])
    around_it = machine.now - machine.slept - booting - classifying
    fault = emulation.fault
    if isinstance(fault, Hang) and classifying > around_it:
        fault = None  # not stuck, only far too slow, as the figure will show
    return Trial(
        stack_bytes=top - state[meter.LOWEST_STACK],
        instructions_per_hop=round(max(longest, classifying / hops) + around_it / hops),
        fault=str(fault) if fault else None if sensors.frames_sampled else "It never sampled.",
    )
