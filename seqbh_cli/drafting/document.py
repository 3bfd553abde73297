"""The draft as a list of keys with their comments, and its text as TOML."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from seqbh_cli.options.study_file import MARKER

Value = str | bool | int | list[str]

_WIDTH = 100
_COMMENTS_AT = 32
_MOST_NAMED = 8


class Key(NamedTuple):
    name: str
    value: Value | None  # of an open key, only an example
    comment: str = ""
    # An open key is one that only the user knows. An offered one is a comment that stops nothing.
    state: Literal["set", "open", "offered"] = "set"


def asked(name: str, comment: str, example: Value | None = None) -> Key:
    return Key(name, example, comment, "open")


def offered(name: str, value: Value, comment: str) -> Key:
    return Key(name, value, comment, "offered")


@dataclass
class Draft:
    heading: list[str]
    sections: list[list[Key]]
    streams: dict[str, list[Key]] = field(default_factory=dict)
    left_out: dict[str, list[str]] = field(default_factory=dict)  # the columns, by the reason

    @property
    def open_keys(self) -> list[str]:
        every = (key for keys in (*self.sections, *self.streams.values()) for key in keys)
        return list(dict.fromkeys(key.name for key in every if key.state == "open"))

    def toml(self) -> str:
        parts = [[line for text in self.heading for line in _comment(text)]]
        parts += [list(_lines(keys)) for keys in self.sections if keys]
        said: set[str] = set()  # each stream's choice is explained only where it first comes
        for name, own in self.streams.items():
            keys = [
                k._replace(comment="") if k.state == "set" and k.comment in said else k for k in own
            ]
            said.update(key.comment for key in own)
            bare = re.fullmatch(r"[A-Za-z0-9_-]+", name)
            parts.append([f"[streams.{name if bare else quoted(name)}]", *_lines(keys)])
        reasons = (
            f"Left out, {why}: {', '.join(map(quoted, names))}."
            for why, names in self.left_out.items()
        )
        parts.append([line for reason in reasons for line in _comment(reason)])
        return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def quoted(text: str) -> str:
    """A TOML string, which is safe in a comment and on a terminal too."""

    def escaped(letter: str) -> str:
        if letter in '"\\':
            return "\\" + letter
        if letter.isprintable():
            return letter
        return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"

    return f'"{"".join(map(escaped, text))}"'


def choices(names: Sequence[str], last: str = "or") -> str:
    shown = [quoted(name) for name in names[:_MOST_NAMED]]
    shown += [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _spelt(value: Value | None) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(quoted, value))}]"
    if isinstance(value, str):
        return quoted(value)
    return "..." if value is None else str(value).lower()


def _lines(keys: Iterable[Key]) -> Iterator[str]:
    for key in keys:
        start = {"set": "", "open": MARKER, "offered": "# "}[key.state]
        line = f"{start}{key.name} = {_spelt(key.value)}"
        beside = f"{line:{_COMMENTS_AT - 2}}  # {key.comment}"
        if key.comment and len(beside) <= _WIDTH:
            yield beside
        else:
            yield from (*_comment(key.comment), line)


def _comment(text: str) -> list[str]:
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent="# ",
        subsequent_indent="# ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    # A column's name must not pass for the marker.
    return [re.sub(r"(?i)^#(?= fill in)", "# ...", line) for line in lines]
