"""Drafts of study files, from tables whose right plan is known by their making."""

import re
import tomllib
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats

from seqbh_cli.files.cells import subject_ids
from tests.support.commands import process, refused, seqbh, write_rows

N = 240
ARM = np.array(["control", "new"] * (N // 2))
DAYS = [date(2025, 1, 1) + timedelta(day // 8) for day in range(N)]


@pytest.fixture
def rng():
    return np.random.default_rng(22)


def write(columns, name="data.csv"):
    write_rows(name, ",".join(columns), zip(*columns.values(), strict=True))


def drafted(columns=None, line="data.csv"):
    """The keys that are set, and those that are marked."""
    if columns:
        write(columns)
    Path("study.toml").unlink(missing_ok=True)
    result = seqbh(f"init {line}")
    assert result.status == 0, result.err
    text = Path("study.toml").read_text("utf-8")
    return tomllib.loads(text), re.findall(r"^# FILL IN: (\S+)", text, re.MULTILINE)


def analysed(**filled):
    text = Path("study.toml").read_text("utf-8")
    for key, value in filled.items():
        key = key.replace("_", "-")
        line = "" if value is None else f"{key} = {value}"
        text = re.sub(rf"^# FILL IN: {key} = .*", line, text, flags=re.MULTILINE)
    Path("study.toml").write_text(text, "utf-8")
    return {row["stream"]: row for row in seqbh("analyze --study study.toml").rows}


def has(plan, **keys):
    assert {key: plan.get(key.replace("_", "-")) for key in keys} == keys


def families(plan):
    return {name: keys["family"] for name, keys in plan["streams"].items()}


def shoppers(rng):
    return {
        "customer_id": [f"c{n}" for n in rng.permutation(N)],
        "joined": DAYS,
        "age": rng.integers(18, 80, N),
        "bucket": ARM,
        "bought": rng.integers(2, size=N),
        "spend": rng.gamma(2, 20, N).round(2),
        "spend_before": rng.gamma(2, 20, N).round(2),
        "returns": rng.poisson(1, N),
        "mood change": rng.normal(size=N).round(2),
        "months_to_churn": rng.integers(1, 30, N),
        "churn": rng.integers(2, size=N),
    }


def test_a_row_for_each_subject(rng):
    plan, marked = drafted(shoppers(rng))
    assert not marked
    has(plan, wide=True, arm_col="bucket", control="control", time_col="joined")
    has(plan, procedure="rejective", direction="two-sided", boundary=f"anytime:{N}")
    assert plan["streams"] == {
        "bought": {"family": "bernoulli", "effect": "ratio"},
        "spend": {
            **{"family": "t", "variances": "robust", "effect": "ratio"},
            "covariate-col": ["spend_before"],
        },
        "returns": {"family": "poisson", "dispersion": "estimate"},
        "mood change": {"family": "t", "variances": "robust", "effect": "difference"},
        "months_to_churn": {"family": "logrank", "unit": "months", "event-col": "churn"},
    }
    assert re.search(r'# Left out.*"age"', Path("study.toml").read_text())
    assert analysed().keys() == plan["streams"].keys()


def test_the_draft_is_blind_to_the_outcomes_of_the_arms(rng):
    table, treated = shoppers(rng), ARM == "new"
    outcomes = list(table)[4:]

    def text(changes):
        write(table | changes)
        return seqbh("init data.csv -o -").out

    order = rng.permutation(N)
    # The greatest effects there can be: the arms have no value in common.
    effects = {name: table[name] + 1000 * treated for name in ("spend", "returns", "mood change")}
    effects |= {"bought": 1 * treated, "churn": 1 * treated}
    assert "[streams.spend]" in text({})
    assert text({name: table[name][order] for name in outcomes}) == text({})
    assert text(effects) == text({})


def test_a_table_with_no_time_gets_one_look(rng):
    level = rng.normal(size=N) + 0.4 * (ARM == "new")
    plan, _ = drafted({"arm": ARM, "level": level})
    has(plan, time_col="none", looks="final", boundary=None)
    welch = stats.ttest_ind(level[1::2], level[::2], equal_var=False)
    z = stats.norm.isf(welch.pvalue / 2)
    assert float(analysed()["level"]["statistic"]) == pytest.approx(z, rel=0.01)


@pytest.mark.parametrize(
    ("name", "labels", "control"),
    [
        ("variant", ("A", "B"), None),
        ("variant", (0, 1), None),
        ("treated", (1, 0), "0"),
        ("arm", ("drug", "Matching placebo"), "Matching placebo"),
        ("arm", ("control", "placebo"), None),
        ("arm", ("non-control", "other"), None),
        ("mailing", ("Long letter", "No letter", "Short letter"), "No letter"),
    ],
)
def test_the_control_is_set_only_if_a_label_says_so(rng, name, labels, control):
    plan, marked = drafted({name: np.resize(labels, N), "score": rng.normal(size=N)})
    has(plan, arm_col=name, control=control, each_treatment=len(labels) > 2 or None)
    assert marked == ["control"] * (control is None)


def test_labels_that_may_be_arms_are_asked_about(rng):
    _, marked = drafted({"colour": np.resize(["red", "blue"], N), "score": rng.normal(size=N)})
    assert marked == ["arm-col", "control"]
    refused("analyze --study study.toml", 2, "arm-col", "control")
    assert list(analysed(arm_col='"colour"', control='"red"')) == ["score"]


def test_one_arm_leaves_each_null_open(rng):
    values = np.column_stack([rng.integers(2, size=N), rng.normal(size=N)]).ravel()
    plan, marked = drafted({"endpoint": ["cured", "gain"] * N, "value": values})
    assert (families(plan), marked) == ({"cured": "bernoulli", "gain": "t"}, ["null", "null"])
    assert len(analysed(null=0.5)) == 2


def test_unclear_columns_beside_baseline_ones_are_asked_about(rng):
    numbers = {name: rng.normal(size=N) for name in ("hgb", "arm", "xyz", "pain")}
    plan, marked = drafted(numbers | {"arm": ARM})
    assert (list(plan["streams"]), marked) == (["xyz", "pain"], ["streams"])


@pytest.mark.parametrize(
    ("code", "values", "key"),
    [
        ("status", (0, 1), "event-col"),
        ("died", ("no", "yes"), "event-col"),
        ("CNSR", (0, 1, 2), "censor-col"),
        ("censored", (0, 1), "censor-col"),
        ("censor", (0, 1), None),
        ("status", (1, 2), None),
        ("status", ("alive", "dead"), None),
    ],
)
def test_an_event_code_is_never_reversed(rng, code, values, key):
    plan, marked = drafted(
        {"arm": ARM, "time": rng.integers(1, 99, N), code: rng.choice(values, N)}
    )
    assert plan["streams"] == {"time": {"family": "logrank"} | ({key: code} if key else {})}
    assert marked == ["event-col"] * (key is None)


def test_the_date_of_an_outcome_is_not_taken_for_the_time(rng):
    table = {"patient": range(N), "arm": ARM, "discharged": DAYS, "cost": rng.random(N)}
    assert drafted(table)[1] == ["time-col"]


@pytest.mark.parametrize("has_ids", [False, True])
def test_outcomes_may_have_the_names_of_other_roles(rng, has_ids):
    table = {"id": range(N)} if has_ids else {}
    table |= {"date": DAYS, "arm": ARM, "exposure": 1 + rng.random(N), "falls": rng.poisson(2, N)}
    plan, marked = drafted(table | {"ALT": rng.gamma(9, 3, N), "size": rng.gamma(9, 3, N)})
    assert (families(plan), marked) == ({"falls": "poisson", "ALT": "t", "size": "t"}, [])
    sizes = [float(row["n_obs"]) for row in analysed().values()]
    assert sizes == pytest.approx([table["exposure"].sum(), N, N])


def test_a_stay_beside_a_death_is_no_survival_time(rng):
    table = {"arm": ARM, "hospital_days": rng.integers(1, 30, N), "died": rng.integers(2, size=N)}
    assert families(drafted(table)[0]) == {"hospital_days": "t", "died": "bernoulli"}


@pytest.mark.parametrize("is_running", [False, True])
def test_counts_for_each_day_and_arm(rng, is_running):
    visitors = rng.poisson(500, (20, 2))
    orders = rng.binomial(visitors, 0.1)
    total = (lambda counts: counts.cumsum(axis=0)) if is_running else (lambda counts: counts)
    table = {"date": DAYS[::4][:40], "variant": ARM[:40]}
    table |= {"visitors": total(visitors).ravel(), "orders": total(orders).ravel()}
    plan, marked = drafted({name: column[::-1] for name, column in table.items()})
    has(plan, size_col="visitors", cumulative=is_running or None, boundary="anytime:20000")
    assert (families(plan), marked) == ({"orders": "bernoulli"}, [])
    assert float(analysed()["orders"]["n_obs"]) == visitors.sum()


def test_pairs(rng):
    table = {"question": np.arange(N) // 2, "model": ARM, "correct": rng.integers(2, size=N)}
    has(drafted(table)[0], paired=True, subject_col="question", per_subject=None)
    assert float(analysed()["correct"]["n_obs"]) == N / 2


def test_a_set_of_problems_is_a_stream_and_no_pair(rng):
    rows = np.arange(N)
    table = {"task": np.repeat(["sums", "code", "law"], N // 3), "doc_id": rows % (N // 3) // 2}
    table |= {"model": ARM, "correct": rng.integers(2, size=N)}
    has(drafted(table)[0], stream_col=["task"], subject_col="doc_id", paired=True)
    assert [float(row["n_obs"]) for row in analysed().values()] == [N / 6] * 3
    assert "Warning" not in seqbh("analyze --study study.toml").err
    del table["doc_id"]
    assert drafted(table)[1] == ["subject-col"]


def test_a_problems_scores_side_by_side_are_a_pair(rng):
    old = rng.normal(size=N)
    new = old + rng.normal(0.02, 0.1, N)
    table = {"question": [f"q{n}" for n in range(N)], "score_baseline": old, "score_candidate": new}
    has(drafted(table)[0], paired=True, arm_suffixes="_baseline,_candidate")
    z = stats.norm.isf(stats.ttest_rel(new, old).pvalue / 2)
    assert float(analysed()["score"]["statistic"]) == pytest.approx(z)


def test_one_look_does_not_mind_the_order_of_a_subjects_rows(rng):
    drafted({"user": np.arange(N) % 60, "arm": ARM, "spend": rng.gamma(2, 9, N)})
    assert float(analysed(per_subject='"sum"')["spend"]["n_obs"]) == 60
    assert "not together" not in seqbh("analyze --study study.toml").err


@pytest.mark.parametrize("times", [DAYS, 1_700_000_000 + np.arange(N) * 977])
def test_a_log_is_a_listing_though_some_events_have_an_amount(times):
    kinds = np.resize(["view", "cart", "purchase"], N)
    table = {"event_timestamp": times, "user_id": np.arange(N) % 40, "bucket": ARM}
    table |= {"event_name": kinds, "amount": np.where(kinds == "purchase", "9.5", "")}
    plan, marked = drafted(table)
    has(plan, events=True, stream_col=["event_name"], time_col="event_timestamp")
    assert marked == ["arm-size", "K"]


@pytest.mark.parametrize(
    ("length", "code"),
    [("Follow-up (months)", "Died"), ("Time to progression [months]", "Progressed?")],
)
def test_survival_is_found_under_a_spreadsheets_headings(rng, length, code):
    table = {"Date randomised": DAYS, "Allocation": ARM, length: rng.integers(1, 30, N)}
    plan, _ = drafted(table | {code: rng.integers(2, size=N)})
    assert plan["streams"] == {length: {"family": "logrank", "unit": "months", "event-col": code}}


def test_a_follow_up_with_no_known_code_is_asked_about(rng):
    table = {"arm": ARM, "followup_months": rng.integers(1, 30, N)}
    assert drafted(table | {"relapsed": rng.integers(2, size=N)})[1] == ["streams"]


def test_a_slip_in_a_label_is_no_treatment(rng):
    plan, marked = drafted({"arm": [*ARM[1:], "new."], "score": rng.normal(size=N)})
    assert (plan.get("each-treatment"), marked) == (None, ["treatment"])
    assert list(analysed(treatment='"new"')) == ["score"]


def test_a_date_that_is_a_number_is_no_outcome(rng):
    days = rng.integers(46000, 46100, (2, N))
    table = {"user_id": range(N), "arm": ARM, "assigned_date": days[0], "last_date": days[1]}
    plan, _ = drafted(table | {"score": rng.normal(size=N)})
    assert (plan["time-col"], list(plan["streams"])) == ("assigned_date", ["score"])


def test_weekly_counts_over_bed_days(rng):
    table = {"year": [2025] * 120, "week": np.arange(120) // 3 + 1, "ward": ["a", "b", "c"] * 40}
    table |= {"falls": rng.poisson(3, 120), "bed_days": rng.integers(900, 1100, 120)}
    plan, marked = drafted(table)
    has(plan, time_col="week", stream_col=["ward"], size_col="bed_days", family="poisson")
    assert marked == ["null"]
    drafted(table | {"year": np.repeat([2024, 2025], 60)})
    assert "Join them" in Path("study.toml").read_text()


def test_amounts_with_a_currency_are_pointed_out(rng):
    write({"arm": ARM, "revenue": [f"${n}.50" for n in range(N)], "score": rng.normal(size=N)})
    assert '"revenue" have a currency' in seqbh("init data.csv").err


def test_a_date_of_exposure_is_not_taken_for_a_size(rng):
    write({"stream": ["a"] * N, "date": DAYS, "first_exposure": DAYS, "value": rng.random(N)})
    result = seqbh("analyze data.csv --family normal --null 0 --alt 1 --sd 1")
    assert (result.status, "first_exposure" in result.err) == (0, False)


def test_the_group_that_was_randomised_is_the_subject(rng):
    table = {"pupil": range(N), "teacher": [f"t{n % 24}" for n in range(N)], "arm": ARM}
    plan, _ = drafted(table | {"passed": rng.integers(2, size=N)})
    has(plan, subject_col="teacher", per_subject="mean")
    row = analysed()["passed"]
    assert (float(row["n_obs"]), row["checks"]) == (24, "")


def test_how_a_subjects_rows_combine_is_asked(rng):
    table = {"user": np.arange(N) % 60, "date": DAYS, "arm": ARM, "spend": rng.gamma(2, 9, N)}
    assert drafted(table)[1] == ["per-subject"]
    assert float(analysed(per_subject='"sum"')["spend"]["n_obs"]) == 60


@pytest.mark.parametrize(
    ("file", "filled", "rejected"),
    [
        ("ab_users.csv", {}, {"converted", "revenue"}),
        ("ab_export.csv", {}, {"basket", "load_ms"}),
        ("surveillance.csv", {}, {"febrile_seizure", "myocarditis"}),
        ("survival.csv", {}, {"relapse/high", "admission/high"}),
        ("two_arm.csv", {}, {"pain", "sleep"}),
        ("small.csv", {"null": 0.4}, {"checkout", "signup"}),
        (
            "adverse_events.csv",
            {"arm_size": '["Placebo=150", "Drug=300"]', "K": 6},
            {"nausea", "dizziness"},
        ),
    ],
)
def test_the_real_effects_of_the_samples_are_found(file, filled, rejected):
    _, marked = drafted(line=f"{{samples}}/{file}")
    assert marked == [key.replace("_", "-") for key in filled]
    rows = analysed(**filled)
    assert {name for name, row in rows.items() if row["decision"] == "reject"} == rejected
    assert not any(row["checks"] for row in rows.values())


def test_names_stay_text(rng):
    names = ['say "hi"\\', "a.b]", "x\nalpha = 1", "\x1b[31m größe", "y\u2028#"]
    texts = ["z " * count + "FILL IN: K" for count in range(30, 50)] + ["t\nbeta = 1"]
    table = {"arm": ARM} | {name: rng.normal(size=N) for name in names}
    pq.write_table(pa.table(table | {name: ["w"] * N for name in texts}), "data.parquet")
    plan, marked = drafted(line="data.parquet")
    assert (list(plan["streams"]), marked) == (names, [])
    assert not {"alpha", "beta"} & plan.keys()
    assert Path("study.toml").read_text("utf-8").replace("\n", "").isprintable()
    assert len(analysed()) == len(names)


def test_spellings_are_carried_over_or_asked_for():
    rows = [f"0{n % 9 + 1}/02/2025;{ARM[n]};{'?' if n == 7 else f'1,{n:03}'}" for n in range(N)]
    Path("data.csv").write_text("\n".join(["date;arm;größe", *rows, ""]), "latin-1")
    refused("init data.csv --encoding latin-1", 1, "--decimal")
    plan, marked = drafted(line="data.csv --encoding latin-1 --decimal ,")
    has(plan, encoding="latin-1", decimal=",")
    assert marked == ["missing", "date-format"]
    assert float(analysed(missing='["?"]', date_format='"%d/%m/%Y"')["größe"]["n_obs"]) == N - 1


def test_a_sample_reaches_the_end_of_a_long_file(rng, monkeypatch):
    monkeypatch.setattr(subject_ids, "_SAMPLE_ROWS", 1000)
    arms = np.repeat(["control", "low", "high"], 4000)
    dates = np.resize(DAYS, len(arms))
    plan, _ = drafted(
        {"date": dates, "arm": arms, "gain": rng.random(len(arms)) - (arms == "high")}
    )
    has(plan, each_treatment=True)
    assert plan["streams"]["gain"]["effect"] == "difference"
    assert int(plan["boundary"].removeprefix("anytime:")) == pytest.approx(8000, rel=0.2)


def test_paths_are_relative_to_the_draft_and_nothing_is_overwritten(rng):
    write(shoppers(rng))
    Path("plans").mkdir()
    assert seqbh("init data.csv -o plans/a.toml").status == 0
    text = Path("plans/a.toml").read_text()
    assert tomllib.loads(text)["data"] == ["../data.csv"]
    refused("init data.csv -o plans/a.toml", 2, "never overwritten")
    assert Path("plans/a.toml").read_text() == text
    piped = process("init - -o -", Path("data.csv").read_bytes())
    assert tomllib.loads(piped.out) | {"data": ["../data.csv"]} == tomllib.loads(text)


@pytest.mark.parametrize(
    ("file", "status", "words"),
    [
        ("assignments.csv", 1, "join them first"),
        ("cases_by_date.csv", 1, "a column for each date"),
        ("endpoints.csv", 1, "--hypotheses"),
        ("M3.csv", 1, "must name the columns"),
    ],
)
def test_a_table_that_is_no_study_is_refused(file, status, words):
    refused(f"init {{samples}}/{file}", status, words)
