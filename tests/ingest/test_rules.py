"""The rules of established tag databases."""

import pytest

from support.site import analysis, places

RELEASES = """
    released_on,tag_code,last_tag_code,second_tag_code,sex,length_cm,latitude,longitude,release_group
    2020-05-01,NO0417,,,male,50,64.2,-52.1,a
    2020-05-01,D1,,D2,,,,,a
    2020-05-01,S098,S150,,,,,,b
    """


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        ("S150,S160,", "overlapping_series"),
        ("S001,S999,", "overlapping_series"),
        ("S100,,", "duplicate_tag"),
        ("X1,,S099", "duplicate_tag"),
        ("NO0400,NO0499,", "duplicate_tag"),
        ("D2,,", "duplicate_tag"),
        ("X1,,D1", "duplicate_tag"),
        ("X1,,D2", "duplicate_tag"),
    ],
)
def test_no_tag_is_released_twice_in_any_form(site, rows, rule):
    later = f"tag_code,last_tag_code,second_tag_code,released_on\n{rows},2020\n"
    later += "S1000,,,2020\nS10A,,,2020"
    (error,) = site.refuse(site.season(releases=RELEASES, releases_later=later))
    assert (error["file"], error["line"], error["rule"]) == ("releases_later.csv", 2, rule)
    assert "releases.csv, line" in error["message"]


def test_a_tag_is_recovered_twice_only_if_it_was_released_again(site):
    recaptures = """
        tag_code,recaptured_on,released_again
        S100,2020-06-01,yes
        S100,2020-07-01,no
        S101,2020-06-01,no
        S101,2020-07-01,yes
        D1,2020-06-01,no
        """
    errors = site.refuse(site.season(releases=RELEASES, recaptures=recaptures))
    assert places(errors) == [("recovered_twice", 5)]
    site.run(site.season(recaptures=recaptures.replace("S101,2020-07", "S102,2020-07")))
    errors = site.refuse(site.season(season="2021", recaptures="tag_code\nD2"))
    assert "recaptures.csv, line 6 (2020)" in errors[0]["message"]


def test_doubtful_recaptures_pass_with_warnings_and_a_season_can_change_that(site):
    recaptures = """
        tag_code,recaptured_on,sex,length_cm,latitude,longitude,release_group
        NO0417,2020-05-03,female,40,64.2,52.1,b
        """
    site.run(site.season(releases=RELEASES, recaptures=recaptures))
    found = {"group_differs", "impossible_shrinkage", "impossible_speed", "sex_differs"}
    assert {finding["rule"] for finding in site.findings("warning")} == found
    toml = '[rules]\nsex_differs = "error"\ngroup_differs = "off"\n[limits]\nmax_shrinkage = 0.3'
    site.refuse(site.season(toml))
    assert [(f["severity"], f["rule"]) for f in site.findings()] == [
        ("warning", "impossible_speed"),
        ("error", "sex_differs"),
    ]


@pytest.mark.parametrize(
    ("cells", "rule"),
    [
        ("2999-01-01,,", "future_date"),
        ("1684,,", "implausible_date"),
        ("2020,0,0", "impossible_position"),
        ("2020,64,", "impossible_position"),
        ("2020,94,10", "out_of_range"),
    ],
)
def test_implausible_dates_and_positions(lite, cells, rule):
    errors = lite.refuse(lite.season(releases=f"released_on,latitude,longitude\n{cells}"))
    assert places(errors) == [(rule, 2)]


def test_a_rule_that_guards_storage_cannot_be_relaxed_and_names_must_exist(lite):
    errors = lite.refuse(lite.season('[rules]\nduplicate_tag = "off"\nsex_difers = "off"'))
    assert "quarantine" in errors[0]["message"]
    assert "'sex_differs'?" in errors[1]["message"]


def test_repeated_and_overlapping_catches(site):
    catches = """
        caught_on,caught_until,factory,weight_t
        2020-03-01,2020-03-10,A,100
        2020-03-01,2020-03-10,B,100
        2020-03-10,2020-03-20,A,70
        2020-03-01,2020-03-10,a,100
        2020-04-01,,A,5
        2020-04-01,,A,6
        """
    site.refuse(site.season(catches=catches))
    assert places(site.findings())[-2:] == [("overlapping_catch", 4), ("duplicate_catch", 5)]


def test_returns_from_a_factory_with_no_catch_or_no_test(site):
    folder = site.season(
        releases=RELEASES,
        recaptures="tag_code,factory\nS100,A\nS101,B\nS102,C",
        catches="caught_on,factory,weight_t\n2020,A,1\n2020,B,1",
        magnet_tests="factory,efficiency\nA,0.9\nC,0.9",
    )
    site.run(folder)
    assert places(site.findings()) == [("factory_without_test", 3), ("factory_without_catch", 4)]


@pytest.mark.parametrize(
    ("slip", "meant"), [("NOO417", "NO0417"), ("no417", "NO0417"), ("S99", "S099")]
)
def test_an_unknown_tag_gets_near_matches(lite, slip, meant):
    (error,) = lite.refuse(lite.season(releases=RELEASES, recaptures=f"tag_code\n{slip}"))
    assert f"Did you mean {meant}?" in error["message"]


def test_a_file_saved_again_in_another_form_does_not_count_twice(lite):
    folder = lite.season(
        releases="released_on,n_released\n2020,5\n2019,6",
        releases_2="n_released;released_on\n6;2019\n5;2020",
    )
    assert {(e["file"], e["rule"]) for e in lite.refuse(folder)} == {
        ("releases_2.csv", "repeated_file")
    }


def test_late_returns_count_where_seasons_lists_them_and_else_are_named(site):
    toml = analysis("recapture_rates", "own")
    site.run(site.season(toml, releases=RELEASES, recaptures="tag_code\nS100"))
    site.run(site.season(season="2021", recaptures="tag_code\nS101"))
    assert places(site.findings()) == [("late_return", 2)]
    site.run(site.season(toml + analysis("recapture_rates", "all", seasons="all")))
    site.run(site.season(season="2022", recaptures="tag_code\nS102"))
    assert (site.value("own"), site.value("all")) == pytest.approx((1 / 55, 3 / 55))
    assert site.versions() == {"2020/own": 3, "2020/all": 2}
    assert "returns_not_read" in site.warnings("own")


def test_thousands_of_findings_print_as_a_summary(lite, tmp_path):
    folder = lite.season(recaptures="tag_code\n" + "".join(f"T{i}\n" for i in range(3000)))
    printed = lite.cli("run", folder, code=1).err
    assert "3,000 errors [unknown_tag]" in printed
    assert len(printed.splitlines()) < 12
    assert lite.count("findings") == 3000
    lite.cli("check", folder, "--findings", tmp_path / "all.csv", code=1)
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 3001
