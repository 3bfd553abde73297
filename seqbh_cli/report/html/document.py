"""The frame of every page: its head, its sections, and the record of how it was made."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from seqbh_cli.report.html.markup import Content, Html, facts, joined, paragraphs, shortened, tag
from seqbh_cli.version import __version__

LONGEST_MESSAGE = 4_000  # characters; only a freak of a name makes one longer
# Even if some text were taken for markup, the browser would neither run nor fetch anything.
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


@dataclass(frozen=True)
class Invocation:
    """The run that a page reports, as its user saw it."""

    command: str
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    sources: Mapping[str, str] = field(default_factory=dict)  # such as files and their hashes
    spelled: Callable[[str], str] = str  # turns a setting in backticks into what the user types

    def said(self, messages: Sequence[str], kind: str = "p") -> Html:
        texts = (shortened(self.spelled(each), LONGEST_MESSAGE) for each in dict.fromkeys(messages))
        broken = (Html("<br>".join(map(joined, text.split("\n")))) for text in texts)
        return paragraphs(broken, kind)


def section(title: str, *content: Content) -> Html:
    """Nothing, if there is no content."""
    body = joined(content)
    return tag("section", tag("h2", title), body) if body else body


def alert(title: str, content: Html, kind: str = "warning") -> Html:
    return tag(f"div.alert.{kind}", tag("h3", title), content) if content else content


def document(
    kind: str, title: str, lead: Content, sections: Sequence[Content], run: Invocation
) -> bytes:
    """It holds no clock time, so the same command gives the same bytes."""
    style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
    head = tag("head", _HEAD, tag("title", f"{kind}: {title}"), tag("style", Html(style)))
    heading = re.sub(r"(?<=\d) ", "\xa0", title)  # a count stays on one line with its word
    header = tag("header", tag("p.kind", kind), tag("h1", heading), tag("p.lead", lead))
    body = tag("body", header, tag("main", sections, _record(run)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n".encode()


def _record(run: Invocation) -> Html:
    sources = ((term, tag("code", value)) for term, value in run.sources.items() if value)
    return section(
        "How this page was made",
        facts(
            [
                ("Command", tag("code", run.command)),
                ("Program", f"seqbh {__version__}"),
                *sources,
                ("Its notes", run.said(run.notes)),
            ]
        ),
    )
