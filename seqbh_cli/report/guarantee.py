"""What a design guarantees, and on what conditions, in words."""

from seqbh_cli.core.designing.design import Design
from seqbh_cli.core.designing.guarantee import (
    Bounds,
    is_asymptotic,
    martingale_bounds,
    martingale_scope,
    nominal_bounds,
)
from seqbh_cli.core.designing.tables import OWN_VALUES
from seqbh_cli.core.replaying.result import Result
from seqbh_cli.report.text import figure

NOTABLY_ABOVE = 1.1  # times the nominal level, which is then worth stating too


def guarantee(design: Design, *, looks_in_step: bool = True) -> list[str]:
    """The best bound that holds comes first, and the conditions last."""
    lines = _familywise(design) if design.settings.familywise else _rates(design, looks_in_step)
    return [*lines, _conditions(design)]


def guarantee_of(result: Result) -> list[str]:
    """For data that have been checked against the model."""
    if result.findings:
        failed = " and ".join(finding.check for finding in result.findings)
        return [
            f"No error rate is guaranteed: the data fail the model checks ({failed}). Mend that "
            "before relying on these decisions."
        ]
    return [" ".join(guarantee(result.design, looks_in_step=result.usage.looks_in_step))]


def _familywise(design: Design) -> list[str]:
    alpha, beta = nominal_bounds(design)
    rates = f"the chance of any false rejection (FWER) ≤ {figure(alpha, 3)}"
    rates += "" if beta is None else f", and of any false acceptance ≤ {figure(beta, 3)}"
    return [f"Under any dependence between streams{_by_wald(design)}: {rates}."]


def _rates(design: Design, looks_in_step: bool) -> list[str]:
    settings, factor = design.settings, design.settings.dependence_factor
    nominal, worst = nominal_bounds(design), nominal_bounds(design, factor)
    any_dependence = (
        f"Under any dependence{_by_wald(design)}: {_said(worst)} (Δ = {figure(factor)})."
    )
    scope = martingale_scope(design)
    proved = None if scope is None else martingale_bounds(design)
    if settings.dependence == "arbitrary":
        working = f"The critical values are for the working levels, α/Δ and β/Δ: {_said(nominal)}."
        return [
            any_dependence,
            working if proved is None else _proved(design, proved, looks_in_step),
        ]
    independent = f"Under independence (nominal): {_said(nominal)}."
    if proved is None or proved.false_rejection > NOTABLY_ABOVE * worst.false_rejection:
        return [independent, any_dependence]
    if scope == "jointly" and looks_in_step:
        any_dependence = (
            f"If one stream's past can foretell another's future{_by_wald(design)}: {_said(worst)}."
        )
    is_loose = proved.false_rejection > NOTABLY_ABOVE * nominal.false_rejection
    return [_proved(design, proved, looks_in_step), *[independent] * is_loose, any_dependence]


def _proved(design: Design, bounds: Bounds, looks_in_step: bool) -> str:
    if martingale_scope(design) == "alone":
        return f"Proved for independent streams: {_said(bounds)}."
    if not looks_in_step:
        return f"Proved for independent streams, as their looks were out of step: {_said(bounds)}."
    subject = "" if design.hypotheses else " for likelihood ratios of one-arm streams"
    in_step = ", as long as they are examined at the same times" if design.settings.looks else ""
    return (
        f"Proved{subject}: {_said(bounds)}, even if the streams' observations of one time, such "
        f"as one patient's endpoints, are dependent{in_step}."
    )


def _said(bounds: Bounds) -> str:
    pairs = zip(("FDR", "FNR"), bounds, strict=True)
    return " and ".join(f"{rate} ≤ {figure(min(at, 1), 3)}" for rate, at in pairs if at is not None)


def _by_wald(design: Design) -> str:
    uses_wald = any(table.boundary == "wald" for table in design.tables)
    return ", by Wald's approximation" if uses_wald else ""


def _conditions(design: Design) -> str:
    provided = ["a stream's observations are independent and follow its family"]
    if any(table.boundary == OWN_VALUES for table in design.tables):
        provided.append("your critical values keep their levels")
    provided += (each for group in design.groups for each in group.family.caveats(group.hypotheses))
    if names := sorted({group.family.name for group in design.groups if is_asymptotic(group)}):
        provided.append(f"samples are large, since the {' and '.join(names)} tests are asymptotic")
    return f"Provided that {', and '.join(dict.fromkeys(provided))}."
