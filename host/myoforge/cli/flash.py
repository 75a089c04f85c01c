from typing import Annotated

import typer

from myoforge.cli.output import JsonFlag, console, print_json, progress_display


def run(
    directory: Annotated[str, typer.Argument(metavar="DIR", help="A folder from `build`.")],
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", help="Needed only if there are several boards."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Upload the image in DIR, then check that the board runs it."""
    from myoforge.firmware import Firmware, flash

    firmware = Firmware.open(directory)
    with progress_display() as progress:
        port = flash(firmware, port, progress)
    fingerprint = None if firmware.fingerprint is None else f"{firmware.fingerprint:016x}"
    running = f"model {fingerprint}" if fingerprint else "the capture image"
    console(stderr=json).print(f"The board on {port} now runs {running}.")
    if json:
        print_json({"port": port, "fingerprint": fingerprint})
