"""Kaplan–Meier curves, against scipy's."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from seqbh_cli.report.html.analysis import survival
from tests.support.commands import write_rows
from tests.support.pages import reported, value


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("as_dates", [False, True])
def test_curves_have_the_follow_up_that_the_look_saw(as_dates, monkeypatch):
    rng, cut = np.random.default_rng(1), 150
    entry, days = rng.integers(0, 200, 120), rng.integers(1, 120, 120)
    event, arm = rng.random(120) < 0.7, np.resize(["placebo", "drug"], 120)

    def when(day):
        return date(2025, 1, 1) + timedelta(int(day)) if as_dates else day

    rows = zip(map(when, entry), arm, days, event.astype(int), strict=True)
    write_rows("d.csv", "stream,time,arm,value,event", [("death", *row) for row in rows])
    drawn, kaplan_meier = [], survival.kaplan_meier
    monkeypatch.setattr(
        survival, "kaplan_meier", lambda *data: drawn.append(kaplan_meier(*data)) or drawn[-1]
    )
    test = "--family logrank --null 1 --procedure rejective --boundary ld-obf --max-n 90"
    result, page = reported(f"analyze d.csv {test} --event-col event --look-at {when(cut)}")
    [row], [at_risk] = result.rows, page.tables("Time to the event")
    seen, followed = event & (entry + days <= cut), np.minimum(days, cut - entry)
    for (times, shares), counts, column in zip(
        drawn, at_risk, ("control", "treatment"), strict=True
    ):
        own = (arm == counts.pop("At risk")) & (entry <= cut)
        curve = stats.ecdf(stats.CensoredData.right_censored(followed[own], ~seen[own])).sf
        assert shares == pytest.approx(curve.evaluate(times))
        assert set(times) == {0, *days[own & seen], followed[own].max()}
        assert [value(n) for n in counts.values()] == [
            (followed[own] >= int(x)).sum() for x in counts
        ]
        subjects, events = own.sum(), seen[own].sum()
        assert (row[f"{column}_n"], row[f"{column}_value"]) == (str(subjects), str(events))
        assert f"{events}/{subjects} (" in page.text
    assert "look 1" in page.streams["death"]["Progress"]
