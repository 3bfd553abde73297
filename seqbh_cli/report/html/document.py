"""The frame of every page: its head, its sections, and the record of how it was made."""

import re
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from seqbh_cli.report.html.markup import Content, Html, facts, joined, paragraphs, shortened, tag
from seqbh_cli.version import __version__

LONGEST_MESSAGE = 4_000  # characters; only a freak of a name makes one longer
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
)


@dataclass(frozen=True)
class Invocation:
    """The run that a page reports, as its user saw it."""

    command: str
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    sources: Mapping[str, str] = field(default_factory=dict)  # such as files and their hashes
    spelled: Callable[[str], str] = str  # turns a setting in backticks into what the user types
    title: str = ""  # the study's own, if it has one

    def said(self, messages: Sequence[str], kind: str = "p") -> Html:
        texts = (shortened(self.spelled(each), LONGEST_MESSAGE) for each in dict.fromkeys(messages))
        broken = (Html("<br>".join(map(joined, text.split("\n")))) for text in texts)
        return paragraphs(broken, kind)


def section(title: str, *content: Content) -> Html:
    """Nothing, if there is no content."""
    body = joined(content)
    return tag("section", tag("h2", title), body) if body else body


def alert(title: str, content: Html, kind: str = "warning") -> Html:
    return tag(f"div.alert.{kind}", title and tag("h3", title), content) if content else content


def document(
    kind: str, headline: str, lead: str, sections: Content, technical: Content, run: Invocation
) -> bytes:
    """It holds no clock time, so the same command gives the same bytes.

    The `technical` sections are folded, but printed. Symbols and terms of art belong only there.
    """
    style, script = (
        Html(Path(__file__).with_name(name).read_text(encoding="utf-8"))
        for name in ("style.css", "script.js")
    )
    title = shortened(run.title) or f"{kind}: {headline}"
    head = tag("head", _HEAD, _policy(script), tag("title", title), tag("style", style))
    headline = re.sub(r"(?<=\d) ", "\xa0", headline)  # a count stays on one line with its word
    headings = [tag("h1", title), tag("p.headline", headline)] if run.title else tag("h1", headline)
    header = tag("header", tag("p.kind", kind), headings, tag("p.lead", lead))
    notes = section("The command's notes", run.said(run.notes))
    folded = tag("details", tag("summary", "For statisticians"), technical, notes)
    body = tag("body", header, tag("main", sections, folded, _record(run)), tag("script", script))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n".encode()


def _policy(script: str) -> Html:
    """Even if some text were taken for markup, the browser would neither run nor fetch it."""
    digest = b64encode(sha256(script.encode()).digest()).decode()
    allowed = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return Html(f'<meta http-equiv="Content-Security-Policy" content="{allowed}">')


def _record(run: Invocation) -> Html:
    sources = ((term, tag("code", value)) for term, value in run.sources.items() if value)
    made = [("Command", tag("code", run.command)), ("Program", f"seqbh {__version__}"), *sources]
    return section("How this page was made", facts(made))
