"""The error bounds that hold for a design. man/method.md has their proofs."""

from itertools import product
from typing import NamedTuple

import numpy as np

from seqbh_cli.core.arrays import blocks
from seqbh_cli.core.designing.boundaries import ROUNDED, is_loosened
from seqbh_cli.core.designing.design import Design, StreamGroup
from seqbh_cli.core.rules import StepDown, StepUp
from seqbh_cli.core.statistic import Mixture


class Bounds(NamedTuple):
    false_rejection: float
    false_acceptance: float | None  # the rejective procedure has none


def nominal_bounds(design: Design, factor: float = 1.0) -> Bounds:
    """The working levels, times this factor."""
    settings = design.settings
    beta = None if settings.beta is None else settings.working_level(settings.beta) * factor
    return Bounds(settings.working_level(settings.alpha) * factor, beta)


def is_asymptotic(group: StreamGroup) -> bool:
    test = group.family.test
    if group.family.is_paired and group.statistic.scale == "llr" and test.martingale:
        return False  # though its z may only be near normal
    is_normal_mixture = isinstance(group.statistic, Mixture) and test.martingale is None
    return is_normal_mixture or not test.is_exact(group.first_null)


def martingale_scope(design: Design) -> str | None:
    """The weakest `Test.martingale` of the streams, if `martingale_bounds` hold at all.

    They need each decision to rest on the present value of a likelihood ratio: not on a z, and
    not on a running maximum.
    """
    if design.settings.remembers:
        return None
    if design.hypotheses is None:
        return "jointly"
    scopes = {_scope(group) for group in design.groups}
    return next(scope for scope in (None, "alone", "jointly") if scope in scopes)


def _scope(group: StreamGroup) -> str | None:
    if group.statistic.scale != "llr" or is_asymptotic(group):
        return None
    # Without its nuisance, each hypothesis has its own past, and a test of both stops on either.
    is_of_two_pasts = group.family.test.nuisance and not group.statistic.rejective
    return None if is_of_two_pasts else group.family.test.martingale


def is_eased(design: Design) -> bool:
    """Whether a large ρ, or an edit, has left values that do not keep their nominal levels."""
    if any(is_loosened(table, design.settings) for table in design.tables):
        return True
    if design.settings.rho is None or design.hypotheses is None:
        return False
    rho = design.rho
    return any(
        (rho[each.streams] > each.default_overshoot + ROUNDED).any() for each in design.groups
    )


def martingale_bounds(design: Design, *, familywise: bool = False) -> Bounds:
    """max (K/s)·exp(−B_s) and max (K/s)·exp(A_s), over all streams, looks and levels.

    Holm's familywise rates have K − s + 1 in place of K/s.
    """
    rule, K, worst = StepDown() if familywise else StepUp(), design.settings.K, np.zeros(2)
    for group, part in product(design.groups, blocks(K)):
        shift, ladder = float(design.shift[group.streams].max()), 1 / rule.levels(1.0, K, part)
        for side, (sign, values) in enumerate([(-1, group.table.upper), (1, group.table.lower)]):
            if values is not None:
                chances = np.exp(np.minimum(sign * values[:, part] + shift, 700.0)) * ladder
                worst[side] = max(worst[side], chances.max())
    return Bounds(float(worst[0]), None if design.settings.rejective else float(worst[1]))
