"""Draft a study file from the data."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from seqbh_cli.core.errors import SettingError
from seqbh_cli.drafting.contents import read_sample
from seqbh_cli.drafting.document import Key, offered
from seqbh_cli.drafting.plan import draft_of
from seqbh_cli.drafting.shape import Shape
from seqbh_cli.files.atomic import STANDARD_STREAM, check_targets, replacing
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.columns.placement import header_words
from seqbh_cli.files.sources.inputs import Sources
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import Context, Spelling
from seqbh_cli.options import Given
from seqbh_cli.options.data import SPELLING
from seqbh_cli.options.study_file import MARKER
from seqbh_cli.runs.caller import Caller
from seqbh_cli.wording import listed


def run_init(data: Sequence[str], given: Given, caller: Caller) -> None:
    target, context = given["output"], Context(given.into(Spelling), caller)
    check_targets({"output": target}, data)
    _refuse_to_overwrite(target)
    opening = [_data(data, target)]
    for name, value in given.among(SPELLING).items():
        value = list(value) if isinstance(value, tuple) else value
        opening += [Key(name.replace("_", "-"), value)] * bool(value)
    with Sources(context, header_words(Layout())) as sources:
        tables = sources.tables(data)
        shape = Shape(read_sample(tables, context))
        draft = draft_of(shape, tables, opening, context)
    _refuse_to_overwrite(target)  # again, since reading may have taken long
    with replacing(target) as file:
        file.write(draft.toml().encode())
    if target != STANDARD_STREAM:
        marked = f"settle its lines marked {MARKER.strip('#: ')} ({', '.join(draft.open_keys)})"
        steps = listed(["Read it", *[marked] * bool(draft.open_keys)])
        command = shlex.join(["seqbh", "analyze", "--study", target])
        caller.note(f"Wrote {quoted(target)}. {steps}. Then run:\n  {command}")


def _refuse_to_overwrite(target: str) -> None:
    if target != STANDARD_STREAM and Path(target).is_file():
        raise SettingError(
            f"{quoted(target)} exists, and a plan is never overwritten. Name another file with "
            "`output`."
        )


def _data(paths: Sequence[str], target: str) -> Key:
    """A study file's paths are relative to it. A pipe has none, nor has a name that is no text."""
    lasting = [p for p in paths if p != STANDARD_STREAM and not p.startswith(("/dev/", "/proc/"))]
    if lasting != list(paths) or not all(path.isprintable() for path in paths):
        return offered("data", ["data.csv"], "or name the data in the command")
    folder = Path(target).parent.resolve()
    placed = (Path(path).parent.resolve() / Path(path).name for path in paths)
    return Key(
        "data",
        [
            path if Path(path).is_absolute() else Path(os.path.relpath(full, folder)).as_posix()
            for path, full in zip(paths, placed, strict=True)
        ],
    )
