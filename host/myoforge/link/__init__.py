"""Talking to a board: checking it against the reference, recording from it, watching it."""

from myoforge.link.connection import identify
from myoforge.link.messages import BoardInfo

__all__ = ["BoardInfo", "identify"]
