"""Checks that a recording is of the kind that a pipeline was made for."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from myoforge.errors import MyoforgeError
from myoforge.recordings import Recording

log = logging.getLogger(__name__)

RATE_TOLERANCE = 0.1


def misstates_rate(recording: Recording) -> bool:
    """Whether files like this one might be refused if their own rate were believed."""
    own = recording.overruled_rate
    return own is not None and abs(own / recording.known_rate() - 1) > RATE_TOLERANCE / 2


def matched(recording: Recording, rate: float, channels: Sequence[str], whose: str) -> Recording:
    """The recording at this rate and with these channels in this order, or a refusal."""
    name = recording.file or "The recording"
    if recording.rate is None:
        log.info("%s states no sample rate, so it is taken at %g Hz.", name, rate)
    elif abs(recording.rate / rate - 1) > RATE_TOLERANCE + 1e-9:
        raise MyoforgeError(
            f"{name} is sampled at {recording.rate:g} Hz, not at {whose} {rate:g} Hz. Use "
            f"--resample {rate:g} to convert it, or --rate {rate:g} if its own rate is wrong."
        )
    elif abs(recording.rate / rate - 1) > 1e-4:
        log.info("%s is sampled at %g Hz, and is taken at %g Hz.", name, recording.rate, rate)
    if recording.channels == tuple(channels):
        return recording if recording.rate == rate else replace(recording, rate=rate)

    own = [channel.casefold() for channel in recording.channels]
    wanted = [channel.casefold() for channel in channels]
    samples = recording.samples
    if set(wanted) <= set(own) and len(set(wanted)) == len(wanted):
        samples = samples if own == wanted else samples[:, [own.index(c) for c in wanted]]
    elif len(own) == len(wanted):
        log.info(
            "The channels of %s are taken in order as %s %s.", name, whose, ", ".join(channels)
        )
    else:
        raise MyoforgeError(
            f"{name} has {len(own)} channels ({', '.join(recording.channels)}), not {whose} "
            f"{len(wanted)} ({', '.join(channels)}). Choose the right ones with --channels."
        )
    return replace(recording, samples=samples, rate=rate, channels=tuple(channels))
