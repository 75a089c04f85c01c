"""Counts the instructions that unicorn executes, and stops it at a deadline.

This runs at the start of every block of instructions, millions of times a second, so numba compiles
it and unicorn calls it with no Python in between. The two sides share one array of integers.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import register_jitable
from numba.np.numpy_support import carray
from unicorn.arm_const import UC_ARM_REG_LR, UC_ARM_REG_PRIMASK, UC_ARM_REG_SP
from unicorn.unicorn_py3.unicorn import uclib

(
    NOW,  # one tick an instruction; sleeping moves it on as well
    DEADLINE,
    STOP_ONCE_UNMASKED,
    STOPPED_AT,  # 0 unless the meter stopped the core
    BLOCK_START,
    BLOCK_END,
    CODE_START,
    WATCHED_ENTRY,  # the function whose calls are counted, with all that they call
    WATCHED_RETURN,  # where the call under way will return to, or 0
    WATCHED_TOTAL,
    WATCHED_BEFORE_CALL,
    WATCHED_LONGEST,
    LOWEST_STACK,  # 0 while it is not tracked
    _REGISTER,
    _HEADER,
) = range(15)

# After the header comes a row for each halfword of code, about the block that starts there.
_WIDE, _BYTES, _INSTRUCTIONS, _WATCHED, _ROW = range(5)
_HALFWORDS = 256 * 1024
_LENGTH = _HEADER + _ROW * _HALFWORDS


def _from_unicorn(name: str, *arguments: Any) -> Any:
    # Linked by name rather than by address, so that numba can cache the compiled hook.
    binding.add_symbol(name, ctypes.cast(getattr(uclib, name), ctypes.c_void_p).value)
    return types.ExternalFunction(name, types.int32(types.voidptr, *arguments))


_stop = _from_unicorn("uc_emu_stop")
_read_register = _from_unicorn("uc_reg_read", types.int32, types.CPointer(types.int64))


@register_jitable
def _register(engine: Any, state: Any, name: int) -> Any:
    _read_register(engine, np.int32(name), state[_REGISTER:].ctypes)
    return state[_REGISTER]


def _on_block(engine: Any, start: Any, size: Any, shared: Any) -> None:
    state = carray(shared, _LENGTH, np.int64)
    address = np.int64(start)

    # Stops come only after a taken branch, which is never inside an if-then block.
    if address != state[BLOCK_END] and (
        state[NOW] >= state[DEADLINE]
        or (state[STOP_ONCE_UNMASKED] != 0 and _register(engine, state, UC_ARM_REG_PRIMASK) == 0)
    ):
        state[STOPPED_AT] = address
        _stop(engine)
        return
    state[BLOCK_START] = address
    state[BLOCK_END] = address + size
    if address < state[CODE_START] or address + size > state[CODE_START] + 2 * _HALFWORDS:
        return

    row = _HEADER + _ROW * ((address - state[CODE_START]) >> 1)
    if state[row + _BYTES] != size:
        count, halfword = 0, 0
        while 2 * halfword < size:
            halfword += 1 + state[row + _ROW * halfword + _WIDE]
            count += 1
        state[row + _BYTES] = size
        state[row + _INSTRUCTIONS] = count
    instructions = state[row + _INSTRUCTIONS]
    state[NOW] += instructions

    if address == state[WATCHED_RETURN]:
        state[WATCHED_RETURN] = 0
        spent = state[WATCHED_TOTAL] - state[WATCHED_BEFORE_CALL]
        state[WATCHED_LONGEST] = max(state[WATCHED_LONGEST], spent)
    elif address == state[WATCHED_ENTRY] and state[WATCHED_RETURN] == 0:
        state[WATCHED_RETURN] = _register(engine, state, UC_ARM_REG_LR) & ~1
        state[WATCHED_BEFORE_CALL] = state[WATCHED_TOTAL]
    if state[WATCHED_RETURN] != 0:
        state[WATCHED_TOTAL] += instructions
        state[row + _WATCHED] += instructions
    if state[LOWEST_STACK] != 0:
        state[LOWEST_STACK] = min(state[LOWEST_STACK], _register(engine, state, UC_ARM_REG_SP))


def _compile() -> Any:
    signature = types.void(types.voidptr, types.uint64, types.uint32, types.voidptr)
    try:
        return numba.cfunc(signature, cache=True)(_on_block)
    except RuntimeError:  # there is no folder that numba may write to
        return numba.cfunc(signature)(_on_block)


HOOK = _compile()


class Meter:
    """Python's side of the shared array. Index `state` with this module's constants."""

    def __init__(self, code_start: int, code: bytes) -> None:
        self._array = np.zeros(_LENGTH, np.int64)
        halfwords = np.frombuffer(code, "<u2", len(code) // 2)
        self._rows = self._array[_HEADER:].reshape(-1, _ROW)[: len(halfwords)]
        self._rows[:, _WIDE] = halfwords >= 0xE800  # how Thumb-2 begins a 32-bit instruction
        self.state = self._array.data[:_HEADER]
        self.state[CODE_START] = code_start
        self.address: int = self._array.ctypes.data

    def watched_blocks(self) -> dict[int, int]:
        """The instructions counted in watched calls, by the address of their block."""
        counts = self._rows[:, _WATCHED]
        return {self.state[CODE_START] + 2 * int(i): int(counts[i]) for i in np.flatnonzero(counts)}
