"""HTML in which a string is text, unless it was made here."""

from collections.abc import Collection, Iterable, Sequence
from html import escape

from seqbh_cli.wording import harmless

SHORT_NAME, LONGEST_NAME = 20, 200  # characters; past the first, it may fold between its parts
WIDE_PAST = 3  # columns; on a phone, each row of a wider table is a card


class Html(str):
    """Markup, which is not escaped again."""


Content = str | Iterable["Content"]


def joined(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if isinstance(content, str):
        return Html(escape(harmless(content), quote=False))
    return Html("".join(map(joined, content)))


def tag(name: str, *content: Content, **attributes: object) -> Html:
    """The name may carry classes, as in "p.note". An attribute's _ is written as -."""
    name, *classes = name.split(".")
    written = "".join(
        f' {key.replace("_", "-")}="{escape(harmless(str(value)))}"'
        for key, value in {"class": " ".join(classes), **attributes}.items()
        if value != ""
    )
    return Html(f"<{name}{written}>{joined(content)}</{name}>")


def shortened(text: str, most: int = LONGEST_NAME) -> str:
    """The middle goes, since names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"


def stream_name(label: str) -> Html:
    """Set apart, so that a name written from right to left cannot reorder its neighbours."""
    name = joined(shortened(label))
    return tag("bdi", Html(name.replace("/", "/<wbr/>")) if len(label) > SHORT_NAME else name)


def paragraphs(sentences: Iterable[Content], kind: str = "p") -> Html:
    return joined(tag(kind, each) for each in sentences)


def facts(pairs: Iterable[tuple[str, Content]]) -> Html:
    return tag("dl", ([tag("dt", term), tag("dd", value)] for term, value in pairs if value))


def table(
    titles: Sequence[str],
    rows: Iterable[Sequence[Content]],
    *,
    words: Collection[str] = (),
    stacks: bool = True,
) -> Html:
    """Columns hold numbers, but for those titled in `words`. An empty column is left out."""
    rows = list(rows)
    kinds = {
        place: ".words" * (title in words)
        for place, title in enumerate(titles)
        if any(row[place] for row in rows)
    }
    head = tag("tr", (tag(f"th{kind}", titles[at], scope="col") for at, kind in kinds.items()))
    body = (
        tag("tr", (tag(f"td{kind}", row[at], data_title=titles[at]) for at, kind in kinds.items()))
        for row in rows
    )
    wide = ".wide" * (stacks and len(kinds) > WIDE_PAST)
    return tag(f"div.scrolls{wide}", tag("table", tag("thead", head), tag("tbody", body)))
