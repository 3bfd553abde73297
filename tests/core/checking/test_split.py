"""Planning for unequal arms, and the check for a sample ratio mismatch."""

import numpy as np
import pytest

import seqbh_cli

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ONE_LOOK = {"procedure": "rejective", "boundary": "pocock", "looks": [1], "power": 0.8}
DAILY = {"procedure": "rejective", "boundary": "anytime:1000"}
ARMS = np.array(["control", "treatment"])
Z_SQUARED = (1.644854 + 0.841621) ** 2


@pytest.mark.parametrize(("split", "share"), [("3:1", 0.25), ((1, 9), 0.9), ("4:4:1", 0.2)])
@pytest.mark.parametrize(
    ("stated", "effect", "tolerance"),
    [
        ({"family": "normal", "alt": 0.1}, 0.1, 0.002),
        ({"family": "logrank", "alt": 0.85}, np.log(0.85), 0.002),  # Schoenfeld's formula
        ({"family": "poisson", "alt": 1.04, "baseline": 1}, 2 * (1.04**0.5 - 1), 0.05),
    ],
)
def test_the_size_is_that_of_the_closed_form(split, share, stated, effect, tolerance):
    design = seqbh_cli.design(1, arms=2, split=split, **stated, **ONE_LOOK)
    expected = Z_SQUARED / effect**2 / (share * (1 - share))
    assert design.settings.max_n == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("split", ["1", "1:0", "1:-1", "1,1", "1:nan", "1:1e9", 2])
def test_a_bad_split_is_refused(split):
    with pytest.raises(seqbh_cli.SeqbhError, match="split"):
        seqbh_cli.design(1, family="normal", arms=2, alt=1, split=split)


def analysed(tmp_path, columns, **options):
    """Each stream's failed checks, and the warnings that speak of the split."""
    rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    lines = [",".join(map(str, row)) for row in (columns, *rows)]
    (path := tmp_path / "data.csv").write_text("\n".join(lines))
    run = seqbh_cli.Analysis(path, **{"family": "bernoulli", **DAILY, **options})
    failed = ["split" in (each or "") for each in run.table["checks"].to_pylist()]
    return failed, " ".join(each for each in run.warnings if "split" in each)


def days(*sizes, arms=("control", "treatment")):
    size = np.tile(sizes, 10)
    return {
        "stream": "a",
        "time": np.arange(len(size)) // len(sizes),
        "arm": np.resize(arms, len(size)),
        "value": np.random.default_rng(0).binomial(size, 0.1),
        "size": size,
    }


def test_a_mismatch_draws_a_note_and_with_a_split_fails_the_check(tmp_path):
    failed, said = analysed(tmp_path, days(5000, 4550))
    assert failed == [False] and "clearly not 1:1: 47.64%" in said
    failed, said = analysed(tmp_path, days(5000, 4550), split="1:1")
    assert failed == [True] and "47.64% of the subjects are treated, against 50.00%" in said


@pytest.mark.parametrize(
    ("sizes", "split"), [((5000, 4980), None), ((6000, 4000), None), ((9000, 1010), "9:1")]
)
def test_arms_as_planned_draw_nothing(tmp_path, sizes, split):
    assert analysed(tmp_path, days(*sizes), split=split) == ([False], "")


def test_running_totals_count_each_subject_once(tmp_path):
    for treated, fails in (4950, False), (4550, True):
        data = days(5000, treated)
        data |= {name: data[name].reshape(-1, 2).cumsum(0).ravel() for name in ("value", "size")}
        assert analysed(tmp_path, data, split="1:1", cumulative=True)[0] == [fails]


@pytest.mark.parametrize("treatments", [2, 6])  # the control's rows are copied, or shared
def test_each_treatment_is_held_to_its_own_term(tmp_path, treatments):
    terms = [3, *range(1, treatments + 1)]
    data = days(
        *np.multiply(terms[:-1], 1000), 900 * terms[-1], arms=["control", *"abcdef"[:treatments]]
    )
    failed, _ = analysed(tmp_path, data, split=terms, each_treatment=True)
    assert failed == [False] * (treatments - 1) + [True]
    with pytest.raises(seqbh_cli.SeqbhError, match="has terms for"):
        analysed(tmp_path, data, split=[*terms, 1], each_treatment=True)


@pytest.mark.parametrize("options", [{"family": "poisson"}, {"dispersion": 2}])
def test_sizes_that_may_not_be_subjects_are_not_counted(tmp_path, options):
    failed, said = analysed(tmp_path, days(5000, 4000), split="1:1", **options)
    assert failed == [False] and "is not checked" in said


def test_users_count_and_not_their_trials(tmp_path):
    rng, user = np.random.default_rng(0), np.arange(3000)
    arm = rng.integers(2, size=len(user))
    size = rng.integers(1, 30, len(user)) * (1 + arm)  # the treatment brings users back
    data = {
        "stream": "a",
        "time": user // 300,
        "arm": ARMS[arm],
        "value": rng.binomial(size, 0.1),
        "size": size,
    }
    failed, said = analysed(tmp_path, data, split="1:1")
    assert failed == [False] and "is not checked" in said
    for split, fails in ("1:1", False), ("1:2", True):
        assert analysed(tmp_path, data | {"user": user}, split=split, subject_col="user")[0] == [
            fails
        ]


def test_log_rank_counts_subjects_and_not_events(tmp_path):
    arm = np.arange(1000) % 2
    time = np.random.default_rng(0).exponential(1 + 4 * arm)
    data = {"stream": "a", "arm": ARMS[arm], "value": np.minimum(time, 1), "event": 1 * (time < 1)}
    stated = {"family": "logrank", "event_col": "event", "look_at": [2000]}
    for split, fails in ("1:1", False), ("2:1", True):
        assert analysed(tmp_path, data, split=split, **stated)[0] == [fails]


def test_a_design_file_keeps_the_split_and_one_without_it_takes_one(tmp_path):
    for saved, given in ("1:1", None), (None, "1:1"):
        design = seqbh_cli.design(1, family="bernoulli", arms=2, split=saved, **DAILY)
        seqbh_cli.save_design(design, path := tmp_path / "design.json")
        assert analysed(tmp_path, days(5000, 4550), design=path, split=given)[0] == [True]
