"""Design files: every released version opens whole, and no damage gets past the reader."""

import json
from pathlib import Path

import numpy as np
import pytest

import seqbh_cli
from tests.support.commands import COIN, REFERENCE, refused, seqbh, write_rows
from tests.support.effort import short_or_full
from tests.support.studies import quietly

pytestmark = pytest.mark.usefixtures("scratch")
RELEASED = sorted(REFERENCE.glob("design-v*.json"))
SMALLEST = {
    **{"format": "seqbh-design", "version": 1, "procedure": "sequential", "K": 2},
    **{"alpha": 0.05, "beta": 0.2, "streams": [{"A": [-2.277, -1.587], "B": [3.584, 2.893]}] * 2},
}
JUNK = [
    None,
    True,
    -1,
    0,
    2,
    0.5,
    1e308,
    10**400,
    "",
    "t",
    "wald",
    [],
    {},
    [[]],
    [1, "a"],
    {"a": 1},
    [None] * 2,
]


def test_a_file_of_each_version_is_kept():
    from seqbh_cli.files.design_writer import VERSION

    assert {json.loads(path.read_text())["version"] for path in RELEASED} == set(
        range(1, VERSION + 1)
    )


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_file_opens_whole(path):
    seqbh_cli.save_design(seqbh_cli.load_design(path), "again.json")
    assert json.loads(Path("again.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize(
    "options",
    [
        {"K": 150, "family": "normal", "null": 0, "alt": 0.7},
        {"K": 3, "family": "t", "null": 0, "alt": 1, "max_n": 12, "crossings": "remembered"},
        {"K": 3, "family": "normal", "null": 0, "alt": 1, "max_n": 12, "boundary": "hsd:-2"},
        {"K": 3, "family": "bernoulli", "null": 0.2, "procedure": "rejective", "looks": [2, 30]},
    ],
)
def test_a_saved_design_behaves_as_it_did(options):
    made = quietly(seqbh_cli.design, **options)
    seqbh_cli.save_design(made, "d.json")
    before, after = (
        quietly(seqbh_cli.simulate, each, truth=0.4, reps=100, seed=1)
        for each in (made, seqbh_cli.load_design("d.json"))
    )
    assert before == after


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_smallest_file_will_do(encoding):
    Path("d.json").write_text(json.dumps(SMALLEST), encoding=encoding)
    Path("d.csv").write_text("stream,n,value\na,1,3.584\nb,1,-1.6\n")
    assert seqbh("analyze d.csv --design d.json --family llr").column("decision") == [
        "reject",
        "continue",
    ]


def with_entry(**entry):
    return json.dumps(SMALLEST | {"streams": [SMALLEST["streams"][0] | entry] * 2})


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("", "empty"),
        (json.dumps(SMALLEST)[:-9], "not valid JSON"),
        ("[1]", "seqbh-design"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param("[" + "{}," * 5_000_000, "too many", id="crowded"),
        (with_entry(calibration={"a": json.loads("[" * 20 + "]" * 20)}), "nested"),
        (json.dumps(SMALLEST | {"version": 4}), "newer"),
        (json.dumps(SMALLEST | {"K": 3}), "3"),
        (json.dumps(SMALLEST | {"K": 10**12}), '"K"'),
        (json.dumps(SMALLEST | {"alpha": 1.5}), '"alpha"'),
        (json.dumps(SMALLEST)[:-1] + ', "alpha": 0.5}', "twice"),
        (with_entry(B=[2.0, 3.0]), "B_2 = 3 is above B_1 = 2"),
        (with_entry(A=[-1.0, -2.0]), "A_1 = -1 is above A_2 = -2"),
        (with_entry(A=[-1.0, 3.0]), "A_2 = 3 is above B_2"),
        (with_entry(B=[3.0, None]), "out of order"),
        (with_entry(B=[float("nan"), 1.0]), "NaN"),
        (with_entry(B=["3", 1.0]), "number"),
        (with_entry(B=[3.0]), "K = 2"),
        (with_entry(name="a"), "same"),
        (with_entry(family="t", null=0, alt=1, scale="llr"), "scale"),
    ],
)
def test_a_malformed_file_is_refused(text, word):
    Path("d.json").write_text(text)
    refused(f"simulate --design d.json {COIN}", 1, "d.json", word)


def places(node):
    for key in list(node if isinstance(node, dict) else range(min(len(node), 3))):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_random_damage_gives_a_result_or_a_clear_error(path):
    rng, statuses = np.random.default_rng(8), set()
    first = json.loads(path.read_text())["streams"][0]
    name, is_survival = first.get("name", "a"), first.get("family") == "logrank"
    rows = [(name, 1, 1, "control", 1), (name, 2, 1, "b", 1), (name, 3, 1, "b", 0)]
    write_rows("d.csv", "stream,n,value,arm,seen", rows)
    columns = "--event-col seen" if is_survival else "--arm-col none" * (first.get("arms") != 2)
    for _ in range(short_or_full(60, 120)):
        document = json.loads(path.read_text())
        options = list(places(document))
        node, key = options[rng.integers(len(options))]
        node[key] = JUNK[rng.integers(len(JUNK))]
        if rng.random() < 0.2:
            del node[key]
        content = bytearray(json.dumps(document).encode())
        if rng.random() < 0.15:
            content[rng.integers(len(content))] = rng.integers(256)
        Path("d.json").write_bytes(content)
        result = seqbh(f"analyze d.csv --design d.json --format json {columns}")
        assert result.status == 0 or (result.out == "" and "Error: " in result.err)
        statuses.add(result.status)
    assert {0, 1} <= statuses <= {0, 1, 2}
