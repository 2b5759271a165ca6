"""`year_class_stock`, on made-up tables without noise and on fish simulated one by one."""

import numpy as np
import pytest
from pytest import approx

from support.aged_stock import AGES, programme
from support.site import analysis

NAME = "year_class_stock"
# One tag in 100 fish of 2016, and one in 1,000 of 2017.
RELEASES = (
    "released_on,release_group,age,n_released\n2020-05-10,old,4,1000\n2020-05-10,young,3,2000"
)
CATCHES = "caught_on,age,n_caught\n2021-09,5,8000\n2021-09,4,50000\n"
LATER = "2022-09,6,4000\n2022-09,5,70000\n"
RETURNS = "recaptured_on,release_group,n_recaptured\n2021-09,old,80\n2021-09,young,50\n"
LATER_RETURNS = "2022-09,old,40\n2022-09,young,70\n"
TRUTH = {"2020 / 2016": 100_000, "2020 / 2017": 2_000_000}


def run(site, options=None, **tables):
    given = {
        "releases": RELEASES,
        "catches": CATCHES + LATER,
        "recaptures": RETURNS + LATER_RETURNS,
    }
    site.run(site.season("simulated = true\n" + analysis(NAME, **options or {}), **given | tables))
    rows = site.estimates(NAME)
    assert rows[0]["status"] != "failed", rows[0]["note"]
    return {row["stratum"]: row["value"] for row in rows if row["quantity"] == "stock"}


def test_fish_followed_one_by_one_give_their_stock(site):
    run(site, {"tagging_survival": 0.6}, **programme(np.random.default_rng(1)))
    for age, (n_fish, _) in AGES.items():
        stock = site.estimate(NAME, "stock", f"2020 / {2020 - age}")
        assert stock["lower"] < n_fish < stock["upper"] < 1.6 * n_fish
    assert site.value(NAME, "total_stock", "2020") == approx(120_000, rel=0.12)
    assert "trend_with_time" not in site.warnings(NAME)


@pytest.mark.slow
def test_shed_tags_show_as_a_trend(lite):
    run(
        lite,
        {"tagging_survival": 0.6},
        **programme(np.random.default_rng(1), shedding=0.3, years=6),
    )
    trend = lite.estimate(NAME, "trend")
    assert trend["lower"] < np.log(0.7) < trend["upper"] < 0
    assert trend["status"] == "unreliable"


def test_a_shared_survival_does_not_average_out_in_the_total(lite):
    run(lite, {"tagging_survival": {"value": 0.5, "standard_error": 0.1}})
    total = lite.estimate(NAME, "total_stock", "2020")
    counting = (50_000**2 / 120 + 1_000_000**2 / 120) / 1_050_000**2
    assert total["value"] == approx(1_050_000)
    assert total["standard_error"] == approx(1_050_000 * np.sqrt(0.2**2 + counting))


def test_a_magnet_that_found_all_of_a_few_tags_is_not_taken_as_perfect(lite):
    catches = "caught_on,age,n_caught,factory\n2021-09,5,8000,North\n2021-09,4,50000,North"
    tests = "factory,n_seeded,n_recovered\nNorth,10,10"
    assert run(lite, catches=catches, recaptures=RETURNS, magnet_tests=tests) == approx(TRUTH)
    stock = lite.estimate(NAME, "stock", "2020 / 2016")
    assert stock["standard_error"] == approx(100_000 * np.sqrt(1 / 80 + 0.5 / 11 / 10))


@pytest.mark.slow
def test_years_that_disagree_widen_the_interval(lite):
    returns = RETURNS.replace("80", "110").replace("50", "80") + "2022-09,old,10\n2022-09,young,40"
    assert run(lite, recaptures=returns) == approx(TRUTH)
    assert lite.estimate(NAME, "total_stock", "2020")["standard_error"] > 0.25 * 2_100_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "kind", "left_out"),
    [
        pytest.param({"catches": CATCHES}, "recaptures", 110, id="returns ahead of the catch"),
        pytest.param({"catches": CATCHES, "recaptures": RETURNS}, "catches", 0, id="one year only"),
        pytest.param(
            {"catches": CATCHES + "2022-09,5+,74000"}, "recaptures", 110, id="a plus group"
        ),
        pytest.param(
            {"catches": CATCHES + "2022-09,6,2000\n2022-09,5,35000\n2022-09,1,37000\n"
             "2022-10,,74000"},
            "catches",
            37_000,
            id="catch without an age",
        ),
        pytest.param({"catches": CATCHES + "2022-09,,9"}, "recaptures", 110, id="an unaged year"),
        pytest.param(
            {"recaptures": "years_at_large,release_group,n_adjusted\n1,old,80.5\n2,old,39.5\n"
             "1,young,50\n2,young,70\n3,young,0.25"},
            "recaptures",
            0.25,
            id="fractions by years at large",
        ),
        pytest.param(
            {"releases": RELEASES.replace("old", "all").replace("young", "all"),
             "recaptures": "recaptured_on,release_group,release_age,n_recaptured\n"
             "2021-09,all,4,60\n2021-09,all,3,30\n2021-09,all,,40\n2022-09,all,3,30\n"
             "2022-09,all,,80"},
            "recaptures",
            0,
            id="batches without an age",
        ),
        pytest.param(
            {"releases": RELEASES + "\n2020-05-10,unaged,,500",
             "recaptures": RETURNS + LATER_RETURNS + "2021-09,unaged,30"},
            "recaptures",
            30,
            id="a release without an age",
        ),
    ],
)  # fmt: skip
def test_gaps_in_the_records_move_no_stock(lite, tables, kind, left_out):
    assert run(lite, **tables) == approx(TRUTH)
    use = lite.record_use(NAME, kind)
    assert sum(use.values()) - use["used"] == approx(left_out)


@pytest.mark.slow
def test_a_class_within_a_plus_group_in_every_year_is_pooled(lite):
    stocks = run(
        lite,
        releases=RELEASES + "\n2020-05-10,oldest,6+,500",
        catches="caught_on,age,n_caught\n2021-09,5+,12000\n2021-09,4,50000\n2022-09,5+,76000",
        recaptures=RETURNS + LATER_RETURNS + "2021-09,oldest,40\n2022-09,oldest,20",
    )
    assert stocks == approx({"2020 / 2016 and older": 150_000, "2020 / 2017": 2_000_000})
    assert lite.value(NAME, "total_stock", "2020") == approx(2_150_000)


@pytest.mark.slow
def test_catch_ahead_of_its_returns_is_flagged_until_the_end_is_given(lite):
    run(lite, recaptures=RETURNS)
    assert "catch_after_returns" in lite.warnings(NAME)
    assert lite.estimates(NAME)[0]["status"] == "unreliable"
    until = np.datetime64("2021-12-31").item()
    assert run(lite, {"complete_until": until}, recaptures=RETURNS) == approx(TRUTH)


@pytest.mark.slow
def test_a_class_without_returns_has_a_lower_limit_and_so_has_the_total(lite):
    run(lite, recaptures="recaptured_on,release_group,n_recaptured\n2021-09,old,80\n2022-09,old,40")
    for quantity, stratum in (("stock", "2020 / 2017"), ("total_stock", "2020")):
        row = lite.estimate(NAME, quantity, stratum)
        assert (row["value"], row["upper"]) == (None, None)
        assert row["lower"] > 0


@pytest.mark.slow
def test_in_the_year_of_release_only_later_catch_counts(lite):
    stocks = run(
        lite,
        {"years_at_large": [0, 0], "ages": [4, 4]},
        catches=CATCHES + "2020-03,4,7000\n2020-09,4,3000",
        recaptures=RETURNS + "2020-09,old,30",
    )
    assert stocks == approx({"2020 / 2016": 100_000})


@pytest.mark.slow
def test_catch_for_one_seasons_tags_serves_that_season_alone(lite):
    earlier = lite.season(
        season="2019", releases="released_on,release_group,age,n_released\n2019,first,3,500"
    )
    lite.run(earlier)
    catches = (
        "caught_on,age,n_caught,release_season\n2021,5,8000,2020\n2021,5,2000,2019\n2021,4,50000,"
    )
    stocks = run(lite, {"seasons": "all"}, catches=catches, recaptures=RETURNS + "2021-09,first,5")
    assert stocks == approx(TRUTH | {"2019 / 2016": 200_000})
    assert lite.record_use(NAME, "catches") == {"used": 60_000}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "advice"),
    [
        (
            {"releases": "released_on,release_group,n_released\n2020,old,900\n2020,young,900"},
            "No release has an age",
        ),
        ({"catches": "caught_on,n_caught\n2021,900"}, "No catch has an age"),
        ({"catches": "caught_on,age,weight_t\n2021,5,9"}, "Give n_caught"),
        ({"catches": "caught_on,age,n_caught\n2020-09,4,900"}, "change years_at_large"),
        (
            {"recaptures": "recaptured_on,release_group,n_recaptured\n2021,old,0"},
            "No tag came back",
        ),
    ],
)
def test_records_that_cannot_tell_say_what_is_missing(lite, tables, advice):
    assert not any(run(lite, **tables).values())
    assert advice in lite.estimates(NAME)[0]["note"]
