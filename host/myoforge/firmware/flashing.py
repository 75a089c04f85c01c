"""Putting an image on a board."""

import shutil
import tempfile
from pathlib import Path

from serial.tools import list_ports

from myoforge.errors import CheckFailed, MyoforgeError
from myoforge.progress import Progress, no_progress
from myoforge_codegen import pio
from myoforge_codegen.boards import BOARDS, board_named
from myoforge_codegen.manifest import Firmware
from myoforge_codegen.workspace import write_files

_DUE_NATIVE_PORT = (0x2341, 0x003E)
_BY_HAND = {
    "due": "use `bossac -e -w -v -b -R {image}` after pressing the ERASE button",
    "nucleo_f401re": "copy {image} to the drive that the Nucleo shows",
}


def find_port(board: str | None = None) -> str:
    """The serial port of the one board that is plugged in, of that kind if one is named."""
    kinds = [board_named(board)] if board else list(BOARDS.values())
    titles = " or ".join(kind.title for kind in kinds)
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    ids = {usb_id for kind in kinds for usb_id in kind.usb_ids}
    found = [port.device for port in ports if (port.vid, port.pid) in ids]
    if len(found) == 1:
        return str(found[0])
    if found:
        raise MyoforgeError(
            f"Several boards are plugged in: {', '.join(found)}. Choose one with --port."
        )
    if board != "nucleo_f401re" and any((p.vid, p.pid) == _DUE_NATIVE_PORT for p in ports):
        raise MyoforgeError(
            "The Due is plugged in by its native USB port. "
            "Move the cable to the programming port, which is nearer the power jack."
        )
    others = ", ".join(port.device for port in ports if port.vid is not None)
    raise MyoforgeError(
        f"No {titles} is plugged in. Connect it, or name its port with --port"
        + (f" (other USB ports: {others})." if others else ".")
    )


def flash(firmware: Firmware, port: str | None = None, progress: Progress = no_progress) -> str:
    """Upload the image as it was built, check that the board now runs it, and return the port."""
    from myoforge.link import identify

    if port and (port == "virtual" or "://" in port):
        raise MyoforgeError(
            "A virtual board needs no flashing. "
            f"Start one with `myoforge virtual {firmware.directory}`."
        )
    port = port or find_port(firmware.board)
    if port.startswith("/") and not Path(port).exists():
        raise MyoforgeError(f"There is no port {port}. Plug the board in, or name another.")
    progress(f"Uploading through {port}", 0, 0)
    _upload(firmware, port)

    progress("Checking the board's fingerprint", 0, 0)
    running = identify(port, firmware.baud)
    for name in ("fingerprint", "board", "framework", "channels"):
        _require(name, getattr(running, name), getattr(firmware, name), port)
    if firmware.fingerprint is not None:
        _require("kind of numbers", running.numbers, firmware.numbers, port)
    return port


def _require(what: str, running: object, built: object, port: str) -> None:
    if running != built:
        spelt = [f"{v:016x}" if what == "fingerprint" and v else v for v in (running, built)]
        raise CheckFailed(
            f"The upload ended, but the board on {port} runs another image: its {what} is "
            f"{spelt[0]}, not {spelt[1]}. If several boards are plugged in, unplug the others."
        )


def _upload(firmware: Firmware, port: str) -> None:
    write_files(firmware.directory, pio.support_files(firmware.framework))
    with tempfile.TemporaryDirectory(prefix="myoforge-") as scratch:
        # PlatformIO empties a build folder whose project it has not seen, unless it is told not to.
        built = Path(scratch) / firmware.board
        built.mkdir()
        for image in (firmware.elf, firmware.bin):
            shutil.copyfile(image, built / image.name)
        outcome = pio.run(
            firmware.directory,
            *("--environment", firmware.board, "--disable-auto-clean", "--upload-port", port),
            *("--target", "nobuild", "--target", "upload"),
            bare=firmware.framework == "bare",
            build_dir=Path(scratch),
        )
    if outcome.could_not_download:
        by_hand = _BY_HAND[firmware.board].format(image=firmware.bin)
        raise MyoforgeError(
            f"PlatformIO cannot download its upload tool. Connect to the internet, or {by_hand}."
        )
    if not outcome.succeeded:
        raise MyoforgeError(
            f"The upload through {port} failed. Check the cable, and close any program that has "
            f"the port open. PlatformIO said:\n{outcome.complaint}"
        )
