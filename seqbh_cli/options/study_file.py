"""Reads a study file: options in TOML, for the whole study and for each stream."""

import hashlib
import json
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

from seqbh_cli.core.errors import NAMED_SETTING, DataError, SettingError
from seqbh_cli.options.option import Option, path

MARKER = "# FILL IN: "  # begins a line that stands for a key which only the user knows
_MARKED = re.compile(r"\s*#\s*FILL IN\b:?\s*([^\s=]*)")
_DATA = path("", repeatable=True, name="data", commands=["analyze"])
_LARGEST = 1 << 26  # bytes
_MOST_FAULTS = 30
_NEVER_DECLINED = ("family", "arms", "max-n", "looks", "baseline")
Values = dict[str, Any]  # by the options' names


class StudyFile:
    """What the file says to one command. Faults are gathered, to be reported together.

    Among a stream's values, None says that the key at the top is not for it.
    """

    def __init__(self, name: str, table: Sequence[Option], command: str) -> None:
        self.name, self._command = name, command
        self.faults: dict[str, str | None] = {}  # each with its stream, if it has one
        self._declared: dict[str, list[Option]] = {}
        for option in (_DATA, *(each for each in table if each.name != "study")):
            self._declared.setdefault(key_of(option.name), []).append(option)
        content = _content(name)
        self.sha256 = hashlib.sha256(content).hexdigest()
        text = _decoded(content, name)
        self._find_marks(text)
        document = self._parsed(text)
        if not (document or self.faults):
            self.fault("It has no keys.")
        streams = document.pop("streams", {})
        self.stated = self._values(document)  # with the keys of the other commands
        self.top = {key: value for key, value in self.stated.items() if self._concerns(key)}
        self.data: tuple[str, ...] = self.top.pop("data", ())
        self.streams = self._streams(streams)

    def fault(self, problem: str, stream: str | None = None) -> None:
        place = "" if stream is None else f"{heading(stream)} "
        self.faults[place + NAMED_SETTING.sub(_as_key, problem)] = stream

    def refuse_faults(self) -> None:
        faults = list(self.faults)
        if len(faults) == 1:
            raise SettingError(f"{self.name}: {faults[0]}")
        if faults:
            lines = [f"{self.name} has {len(faults):,} faults:", *faults[:_MOST_FAULTS]]
            raise SettingError("\n  ".join(lines + ["..."] * (len(faults) > _MOST_FAULTS)))

    def _find_marks(self, text: str) -> None:
        stream = None
        for number, line in enumerate(text.split("\n"), 1):
            if marked := _MARKED.match(line):
                key = marked[1] or "A key"
                self.fault(
                    f"{key} is yours to fill in (line {number}), or delete the line.", stream
                )
            elif re.match(r"\s*\[\s*streams\s*\.", line):
                try:
                    stream = next(iter(tomllib.loads(line + "\n")["streams"]))
                except (ValueError, RecursionError):
                    stream = None

    def _parsed(self, text: str) -> Values:
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            at = re.search(r"at line (\d+)", str(error))
            line = repr(text.split("\n")[int(at[1]) - 1]) if at else "This"
            self.fault(
                f'{line:.80} is not TOML: {error}. Text needs quotes, as in family = "t", and '
                "a number its leading zero, as in 0.05. A path with backslashes needs single "
                "quotes."
            )
            self.refuse_faults()
            raise

    def _streams(self, tables: Any) -> dict[str, Values]:
        streams: dict[str, Values] = {}
        for written, keys in tables.items() if isinstance(tables, dict) else [("", None)]:
            if not isinstance(keys, dict):
                self.fault("streams: each is a table of its own, headed as in [streams.revenue].")
            elif not (name := written.strip()) or name in streams:
                self.fault("Each stream needs a name of its own.", written)
            else:
                streams[name] = self._values(keys, name)
        return streams

    def _values(self, keys: Mapping[str, Any], stream: str | None = None) -> Values:
        values: Values = {}
        for key, value in keys.items():
            if key not in self._declared:
                self.fault(self._unknown(key, value, stream), stream)
                continue
            options = self._declared[key]
            option = next((each for each in options if self._command in each.commands), options[-1])
            declines = (value is False or value == []) and key not in _NEVER_DECLINED
            if stream is not None and option.scope != "stream":
                self.fault(f"{key} is the same for all streams. Put it above the first.", stream)
            elif stream is not None and declines:
                values[option.name] = None
            else:
                try:
                    values[option.name] = option.read(self._as_typed(option, value))
                except ValueError as error:
                    self.fault(f"{key}: {str(error).removeprefix(f'`{option.name}`: ')}", stream)
        return values

    def _concerns(self, name: str) -> bool:
        """The results of one command must not replace another's, so those are analyze's."""
        commands = {each for option in self._declared[key_of(name)] for each in option.commands}
        is_output = self._declared[key_of(name)][0].group == "Output" and name != "quiet"
        return self._command in ({"analyze"} if is_output and "analyze" in commands else commands)

    def _unknown(self, key: str, value: Any, stream: str | None) -> str:
        if stream is not None and isinstance(value, dict):
            whole = heading(f"{stream}.{key}")
            return f"{key!r:.60} is no key. A name with a dot needs quotes, as in {whole}."
        return f"{key!r:.60} is no key.{_suggestion(key, [*self._declared, 'streams'])}"

    def _as_typed(self, option: Option, value: Any) -> Any:
        """As the command line would give it, so that the two cannot differ."""
        form = option.metavar or ""
        if option.kind == "flag":
            if not isinstance(value, bool):
                raise ValueError(f"{value!r:.60} is neither true nor false, which take no quotes.")
            return value
        if option.name.endswith("cov") and isinstance(value, list):
            return [[float(_text(each)) for each in _listed(row)] for row in value]
        if isinstance(value, dict) and "=" in form:
            value = [f"{label}={_text(each)}" for label, each in value.items()]
        if option.repeatable:
            return [self._one(option, each) for each in _listed(value)]
        if isinstance(value, list) and (option.kind == "value" or "," in form or ":" in form):
            value = (":" if ":" in form else ",").join(map(_text, value))
        return self._one(option, value)

    def _one(self, option: Option, value: Any) -> str:
        text = _text(value)
        if option.kind in ("path", "table"):
            if not isinstance(value, str) or not text or "\0" in text:
                raise ValueError(f"{value!r:.60} is not the name of a file.")
            return text if text == "-" else str(Path(self.name).parent / text)
        if isinstance(value, bool) and option.metavar != "LABEL":
            raise ValueError(f"this is no flag, so it cannot be {text}.")
        if option.parse in (int, float):
            try:
                option.parse(text)
            except ValueError:
                whole = "whole " * (option.parse is int)
                raise ValueError(f"{text!r:.60} is not a {whole}number.") from None
        return text


def key_of(name: str) -> str:
    return name.replace("_", "-")


def heading(stream: str) -> str:
    is_bare = re.fullmatch(r"[\w-]+", stream, re.ASCII)
    return f"[streams.{stream:.80}]" if is_bare else f'[streams."{stream:.80}"]'


def _as_key(setting: re.Match[str]) -> str:
    """`max_n=9` becomes max-n = 9."""
    key, value = key_of(setting[1]), setting[2]
    if value is None:
        return key
    return f"{key} = {value}" if re.fullmatch(r"[\d.]+", value) else f'{key} = "{value}"'


def _suggestion(key: str, known: Collection[str]) -> str:
    from difflib import get_close_matches

    by_case = {each.lower(): each for each in known}
    plain = key_of(key).lower().strip("- ")
    near = [each for each in (plain, f"{plain}s", f"{plain}-col") if each in by_case]
    near += get_close_matches(plain[:60], by_case, 1)
    return f" Did you mean {by_case[near[0]]}?" if near else " Keys are the names of long options."


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise ValueError(f"one value is needed here, not {value!r:.60}.")
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _content(name: str) -> bytes:
    try:
        with Path(name).open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise DataError(f"The study file {name} cannot be read: {error.strerror}.") from None
    if len(content) > _LARGEST:
        raise DataError(f"{name} is too large to be a study file.")
    return content


def _decoded(content: bytes, name: str) -> str:
    try:
        return re.sub("\r\n?", "\n", content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(f"{name}, line {line}: this is not UTF-8. Save it as that.") from None
