"""The unit that was randomised is found under any name, and nothing else is taken for it."""

import numpy as np
import pyarrow as pa
import pytest

from tests.support.commands import seqbh

UNITS, WEEKS = 40, 5
UNIT, WEEK = np.divmod(np.arange(UNITS * WEEKS), WEEKS)
TREATED = UNIT % 2
ARM = np.array(["control", "new"])[TREATED]
RANDOM = np.random.default_rng(1)
NOISE, SCATTERED = RANDOM.normal(size=len(UNIT)), RANDOM.integers(0, 40, len(UNIT))
REGION = np.array(["north", "south", "east", "west", "centre"])[UNIT // 2 % 5]


def study(keep=slice(None), **columns):
    table = {"stream": np.full(len(UNIT), "m"), "week": WEEK, "arm": ARM, "value": NOISE} | columns
    kept = [column[keep].tolist() for column in table.values() if column is not None]
    header = [name for name, column in table.items() if column is not None]
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *zip(*kept, strict=True)])


@pytest.mark.parametrize("name", ["id", "LocationID", "store", "zork"])
def test_the_check_fails_whatever_the_name(save, scratch, name):
    line = f"analyze {save(study(**{name: UNIT}))} --family t --null 0 --procedure rejective"
    line += " --boundary anytime:1000 -q"
    result = seqbh(line)
    assert "subjects" in result.column("checks")[0] and f"'{name}'" in result.err
    assert "subjects" not in seqbh(f"{line} --subject-col none").column("checks")[0]


@pytest.mark.parametrize(
    "cells",
    [
        np.char.add("k", UNIT.astype(str)),
        np.char.add(ARM, UNIT.astype(str)),
        UNIT // 2 + 1000 * TREATED,  # numbered apart, in blocks
        UNIT % 8,  # four clusters in each arm
        np.where(np.arange(len(UNIT)) == 5, 0, UNIT),  # one user saw both variants
    ],
)
def test_units(read, cells):
    text = study(region=REGION, row=np.arange(len(UNIT)), zork=cells)
    assert read(text).dataset.subject_column == "zork"


@pytest.mark.parametrize(
    "cells",
    [
        REGION,
        SCATTERED,
        np.arange(len(UNIT)),
        UNIT + 0.5,  # a measurement
        SCATTERED + 500 * TREATED,  # an outcome with an enormous effect
        TREATED,
        TREATED * (10 + UNIT % 20),  # a dose
        np.char.add(ARM, REGION),
        np.full(len(UNIT), ""),
    ],
)
def test_no_units(read, cells):
    assert read(study(zork=cells)).dataset.subject_column is None


def test_rows_of_different_streams_are_no_repeats(read):
    text = study(stream=np.char.add("m", WEEK.astype(str)), zork=UNIT)
    assert read(text).dataset.subject_column is None


def test_an_id_may_start_again_in_each_arm(read):
    assert read(study(WEEK == 0, id=UNIT // 2)).dataset.subject_column is None


def test_units_that_repeat_only_between_files(read):
    files = [study(week == WEEK, zork=UNIT) for week in range(WEEKS)]
    result = read(*files)
    assert result.dataset.subject_column == "zork"
    assert np.unique(result.column("subject"), return_counts=True)[1].tolist() == [WEEKS] * UNITS


def test_groups_of_subjects(read):
    text = study(user_id=np.arange(len(UNIT)), zork=UNIT)
    assert read(text).dataset.subject_column == "zork"
    assert read(text, subject_col="user_id").dataset.cluster_size == WEEKS
    assert not read(study(who=UNIT, zork=UNIT), subject_col="who").dataset.cluster_size


@pytest.mark.parametrize("once", ["first", "mean"])
def test_groups_of_named_subjects_fail_the_check(save, scratch, once):
    line = f"analyze {save(study(user_id=np.arange(len(UNIT)), zork=UNIT))} --family t --null 0"
    line += f" --procedure rejective --boundary anytime:1000 --per-subject {once} --subject-col"
    result = seqbh(f"{line} user_id")
    assert "subjects" in result.column("checks")[0]
    assert f"groups of about {WEEKS}" in result.err and "'zork' has several" in result.err
    remedied = seqbh(f"{line} zork")
    assert "subjects" not in remedied.column("checks")[0]
    assert "Guarantee: FDR" in remedied.err and "Guarantee: FDR" not in result.err


@pytest.mark.parametrize(
    ("name", "is_unit"),
    [
        *((name, True) for name in ("id", "LocationID", "store", "member_no", "user_pseudo_id")),
        *((name, False) for name in ("zork", "region", "device", "experiment_id")),
    ],
)
def test_one_arm_goes_by_names(read, name, is_unit):
    found = read(study(arm=None, **{name: UNIT})).dataset.subject_column
    assert found == (name if is_unit else None)


def test_a_column_that_cannot_be_read_hides_no_other(read):
    table = {"stream": ["m"] * len(UNIT), "week": WEEK, "arm": ARM, "value": NOISE, "zork": UNIT}
    assert read(table | {"extra": [{"x": 1}] * len(UNIT)}).dataset.subject_column == "zork"


@pytest.mark.parametrize("number", [100_000, 12_345_678_901, 123_456_789_012_345])
def test_a_number_is_one_subject_however_it_is_stored(read, number):
    row = {"stream": ["a"], "n": [1], "value": [1]}
    stored = [row | {"who": pa.array([number], kind)} for kind in (pa.int64(), pa.float64())]
    spelt = f"{number}", f"{number}.0", np.format_float_scientific(number, trim="-"), number + 1
    text = "stream,n,value,who\n" + "".join(f"a,1,1,{each}\n" for each in spelt)
    *same, other = read(*stored, text, subject_col="who").column("subject")
    assert same == [same[0]] * 5 and other != same[0]
