"""What makes the yearly models unreliable, on fish that are simulated one by one."""

import numpy as np
import pytest

from support.fish_years import Fishery, Release, batches, follow
from support.site import analysis

SUMMER = tuple(range(4, 11))
STEADY = Fishery(fishing=0.4, natural=0.8, reporting=0.6, months=SUMMER, by_year={2013: 1.6})
AGEING = Fishery(
    fishing=0.4,
    natural={"sea": 0.05, "older": 0.05, "old": 3.0},
    reporting=0.6,
    months=SUMMER,
    moves={"sea": ("older", 0.8), "older": ("old", 0.8)},
)
RATES = {"reporting_rate": {"value": 0.6, "standard_error": 0.01}}


def autumns(site, fishery, survivals=(1, 1, 1), **analyses):
    releases = [
        Release(f"{year}-10-08", 3000, survival=survival)
        for year in range(2010, 2018)
        for survival in survivals
    ]
    fish = follow(np.random.default_rng(1), releases, fishery, "2020-12-31")
    blocks = [analysis("instantaneous_rates", n, **RATES, **more) for n, more in analyses.items()]
    files = batches(fish.assign(area="sea"), "%Y-%m")
    site.run(site.season("\n".join([*blocks, analysis("brownie", survival="constant")]), **files))


@pytest.mark.slow
def test_settings_do_not_move_m_where_the_model_holds(lite):
    settings = {
        "plain": {},
        "april": {"year_start_month": 4},
        "october": {"year_start_month": 10},
        "later": {"years": [2013, 2020]},
    }
    autumns(lite, STEADY, **settings)
    for name in settings:
        natural = lite.estimate(name, "natural_mortality")
        assert natural["value"] == pytest.approx(0.8, abs=0.05), name
        assert natural["status"] != "unreliable", natural["note"]


@pytest.mark.slow
def test_mortality_that_rises_with_age_is_unreliable(lite):
    autumns(lite, AGEING, rates={})
    for name in ("rates", "brownie"):
        assert "mortality_changes" in lite.warnings(name)
        assert lite.estimate(name, "total_mortality", "2012" * (name == "rates"))["status"] == (
            "unreliable"
        )


@pytest.mark.slow
def test_unequal_groups_bound_the_tagging_survival(lite):
    autumns(lite, STEADY, (0.1, 0.2, 0.9), assumed={}, measured={"tagging_survival": 0.4})
    assumed, measured = (lite.estimate(n, "natural_mortality") for n in ("assumed", "measured"))
    assert assumed["lower"] > 0.8
    assert assumed["status"] == "unreliable"
    assert "survival_too_high" in lite.warnings("assumed")
    assert measured["lower"] < 0.8 < measured["upper"]
    assert "survival_too_high" not in lite.warnings("measured")
