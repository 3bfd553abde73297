"""From bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import Notices
from seqbh_cli.core.limits import MAX_LINE_BYTES
from seqbh_cli.files.sources.messages import fault
from seqbh_cli.wording import and_more

Pieces = Iterator[tuple[bytes, float]]  # each with the share of the file read so far

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_MOST_NAMED = 10


@dataclass(frozen=True)
class Block:
    """Lines that each end in a line feed."""

    data: bytes
    first: int  # the number of its first line
    count: int
    progress: float

    def __add__(self, later: "Block") -> "Block":
        return Block(self.data + later.data, self.first, self.count + later.count, later.progress)

    def after(self, lines: int) -> "Block":
        rest = self.data.split(b"\n", lines)[-1]
        return Block(rest, self.first + lines, self.count - lines, self.progress)


def blocks(name: str, pieces: Pieces, encoding: str | None, notices: Notices) -> Iterator[Block]:
    decoder = _Decoder(name, encoding, notices)
    line, unfinished, after_return = 1, b"", False
    for piece, progress in pieces:
        data = decoder.to_utf8(piece, line)
        if not data:
            continue
        if after_return:  # the two bytes of a Windows line end may arrive apart
            data = data.removeprefix(b"\n")
        after_return = data.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (zero := data.find(b"\0")) >= 0:
            problem = "this is not text. Give CSV or Parquet, or name the `encoding`."
            raise fault(name, line + data.count(b"\n", 0, zero), None, problem)
        end = data.rfind(b"\n") + 1
        if len(unfinished) + (data.find(b"\n") if end else len(data)) > MAX_LINE_BYTES:
            problem = f"the line is longer than {MAX_LINE_BYTES >> 20} MiB, which is the limit."
            raise fault(name, line, None, problem)
        if not end:
            unfinished += data
            continue
        whole = b"".join((unfinished, memoryview(data)[:end]))
        count = int(np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n")))
        yield Block(whole, line, count, progress)
        line, unfinished = line + count, data[end:]
    unfinished += decoder.to_utf8(b"", line, final=True)
    if unfinished := unfinished.rstrip(b"\x1a\r\n"):  # DOS ends a file with Ctrl-Z
        yield Block(unfinished + b"\n", line, 1, 1.0)


class _Decoder:
    """Follows a byte-order mark, else the user, else tries UTF-8 and then Windows-1252."""

    def __init__(self, name: str, encoding: str | None, notices: Notices) -> None:
        self._name = name
        self._notices = notices
        self._encoding = encoding
        self._start = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._only_ascii = True  # so far; until then the two guesses read alike

    def to_utf8(self, data: bytes, line: int, final: bool = False) -> bytes:
        if self._decoder is None:
            data = self._start = self._start + data
            if len(data) < 4 and not final:
                return b""
            self._encoding = _marked_encoding(data) or self._encoding or _unmarked_utf16(data)
            self._decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
            data = data.removeprefix(codecs.BOM_UTF8)
        held = self._decoder.getstate()[0]
        if self._encoding in (None, "utf-8") and not held and data.isascii():
            return data
        try:
            text = self._decoder.decode(data, final)
            self._only_ascii &= text.isascii()
            return text.replace("\ufeff", "").encode()  # files joined by cat keep their marks
        except UnicodeError as error:
            before = (held + data)[: getattr(error, "start", 0)]
            # Real UTF-8 beside the bad byte means a mixture, which no code page reads rightly.
            mixed = not (self._only_ascii and (held + data).decode(errors="ignore").isascii())
            if self._encoding is None and not mixed:
                self._encoding = "windows-1252"
                self._decoder = codecs.getincrementaldecoder(self._encoding)()
                data = self.to_utf8(held + data, line, final)
                if b"\0" not in data:
                    self._notices.warn(
                        f"{self._name} is not UTF-8, and was read as Windows-1252. "
                        "If names look wrong, give `encoding`."
                    )
                return data
            problem = f"this is not {self._encoding or 'utf-8'} text. Give the right `encoding`."
            raise fault(self._name, line + before.count(b"\n"), None, problem) from None


def _marked_encoding(start: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    """Headers begin with ASCII, which in UTF-16 makes every other byte zero."""
    zeros = tuple(byte == 0 for byte in start[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else None


class CommentedRows:
    """Counts the rows that begin with '#' and yet have every cell: comments, or names like '#4'."""

    def __init__(self) -> None:
        self._first: list[int] = []
        self._marked = self._all = 0

    def see(self, block: Block, rows: Ints) -> None:
        """`rows` are the lines of the block that were read as data."""
        self._all += len(rows)
        if b"#" not in block.data:
            return
        text = np.frombuffer(b"\n" + block.data, np.uint8)
        starts = np.flatnonzero(text == ord("\n"))[rows - block.first] + 1
        slash = text.take(starts + 2, mode="clip") == ord("/")  # a spreadsheet's #N/A
        marked = rows[(text[starts] == ord("#")) & ~slash]
        self._marked += len(marked)
        self._first += marked[: _MOST_NAMED - len(self._first)].tolist()

    def warning(self, file: str) -> str | None:
        """None also if every row begins so, for then the mark is part of a name."""
        if self._marked in (0, self._all):
            return None
        rows = ", ".join(map(str, self._first)) + and_more(self._marked, _MOST_NAMED)
        return (
            f"{file}: rows that begin with '#' were read as data, since they have every cell: "
            f"row{'s' * (self._marked > 1)} {rows}. If they are meant to be left out, delete them."
        )
