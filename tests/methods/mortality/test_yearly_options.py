"""Catch and release, mixing, young fish and tag loss, on fish that are followed one by one."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis, is_near
from support.yearly_fates import REPORTING, filed, follow

pytestmark = pytest.mark.slow
CONSTANT = {"survival": "constant", "recovery": "constant"}


def rates(name, **options):
    given = {"reporting_rate": REPORTING, "fishing_mortality": "constant"} | options
    return analysis("instantaneous_rates", name, complete_until="2015-12-31", **given)


def test_fish_that_are_put_back_and_an_m_that_changes(site):
    fish = follow(np.random.default_rng(1), 3000, [0.15] * 3 + [0.5] * 3, put_back=0.2)
    changing = {"natural_mortality_from": 2013}
    toml = rates("hooked", hooking_mortality=0.1, **changing) + rates("all-kept", **changing)
    toml += rates("late", natural_mortality_from=2020)
    site.run(site.season(toml, **filed(fish)))
    found = {
        (0.3, "fishing_mortality", ""),
        (0.2, "tag_removal_mortality", ""),
        (0.15, "natural_mortality", "2010"),
        (0.5, "natural_mortality", "2013"),
        (0.3 + 0.1 * 0.2 + 0.5, "total_mortality", "2014"),
    }
    assert [
        each for truth, *each in found if not is_near(site.estimate("hooked", *each), truth)
    ] == []
    assert site.record_use("hooked", "recaptures") == {"used": fish["recaptured_on"].count()}
    assert is_near(site.estimate("all-kept", "fishing_mortality"), 0.5)
    assert "put_back_as_harvested" in site.warnings("all-kept")
    assert site.estimate("late")["status"] == "not estimable"


def test_fish_that_stay_near_the_fleet_in_their_first_year(lite):
    fish = follow(np.random.default_rng(2), 4000, [0.2] * 6, new=(2, 1))
    lite.run(lite.season(rates("delayed", mixing_periods=1) + rates("mixed"), **filed(fish)))
    assert is_near(lite.estimate("delayed", "fishing_mortality"), 0.3)
    assert is_near(lite.estimate("delayed", "natural_mortality"), 0.2)
    assert is_near(lite.estimate("delayed", "first_year_fishing_mortality", "2012"), 0.6)
    assert lite.value("mixed", "fishing_mortality") > 0.45
    assert lite.value("delayed", "aic") < lite.value("mixed", "aic") - 100


def test_young_fish_have_one_year_of_their_own(site):
    rng = np.random.default_rng(3)
    fish = pd.concat([follow(rng, 2000, [0.2] * 6, new=new) for new in ((1, 1), (1.5, 3))])
    ages = np.repeat([3.0, 1.0], 12_000)
    ages[:40] = np.nan
    toml = analysis("brownie", by_age=True, complete_until="2015-12-31", **CONSTANT)
    site.run(site.season(toml, **filed(fish, age=pd.array(ages, "Int64"))))
    for age, fishing, total in (("adult", 0.3, 0.5), ("young", 0.45, 1.05)):
        assert is_near(site.estimate("brownie", "survival", age), np.exp(-total))
        recovery = REPORTING * fishing / total * -np.expm1(-total)
        assert is_near(site.estimate("brownie", "recovery_rate", age), recovery)
    assert site.record_use("brownie", "releases") == {"used": 23_960, "released without age": 40}


def test_tag_loss_is_taken_out_of_mortality_with_its_error(lite):
    fish = follow(np.random.default_rng(4), 3000, [0.2] * 6, n_tags=2, shedding=(0.85, 0.3))
    toml = analysis("tag_shedding", "loss", model="over-time")
    toml += rates("allowed", shedding_rate="loss") + rates("ignored")
    toml += rates("exact", shedding_rate=0.3, retention=0.85)
    toml += analysis("brownie", shedding_rate="loss", complete_until="2015-12-31", **CONSTANT)
    lite.run(lite.season(toml, **filed(fish, n_tags=2)))
    allowed, exact = (lite.estimate(name, "natural_mortality") for name in ("allowed", "exact"))
    assert is_near(allowed, 0.2)
    assert is_near(lite.estimate("allowed", "fishing_mortality"), 0.3)
    assert is_near(lite.estimate("brownie", "survival"), np.exp(-0.5))
    assert lite.value("ignored", "natural_mortality") > 0.3
    assert allowed["standard_error"] > 1.05 * exact["standard_error"]
    shares = "SELECT SUM(share) FROM variance_shares WHERE analysis = 'allowed' GROUP BY quantity"
    assert lite.column(shares) == approx([1, 1])
