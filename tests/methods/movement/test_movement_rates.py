"""`movement_rates` on fish that are simulated one by one."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.moving_fish import AREAS, CATCHABILITY, MOVES, NATURAL, SURVIVAL, programme
from support.site import analysis

M = "natural_mortality"


def run(site, tables, **analyses):
    usual = {"period": "quarter", "tagging_survival": SURVIVAL, "fishing": "effort"}
    blocks = (analysis("movement_rates", name, **usual | own) for name, own in analyses.items())
    site.run(site.season("simulated = true\n" + "".join(blocks), **tables))


def assert_near(site, truth, *figure):
    """Within three standard errors, which are small enough for that to mean something."""
    row = site.estimate(*figure)
    assert abs(row["value"] - truth) < 3 * row["standard_error"] < 0.6 * truth, row


@pytest.mark.slow
def test_the_rates_of_single_fish_come_back(site):
    tables = programme(np.random.default_rng(2), 4000, shedding=0.2)
    given = {"shedding_rate": 0.2}
    run(site, tables, effort=given, free=given | {"fishing": "free"}, blind={})
    for name in ("effort", "free"):
        assert_near(site, NATURAL, name, M)
        for (i, j), share in np.ndenumerate(MOVES):
            assert_near(site, share, name, "movement", f"{AREAS[i]} / {AREAS[j]}")
    for area, catchability in zip(AREAS, CATCHABILITY, strict=True):
        assert_near(site, catchability, "effort", "catchability", area)
    assert site.value("blind") == approx(site.value("effort") + 0.2, abs=1e-4)
    first = tables["magnet_tests"]["n_recovered"][:2] / 200
    assert site.value("effort", "efficiency", "East / 2018-Q1") == approx(first @ [0.75, 0.25])
    assert site.record_use("effort", "recaptures") == {
        "used": tables["recaptures"]["n_recaptured"].sum()
    }


@pytest.mark.slow
def test_seasonal_movement_is_found_in_its_own_quarter(lite):
    moves = [MOVES, MOVES[::-1], MOVES, MOVES]
    tables = programme(np.random.default_rng(3), 6000, moves=moves)
    run(lite, tables, seasonal={"movement": "seasonal"}, constant={})
    assert_near(lite, 0.85, "seasonal", "movement", "East / West / Q2")
    assert_near(lite, 0.8, "seasonal", "movement", "East / East / Q4")
    assert lite.value("seasonal", "aic") < lite.value("constant", "aic") - 100
    assert "poor_fit" in set(lite.warnings("constant")) - set(lite.warnings("seasonal"))


@pytest.mark.slow
def test_late_releases_patchy_fishing_and_a_given_m(lite):
    tables = programme(np.random.default_rng(4), 6000, late=0.6, patchy=0.3)
    dated = {"release_timing": "dated", "overdispersion": True}
    exact, rough = ({M: {"value": NATURAL, "standard_error": error}} for error in (0, 0.1))
    run(lite, tables, dated=dated, start={}, exact=dated | exact, rough=dated | rough)
    assert_near(lite, NATURAL, "dated", M)
    assert_near(lite, CATCHABILITY[1], "dated", "catchability", "Middle")
    assert lite.value("dated", "extra_variation") == approx(0.3, abs=0.06)
    assert lite.estimate("start")["status"] == "unreliable"
    errors = [
        lite.estimate(n, "catchability", "East")["standard_error"] for n in ("exact", "rough")
    ]
    assert (lite.value("rough"), errors[1] > 1.2 * errors[0]) == (NATURAL, True)


@pytest.mark.slow
def test_one_area_by_year_needs_no_catches(lite):
    design = {"moves": [np.ones((1, 1))], "months": 12, "n_periods": 8}
    tables = programme(np.random.default_rng(5), 20_000, **design)
    effort = tables.pop("catches")["effort"][4:6].sum()
    for kind in ("releases", "recaptures"):
        del tables[kind]["area"]
    yearly = {"period": "year", "fishing": "free"}
    run(lite, tables, all=yearly, one=yearly | {"release_group": "g0"})
    assert_near(lite, NATURAL, "all", M)
    assert_near(lite, effort * CATCHABILITY[0], "all", "fishing_mortality", "2020")
    alone = lite.estimate("one")
    assert (alone["value"], alone["status"]) == (None, "unreliable")
    assert "not_separable" in lite.warnings("one")


@pytest.mark.slow
def test_messy_records_of_a_running_season_are_all_accounted_for(lite):
    rng = np.random.default_rng(6)
    tables = programme(rng, 4000)
    found = tables["recaptures"].query("recaptured_on < '2020-11-10'").copy()
    lot = rng.integers(60, size=len(found))
    found["recaptured_on"] = found["recaptured_on"].dt.strftime("%Y-%m-%d")
    found.loc[lot == 0, "recaptured_on"] = found["recaptured_on"].str[:4]
    found.loc[lot == 1, "recaptured_on"] = found["recaptured_on"].str[:7]
    found.loc[np.isin(lot, [2, 3]), "area"] = None
    found.loc[np.isin(lot, [3, 4]), "factory"] = None
    found = pd.concat([found, found[lot == 5].assign(released_again="yes")])
    tables["magnet_tests"] = tables["magnet_tests"].query("factory != 'West 2'")
    run(lite, tables | {"recaptures": found}, messy={}, free={"fishing": "free"})
    for name in ("messy", "free"):
        assert_near(lite, NATURAL, name, M)
    assert_near(lite, CATCHABILITY[2], "messy", "catchability", "West")
    assert {"part_year", "returns_shared_out", "factory_left_out"} <= set(lite.warnings("messy"))
    use = lite.record_use("messy", "recaptures")
    fitted = lite.column("SELECT SUM(observed) FROM fitted_returns WHERE analysis = 'messy'")[0]
    assert math.fsum(use.values()) == approx(found["n_recaptured"].sum())
    assert use["used"] == approx(fitted)
    assert (
        use["went back with its tag"] == found.dropna(subset="released_again")["n_recaptured"].sum()
    )


def yearly_tags(n_tags=1):
    releases = {"released_on": ["2018", "2019"], "release_group": ["a", "b"], "n_released": 1000}
    recaptures = {
        "release_group": list("aaabb"),
        "recaptured_on": ["2018", "2019", "2020", "2019", "2020"],
        "n_recaptured": [200, 100, 50, 200, 100],
    }
    return {
        "releases": pd.DataFrame(releases).assign(n_tags=n_tags),
        "recaptures": pd.DataFrame(recaptures),
    }


@pytest.mark.parametrize(("n_tags", "kept"), [(1, 0.8), (2, 0.96)])
def test_retention_acts_with_the_tagging_survival(lite, n_tags, kept):
    yearly = {"period": "year", "fishing": "free", "overdispersion": 0}
    apart = yearly | {"tagging_survival": 0.9, "retention": 0.8}
    run(lite, yearly_tags(n_tags), apart=apart, joined=yearly | {"tagging_survival": 0.9 * kept})
    assert lite.value("apart") == approx(lite.value("joined"))
    assert lite.value("apart") == approx(math.log(2) * (1 - 0.4 / (0.9 * kept)), rel=1e-4)


@pytest.mark.parametrize("has_magnets", [True, False])
def test_seeded_tags_correct_the_returns_once(lite, has_magnets):
    tables = yearly_tags()
    tables["recaptures"]["factory"] = "A"
    tests = "factory,n_seeded,n_recovered\nA,100,80"
    lite.run(
        lite.season(
            analysis("reporting_rate", "seeded"), study="seeding", season="1", magnet_tests=tests
        )
    )
    rate = {"analysis": "seeded", "season": "1", "study": "seeding"}
    own = {"period": "year", "fishing": "free", "tagging_survival": 1.0, "reporting_rate": rate}
    run(lite, tables | ({"magnet_tests": tests} if has_magnets else {}), once=own)
    assert lite.value("once") == approx(math.log(2) * (1 - 0.4 / 0.8), rel=1e-4)
    assert ("corrected_once" in lite.warnings("once")) == has_magnets


def test_no_returns_give_no_estimate(lite):
    run(lite, {"releases": "released_on,n_released\n2020-01-01,90"}, none={"fishing": "free"})
    assert "No tag came back" in lite.estimate("none")["note"]


def single_fish(seed, *, day=0, season=(0, 1), n_tags=1, shedding=0.0, near_boats=0, n_fish=40_000):
    """Releases of 2015 to 2018 on a `day` of the year, with M 0.2 and a yearly F of 0.3.

    For `near_boats` days F is 2 instead.
    """
    rng, (opens, closes) = np.random.default_rng(seed), season
    year, day = rng.integers(4, size=n_fish), np.resize(day, n_fish)
    start = year + day / 365.25
    mixed = start + near_boats / 365.25
    fished = mixed // 1 + ((mixed % 1 - opens) / (closes - opens)).clip(0, 1)
    fished += rng.exponential(1 / 0.3, n_fish)
    early = start + rng.exponential(1 / 2, n_fish)
    caught = np.where(early < mixed, early, fished // 1 + opens + fished % 1 * (closes - opens))
    tagged = rng.exponential(1 / (shedding or 1e-9), (2, n_fish))
    tagged = np.maximum(tagged[0], tagged[1] * (np.resize(n_tags, n_fish) == 2))
    is_found = (caught - start < np.minimum(rng.exponential(5, n_fish), tagged)) & (caught < 5)
    released = pd.to_datetime((2015 + year).astype(str)) + pd.to_timedelta(day, "D")
    days = pd.to_timedelta(((caught - start) * 365.25).clip(max=2000).astype(int), "D")
    return pd.DataFrame(
        {
            "released_on": released.strftime("%Y-%m-%d"),
            "n_tags": np.resize(n_tags, n_fish),
            "recaptured_on": (released + days).strftime("%Y-%m-%d").where(is_found),
        }
    )


def run_fish(site, fish, **options):
    fish = fish.assign(release_group=fish["released_on"])
    kinds = ["release_group", *{"tag_type"} & set(fish)]
    tables = {
        "releases": fish.groupby([*kinds, "released_on", "n_tags"]).size().rename("n_released"),
        "recaptures": fish.groupby(["release_group", "recaptured_on"])
        .size()
        .rename("n_recaptured"),
    }
    toml = analysis("movement_rates", "rates", complete_until=date(2019, 12, 31), **options)
    site.run(site.season(toml, **{kind: rows.reset_index() for kind, rows in tables.items()}))
    assert_near(site, 0.2, "rates", M)
    assert_near(site, 0.3, "rates", "fishing_mortality", "2017")


def by_length(fish, column, length):
    return fish.assign(**{column: fish[column].str[:length]})


@pytest.mark.slow
def test_double_tags_in_a_short_season_that_some_fish_miss(lite):
    fish = single_fish(
        1, day=[0, 0, 59, 200], season=(31 / 365, 90 / 365), n_tags=[2, 2, 1], shedding=0.3
    )
    run_fish(lite, fish, shedding_rate=0.3, release_timing="dated")


def test_releases_filed_by_year_are_not_taken_as_at_its_start(lite):
    fish = by_length(by_length(single_fish(2, day=182), "released_on", 4), "recaptured_on", 4)
    run_fish(lite, fish)
    assert lite.warnings("rates") == ["release_time_fitted"]


@pytest.mark.slow
def test_losses_by_year_and_by_kind_of_tag(lite):
    fish, rng = by_length(single_fish(3), "recaptured_on", 4), np.random.default_rng(0)
    year = fish["released_on"].str[:4].astype(int)
    is_reward = rng.random(len(fish)) < (year - 2014) / 5
    reported = np.where(is_reward, 1, np.where(fish["recaptured_on"] >= "2017", 0.3, 0.6))
    fish.loc[
        rng.random(len(fish)) > reported * np.where(year < 2017, 0.9, 0.6), "recaptured_on"
    ] = None
    run_fish(
        lite,
        fish.assign(tag_type=np.where(is_reward, "reward", "plain")),
        tagging_survival={"from_year": {"2015": 0.9, "2017": 0.6}},
        reporting_rate={
            "tag_type": {"reward": 1, "plain": {"from_year": {"2015": 0.6, "2017": 0.3}}}
        },
    )


@pytest.mark.slow
def test_returns_within_mixing_days_leave_the_tags_at_large(lite):
    fish = single_fish(4, day=[10, 150, 340], near_boats=60, n_fish=80_000)
    fish.loc[::2, "recaptured_on"] = None
    run_fish(lite, fish, mixing_days=60, reporting_rate=0.5)
    days = (pd.to_datetime(fish["recaptured_on"]) - pd.to_datetime(fish["released_on"])).dt.days
    assert lite.record_use("rates", "recaptures")["before the tags had mixed"] == (days < 60).sum()
