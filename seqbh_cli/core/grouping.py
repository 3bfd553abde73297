"""Sorting and splitting arrays by a key."""

from collections.abc import Iterator

import numpy as np

from seqbh_cli.core.arrays import Ints, Times


def stable_order(keys: Times) -> Ints:
    """A stable argsort. Packing key and position into one integer makes it many times faster."""
    bits = len(keys).bit_length()
    if keys.dtype.kind == "i" and len(keys):
        least = int(keys.min())
        width = bits + (int(keys.max()) - least).bit_length()
        if width < 64:
            kind: type[np.signedinteger] = np.int32 if width < 32 else np.int64
            packed: Ints = (keys - least).astype(kind, copy=False)
            packed <<= bits
            packed |= np.arange(len(keys), dtype=kind)
            packed.sort()
            packed &= (1 << bits) - 1
            return packed.astype(np.intp, copy=False)
    return np.argsort(keys, kind="stable")


def run_starts(*keys: Times) -> Ints:
    """Where each run of equal neighbours begins."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(starts)


def split_by(keys: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Each distinct key, with the places where it stands, in their order."""
    if len(keys) and keys.min() == keys.max():
        yield int(keys[0]), slice(None)
    elif len(keys):
        order = stable_order(keys)
        for places in np.split(order, run_starts(keys[order])[1:]):
            yield int(keys[places[0]]), places
