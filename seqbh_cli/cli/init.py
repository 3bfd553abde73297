"""The command that drafts a study file, and so takes none of a study's options."""

from typing import Any

import click

from seqbh_cli.cli.command import FILE, Command, as_typed
from seqbh_cli.options.output import DEFAULT_STUDY

EXAMPLES = """
# From an A/B test's table to its decisions
seqbh init sample_data/ab_users.csv
seqbh analyze --study study.toml

# See the draft for a trial, and write no file
seqbh init sample_data/survival.csv -o -
"""
COMMON = {
    "output": "Write the draft here, and not to study.toml.",
    "missing": "One more spelling of a missing value.",
}


@click.command(
    cls=Command, common=COMMON, epilog=EXAMPLES, short_help="Draft a study file from the data."
)
@click.argument("data", nargs=-1, required=True, type=FILE)
def init(data: tuple[str, ...], **options: Any) -> None:
    """Read DATA, and draft a study file for it, with a comment on each choice.

    The draft says which column is what, and gives each outcome a safe test. It never compares the
    arms' outcomes, so the plan stays blind. What only you know is left as a line marked FILL IN.
    Read the draft, correct it, and give it to seqbh analyze with --study.
    """
    from seqbh_cli.runs.init import run_init

    run_init(data, *as_typed(options, DEFAULT_STUDY))
