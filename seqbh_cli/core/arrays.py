"""The kinds of array that the package passes around, and ways to sort, split and number them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Times = NDArray[Any]  # int64 or float64: only their order matters
Values = Floats | float  # a number for each row, or one for all

BLOCK = 1 << 16
MIXER = np.uint64(0x9E3779B97F4A7C15)  # for hashes: odd, so that multiplying by it loses no bit


def blocks(count: int) -> Iterator[slice]:
    """Parts of a long array, so that arithmetic on it needs no temporaries as long."""
    return (slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK))


def stable_order(keys: Times) -> Ints:
    """A stable argsort. numpy has a radix sort for 16 bits only, so wider keys take two rounds."""
    if keys.dtype.kind != "i" or not len(keys) or int(keys.max()) - int(keys.min()) >= 1 << 63:
        return np.argsort(keys, kind="stable")
    offset = keys - keys.min()
    if offset.max() >= 1 << 32:
        offset //= np.gcd.reduce(offset)  # dates, say, in nanoseconds
    span = offset.max()
    if span >= 1 << 32:
        return np.argsort(offset, kind="stable")
    order = np.argsort(offset.astype(np.uint8 if span < 1 << 8 else np.uint16), kind="stable")
    if span < 1 << 16:
        return order
    return order.take(np.argsort((offset >> 16).astype(np.uint16).take(order), kind="stable"))


def run_starts(*keys: Times) -> Ints:
    """Where each run of equal neighbours begins."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(starts)


def run_numbers(key: Times) -> Ints:
    """Which run of equal neighbours each entry is in, from 0."""
    return np.append(0, np.cumsum(key[1:] != key[:-1]))


def split_by(keys: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Each distinct key, with the places where it stands, in their order."""
    if len(keys) and keys.min() == keys.max():
        yield int(keys[0]), slice(None)
    elif len(keys):
        order = stable_order(keys)
        for places in np.split(order, run_starts(keys[order])[1:]):
            yield int(keys[places[0]]), places


class Register:
    """Keys are numbered from 0 as they are met, and keep their numbers."""

    def __init__(self) -> None:
        self._keys, self._numbers = np.zeros((2, 0), dtype=np.int64)  # in order of key

    def __len__(self) -> int:
        return len(self._keys)

    def numbers(self, keys: Ints) -> Ints:
        distinct, which = np.unique(keys, return_inverse=True)
        place = np.searchsorted(self._keys, distinct)
        is_new = np.append(self._keys, -1)[place] != distinct
        fresh = len(self) + np.arange(np.count_nonzero(is_new))
        self._keys = np.insert(self._keys, place[is_new], distinct[is_new])
        self._numbers = np.insert(self._numbers, place[is_new], fresh)
        return self._numbers[np.searchsorted(self._keys, distinct)].take(which)
