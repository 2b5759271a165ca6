import pandas as pd
import pytest
from pytest import approx

from support.site import analysis, public_data

BOTH = analysis("schnabel") + analysis("schnabel", "schumacher", estimator="schumacher")


def census(site, caught, recaptured, released=None, toml=BOTH, days=None):
    """A catch a day. Recaptures go back, and by default every other fish is tagged."""
    days = days or [f"2020-06-{day + 1:02}" for day in range(len(caught))]
    released = released or [c - r for c, r in zip(caught, recaptured, strict=True)]
    returns = {"recaptured_on": days, "n_recaptured": recaptured}
    folder = site.season(
        toml,
        catches=pd.DataFrame({"caught_on": days, "n_caught": caught}),
        releases=pd.DataFrame({"released_on": days, "release_group": 1, "n_released": released}),
        recaptures=pd.DataFrame(returns).assign(release_group=1, released_again="yes"),
    )
    site.run(folder)


def test_gerking_1953_sunfish(site):
    fish = pd.read_csv(public_data("schnabel_sunfish_gerking.csv"))
    released = (fish["retmarks"] - fish["recaps"]).clip(lower=0)
    census(site, list(fish["caught"]), list(fish["recaps"]), list(released))
    for name, expected in (
        ("schnabel", (447.5, 300.76, 698.43)),
        ("schumacher", (422.971, 299.66, 718.74)),
    ):
        row = site.estimate(name, "stock")
        assert (row["value"], row["lower"], row["upper"]) == approx(expected, abs=0.005)
        assert row["status"] == "ok"
    fitted = site.column("SELECT fitted FROM fitted_returns WHERE analysis = 'schnabel'")
    assert (len(fitted), sum(fitted)) == (14, approx(24))


def test_single_tags_that_are_kept_leave_the_marked_fish(site):
    site.run(
        site.season(
            analysis("schnabel"),
            releases="released_on,tag_code,last_tag_code\n2020-06-01,A01,A50\n2020-06-02,B01,B20",
            catches="caught_on,n_caught\n2020-06-02,24\n2020-06-03,30",
            recaptures="""
                tag_code,recaptured_on,released_again
                A01,2020-06-02,yes
                A02,2020-06-02,no
                A03,2020-06-02,no
                B01,2020-06-02,yes
                A01,2020-06-03,no
                B02,2020-06-03,no
                """,
        )
    )
    assert site.value("schnabel", "marked_at_large", "2020-06-03") == 68
    assert site.value("schnabel") == approx((23 * 50 + 30 * 68) / 5)
    assert "same_occasion" in site.warnings("schnabel")


def test_no_recaptures_give_only_a_lower_limit(lite):
    census(lite, [30, 30, 30], [0, 0, 0])
    for name in ("schnabel", "schumacher"):
        row = lite.estimate(name, "stock")
        assert (row["value"], row["upper"]) == (None, None)
        assert row["lower"] == approx(2700 / 3.68888)


def test_one_recapture_gives_no_limit_below_the_fish_seen(lite):
    census(lite, [5, 5, 5], [0, 1, 0])
    assert lite.estimate("schnabel")["lower"] == 14
    row = lite.estimate("schumacher")
    assert (row["lower"], row["upper"]) == (14, None)
    assert {"limit_raised", "open_interval"} <= set(lite.warnings("schumacher"))


@pytest.mark.parametrize(
    ("caught", "recaptured", "reason"),
    [
        ([5, 20], [0, 8], "On 2020-06-02 there are more recaptures (8) than marked fish"),
        ([5, 3], [0, 4], "more recaptures (4) than fish caught (3)"),
        ([5, 3.7], [0, 1], "catch rates"),
    ],
)
def test_impossible_counts_are_refused(lite, caught, recaptured, reason):
    census(lite, caught, recaptured, [5, 10])
    row = lite.estimate("schnabel")
    assert row["status"] == "not estimable"
    assert reason in row["note"]


def test_an_empty_occasion_changes_nothing_and_years_are_named(lite):
    days = ["2019-06-01", "2019-06-02", "2019-06-03", "2020-06-01"]
    census(lite, [50, 40, 0, 60], [0, 4, 0, 11], days=days)
    assert lite.value("schnabel") == approx((40 * 50 + 60 * 86) / 15)
    assert "years_pooled" in lite.warnings("schumacher")


def test_survival_scales_the_stock_and_brings_its_error(lite):
    toml = analysis("schnabel", "exact", tagging_survival=0.8)
    toml += analysis("schnabel", tagging_survival={"value": 0.8, "standard_error": 0.08})
    census(lite, [50, 40, 60], [0, 4, 11], toml=toml)
    exact, row = lite.estimate("exact"), lite.estimate("schnabel")
    assert row["value"] == approx(0.8 * 7160 / 15)
    assert row["standard_error"] == approx(row["value"] * (1 / 15 + 0.01) ** 0.5)
    assert row["lower"] < exact["lower"] < exact["upper"] < row["upper"]
    assert "error_left_out" in lite.warnings("exact")


def test_recaptures_without_a_catch_are_named(lite):
    lite.run(
        lite.season(
            analysis("schnabel"),
            releases="released_on,release_group,n_released\n2020-06-01,1,100",
            catches="caught_on,n_caught\n2020-06-02,50\n2020-06-09,50",
            recaptures="release_group,recaptured_on,n_recaptured\n1,2020-06-09,9\n1,2020-06-05,3\n1,,1",
        )
    )
    row = lite.estimate("schnabel")
    # The undated one counts as 9 of the 12 dated ones do.
    assert row["value"] == approx(100 * 100 / (9 + 9 / 12))
    assert "returns_without_catch" in lite.warnings("schnabel")
    lost = lite.column("SELECT amount FROM record_use WHERE use = 'no catch filed for it'")
    assert lost == [3]
