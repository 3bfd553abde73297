"""The manual's table of limits is held to the constants in the source."""

import ast
import importlib
import re

from tests.support.commands import ROOT

BOUND = re.compile(r"_?(MAX|MOST|LARGEST|LONGEST|MIN|LEAST)_[A-Z_]+")
SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def bounds_in(node):
    names = (each.id for each in ast.walk(node) if isinstance(each, ast.Name))
    return set(filter(BOUND.fullmatch, names))


def enforced():
    """Each MAX_ constant, and each other bound that is the condition of a refusal."""
    for path in (ROOT / "seqbh_cli").rglob("*.py"):
        if not BOUND.search(source := path.read_text()):
            continue
        tree = ast.parse(source)
        names = {name for name in bounds_in(tree) if name.startswith("MAX_")}
        for node in ast.walk(tree):
            if isinstance(node, ast.If) and any(isinstance(each, ast.Raise) for each in node.body):
                names |= bounds_in(node.test)
        for name in names:
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            yield name, getattr(module, name)


def number(cell):
    if power := re.fullmatch("10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", cell):
        return float("1e" + power[1].translate(SUPERSCRIPTS))
    amount, _, unit = cell.replace(",", "").partition(" ")
    return int(amount) * {"": 1, "MiB": 2**20}[unit]


def test_the_table_gives_each_limit_and_no_other():
    rows = re.findall(r"\| ([^|]+) \| `(\w+)` \|$", (ROOT / "man/limits.md").read_text(), re.M)
    assert {(name, number(cell)) for cell, name in rows} == set(enforced())
