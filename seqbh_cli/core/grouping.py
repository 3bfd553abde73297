"""Sorting and splitting arrays by a key."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Ints, Times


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
