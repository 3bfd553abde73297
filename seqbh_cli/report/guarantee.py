"""What a design guarantees, and on what conditions, in words."""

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
from seqbh_cli.report.text import figure, listed

NOTABLY_ABOVE = 1.1  # times the nominal level, which is then worth stating too


def guarantee(
    design: Design, *, in_step: bool = True, shares_controls: bool = False, revised: bool = False
) -> list[str]:
    """The best bound that holds, with its condition; then the others, and what all of them need.

    Observations that were `revised` after a look had seen them make no martingale.
    """
    eased, scope = is_eased(design), None if revised else martingale_scope(design)
    if eased and scope is None:
        return [
            "No error rate is guaranteed: the critical values are easier than their levels allow."
        ]
    if design.settings.familywise:
        best, *others = _familywise(design, eased)
    elif eased:
        best, others = f"{_explained(martingale_bounds(design))}, {_proved(design, in_step)}.", []
    elif shares_controls and design.settings.dependence != "arbitrary":
        best, *others = _with_shared_controls(design)
    else:
        best, *others = _rates(design, scope, in_step)
    if design.settings.finished:
        best += " It holds for one run only: do not add data and run it again."
    return [f"Guarantee: {best}", " ".join([_conditions(design), *others])]


def _familywise(design: Design, eased: bool) -> list[str]:
    alpha, beta = martingale_bounds(design, familywise=True) if eased else nominal_bounds(design)
    rates = f"FWER ≤ {figure(min(alpha, 1), 3)} (the chance of any false rejection)"
    rates += "" if beta is None else f" and ≤ {figure(min(beta, 1), 3)} for any false acceptance"
    return [f"{rates}, under any dependence between streams{'' if eased else _by_wald(design)}."]


def _with_shared_controls(design: Design) -> list[str]:
    worst = nominal_bounds(design, design.settings.dependence_factor)
    return [
        f"{_explained(worst)}, under any dependence{_by_wald(design)}.",
        "Treatments that share a control are dependent. For independent streams it would be "
        f"{_said(nominal_bounds(design))}. To have that proved, plan with `dependence=arbitrary`.",
    ]


def _rates(design: Design, scope: str | None, in_step: bool) -> list[str]:
    settings, factor = design.settings, design.settings.dependence_factor
    nominal, worst = nominal_bounds(design), nominal_bounds(design, factor)
    by_wald = _by_wald(design)
    proved = None if scope is None else martingale_bounds(design)
    is_joint = scope == "jointly" and in_step
    if settings.dependence == "arbitrary":
        lines = [f"{_explained(worst)}, under any dependence{by_wald} (Δ = {figure(factor)})."]
        if proved is not None:
            return [*lines, f"{_said(proved)} is {_proved(design, in_step)}."]
        return [*lines, f"The critical values are for the working levels: {_said(nominal)}."]
    when = "If one stream foretells another" if is_joint else ""
    if proved is None or proved.false_rejection > NOTABLY_ABOVE * worst.false_rejection:
        lines, when = (
            [f"{_explained(nominal)}, nominal{' for independent streams' * (factor > 1)}."],
            "",
        )
    else:
        lines = [f"{_explained(proved)}, {_proved(design, in_step)}."]
        if proved.false_rejection > NOTABLY_ABOVE * nominal.false_rejection:
            lines.append(f"Nominal for independent streams: {_said(nominal)}.")
    dependent = f"{when or 'Under any dependence'}{by_wald}: {_said(worst)} (Δ = {figure(factor)})."
    return lines + [dependent] * (factor > 1)


def _proved(design: Design, in_step: bool) -> str:
    subject = "" if design.hypotheses else " for one-arm streams"
    if design.settings.K == 1:
        return f"proved{subject}"
    if martingale_scope(design) == "alone":
        return "proved for independent streams"
    if not in_step:
        return "proved only for independent streams, as they were not observed in step"
    together = (
        ", if all are examined at the same times" if any(p.looks for p in design.plans) else ""
    )
    reach = "even if outcomes of one time, such as a patient's, are dependent"
    return f"proved{subject} {reach}{together}"


def _explained(bounds: Bounds) -> str:
    if bounds.false_acceptance is None:
        return f"{_said(bounds)} (the expected share of wrong rejections)"
    return f"{_said(bounds)} (the expected shares of wrong rejections and acceptances)"


def _said(bounds: Bounds) -> str:
    pairs = zip(("FDR", "FNR"), bounds, strict=True)
    return " and ".join(f"{rate} ≤ {figure(min(at, 1), 3)}" for rate, at in pairs if at is not None)


def _by_wald(design: Design) -> str:
    uses_wald = any(table.boundary == "wald" for table in design.tables)
    is_villes = design.settings.rejective and not design.rho.any()  # and so exact
    return ", by Wald's approximation" if uses_wald and not is_villes else ""


def _conditions(design: Design) -> str:
    provided = ["each stream's data are independent and fit its family"]
    if any(table.boundary == OWN_VALUES for table in design.tables):
        provided.append("your critical values keep their levels")
    provided += (
        each for group in design.groups for each in group.family.test.caveats(group.hypotheses)
    )
    if names := sorted({group.family.name for group in design.groups if is_asymptotic(group)}):
        provided.append(f"samples are large, since the {' and '.join(names)} tests are asymptotic")
    return f"It assumes {listed([f'that {each}' for each in dict.fromkeys(provided)])}."
