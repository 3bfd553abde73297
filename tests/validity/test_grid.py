"""The grid misses no test, draws what it says, and notices a test that is over its level."""

import numpy as np
import pytest

from tests.support.commands import ROOT
from tests.validity import catalogue, cells, grid
from tests.validity.catalogue import Form, Method
from tests.validity.kinds import CLEAN, KINDS
from tests.validity.models import MODELS, Measurements
from tests.validity.trials import LeftOut, Trial


def test_all_that_the_product_offers_has_a_model():
    assert catalogue.unknown(catalogue.offer()) == []


def test_a_new_family_refinement_or_choice_is_noticed():
    offered = catalogue.offer()
    offered.families["weibull", 1] = ["trim"]
    offered.choices["variances"] += ("sandwich",)
    assert catalogue.unknown(offered) == [("weibull", 1), "trim", ("variances", "sandwich")]


def test_a_cell_that_is_left_out_has_the_products_reason():
    with pytest.raises(LeftOut, match=r"Refused: .*has no simple likelihood ratio"):
        Trial(Method(Form("t", 1), "wald", "sequential", "greater"), CLEAN, 10)


@pytest.mark.parametrize(("family", "arms"), MODELS)
def test_with_no_effect_the_peers_z_is_standard(family, arms):
    """So each kind of data has the mean that is tested, and the variance that the peer is told."""
    rng, streams, model = np.random.default_rng(1), 2000, MODELS[family, arms]
    options = {"family": family, "direction": "greater"}
    for kind in KINDS:
        if not (kind.shares_control or model.lacks(options, kind)):
            made = model(arms, options, kind)
            z = made.draw(rng, np.full(streams, made.null)).z
            assert abs(z.mean()) < 4 / np.sqrt(streams), kind.name
            assert z.std() == pytest.approx(1, abs=0.1), kind.name


def test_a_test_that_is_over_its_level_is_found(monkeypatch, capsys):
    """A bias that no check can see stands for a faulty test."""
    chosen = ["^normal; anytime; rejective; greater; clean"]
    assert grid.main(chosen) == 0
    values = Measurements._values
    monkeypatch.setattr(
        Measurements, "_values", lambda self, rng, mean, *rest: values(self, rng, mean + 0.3, *rest)
    )
    assert grid.main(chosen) == 1
    assert "| normal; clean | FDR |" in capsys.readouterr().out


def test_saved_tallies_are_not_run_again(tmp_path, monkeypatch):
    cell = Method(Form("z", 1), "anytime", "sequential", "less"), CLEAN, "FNR", 2
    first = cells.Ledger(tmp_path / "saved").tally(*cell)
    monkeypatch.delattr(cells, "tally")
    assert first["effects"] == 20 and cells.Ledger(tmp_path / "saved").tally(*cell) == first


def test_the_manuals_table_has_the_grids_columns():
    page = (ROOT / "man" / "simulations.md").read_text()
    assert f"| {' | '.join(grid.HEADER)} |" in page
