"""Which boundary suits which hypothesis, and the boundaries that have a closed form."""

from functools import lru_cache

import numpy as np

from seqbh_cli.core.arrays import Floats, blocks
from seqbh_cli.core.designing.tables import CriticalValues
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import family_of
from seqbh_cli.core.families.parts.tails import special
from seqbh_cli.core.hypothesis import Hypothesis
from seqbh_cli.core.settings import Boundary, Settings, plain
from seqbh_cli.core.vocabulary import FINAL

WALD, CONSERVATIVE = Boundary("wald"), Boundary("conservative")
ONE_LOOK = Boundary(FINAL)
ROUNDED = 1e-3  # as values are when someone has typed them


def scale_of(hypothesis: Hypothesis, settings: Settings) -> str:
    """The statistic that this stream reports: llr, z, pvalue or statistic."""
    scales = family_of(hypothesis).test.scales
    if is_mixture(hypothesis, settings):
        return "llr"
    if len(scales) <= 1:
        return scales[0] if scales else "llr"
    if settings.finished:
        return "z"
    wants_llr = settings.boundary is None or Boundary.parse(settings.boundary).on_llr
    is_simple = hypothesis.alt is not None and not hypothesis.two_sided
    return "llr" if wants_llr and is_simple else "z"


def is_mixture(hypothesis: Hypothesis, settings: Settings) -> bool:
    if settings.finished:  # it serves a family that has no other test
        return not family_of(hypothesis).test.scales
    return hypothesis.null is not None and (settings.boundary or "").startswith("anytime")


def check_procedure(hypothesis: Hypothesis, settings: Settings) -> None:
    """Refuse a hypothesis that this procedure cannot test, whatever its critical values."""
    if not (family_of(hypothesis).test.scales or is_mixture(hypothesis, settings)):
        raise SettingError(
            f"`family={hypothesis.family}` is tested only with `boundary=anytime:N`, where N is "
            "the size at which it should be most sensitive."
        )
    if settings.rejective:
        return
    if scale_of(hypothesis, settings) == "pvalue":
        raise SettingError(
            "A p-value is no evidence that there is no effect, so use `procedure=rejective`."
        )
    if hypothesis.null is not None and hypothesis.alt is None:
        raise SettingError(
            "The sequential procedure needs `alt`, the smallest effect that must not be missed. "
            "To test without one, use `procedure=rejective`."
        )


def boundary_for(hypothesis: Hypothesis, settings: Settings) -> Boundary:
    """The boundary that the user chose, if it is valid for this stream, or else its default."""
    scale = scale_of(hypothesis, settings)
    if scale == "statistic":
        raise SettingError("`family=statistic` has no known scale, so it needs `critical_values`.")
    if scale == "pvalue":
        return CONSERVATIVE
    if settings.finished:
        return ONE_LOOK if scale == "z" else CONSERVATIVE
    usual = WALD if scale == "llr" else _usual_z_boundary(hypothesis, settings)
    boundary = usual if settings.boundary is None else Boundary.parse(settings.boundary)
    if boundary.on_llr != (scale == "llr"):
        reason = _why_not(hypothesis) if boundary.on_llr else "`family=llr` has no z statistic"
        raise SettingError(
            f"`boundary={boundary}` does not suit this test: {reason}. Use `boundary={usual}`, "
            "or leave out `boundary` to give each stream its own default."
        )
    if boundary.name == "calibrated" and family_of(hypothesis).test.walks(0.25, 0.5, 1.0) is None:
        raise SettingError(
            "`boundary=calibrated` must know the size of each step, which two arms, "
            "`dispersion` and `family=llr` leave open. Use `boundary=wald`."
        )
    if scale == "z" and settings.max_n is None:
        raise SettingError(
            f"`family={hypothesis.family}` with `boundary={boundary}` needs a horizon: "
            "give `max_n` or `looks`. To watch with no planned end, use `boundary=anytime:N`, "
            "which is most sensitive near size N. For a finished table, use `looks=final`."
        )
    return boundary


def _usual_z_boundary(hypothesis: Hypothesis, settings: Settings) -> Boundary:
    # Only spending allows for looks at whatever information was reached.
    spends = settings.looks is None and not family_of(hypothesis).support.looks_can_be_planned
    if hypothesis.alt is None:
        return Boundary("ld-pocock" if spends else "pocock")
    return Boundary("ld-obf" if spends else "obrien-fleming")


def _why_not(hypothesis: Hypothesis) -> str:
    if "llr" not in family_of(hypothesis).test.scales:
        return f"`family={hypothesis.family}` has no simple likelihood ratio"
    return "a simple likelihood ratio needs `alt` and one side"


@lru_cache(maxsize=2)  # a second pass over the data would make a second table of K values
def closed_form(boundary: Boundary, settings: Settings, scale: str = "llr") -> CriticalValues:
    """Wald's values with ρ = 0 (equation 23), or the conservative ones."""
    if scale == "pvalue":
        table = CriticalValues(
            boundary.name, settings.levels(settings.alpha)[None], descending=True
        )
    else:
        values = np.empty((2 - settings.rejective, 1, settings.K))
        for which in blocks(settings.K):
            values[:, 0, which] = _on_llr(boundary, settings, which)
        table = CriticalValues(str(boundary), values[0], None if settings.rejective else values[1])
    table.is_formula = True
    return table


@lru_cache(maxsize=2)
def one_look(settings: Settings, *, two_sided: bool) -> CriticalValues:
    """The normal scores of the levels."""
    levels = settings.levels(settings.alpha) / (1 + two_sided)
    return CriticalValues(FINAL, -special.ndtri(levels)[None])


def _on_llr(boundary: Boundary, settings: Settings, which: slice) -> list[Floats]:
    """B and, if there is one, A."""
    upper_levels = settings.levels(settings.alpha, which)
    if settings.beta is None:
        return [-np.log(upper_levels)]
    lower_levels = settings.levels(settings.beta, which)
    upper, lower = -np.log(upper_levels), np.log(lower_levels)
    if boundary != WALD:
        return [upper, lower]
    if upper_levels[-1] + lower_levels[-1] > 1:
        raise SettingError(
            f"Wald's values need `alpha` + `beta` ≤ 1; got {plain(settings.alpha)} + "
            f"{plain(settings.beta)}. Lower one of them."
        )
    alpha_1, beta_1 = (settings.levels(each, slice(1)) for each in (settings.alpha, settings.beta))
    alpha_s = alpha_1 * (1 - lower_levels) / (1 - beta_1)
    beta_s = beta_1 * (1 - upper_levels) / (1 - alpha_1)
    return [upper + np.log1p(-beta_s), lower - np.log1p(-alpha_s)]


def is_loosened(table: CriticalValues, settings: Settings) -> bool:
    """Whether a table that claims a closed form is easier to cross than that form."""
    if table.is_formula or not table.has_closed_form:
        return False
    scale = "pvalue" if table.descending else "llr"
    try:
        formula = closed_form(Boundary.parse(table.boundary), settings, scale)
    except SettingError:
        return True
    if table.descending:
        return bool((table.upper > formula.upper * (1 + ROUNDED)).any())
    slack = table.calibration.get("rho", 0.0) + ROUNDED
    too_low = (table.upper < formula.upper - slack).any()
    if table.lower is None or formula.lower is None:
        return bool(too_low)
    return bool(too_low or (table.lower > formula.lower + slack).any())


def is_conservative(table: CriticalValues, settings: Settings) -> bool:
    """Whether a table holds p-values or 1/E against the levels themselves."""
    if table.boundary == "wald" or not table.has_closed_form:
        return False
    if table.is_formula:
        return True
    formula = closed_form(CONSERVATIVE, settings, "pvalue" if table.descending else "llr")
    return bool(np.allclose(table.upper, formula.upper, rtol=1e-9, atol=0))


def check_overshoot(table: CriticalValues, rho: float) -> None:
    if problem := table.disorder(rho):
        raise SettingError(
            f"With ρ = {rho:.4g} the boundaries overlap: {problem}. Lower `alpha`, `beta` "
            "or `rho`, or use `boundary=conservative`."
        )
