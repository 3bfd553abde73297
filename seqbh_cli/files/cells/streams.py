"""The names of a study's streams."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import Notices
from seqbh_cli.core.limits import MAX_NAME_LENGTH, MAX_STREAMS
from seqbh_cli.files.cells.vocabulary import Unreadable, Vocabulary
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.table import Cells, compute

NAMELESS = -1

_JOINT = "\0"  # between the parts of a compound key, until it is named
_PADDING = " \u00a0"
_MOST_WARNINGS = 5
# Spaces, a '#' that may comment a row out, a closing mark, and a terminal's colour codes.
_INCIDENTAL = re.compile(r"[ #]|[.,;:]$|\x1b\[[\d;]*m", re.MULTILINE)


class Streams:
    """Numbers streams in order of first appearance. Spaces around a name are no part of it."""

    def __init__(self, notices: Notices) -> None:
        self.names: list[str] = []
        self._notices = notices
        self._keys: list[str] = []  # as first written
        self._index: dict[str, int] = {}
        self._by_likeness: dict[str, str] = {}
        self._warnings = 0
        self._vocabulary = Vocabulary(self.index, self._index_plain)

    def read(self, key: Sequence[Cells]) -> Ints:
        """Each row's stream, or NAMELESS if any part of its key is empty."""
        cells = key[0]
        if len(key) > 1:
            joined = compute().binary_join_element_wise(*(part.text() for part in key), _JOINT)
            cells = replace(cells, array=joined)
        return self._vocabulary.translate(cells)

    def index(self, *written: str) -> int:
        parts = _parts(key := _JOINT.join(written))
        if not all(map(str.strip, parts)):
            return NAMELESS
        name = "/".join(parts)
        if (index := self._index.get(name)) is not None:
            first = self._keys[index]
            if _parts(first) != parts:
                raise Unreadable(
                    f"two different keys both make the name {quoted(name)}. "
                    "Replace the '/' in one of them."
                )
            if first != key:
                self._warn(first, key, "the spaces around them, and were read as one stream")
            return index
        if len(name) > MAX_NAME_LENGTH:
            raise Unreadable(f"a name is longer than {MAX_NAME_LENGTH:,} characters, the limit.")
        if len(self.names) >= MAX_STREAMS:
            raise Unreadable(f"there are more than {MAX_STREAMS:,} streams, which is the limit.")
        alike = self._by_likeness.setdefault(likeness_of(name), name)
        if alike != name:
            how = "a '#'" if alike.count("#") != name.count("#") else "case, spaces or marks"
            self._warn(alike, name, f"{how}, and are separate streams")
        index = self._index[name] = len(self.names)
        self.names.append(name)
        self._keys.append(key)
        return index

    def _index_plain(self, keys: list[str]) -> list[int] | None:
        """What `index` would give, all at once, if the keys are new and call for no remark."""
        start, stop = len(self.names), len(self.names) + len(keys)
        text = "".join(keys)
        if not (text.isascii() and text.isprintable() and all(keys)) or stop > MAX_STREAMS:
            return None
        if max(map(len, keys)) > MAX_NAME_LENGTH or list(map(str.strip, keys)) != keys:
            return None
        likenesses = _INCIDENTAL.sub("", "\n".join(keys).lower()).split("\n")
        by_likeness = dict(zip(likenesses, keys, strict=True))
        if len(by_likeness) < len(keys) or not by_likeness.keys().isdisjoint(
            self._by_likeness.keys()
        ):
            return None
        self._by_likeness |= by_likeness
        self._index.update(zip(keys, range(start, stop), strict=True))
        self.names += keys
        self._keys += keys
        return list(range(start, stop))

    def _warn(self, first: str, second: str, difference: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            one, other = (quoted(key.replace(_JOINT, "/")) for key in (first, second))
            self._notices.warn(f"The names {one} and {other} differ only in {difference}.")
        else:
            self._notices.warn("More names differ only in case or spaces.")


def _parts(key: str) -> list[str]:
    return [part.strip(_PADDING) for part in key.split(_JOINT)]


def likeness_of(name: str) -> str:
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).replace("\u200b", "")
    return _INCIDENTAL.sub("", " ".join(name.casefold().split()))
