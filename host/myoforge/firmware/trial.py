"""A short standalone run of a new image, which measures its stack and the work of a hop."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoforge.virtual import meter
from myoforge.virtual.emulation import Emulation
from myoforge.virtual.machine import Hang
from myoforge_codegen.image import Image
from myoforge_codegen.manifest import Firmware
from myoforge_codegen.program import Program, SlidingWindows

_TOP = 4095
_HOPS = 5
_PATIENCE_SECONDS = 5
_OVERRUNS = re.compile(rb" overruns=(\d+) ")


@dataclass(frozen=True)
class Trial:
    stack_bytes: int
    instructions_per_hop: int
    lost_frames: int
    fault: str | None
    """Why the run ended early, in which case the figures are only lower bounds."""


def try_out(firmware: Firmware, image: Image, program: Program) -> Trial:
    counts, warm_up = _exercise(program)
    emulation = Emulation(firmware, image, counts)
    machine, sensors, state = emulation.machine, emulation.sensors, emulation.core.state
    top = state[meter.LOWEST_STACK] = emulation.core.word(emulation.core.board.flash_start)

    def tally() -> NDArray[np.int64]:
        working, classifying = machine.now - machine.slept, state[meter.WATCHED_TOTAL]
        return np.array([sensors.frames_sampled, classifying, working - classifying])

    seconds = _PATIENCE_SECONDS + warm_up / firmware.rate
    emulation.run(seconds, lambda: sensors.frames_sampled >= warm_up)
    before = tally()
    emulation.run((len(counts) - warm_up) / firmware.rate)
    frames, classifying, around_it = (tally() - before).tolist()
    hops = max(frames / program.hop, 1)

    # A decision that is under way is seen to its end, however long it takes.
    call = state[meter.WATCHED_BEFORE_CALL]
    emulation.run(
        _PATIENCE_SECONDS,
        lambda: not state[meter.WATCHED_RETURN] or state[meter.WATCHED_BEFORE_CALL] != call,
    )
    latest = state[meter.WATCHED_TOTAL] - state[meter.WATCHED_BEFORE_CALL]
    longest = max(state[meter.WATCHED_LONGEST], latest)

    fault = emulation.fault
    if isinstance(fault, Hang) and state[meter.WATCHED_RETURN]:
        fault = None  # in the classifier, so not stuck but far too slow, as the figure will show
    return Trial(
        stack_bytes=top - state[meter.LOWEST_STACK],
        instructions_per_hop=round(max(longest, classifying / hops) + around_it / hops),
        lost_frames=max(map(int, _OVERRUNS.findall(emulation.cable.to_host)), default=0),
        fault=str(fault) if fault else None if sensors.frames_sampled else "It never sampled.",
    )


def _exercise(program: Program) -> tuple[NDArray[np.uint16], int]:
    """ADC counts that make the classifier do its full work, and the frames before it begins to."""
    segments, step = program.segments, program.conditioning.decimation
    random, channels = np.random.default_rng(0), len(program.channels)
    if isinstance(segments, SlidingWindows):
        warm_up = segments.window * step
        counts = random.normal(_TOP / 2, _TOP / 10, (warm_up + _HOPS * program.hop, channels))
    else:
        # One movement, just short enough not to be cut off.
        warm_up = 4 * segments.quiet * step
        loud = max(segments.longest - 2 * segments.quiet, segments.shortest) * step
        rest = np.full((warm_up, channels), program.conditioning.zeros)
        counts = np.vstack([rest, random.uniform(0, _TOP, (loud, channels)), rest, rest])
    return counts.clip(0, _TOP).astype(np.uint16), max(warm_up, 1)
