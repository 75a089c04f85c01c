"""WAV files, as Spike Recorder and sound cards write them."""

import struct
from pathlib import Path

from myoforge.recordings.formats.guard import library_errors
from myoforge.recordings.limits import check_values
from myoforge.recordings.options import ReadOptions
from myoforge.recordings.source import Caution, Source, signal_columns

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


def read_wav(path: Path, options: ReadOptions) -> list[Source]:
    """Integer samples stay the counts that the file holds."""
    import soundfile

    with library_errors("WAV file"), path.open("rb") as file:
        promised = _promised_bytes(file.read(8))
        with soundfile.SoundFile(path) as sound:
            check_values(sound.frames * sound.channels)
            samples = sound.read(sound.frames, dtype="float64", always_2d=True)
            samples *= 2.0 ** (_BITS.get(sound.subtype, 1) - 1)
            source = Source(signal_columns(samples), rate=float(sound.samplerate))
    if path.stat().st_size + 8 < promised < 2**32 - 1:
        source.notes.append(Caution("The file is shorter than its header says: read to its end."))
    return [source]


def _promised_bytes(header: bytes) -> int:
    return struct.unpack("<I", header[4:])[0] + 8 if header.startswith(b"RIFF") else 0
