"""What every family must do, and that one added as the manual says does it too."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import seqbh_cli
from seqbh_cli.core import roots
from seqbh_cli.core.calibration import laws
from seqbh_cli.core.catalogue import FAMILIES as CATALOGUE
from seqbh_cli.core.families.family import Family, Support
from seqbh_cli.core.families.parts import testing
from seqbh_cli.core.families.parts.accumulators import Accumulator, Snapshot
from seqbh_cli.core.families.parts.draws import Distribution, Draws
from seqbh_cli.core.families.parts.parameter import POSITIVE, Parameter
from tests.support.commands import ROOT, read_csv, seqbh
from tests.support.families import FAMILIES, made

pytestmark = pytest.mark.usefixtures("scratch", "shared_calibrations")
SOURCES = {path: path.read_text() for path in (ROOT / "seqbh_cli").rglob("*.py")}
SIMULABLE = [family for family in FAMILIES.values() if family.sampler]
LOOKS = "--looks 10,40,120"


def hypothesis(family):
    """Values that any parameter can take, far enough apart for quick decisions."""
    null, alt = (0.3, 0.6) if family.parameter.limits[1] == 1 else (1, 4)
    extra = "--range 0,5" if "range" in family.takes else "--sd 2"
    return f"--family {family.name} --arms {family.arms} --null {null} --alt {alt} {extra}"


def assert_analysis_repeats_the_simulation(run, options, hypothesis, own=""):
    run(f"design --K 6 {options} {hypothesis} {own} -o plan.json")
    line = "simulate --design plan.json --K0 3 --reps 1 --seed 1 --per-stream --emit-data data.csv"
    simulated = read_csv(run(line))
    expected = [
        (
            next(d for d in ("reject", "accept", "undecided") if float(row[f"p_{d}"])),
            row["stream_en"],
        )
        for row in simulated
    ]
    # With the procedure's options alone, the emitted file must say all that is tested.
    # No subjects are drawn for a log-rank test, so its file holds z, which is another design.
    for source in [f"{options} {own}"] + ["--design plan.json"] * ("logrank" not in hypothesis):
        rows = read_csv(run(f"analyze data.csv {source}"))
        assert [(row["decision"], str(float(row["n_obs"]))) for row in rows] == expected
    assert {"reject", "accept"} <= {decision for decision, _ in expected}


def run_here(line):
    result = seqbh(line)
    assert result.status == 0, result.err
    return result.out


@pytest.mark.parametrize("family", SIMULABLE, ids=lambda each: f"{each.name}-{each.arms}")
@pytest.mark.parametrize(
    "options",
    [
        LOOKS,
        f"{LOOKS} --boundary ld-pocock --procedure rejective",
        "--max-n 120 --crossings remembered",
        "--max-n 200 --boundary anytime:20 --error-rate fwer",
    ],
)
def test_a_simulated_study_is_analysed_to_the_same_decisions(family, options):
    if "anytime" not in options and "range" in family.takes:
        assert "anytime" in seqbh(f"design --K 6 {options} {hypothesis(family)}").err
        return
    own = " ".join(f"--{name} 2" for name in CATALOGUE[family.name].own)
    assert_analysis_repeats_the_simulation(run_here, options, hypothesis(family), own)


@pytest.mark.parametrize("name", ["bernoulli", "poisson"])
def test_two_arms_with_an_estimated_dispersion_can_be_simulated(name):
    tested = f"--family {name} --arms 2 --null 1 --alt 4"
    options = "--looks 100,400"
    assert_analysis_repeats_the_simulation(run_here, options, tested, "--dispersion estimate")


def test_a_family_inherits_no_root_and_no_draws():
    assert "root" in testing.Test.__abstractmethods__
    assert "from_scores" in Distribution.__abstractmethods__


STUDIES, THETA = 20_000, 0.4


def drawn_state(family, size, sd, rng):
    """Of streams at THETA, whose observations the family draws one by one."""
    accumulator, draws = family.drawn_into, family.draws
    theta = 0.0 if accumulator.dimension > 1 else THETA
    means, terms = draws.arm_means(np.full(STUDIES, theta), draws.baseline), {}
    for arm, share in enumerate(family.shares(size)):
        for _ in range(int(share)):
            value = draws.distribution.draw(rng, means[arm], sd, 1.0, STUDIES)
            for key, term in accumulator.terms(arm, value, np.float64(1)).items():
                terms[key] = terms.get(key, 0) + term
    centres = means if accumulator.centred else [0.0] * len(means)
    return accumulator.state(
        Snapshot(np.arange(STUDIES), accumulator.of_a_time(terms), centres)
    ), theta


def roots_under(law, n, rng):
    match law:
        case laws.Gaussian():
            return rng.standard_normal(STUDIES)
        case laws.Binomial(p):
            return roots.binomial_root(1.0 * rng.binomial(n, p, STUDIES), n, p)
        case laws.Poisson(rate):
            return roots.poisson_root(1.0 * rng.poisson(n * rate, STUDIES), n * rate)
        case laws.Exponential():
            return roots.exponential_root(rng.gamma(n, size=STUDIES), n, 1.0)
        case laws.Student(arms):
            return roots.student_root(rng.standard_t(n - arms, STUDIES) / np.sqrt(n - arms), n)
        case laws.Chi(dimension):
            return np.sqrt(rng.chisquare(dimension, STUDIES))


@np.errstate(divide="ignore", invalid="ignore")
def assert_is_as_exact_as_it_says(family):
    rng, sd = np.random.default_rng(0), 1.5 if "sd" in family.takes else 1.0
    for size in 4, 10:
        state, theta = drawn_state(family, size, sd, rng)
        if not family.test.is_exact(theta):
            return
        if (law := family.test.law(theta)) is None:
            evidence = np.exp(family.test.log_mixture(state, theta, sd, 1.0, None))
            assert evidence.mean() <= 1 + 4 * evidence.std() / STUDIES**0.5
            continue
        both = np.round([family.test.root(state, theta, sd), roots_under(law, size, rng)], 6)
        own, claimed = (np.searchsorted(np.sort(each), both, "right") for each in both)
        # Kolmogorov and Smirnov's distance, which chance takes this far once in a million times.
        assert np.abs(own - claimed).max() / STUDIES < 2.7 * (2 / STUDIES) ** 0.5, "not exact"


REFINED = {
    "stratified normal": made("normal", arms=2, stratified=True),
    "stratified t": made("t", arms=2, stratified=True),
    "stratified poisson": made("poisson", arms=2, stratified=True),
    "welch": made("t", arms=2, variances="welch"),
    "dispersed": made("poisson", dispersion=2),
    "estimated dispersion": made("bernoulli", dispersion="estimate"),
    "listing": made("poisson", arms=2, exposure_ratio=3),
    "line": made("normal", null=(0, 0), alt=(1, 2)),
    "length": made("normal", null=(0, 0, 1)),
}


@pytest.mark.parametrize(
    "family",
    [*SIMULABLE, *REFINED.values()],
    ids=[*(f"{each.name}-{each.arms}" for each in SIMULABLE), *REFINED],
)
def test_a_law_that_is_called_exact_fits_the_familys_draws(family):
    assert_is_as_exact_as_it_says(family)


def geometric(law):
    """Failures before a success, by their mean, with the signed root of the likelihood ratio."""

    class Root(testing.Test):
        def root(self, arms, theta, sd):
            total, n = arms[0].total, arms[0].n
            return roots.binomial_root(total, total + n, theta / (1 + theta))

        def law(self, theta, gap=None):
            return law

    class Failures(Distribution):
        def from_scores(self, scores, mean, sd, size):
            from scipy.special import log_ndtr

            return np.floor(log_ndtr(-scores) / np.log(mean / (1 + mean)))

    parameter = Parameter("mean", POSITIVE)
    return Family("geometric", parameter, Support(), Accumulator(), Root(), Draws(Failures()))


def test_a_geometric_family_cannot_call_a_normal_law_exact():
    assert not geometric(laws.Gaussian()).test.is_exact(THETA)
    with pytest.raises(AssertionError, match="not exact"):
        assert_is_as_exact_as_it_says(geometric(laws.Gaussian(exact=True)))


def test_laws_share_tables_whatever_is_claimed_of_them():
    assert len({laws.Gaussian(), laws.Gaussian(exact=True)}) == 1


def test_a_design_that_has_been_used_can_be_pickled():
    design = seqbh_cli.design(K=2, family="poisson", null=1, alt=2, dispersion=2)
    [group] = design.groups
    assert pickle.loads(pickle.dumps(design)).groups[0].family is group.family


def test_only_families_know_each_other_by_name():
    comparison = re.compile(r"""(family|\.name\)?) (==|!=|in|not in) \(?["']""")
    names = "|".join(f'"{name}"' for name, _ in FAMILIES)
    found = [
        (path.name, line.strip())
        for path, text in SOURCES.items()
        for line in text.splitlines()
        if "families" not in path.parts and comparison.search(line) and re.search(names, line)
    ]
    assert found == []


def test_the_catalogue_knows_which_families_take_censored_times():
    readers = {family.name for family in FAMILIES.values() if "event" in family.support.reads}
    assert readers == {name for name, entry in CATALOGUE.items() if entry.censored}


def test_no_class_name_is_defined_twice():
    names = Counter(re.findall(r"^class (\w+)", "\n".join(SOURCES.values()), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("family", FAMILIES.values(), ids=lambda each: f"{each.name}-{each.arms}")
def test_a_calibrated_walk_is_the_familys_likelihood_ratio(family):
    if (
        walks := family.test.walks(0.0 if family.parameter.limits[0] else 0.3, 0.6, 1.0)
    ) is not None:
        slope, pivot = family.test.llr_line(walks[0].mean, walks[1].mean, 1.0)
        for walk, sign in zip(walks, (1, -1), strict=True):
            assert (walk.slope, walk.drift) == pytest.approx((sign * slope, -sign * slope * pivot))
    assert (walks is None) == (family.test.llr_line(0.3, 0.6, 1.0) is None)


def test_a_gamma_family_added_as_the_manual_says():
    section = (ROOT / "man" / "maintaining.md").read_text().partition("## Adding a family")[2]
    line, code = re.findall(r"```(?:text|python)\n(.*?)```", section, re.DOTALL)[:2]
    core = Path(shutil.copytree(ROOT / "seqbh_cli", "seqbh_cli")) / "core"
    (core / "families" / "gamma.py").write_text(code)
    catalogue = core / "catalogue.py"
    catalogue.write_text(catalogue.read_text().replace("FAMILIES = {\n", "FAMILIES = {\n" + line))

    def finished(line, *flags):
        command, here = [sys.executable, *flags, "-m", "seqbh_cli", *line.split()], str(Path.cwd())
        return subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": here}
        )

    def run(line):
        result = finished(line)
        assert result.returncode == 0, result.stderr
        return result.stdout

    shown = finished("design --help", "-X", "importtime")
    assert "gamma (mean, known shape)" in " ".join(shown.stdout.split())
    assert "--shape" in shown.stdout and "numpy" not in shown.stderr

    # This boundary's table has a "shape" of its own.
    options = "--max-n 60 --boundary wang-tsiatis:0.25"
    assert_analysis_repeats_the_simulation(
        run, options, "--family gamma --null 1 --alt 2", "--shape 3"
    )
    plan = json.loads(Path("plan.json").read_text())
    first = plan["streams"][0]
    assert (plan["version"], first["own"], first["shape"]) == (3, {"shape": 3}, 0.25)
    assert (
        "--shape is 3 in the design"
        in finished("analyze data.csv --design plan.json --shape 2").stderr
    )

    Path("streams.csv").write_text("stream,shape\na,3\nb,\n")
    result = finished(
        "design --hypotheses streams.csv --family gamma --null 1 --alt 2 --shape 5 -o two.json"
    )
    assert "the gamma tests are asymptotic" in " ".join(result.stderr.split())
    streams = json.loads(Path("two.json").read_text())["streams"]
    assert [each["own"]["shape"] for each in streams] == [3, 5]
