"""Output files that appear whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seqbh_cli.core.errors import DataError, SettingError

STANDARD_STREAM = "-"
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))


@contextmanager
def replacing(target: str) -> Iterator[BinaryIO]:
    """Write beside `target`, and move into its place only if nothing went wrong."""
    if target == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with _naming(target):
        if _is_special(Path(target)):
            with Path(target).open("ab") as device:
                yield device
            return
        path = _resolved(target)
        draft = path.with_name(f".seqbh-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                if path.exists():
                    draft.chmod(stat.S_IMODE(path.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def check_targets(targets: Mapping[str, str | None], inputs: Iterable[str | Path | None]) -> None:
    """Before any work: each setting's file can be written, and is no input and no other output."""
    sources = [_identity(source) for source in inputs if source is not None]
    claimed: dict[object, str] = {}
    for setting, target in targets.items():
        if target is None:
            continue
        path = Path(target)
        place = path if target == STANDARD_STREAM else _resolved(target)
        if target != STANDARD_STREAM:
            if path.is_dir() or not place.parent.is_dir():
                problem = "it is a folder" if path.is_dir() else "its folder does not exist"
                raise DataError(f"Cannot write {target!r}: {problem}.")
            if _is_special(path):
                continue
            if _identity(target) in sources:
                raise SettingError(f"`{setting}` would overwrite the input {target!r}; rename it.")
            if path.suffix == ".parquet" and any(
                _identity(each) in sources for each in place.parents
            ):
                raise SettingError(
                    f"`{setting}` would add {target!r} to the parts of its own input."
                )
        other = claimed.setdefault(place, setting)
        if other != setting:
            name = "standard output" if target == STANDARD_STREAM else repr(target)
            raise SettingError(f"`{other}` and `{setting}` would both write to {name}.")


def is_same_file(first: str, second: str) -> bool:
    """Whether or not it exists yet."""
    if STANDARD_STREAM in (first, second):
        return False
    return _resolved(first) == _resolved(second) or _identity(first) == _identity(second)


def _resolved(target: str) -> Path:
    """Where links lead. A loop of them, or a name too long, is refused."""
    with _naming(target):
        path = Path(os.path.realpath(target))
        for each in (Path(target), path):
            with suppress(FileNotFoundError, NotADirectoryError):
                each.stat()
    return path


def _identity(name: str | Path) -> object:
    """The same for all names of one file, including standard input redirected from it."""
    try:
        status = os.fstat(0) if name == STANDARD_STREAM else Path(name).stat()
    except OSError:
        return object()
    return status.st_dev, status.st_ino


def _is_special(path: Path) -> bool:
    """A device or a pipe, which must be written to and not replaced."""
    return path.exists() and (not path.is_file() or path.absolute().parent in _DEVICE_FOLDERS)


@contextmanager
def _naming(target: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"Cannot write {target!r}: {error.strerror or error}.") from None
