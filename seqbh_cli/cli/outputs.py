"""Where a command's results go, and in what format."""

import importlib.util
import io
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from seqbh_cli.cli.messages import Messages, with_options
from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.files import writers
from seqbh_cli.files.atomic import STANDARD_STREAM, replacing
from seqbh_cli.files.design_writer import design_document
from seqbh_cli.report.text import harmless
from seqbh_cli.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from seqbh_cli.report.html.document import Invocation
    from seqbh_cli.report.terminal import TerminalPage

_BY_EXTENSION = {
    **{".csv": "csv", ".json": "json", ".jsonl": "jsonl", ".ndjson": "jsonl"},
    **{".parquet": "parquet", ".pq": "parquet", ".txt": "table"},
}
_NOT_WRITTEN = {".xlsx", ".xls", ".ods", ".tsv", ".gz", ".zst", ".zip", ".feather", ".pdf", ".png"}
PLOT_FORMATS = ("png", "svg", "pdf")


class Outputs(ExitStack):
    """Files written within this context take their places together, at its end."""

    def open(self, target: str) -> BinaryIO:
        return self.enter_context(replacing(target))

    def plot(self, target: str, figure: "Figure") -> None:
        from seqbh_cli.report.plots.style import save

        save(figure, self.open(target), _plot_format(target))


class Transcript(Messages):
    """Messages that are also kept for a report, even if they are not shown."""

    def __init__(self, *, quiet: bool = False) -> None:
        super().__init__(quiet=quiet)
        self._notes: list[str] = []
        self._warnings: list[str] = []

    def note(self, message: str) -> None:
        self._notes.append(message)
        super().note(message)

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        super().warn(message)

    def invocation(self, sources: Mapping[str, str] | None = None) -> "Invocation":
        from seqbh_cli.report.html.document import Invocation

        context = click.get_current_context()
        command = shlex.join(["seqbh", context.info_name or "", *context.meta["typed"]])
        return Invocation(command, self._notes, self._warnings, sources or {}, with_options)


class Destination:
    """A file or standard output, for one table of results."""

    def __init__(
        self,
        setting: str,
        target: str | None,
        format: str | None = None,
        *,
        for_people: bool = True,
    ) -> None:
        self.target = STANDARD_STREAM if target is None else target
        self.on_terminal = self.target == STANDARD_STREAM and sys.stdout.isatty()
        extension = Path(self.target).suffix.lower()
        usual = _BY_EXTENSION.get(extension, "table" if self.on_terminal else "csv")
        self.format = format or (usual if for_people or usual != "table" else "csv")
        self._whole = format is not None or not self.on_terminal
        if format is None and extension in _NOT_WRITTEN:
            raise SettingError(
                f"`{setting}` cannot write a {extension} file. Use .csv, .json, .jsonl or .parquet."
            )
        if self.format == "parquet" and self.on_terminal:
            raise SettingError("Parquet is not for a terminal. Add `output=FILE`, or a pipe.")

    def write(
        self,
        file: BinaryIO,
        parts: Iterable[OutputTable],
        about: Callable[[], Mapping[str, Any]] = dict,
        table: Callable[["TerminalPage"], str] = str,
        *,
        header: bool = True,
    ) -> None:
        if self.format == "table":
            from seqbh_cli.report.terminal import TerminalPage

            file.write(
                table(TerminalPage(on_terminal=self.on_terminal, whole=self._whole)).encode()
            )
        elif self.on_terminal:
            draft = io.BytesIO()
            self._write_data(draft, parts, about, header)
            file.write(harmless(draft.getvalue().decode(), keep_lines=True).encode())
        else:
            self._write_data(file, parts, about, header)
        file.flush()  # a follower is waiting, and a failure should precede any other result

    def _write_data(
        self,
        file: BinaryIO,
        parts: Iterable[OutputTable],
        about: Callable[[], Mapping[str, Any]],
        header: bool,
    ) -> None:
        if self.format == "csv":
            writers.write_csv(parts, file, header=header)
        elif self.format == "jsonl":
            writers.write_jsonl(parts, file)
        elif self.format == "json":
            writers.write_json(parts, file, about())
        else:
            writers.write_parquet(parts, file)


def provenance(kind: str, design: Design, **more: Any) -> dict[str, Any]:
    """What a JSON result records beside its rows."""
    return {
        "format": f"seqbh-{kind}",
        "seqbh_version": __version__,
        **more,
        "design": design_document(design),
    }


def check_plot_and_report(options: Mapping[str, Any]) -> None:
    _check_plot(options["plot"])
    _check_report(options["report"])


def _check_report(target: str | None) -> None:
    if target and (extension := Path(target).suffix.lower()) in {*_BY_EXTENSION, *_NOT_WRITTEN}:
        raise SettingError(
            f"`report` writes HTML, not a {extension} file. Name it .html; a browser can print it "
            "to PDF."
        )


def _check_plot(target: str | None) -> None:
    if target is None:
        return
    if _plot_format(target) not in PLOT_FORMATS:
        raise SettingError(f"`plot` writes .png, .svg or .pdf, and {target!r} is none of them.")
    if importlib.util.find_spec("matplotlib") is None:
        raise SettingError(
            "`plot` needs matplotlib, the optional extra 'plot'. Install it with "
            "pip install '.[plot]' in seqbh's source folder, or with pip install matplotlib."
        )


def _plot_format(target: str) -> str:
    return Path(target).suffix.lower().removeprefix(".")
