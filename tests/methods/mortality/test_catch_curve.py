import numpy as np
import pandas as pd
from pytest import approx

from support.fish_years import Fishery, Release, batches, follow
from support.site import analysis


def at_age(numbers, first=1, year=2020):
    return pd.DataFrame(
        {"caught_on": year, "age": range(first, first + len(numbers)), "n_caught": numbers}
    )


def test_miranda_and_bettoli_2007(site):
    estimators = ("regression", "weighted", "chapman-robson")
    toml = "".join(
        analysis("catch_curve", e, source="catches", ages=[3, 10], estimator=e) for e in estimators
    )
    site.run(site.season(toml, catches=at_age([90, 164, 162, 110, 55, 41, 20, 14, 7, 5])))
    row = site.estimate("regression")
    assert (row["value"], row["standard_error"]) == approx((0.511222, 0.015610), abs=5e-7)
    assert site.value("weighted") == approx(0.511388, abs=5e-7)
    quantities = ("survival", "total_mortality", "total_mortality_corrected")
    found = [site.value("chapman-robson", quantity) for quantity in quantities]
    assert found == approx([0.579858, 0.544973, 0.544241], abs=5e-7)
    assert site.count("catch_curves WHERE analysis = 'weighted' AND used") == 8


def test_tag_loss_from_simulated_tags_and_a_year_class(lite):
    rng = np.random.default_rng(1)
    years = rng.exponential(1 / 0.8, 6000).astype(int)
    catches = pd.concat(
        at_age([9000 * np.exp(-0.5 * age), 77], age, 2010 + age) for age in range(3, 9)
    )
    folder = lite.season(
        "simulated = true\n"
        + analysis("catch_curve", "stock", source="catches", year_class=2010, ages=[3, 8])
        + analysis("catch_curve", "pooled", source="catches")
        + analysis("catch_curve", "tags", estimator="chapman-robson", stock_mortality="stock"),
        releases="released_on,tag_code,last_tag_code\n2000-07-01,T0000,T9999",
        recaptures=pd.DataFrame(
            {"tag_code": [f"T{i:04}" for i in range(6000)], "recaptured_on": 2000 + years}
        ),
        catches=catches,
    )
    lite.run(folder)
    assert lite.value("stock") == approx(0.5)
    loss = lite.estimate("tags", "tag_loss")
    assert loss["lower"] < 0.3 < loss["upper"] < 0.36
    assert "years_pooled" in lite.warnings("pooled")
    assert "years_pooled" not in lite.warnings("stock")


def test_zero_counts_a_rising_line_and_an_empty_selection(lite):
    toml = analysis("catch_curve", "zero", ages=[3, 6]) + analysis(
        "catch_curve", "rising", ages=[1, 3]
    )
    toml += analysis("catch_curve", "empty", area="elsewhere") + analysis(
        "catch_curve", "one", ages=[3, 3]
    )
    lite.run(lite.season(toml, catches=at_age([5, 20, 80, 40, 0, 10])))
    assert lite.value("zero") == approx(np.log(2))
    assert "zero_counts" in lite.warnings("zero")
    assert lite.column("SELECT age FROM catch_curves WHERE NOT used ORDER BY age") == [1, 2, 5]
    assert "do not fall" in lite.estimate("rising")["note"]
    assert {lite.estimate(name)["status"] for name in ("rising", "empty", "one")} == {
        "not estimable"
    }


def test_releases_of_several_years_stopped_in_spring_give_the_true_z(lite):
    releases = [Release(f"{2012 + i}-07-01", n) for i, n in enumerate((9000, 3000, 30_000, 20_000))]
    fish = follow(np.random.default_rng(1), releases, Fishery(), "2017-04-15")
    estimators = ("regression", "weighted", "chapman-robson")
    toml = "".join(analysis("catch_curve", e, estimator=e) for e in estimators)
    regrouped = fish.assign(release_group=np.resize(["a", "b", "c"], len(fish)))
    lite.run(
        lite.season(toml, **batches(fish, "%Y-%m")),
        lite.season(toml, study="other", season="2021", **batches(regrouped, "%Y-%m")),
    )
    for name in estimators:
        row = lite.estimate(name, season="2020")
        assert row["value"] == approx(0.5, abs=0.04)
        assert row["lower"] < 0.5 < row["upper"]
        assert lite.value(name, season="2021") == approx(row["value"])


def test_a_year_class_is_followed_to_its_last_whole_year(lite):
    rows = "2016,,1,800\n2017,,2,400\n2018,,3,200\n2019-01-01,2019-03-31,4,25"
    toml = analysis("catch_curve", year_class=2015, estimator="chapman-robson", ages=[1, 9])
    lite.run(lite.season(toml, catches=f"caught_on,caught_until,age,n_caught\n{rows}"))
    assert lite.value("catch_curve", "survival") == approx(0.5)
    assert lite.warnings("catch_curve") == ["part_year"]


def test_a_plus_group_is_no_point_on_the_curve(lite):
    """Both fleets' catches fall to a third with each age, but one counts 4 and 5 together."""
    rows = ["caught_on,fleet,age,n_caught"]
    rows += [f"2020,a,{age},{3 ** (9 - age)}" for age in (1, 2, 3, 4, 5)]
    rows += [f"2020,b,{age},{3 ** (9 - age)}" for age in (1, 2, 3)] + ["2020,b,4+,364"]
    toml = analysis("catch_curve", source="catches")
    toml += analysis("catch_curve", "cr", source="catches", estimator="chapman-robson", ages=[1, 6])
    lite.run(lite.season(toml, catches="\n".join(rows)))
    assert [lite.value(name, "survival") for name in ("catch_curve", "cr")] == approx(
        [1 / 3] * 2, 1e-3
    )
    uses = lite.sql("SELECT use, amount FROM record_use WHERE analysis = 'catch_curve'")
    assert {"use": "a plus group of ages", "amount": 364} in uses
