"""analyze --follow, through real pipes."""

import select
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from tests.support.commands import COIN, REFERENCE, process, read_csv, refused, seqbh, started
from tests.support.studies import as_decided, random_study


def next_line(running):
    assert select.select([running.stdout], [], [], 60)[0], "nothing was flushed"
    return running.stdout.readline().decode()


def test_each_decision_arrives_as_soon_as_its_time_is_complete():
    expected = seqbh("analyze {reference}/mixed.csv").rows
    header, *lines = (REFERENCE / "mixed.csv").read_text().splitlines(keepends=True)
    with started("analyze - --follow --K 6", bufsize=0) as running:
        running.stdin.write(header.encode())
        titles = None
        for time, rows in groupby(lines, key=lambda line: int(line.split(",")[1])):
            running.stdin.write("".join(rows).encode())
            for due in (row for row in expected if row["stop_time"] == str(time - 1)):
                titles = titles or next_line(running)
                [arrived] = read_csv(titles + next_line(running))
                assert as_decided(arrived) == as_decided(due)
        rest = running.communicate(timeout=60)[0].decode()
        assert read_csv(titles + rest) == [row for row in expected if row["decision"] == "continue"]
        assert running.returncode == 0


def test_it_exits_when_all_are_decided_though_the_pipe_stays_open():
    with started(f"analyze - --follow --K 2 {COIN} --format jsonl", bufsize=0) as running:
        running.stdin.write(
            b"stream,n,value\n" + b"".join(b"a,%d,1\nb,%d,0\n" % (n, n) for n in range(20))
        )
        assert running.wait(timeout=60) == 0
        assert len(running.stdout.readlines()) == 2


@pytest.mark.parametrize("seed", range(4))
def test_decisions_equal_those_of_a_replay(seed):
    rows, hypotheses = random_study(np.random.default_rng(seed))
    lines = ["stream,n,value,size,family,null,alt,sd"]
    for row in rows:
        stated = (hypotheses[row[0]].get(key, "") for key in ("family", "null", "alt", "sd"))
        lines.append(",".join(map(str, [*row, *stated])))
    Path("d.csv").write_text("\n".join(lines) + "\n")
    options = (
        f"--K {len(hypotheses)} "
        + ["", "--procedure rejective --final", "--crossings remembered", "--max-n 15"][seed]
    )
    live = process(f"analyze - --follow {options}", Path("d.csv").read_bytes()).rows
    replay = seqbh(f"analyze d.csv {options}").rows
    live.sort(key=lambda row: [each["stream"] for each in replay].index(row["stream"]))
    assert list(map(as_decided, live)) == list(map(as_decided, replay))


def test_a_row_that_goes_back_in_time_is_an_error():
    result = process(f"analyze - --follow --K 1 {COIN}", b"stream,n,value\na,1,1\na,3,1\na,2,1\n")
    assert result.status == 1 and "row 4" in result.err and "back in time" in result.err


def test_one_stream_too_many_is_an_error():
    result = process(f"analyze - --follow --K 1 {COIN}", b"stream,n,value\na,1,1\nb,2,1\na,3,1\n")
    assert result.status == 1 and "K = 1" in result.err


def test_a_stream_cannot_gain_arms_on_the_way():
    with started("analyze - --follow --K 1 --family normal --null 0 --alt 1", bufsize=0) as running:
        running.stdin.write(b"stream,n,value,arm\na,1,0.5,\na,2,0.5,\n")
        next_line(running)
        error = running.communicate(b"a,3,0.5,placebo\n", timeout=60)[1].decode()
        assert running.returncode == 1 and "an arm in some rows" in error


def test_wrong_usage():
    refused(f"analyze - --follow {COIN}", 2, "--K")
    refused(f"analyze - --follow --K 2 {COIN} --format json", 2, "jsonl")
