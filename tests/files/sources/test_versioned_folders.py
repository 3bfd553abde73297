"""A superseded part of a Delta, Iceberg or Hudi table is never read as data."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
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
    assert (result.values, result.heard.warnings) == ([2, 1], [])
    assert read(table.parent).values == [2, 1]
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
    assert "COPY (FROM delta_scan(" in refusal(parts("p.parquet"))


def test_a_delta_log_that_lacks_its_start_is_refused(refusal, parts, log):
    log([*START, add("p.parquet")], first=10)
    assert "cannot be told" in refusal(parts("p.parquet", "q.parquet"))


def test_a_lost_delta_part_is_named(refusal, parts, log):
    log([*START, add("p.parquet"), add("q.parquet")])
    assert "lacks its part 'q.parquet'" in refusal(parts("p.parquet"))


def test_delta_partition_values_come_from_the_log(read, parts, log):
    table = parts("x1/p.parquet", "arm=stale/q.parquet")
    adds = [
        add("x1/p.parquet", partitionValues={"arm": "drug", "size": None}),
        add("arm=stale/q.parquet", partitionValues={"arm": "control", "size": ""}),
    ]
    log([*START, *adds])
    assert read(table, size_col="none").rows == [("a", 1, 1, 0), ("a", 1, 0, 1)]


def test_delta_parts_come_in_the_order_of_their_commits(read, save, log, tmp_path):
    for value, name in enumerate(["z", "m-2", "m-10", "a", "merged"]):
        save({"stream": ["a"], "value": [value]}, f"lake/table/{name}")
    # The actions of a commit have no order, and a part may be added again for its statistics.
    commits = [*START, add("z")], [add("m-10"), add("m-2")], [add("a"), add("z")]
    log(*commits)
    result = read(tmp_path / "lake")
    assert result.values == [0, 1, 2, 3] and not result.warned("may not keep the order")
    log(*commits, [remove("z"), remove("a"), add("merged", dataChange=False)])
    assert read(tmp_path / "lake").warned("may not keep the order") == 1


def test_a_link_into_a_delta_table_is_the_place_itself(read, parts, log, tmp_path):
    table = parts("arm=a/old.parquet", "arm=a/new.parquet")
    old, new = (add(f"arm=a/{n}.parquet", partitionValues={"arm": "a"}) for n in ("old", "new"))
    log([*START, old], [remove("arm=a/old.parquet"), new])
    (tmp_path / "links").mkdir()
    (tmp_path / "links" / "latest").symlink_to(table / "arm=a")
    (tmp_path / "part").symlink_to(table / "arm=a" / "old.parquet")
    assert read(tmp_path / "links" / "latest").rows == read(table / "arm=a").rows == [("a", 1, 1)]
    assert read(tmp_path / "links", arm_col="none").values == [1]
    assert read(tmp_path / "part").warned("Delta format") == 1


def test_the_parts_of_a_delta_table_may_be_links_to_a_store(read, parts, log, tmp_path):
    table = parts("old.parquet", "new.parquet")
    log([*START, add("new.parquet")])
    for part in list(table.glob("*.parquet")):
        part.symlink_to(part.rename(tmp_path / part.stem))
    assert read(table).values == [1]


IDS = {"stream": 1, "n": 2, "value": 3}


def schema(ids=IDS, **more):
    """`more` holds further fields, whole."""
    fields = [{"name": name, "id": number} for name, number in ids.items()]
    fields += [{"name": name, **field} for name, field in more.items()]
    return {"current-schema-id": 7, "schemas": [{"schema-id": 7, "fields": fields}]}


@pytest.fixture
def iceberg(save, tmp_path):
    """Writes two parts, and a version of their table's metadata."""
    table = tmp_path / "o'lake"
    (table / "data").mkdir(parents=True)

    def iceberg(number=1, operation="append", files=2, ids=IDS, suffix="", **stated):
        for value in range(2):
            rows = pa.table({"stream": ["a"], "n": [1], "value": [value]})
            fields = [
                f.with_metadata({"PARQUET:field_id": str(ids[f.name])}) for f in rows.schema if ids
            ]
            pq.write_table(
                rows.cast(pa.schema(fields or rows.schema)), table / f"data/{value}.parquet"
            )
        totals = {"total-data-files": str(files), "total-delete-files": "0"}
        snapshot = {"snapshot-id": number, "summary": {"operation": operation, **totals}}
        version = {"last-updated-ms": number, "current-snapshot-id": number, **schema(), **stated}
        content = json.dumps(version | {"snapshots": [snapshot]}).encode()
        path = f"o'lake/metadata/v{number}{suffix}.metadata.json"
        save(gzip.compress(content) if suffix else content, path)
        return table

    return iceberg


def test_an_iceberg_table_is_read_only_if_every_part_is_current(read, refusal, iceberg):
    assert "version = 'v1'" in refusal(iceberg(1, files=1))  # the other is of a write that failed
    result = read(iceberg(2, suffix=".gz"))
    assert (result.values, result.heard.warnings) == ([0, 1], [])
    assert read(iceberg(3), time_col="none").warned("may not keep the order") == 1
    export = "o''lake', version = 'v10', allow_moved_paths = true)) TO 'rows.parquet'"
    assert refusal(iceberg(10, "overwrite", 1) / "data").endswith(export)


@pytest.mark.parametrize(
    "stated",
    [
        schema(IDS | {"value": 4}),  # dropped, and another took its name
        schema({"stream": 1, "n": 3, "value": 2}),
        schema({"stream": 1, "value": 3}),
        schema(size={"id": 4, "initial-default": 10}),
        schema(arm={"id": 4})
        | {"partition-specs": [{"fields": [{"source-id": 4, "transform": "identity"}]}]},
        {"ids": {}},
    ],
)
def test_an_iceberg_table_whose_files_do_not_name_its_columns_is_refused(refusal, iceberg, stated):
    assert "iceberg_scan" in refusal(iceberg(**stated))


def test_an_iceberg_table_may_add_a_column_or_map_names_to_ids(read, iceberg):
    assert read(iceberg(**schema(remark={"id": 4}))).values == [0, 1]
    mapping = json.dumps([{"names": [name], "field-id": number} for name, number in IDS.items()])
    table = iceberg(2, ids={}, properties={"schema.name-mapping.default": mapping})
    assert read(table).values == [0, 1]


def test_a_hudi_table_is_refused(refusal, save, parts):
    save("", "lake/table/.hoodie/hoodie.properties")
    assert "a Hudi table" in refusal(parts("2025/01/p_0-1-1_20250101.parquet"))
