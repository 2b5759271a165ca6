import numpy as np
import pytest
from pytest import approx

from support.sampled_fish import days_of, sampled_fish
from support.site import analysis, is_near

SAMPLES, YEARS = [1, 3, 4, 1, 3, 3], [2001, 2002, 2003, 2004, 2006, 2007]


def robust(name, **options):
    return analysis("robust_design", name, **{"survival": "~ 1", "capture": "~ 1"} | options)


def lake(**between):
    """Nobody sampled in 2005, and 2001 and 2004 have one sample each."""
    survival, rng = 0.8 ** np.diff(YEARS), np.random.default_rng(4)
    fish = sampled_fish(rng, 1500, 0.35, SAMPLES, survival=survival, recruits=120, **between)
    return fish.records(days_of(SAMPLES, YEARS)), fish.alive[:, np.cumsum(SAMPLES) - SAMPLES].sum(0)


def test_uneven_periods_give_the_fish_present_and_a_yearly_survival(lite):
    tables, present = lake(kept=0.05, leave=0.2, stay_away=0.6)
    toml = robust("fit", emigration="markov", untagged_from_catches=True)
    lite.run(lite.season(toml, **tables))
    for year, truth in zip(YEARS, present, strict=True):
        assert is_near(lite.estimate("fit", "stock", str(year)), truth)
    survival = lite.estimate("fit", "apparent_survival")
    assert is_near(survival, 0.8)
    assert (survival["unit"], survival["status"]) == ("per year", "ok")
    assert is_near(lite.estimate("fit", "temporary_emigration"), 0.2)
    assert is_near(lite.estimate("fit", "staying_away"), 0.6)


@pytest.mark.slow
def test_a_lone_sample_has_a_stock_only_where_other_periods_tell_its_capture(lite):
    toml = robust("each", capture="~ period", survival="~ period", estimator="full")
    toml += robust("away", capture="~ period", survival="~ period", emigration="random")
    toml += robust("none", capture="~ period", survival="~ period")
    hours = {"hours": [1, 2, 3, 1, 2, 3], "ice": [0, 1, 0, 0, 1]}
    toml += robust("hours", capture="~ hours", survival="~ ice", occasion_covariates=hours)
    toml += robust("one", complete_until="2002-12-31", where={"release_year": 2002})
    tables, present = lake()
    lite.run(lite.season(toml, **tables))
    assert lite.value("each", "stock", "2001") is None
    assert "no estimate of the stock of 2001." in lite.estimate("each", "stock", "2002")["note"]
    assert is_near(lite.estimate("each", "stock", "2004"), present[3])
    assert is_near(lite.estimate("each", "apparent_survival", "2004"), 0.64)
    assert is_near(lite.estimate("each", "survival_per_step", "2004"), 0.8)
    assert is_near(lite.estimate("hours", "coefficient", "capture / hours"), 0)
    assert "use closed_captures" in lite.estimate("one")["note"]
    weights = {row["analysis"]: row["weight"] for row in lite.sql("SELECT * FROM model_ranks")}
    assert set(weights) == {"away", "none", "hours"}
    assert sum(weights.values()) == approx(1)


@pytest.mark.slow
def test_periods_may_be_months_at_uneven_dates(lite):
    days = [f"2020-{day}" for day in ("04-02", "04-03", "05-24", "05-25", "07-02", "07-03")]
    fish = sampled_fish(
        np.random.default_rng(1), 2000, 0.4, [2] * 3, survival=0.7 ** np.r_[1.7, 1.3]
    )
    lite.run(lite.season(robust("fit", periods="month"), **fish.records(days)))
    survival = lite.estimate("fit", "apparent_survival")
    assert is_near(survival, 0.7)
    assert survival["unit"] == "per month"
    assert is_near(lite.estimate("fit", "stock", "2020-04"), 2000)
    assert lite.warnings("fit") == ["intervals_uneven"]


@pytest.mark.slow
@pytest.mark.parametrize("periods", ["year", "month"])
def test_a_rate_of_a_period_stands_for_its_own_samples_alone(lite, periods):
    fish = sampled_fish(np.random.default_rng(2), 300, 0.4, [2, 2, 2], survival=0.8)
    first = "2001" if periods == "year" else "2001-06"
    toml = robust("days", periods=periods, capture="~ occasion", survival="~ occasion")
    given = {"capture": "~ period", "survival": "~ period", "fixed": {"capture": {first: 0.4}}}
    toml += robust("runs", periods=periods, **given)
    lite.run(lite.season(toml, **fish.records(days := days_of([2, 2, 2]))))
    lite.run(lite.season(toml + analysis("model_average", "both", of=["days", "runs"])))
    assert lite.value("runs", "capture_probability", first) == 0.4
    query = "SELECT stratum FROM estimates WHERE analysis = 'both' AND quantity = '{}' ORDER BY 1"
    assert lite.column(query.format("capture_probability")) == days
    assert len(lite.column(query.format("apparent_survival"))) == 2
