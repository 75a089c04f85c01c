"""Talking to a board: checking it against the reference, recording from it, watching it."""

from myoforge.link.connection import identify
from myoforge.link.harness import hil
from myoforge.link.junit import write_junit
from myoforge.link.live import open_stream
from myoforge.link.messages import BoardInfo
from myoforge.link.port import LinkError
from myoforge.link.recalibration import calibrate_board
from myoforge.link.recorder import record
from myoforge.link.result import HilResult
from myoforge.link.routine import Routine
from myoforge.link.stages import Mismatch

__all__ = [
    "BoardInfo",
    "HilResult",
    "LinkError",
    "Mismatch",
    "Routine",
    "calibrate_board",
    "hil",
    "identify",
    "open_stream",
    "record",
    "write_junit",
]
