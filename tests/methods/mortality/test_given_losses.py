"""Losses that differ, days of mixing and a given M, on fish that are followed one by one."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis, is_near

FISHING, NATURAL, END = 0.3, 0.2, "2015-12-31"
CONSTANT = {"survival": "constant", "recovery": "constant"}


def exact(value):
    return {"value": value, "standard_error": 0}


def tagged(rng, kind, year, n_fish, *, day="01-01", reported=(1, 1), alive=1, kept=1, **more):
    """`reported` is before 2013 and from then on. For `near` days, fish meet an F of 2."""
    n_tags, near = more.get("n_tags", 1), more.get("near", 0) / 365.25
    effort = rng.exponential(size=n_fish)
    caught = np.where(effort < 2 * near, effort / 2, near + (effort - 2 * near) / FISHING)
    start = pd.Timestamp(f"{year}-{day}")
    found = start + pd.to_timedelta(np.floor(caught * 365.25), "D")
    lasts = rng.exponential(size=(n_tags, n_fish)) > caught * more.get("shed", 0)
    is_back = (caught < rng.exponential(1 / NATURAL, n_fish)) & (rng.random(n_fish) < alive)
    is_back &= (lasts & (rng.random(lasts.shape) < kept)).any(axis=0) & (found <= END)
    is_back &= rng.random(n_fish) < np.where(found.year < 2013, *reported)
    group = {"release_group": f"{kind}{year}", "tag_type": kind}
    release = {**group, "released_on": start, "n_tags": n_tags, "n_released": n_fish}
    return release, pd.DataFrame({**group, "recaptured_on": found[is_back]})


def filed(groups, dates="%Y-%m-%d"):
    found = pd.concat([returns for _, returns in groups])
    found["recaptured_on"] = found["recaptured_on"].dt.strftime(dates)
    return {
        "releases": pd.DataFrame([release for release, _ in groups]),
        "recaptures": found.groupby(list(found)).size().reset_index(name="n_recaptured"),
    }


def rates(name, **options):
    given = {"fishing_mortality": "constant", "complete_until": END} | options
    return analysis("instantaneous_rates", name, **given)


def holds_both_rates(site, name):
    found = (site.estimate(name, f"{rate}_mortality") for rate in ("fishing", "natural"))
    return all(map(is_near, found, (FISHING, NATURAL)))


def two_kinds(seed, **standard):
    rng, groups = np.random.default_rng(seed), []
    for year in range(2010, 2016):
        n_reward = 2000 if year < 2013 else 12_000
        groups += [
            tagged(rng, "reward", year, n_reward),
            tagged(rng, "standard", year, 20_000 - n_reward, **standard),
        ]
    return groups


@pytest.mark.slow
def test_every_loss_may_differ_by_kind_of_tag_and_by_year(lite):
    groups = two_kinds(1, reported=(0.6, 0.3), alive=0.8, kept=0.6, n_tags=2)
    yearly = {"from_year": {"2010": {"value": 0.6, "standard_error": 0.03}, "2013": 0.3}}
    losses = {
        "reporting_rate": {"tag_type": {"reward": 1, "Standard": yearly}},
        "tagging_survival": {"tag_type": {"reward": 1, "standard": 0.8}},
        "retention": {"tag_type": {"reward": 1, "standard": 0.6}},
    }
    toml = rates("rates", **losses) + analysis("brownie", **losses)
    toml += rates("short", reporting_rate={"from_year": {"2011": 0.5}})
    lite.run(lite.season(toml, **filed(groups, "%Y")))
    assert holds_both_rates(lite, "rates")
    assert is_near(lite.estimate("brownie", "survival", "2012"), np.exp(-0.5))
    assert not {"kinds_of_tag_pooled", "poor_fit"} & set(lite.warnings("rates"))
    assert "no value for 2010" in lite.estimate("short")["note"]


@pytest.mark.slow
def test_records_without_a_kind_of_tag_are_accounted_for(lite):
    files = filed(two_kinds(2, reported=(0.4, 0.4)), "%Y")
    releases, returns = files.values()
    releases.loc[releases["release_group"] == "standard2011", "tag_type"] = None
    n_blank = returns["n_recaptured"][returns["release_group"] == "standard2011"].sum()
    del returns["tag_type"]
    for table in files.values():
        table["release_group"] = table["release_group"].replace("reward2013", "standard2013")
    files["recaptures"] = returns.groupby(list(returns)[:-1], as_index=False).sum()
    toml = rates("rates", reporting_rate={"tag_type": {"reward": 1, "standard": 0.4}})
    lite.run(lite.season(toml, **files))
    assert holds_both_rates(lite, "rates")
    assert lite.record_use("rates", "releases")["released without tag_type"] == 18_000
    assert lite.record_use("rates", "recaptures")["released without tag_type"] == approx(n_blank)
    assert {"releases_unassigned", "returns_shared_out"} <= set(lite.warnings("rates"))


@pytest.mark.slow
@pytest.mark.parametrize("day", ["03-01", "11-15"])
def test_fish_caught_while_they_mix_are_gone_but_inform_no_rate(lite, day):
    rng, fate = np.random.default_rng(7), {"kept": 0.8, "shed": 0.2, "n_tags": 2, "alive": 0.9}
    groups = [
        tagged(rng, "dart", year, 30_000, day=day, near=90, reported=(0.5, 0.5), **fate)
        for year in range(2010, 2015)
    ]
    given = {"reporting_rate": 0.5, "mixing_days": 90}
    losses = given | {"retention": 0.8, "shedding_rate": 0.2, "tagging_survival": 0.9}
    toml = rates("rates", **losses) + analysis("brownie", **losses, **CONSTANT)
    lite.run(lite.season(toml, **filed(groups)))
    assert holds_both_rates(lite, "rates")
    assert is_near(lite.estimate("brownie", "survival"), np.exp(-0.5))
    assert lite.value("brownie", "recovery_rate") == approx(0.6 * -np.expm1(-0.5), rel=0.04)
    assert not {"poor_fit", "part_year"} & set(lite.warnings("brownie"))


def test_returns_by_year_cannot_say_whether_fish_had_mixed(lite):
    rng = np.random.default_rng(4)
    groups = [tagged(rng, "dart", year, 5000, near=60) for year in range(2012, 2015)]
    toml = rates("rates", reporting_rate=1, mixing_days=60) + analysis("brownie", mixing_days=60)
    lite.run(lite.season(toml, **filed(groups, "%Y")))
    assert lite.estimate("rates")["status"] == "unreliable"
    assert "early_catch_unknown" in lite.warnings("brownie")


def test_a_given_natural_mortality_brings_its_error(lite):
    rng = np.random.default_rng(5)
    groups = [tagged(rng, "dart", year, 20_000) for year in range(2010, 2014)]
    natural = {"natural_mortality": {"value": NATURAL, "standard_error": 0.05}}
    toml = rates("rates", reporting_rate=1, **natural) + analysis("catch_curve", **natural)
    toml += rates("exact", reporting_rate=1, natural_mortality=exact(NATURAL))
    toml += analysis("brownie", **natural, **CONSTANT)
    lite.run(lite.season(toml, **filed(groups, "%Y")))
    least = lite.estimate("exact", "fishing_mortality")["standard_error"]
    for name in ("rates", "catch_curve", "brownie"):
        found = lite.estimate(name, "fishing_mortality")
        assert found["value"] == approx(FISHING, abs=0.03)
        assert found["standard_error"] > 3 * least
    assert lite.count("variance_shares WHERE source = 'natural mortality' AND share > 0.8") == 1


@pytest.mark.slow
def test_a_decline_allows_for_mixing_reporting_and_blanks(lite):
    rng = np.random.default_rng(6)
    fate = {"day": "11-01", "near": 200, "reported": (0.8, 0.4)}
    files = filed([tagged(rng, "dart", 2009, 400_000, **fate)], "%Y")
    files["releases"]["area"] = "West"
    returns = files["recaptures"].assign(area="West", fleet="trawl")
    blank = returns.assign(fleet=None, n_recaptured=returns["n_recaptured"] * returns.index // 10)
    returns["n_recaptured"] -= blank["n_recaptured"]
    files["recaptures"] = pd.concat([returns, blank])
    given = {
        "mixing_days": 200,
        "reporting_rate": {"from_year": {"2009": 0.8, "2013": 0.4}},
        "where": {"fleet": "trawl"},
    }
    toml = analysis("catch_curve", estimator="chapman-robson", **given)
    toml += analysis("box_migration", areas={"West": {}}, **given)
    lite.run(lite.season(toml, **files))
    assert lite.value("catch_curve") == approx(0.5, abs=0.02)
    assert lite.value("box_migration", "total_mortality", "West") == approx(0.5, abs=0.02)
    in_all = files["recaptures"]["n_recaptured"].sum()
    assert sum(lite.record_use("box_migration", "recaptures").values()) == approx(in_all)
