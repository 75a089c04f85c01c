"""Seeded damage to files and to parsed documents."""

import copy
import random

_SCRAPS = [
    *(b"\n", b"\r", b",", b";", b"\t", b" ", b'"', b"#", b"%", b":", b"=", b"-", b".", b"{", b"["),
    *(b"\0", b"\xff\xfe", b"\xff\xff\xff\x7f", b"\xe2\x80", "²٣".encode(), b"nan", b"1e999"),
    *(b"9" * 30, b"1e308", b"0", b"time", b"label", b"\nINICIO\n", b"\nFIN\n", b"12:00:00"),
]
_ODD_VALUES = [
    *(None, True, "", "x", "250ms", "../a", "\ud800", [], {}, [[]], ["a", "a"], [1, 2]),
    *(0, 1, -1, 2, 0.5, 1e-300, 1e300, 255, 70_000, 2**31, 2**63, -(2**63), 10**30),
]


def damaged_bytes(data: bytes, seed: object) -> bytes:
    chance = random.Random(str(seed))
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        # Headers are where a parser makes its decisions.
        at = chance.randrange(min(len(data), chance.choice([60, 400, len(data)])) + 1)
        length = chance.choice([1, 2, 8, 100])
        scrap = chance.choice(_SCRAPS)
        match chance.randrange(9):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at:at] = data[at : at + length] * chance.randint(1, 5)
            case 3 | 4:
                data[at:at] = scrap
            case 5:
                data[at : at + len(scrap)] = scrap
            case 6:
                data = data.replace(data[at : at + 1] or b"1", scrap)
            case _:
                data[at : at + 1] = chance.randbytes(1)
    return bytes(data)


def damaged_document(document: dict, seed: object) -> dict:
    """A copy with one value replaced, removed or repeated, at any depth."""
    chance = random.Random(str(seed))
    document = copy.deepcopy(document)
    node = document
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and chance.random() < 0.9):
            break
        node = node[key]
    action = chance.random()
    if action < 0.15:
        del node[key]
    elif action < 0.25 and isinstance(node, list):
        node.append(node[key])
    else:
        node[key] = copy.deepcopy(chance.choice(_ODD_VALUES))
    return document
