"""`where` and `by`, blanks, and what a result does not read. The fish are made up."""

from datetime import date

import pytest
from pytest import approx

from support.site import analysis

KEEP = '[[file]]\nname = "releases.csv"\nkeep = ["Tagger", "depth"]\n'
KEEP += '[[file]]\nname = "recaptures.csv"\nkeep = ["finder"]\n'
RELEASES = """released_on,tag_code,last_tag_code,sex,length_cm,area,Tagger,depth
2019-05-01,A001,A100,male,40,North,KH,8
2020-05-01,B001,B200,female,60,South,TS,12.5
2020-05-01,C001,C050,,,South,,100"""


def returns(*batches):
    lines = [
        f"{prefix}{number:03},{rest}"
        for prefix, first, last, rest in batches
        for number in range(first, last + 1)
    ]
    return "\n".join(["tag_code,recaptured_on,area,finder", *lines])


RECORDS = {
    "releases": RELEASES,
    "recaptures": returns(
        ("A", 1, 10, "2020-08-01,West,shop"),
        ("B", 1, 30, "2020-08-01,East,boat"),
        ("B", 31, 40, "2020-09-01,,boat"),
        ("C", 1, 5, "2020-08-01,West,"),
    ),
    "catches": "caught_on,area,n_caught\n2020-08-01,West,1000\n2020-08-01,East,3000",
}


def rates(name, **options):
    return analysis("recapture_rates", name, **options)


def test_any_column_of_the_release_chooses_fish_with_their_returns(site):
    males = {
        "range": {"release_length_cm": {"to": 40}},
        "year": {"release_year": 2019},
        "days": {"released_on": {"from": date(2019, 1, 1), "to": date(2019, 12, 31)}},
        "kept": {"tagger": "kh"},
        "kept-range": {"depth": {"from": 5, "to": 10}},
        "option": {"sex": "Male", "release_area": ["north", "elsewhere"]},
    }
    site.run(site.season(KEEP + "".join(rates(n, where=w) for n, w in males.items()), **RECORDS))
    assert {name: site.value(name) for name in males} == dict.fromkeys(males, 0.1)
    assert site.record_use("kept", "releases") == {"used": 100, "released without tagger": 50}
    assert site.record_use("kept", "recaptures") == {"used": 10, "released without tagger": 5}
    assert "releases_unassigned" in site.warnings("range")
    assert "releases_unassigned" not in site.warnings("year")
    site.cli("verify")


def test_a_column_of_the_recapture_chooses_returns_and_shares_out_its_blanks(site):
    toml = rates("east", where={"area": "East"}) + rates("shop", where={"finder": "shop"})
    site.run(
        site.season(KEEP + toml + rates("soon", where={"days_at_large": {"to": 100}}), **RECORDS)
    )
    uses = site.record_use("east", "recaptures")
    assert (sum(uses.values()), uses["used"]) == approx((40, 30 + 10 * 30 / 45))
    assert site.estimate("east")["status"] == "warning"
    assert site.value("east", "tags_returned") == approx(uses["used"])
    assert site.value("shop", "tags_returned") == approx(10 + 5 * 10 / 50)
    assert site.value("soon", "tags_returned") == 35


def test_a_period_that_runs_over_the_end_of_a_range_is_neither_in_nor_out(lite):
    recaptures = "recaptured_on,n_recaptured\n2020-06-01,30\n2020-10-01,10\n2020,8"
    toml = rates("summer", where={"recaptured_on": {"to": date(2020, 8, 31)}})
    lite.run(lite.season(toml, releases="released_on,n_released\n2020,100", recaptures=recaptures))
    assert lite.value("summer", "tags_returned") == approx(30 + 8 * 30 / 40)


def test_groups_are_what_where_gives_and_each_record_counts_once(site):
    toml = analysis("petersen", "split", by="tagger", estimator="chapman")
    toml += analysis("petersen", "one", where={"tagger": "TS"}, estimator="chapman")
    toml += analysis("petersen", "areas", by="area")
    site.run(site.season(KEEP + toml, **RECORDS))
    assert site.value("split", stratum="TS") == site.value("one")
    assert site.record_use("split", "releases") == {"used": 300, "tagger unknown": 50}
    for name in ("split", "areas"):
        kinds = ("releases", "recaptures", "catches")
        assert [sum(site.record_use(name, k).values()) for k in kinds] == approx([350, 55, 4000])
    assert set(site.column("SELECT by_group FROM variance_shares WHERE analysis = 'areas'")) <= {
        "East",
        "West",
    }


def test_a_group_without_an_estimate_leaves_the_others_standing(lite):
    lite.run(lite.season(analysis("growth_curve", "none", by="sex"), **RECORDS))
    assert lite.estimate("none")["status"] == "not estimable"
    late = RELEASES + "\n2020-12-01,D001,D020,male,50,Far,KH,8"
    lite.run(lite.season(KEEP + analysis("petersen", by="release_area"), releases=late))
    assert lite.value("petersen", stratum="Far") is None
    assert lite.value("petersen", stratum="North") > 0
    assert "group_not_estimable" in lite.warnings("petersen")
    assert lite.record_use("petersen", "releases")["no estimate"] == 20


@pytest.mark.parametrize(
    ("where", "named"),
    [
        ({"release_lenght_cm": 40}, "release_length_cm"),
        ({"release_length_cm": "long"}, "numbers"),
        ({"area": {"from": 1}}, "names"),
        ({"tagger": {"from": 1}}, "'KH'"),
        ({"x'; DROP TABLE result; --": 1}, "keep"),
    ],
)
def test_a_condition_that_cannot_be_met_gives_no_figure_and_the_reason(site, where, named):
    site.run(site.season(KEEP + rates("bad", where=where), **RECORDS))
    row = site.estimate("bad")
    assert (row["status"], named in row["note"]) == ("not estimable", True)


def test_returns_that_are_chosen_without_their_catch_are_unreliable(lite):
    lite.run(lite.season(KEEP + analysis("petersen", where={"finder": "boat"}), **RECORDS))
    assert "catch_and_returns_differ" in lite.warnings("petersen")
    assert lite.estimate("petersen")["status"] == "unreliable"


def test_sightings_with_a_blank_leave_a_history_and_are_accounted_for(site):
    seen = [
        ("A", 1, 30, "2020-05-01,West"),
        ("A", 21, 50, "2021-05-01,West"),
        ("A", 51, 55, "2021-05-01,"),
        ("A", 56, 60, "2021-05-01,East"),
    ]
    recaptures = returns(*((p, a, b, f"{rest},yes") for p, a, b, rest in seen))
    toml = analysis("cormack_jolly_seber", where={"area": "West"}, release_area="North")
    recaptures = recaptures.replace("finder", "released_again")
    site.run(site.season(toml, releases=RELEASES, recaptures=recaptures))
    assert site.record_use("cormack_jolly_seber", "recaptures") == {"used": 60, "area unknown": 5}


@pytest.mark.parametrize("column", ["condition", "tag_type", "sex"])
@pytest.mark.parametrize("groups", [("a", "b"), ("a", "a")])
def test_what_is_noted_only_at_recapture_chooses_no_fish(lite, column, groups):
    """Half of the fish were released without the value, which all returns have."""
    releases = f"released_on,release_group,{column},n_released\n"
    releases += f"2020,{groups[0]},male,500\n2020,{groups[1]},,500"
    recaptures = f"release_group,{column},n_recaptured,note\n"
    recaptures += f"{groups[0]},male,50,first\n{groups[1]},male,50,second"
    toml = rates("chosen", where={column: "male"})
    lite.run(lite.season(toml, releases=releases, recaptures=recaptures))
    assert lite.value("chosen") == approx(0.1)
    assert list(lite.record_use("chosen", "recaptures").values()) == [50, 50]


def test_species_may_be_a_list_or_split(lite):
    releases = "released_on,release_group,species,n_released\n"
    releases += "2020,a,cod,100\n2020,b,saithe,100\n2020,c,ling,100"
    recaptures = "recaptured_on,release_group,n_recaptured\n2020,a,10\n2020,b,20\n2020,c,40"
    toml = rates("two", species=["cod", "saithe"]) + analysis("petersen", by="species")
    catches = "caught_on,species,n_caught\n2020,cod,50\n2020,saithe,60\n2020,ling,80"
    lite.run(lite.season(toml, releases=releases, recaptures=recaptures, catches=catches))
    assert lite.value("two") == 0.15
    assert [lite.value("petersen", stratum=s) for s in ("cod", "ling")] == approx([500, 200])
    assert lite.record_use("petersen", "catches") == {"used": 190}


def test_returns_in_a_season_that_is_not_read_are_named_until_it_is(lite):
    lite.run(lite.season(rates("own") + analysis("petersen"), **RECORDS))
    for last in (60, 70):
        lite.run(lite.season(season="2021", recaptures=returns(("A", 51, last, "2021-03-01,,"))))
    assert "returns_not_read" in lite.warnings("own")
    assert "20 returns" in lite.estimate("own")["note"]
    # They came after the catch, so they are no doubt on the stock, and their number is no news.
    assert "later_returns" in lite.warnings("petersen")
    assert lite.versions() == {"2020/own": 3, "2020/petersen": 2}
    lite.run(lite.season(rates("own", seasons="2021")))
    assert "returns_not_read" not in lite.warnings("own")


def test_only_an_edit_of_what_is_read_makes_a_version(site):
    toml = rates("all") + rates("finders", where={"finder": "shop"})
    site.run(site.season(KEEP + toml, **RECORDS))
    site.run(site.season(recaptures=RECORDS["recaptures"].replace("boat", "shop", 1)))
    assert site.versions() == {"2020/all": 1, "2020/finders": 2}
    site.run(site.season(recaptures=RECORDS["recaptures"].replace("2020-09-01", "2020-09-02")))
    assert site.versions()["2020/all"] == 2
    site.cli("verify")


def test_a_rename_reaches_a_season_that_where_names(lite):
    lite.run(lite.season(KEEP + rates("own", where={"release_season": "2020"}), **RECORDS))
    lite.cli("rename", "trial/2020", "first")
    assert lite.value("own") == approx(55 / 350)
