"""The table of options: what follows from it, and what it refuses."""

import re
from dataclasses import fields

import pytest

import seqbh_cli
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.replaying.data_options import DataOptions
from seqbh_cli.core.rows import ROLES
from seqbh_cli.core.settings import Settings
from seqbh_cli.core.simulating.planning import Question
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.sources.spelling import Spelling
from seqbh_cli.options import IN_DESIGN_FILE, TABLE, Given, options_of
from seqbh_cli.runs.outputs import Wanted
from tests.support.commands import refused

READ_BY_NAME = {"study", "design", "critical_values", "hypotheses", "power", "quiet", "title"}
LISTING = "--events --arm-size a=1"


def names(*records):
    return {field.name for record in records for field in fields(record)}


def test_no_option_is_left_without_a_typed_field():
    typed = names(Settings, DataOptions, Question, Layout, Spelling, Wanted) | {
        *Hypothesis().named()
    }
    typed |= {role.option for role in ROLES.values()}
    for option in TABLE:
        spellings = {option.name, option.name + "s" * option.repeatable}
        assert spellings & (typed | READ_BY_NAME), option.name


def test_a_command_has_each_option_once():
    for command in "design", "analyze", "simulate":
        assert len(options_of(command)) == sum(command in each.commands for each in TABLE)


def test_a_condition_names_only_options_of_its_commands():
    for option in TABLE:
        known = {name for command in option.commands for name in options_of(command)}
        for condition in *option.needs, *option.clashes:
            terms = re.split(" or | with | without ", condition)
            assert {term.partition("=")[0] for term in terms} <= known, condition


def test_the_design_file_holds_every_setting_and_no_released_format_gains_a_key():
    assert IN_DESIGN_FILE.keys() == Settings(1).named().keys() | {*Hypothesis().named()}
    first = "K procedure alpha beta dependence crossings boundary rho max_n looks "
    first += "family null alt sd direction alt_sd arms value_cov"
    second = "error_rate sides variances dispersion stratified range exposure_ratio"
    for version, keys in (1, first), (2, second):
        assert {n for n, each in IN_DESIGN_FILE.items() if each.since == version} == {*keys.split()}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--columns a", "--columns chooses the streams of a wide file: add --wide."),
        ("--wide --value-col a", "With --wide each column is a stream"),
        ("--variance-col v", "add --mean-col"),
        ("--mean-col m --variance-col v --sd-col s", "--variance-col does not go with --sd-col"),
        ("--mean-col m --value-col v", "the mean takes the place of the value."),
        ("--mean-col m --wide", "Give a row for each."),
        ("--mean-col m --subject-col s", "--mean-col does not go with --subject-col"),
        ("--unit months", "add --event-col or --censor-col"),
        ("--unit months --event-col none", "add --event-col or --censor-col"),
        ("--events", "add --arm-size"),
        ("--arm-size a=1", "add --events"),
        (f"{LISTING} --size-col s", "the arms' sizes come from --arm-size."),
        (f"{LISTING} --value-col v --subject-col s", "a subject counts once"),
        (f"{LISTING} --cumulative", "a row is one event"),
        ("--control A --treatment a", "must name different arms"),
        ("--treatment x --each-treatment", "give one or the other"),
        ("--arm-suffixes _c,_t --control c", "the suffixes name the arms"),
        ("--cumulative --subject-col s", "belongs to no one subject"),
        ("--cumulative --censor-col c", "leave out --cumulative"),
        ("--revisions keep", "add --cumulative"),
        ("--revisions keep --cumulative --stratified", "--stratified cannot place it"),
        ("--per-subject mean --subject-col none", "needs the subjects"),
        ("--look-at 1 --look-every 2", "not both"),
        ("--follow --K 2 --each-treatment", "must know the arms first"),
        ("--follow --K 2 --family logrank", "cannot serve"),
        ("--fail-on reject --fail-on new", "--fail-on new needs --previous"),
        ("--critical-values absent.csv --rho 0", "takes the place of --rho"),
        ("--where age", "takes a column, one of"),
        ("--where =65", "takes a column, one of"),
        ("--events --arm-size placebo", "a positive number"),
        ("--events --arm-size a=1 --arm-size A=2", "two sizes"),
    ],
)
def test_a_clash_is_refused_before_any_file_is_opened(scratch, options, words):
    refused(f"analyze absent.csv --hypotheses absent.csv {options}", 2, words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("design --K0 0", "where --power is to be reached"),
        ("design --power .9 --max-n 9", "finds the size itself"),
        ("simulate --corr 0 --cov absent.csv", "Give --corr or --cov, not both."),
        ("simulate --K0 0 --truth 1", "Give --K0 or --truth, not both."),
    ],
)
def test_a_clash_of_a_plan_is_refused_as_early(scratch, line, words):
    refused(f"{line} --hypotheses absent.csv", 2, words)


def test_what_is_switched_off_clashes_with_nothing():
    off = {"wide": False, "size_col": "None", "value_col": [], "revisions": "error"}
    given = Given("analyze", {"events": True, "arm_size": "a=1", "subject_col": "s", **off})
    assert given.into(Layout) == Layout(events=True, arm_sizes=("a=1",))
    assert given.columns == {"subject": ("s",), "size": ("None",)}


def test_python_may_spell_a_value_as_the_command_line_does():
    values = {"looks": "10,20", "null": "0", "control": 0, "where": "a=1", "family": "T"}
    given = Given("analyze", values)
    assert [given[name] for name in values] == [(10, 20), 0, "0", ("a=1",), "t"]


@pytest.mark.parametrize(
    "wrong",
    [{"wide": "no"}, {"time_col": ["a"]}, {"report": 3}, {"fail_on": "all"}, {"alpha": "x"}],
)
def test_a_value_of_the_wrong_kind_is_named(wrong):
    with pytest.raises(seqbh_cli.SeqbhError, match=f"`{next(iter(wrong))}`"):
        seqbh_cli.Analysis("absent.csv", **wrong)
