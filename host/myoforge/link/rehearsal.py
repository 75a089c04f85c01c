"""Virtual boards with a recording on their ADC pins, to try `record` and `monitor` on."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from myoforge.errors import MyoforgeError
from myoforge.firmware import Firmware, build, build_capture
from myoforge.link.harness import require_same_model
from myoforge.link.live import open_stream
from myoforge.link.packing import Counts
from myoforge.link.routine import Routine
from myoforge.link.stream import Stream, capture_baud
from myoforge.link.target import virtual_board
from myoforge.pipeline import Model
from myoforge.recordings import Recording, class_key
from myoforge.signal.adc import AdcMapping

_RATE_TOLERANCE = 0.1

log = logging.getLogger(__name__)


@contextmanager
def recording_rehearsal(
    replay: Sequence[Recording], routine: Routine, board: str = "due", channels: int | None = None
) -> Iterator[Stream]:
    """A capture image, worn by someone who follows the routine. It runs as fast as it can."""
    counts = _counts(replay)
    if channels is not None and not 1 <= channels <= counts.shape[1]:
        raise MyoforgeError(
            f"The replay has {counts.shape[1]} channels. Give --channels from 1 to that."
        )
    rate = replay[0].known_rate()
    adc = _acted_out(replay, counts[:, :channels], routine, rate)
    with tempfile.TemporaryDirectory(prefix="myoforge-") as folder:
        firmware = _capture_image(board, adc.shape[1], rate, folder)
        with virtual_board(firmware, adc) as worn, open_stream(worn.url, firmware.baud) as stream:
            yield stream


@contextmanager
def monitoring_rehearsal(
    replay: Sequence[Recording], firmware: Firmware | None = None, model: Model | None = None
) -> Iterator[Stream]:
    """The firmware, else a build of the model, else a capture image, at a real board's pace."""
    adc = np.concatenate([model.counts(one) for one in replay]) if model else _counts(replay)
    with tempfile.TemporaryDirectory(prefix="myoforge-") as folder:
        if firmware is None and model:
            firmware = build(model, "due", folder, "bare")
        elif firmware is None:
            firmware = _capture_image("due", adc.shape[1], replay[0].known_rate(), folder)
        elif model:
            require_same_model(model, firmware)
        _require_fit(replay[0], adc, firmware)
        with (
            virtual_board(firmware, adc, paced=True) as worn,
            open_stream(worn.url, firmware.baud, thin=True) as stream,
        ):
            yield stream


def _capture_image(board: str, channels: int, rate: float, folder: str) -> Firmware:
    return build_capture(board, channels, rate, folder, "bare", baud=capture_baud(channels, rate))


def _counts(replay: Sequence[Recording]) -> Counts:
    if len({len(one.channels) for one in replay}) != 1:
        raise MyoforgeError("The recordings to replay must all have the same number of channels.")
    signals = [one.samples for one in replay]
    return AdcMapping.design(signals, keeps_offset=False).counts(np.concatenate(signals))[0]


def _require_fit(recording: Recording, adc: Counts, firmware: Firmware) -> None:
    rate = recording.rate or firmware.rate
    if adc.shape[1] != firmware.channels or abs(rate / firmware.rate - 1) > _RATE_TOLERANCE:
        raise MyoforgeError(
            f"{recording.name} has {adc.shape[1]} channels at {rate:g} Hz, and the firmware "
            f"samples {firmware.channels} at {firmware.rate:g} Hz. "
            "Give --replay a recording that fits."
        )


def _acted_out(
    replay: Sequence[Recording], counts: Counts, routine: Routine, rate: float
) -> Counts:
    """The signal of a wearer who obeys each cue, taken from the replay's frames of that class."""
    pools = {}
    for label in routine.classes:
        pools[label] = counts[np.concatenate([_frames_of(one, label) for one in replay])]
        if not len(pools[label]):
            log.warning(
                "The replay has no class %r, so it plays as it stands, and the labels that are "
                "recorded will not fit it. Name its classes with --gestures and --rest-label.",
                label,
            )
            return counts
    used = dict.fromkeys(pools, 0)
    pieces = []
    for cue in routine.cues(rate) * routine.repeats:
        rows = used[cue.label] + np.arange(cue.end - cue.start)
        pieces.append(pools[cue.label].take(rows, axis=0, mode="wrap"))
        used[cue.label] += len(rows)
    return np.concatenate(pieces)


def _frames_of(recording: Recording, label: str) -> np.ndarray:
    if recording.labels is None:
        return np.zeros(recording.frames, bool)
    same = [i for i, name in enumerate(recording.classes) if class_key(name) == class_key(label)]
    return np.isin(recording.labels, same)
