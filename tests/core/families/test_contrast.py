"""Ratios, denominators, covariates and caps, against other software and plain algebra."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.special import ndtri, stdtr, stdtrit

import seqbh_cli
from tests.support.commands import refused, seqbh, write_rows
from tests.support.users import users

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]
USERS = users()
TREATED = USERS["arm"] == 1
ONCE = {"procedure": "rejective", "direction": "two-sided", "boundary": "pocock"}
ARMS = {"time_col": "day", "arm_col": "arm", "control": 0}
DAILY = "--family t --procedure rejective --boundary anytime:500 --control 0 --time-col day --wide"


def run(columns="revenue", data=USERS, **options):
    options = {"family": "t", "look_at": [9], "looks": [900], "final": True} | ONCE | ARMS | options
    return seqbh_cli.Analysis(pa.table(data), wide=True, columns=columns, **options)


def row(*arguments, **options):
    [found] = run(*arguments, **options).table.to_pylist()
    return found | {"estimate": found["estimate_unadjusted"]}


def score(t, freedom):
    return -ndtri(stdtr(freedom, -abs(t)))


def write(data):
    write_rows("users.csv", ",".join(data), zip(*data.values(), strict=True))
    return f"analyze users.csv {DAILY}"


# tea-tasting 1.14.0's Mean and RatioOfMeans on `users()`: effect_size, rel_effect_size and pvalue.
# Its slope is fitted over both arms at once, and its freedom is Welch's, not Kish's.
@pytest.mark.parametrize(
    ("stream", "options", "difference", "lift", "p", "within"),
    [
        ("revenue", {}, 1.479833333, 0.122315439, 0.0139032804, 1e-7),
        ("clicks", {"denominator_col": "sessions"}, 0.221791563, 0.118968444, 0.030200321, 0.003),
        ("revenue", {"covariate_col": "past"}, 1.99205149, 0.16700968, 1.40811854e-6, 0.005),
        (
            "clicks",
            {"denominator_col": "sessions", "covariate_col": "past"},
            *(0.30738066, 0.16744061, 7.15762018e-5, 0.005),
        ),
    ],
)
def test_tea_tastings_figures(stream, options, difference, lift, p, within):
    plain, ratio = (row(stream, effect=e, variances="welch", **options) for e in (None, "ratio"))
    found = plain["estimate"], ratio["estimate"] - 1, plain["statistic"], ratio["statistic"]
    assert found == pytest.approx((difference, lift, *[-ndtri(p / 2)] * 2), rel=within)


# statsmodels 0.15.0's ols of revenue ~ arm + past + age, and + C(day): slope, t, freedom, limits.
@pytest.mark.parametrize(
    ("stratified", "slope", "t", "freedom", "limits"),
    [
        (False, 1.9990934371725912, 5.09563598846103, 896, (1.229130466714, 2.769056407631)),
        (True, 2.0006137097993726, 5.089576809810324, 888, (1.229138452444, 2.772088967155)),
    ],
)
def test_statsmodels_figures(stratified, slope, t, freedom, limits):
    found = row(covariate_col=["past", "age"], stratified=stratified)
    found = [found[name] for name in ("estimate", "statistic", "ci_low", "ci_high")]
    # Within strata, the slopes and the variance leave out how the strata's effects differ.
    within = 0.005 if stratified else 1e-7
    assert found == pytest.approx([slope, score(t, freedom), *limits], rel=within)


def test_missing_constant_and_collinear_covariates_are_least_squares_with_an_indicator():
    lacks = np.arange(900) % 7 == 0
    past = np.where(lacks, np.nan, USERS["past"])
    known = {"past": past, "twice": 2 * past, "same": np.full(900, 0.1), "age": USERS["age"] + 1e9}
    found = row(data=USERS | known, covariate_col=list(known))
    X = np.column_stack([TREATED, np.ones(900), np.nan_to_num(past), lacks, USERS["age"]])
    slopes, [squares], *_ = np.linalg.lstsq(X, USERS["revenue"])
    t = slopes[0] / np.sqrt(squares / 895 * np.linalg.inv(X.T @ X)[0, 0])
    assert found["n_obs"] == 900
    assert (found["estimate"], found["statistic"]) == pytest.approx((slopes[0], score(t, 895)))


def fieller(top, bottom, top_variance, bottom_variance, covariance, freedom):
    q = stdtrit(freedom, 0.975) ** 2
    terms = bottom**2 - q * bottom_variance, 2 * (q * covariance - top * bottom)
    return sorted(np.roots([*terms, top**2 - q * top_variance]))


def test_a_ratio_of_means_has_fiellers_interval():
    control, treated = USERS["revenue"][~TREATED], USERS["revenue"][TREATED]
    pooled = (600 * control.var() + 300 * treated.var()) / 898
    limits = fieller(treated.mean(), control.mean(), pooled / 300, pooled / 600, 0, 898)
    found = row(effect="ratio")
    assert [found["ci_low"], found["ci_high"]] == pytest.approx(limits)
    for null, decision in (limits[0] - 1e-4, "reject"), (limits[0] + 1e-4, "accept"):
        assert row(effect="ratio", null=null)["decision"] == decision


def test_so_has_one_arms_ratio_of_sums():
    clicks, sessions = USERS["clicks"], USERS["sessions"]
    (top, both), (_, bottom) = np.cov(clicks, sessions) / 900
    limits = fieller(clicks.mean(), sessions.mean(), top, bottom, both, 899)
    found = row("clicks", denominator_col="sessions", null=2, arm_col="none", control=None)
    assert [found["ci_low"], found["ci_high"]] == pytest.approx(limits)
    assert found["estimate"] == pytest.approx(clicks.sum() / sessions.sum())


def test_each_arms_value_is_its_own_ratio():
    found = row("clicks", denominator_col="sessions", covariate_col="past", stratified=True)
    ratios = [USERS["clicks"][at].sum() / USERS["sessions"][at].sum() for at in (~TREATED, TREATED)]
    assert [found["control_value"], found["treatment_value"]] == pytest.approx(ratios)


def test_strata_take_a_drift_out_of_a_ratio():
    """Later days have more treated users and more revenue, and the treatment adds a tenth."""
    arm = (np.arange(900) % 10 < USERS["day"]).astype(int)
    revenue = USERS["day"] * (10 + USERS["age"] / 100) * (1 + arm / 10)
    data = USERS | {"arm": arm, "revenue": revenue}
    assert row(data=data, effect="ratio")["estimate"] > 1.5
    assert row(data=data, effect="ratio", stratified=True)["estimate"] == pytest.approx(1.1, 0.005)


def test_the_order_of_a_days_rows_changes_no_bit():
    order = np.lexsort((USERS["age"], USERS["day"]))
    options = {"denominator_col": "sessions", "covariate_col": "past"}
    shuffled = {name: column[order] for name, column in USERS.items()}
    assert row("clicks", shuffled, **options)["statistic"] == row("clicks", **options)["statistic"]


def test_each_treatment_is_compared_as_it_would_be_alone():
    data = USERS | {"arm": np.arange(900) % 3}
    options = {"effect": "ratio", "denominator_col": "sessions", "covariate_col": "past", "cap": 20}
    together = run("clicks", data, each_treatment=True, **options).table["statistic"]
    alone = [row("clicks", data, treatment=arm, **options)["statistic"] for arm in "12"]
    assert together.to_pylist() == pytest.approx(alone)


@pytest.mark.parametrize("per_subject", ["mean", "sum"])
def test_a_subjects_rows_are_combined_before_the_cap_and_keep_their_first_covariate(per_subject):
    """Each user has a third of its figures on its day, and the rest on the last."""
    times = 2 if per_subject == "mean" else 1
    log = {name: np.tile(column, 2) for name, column in USERS.items()}
    for name in "clicks", "sessions":
        log[name] = log[name] * times * np.repeat([0.25, 0.75], 900)
    log["day"][900:], log["past"][900:], log["user"] = 9, -1, np.tile(np.arange(900), 2)
    options = {"denominator_col": "sessions", "covariate_col": "past", "cap": 20}
    options |= {"look_at": [3, 9], "looks": None, "boundary": "anytime:900", "alpha": 1e-9}
    combined = run("clicks", log, subject_col="user", per_subject=per_subject, **options)
    expected = row("clicks", **options)["statistic"]
    assert combined.table["statistic"].to_pylist() == pytest.approx([expected])
    assert f"{(USERS['clicks'] > 20).sum()} values" in repr(combined)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"family": "bounded", "range": (2, 30), "null": 11, "boundary": "anytime:900"}
        | {"arm_col": "none", "control": None},
    ],
)
def test_a_cap_is_the_same_as_capped_data(options):
    values = np.clip(USERS["revenue"], 2, 30)
    done = run(cap=(2, 30), **options)
    assert done.table == run(data=USERS | {"revenue": values}, **options).table
    assert f"Capped {(values != USERS['revenue']).sum()} values" in repr(done)


def test_a_covariate_that_the_treatment_moved_fails_its_check():
    assert "covariates" not in (row(covariate_col=["past", "age"])["checks"] or "")
    late = USERS["past"] + 5 * TREATED
    unknown = np.where(TREATED & (USERS["age"] < 30), np.nan, USERS["past"])
    for past in late, unknown:
        done = run(data=USERS | {"past": past}, covariate_col="past")
        assert "covariates" in done.table["checks"][0].as_py()
        assert "No error rate is guaranteed" in done.guarantee


def test_the_other_checks_see_past_a_denominator():
    """The clicks are very skewed only because the sessions are."""
    sessions = np.exp(USERS["past"] / 10)
    data = USERS | {"clicks": 3 * sessions + USERS["age"] / 10 - 4, "sessions": sessions}
    data["arm"] = (np.arange(900) % 10 == 0).astype(int)
    assert "skew" in row("clicks", data)["checks"]
    assert "skew" not in (row("clicks", data, denominator_col="sessions")["checks"] or "")


def test_there_is_no_statistic_until_a_ratio_can_have_one():
    def warnings(data, **options):
        done = run(data=data, effect="ratio", **options)
        assert done.table["statistic"].to_pylist() == [None]
        return " ".join(done.warnings)

    assert "above 0" in warnings(USERS | {"revenue": USERS["revenue"] * TREATED})
    assert "5 subjects an arm" in warnings({name: each[:14] for name, each in USERS.items()})
    assert "add up to 0" in warnings(USERS | {"sessions": 1 * TREATED}, denominator_col="sessions")
    assert "variance" in warnings(USERS | {"past": USERS["revenue"] / 3}, covariate_col="past")


def test_a_control_that_begins_at_0_is_no_error():
    revenue = USERS["revenue"] * (TREATED | (USERS["day"] > 2))
    done = seqbh(f"{write(USERS | {'revenue': revenue})} --columns revenue --effect ratio")
    assert (done.column("decision"), done.column("stop_time")) == (["reject"], ["3"])
    assert "large samples" in done.err or "No error rate" in done.err


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--denominator-col debt", 1, "row 2, column 'debt': a denominator must lie between 0"),
        ("--columns debt --effect ratio", 1, "control's mean"),
        ("--effect odds-ratio", 2, "has no odds"),
        ("--covariate-col past --cumulative", 2, "each subject's own value"),
        ("--covariate-col past --size-col sessions", 1, "one subject a row"),
        ("--covariate-col past --family normal", 2, "--family t with two arms"),
        ("--cap 5,1", 2, "the smaller first"),
        ("--cap 5 --family normal", 2, "--cap serves only"),
    ],
)
def test_what_cannot_work_is_refused(options, status, words):
    line = write(USERS | {"debt": -USERS["revenue"]})
    refused(f"{line} {'--columns revenue' * ('--columns' not in options)} {options}", status, words)


def test_a_ratio_of_summaries_is_that_of_their_subjects():
    cells = [(day, arm) for day in range(1, 10) for arm in (0, 1)]
    parts = [USERS["revenue"][(USERS["day"] == day) & (USERS["arm"] == arm)] for day, arm in cells]
    mean, variance, size = np.transpose([(x.mean(), x.var(ddof=1), len(x)) for x in parts])
    day, arm = np.transpose(cells)
    options = {"size": size, "variance": variance, "arm": arm, "family": "t", "looks": [900]} | ONCE
    found = seqbh_cli.analyze(["a"] * 18, mean, day, effect="ratio", **options)
    assert found["ci_low"][0].as_py() == pytest.approx(row(effect="ratio")["ci_low"])
    with pytest.raises(seqbh_cli.SeqbhError, match="each observation's own value"):
        seqbh_cli.analyze(["a"] * 18, mean, day, cap=12, **options)


PLAN = "--K 1 --family t --arms 2 --procedure rejective --boundary pocock --sd 10"


@pytest.mark.parametrize(
    ("options", "variance"),
    [
        ("--alt 1 --covariates 1 --explained .49", 51),
        ("--alt 1 --denominator", 100),
        ("--alt +5% --effect ratio --baseline 20 --covariates 2 --explained .75", 25),
    ],
)
def test_a_plan_has_the_textbooks_size(options, variance):
    seqbh(f"design {PLAN} {options} --looks 1 --power .8 -o plan.json")
    size = 4 * variance * (ndtri(0.95) + ndtri(0.8)) ** 2
    assert seqbh_cli.load_design("plan.json").settings.max_n == pytest.approx(size, rel=0.05)


def test_a_plan_says_what_it_lacks():
    refused(f"simulate {PLAN} --looks 99 --effect ratio --alt 1.1", 2, "give --baseline")
    refused(f"simulate {PLAN} --looks 99 --effect ratio --alt 2 --baseline -1", 2, "--baseline -1")
    refused(f"design {PLAN} --looks 99 --covariates 1 --explained 49", 2, "is a share")
