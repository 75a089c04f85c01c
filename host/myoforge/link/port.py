"""A serial port, with its failures put into words."""

import errno
import sys
import time
from contextlib import suppress
from types import TracebackType
from typing import Self

import serial
from serial.tools import list_ports

from myoforge.errors import MyoforgeError

DEFAULT_BAUD = 115_200
READ_SECONDS = 0.02

_DUE_ERASE_BAUD = 1200
_WRITE_SECONDS = 2.0


class LinkError(MyoforgeError):
    """The board cannot be reached, which says nothing about what it computes."""


class Port:
    """An open port. `seconds` is the time spent waiting on it, by which all timeouts are measured.

    A stalled host therefore blames no board, and a slowly emulated board gets its full time.
    """

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        if baud == _DUE_ERASE_BAUD:
            raise MyoforgeError("Opening a Due at 1200 baud erases it. Choose another baud rate.")
        self.name = name
        self.baud = baud
        self.seconds = 0.0
        try:
            self._serial = serial.serial_for_url(
                name, baud, timeout=READ_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise LinkError(_why_not_open(name, error)) from None
        if hasattr(self._serial, "set_buffer_size"):
            # Windows keeps 4 kB, which a stream fills while a file is saved or a plot is drawn.
            self._serial.set_buffer_size(rx_size=1 << 20)

    def read(self, size: int) -> bytes:
        """Wait for `size` bytes, and return what has come after READ_SECONDS at the latest."""
        began = time.perf_counter()
        try:
            data = bytes(self._serial.read(size))
        except OSError as error:
            raise self._lost(error) from None
        waited = time.perf_counter() - began if len(data) == size else READ_SECONDS
        self.seconds += min(waited, READ_SECONDS)
        return data

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._lost(error) from None

    def change_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = self.baud = baud
        except (OSError, ValueError):
            raise LinkError(f"The port {self.name} cannot run at {baud} baud.") from None

    def _lost(self, error: OSError) -> LinkError:
        return LinkError(
            f"Lost the port {self.name} ({str(error).rstrip('.')}). "
            "Check the cable, and that no other program is using the port."
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        with suppress(OSError):
            self._serial.close()


def _why_not_open(name: str, error: Exception) -> str:
    # On Windows pyserial keeps only the text of the system's error, and a busy port is "denied".
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "Permission" in text):
        return f"The port {name} is busy. Close the serial monitor or other program that has it."
    if code == errno.EACCES:
        return (
            f"No permission to open {name}. On Linux, add yourself to the group that owns it "
            "(dialout or uucp), and log in again."
        )
    if code == errno.ENOENT or "FileNotFoundError" in text:
        present = ", ".join(port.device for port in list_ports.comports()) or "none"
        return f"There is no port {name}. Plug the board in, or name another (present: {present})."
    return f"Cannot open {name} as a serial port: {text.rstrip('.')}. Check its name."
