"""The options of seqbh analyze that say which column is what."""

from seqbh_cli.cli.command import Group, choice
from seqbh_cli.core.vocabulary import UNITS

LAYOUT = (
    Group("Which column is what")
    .add(
        "--stream-col",
        name="stream_cols",
        multiple=True,
        metavar="NAME",
        help="The stream's name. Repeat it for a compound key. [default: stream, endpoint, "
        "metric or the like]",
    )
    .add(
        "--time-col",
        metavar="NAME",
        help="A number, date or timestamp; none for the row's position in its stream and arm. "
        "[default: n, time, look, date or the like]",
    )
    .add(
        "--value-col",
        name="value_cols",
        multiple=True,
        metavar="NAME",
        help="The observation. Repeat it for a vector. [default: value, outcome or the like]",
    )
    .add(
        "--size-col",
        metavar="NAME",
        help="What a row weighs: its trials, exposure or number of observations; or none. "
        "[default: size, trials, exposure or expected; else 1]",
    )
    .add(
        "--mean-col",
        metavar="NAME",
        help="In place of the value: the mean of a group of --size-col observations, for normal, "
        "t and bounded.",
    )
    .add("--variance-col", metavar="NAME", help="With --mean-col: the variance, on n − 1.")
    .add("--sd-col", metavar="NAME", help="With --mean-col: the standard deviation, on n − 1.")
    .add(
        "--event-col",
        metavar="NAME",
        help="1 for an event and 0 for a censored time, for logrank and exponential; or none.",
    )
    .add(
        "--censor-col",
        metavar="NAME",
        help="In place of --event-col: 0 for an event and any positive code for a censored time, "
        "as in ADaM's CNSR.",
    )
    .add(
        "--end-col",
        metavar="NAME",
        help="In place of the value: the date of the event or of censoring.",
    )
    .add(
        "--unit",
        type=choice(UNITS),
        help="The unit of follow-up, where entry is a date. A month is 30.4375 days. "
        "[default: days]",
    )
    .add(
        "--subject-col",
        metavar="NAME",
        help="Who the row is about, so that a subject counts once in a stream; or none.",
    )
    .add("--arm-col", metavar="NAME", help="The arm of a two-arm study; or none. [default: arm]")
    .add(
        "--control",
        metavar="LABEL",
        help="The control arm. [default: the one called control or placebo]",
    )
    .add(
        "--treatment",
        name="treatments",
        multiple=True,
        metavar="LABEL",
        help="The treatment arm, where there are more than two. Repeat it to compare several with "
        "the control, as streams named stream/arm.",
    )
    .add("--each-treatment", is_flag=True, help="Compare every other arm with the control.")
    .add(
        "--arm-suffixes",
        metavar="_C,_T",
        help="The arms stand side by side, the control first: --mean-col mean then means mean_c "
        "and mean_t, and likewise the value, size, variance and sd.",
    )
    .add("--events", is_flag=True, help="A row is one event, for poisson. Needs --arm-size.")
    .add(
        "--arm-size",
        name="arm_sizes",
        multiple=True,
        metavar="LABEL=N",
        help="With --events: an arm's subjects or exposure. Give it for each arm.",
    )
    .add(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Keep only these rows. Also !=, <, <=, > and >=. If repeated, all must hold, but = on "
        "one column gives alternatives.",
    )
    .add("--wide", is_flag=True, help="A row is a subject and a column is a stream.")
    .add(
        "--columns",
        multiple=True,
        metavar="NAMES",
        help="With --wide: the streams, as names or globs with commas between. Repeatable. "
        "[default: those of --hypotheses; else all that are left]",
    )
)
