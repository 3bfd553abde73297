"""Where a command's results go, and in what format."""

import importlib.util
import io
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.output_table import OutputTable
from seqbh_cli.files import writers
from seqbh_cli.files.atomic import STANDARD_STREAM, replacing
from seqbh_cli.files.design_writer import design_document
from seqbh_cli.version import __version__
from seqbh_cli.wording import harmless

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from seqbh_cli.report.terminal import TerminalPage

_BY_EXTENSION = {
    **{".csv": "csv", ".json": "json", ".jsonl": "jsonl", ".ndjson": "jsonl"},
    **{".parquet": "parquet", ".pq": "parquet", ".txt": "table"},
}
_NOT_WRITTEN = {".xlsx", ".xls", ".ods", ".tsv", ".gz", ".zst", ".zip", ".feather", ".pdf", ".png"}


@dataclass(frozen=True)
class Wanted:
    """What a run is to give out. It writes only what is named here."""

    output: str | None = None
    format: str | None = None
    trace: str | None = None
    emit_data: str | None = None
    plot: str | None = None
    report: str | None = None
    per_stream: bool = False
    follow: bool = False
    explain: tuple[str, ...] = ()
    previous: str | None = None
    fail_on: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if (plot := self.plot) is not None and _extension(plot) not in (".png", ".svg", ".pdf"):
            raise SettingError(f"`plot` writes .png, .svg or .pdf, and {plot!r} is none of them.")
        if plot is not None and importlib.util.find_spec("matplotlib") is None:
            raise SettingError(
                "`plot` needs matplotlib, the optional extra 'plot'. Install it with "
                "pip install '.[plot]' in seqbh's source folder, or with pip install matplotlib."
            )
        if (extension := _extension(self.report)) in {*_BY_EXTENSION, *_NOT_WRITTEN}:
            raise SettingError(
                f"`report` writes HTML, not a {extension} file. Name it .html; a browser can print "
                "it to PDF."
            )

    @property
    def targets(self) -> dict[str, str | None]:
        names = "output", "trace", "emit_data", "plot", "report"
        return {name: getattr(self, name) for name in names}

    def destination(self, setting: str) -> "Destination | None":
        if (target := self.targets[setting]) is None:
            return None
        return Destination(setting, target, self.format if setting == "output" else None)


class Outputs(ExitStack):
    """Files written within this context take their places together, at its end."""

    def open(self, target: str) -> BinaryIO:
        return self.enter_context(replacing(target))

    def plot(self, target: str, figure: "Figure") -> None:
        from seqbh_cli.report.plots.style import save

        save(figure, self.open(target), _extension(target)[1:])


class Destination:
    """A file or standard output, for one table of results."""

    def __init__(self, setting: str, target: str, format: str | None) -> None:
        self.target, for_people = target, setting == "output"
        self.on_terminal = self.target == STANDARD_STREAM and sys.stdout.isatty()
        extension = _extension(target)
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
        draft = io.BytesIO()  # for a terminal, which the data's own text must not drive
        sink = draft if self.on_terminal else file
        if self.format == "table":
            from seqbh_cli.report.terminal import TerminalPage

            page = TerminalPage(on_terminal=self.on_terminal, whole=self._whole)
            file.write(table(page).encode())
        elif self.format == "csv":
            writers.write_csv(parts, sink, header=header)
        elif self.format == "jsonl":
            writers.write_jsonl(parts, sink)
        elif self.format == "json":
            writers.write_json(parts, sink, about())
        else:
            writers.write_parquet(parts, sink)
        file.write(harmless(draft.getvalue().decode(), keep_lines=True).encode())
        file.flush()  # a follower is waiting, and a failure should precede any other result


def provenance(kind: str, design: Design, **more: Any) -> dict[str, Any]:
    """What a JSON result records beside its rows."""
    return {
        "format": f"seqbh-{kind}",
        "seqbh_version": __version__,
        **more,
        "design": design_document(design),
    }


def _extension(target: str | None) -> str:
    return Path(target or "").suffix.lower()
