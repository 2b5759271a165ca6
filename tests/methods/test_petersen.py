import pytest
from pytest import approx

from support.site import analysis

FACTORIES = {
    "releases": "released_on,release_group,n_released\n2020-03-11,1,1000",
    "magnet_tests": "factory,n_seeded,n_recovered\nA,100,80\nA,100,100\nB,100,50",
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
    assert "no magnet test: C and 7 returns" in row["note"]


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
    lite.run(lite.season(analysis("petersen", survival=mix), **FACTORIES))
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
