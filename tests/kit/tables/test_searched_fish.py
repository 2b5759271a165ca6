"""The methods that count fish, on running seasons in which every fish is followed."""

import numpy as np
import pandas as pd
from pytest import approx

from support.fishery import Fishery, assert_near
from support.site import analysis

MAGNETS = pd.DataFrame(
    {"factory": ["North", "South"], "n_seeded": 4000, "n_recovered": [3600, 2000]}
)
LANDINGS = {"East": ("North", 0.9), "West": ("South", 0.5)}


def two_areas():
    """500,000 fish. Tagging goes on during fishing, later in the West, and May is not filed."""
    sea = Fishery(East=300_000, West=200_000)
    sea.catch("01-05", 20_000, "East", factory="North")
    for month, area in (("01", "East"), ("02", "East"), ("03", "West"), ("04", "West")):
        sea.tag(f"{month}-15", 8000, area, release_group=area)
        for place, (factory, efficiency) in LANDINGS.items():
            sea.catch(f"{month}-20", 25_000, place, found=efficiency, factory=factory)
        sea.catch(f"{month}-21", 5000, "East", found=0.3, factory="Untested")
    sea.catch("05-20", 30_000, "West", found=0.5, filed=False, factory="South")
    return sea


def accounted(site, name, kind):
    where = f"analysis = '{name}' AND kind = '{kind}'"
    return {r["use"]: r["amount"] for r in site.sql(f"SELECT * FROM record_use WHERE {where}")}


def test_darroch_with_late_tagging_magnets_and_blanks(lite):
    tables = two_areas().tables(area=0.05, recaptured_on=0.03)
    lite.run(lite.season(analysis("darroch"), magnet_tests=MAGNETS, **tables))
    assert_near(lite.estimate("darroch"), 500_000, 0.02)
    assert lite.value("darroch", "catch_before") == approx(20_000 + 50_000)
    uses = accounted(lite, "darroch", "recaptures")
    assert sum(uses.values()) == approx(tables["recaptures"]["n_recaptured"].sum())
    assert {"no magnet test", "no catch filed for it"} < set(uses)


def test_darroch_with_tags_that_cross_into_an_area_that_is_tagged_later(lite):
    sea = Fishery(East=200_000, West=200_000)
    sea.tag("01-15", 10_000, "East")
    sea.move("East", "West", 0.2)
    for month in ("02", "03"):
        sea.catch(f"{month}-10", 20_000, "East")
        sea.catch(f"{month}-10", 70_000, "West")
        if month == "02":
            sea.tag("03-01", 6000, "West")
    lite.run(lite.season(analysis("darroch"), **sea.tables(release_area=0.2)))
    assert_near(lite.estimate("darroch"), 400_000, 0.02)


def test_darroch_by_period_on_a_closed_stock_whose_groups_were_tagged_over_weeks(lite):
    sea = Fishery(sea=300_000)
    for month, group in (("01", "a"), ("02", "a"), ("03", "b"), ("04", "b")):
        sea.tag(f"{month}-15", 4000, release_group=group)
        sea.catch(f"{month}-20", 30_000)
    lite.run(lite.season(analysis("darroch"), **sea.tables(released_on=1)))
    assert_near(lite.estimate("darroch"), 300_000, 0.03)


def test_darroch_by_period_keeps_the_table_of_a_run_that_is_passing_by(lite):
    first, second = "2020-05-04,2020-05-10", "2020-05-11,2020-05-17"
    folder = lite.season(
        analysis("darroch"),
        releases=f"released_on,released_until,release_group,n_released\n{first},a,100\n{second},b,100",
        catches=f"caught_on,caught_until,n_caught\n{first},200\n{second},150",
        recaptures="release_group,recaptured_on,recaptured_until,n_recaptured\n"
        f"a,{first},16\na,{second},2\nb,{second},10",
    )
    lite.run(folder)
    row = lite.estimate("darroch")
    assert (row["value"], row["status"]) == (approx(200 * 5 + 150 * 10), "ok")


def test_returns_that_lack_an_area_widen_darroch_and_may_make_it_unreliable(lite):
    sea = Fishery(East=100_000, West=100_000)
    for area in sea.areas:
        sea.tag("01-15", 4000, area)
    sea.move("East", "West", 0.3)
    sea.move("West", "East", 0.3)
    sea.catch("02-10", 5000, "East")
    sea.catch("02-10", 30_000, "West")
    rows = []
    for season, share in (("2020", 0), ("2021", 0.6)):
        tables = sea.tables(area=share)
        lite.run(lite.season(analysis("darroch"), study=season, season=season, **tables))
        rows.append(lite.estimate("darroch", season=season))
        assert_near(rows[-1], 200_000, 0.1)
    assert rows[1]["standard_error"] > 1.1 * rows[0]["standard_error"]
    assert [row["status"] for row in rows] == ["ok", "unreliable"]


def test_schnabel_on_landings_with_magnets_and_unfiled_catch(lite):
    sea = Fishery(sea=500_000)
    sea.catch("01-05", 200_000, factory="North")
    for month in ("01", "02", "03"):
        sea.tag(f"{month}-15", 5000)
        for factory, efficiency in LANDINGS.values():
            sea.catch(f"{month}-20", 25_000, found=efficiency, factory=factory)
    sea.catch("04-20", 30_000, found=0.5, filed=False, factory="South")
    toml = analysis("schnabel") + analysis("schnabel", "schumacher", estimator="schumacher")
    lite.run(lite.season(toml, magnet_tests=MAGNETS, **sea.tables(recaptured_on=0.05)))
    for name in ("schnabel", "schumacher"):
        assert_near(lite.estimate(name), 300_000, 0.03)
        assert "poor_fit" not in lite.warnings(name)


def test_schnabel_counts_a_release_within_a_period_of_landings_from_its_day(lite):
    folder = lite.season(
        analysis("schnabel"),
        releases="released_on,n_released\n2020-03-01,1000\n2020-04-16,1000",
        catches="caught_on,n_caught\n2020-04,3000",
        recaptures="recaptured_on,n_recaptured\n2020-04,45",
    )
    lite.run(folder)
    stock = lite.value("schnabel")
    assert 1000 * 3000 / stock + 1000 * 1500 / (stock - 1500) == approx(45)
    assert "catch_split" in lite.warnings("schnabel")


def test_shedding_with_double_tags_that_came_later_and_returns_without_catch(lite):
    sea = Fishery(sea=300_000)
    sea.tag("01-15", 8000, retention=0.8)
    sea.catch("02-10", 90_000, found=0.5, factory="South")
    sea.tag("03-01", 4000, retention=0.8, n_tags=2)
    sea.catch("03-10", 40_000, found=0.9, factory="North")
    sea.catch("04-10", 60_000, found=0.9, filed=False, factory="North")
    tables = sea.tables()
    lite.run(lite.season(analysis("tag_shedding"), magnet_tests=MAGNETS, **tables))
    assert_near(lite.estimate("tag_shedding"), 0.8, 0.012)
    assert_near(lite.estimate("tag_shedding", "stock"), 300_000, 0.03)
    assert "poor_fit" not in lite.warnings("tag_shedding")
    returns = tables["recaptures"].query("release_group == 'g0' and recaptured_on == '2020-04-10'")
    uses = accounted(lite, "tag_shedding", "recaptures")
    assert uses["single-tagged, and not set against a catch"] == returns["n_recaptured"].sum()
    assert len(uses) == 2


def test_returns_from_an_area_whose_landings_are_behind_are_left_out(lite):
    sea = Fishery(East=50_000, West=50_000)
    for area in sea.areas:
        sea.tag("01-15", 2000, area, n_tags=2, retention=0.8)
        sea.catch("02-10", 10_000, area, filed=area == "East")
    toml = analysis("tag_shedding") + analysis("schnabel", tagging_survival=0.96)
    lite.run(lite.season(toml, **sea.tables()))
    for name in ("tag_shedding", "schnabel"):
        assert_near(lite.estimate(name, "stock"), 100_000, 0.07)


def test_a_fish_shows_its_retention_once_but_is_in_every_catch(lite):
    both = [f"A{i},B{i},2020-02-01,yes" for i in range(6)] + ["A6,,2020-02-01,yes"]
    again = [f"A0,B0,2020-03-0{day},yes" for day in (1, 2, 3)]
    folder = lite.season(
        analysis("tag_shedding"),
        releases="released_on,tag_code,second_tag_code\n"
        + "\n".join(f"2020-01-01,A{i},B{i}" for i in range(40)),
        recaptures="\n".join(
            ["tag_code,second_tag_code,recaptured_on,released_again", *both, *again]
        ),
        catches="caught_on,caught_until,n_caught\n2020-02-01,2020-03-03,500",
    )
    lite.run(folder)
    kept = 12 / 13
    assert lite.value("tag_shedding") == approx(kept)
    assert lite.value("tag_shedding", "stock") == approx(40 * kept * (2 - kept) * 500 / 10)


def two_fleets():
    """The observers fish early, when tags are scarce, and the others report half."""
    sea = Fishery(sea=400_000)
    sea.catch("01-10", 30_000, fleet="observed")
    sea.tag("02-01", 5000)
    sea.catch("02-10", 60_000, fleet="observed")
    sea.catch("02-10", 60_000, found=0.5, fleet="other")
    sea.tag("03-01", 10_000)
    sea.catch("03-10", 2000, fleet="observed")
    sea.catch("03-10", 60_000, found=0.5, fleet="other")
    sea.catch("04-10", 40_000, found=0.5, filed=False, fleet="other")
    return sea


def test_fleets_are_compared_on_the_tags_at_large_when_they_fished(lite):
    toml = analysis("reporting_rate", observed_fleets="observed")
    toml += analysis("tag_density", fleet="observed")
    lite.run(lite.season(toml, **two_fleets().tables()))
    assert_near(lite.estimate("reporting_rate"), 0.5, 0.05)
    assert accounted(lite, "reporting_rate", "catches")["before the release"] == 30_000
    february = lite.estimate("tag_density", stratum="2020-02-10 to 2020-02-10")
    assert_near(february, 1000 * 5000 / 370_000, 0.05)
    assert lite.value("tag_density", "catch") == 62_000


def test_returns_that_name_no_fleet_cannot_show_reporting(lite):
    toml = analysis("reporting_rate", observed_fleets="observed")
    folder = lite.season(
        toml,
        catches="caught_on,fleet,n_caught\n2020-05,observed,1000\n2020-05,other,4000",
        recaptures="tag_origin,n_recaptured\nforeign,60",
    )
    lite.run(folder)
    assert lite.estimate("reporting_rate")["status"] == "unreliable"


def test_tags_of_earlier_seasons_show_reporting_too(lite):
    lite.run(
        lite.season(season="2019", releases="released_on,release_group,n_released\n2019,a,900")
    )
    folder = lite.season(
        analysis("reporting_rate", observed_fleets="observed"),
        catches="caught_on,fleet,n_caught\n2020-05,observed,1000\n2020-05,other,4000",
        recaptures="release_season,release_group,fleet,n_recaptured\n2019,a,observed,20\n2019,a,other,40",
    )
    lite.run(folder)
    assert lite.value("reporting_rate") == approx(0.5)


def test_density_is_corrected_for_magnets_once(lite):
    sea = Fishery(East=100_000, West=100_000)
    for area, (factory, efficiency) in LANDINGS.items():
        sea.tag("01-15", 3000, area)
        sea.catch("02-10", 30_000, area, found=efficiency, factory=factory)
    toml = analysis("reporting_rate") + analysis("tag_density", reporting_rate="reporting_rate")
    lite.run(lite.season(toml, magnet_tests=MAGNETS, **sea.tables(area=0.2)))
    for stratum in ("", "East", "West"):
        assert_near(lite.estimate("tag_density", stratum=stratum), 30, 0.06)
    assert "uneven_mixing" not in lite.warnings("tag_density")


def test_how_the_records_are_summed_and_what_lies_outside_the_scope_move_nothing(lite):
    sea = Fishery(East=60_000, West=40_000)
    for month, area in (("01", "East"), ("02", "West"), ("03", "East")):
        sea.tag(f"{month}-01", 600, area, retention=0.8, n_tags=2, sex="male")
        for place in sea.areas:
            sea.catch(f"{month}-11", 1000, place, fleet="observed", sex="male")
            sea.catch(f"{month}-11", 2000, place, found=0.7, fleet="other", sex="male")
    tables = sea.tables()
    tables["catches"]["caught_until"] = tables["catches"]["caught_on"].str[:-1] + "2"
    releases, catches, returns = tables.values()
    returns["recaptured_on"] = returns["recaptured_on"].str[:-1] + "2"
    days = [
        catches.assign(caught_on=catches[d], caught_until=catches[d])
        for d in catches.filter(like="caught_")
    ]
    halves = pd.concat(days).assign(n_caught=lambda rows: rows["n_caught"] // 2)
    singles = returns.loc[returns.index.repeat(returns["n_recaptured"])].assign(n_recaptured=1)
    other = {
        "releases": pd.concat([releases, releases.assign(sex="female")]).assign(
            release_group="all"
        ),
        "catches": pd.concat([halves, catches.assign(sex="female")]).sample(frac=1, random_state=1),
        "recaptures": pd.concat([singles, returns.assign(sex="female")]).assign(
            release_group="all"
        ),
    }
    methods = {"darroch": {}, "tag_shedding": {}, "tag_density": {"period": "month"}}
    methods |= {"reporting_rate": {"observed_fleets": "observed"}}
    toml = "".join(analysis(name, sex="male", **options) for name, options in methods.items())
    lite.run(lite.season(toml, **tables), lite.season(toml, study="other", **other))
    found = pd.DataFrame(lite.sql("SELECT * FROM estimates WHERE stratum = ''"))
    table = found.pivot(index=["analysis", "quantity"], columns="study", values=["value", "upper"])
    assert found["status"].isin(["ok", "warning"]).all()
    for column in ("value", "upper"):
        np.testing.assert_allclose(table[column, "other"], table[column, "trial"], rtol=1e-6)
