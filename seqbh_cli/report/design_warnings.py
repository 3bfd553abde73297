"""What is allowed in a design, but may not do what the user thinks."""

import math

import numpy as np

from seqbh_cli.core.designing.design import Design, default_overshoot
from seqbh_cli.core.designing.tables import OWN_VALUES
from seqbh_cli.core.errors import Notices
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import plain
from seqbh_cli.report.text import figure, some


def warn_of_horizon(design: Design, notices: Notices) -> None:
    if design.settings.rejective or design.settings.max_n is None:
        return
    from seqbh_cli.core.designing.horizon import shortfall

    if (short := shortfall(design)) is None:
        return
    max_n = design.settings.max_n
    example = f" ({some([design.names[short.stream]])}, for one)" if design.names else ""
    if short.unknown:
        notices.warn(
            f"The horizon {plain(max_n)} may be too short for every stream to be decided"
            f"{example}: that depends on {short.unknown}. simulate gives the share left undecided."
        )
        return
    remedy = "Its last values leave a gap between A and B"
    if short.stretch:
        remedy = f"It would take about {figure(math.ceil(max_n * short.stretch))} or more"
    notices.warn(
        f"The horizon {plain(max_n)} is too short for every stream to be decided{example}. "
        f"{remedy}; simulate gives the share left undecided."
    )


def warn_of_risks(design: Design, options: Hypothesis, notices: Notices) -> None:
    hypotheses = design.hypotheses or ()
    for name, value in options.given().items():
        if not any(getattr(each, name) == value or each.value_cov for each in hypotheses):
            notices.warn(f"`{name}` is not used: every stream has its own, or takes none.")
    for cohort in design.cohorts if hypotheses and design.settings.rho else ():
        usual = default_overshoot([hypotheses[stream] for stream in cohort.streams.tolist()])
        if cohort.table.boundary == "wald" and (design.settings.rho or 0) > usual.min() + 1e-9:
            notices.warn(
                f"`rho` is above the default ({figure(float(usual.min()))}) for a "
                f"{cohort.statistic.family.name} stream, so the error rates may exceed their "
                "levels. Check them with simulate."
            )
            break
    _warn_of_slips(design, options, notices)
    if design.settings.boundary is None and any(
        each.statistic.family.needs_squares and each.table.whole_sizes and each.table.shape is None
        for each in design.cohorts
    ):
        notices.warn(
            "For t, the default of `boundary=pocock` at every size spends most of its level on the "
            "first few observations, and has little power. Use `boundary=obrien-fleming`, or "
            "give `looks`."
        )
    has_own_roots = any(
        each.table.boundary == OWN_VALUES and each.statistic.scale == "z" for each in design.cohorts
    )
    if has_own_roots and not design.settings.rejective:
        notices.warn(
            "Your A is held against the z that tests G, not the z that tests H. For a futility "
            "bound on your own z, use `family=statistic`."
        )
    for table in design.tables:
        first = table.upper[:, 0]
        if not table.spends and not np.isfinite(first).any():
            notices.warn(
                "For some streams B_1 cannot be crossed at any look, so they can never be the "
                "only stream rejected. A longer horizon would allow it."
            )
            break


def _warn_of_slips(design: Design, options: Hypothesis, notices: Notices) -> None:
    pairs = [each for each in (options.null, options.alt) if isinstance(each, tuple)]
    has_scalar = any(isinstance(each, float) for each in (options.null, options.alt))
    if has_scalar and pairs and len(pairs[0]) == 2 and all(map(float.is_integer, pairs[0])):
        notices.warn(
            f"{plain(pairs[0])} is read as a vector of two numbers. For one, write a decimal point."
        )
    for cohort in design.cohorts:
        test, streams = cohort.statistic, cohort.streams
        is_odds = (test.family.name, test.family.arms) == ("bernoulli", 2)
        if is_odds and np.any(np.fmax(test.null[streams], test.alt[streams]) < 1):
            notices.warn(
                "With two arms, bernoulli's `null` and `alt` are odds ratios, not probabilities; "
                "no difference is `null=1`."
            )
            break
