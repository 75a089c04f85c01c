"""A poor cable."""

import random


class Noise:
    """Drops, flips and duplicates bytes, each with the given chance."""

    def __init__(self, chance, seed):
        self._chance = chance
        self._random = random.Random(seed)
        self.faults = 0

    def __call__(self, data):
        out = bytearray()
        for byte in data:
            fault = int(self._random.random() / self._chance)
            flipped = byte ^ 1 << self._random.randrange(8) if fault == 1 else byte
            out += bytes([flipped] * {0: 0, 2: 2}.get(fault, 1))
            self.faults += fault < 3
        return bytes(out)


def tap(port, outgoing=lambda data: data, incoming=lambda data: data):
    """Pass whatever is written to a port, or read from it, through a function."""
    read, write = port.read, port.write
    port.read = lambda size: incoming(read(size))
    port.write = lambda data: write(outgoing(data))
    return port
