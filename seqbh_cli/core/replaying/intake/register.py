"""Small numbers for large keys, such as those of subjects or strata."""

import numpy as np

from seqbh_cli.core.arrays import Ints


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
