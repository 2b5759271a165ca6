import pandas as pd
import pytest
from pytest import approx

from support.fishery import Fishery, assert_near
from support.site import analysis

METHOD = analysis("relative_survival")


def males_early_and_females_late(**columns):
    sea = Fishery(sea=100_000)
    for month, n_males, n_females in (("01", 8000, 2000), ("03", 2000, 8000)):
        group = {"release_group": month} | columns
        sea.tag(f"{month}-15", n_males, sex="male", **group)
        sea.tag(f"{month}-15", n_females, sex="female", survival=0.6, **group)
        sea.catch(f"{month}-25", 15_000)
    return sea


def test_classes_are_compared_within_each_release(lite):
    lite.run(lite.season(METHOD, **males_early_and_females_late().tables()))
    row = lite.estimate("relative_survival")
    assert_near(row, 0.6, 0.05)
    assert (row["status"], lite.value("relative_survival", "n_comparisons")) == ("ok", 2)


def test_batches_that_hide_their_date_of_release_are_shared_out_or_flagged(lite):
    sea = males_early_and_females_late(release_group="all")
    lite.run(lite.season(METHOD, **sea.tables(released_on=0.05)))
    assert_near(lite.estimate("relative_survival"), 0.6, 0.05)
    assert lite.estimate("relative_survival")["status"] == "warning"
    lite.run(lite.season(METHOD, study="blind", season="2021", **sea.tables(released_on=1)))
    row = lite.estimate("relative_survival", season="2021")
    assert row["status"] == "unreliable"
    codes = lite.column("SELECT code FROM warnings WHERE season = '2021'")
    assert codes == ["returns_shared_out"]


def test_a_fish_counts_once_and_a_class_alone_is_left_out(lite):
    releases = pd.DataFrame(
        {
            "released_on": ["2020-01-01"] * 2 + ["2020-02-01"],
            "tag_code": ["M01", "F01", "L01"],
            "last_tag_code": ["M20", "F20", "L50"],
            "sex": ["male", "female", "male"],
        }
    )
    codes = ["M01", "M02", "F01", "F01", "F01", "L01"]
    days = pd.date_range("2020-03-01", periods=len(codes))
    returns = pd.DataFrame({"tag_code": codes, "recaptured_on": days, "released_again": "yes"})
    lite.run(lite.season(METHOD, releases=releases, recaptures=returns))
    assert lite.value("relative_survival") == approx(0.5)
    uses = lite.sql("SELECT use, amount FROM record_use WHERE kind = 'recaptures'")
    assert {row["use"]: row["amount"] for row in uses} == {
        "used": 3,
        "the fish was recaptured before": 2,
        "no fish to compare with": 1,
    }


@pytest.mark.parametrize("name", ["tagging_survival", "survival"])
def test_any_attribute_can_be_compared(lite, name):
    options = {"attribute": "condition", "target": "fair", "reference": "good", name: 0.8}
    folder = lite.season(
        analysis("relative_survival", **options),
        releases="released_on,condition,n_released\n2020,good,1000\n2020,fair,500",
        recaptures="condition,n_recaptured\ngood,100\nfair,0",
    )
    lite.run(folder)
    row = lite.estimate("relative_survival")
    assert (row["value"], row["lower"]) == (0, 0)
    assert 0 < row["upper"] < 0.1
    lite.run(lite.season(recaptures="condition,n_recaptured\ngood,100\nfair,25"))
    assert lite.value("relative_survival") == approx(0.4)
