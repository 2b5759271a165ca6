import numpy as np
import pandas as pd
from pytest import approx

from support.fish_years import Fishery, follow, single_tags, yearly
from support.site import analysis


def test_the_salmon_tables_of_moller_jensen(site):
    names = ["smolt-tags", *(f"tag-returns-by-{x}" for x in ("vessel", "time", "country"))]
    site.run(*(site.seed(f"salmon-1972-{name}") for name in names))
    found = {
        (row["analysis"], row["quantity"], row["stratum"]): row
        for row in site.sql("SELECT * FROM estimates")
    }
    paper = "greenland-returns-paper"
    for name, quantity, stratum, value, places in [
        ("reporting-rate", "reporting_rate", "", 0.8340, 4),
        ("reporting-rate", "overall_reporting_rate", "", 0.8593, 4),
        ("reporting-rate", "tags_caught", "other vessels", 580.3, 1),
        ("reporting-rate", "tags_caught", "", 684.3, 1),
        ("returns-by-vessel", "recapture_rate", "", 0.0863, 4),
        # The rounded percentages of Table 4 average 7.75; the counts give 7.76.
        ("returns-by-vessel", "mean_rate", "", 0.0776, 4),
        ("returns-by-vessel", "sd_rate", "", 0.0288, 4),
        ("returns-by-vessel", "recapture_rate", "TORNAQ", 0, 4),
        ("returns-by-country", "tags_returned", "", 204, 0),
        (paper, "tags_returned", "", 153, 0),
        (paper, "corrected_returns", "", 172.5, 1),
        (paper, "corrected_returns", "commercial / good", 115.5, 1),
        (paper, "corrected_returns", "research / good", 29.9, 1),
        (paper, "corrected_returns", "commercial / good / 0-2 days", 34.3, 1),
        (paper, "corrected_returns", "commercial / good / unknown time", 10.8, 1),
        ("greenland-returns", "corrected_returns", "", 171.9, 1),
    ]:
        assert round(found[name, quantity, stratum]["value"], places) == value, (quantity, stratum)
    linked, rounded = (found[name, "corrected_rate", ""] for name in ("greenland-returns", paper))
    assert linked["standard_error"] > 1.1 * rounded["standard_error"]
    assert (paper, "mean_days_at_large", "") not in found
    total = f"SELECT SUM(n_recaptured) FROM return_rates WHERE analysis = '{paper}'"
    assert site.column(total) == [153]


def test_simulated_single_tags_give_back_their_truth(lite):
    rng = np.random.default_rng(3)
    size = 6000
    fish = pd.DataFrame({"tag_code": [f"T{i}" for i in range(size)], "released_on": "2020-01-01"})
    fish["area"] = rng.choice(["fjord", "bank"], size)
    caught = rng.random(size) < np.where(fish["area"] == "fjord", 0.4, 0.2)
    observed = rng.random(size) < 0.3
    days = rng.integers(0, 200, size)
    returns = fish[["tag_code"]].assign(
        recaptured_on=pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
        vessel=np.where(observed, "Ada", "Bo"),
    )
    reported = caught & (observed | (rng.random(size) < 0.6))
    toml = analysis("reporting_rate", observed_vessels="ADA") + analysis(
        "recapture_rates",
        by="release_area",
        day_limits=[49],
        reporting_rate="reporting_rate",
        observed_vessels="ada",
    )
    catches = "caught_on,vessel,weight_t\n2020,Ada,30\n2020,Bo,70"
    lite.run(lite.season(toml, releases=fish, recaptures=returns[reported], catches=catches))
    for truth, *address in [
        (0.6, "reporting_rate"),
        (0.4, "recapture_rates", "corrected_rate", "fjord"),
        (0.05, "recapture_rates", "corrected_rate", "bank / 0-49 days"),
    ]:
        row = lite.estimate(*address)
        assert row["value"] == approx(truth, abs=3 * row["standard_error"])
    assert lite.value("recapture_rates", "mean_days_at_large") == approx(days[reported].mean())
    assert lite.value("recapture_rates", "sd_days_at_large") == approx(days[reported].std(ddof=1))


def test_tag_series_and_seeded_tags_need_no_options(lite):
    folder = lite.season(
        analysis("recapture_rates")
        + analysis("reporting_rate")
        + analysis("recapture_rates", "split", by=["recapture_year", "release_year", "gear"]),
        releases="released_on,tag_code,last_tag_code\n2020-05-01,A001,A050",
        recaptures="tag_code,recaptured_on\nA007,2020-05-11\nA020,2020-05-31\nA021,",
        magnet_tests="factory,n_seeded,n_recovered\nx,100,80\ny,50,0",
    )
    lite.run(folder)
    assert lite.value("recapture_rates") == approx(3 / 50)
    assert lite.value("recapture_rates", "mean_days_at_large") == 20
    assert lite.warnings("recapture_rates") == ["time_at_large_unknown"]
    assert lite.value("split", stratum="2020 / 2020 / unknown") == approx(2 / 50)
    assert lite.value("reporting_rate") == approx(80 / 150)
    assert lite.value("reporting_rate", stratum="y") == 0


def test_empty_selections_say_why_while_the_rest_finish(lite):
    folder = lite.season(
        analysis("recapture_rates", "no-fish", release_group="z")
        + analysis("recapture_rates", "no-returns", area="moon", by="gear", day_limits=[5])
        + analysis("recapture_rates", "by-sex", by="sex")
        + analysis("reporting_rate", "no-tests")
        + analysis("reporting_rate", "no-tags", observed_fleets="a")
        + analysis("reporting_rate", "misspelt", observed_fleets="c"),
        releases="released_on,release_group,sex,n_released\n2020,g,male,50\n2020,g,female,50",
        recaptures="release_group,area,fleet,n_recaptured\ng,bay,b,4",
        catches="caught_on,fleet,n_caught\n2020,a,100\n2020,b,100",
    )
    lite.run(folder)
    for name, reason in {
        "no-fish": "No fish were released",
        "no-tests": "no seeded tags",
        "no-tags": "found no tag",
        "misspelt": "fleet c has no catch",
    }.items():
        assert reason in lite.estimate(name)["note"]
    assert (lite.value("no-returns"), lite.warnings("no-returns")) == (0, ["no_returns"])
    assert lite.value("by-sex") == approx(0.04)
    assert lite.value("by-sex", stratum="unknown") is None
    assert "release_attribute_unknown" in lite.warnings("by-sex")


def test_a_stratum_that_has_had_less_time_is_named(lite):
    fish = follow(np.random.default_rng(1), yearly(2012, 2, 500), Fishery(1.5), "2020-12-31")
    toml = analysis("recapture_rates", "finished", by="release_year")
    toml += analysis("recapture_rates", "young", by="release_year") + "complete_until = 2013-06-30"
    lite.run(lite.season(toml, **single_tags(fish)))
    assert lite.warnings("finished") == []
    assert "unequal_time_at_large" in lite.warnings("young")
    assert "2013 had less time" in lite.estimate("young")["note"]
    assert lite.value("young", "tags_returned") == (fish["recaptured_on"] < "2013-07").sum()


def test_a_fish_that_comes_back_twice_is_one_unit_of_error(lite):
    rows = [f"A{i:03},2020-0{6 + k}-{i + 1:02},yes" for i in range(20) for k in range(3)]
    folder = lite.season(
        analysis("recapture_rates"),
        releases="released_on,tag_code,last_tag_code\n2020-05-01,A000,A999",
        recaptures="\n".join(["tag_code,recaptured_on,released_again", *rows]),
    )
    lite.run(folder)
    row = lite.estimate("recapture_rates")
    assert (row["value"], row["standard_error"]) == approx((0.06, 3 * (0.02 * 0.98 / 1000) ** 0.5))
    assert lite.value("recapture_rates", "share_of_fish") == approx(0.02)
    assert lite.column("SELECT amount FROM record_use WHERE kind = 'recaptures'") == [60]


def test_groups_that_differ_are_the_unit_of_error(lite):
    folder = lite.season(
        analysis("recapture_rates", reporting_rate={"value": 0.5, "standard_error": 0}),
        releases="released_on,release_group,n_released\n2020,a,1000\n2020,b,1000\n2020,c,1000",
        recaptures="release_group,n_recaptured\na,100\nb,200\nc,300",
    )
    lite.run(folder)
    assert lite.estimate("recapture_rates")["standard_error"] == approx(0.1 / 3**0.5)
    corrected = lite.estimate("recapture_rates", "corrected_rate")
    assert corrected["standard_error"] == approx(0.2 / 3**0.5)
