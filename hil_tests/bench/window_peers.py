"""Contenders that work a whole window out afresh at every hop.

They find the window laid out channel by channel in their own format, at no cost in instructions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from bench import cmsis, signals
from bench.harness import Row
from myoforge.pipeline import Model

# From the recording's 8 bits to q15, leaving a bit for differences.
_Q15_GAIN = 128
_Q15_FUNCTIONS = (
    "BasicMathFunctions/arm_abs_q15",
    "BasicMathFunctions/arm_sub_q15",
    "StatisticsFunctions/arm_mean_q15",
)


@dataclass(frozen=True)
class Peer:
    """Defines `window` and `void features(float* out)`."""

    name: str
    sources: dict[str, str]
    dtype: str
    gain: int

    def windows(self, program, model: Model, count: int | None = None) -> Iterator[None]:
        """Put each window of the held-out recording in place in turn."""
        samples, window = signals.held_out().samples, model.front_end.window
        for end in range(window, len(samples) + 1, model.front_end.hop)[:count]:
            frames = samples[end - window : end]
            program.write("window", signals.stored(frames.T, self.dtype, self.gain))
            yield


def _source(file: str, model: Model) -> dict[str, str]:
    constants = {
        "CHANNELS": len(model.channels),
        "WINDOW": model.front_end.window,
        "MOMENTS": int(model.front_end.features != signals.HUDGINS),
        "GAIN": _Q15_GAIN,
    }
    defined = "".join(f"#define {name} {value}\n" for name, value in constants.items())
    return {file: defined + (cmsis.PEERS / file).read_text()}


def peer_rows(work: str, model: Model, measure: Callable[..., Row], suffix="") -> Iterator[Row]:
    """`measure` takes a peer and compiler flags."""
    yield measure(
        Peer(f"plain float loop{suffix}", _source("features_float.c", model), "<f4", 1), ()
    )
    sources = _source("features_q15.c", model) | cmsis.sources(_Q15_FUNCTIONS)
    q15 = Peer(f"CMSIS-DSP q15 and C loops{suffix}", sources, "<i2", _Q15_GAIN)
    yield cmsis.at_its_best(work, q15.name, partial(measure, q15))
