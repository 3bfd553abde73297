"""The options that say how the data are laid out, taken and written."""

from seqbh_cli.core import vocabulary as words
from seqbh_cli.options.option import (
    EVERY_COMMAND,
    choice,
    column_or_none,
    flag,
    group,
    number,
    numbers,
    text,
)

LAYOUT = group("Which column is what", commands=["analyze"])(
    stream_col=text(
        "The stream's name. Repeat it for a compound key.",
        default="stream, endpoint, metric or the like",
        repeatable=True,
    ),
    time_col=column_or_none(
        "A number, date or timestamp; none for the row's position in its stream and arm.",
        default="n, time, look, date or the like",
    ),
    value_col=text(
        "The observation. Repeat it for a vector.",
        default="value, outcome or the like",
        scope="stream",
        repeatable=True,
    ),
    size_col=column_or_none(
        "What a row weighs: its trials, exposure or number of observations; or none.",
        default="size, trials, exposure or expected; else 1",
        scope="stream",
    ),
    mean_col=text(
        "In place of the value: the mean of a group of --size-col observations, for normal, t and "
        "bounded.",
        clashes={
            "value_col": "the mean takes the place of the value",
            "wide": "a row of means has one stream. Give a row for each",
            "event_col or censor_col or subject_col or events": "a row of means is a whole group",
        },
    ),
    variance_col=text(
        "With --mean-col: the variance, on n − 1.",
        needs={"mean_col": "gives the spread about a group's mean"},
        clashes={"sd_col": "give one or the other"},
    ),
    sd_col=text(
        "With --mean-col: the standard deviation, on n − 1.",
        needs={"mean_col": "gives the spread about a group's mean"},
    ),
    denominator_col=text(
        "For t: test the ratio of two sums over subjects, the value's and this column's, such as "
        "clicks over sessions.",
        scope="stream",
        clashes={
            "mean_col or cumulative or events": "the test needs each subject's own value and "
            "denominator, to see how they vary together"
        },
    ),
    covariate_col=text(
        "For two-arm t: a number known before the assignment, such as last month's revenue, which "
        "takes noise out of the comparison. Repeatable.",
        repeatable=True,
        scope="stream",
        clashes={
            "mean_col or cumulative or events": "the test needs each subject's own value and "
            "covariates, to see how they vary together"
        },
    ),
    event_col=column_or_none(
        "1 for an event and 0 for a censored time, for logrank and exponential; or none.",
        scope="stream",
    ),
    censor_col=column_or_none(
        "In place of --event-col: 0 for an event and any positive code for a censored time, as in "
        "ADaM's CNSR.",
        clashes={"event_col": "give one or the other"},
        scope="stream",
    ),
    end_col=text(
        "In place of the value: the date of the event or of censoring.",
        clashes={
            "value_col or mean_col or wide or unit": "follow-up is then the time from entry to end"
        },
        scope="stream",
    ),
    unit=choice(
        words.UNITS,
        "The unit of follow-up, where entry is a date. A month is 30.4375 days.",
        default="days",
        scope="stream",
        needs={
            "event_col or censor_col": "`unit` is that of follow-up: add `event_col` or "
            "`censor_col`."
        },
    ),
    subject_col=column_or_none(
        "Who the row is about, so that a subject counts once in a stream; or none."
    ),
    strata_col=text(
        "Compare two arms within these groups, for logrank, bernoulli, poisson, normal and t. "
        "Repeatable.",
        repeatable=True,
        scope="stream",
        clashes={"cumulative": "give what each stratum adds at each time"},
    ),
    arm_col=column_or_none("The arm of a two-arm study; or none.", default="arm"),
    control=text("The control arm.", metavar="LABEL", default="the one called control or placebo"),
    treatment=text(
        "The treatment arm, where there are more than two. Repeat it to compare several with the "
        "control, as streams named stream/arm.",
        metavar="LABEL",
        repeatable=True,
    ),
    each_treatment=flag(
        "Compare every other arm with the control.", clashes={"treatment": "give one or the other"}
    ),
    arm_suffixes=text(
        "The arms stand side by side, the control first: --mean-col mean then means mean_c and "
        "mean_t, and likewise the value, size, variance and sd.",
        metavar="_C,_T",
        clashes={
            "arm_col or control or treatment or each_treatment": "the suffixes name the arms, and "
            "the first is the control",
            "event_col or censor_col or end_col or subject_col or events": "each row holds every "
            "arm",
        },
    ),
    events=flag(
        "A row is one event, for poisson. Needs --arm-size.",
        needs={"arm_size": "compares the arms by their subjects or exposure, each as LABEL=N"},
        clashes={
            "wide or event_col or censor_col or end_col": "each row of a listing is one event of "
            "one stream",
            "size_col": "the arms' sizes come from `arm_size`",
            "subject_col with value_col": "With `events` and `subject_col` a subject counts once, "
            "so leave out `value_col`.",
            "cumulative without value_col": "With `events` a row is one event, so leave out "
            "`cumulative`.",
        },
    ),
    arm_size=text(
        "With --events: an arm's subjects or exposure. Give it for each arm.",
        metavar="LABEL=N",
        repeatable=True,
        needs={"events": "serves a listing of events"},
    ),
    where=text(
        "Keep only these rows. Also !=, <, <=, > and >=. If repeated, all must hold, but = on one "
        "column gives alternatives.",
        metavar="COLUMN=VALUE",
        repeatable=True,
    ),
    wide=flag(
        "A row is a subject and a column is a stream. With --stream-col, it is one within each "
        "segment, named segment/column.",
        clashes={
            "value_col": "With `wide` each column is a stream: choose them with `columns`, not "
            "with `value_col`."
        },
    ),
    columns=text(
        "With --wide: the streams, as names or globs with commas between. Repeatable.",
        metavar="NAMES",
        default="those of --hypotheses; else all that are left",
        repeatable=True,
        needs={"wide": "chooses the streams of a wide file"},
    ),
)

READING = group("How the data are taken", commands=["analyze"])(
    cumulative=flag(
        "Values and sizes are running totals.",
        clashes={
            "subject_col": "A running total belongs to no one subject. Leave out `subject_col`, "
            "or give each subject's own value without `cumulative`.",
            "event_col or censor_col": "A row with an event code is one subject, so leave out "
            "`cumulative`.",
        },
    ),
    revisions=choice(
        words.REVISIONS,
        "With --cumulative: keep takes a total that falls as the truth from then on.",
        default="error",
        clashes={
            "revisions=keep without cumulative": "`revisions` are those of running totals: add "
            "`cumulative`.",
            "revisions=keep with stratified": "A revision belongs to no one time, so `stratified` "
            "cannot place it. Give each time's corrected figures, without `revisions=keep`.",
        },
    ),
    per_subject=choice(
        words.PER_SUBJECT,
        "With --subject-col: a subject's first row counts, or the mean or sum of its rows so far.",
        default="first",
        needs={"subject_col": "`per_subject` needs the subjects: give `subject_col`."},
    ),
    look_at=numbers(
        "Look only at these times, up to which the data are complete. Later rows wait.",
        parse=lambda times: [each.strip() for each in times.split(",")],
        metavar="T1,T2,...",
        clashes={"look_every": "Give `look_at` or `look_every`, not both."},
    ),
    look_every=number(
        "Look only at the end of each period. The last one waits for a later row or --final.",
        parse=str.lower,
        metavar="day|week|month|N",
    ),
    final=flag(
        "The study is over, for a reason other than its results. Each open stream gets its last "
        "look; the rejective procedure then accepts what is left, and the sequential one calls it "
        "undecided."
    ),
    follow=flag(
        "Read time-ordered CSV from a pipe as it arrives, and write each decision once a later "
        "time shows its time to be complete. Needs K.",
        clashes={
            "each_treatment without events": "`follow` must know the arms first: name each with "
            "`treatment`.",
            "family=logrank": "`follow` cannot serve `family=logrank`. Analyse the whole file "
            "instead.",
        },
    ),
)

SPELLING = group("How tables are written", commands=EVERY_COMMAND)(
    encoding=text("Text encoding.", default="by byte-order mark, else UTF-8, else Windows-1252"),
    delimiter=text(
        "What separates the columns.",
        metavar="MARK",
        default="comma, semicolon, tab or bar, as found",
    ),
    decimal=text(
        "The decimal mark, where 1,234 could be either.", metavar=".|,", default="as found"
    ),
    date_format=text(
        "As for strptime, such as %d/%m/%Y, where day and month cannot be told apart.",
        metavar="FORMAT",
    ),
    missing=text(
        "One more spelling of a missing value, beside empty, NA, N/A, NaN, null, . and #N/A. "
        "Repeatable.",
        metavar="TEXT",
        repeatable=True,
    ),
)
