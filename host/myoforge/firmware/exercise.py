"""A signal that makes a classifier do its full work, for measuring an image's time and stack."""

import numpy as np
from numpy.typing import NDArray

from myoforge_codegen.program import Program, SlidingWindows

_TOP = 4095
_HOPS = 5


def exercise_signal(program: Program) -> NDArray[np.uint16]:
    """ADC counts for a few windows, or for one movement of the greatest length."""
    segments, step = program.segments, program.conditioning.decimation
    random, channels = np.random.default_rng(0), len(program.channels)
    if isinstance(segments, SlidingWindows):
        frames = (segments.window + _HOPS * segments.hop) * step
        counts = random.normal(_TOP / 2, _TOP / 10, (frames, channels))
    else:
        # Loud enough to count as a movement, and just short enough not to be cut off.
        loud = max(segments.longest - 2 * segments.quiet, segments.shortest)
        rest = np.full((4 * segments.quiet * step, channels), program.conditioning.zero)
        counts = np.vstack([rest, random.uniform(0, _TOP, (loud * step, channels)), rest, rest])
    return counts.clip(0, _TOP).astype(np.uint16)
