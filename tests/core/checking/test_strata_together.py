"""Noise that an arm's strata share at one time, though it is slight in each."""

import numpy as np
import pandas as pd
import pytest

from seqbh_cli import Analysis

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.filterwarnings("ignore::UserWarning")]
COUNTS = {"family": "poisson", "stratified": True, "dispersion": "estimate"}
BY_SITE = [COUNTS, {"family": "t"}, {"family": "t", "stratified": True}]


def sites(streams, shared, effect=1.0):
    """Two counts of about 25 a day, in each arm of ten sites."""
    random = np.random.default_rng(0)
    stream, day, arm, site, _ = np.indices((streams, 28, 2, 10, 2)).reshape(5, -1)
    rate = (
        (20 + site) * effect**arm * random.lognormal(0, shared, (streams, 28, 2))[stream, day, arm]
    )
    columns = {"stream": stream, "n": day, "arm": arm, "site": site}
    return pd.DataFrame({**columns, "value": random.poisson(rate)})


def run(frame, **options):
    return Analysis(frame, control=0, looks="final", **options)


@pytest.mark.parametrize("options", BY_SITE)
def test_it_withdraws_the_guarantee(options):
    found = run(sites(5, 0.06), strata_col="site", **options)
    assert "the strata stray together" in " ".join(found.warnings)
    assert "order" in " ".join(found.table["checks"].drop_null().to_pylist())


@pytest.mark.parametrize("effect", [1.0, 3.0])
@pytest.mark.parametrize("options", BY_SITE)
def test_independent_strata_pass_whatever_the_effect(options, effect):
    found = run(sites(20, 0.0, effect), strata_col="site", **options)
    assert "stray together" not in " ".join(found.warnings)


@pytest.mark.parametrize("advised", [COUNTS, {"family": "t", "paired": True}])
def test_the_advice_keeps_the_level_and_finds_an_effect(advised):
    def statistics(effect):
        days = sites(400, 0.06, effect).groupby(["stream", "n", "arm"], as_index=False)["value"]
        return run(days.sum(), **advised).table["statistic"].to_numpy()

    assert np.mean(statistics(1.0) > 1.645) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 400)
    assert statistics(1.2).min() > 3
