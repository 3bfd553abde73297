"""Random study files say what a command line says, and damaged ones are never misread."""

import json
import random
import shlex
import tomllib
from datetime import date
from pathlib import Path

import pytest

from seqbh_cli.options import Given
from tests.support.commands import seqbh, write_rows

DAYS = [date(2025, 1, day) for day in range(1, 29)]
ALWAYS = {
    "family": ["bernoulli", "poisson"],
    "null": [0.4, 0.25],
    "alt": [0.6, 7e-1],
    "stream-col": ["métrique", ["métrique"], ["site", "métrique"]],
}
SOMETIMES = {
    "alpha": [0.1, 0.01],
    "K": [7, 10],
    "procedure": ["rejective", "sequential"],
    "error-rate": ["fwer", "FDR"],
    "dispersion": [2, 1.5],
    "looks": [[10, 20], "5,25", 20],
    "look-at": [DAYS[9::9], DAYS[20], "2025-01-15,2025-01-25"],
    "where": ["site=x", ["site=x", "site=y"]],
    "missing": [9, ["9", "?"]],
    "final": [True, False],
    "fail-on": ["reject", ["checks", "continue"]],
}
REPEATED = {"stream-col", "where", "missing", "fail-on"}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]


@pytest.fixture(autouse=True)
def data():
    draw = random.Random(0).random
    rows = [(m, s, day, int(draw() < 0.6)) for day in DAYS for s in "xy" for m in "abc"]
    write_rows("d.csv", "métrique,site,date,value", rows)


def drawn(chance):
    keys = ALWAYS | {key: values for key, values in SOMETIMES.items() if chance.random() < 0.4}
    return {key: chance.choice(keys[key]) for key in chance.sample(list(keys), len(keys))}


def as_toml(value):
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def as_file(keys):
    return "".join(f"{key} = {as_toml(value)}\n" for key, value in keys.items())


def as_flags(keys):
    words = []
    for key, value in keys.items():
        values = list(map(str, value if isinstance(value, list) else [value]))
        if isinstance(value, bool):
            words += [f"--{key}"] * value
        else:
            words += [f"--{key}={v}" for v in (values if key in REPEATED else [",".join(values)])]
    return shlex.join(words)


def test_a_valid_file_equals_its_command_line():
    analysed = 0
    for chance in map(random.Random, range(30)):
        keys = drawn(chance)
        typed = {key: keys[key] for key in keys if chance.random() < 0.2 and keys[key] is not False}
        overridden = {key: (ALWAYS | SOMETIMES)[key][0] for key in typed}
        text = as_file(keys | overridden).replace("\n", chance.choice(["\n", "\r\n", " # é\n\n"]))
        Path("s.toml").write_bytes(text.encode(chance.choice(ENCODINGS)))
        expected = seqbh(f"analyze d.csv {as_flags(keys)}")
        assert seqbh(f"analyze d.csv --study s.toml {as_flags(typed)}")[:2] == expected[:2], keys
        analysed += bool(expected.out)
    assert analysed > 20


def test_a_damaged_file_is_refused_or_read_as_it_now_stands():
    refusals = 0
    for chance in map(random.Random, range(150)):
        content = bytearray(as_file(drawn(chance)).encode())
        at = chance.randrange(len(content))
        content[at : at + chance.randrange(3)] = chance.choice(
            [b"", b'"', b"[", b"]", b"\n", b"#", b"=", b"-", b"0", b".", b"e", b"\xff", b"\0", b","]
        )
        Path("s.toml").write_bytes(content)
        result = seqbh("analyze d.csv --study s.toml")
        if result.out:
            keys = tomllib.loads(content.decode())
            assert result[:2] == seqbh(f"analyze d.csv {as_flags(keys)}")[:2], content
        else:
            assert result.status in (1, 2) and "Error: " in result.err, content
            assert "s.toml" in result.err or "d.csv" in result.err, result.err
            refusals += 1
    assert 75 < refusals < 150


def test_no_value_of_any_key_gives_a_traceback():
    chance = random.Random(0)
    values = ["true", "-1", "0", "nan", "1e999", '""', '"x"', "[]", "[[1]]", '[1, "a"]', "{a = 1}"]
    values += ["2025-01-01", "12:00:00", "9" * 30, '"\\u0000"', "[[1, 0], [0]]"]
    top = 'stream-col = "métrique"\nfamily = "bernoulli"\nnull = 0.4\nalt = 0.6\n'
    for name, option in Given("analyze", {}).options.items():
        key = name.replace("_", "-")
        others = "".join(line for line in top.splitlines(True) if not line.startswith(f"{key} ="))
        for value in chance.sample(values, 2):
            start = f"{top}[streams.a]\n" if option.scope == "stream" else others
            Path("s.toml").write_text(f"{start}{key} = {value}\n", encoding="utf-8")
            result = seqbh("analyze d.csv --study s.toml")
            assert result.status == 0 or (not result.out and "Error: " in result.err), (key, value)
