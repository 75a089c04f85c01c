from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myoforge.cli.output import JsonFlag, console, print_json


def run(
    shapes: Annotated[
        list[str],
        Argument(metavar="SHAPE", help="sine, ramp, pulse or noise. Several follow one another."),
    ],
    out: Annotated[
        Path, Option(metavar="FILE", help="The file to write: CSV, xlsx, MAT, WAV or npz.")
    ],
    rate: Annotated[float, Option(metavar="HZ", help="Samples a second.")] = 500.0,
    seconds: Annotated[float, Option(metavar="SECONDS", help="The length of each shape.")] = 10.0,
    frequency: Annotated[float, Option(metavar="HZ", help="Cycles a second.")] = 2.0,
    amplitude: Annotated[
        float, Option(metavar="LEVEL", help="The peak, measured from the offset.")
    ] = 1.0,
    offset: Annotated[
        float, Option(metavar="LEVEL", help="The middle level: 2048 for ADC counts.")
    ] = 0.0,
    duty: Annotated[
        float, Option(metavar="SHARE", help="The share of a cycle for which a pulse is high.")
    ] = 0.5,
    channels: Annotated[int, Option(metavar="N", help="How many channels.")] = 1,
    seed: Annotated[int, Option(metavar="N", help="Chooses the noise.")] = 0,
    json: JsonFlag = False,
) -> None:
    """Write test signals whose features are known, labelled with their shapes."""
    from myoforge.recordings import write_recording
    from myoforge.signal.generator import generate

    recording = generate(
        shapes,
        rate=rate,
        seconds=seconds,
        frequency=frequency,
        amplitude=amplitude,
        offset=offset,
        duty=duty,
        channels=channels,
        seed=seed,
    )
    write_recording(recording, out)
    console(stderr=json).print(f"Wrote {recording.frames:,} samples at {rate:g} Hz to {out}.")
    if json:
        print_json({"file": str(out), "rate": rate, "samples": recording.frames})
