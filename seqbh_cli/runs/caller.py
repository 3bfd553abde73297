"""Whoever asks for a run: the command line, or a Python program."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from seqbh_cli.core.errors import Progress

if TYPE_CHECKING:
    from seqbh_cli.report.html.document import Invocation

Tasks = Callable[[str], Progress]  # makes a progress callback for each task


class Caller:
    """`Notices` that are kept for a report. A subclass shows them too, in its user's terms."""

    at_shell = False  # where ./design.json is picked up, and a command can be suggested

    def __init__(self, command: str = "") -> None:
        self.command, self.title = command, ""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.study: dict[str, str] = {}  # the study file and its SHA-256, if there is one

    def spelled(self, message: str) -> str:
        """With each setting in backticks as the user would type it."""
        return message

    def note(self, message: str) -> None:
        self.notes.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def explain(self, text: str, *, stdout_is_taken: bool) -> None:
        print(text)

    @contextmanager
    def progress(self) -> Iterator[Tasks]:
        yield lambda task: lambda done: None

    def clear_bar(self) -> None:
        """Results are about to be written, perhaps where progress is shown."""

    def invocation(self, sources: Mapping[str, str] | None = None) -> "Invocation":
        from seqbh_cli.report.html.document import Invocation

        study = zip(("Study file", "SHA-256 of the study file"), self.study.values(), strict=False)
        sources = {**(sources or {}), **dict(study)}
        return Invocation(
            self.command, self.notes, self.warnings, sources, self.spelled, self.title
        )
