"""What a planner asks of `simulate`: scenarios, each perhaps beside fixed-sample BH."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.plans import one_for_each, own_baselines
from seqbh_cli.core.designing.request import Request
from seqbh_cli.core.errors import Notices, Progress, SettingError, share_of
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.limits import MAX_JOBS, MAX_REPS
from seqbh_cli.core.settings import plain, require_count
from seqbh_cli.core.simulating import fixed
from seqbh_cli.core.simulating.parallel import Replications
from seqbh_cli.core.simulating.scenario import Dependence, Scenario, check_simulable, truths
from seqbh_cli.core.simulating.simulation import Simulation, simulate
from seqbh_cli.core.statistic import Mixture
from seqbh_cli.core.vocabulary import DEFAULT_REPS

PAPERS_EXAMPLE = Hypothesis("bernoulli", 0.4, 0.6)


@dataclass(frozen=True)
class Question:
    """The settings of a simulation, named as the user names them."""

    K0: Sequence[int] | None = None
    truth: Sequence[float] | None = None
    corr: float | None = None
    cov: Any = None
    baseline: Sequence[float] | None = None
    reps: int = DEFAULT_REPS
    seed: int | None = None
    jobs: int | None = None
    compare_fixed: bool = False
    fixed_n: int | None = None

    def __post_init__(self) -> None:
        require_count("reps", self.reps, 1, MAX_REPS)
        for name, least, most in (
            ("seed", 0, 2**63 - 1),
            ("jobs", 1, MAX_JOBS),
            ("fixed_n", 1, 10**9),
        ):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least, most)

    @property
    def wants_fixed(self) -> bool:
        return self.compare_fixed or self.fixed_n is not None


class Answer(NamedTuple):
    simulation: Simulation
    fixed: fixed.Fixed | None
    seed: int


def design_to_simulate(request: Request, question: Question, notices: Notices) -> Design:
    if not request.names_a_family:
        notices.note(
            "No family is given, so this is the paper's example: bernoulli 0.4 against 0.6."
        )
        request = replace(request, options=PAPERS_EXAMPLE)
    if request.K is None:
        many = question.cov if question.cov is not None else question.truth
        if many is not None and len(many) > 1:
            request = replace(request, settings={**request.settings, "K": len(many)})
    design = request.resolve()
    check_simulable(design)
    return design


def baselines(
    request: Request, design: Design, usual: Sequence[float] | None, notices: Notices
) -> Sequence[float] | None:
    """Each stream's own, or else the study's, or else its family's."""
    if not any("baseline" in plan for plan in request.plans.values()):
        return usual
    means = own_baselines(request.plans, design, usual)
    for group in design.groups:
        family, unstated = group.family, group.streams[np.isnan(means[group.streams])]
        means[unstated] = family.draws.baseline
        for stream in unstated if family.drawn_into.arms == 2 and family.draws.baseline else ():
            notices.note(
                f"The control arm of {design.labels[stream]!r:.80} has mean "
                f"{plain(family.draws.baseline)}; set it with `baseline`."
            )
    return list(means.tolist())


def answer(
    design: Design,
    question: Question,
    notices: Notices,
    progress: Progress | None = None,
    *,
    keep_first_study: bool = False,
) -> list[Answer]:
    asked = scenarios(design, question, notices)
    seed = secrets.randbits(32) if question.seed is None else question.seed
    if question.seed is None:
        notices.note(f"Seed: {seed}. Repeat this run with `seed={seed}`.")
    replications = Replications(question.reps, seed, question.jobs)
    has_mixture = any(isinstance(group.statistic, Mixture) for group in design.groups)
    if question.wants_fixed or asked[0].dependence is not None or has_mixture:
        import scipy.special  # noqa: F401  (once here, and not again in every worker)
    parts = 1 + question.wants_fixed
    answers: list[Answer] = []
    for number, scenario in enumerate(asked):
        steps = [share_of(progress, number * parts + i, len(asked) * parts) for i in range(parts)]
        keep = keep_first_study and not answers
        simulation = simulate(scenario, replications, steps[0], keep_first_study=keep)
        rival = None
        if question.fixed_n is not None:
            [rival] = fixed.at_sizes(scenario, [float(question.fixed_n)], replications, steps[1])
        elif question.compare_fixed:
            rival = fixed.matching(simulation, replications, steps[1])
        answers.append(Answer(simulation, rival, seed))
    return answers


def scenarios(design: Design, question: Question, notices: Notices) -> list[Scenario]:
    dependence = None
    if question.corr or question.cov is not None:
        dependence = Dependence(design.settings.K, question.corr, question.cov)
    baseline = None
    if question.baseline is not None:
        baseline = one_for_each("baseline", question.baseline, design.settings.K)
    made = [
        Scenario(design, truth, dependence, baseline)
        for truth in truths(design, question.K0, question.truth)
    ]
    if made[0].voids_fnr_bound and not design.settings.rejective:
        notices.warn("The true sd is above `alt_sd`, so the FNR has no bound.")
    families = {group.family for group in design.groups}
    if question.baseline is not None and all(family.drawn_into.arms == 1 for family in families):
        raise SettingError("`baseline` is the control arm's mean, and no stream has two arms.")
    for family in sorted(families, key=lambda each: each.name):
        if family.drawn_into.arms == 2 and family.support.counts and question.baseline is None:
            notices.note(
                f"The {family.name} control arms have mean {plain(family.draws.baseline)}; set "
                "it with `baseline`."
            )
    if len(set((design.settings.split or ())[1:])) > 1:
        notices.note(
            "The treatments' terms of `split` differ, so every stream is planned as the most "
            f"lopsided comparison, with {design.settings.treated_share:.1%} treated."
        )
    for how in sorted({family.draws.how for family in families} - {""}):
        notices.note(f"The {how}.")
    if dependence is None or dependence.sd is None:
        unplanned = {
            group.family.name
            for group in design.groups
            if "sd" in group.family.parameter.only_plans
            and not all(each.sd or each.alt_sd for each in group.hypotheses)
        }
        for name in sorted(unplanned):
            notices.note(
                f"The {name} streams are drawn with standard deviation 1; set it with `sd`."
            )
    elif any(
        not np.allclose(made[0].sd(group), group.statistic.sd[group.streams], atol=0)
        for group in design.groups
        if "sd" in group.family.takes and "sd" not in group.family.parameter.only_plans
    ):
        notices.warn(
            "The variances in `cov` are not the squares of `sd`. The data follow `cov`, so the "
            "tests assume a wrong variance and the error bounds need not hold."
        )
    return made
