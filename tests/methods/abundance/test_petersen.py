from typing import get_args

import pytest
from pytest import approx
from scipy import stats

from support.site import analysis
from tagledger.pipeline.estimators.abundance.stock import Interval

FACTORIES = {
    "releases": "released_on,release_group,n_released\n2020-03-11,1,1000",
    "magnet_tests": "factory,n_seeded,n_recovered\nA,100,88\nA,100,92\nB,100,50",
    "catches": """
        caught_on,caught_until,factory,weight_t
        2020-02,,,500
        2020-03-11,2020-04-01,A,1000
        2020-03-11,2020-04-01,B,1000
        2020-03-11,2020-04-01,C,1000
        """,
    "recaptures": "release_group,factory,n_recaptured\n1,A,18\n1,B,10\n1,C,7",
}


def two_samples(site, toml, marked=948, caught=421, recaptured=167):
    return site.season(
        toml,
        releases=f"released_on,release_group,n_released\n2020-05-01,1,{marked}",
        catches=f"caught_on,n_caught\n2020-05-08,{caught}",
        recaptures=f"release_group,n_recaptured\n1,{recaptured}",
    )


def test_krebs_1989(site):
    estimators = ("petersen", "chapman", "bailey")
    site.run(two_samples(site, "".join(analysis("petersen", e, estimator=e) for e in estimators)))
    petersen, chapman, bailey = map(site.estimate, estimators)
    assert petersen["value"] == approx(2389.868, abs=5e-4)
    assert (chapman["value"], chapman["standard_error"]) == approx((2382.798, 129.056), abs=5e-4)
    assert (bailey["value"], bailey["standard_error"]) == approx((2381.286, 142.111), abs=5e-4)
    assert (chapman["lower"], chapman["upper"], chapman["unit"]) == (2154, 2683, "fish")


def test_an_untested_factory_is_left_out_and_named(site):
    site.run(site.season(analysis("petersen"), **FACTORIES))
    row = site.estimate("petersen")
    assert row["value"] == approx(500 + (900 + 500) * 1000 / 28)
    assert "factory_left_out" in site.warnings("petersen")
    unused = site.sql("SELECT factory, reason, tags_returned FROM factory_returns WHERE NOT used")
    assert unused == [{"factory": "C", "reason": "no magnet test", "tags_returned": 7}]


@pytest.mark.parametrize("options", [{"min_efficiency": 0.5}, {"exclude_factories": ["b"]}])
def test_a_factory_at_the_threshold_or_excluded_is_not_used(lite, options):
    lite.run(lite.season(analysis("petersen", **options), **FACTORIES))
    assert lite.value("petersen", "stock_at_release") == approx(900 * 1000 / 18)


def test_a_catch_period_across_the_release_is_split_by_days(site):
    catches = "caught_on,factory,weight_t\n2020-03,A,3100"
    site.run(site.season(analysis("petersen"), **FACTORIES | {"catches": catches}))
    assert site.value("petersen", "catch_before") == approx(1000)
    assert site.value("petersen", "corrected_catch") == approx(0.9 * 2100)
    assert "catch_split" in site.warnings("petersen")


def test_survival_mixed_by_sex(lite):
    mix = {"female": 0.51, "male": 0.89, "female_share": 0.62}
    lite.run(lite.season(analysis("petersen", tagging_survival=mix), **FACTORIES))
    assert lite.value("petersen", "survival") == approx(0.6544)


def test_single_tags_and_series_count_like_batches(site):
    site.run(
        site.season(
            analysis("petersen", sex="male"),
            releases="""
                released_on,tag_code,last_tag_code,sex
                2020-05-01,M001,M099,male
                2020-05-01,X7,,male
                2020-05-01,F001,F100,female
                """,
            recaptures="tag_code\nM001\nM099\nX7\nM050\nF050",
            catches="caught_on,n_caught\n2020-06-01,40",
        )
    )
    assert site.value("petersen") == approx(100 * 40 / 4)


def test_an_empty_selection_is_not_estimable_and_the_others_go_on(site):
    toml = analysis("petersen", "none", release_group="9") + analysis("petersen")
    site.run(two_samples(site, toml))
    row = site.estimate("none")
    assert (row["status"], row["value"]) == ("not estimable", None)
    assert "release_group 9" in row["note"]
    assert site.estimate("petersen")["status"] == "ok"


def test_factories_get_the_full_interval_and_the_shares_of_its_variance(site):
    survival = {"value": 0.8, "standard_error": 0.08}
    toml = analysis("petersen", tagging_survival=survival) + analysis(
        "petersen", "paper", tagging_survival=survival, interval="inverse-normal"
    )
    site.run(site.season(toml, **FACTORIES))
    full, paper = (
        site.estimate("petersen", "stock_at_release"),
        site.estimate("paper", "stock_at_release"),
    )
    parts = {r["source"]: r for r in site.sql("SELECT * FROM variance_shares")}
    magnets = (1000**2 * 0.9 * 0.1 / 200 + 1000**2 * 0.5 * 0.5 / 100) / 1400**2
    assert {source: row["relative_variance"] for source, row in parts.items()} == approx(
        {
            "tag returns": (1 - 28 / 800) / 28,
            "magnet tests": magnets,
            "survival": 0.01,
            "between factories": 0,
        },
        rel=0.01,
    )
    assert sum(row["share"] for row in parts.values()) == approx(1)
    total = sum(row["relative_variance"] for row in parts.values())
    assert full["standard_error"] == approx(full["value"] * total**0.5)
    assert full["lower"] < paper["lower"] < paper["value"] == full["value"]
    assert "error_left_out" in site.warnings("paper")


def test_unknown_errors_are_said_to_be_left_out(lite):
    tests = "factory,efficiency\nA,0.9"
    lite.run(
        lite.season(
            analysis("petersen", tagging_survival=0.9), **FACTORIES | {"magnet_tests": tests}
        )
    )
    note = lite.estimate("petersen")["note"]
    assert all(source in note for source in ("magnet tests", "survival", "between factories"))


def test_factories_that_disagree_widen_the_interval(lite):
    returns = "release_group,factory,n_recaptured\n1,A,5\n1,B,23"
    lite.run(lite.season(analysis("petersen"), **FACTORIES | {"recaptures": returns}))
    assert lite.value("petersen", "variance_share", "between factories") > 0.9
    assert lite.estimate("petersen")["upper"] > 5 * lite.value("petersen")


def test_exact_limits_leave_a_fortieth_in_each_tail(lite):
    toml = "".join(analysis("petersen", name, interval=name) for name in ("poisson", "binomial"))
    lite.run(two_samples(lite, toml))
    laws = {
        "poisson": lambda n: stats.poisson(948 * 421 / n),
        "binomial": lambda n: stats.binom(421, 948 / n),
    }
    for name, law in laws.items():
        row = lite.estimate(name)
        assert (law(row["lower"]).cdf(167), law(row["upper"]).sf(166)) == approx((0.025, 0.025))


@pytest.mark.parametrize("recaptured", [0, 1, 9, 10])
def test_sparse_samples_keep_their_limits_above_the_fish_seen(lite, recaptured):
    toml = "".join(analysis("petersen", name, interval=name) for name in get_args(Interval))
    lite.run(two_samples(lite, toml, marked=20, caught=10, recaptured=recaptured))
    for name in get_args(Interval):
        row = lite.estimate(name)
        assert row["lower"] >= 20 + 10 - recaptured
        if recaptured == 0:
            assert (row["value"], row["upper"]) == (None, None)
        else:
            assert row["lower"] <= row["value"] <= (row["upper"] or row["value"])


def test_more_returns_than_surviving_tags_are_refused(lite):
    lite.run(two_samples(lite, analysis("petersen", tagging_survival=0.1)))
    assert "more recaptures (167) than marked" in lite.estimate("petersen")["note"]


@pytest.mark.parametrize(("late_returns", "agree"), [(250, True), (150, False)])
def test_groups_are_pooled_on_the_stock_that_each_went_into(site, late_returns, agree):
    # A stock of 1,000 t: 1000 * 400 / 1000 early tags come back, and 1000 * 200 / 800 late ones.
    site.run(
        site.season(
            analysis("petersen"),
            releases="released_on,release_group,n_released\n2020-03-01,a,1000\n2020-04-01,b,1000",
            catches="caught_on,weight_t\n2020-03-10,200\n2020-04-10,200",
            recaptures=f"release_group,n_recaptured\na,400\nb,{late_returns}",
        )
    )
    assert site.value("petersen", "group_stock", "a") == approx(1000)
    assert site.value("petersen", "group_stock", "b") == approx(200 + 200_000 / late_returns)
    assert (site.value("petersen") == approx(1000)) is agree
    assert ("groups_disagree" not in site.warnings("petersen")) is agree


def test_a_second_tag_makes_up_for_shedding(lite):
    lite.run(
        lite.season(
            analysis("petersen", retention=0.5, reporting_rate=0.8),
            releases="released_on,release_group,n_released,n_tags\n2020-05-01,1,100,1\n2020-05-01,1,100,2",
            catches="caught_on,n_caught\n2020-05-08,100",
            recaptures="release_group,n_recaptured\n1,10",
        )
    )
    assert lite.value("petersen") == approx((50 + 75) * 0.8 * 100 / 10)


def test_a_retention_above_one_from_another_analysis_is_refused(lite):
    source = {"analysis": "petersen", "quantity": "tags_returned"}
    lite.run(
        two_samples(lite, analysis("petersen") + analysis("petersen", "fed", retention=source))
    )
    assert lite.estimate("fed")["status"] == "not estimable"


def test_catches_of_several_years_are_not_pooled_in_silence(lite):
    folder = two_samples(lite, analysis("petersen"))
    (folder / "catches_later.csv").write_text("caught_on,n_caught\n2022-05-08,100\n")
    lite.run(folder)
    assert "years_pooled" in lite.warnings("petersen")


def test_a_season_with_no_returns_yet_has_only_a_lower_limit(site):
    files = {name: rows for name, rows in FACTORIES.items() if name != "recaptures"}
    files["releases"] += "\n2020-03-20,2,500"
    site.run(site.season(analysis("petersen"), **files))
    row = site.estimate("petersen")
    assert (row["value"], row["upper"], row["status"]) == (None, None, "warning")
    assert row["lower"] > 3500
