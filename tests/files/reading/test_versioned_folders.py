"""A superseded part of a Delta, Iceberg or Hudi table is never read as data."""

import json

import pytest

START = [{"protocol": {"minReaderVersion": 1}}, {"metaData": {"configuration": {}}}]


def add(path, **more):
    return {"add": {"path": path, **more}}


def remove(path):
    return {"remove": {"path": path}}


@pytest.fixture
def parts(save, tmp_path):
    """Each part has one row, whose value is the part's place in the list."""

    def parts(*names):
        for number, name in enumerate(names):
            save({"stream": ["a"], "n": [1], "value": [number]}, f"lake/table/{name}")
        return tmp_path / "lake" / "table"

    return parts


@pytest.fixture
def log(save):
    def log(*commits, first=0):
        for version, actions in enumerate(commits, first):
            save("\n".join(map(json.dumps, actions)), f"lake/table/_delta_log/{version:020}.json")

    return log


def test_a_delta_log_says_which_parts_count(read, parts, log):
    names = ["k=a b/old.parquet", "k=a b/new.parquet", "k=c/kept.parquet", "k=c/failed.parquet"]
    table = parts(*names)
    log(
        [*START, add("k=a%20b/old.parquet"), add("k=c/kept.parquet")],
        [add("k=a%20b/new.parquet"), remove("k=a%20b/old.parquet")],
    )
    result = read(table)
    assert (result.values, result.heard.warnings) == ([1, 2], [])
    assert read(table.parent).values == [1, 2]
    assert read(table / "k=a b").values == [1]
    assert read(table / names[0]).warned("Delta format") == 1


@pytest.mark.parametrize(
    "actions",
    [
        [remove("p.parquet"), add("p.parquet", deletionVector={"cardinality": 1})],
        [{"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}],
        [{"protocol": {"readerFeatures": ["somethingNew"]}}],
        [add("file:/elsewhere/q.parquet")],
        ["no action"],
    ],
)
def test_a_delta_table_that_is_not_its_whole_parts_is_refused(refusal, parts, log, actions):
    log([*START, add("p.parquet")], actions)
    assert "to_pyarrow_table" in refusal(parts("p.parquet"))


def test_a_delta_log_that_lacks_its_start_is_refused(refusal, parts, log):
    log([*START, add("p.parquet")], first=10)
    assert "cannot be told" in refusal(parts("p.parquet", "q.parquet"))


def test_a_lost_delta_part_is_named(refusal, parts, log):
    log([*START, add("p.parquet"), add("q.parquet")])
    assert "lacks its part 'q.parquet'" in refusal(parts("p.parquet"))


def test_an_iceberg_table_is_read_only_if_every_part_is_current(read, refusal, save, parts):
    def commit(number, operation, files):
        totals = {"total-data-files": str(files), "total-delete-files": "0"}
        snapshot = {"snapshot-id": number, "summary": {"operation": operation, **totals}}
        version = {"last-updated-ms": number, "current-snapshot-id": number}
        path = f"lake/table/metadata/v{number}.metadata.json"
        save(json.dumps(version | {"snapshots": [snapshot]}), path)

    table = parts("data/p.parquet", "data/q.parquet")
    commit(1, "append", 1)  # the other part is of a write that failed
    assert "iceberg_scan" in refusal(table)
    commit(2, "append", 2)
    assert read(table).values == [0, 1]
    commit(10, "overwrite", 1)
    assert "iceberg_scan" in refusal(table / "data")


def test_a_hudi_table_is_refused(refusal, save, parts):
    save("", "lake/table/.hoodie/hoodie.properties")
    assert "a Hudi table" in refusal(parts("2025/01/p_0-1-1_20250101.parquet"))
