"""Write the man pages from the commands' help and the manual's tables: python man/generate.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import click

from seqbh_cli.cli.command import Command
from seqbh_cli.cli.main import program
from seqbh_cli.cli.status import MEANINGS
from seqbh_cli.version import __version__

MANUAL = Path(__file__).parent
FULL_MANUAL = "The method, file formats and a worked study are in the folder man of the source."
# The sections of the Markdown pages that each man page repeats.
BORROWED = {
    "seqbh": [
        ("choosing.md", "Family"),
        ("choosing.md", "Boundary"),
        ("results.md", "Which design is used"),
        ("results.md", "Shell completion"),
    ],
    "init": [
        ("drafting.md", "What only you know"),
        ("drafting.md", "What it finds"),
        ("drafting.md", "The tests that it drafts"),
    ],
    "design": [("choosing.md", "Sample size")],
    "analyze": [
        ("input-files.md", "Long data"),
        ("input-files.md", "Wide data"),
        ("input-files.md", "Arms"),
        ("input-files.md", "Summary rows"),
        ("input-files.md", "Running totals"),
        ("input-files.md", "Arms side by side"),
        ("input-files.md", "Listings of events"),
        ("input-files.md", "Censored times"),
        ("input-files.md", "Repeated subjects"),
        ("input-files.md", "Choosing rows"),
        ("input-files.md", "Looking at set times"),
        ("results.md", "How the data are replayed"),
        ("results.md", "Columns of analyze"),
        ("results.md", "The trace"),
        ("results.md", "Formats"),
        ("checks.md", "The checks"),
        ("results.md", "A job that runs every night"),
        ("results.md", "Live pipes"),
    ],
    "simulate": [("results.md", "Columns of simulate")],
}


def escaped(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"[^\x00-\x7f]", lambda found: rf"\[u{ord(found[0]):04X}]", text)
    return r"\&" + text if text.startswith(".") else text


def prose(text: str) -> str:
    text = re.sub(r"\[([^\]]+)\]\([^)]+\)", r"\1", " ".join(text.split()))
    return re.sub(r"(`|\*\*)(.+?)\1", r"\\fB\2\\fR", escaped(text))


def item(term: str, meaning: str) -> list[str]:
    return [".TP", rf"\fB{escaped(term.replace('`', ''))}\fR", prose(meaning)]


def verbatim(lines: list[str]) -> list[str]:
    return [".PP", ".nf", *map(escaped, lines), ".fi"]


def blocks(markdown: str) -> Iterator[str]:
    """Subheadings, paragraphs, lists, tables and code, as roff."""
    for block in re.findall(r"```.*?```|(?:[^\n]+\n?)+", markdown, re.DOTALL):
        lines = block.strip().split("\n")
        if block.startswith("```"):
            yield from verbatim(lines[1:-1])
        elif block.startswith("### "):
            yield f".SS {prose(block.removeprefix('### '))}"
        elif block.startswith("|"):
            titles, _, *rows = (line.strip("| ").split(" | ") for line in lines)
            for term, *cells in rows:
                labelled = map("{}: {}.".format, titles[1:], cells)
                yield from item(term, " ".join(labelled if len(cells) > 1 else cells))
        elif re.match(r"- |\d\. ", block):
            for point in re.split(r"^(?:-|\d\.) ", block, flags=re.MULTILINE)[1:]:
                yield from (r".IP \(bu 2", prose(point))
        else:
            yield from (".PP", prose(block))


def page(command: click.Command) -> str:
    parent = click.Context(program, info_name="seqbh", **program.context_settings)
    context = (
        parent
        if command is program
        else command.make_context(command.name, [], parent, resilient_parsing=True)
    )
    name = context.command_path.replace(" ", "-")
    lines = [f'.TH {name.upper()} 1 "" "seqbh {__version__}" "seqbh manual"', ".nh", ".ad l"]
    lines += [".SH NAME", rf"{escaped(name)} \- {prose(command.get_short_help_str(100))}"]
    usage = escaped(" ".join(command.collect_usage_pieces(context)))
    lines += [".SH SYNOPSIS", rf"\fB{context.command_path}\fR {usage}"]
    lines += [".SH DESCRIPTION", *blocks(inspect.cleandoc(command.help or ""))]
    lines.append(".SH OPTIONS")
    for title, records in Command.grouped_help(command, context):
        lines += [f".SS {title}"] * (command is not program)
        lines += [line for record in records for line in item(*record)]
    if command is program:
        lines.append(".SH COMMANDS")
        for each in program.commands.values():
            lines += item(each.name, each.get_short_help_str(100))
    for file, heading in BORROWED[command.name]:
        section = (MANUAL / file).read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
        lines += [f".SH {heading.upper()}", *blocks(section)]
    lines += [".SH EXAMPLES", ".PP", "The folder sample_data is in the source distribution."]
    lines += [*verbatim(command.epilog.strip("\n").split("\n")), ".SH EXIT STATUS"]
    lines += [line for code, meaning in MEANINGS.items() for line in item(f"{code:d}", meaning)]
    others = ["seqbh", *(f"seqbh-{each}" for each in program.commands)]
    related = (rf"\fB{escaped(other)}\fR(1)" for other in others if other != name)
    return "\n".join([*lines, ".SH SEE ALSO", ", ".join(related), ".PP", FULL_MANUAL, ""])


def pages() -> dict[str, str]:
    return {"seqbh.1": page(program)} | {
        f"seqbh-{name}.1": page(command) for name, command in program.commands.items()
    }


if __name__ == "__main__":
    for file, text in pages().items():
        (MANUAL / "man1" / file).write_text(text)
