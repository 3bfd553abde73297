"""Gives text columns a meaning cell by cell, at the cost of one call for each distinct text."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from seqbh_cli.core.arrays import Ints
from seqbh_cli.files.sources.table import Cells, as_text, compute

_UNKNOWN = -1


class Unreadable(Exception):
    """A text that has no meaning; the argument says why, and the caller adds where."""


class Vocabulary:
    """Maps texts to integers, asking `meaning` once for each, in order of first appearance.

    `shortcut` may answer for many new texts at once, or decline with None.
    """

    def __init__(
        self,
        meaning: Callable[[str], int],
        shortcut: Callable[[list[str]], list[int] | None] = lambda texts: None,
    ) -> None:
        self._meaning = meaning
        self._shortcut = shortcut
        self._position: dict[str, int] = {}
        self._texts = pa.array([], pa.string())
        self._meanings: NDArray[np.int64] = np.empty(0, np.int64)
        self._cycle = self._texts  # the texts, several times over
        self._dictionary = self._texts  # the latest that was looked up, and the result
        self._found: Ints = np.empty(0, np.intp)

    def __len__(self) -> int:
        return len(self._position)

    def translate(self, cells: Cells) -> NDArray[np.int64]:
        array = cells.array
        coded = pa.types.is_dictionary(array.type) and array.type.value_type == pa.string()
        if not coded or array.null_count:
            array = cells.text()
            if (positions := self._in_cycle(array)) is not None:
                return self._meanings[positions]
            array = array.dictionary_encode()
        codes: Ints = array.indices.to_numpy()
        dictionary = as_text(array.dictionary)
        if not dictionary.equals(self._dictionary):
            self._dictionary, self._found = dictionary, self._look_up(dictionary)
        if (self._found == _UNKNOWN).any():
            self._learn(cells, codes)
        return self._meanings.take(self._found).take(codes)

    def _look_up(self, texts: pa.Array) -> Ints:
        if not self._position:
            return np.full(len(texts), _UNKNOWN)
        if (positions := self._in_cycle(texts)) is not None:
            return positions
        return np.array(compute().index_in(texts, self._texts).fill_null(_UNKNOWN))

    def _in_cycle(self, texts: pa.Array) -> Ints | None:
        """Positions, if the texts go round the known ones in order.

        Streams in a file ordered by time mostly do, and comparing is far quicker than hashing.
        """
        known, count = len(self._texts), len(texts)
        start = self._position.get(texts[0].as_py(), known) if count else known
        if start >= known or texts[-1] != self._texts[(start + count - 1) % known]:
            return None
        rounds = (start + count) // known + 1
        if len(self._cycle) < start + count:
            self._cycle = _repeated(self._texts, rounds + 1)
        if not self._cycle.slice(start, count).equals(texts):
            return None
        return np.tile(np.arange(known), rounds)[start : start + count]

    def _learn(self, cells: Cells, codes: Ints) -> None:
        """Add the unknown entries of the dictionary that these cells use."""
        first_use = np.full(len(self._found), len(codes))
        np.minimum.at(first_use, codes, np.arange(len(codes)))
        new = np.flatnonzero((self._found == _UNKNOWN) & (first_use < len(codes)))
        if not len(new):
            return
        new = new[np.argsort(first_use[new])]
        whole = len(new) == len(self._found) and bool((np.diff(new) == 1).all())
        texts = self._dictionary if whole else self._dictionary.take(new)
        words = texts.to_numpy(zero_copy_only=False).tolist()
        meanings = self._shortcut(words) or []
        try:
            for word in words[len(meanings) :]:
                meanings.append(self._meaning(word))
        except Unreadable as error:
            raise cells.fault(int(first_use[new[len(meanings)]]), str(error)) from None
        positions = range(len(self._texts), len(self._texts) + len(words))
        self._position.update(zip(words, positions, strict=True))
        self._found[new] = positions
        self._meanings = np.concatenate([self._meanings, np.array(meanings, np.int64)])
        self._cycle = self._texts = pa.concat_arrays([self._texts, texts])


def _repeated(texts: pa.Array, times: int) -> pa.Array:
    total = len(texts) * times
    while len(texts) < total:
        texts = pa.concat_arrays([texts, texts.slice(0, total - len(texts))])
    return texts
