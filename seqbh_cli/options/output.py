"""The options that say what a command gives out."""

from seqbh_cli.options.option import EVERY_COMMAND, choice, count, flag, group, path, text

DEFAULT_DESIGN, DEFAULT_STUDY = "design.json", "study.toml"
_PLOT = "Draw {}, as .png, .svg or .pdf. Needs the plot extra."

OUTPUT = group("Output", commands=["design"])(
    output=path(
        "Write the design here, or - for standard output.", default=DEFAULT_DESIGN, letter="o"
    ),
    plot=path(_PLOT.format("the ladder of critical values")),
)
OUTPUT += group("Output", commands=["init"])(
    output=path(
        "Write the draft here, or - for standard output. The file must not exist.",
        default=DEFAULT_STUDY,
        letter="o",
    ),
)
OUTPUT += group("Output", commands=["analyze", "simulate"])(
    output=path(
        "Write the results here, whole or not at all.", default="standard output", letter="o"
    ),
    format=choice(
        ("table", "csv", "json", "jsonl", "parquet"),
        "",
        default="by the extension of -o; table on a terminal; else csv",
    ),
)
OUTPUT += group("Output", commands=["analyze"])(
    fail_on=choice(
        ("reject", "continue", "checks", "opposite", "new", "changed"),
        "Exit with status 3 on reject or continue, if any stream has that decision; on checks, if "
        "a model check fails; on opposite, if a one-sided test's interval lies wholly on the side "
        "that was not tested; on new, if a rejection is not in --previous; on changed, if a "
        "decision in it no longer stands as it was. Repeatable.",
        metavar="CONDITION",
        repeatable=True,
        clashes={
            "fail_on=changed or fail_on=new without previous": "`{other}` needs `previous`, the "
            "earlier results."
        },
    ),
    previous=path(
        "The results of an earlier run, to say what is new and what has changed. It may be the "
        "same file as -o.",
        clashes={"previous=-": "`previous` must be a file."},
    ),
    forecast=choice(
        ("estimate", "alt"),
        "Give each open stream's chance of rejection, and the likely size and time of its "
        "decision, if the effects are as estimated or at --alt.",
        clashes={"follow": "A `forecast` needs all the data so far, so leave out `follow`."},
    ),
    explain=text(
        "Say in words why this stream stands as it does, in place of the table. Repeatable.",
        metavar="STREAM",
        repeatable=True,
    ),
    aa_tests=count(
        "Repeat the analysis on N random relabellings of the arms, and say how often it finds an "
        "effect where there is none. 200 is enough to show a gross fault.",
        clashes={"follow": "`aa_tests` needs all the rows, so it does not go with `follow`."},
    ),
    trace=path(
        "Write each stream's statistic at each look, with the critical values then in force for it."
    ),
    plot=path(_PLOT.format("each stream's path and a timeline of the decisions")),
)
OUTPUT += group("Output", commands=["simulate"])(
    per_stream=flag("A row for each stream, with its chance of rejection and expected size."),
    emit_data=path(
        "Write the first simulated study, as .csv or .parquet that analyze reads as it is."
    ),
    plot=path(_PLOT.format("error rates against their bounds, and sample sizes")),
)
OUTPUT += group("Output")(
    title=text("The title of the report.", metavar="TEXT"),
    report=path("Write one self-contained HTML page, for readers who do not know seqbh."),
    quiet=flag(
        "Keep only warnings and errors on standard error.", letter="q", commands=EVERY_COMMAND
    ),
)
