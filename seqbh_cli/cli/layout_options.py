"""The options of seqbh analyze that say which column is what."""

from seqbh_cli.cli import options as shared

LAYOUT = (
    shared.Group("Which column is what")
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
    .add("--arm-col", metavar="NAME", help="The arm of a two-arm study; or none. [default: arm]")
    .add(
        "--control",
        metavar="LABEL",
        help="The control arm. [default: the one called control or placebo]",
    )
    .add("--treatment", metavar="LABEL", help="The treatment arm, where there are more than two.")
    .add("--wide", is_flag=True, help="A row is a subject and a column is a stream.")
    .add(
        "--columns",
        multiple=True,
        metavar="NAMES",
        help="With --wide: the streams, as names or globs with commas between. Repeatable.",
    )
)
