"""The yearly models on single fish that are tagged late, fished in a season, and stopped early."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.fish_years import Fishery, Release, batches, follow, single_tags, yearly
from support.site import analysis

RATES = {"reporting_rate": {"value": 0.8, "standard_error": 0}, "fishing_mortality": "constant"}
CONSTANT = {"survival": "constant", "recovery": "constant"}


def both(**options):
    toml = analysis("instantaneous_rates", "rates", **RATES, **options)
    return toml + analysis("brownie", **CONSTANT, **options)


@pytest.mark.parametrize(
    ("months", "day", "stop"),
    [
        (range(1, 13), "09-01", "2016-05-20"),
        ((1, 2, 3), "10-01", "2016-03-31"),
        ((7, 8, 9, 10), "08-01", "2016-08-15"),
    ],
)
def test_late_tagging_and_a_part_year_give_the_true_rates(lite, months, day, stop):
    fishery = Fishery(months=tuple(months))
    fish = follow(np.random.default_rng(1), yearly(2012, 4, 50_000, day), fishery, stop)
    lite.run(lite.season(both(), **batches(fish, "%Y-%m")))
    assert lite.value("rates", "fishing_mortality") == approx(0.3, rel=0.02)
    assert lite.value("rates", "natural_mortality") == approx(0.2, abs=0.01)
    survival = lite.estimate("brownie")
    assert abs(survival["value"] - np.exp(-0.5)) < 3 * survival["standard_error"] < 0.015
    assert lite.warnings("rates") == ([] if stop == "2016-03-31" else ["part_year"])


def test_catches_show_the_season_where_returns_are_filed_by_year(lite):
    fishery = Fishery(months=(9, 10, 11))
    fish = follow(np.random.default_rng(1), yearly(2012, 3, 50_000, "07-01"), fishery, "2014-12-31")
    catches = pd.DataFrame({"caught_on": [f"{y}-09" for y in range(2012, 2015)], "weight_t": 9})
    catches["caught_until"] = catches["caught_on"].str.replace("-09", "-11")
    lite.run(lite.season(both(), catches=catches, **batches(fish, "%Y")))
    assert lite.value("rates", "fishing_mortality") == approx(0.3, rel=0.02)
    assert lite.value("rates", "natural_mortality") == approx(0.2, abs=0.015)


def test_how_fish_are_filed_moves_no_estimate(lite):
    rng = np.random.default_rng(1)
    releases = [Release(f"{year}-03-01", 400, f"{year}-03-05") for year in (2012, 2013, 2014)]
    fish = follow(rng, releases, Fishery(months=(2, 3, 4, 5)), "2015-12-31")
    toml = both(sex="male") + analysis("catch_curve", sex="male")
    others = batches(follow(rng, yearly(2011, 2, 300), Fishery(), "2018-03-01"))
    regrouped = fish.assign(release_group=np.resize(["a", "b"], len(fish))).iloc[::-1]
    folders = []
    for season, files in enumerate((single_tags(fish), batches(regrouped))):
        files = {kind: rows.assign(sex="male") for kind, rows in files.items()}
        if season:
            files |= {f"{kind}_other": rows.assign(sex="female") for kind, rows in others.items()}
        folders.append(lite.season(toml, study=f"s{season}", season=str(season), **files))
    lite.run(*folders)
    for name in ("rates", "brownie", "catch_curve"):
        assert lite.value(name, season="1") == approx(lite.value(name, season="0"), rel=1e-6)


def test_groups_that_differ_widen_the_intervals_alone(lite):
    rng = np.random.default_rng(1)
    releases = [r for share in (0.5, 0.75, 1) for r in yearly(2012, 3, 3000, survival=share)]
    fish = follow(rng, releases, Fishery(), "2014-12-31")
    toml = analysis("brownie", **CONSTANT)
    lite.run(
        lite.season(toml, **batches(fish, "%Y")),
        lite.season(toml, study="s", season="1", **batches(fish.assign(release_group="a"), "%Y")),
    )
    apart, pooled = (lite.estimate("brownie", "recovery_rate", season=s) for s in ("2020", "1"))
    assert apart["value"] == approx(pooled["value"])
    # Nine groups with a CV of 0.29 leave their mean an error of about 10%.
    assert apart["standard_error"] / apart["value"] == approx(0.1, abs=0.025)
    assert pooled["standard_error"] / pooled["value"] < 0.02
