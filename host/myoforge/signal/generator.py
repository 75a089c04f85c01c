"""Test signals whose features are known, for checking a board."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from myoforge.errors import MyoforgeError, unknown_name
from myoforge.recordings import Recording
from myoforge.recordings.limits import MAX_CHANNELS, MAX_RATE

Floats = NDArray[np.float64]

_MAX_VALUES = 50_000_000
# Each takes the phase in cycles (frames, channels), the duty and a source of noise.
_SHAPES: dict[str, Callable[[Floats, float, np.random.Generator], Floats]] = {
    "sine": lambda phase, duty, random: np.sin(2 * np.pi * phase),
    "ramp": lambda phase, duty, random: 2 * phase - 1,
    "pulse": lambda phase, duty, random: np.where(phase < duty, 1.0, -1.0),
    "noise": lambda phase, duty, random: np.clip(random.normal(0, 1 / 3, phase.shape), -1, 1),
}
SHAPES = tuple(_SHAPES)


def generate(
    shapes: str | Sequence[str] = SHAPES,
    *,
    rate: float = 500.0,
    seconds: float = 10.0,
    frequency: float = 2.0,
    amplitude: float = 1.0,
    offset: float = 0.0,
    duty: float = 0.5,
    channels: int = 1,
    seed: int = 0,
) -> Recording:
    """`seconds` of each shape in turn, labelled with its name, within `offset` ± `amplitude`.

    The ramp rises. The pulse is high for the first `duty` of each cycle. The noise is white and
    Gaussian with a deviation of a third of the amplitude, where it is clipped; it alone differs
    between channels.
    """
    names = [shapes] if isinstance(shapes, str) else list(shapes)
    for name in names:
        if name not in _SHAPES:
            raise unknown_name("shape", name, SHAPES)
    periodic = any(name != "noise" for name in names)
    for valid, rule in (
        (len(names) > 0, f"Name at least one shape of {', '.join(SHAPES)}"),
        (0 < rate <= MAX_RATE, f"The rate lies above 0 and up to {MAX_RATE:g} Hz, not {rate:g}"),
        (1 <= channels <= MAX_CHANNELS, f"There are 1 to {MAX_CHANNELS} channels, not {channels}"),
        (seconds * rate >= 2, f"{seconds:g} s at {rate:g} Hz is under two samples. Ask for longer"),
        (
            seconds * rate * channels * len(names) <= _MAX_VALUES,
            f"{seconds:g} s makes more than {_MAX_VALUES:,} values. Ask for a shorter signal",
        ),
        (
            0 < frequency < (rate / 2 if periodic else math.inf),
            f"The frequency lies between 0 and half the rate, {rate / 2:g} Hz, not {frequency:g}",
        ),
        (0 < duty < 1, f"The duty is a share between 0 and 1, such as 0.1, not {duty:g}"),
        (0 <= amplitude < math.inf, f"The amplitude is 0 or more, not {amplitude:g}"),
        (math.isfinite(abs(offset) + amplitude), f"The offset is a finite number, not {offset:g}"),
        (seed >= 0, f"The seed is 0 or more, not {seed}"),
    ):
        if not valid:
            raise MyoforgeError(f"{rule}.")

    frames = round(seconds * rate)
    # The remainder comes before the division, so that each cycle's edges fall on the same samples.
    cycle = np.arange(frames) * frequency % rate / rate
    phase = np.broadcast_to(cycle[:, None], (frames, channels))
    random = np.random.default_rng(seed)
    waves = np.concatenate([_SHAPES[name](phase, duty, random) for name in names])
    classes = tuple(sorted(set(names)))
    return Recording(
        samples=offset + amplitude * waves,
        rate=rate,
        channels=tuple(f"ch{number}" for number in range(1, channels + 1)),
        labels=np.repeat([classes.index(name) for name in names], frames).astype(np.int32),
        classes=classes,
    )
