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
from myoforge.signal.adc import ADC_MIDDLE
from myoforge.virtual.replay import replay_counts

log = logging.getLogger(__name__)


@contextmanager
def recording_rehearsal(
    replay: Sequence[Recording], routine: Routine, board: str = "due", channels: int | None = None
) -> Iterator[Stream]:
    """A capture image, worn by someone who follows the routine. It runs as fast as it can."""
    counts = replay_counts(replay)
    if counts.max() < ADC_MIDDLE // 2:
        # Counts of a narrower ADC. On this one, the sensor would rest at mid-scale.
        counts += ADC_MIDDLE - round(counts.mean())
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
    if firmware and model:
        require_same_model(model, firmware)
    adc = replay_counts(replay, model, firmware)
    with tempfile.TemporaryDirectory(prefix="myoforge-") as folder:
        if firmware is None and model:
            firmware = build(model, "due", folder, "bare")
        elif firmware is None:
            firmware = _capture_image("due", adc.shape[1], replay[0].known_rate(), folder)
        if firmware.fingerprint is not None:
            log.info("A virtual board counts instructions as cycles. A real one takes more.")
        with (
            virtual_board(firmware, adc, paced=True) as worn,
            open_stream(worn.url, firmware.baud, thin=True) as stream,
        ):
            yield stream


def _capture_image(board: str, channels: int, rate: float, folder: str) -> Firmware:
    return build_capture(board, channels, rate, folder, "bare", baud=capture_baud(channels, rate))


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
