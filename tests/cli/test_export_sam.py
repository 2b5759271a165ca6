"""`export sam`, against tables worked out by hand and from fish counted one by one."""

import io

import numpy as np
import pandas as pd
import pytest

from support.exports import amounts
from support.site import public_data, text

HEADER = "ReleaseY RecaptureY Yearclass Nscan R r Type"
MAGNETS = {
    "releases": """
        released_on,tag_code,last_tag_code,age,tag_type
        2020-03-01,A001,A100,3,steel
        2020-07-01,B001,B300,3,steel
        2020-03-01,C001,C050,4,steel
        2020-03-01,D001,D020,,steel
        2020-03-01,E001,E030,9,rfid""",
    "magnet_tests": """
        factory,tested_on,n_seeded,n_recovered
        North,2020-05-01,100,50
        North,2021-05-01,100,80""",
    "catches": """
        caught_on,factory,age,n_caught,weight_t
        2020-02-01,North,3,7000,
        2020-05-01,North,3,4000,
        2020-08-01,North,3,1000,
        2021-05-01,North,4,2000,
        2021-05-01,North,5,500,
        2021-05-01,South,4,9000,
        2021-06-01,North,,300,
        2021-07-01,North,,,12""",
    "recaptures": """
        tag_code,recaptured_on,factory
        A001,2020-05-01,North
        B001,2020-08-01,North
        A002,2021-05-01,North
        A003,2021-05-01,South
        A004,2021-06-01,North
        A005,2021-07-01,North
        A006,2021-05-02,North
        D001,2021-05-01,North
        E001,2021-05-01,North""",
}


def export(site, *more):
    printed = site.cli("export", "sam", "--out", site.path / "tag.dat", *more).out
    header, *lines = (site.path / "tag.dat").read_text().splitlines()
    assert header == HEADER
    return lines, printed


def test_single_tags_ages_and_magnets(site):
    site.run(site.season(**MAGNETS))
    lines, printed = export(site)
    # In May 2020 a quarter of the batch was at large: 4000 x 0.5 / 4 + 1000 x 0.5.
    assert lines == [
        "2020 2020 2017 1000 400 2 1",
        "2020 2021 2016 400 50 0 1",
        "2020 2021 2017 1600 400 1 1",
    ]
    assert "Type: 1 = steel\n" in printed
    assert amounts(printed, "releases") == {
        "used": 450,
        "year class unknown": 20,
        "no fish of its year class scanned since": 30,
    }
    assert amounts(printed, "catches") == {
        "used": 7500,
        "no chosen tags of its year class to search for": 7000,
        "no magnet test": 9000,
        "year class unknown": 300,
        "weight alone": 0,
    }
    returns = amounts(printed, "recaptures")
    assert (returns["used"], sum(returns.values())) == (3, 9)
    assert "12 t has no n_caught" in printed
    assert "set --return-lag-days" in printed
    lines, printed = export(site, "--return-lag-days", 1)
    assert lines[-1] == "2020 2021 2017 1600 400 2 1"
    assert "set --return-lag-days" not in printed


def batch(year, tag_type):
    header = "release_group,released_on,year_class,tag_type,n_released"
    return f"{header}\ng{year},{year},2015,{tag_type},500"


def test_a_season_chooses_releases_and_keeps_their_later_returns(site):
    catch = "caught_on,year_class,n_caught\n2020,2015,30000\n2021,2015,20000.5"
    returns = "release_group,recaptured_on,n_adjusted\ng2019,2020,1.25\ng2020,2021,3"
    site.run(site.season(season="2019", releases=batch(2019, "steel")))
    site.run(site.season(releases=batch(2020, "rfid"), catches=catch, recaptures=returns))
    lines, printed = export(site)
    assert lines == [
        "2019 2020 2015 30000 500 1.25 1",
        "2019 2021 2015 20000.5 500 0 1",
        "2020 2020 2015 30000 500 0 2",
        "2020 2021 2015 20000.5 500 3 2",
    ]
    assert amounts(printed, "catches") == {"used": 50000.5}
    chosen, printed = export(site, "--season", "2019")
    assert chosen == lines[:2]
    assert amounts(printed, "recaptures") == {"used": 1.25, "tagged in another season": 3}


def test_refusals_say_what_to_do_and_write_nothing(lite):
    def refusal(*more, code=1, out=lite.path / "tag.dat"):
        return lite.cli("export", "sam", "--out", out, *more, code=code).err

    lite.run(lite.season(study="other", releases=batch(2019, "steel")))
    releases = "released_on,age,n_released,species\n2020,2,100,cod\n2020,2,70,ling"
    catches = "caught_on,age,n_caught,species\n2021,3,900,cod\n2021,3,50,ling"
    folder = lite.season(releases=releases, catches=catches)
    lite.run(folder)
    assert "--study: other, trial" in refusal(code=2)
    assert "numbers at age" in refusal("--study", "other")
    assert "no season '1999'" in refusal("--study", "trial", "--season", "1999")
    assert "--species" in refusal("--study", "trial")
    assert "season folder" in refusal("--study", "trial", out=folder / "releases.csv")
    assert not (lite.path / "tag.dat").exists()
    lines, printed = export(lite, "--study", "trial", "--species", "ling")
    assert lines == ["2020 2021 2018 50 70 0 1"]
    assert amounts(printed, "releases") == {"used": 70, "another species": 100}


def test_returns_of_no_one_batch_are_named(lite):
    releases = "release_group,released_on,year_class,n_released\ng,2019,2015,100\ng,2019,2016,100\n"
    returns = "release_group,recaptured_on,year_class,n_recaptured\ng,2020,2015,4\ng,2020,,3"
    catches = "caught_on,age,n_caught\n2020,5,800\n2020,6+,5000"
    lite.run(lite.season(releases=releases, recaptures=returns, catches=catches))
    lines, printed = export(lite)
    assert lines == ["2019 2020 2015 800 100 4 1"]
    assert "3 returns of 7 fit no one batch" in printed
    assert amounts(printed, "catches") == {"used": 800, "a plus group": 5000}


@pytest.mark.slow
def test_the_table_gives_back_a_simulated_stock(lite):
    """Fish are tagged and landed one by one, at a good magnet, a poor one and an untested one."""
    rng, n_fish, n_tagged = np.random.default_rng(3), 200_000, 20_000
    days = pd.date_range("2020-01-15", periods=24, freq="30D")
    fish = pd.DataFrame(
        {
            "caught_on": rng.choice(days, n_fish),
            "factory": rng.choice(["A", "B", "C"], n_fish),
            "released_on": rng.choice(pd.to_datetime(["2020-01-01", "2020-09-01"]), n_fish),
            "year_class": 2017,
        }
    )
    tagged = fish[:n_tagged].assign(tag_code=[f"T{i}" for i in range(n_tagged)])
    found = rng.random(n_tagged) < tagged["factory"].map({"A": 0.9, "B": 0.4, "C": 0.6})
    found &= tagged["caught_on"] >= tagged["released_on"]
    catches = fish.groupby(["caught_on", "factory", "year_class"]).size()
    folder = lite.season(
        releases=tagged[["tag_code", "released_on", "year_class"]],
        recaptures=tagged[found][["tag_code", "factory"]].assign(recaptured_on=tagged["caught_on"]),
        catches=catches.reset_index(name="n_caught"),
        magnet_tests="factory,n_seeded,n_recovered\nA,100,90\nB,100,40",
    )
    lite.run(folder)
    table = pd.read_csv(io.StringIO("\n".join([HEADER, *export(lite)[0]])), sep=" ")
    table = table.groupby(["RecaptureY", "R"], as_index=False).sum()
    # Each year has some 3,000 returns or more, so an error under 2%.
    assert list(table["R"] * table["Nscan"] / table["r"]) == pytest.approx([n_fish] * 2, rel=0.05)


MAPPING = """
    [[file]]
    name = "tags.csv"
    kind = "releases"
    merge = true
    columns.release_group.join = "{ReleaseY}-{Yearclass}"
    columns.released_on = "ReleaseY"
    columns.year_class = "Yearclass"
    columns.tag_type = "Type"
    columns.n_released = "R"

    [[file]]
    name = "tags.csv"
    kind = "recaptures"
    columns.release_group.join = "{ReleaseY}-{Yearclass}"
    columns.recaptured_on = "RecaptureY"
    columns.n_adjusted = "r"

    [[file]]
    name = "tags.csv"
    kind = "catches"
    columns.caught_on = "RecaptureY"
    columns.year_class = "Yearclass"
    columns.n_caught = "Nscan"
    columns.release_season = "ReleaseY"
"""


@pytest.mark.slow
def test_the_mackerel_table_comes_out_as_it_went_in(lite):
    steel, rfid = (pd.read_csv(public_data(f"mackerel_sam_tag{n}.csv")) for n in ("", "2"))
    given = pd.concat([steel[steel["Type"] == 1], rfid])
    given = given[given["ReleaseY"] % 4 == 0]
    years = given.groupby("ReleaseY")
    lite.cli("ingest", *(lite.season(text(MAPPING), season=y, tags=rows) for y, rows in years))
    written = [tuple(map(float, line.split())) for line in export(lite)[0]]
    assert sorted(written) == sorted(given[given["Nscan"] > 0].itertuples(index=False, name=None))


def test_a_return_is_left_out_if_no_catch_was_searched_for_its_season(lite):
    lite.run(lite.season(season="spring", releases=batch(2020, "steel").replace("g2020", "early")))
    catches = "caught_on,year_class,n_caught,release_season\n2021,2015,900,spring"
    returns = "release_group,recaptured_on,n_recaptured\nearly,2021,4\ng2020,2021,3"
    lite.run(lite.season(releases=batch(2020, "steel"), catches=catches, recaptures=returns))
    lines, printed = export(lite)
    assert lines == ["2020 2021 2015 450 1000 4 1"]
    assert amounts(printed, "recaptures") == {"used": 4, "no catch filed for it": 3}


def test_rows_stay_within_what_sam_can_hold(lite):
    releases = "release_group,released_on,year_class,n_released\na,2019,2015,9000\nb,2019,2016,70"
    returns = "release_group,recaptured_on,n_recaptured\na,2020,6\na,2021,1000\nb,2020,1"
    catches = "caught_on,year_class,n_caught\n2020,2015,6000000000\n2021,2015,8000\n2020,2016,0.5"
    lite.run(lite.season(releases=releases, recaptures=returns, catches=catches))
    lines, printed = export(lite)
    assert lines == 3 * ["2019 2020 2015 2000000000 9000 2 1"] + 2 * [
        "2019 2021 2015 4000 9000 500 1"
    ]
    for kind, amount in {"releases": 70, "recaptures": 1, "catches": 0.5}.items():
        assert amounts(printed, kind)["under one fish scanned for its batch"] == amount
    assert "5 equal rows stand for 2 larger ones" in " ".join(printed.split())


@pytest.mark.slow
def test_the_plus_group_pools_tags_and_the_catch_of_all_its_year_classes(lite):
    releases = """
        release_group,released_on,age,n_released
        a,2019,1,10
        b,2019,5,100
        c,2019,6,40
        d,2019,8,20"""
    returns = (
        "release_group,recaptured_on,n_recaptured\na,2020,1\nb,2020,5\nc,2020,3\nd,2020,2\nc,2021,1"
    )
    catches = "caught_on,age,n_caught\n2020,2,50\n2020,6,900\n2020,7,400\n2020,8,300\n2020,9,200"
    catches += "\n2021,8,60"
    lite.run(lite.season(releases=releases, recaptures=returns, catches=catches))
    assert "a plus group older than 8" in " ".join(export(lite)[1].split())
    options = "--oldest-age 6 --youngest-age 2 --complete-until 2020-12-31"
    lines, printed = export(lite, *options.split())
    assert lines == ["2019 2020 2013 900 60 5 1", "2019 2020 2014 900 100 5 1"]
    late, young = "after the last complete year", "tagged younger than the model's ages"
    assert amounts(printed, "releases") == {"used": 160, young: 10}
    assert amounts(printed, "recaptures") == {"used": 10, late: 1, young: 1}
    assert amounts(printed, "catches")[late] == 60
