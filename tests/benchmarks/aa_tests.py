"""How often the check `aa` fails, on the validity grid's data: python -m tests.benchmarks.aa_tests

Prints a Markdown table. Each test's FDR on each kind of data comes from studies with no effect.
"""

import argparse
import warnings
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa

import seqbh_cli
from tests.validity.catalogue import Form, Method
from tests.validity.kinds import KINDS, Kind
from tests.validity.trials import ALPHA, Trial

K, RELABELLINGS = 10, 200
FORMS = (
    Form("bernoulli", 2),
    Form("poisson", 2),
    Form("bernoulli", 2, (("dispersion", "estimate"), ("stratified", True))),
    Form("normal", 2),
    Form("t", 2),
    Form("t", 2, (("variances", "welch"),)),
    Form("logrank", 2),
)
BOUNDARIES = ("anytime", "pocock")
# The grid's skewed counts have unequal arms, which are refused.
EQUAL_AND_SKEWED = Kind("skewed, equal arms", "skewed")


def destroyed(form, kind):
    """Whether the fault goes with the arms' own labels, or with groups that were not declared."""
    has_subjects = form.family in ("normal", "t") and not kind.uneven
    return has_subjects and (kind.noisy_treatment or kind.shape == "overdispersed")


def aa_fails(trial, rows):
    table = {name: np.asarray(column) for name, column in rows.items()}
    table["arm"] = np.array(["control", "treatment"])[table["arm"]]
    columns = {f"{name}_col": name for name in table}
    columns |= {"mean_col": columns.pop("value_col")} if "variance" in table else {}
    options = {"look_at": times} if (times := trial._look_times(rows)) else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        done = seqbh_cli.Analysis(
            pa.table(table),
            design=trial._design,
            final=True,
            aa_tests=RELABELLINGS,
            **columns,
            **options,
        )
    return any("aa" in (each or "").split(";") for each in done.table["checks"].to_pylist())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100, help="for each FDR")
    parser.add_argument("--faulty", type=int, default=6, help="studies that are relabelled")
    parser.add_argument("--others", type=int, default=1, help="the same, where the FDR is lower")
    options, tallies = parser.parse_args(), defaultdict(Counter)
    for form in FORMS:
        for boundary in BOUNDARIES:
            for kind in (*KINDS, EQUAL_AND_SKEWED):
                if not kind.shares_control:  # its streams only repeat the control's values
                    trial = Trial(Method(form, boundary, "rejective", "two-sided"), kind, K)
                    _measure(trial, options, tallies)
    print("\n| Studies | Relabelled | `aa` fails | Refused |\n|---|--:|--:|--:|")
    for name, each in sorted(tallies.items()):
        share = each["failed"] / max(each["tested"], 1)
        print(f"| {name} | {each['tested']} | {share:.1%} | {each['refused']} |")


def _fdr(trial, rng, studies):
    """A test with at most one false rejection in the first fifth of the studies gets no more."""
    false = 0
    for done in range(1, studies + 1):
        false += (trial.analyze(trial.draw(rng, np.zeros(K)).rows)["decision"] == "reject").any()
        if done == studies // 5 and false <= 1:
            break
    return false / done


def _measure(trial, options, tallies):
    kind, rng, fdr = trial.kind, trial.rng("relabelled"), 0.0
    if kind.strength == 1 and kind.name != "clean":
        fdr = _fdr(trial, rng, options.studies)
    cases = {"FDR from α to 3α": (0, options.others)}
    if kind.strength > 1:
        cases = {kind.name.capitalize(): (kind.strength, options.others)}
    elif kind.name == "clean":
        cases = {"Clean": (0, options.faulty), "Clean, with effects": (1, options.faulty // 2)}
    elif fdr <= ALPHA:
        cases = {"Other kinds, FDR within α": (0, options.others)}
    elif fdr > 3 * ALPHA and destroyed(trial.method.form, kind):
        cases = {"FDR over 3α, fault destroyed": (0, options.others)}
    elif fdr > 3 * ALPHA:
        cases = {"FDR over 3α, fault survives": (0, options.faulty)}
    for name, (strength, studies) in cases.items():
        counts = Counter()
        for _ in range(studies):
            rows = trial.draw(rng, strength * (np.arange(K) < 4)).rows
            try:
                counts.update(failed=int(aa_fails(trial, rows)), tested=1)
            except seqbh_cli.SeqbhError as error:
                if "aa_tests" not in str(error):
                    raise
                counts.update(refused=1)
        tallies[name] += counts
        print(f"{trial.method}; {kind.name}; FDR {fdr:.2f}; {name}: {dict(counts)}", flush=True)


if __name__ == "__main__":
    main()
