"""What a design guarantees, and on what conditions, in words."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.guarantee import (
    Bounds,
    is_asymptotic,
    is_eased,
    martingale_bounds,
    martingale_scope,
    nominal_bounds,
)
from seqbh_cli.core.designing.tables import OWN_VALUES
from seqbh_cli.wording import figure, listed

NOTABLY_ABOVE = 1.1  # times the nominal level, which is then worth stating too
UNGUARANTEED = (
    "No error rate is guaranteed: the critical values are easier than their levels allow."
)
_ANY = "under any dependence"


@dataclass(frozen=True)
class Claim:
    """The one guarantee that applies, worded at three lengths."""

    design: Design
    bounds: Bounds
    is_proved: bool
    reach: str  # the dependence that it allows
    method: str = ""  # an approximation on which it rests
    others: tuple[str, ...] = ()  # sentences on the other bounds
    worst: Bounds | None = None  # under any dependence, if that goes beyond its reach

    def in_full(self) -> list[str]:
        once = " It holds for one run only: do not add data and run it again."
        return [
            f"Guarantee: {self._rates(explained=True)}, {self._standing()}{self.method}."
            + once * self.design.settings.finished,
            " ".join([_conditions(self.design), *self.others]),
        ]

    def in_brief(self) -> list[str]:
        return [f"Guarantee: {self._rates()}, {self._standing()}. {self._needs('family')}"]

    def in_plain_words(self) -> list[str]:
        standing = f"That is {self._standing()}"
        standing += "." if self.is_proved else ": it is the planned level, and is not proved here."
        if self.worst:
            limits = (_percent(each) for each in self.worst if each is not None)
            standing += (
                " If the streams may depend on each other in any way, allow for up to "
                f"{' and '.join(limits)}."
            )
        wrong, missed = self.bounds
        if self.design.settings.familywise:
            rates = f"The chance of any false finding is at most {_percent(wrong)}"
            also = ", and that of wrongly dismissing any effect is at most {}"
        else:
            rates = f"On average, at most {_percent(wrong)} of the findings are false"
            also = ", and at most {} of the verdicts of no effect are wrong"
        rates += "" if missed is None else also.format(_percent(missed))
        return [f"{rates}. {standing}", self._needs("model")]

    def _standing(self) -> str:
        return f"{'proved' if self.is_proved else 'nominal'} {self.reach}".strip()

    def _rates(self, *, explained: bool = False) -> str:
        alpha, beta = (None if each is None else figure(min(each, 1), 3) for each in self.bounds)
        if self.design.settings.familywise:
            rates = f"FWER ≤ {alpha}" + " (the chance of any false rejection)" * explained
            return rates + f" and ≤ {beta} for any false acceptance" * bool(beta)
        shares = (
            "shares of wrong rejections and acceptances" if beta else "share of wrong rejections"
        )
        return _said(self.bounds) + f" (the expected {shares})" * explained

    def _needs(self, model: str) -> str:
        design = self.design
        needs = [f"independent data that fit its {model}"]
        needs += ["large samples"] * any(map(is_asymptotic, design.groups))
        needs += ["critical values that keep their levels"] * _has_own_values(design)
        once = " It holds for one run only." * design.settings.finished
        return f"Each stream needs {', and '.join(needs)}.{once}"


def guarantee(design: Design, worded: Callable[[Claim], list[str]] = Claim.in_full) -> list[str]:
    """The best bound that holds, with its condition; then the others, and what all of them need."""
    best = claim(design)
    return worded(best) if best else [UNGUARANTEED]


def claim(
    design: Design, *, in_step: bool = True, shares_controls: bool = False, revised: bool = False
) -> Claim | None:
    """Observations that were `revised` after a look had seen them make no martingale."""
    settings, scope = design.settings, None if revised else martingale_scope(design)
    if is_eased(design):
        if scope is None:
            return None
        bounds = martingale_bounds(design, familywise=settings.familywise)
        return Claim(design, bounds, True, _ANY if settings.familywise else _reach(design, in_step))
    if settings.familywise:
        return _under_any_dependence(design, nominal_bounds(design), scope)
    nominal, factor = nominal_bounds(design), settings.dependence_factor
    worst, delta = nominal_bounds(design, factor), f"Δ = {figure(factor)}"
    proved = None if scope is None else martingale_bounds(design)
    if settings.dependence == "arbitrary":
        other = f"The critical values are for the working levels: {_said(nominal)} ({delta})."
        if proved is not None:
            other = f"{_said(proved)} is proved {_reach(design, in_step)}".strip() + f" ({delta})."
        return replace(_under_any_dependence(design, worst, scope), others=(other,))
    when = "Under any dependence"
    if shares_controls:
        best = Claim(design, nominal, False, "for independent endpoints with a shared control")
        advice = "To have the level proved, plan with `dependence=arbitrary`."
        best = replace(best, others=(f"Treatments that share a control are dependent. {advice}",))
    elif proved is None or proved.false_rejection > NOTABLY_ABOVE * worst.false_rejection:
        best = Claim(design, nominal, False, "for independent streams" * (factor > 1))
    else:
        best = Claim(design, proved, True, _reach(design, in_step))
        when = "If one stream foretells another" if scope == "jointly" and in_step else when
        if proved.false_rejection > NOTABLY_ABOVE * nominal.false_rejection:
            best = replace(best, others=(f"Nominal for independent streams: {_said(nominal)}.",))
    if factor == 1:
        return best
    dependent = f"{when}{_by_wald(design)}: {_said(worst)} ({delta})."
    return replace(best, others=(*best.others, dependent), worst=worst)


def allowance(*, one_look: bool) -> str:
    """What the intervals take into account."""
    return "allowing for selection" if one_look else "allowing for stopping and selection"


def _under_any_dependence(design: Design, bounds: Bounds, scope: str | None) -> Claim:
    """The rule's proof needs each stream's test to keep its levels exactly."""
    is_one_exact_look = design.settings.finished and not any(map(is_asymptotic, design.groups))
    by_wald = _by_wald(design)
    is_exact = (scope is not None or is_one_exact_look) and not (by_wald or _has_own_values(design))
    return Claim(design, bounds, is_exact, _ANY, by_wald)


def _reach(design: Design, in_step: bool) -> str:
    """Of the proof for likelihood ratios."""
    subject = "" if design.hypotheses else "for one-arm streams "
    if design.settings.K == 1:
        return subject.strip()
    if martingale_scope(design) == "alone":
        return "for independent streams"
    if not in_step:
        return "only for independent streams, as they were not observed in step"
    together = ", if examined at the same times" * any(plan.looks for plan in design.plans)
    return f"{subject}even if streams' simultaneous outcomes are dependent{together}"


def _percent(share: float) -> str:
    return f"{figure(100 * min(share, 1), 3)}%"


def _has_own_values(design: Design) -> bool:
    return any(table.boundary == OWN_VALUES for table in design.tables)


def _said(bounds: Bounds) -> str:
    pairs = zip(("FDR", "FNR"), bounds, strict=True)
    return " and ".join(f"{rate} ≤ {figure(min(at, 1), 3)}" for rate, at in pairs if at is not None)


def _by_wald(design: Design) -> str:
    uses_wald = any(table.boundary == "wald" for table in design.tables)
    is_villes = design.settings.rejective and not design.rho.any()  # and so exact
    return ", by Wald's approximation" if uses_wald and not is_villes else ""


def _conditions(design: Design) -> str:
    provided = ["each stream's data are independent and fit its family"]
    if _has_own_values(design):
        provided.append("your critical values keep their levels")
    provided += (
        each for group in design.groups for each in group.family.test.caveats(group.hypotheses)
    )
    if names := sorted({group.family.name for group in design.groups if is_asymptotic(group)}):
        provided.append(f"samples are large, since the {listed(names)} tests are asymptotic")
    return f"It assumes {listed([f'that {each}' for each in dict.fromkeys(provided)])}."
