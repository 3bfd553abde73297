"""Doubts about the columns, where a name suggests another part than the one it was given."""

import re
from collections.abc import Sequence
from itertools import islice

from seqbh_cli.core.errors import DataError, Notices
from seqbh_cli.files.cells.dates import looks_like_date
from seqbh_cli.files.sources.header import TIME_WORDS, Header
from seqbh_cli.files.sources.messages import quoted
from seqbh_cli.files.sources.spelling import FALSE_WORDS, TRUE_WORDS
from seqbh_cli.files.sources.table import Cells

_COUNTED = (
    r"(obs(ervations?)?|trials?|samples?|subj(ects?)?|pat(ients?)?|pts|participants?|people"
    r"|persons?|users?|visitors?|visits|sessions?|customers?|units?|items?|rows?|records?|tests?"
    r"|tested|exposed|enrolled|treated|randomi[sz]ed|doses|births|attempts|total|all|(at_)?risk)"
)
# Words in the name of an unused column that may have been meant for a part, and what follows.
_MEANT_FOR = {
    "arm": (r"arm|group|treat(ment|ed)?|trt\w*|variant|condition", "its groups are pooled"),
    "size": (
        r"expected|exposure|trials|sample_size|denominator|total|population|at_risk"
        rf"|n_{_COUNTED}|(person|patient)_?(time|years?|months?|days?)",
        "each row weighs 1",
    ),
}
GROUP_SIZE = rf"n|count|size|num|{_COUNTED}"
MEAN = r"mean|avg|average"
RATE = r"rate|proportion|prop|share|fraction|percent(age)?|pct|ctr|cvr"
CENSORED = r"cnsr|censored"
EITHER_CODING = r"cens|censor|censoring"  # some tables give such a column 1 for an event
ENDINGS = r"event|dead|death|died|fustat|failed|observed"
_CENSORING, _STATUS = f"{CENSORED}|{EITHER_CODING}", f"status|{ENDINGS}"
_SURVIVAL = r"vital|surv(ival)?|os|[pdre]fs|relapse|progression|failure|fu|follow_?up|patient|final"
_BINARY = {"0", "1", "0.0", "1.0", *TRUE_WORDS, *FALSE_WORDS}
_STATES = {*_BINARY, "2", "2.0", "dead", "died", "death", "alive", "event", "censored"}
_EVENT_CODING = "`event_col` takes 1 for an event and 0 for a censored time"
_CENSOR_CODING = "`censor_col` takes 0 for an event, as in CDISC's CNSR"


def named_like(header: Header, words: str, columns: Sequence[int] | None = None) -> list[int]:
    """Those columns, by default the unused ones, that have one of the words in their names."""
    pattern = re.compile(rf"(^|_)({words})(_|$)")
    among = header.free() if columns is None else columns
    return [column for column in among if pattern.search(header.words(column))]


def warn_of_unused(header: Header, part: str, notices: Notices, also: str = "") -> None:
    words, result = _MEANT_FOR[part]
    suspects = named_like(header, f"{words}|{also}" if also else words)
    for column in islice((c for c in suspects if not _holds_dates(header, c)), 1):
        notices.warn(
            f"The column {quoted(header.table.columns[column])} is not used, so {result}. If it "
            f"is the {part}, name it with `{part}_col`; if not, give `{part}_col=none`."
        )


def warn_of_sizes_as_streams(names: Sequence[str], notices: Notices) -> None:
    """For arms side by side, whose rows are groups more often than subjects."""
    for name in [name for name in names if re.fullmatch(GROUP_SIZE, name.casefold())][:1]:
        notices.warn(
            f"{quoted(name)} is taken as a stream, and each row weighs 1. If it is the size, name "
            "it with `size_col`; if not, give `size_col=none`."
        )


def warn_of_means_as_sums(header: Header, value: Sequence[int], notices: Notices) -> None:
    """For a table with sizes."""
    for column in named_like(header, f"{MEAN}|{RATE}", value)[:1]:
        notices.warn(
            f"The column {quoted(header.table.columns[column])} is named like a mean or a rate, "
            "but beside a size a value is read as the group's sum. If it holds means, name it "
            "with `mean_col`. For bernoulli and poisson, give the count of events."
        )


def warn_of_unused_counts(header: Header, notices: Notices) -> None:
    """For a listing of events."""
    counts = re.compile(r"((n|num)_)?(events|cases|reports)|(\w+_)?(count|freq)")
    for column in [c for c in header.free() if counts.fullmatch(header.words(c))][:1]:
        notices.warn(
            f"The column {quoted(header.table.columns[column])} is not used, so each row is one "
            "event. If it counts the row's events, name it with `value_col`."
        )


def warn_of_censoring(header: Header, value: Sequence[int], notices: Notices) -> None:
    """A status is common beside other outcomes, so it counts only beside what may be times."""
    suspects = named_like(header, _CENSORING)
    if not suspects and (states := named_like(header, _STATUS)):
        texts = [first_texts(header, column) for column in value[:10]]
        if any(some - _BINARY and not any(t.startswith("-") for t in some) for some in texts):
            suspects = [c for c in states[:10] if _may_end_follow_up(header, c, value)]
    for column in suspects[:1]:
        notices.warn(
            f"The column {quoted(header.table.columns[column])} is not used, so no value is taken "
            f"as censored. If it marks censoring, name it: {_EVENT_CODING}, and "
            f"{_CENSOR_CODING}. If not, give `event_col=none`."
        )


def _may_end_follow_up(header: Header, column: int, value: Sequence[int]) -> bool:
    """A status such as `hiv_status` is about something else, unless a time is about that too."""
    texts = first_texts(header, column)
    if not set() < texts <= _STATES:
        return False
    topic = set(header.words(column).split("_")) - {"status"}
    valued = {word for each in value for word in header.words(each).split("_")}
    return bool(
        not topic
        or topic & valued
        or texts - _BINARY - {"2", "2.0"}
        or named_like(header, f"{ENDINGS}|{_SURVIVAL}", [column])
        or named_like(header, f"{_SURVIVAL}|(time|day|week|month|year)s?|duration|aval", value)
    )


def check_event_coding(header: Header, part: str, column: int, notices: Notices) -> None:
    """The part is "event" or "censor"."""
    name = quoted(header.table.columns[column])
    if part == "event" and header.keys[column] == "cnsr":
        raise DataError(
            f"{header.table.name}: in CDISC data {name} is 0 for an event, but {_EVENT_CODING}. "
            "Name it with `censor_col` instead."
        )
    says_censored = named_like(header, _CENSORING, [column])
    if part == "event" and says_censored:
        coding, other = _EVENT_CODING, "censor"
    elif part == "censor" and not says_censored and named_like(header, _STATUS, [column]):
        coding, other = _CENSOR_CODING, "event"
    else:
        return
    notices.warn(
        f"{coding}. Check that {name} is not coded the other way round, for `{other}_col`."
    )


def refuse_doubtful_time(header: Header, columns: Sequence[int], wide: bool) -> None:
    """A wide table has many outcomes with names like pain_week_2, so it takes both signs."""
    table = header.table
    sample = table.sample(columns) if columns else None
    named = set(named_like(header, rf"({'|'.join(TIME_WORDS)})s?\d*", columns))
    for column in columns:
        signs = (sample and _is_dated(sample[column]), column in named)
        if all(signs) if wide else any(signs):
            raise DataError(
                f"{table.name}: column {quoted(table.columns[column])} may be the time. Name it "
                "with `time_col`, or give `time_col=none` to take the rows in their order."
            )


def _holds_dates(header: Header, column: int) -> bool:
    texts = sorted(first_texts(header, column))[:9]
    return bool(texts) and all(map(looks_like_date, texts))


def _is_dated(cells: Cells) -> bool:
    try:
        return looks_like_date(cells.at(0))
    except DataError:  # a type that has no text is no date
        return False


def first_texts(header: Header, column: int) -> set[str]:
    try:
        sample = header.table.sample([column])
        texts = sample[column].first_texts(1000) if sample else []
    except DataError:  # which is for whoever uses the column to report
        return set()
    return {text.strip().lower() for text in texts} - {"", "na", "nan", "."}
