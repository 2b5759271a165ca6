"""What results say of pooled years, unknown errors and impossible values."""

import numpy as np
import pytest
from pytest import approx

from support.site import analysis
from tagledger.pipeline.estimators.mortality.catch_curve import catch_curve

RELEASES = (
    "release_group,released_on,sex,n_released\na,2020-01-01,male,900\nb,2020-01-01,female,900"
)
LOSS = {"area": "sea", "home_area": "sea", "growth": 0.5, "home_exploitation_rate": 0.5}


def measured(value, error=0.02):
    return {"value": value, "standard_error": error}


@pytest.mark.parametrize(
    ("period", "pooled"),
    [("2020-07,2020-08", False), ("2021,2021", True), ("2020-07,2021-08", True)],
)
def test_catches_of_several_years_are_said_to_be_pooled(lite, period, pooled):
    methods = {
        "reporting_rate": {"observed_fleets": "watched"},
        "tag_density": {},
        "exploitation": {"fishing_mortality": [0.3]},
        "natural_loss": {"exploitation_rate": 0.2, **LOSS},
        "catch_curve": {"source": "catches"},
    }
    folder = lite.season(
        "".join(analysis(method, **options) for method, options in methods.items()),
        releases=RELEASES,
        recaptures="release_group,recaptured_on,fleet,n_recaptured\n"
        "a,2020-03,watched,6\na,2020-03,other,5",
        catches="caught_on,caught_until,area,fleet,age,n_caught,weight_t\n"
        f"2020-03,2020-03,sea,watched,1,1000,3\n{period},sea,other,2,900,3",
    )
    lite.run(folder)
    for method in methods:
        note = lite.estimates(method)[0]["note"] or ""
        assert ("of 2020 to 2021 are pooled" in note) == pooled, (method, note)
        assert ("years_pooled" in lite.warnings(method)) == pooled


@pytest.mark.parametrize("known", [False, True])
def test_an_unknown_error_is_said_to_be_left_out(lite, known):
    given = measured if known else float
    exact = {"emigration": measured(0.3), "survival": measured(0.5)}
    loss = LOSS | {"growth": given(0.5), "home_exploitation_rate": measured(0.5)}
    toml = (
        analysis("relative_survival", survival=given(0.9))
        + analysis("exploitation", fishing_mortality=[measured(0.3)], emigration=given(0.3))
        + analysis("natural_loss", exploitation_rate=measured(0.2), **loss)
        + analysis("tag_dynamics", "forward", fishing_mortality=[given(0.3)], **exact)
        + analysis("tag_dynamics", "fitted", reporting_rate=given(0.8), **exact)
        + analysis("box_migration", routes={"W": "E"}, areas={"W": {"total_mortality": given(0.8)}})
        + analysis("cage_survival")
    )
    later = zip((1, 2, 3, 4), (12, 14, 9, 5), strict=True)
    folder = lite.season(
        toml,
        releases=RELEASES,
        recaptures="release_group,recaptured_on,n_recaptured\na,2020-01-30,30\nb,2020-01-30,20",
        recaptures_old="tag_origin,release_area,area,years_at_large,n_recaptured\n"
        + "\n".join(f"unpublished,W,E,{year},{count}" for year, count in later),
        catches="caught_on,area,n_caught,weight_t\n2020,sea,1000,3",
        survival_trials="trial,n_dead,n_survived,"
        + ("n_retained\na,10,40,38" if known else "retention\na,10,40,0.95"),
    )
    lite.run(folder)
    named = {
        "relative_survival": "male survival",
        "exploitation": "emigration",
        "natural_loss": "growth",
        "forward": "fishing_mortality 1",
        "fitted": "reporting_rate",
        "box_migration": "the Z of W",
        "cage_survival": "retention",
    }
    for name, what in named.items():
        assert ("error_left_out" in lite.warnings(name)) != known, name
        assert known or what in lite.estimates(name)[0]["note"]


def test_a_survival_above_one_is_flagged_as_an_input(lite):
    toml = analysis("cage_survival", "both") + analysis("cage_survival", "first", trial="a")
    folder = lite.season(
        toml + analysis("tag_dynamics", fishing_mortality=[0.3], survival="first"),
        releases=RELEASES,
        survival_trials="trial,treatment,n_dead,n_survived\n"
        "a,tagged,0,50\na,control,10,40\nb,tagged,30,20\nb,control,10,40",
    )
    lite.run(folder)
    assert lite.value("both") < 1
    assert "survival_above_one" in lite.warnings("tag_dynamics")


def test_no_lower_limit_is_below_the_tags_seen(lite):
    folder = lite.season(
        analysis("reporting_rate", observed_fleets="watched")
        + analysis("recapture_rates", reporting_rate=0.8),
        releases=RELEASES,
        recaptures="release_group,fleet,n_recaptured\na,watched,3\na,other,2",
        catches="caught_on,fleet,n_caught\n2020,watched,1000\n2020,other,1000",
    )
    lite.run(folder)
    assert lite.estimate("reporting_rate", "tags_caught")["lower"] == 5
    assert lite.estimate("reporting_rate", "tags_caught", "other")["lower"] == 2
    assert lite.estimate("recapture_rates", "corrected_returns")["lower"] == 5


def test_cutting_the_early_excess_carries_its_error(lite):
    # 40 early returns are cut to 28 x 2.5 / 14 = 5, so each of the 28 counts 33/28 times.
    folder = lite.season(
        analysis("tag_dynamics"),
        releases="release_group,released_on,n_released\na,2020-01-01,1000000",
        recaptures="release_group,recaptured_on,n_recaptured\na,2020-01-02,40\na,2020-01-10,28",
    )
    lite.run(folder)
    row = lite.estimate("tag_dynamics")
    assert (row["value"], row["standard_error"]) == approx((33, 33 / 28**0.5), rel=1e-3)


def test_counts_that_happen_to_lie_on_a_line_keep_their_sampling_error():
    found = catch_curve(ages=[1, 2, 3], numbers=[400, 200, 100]).total_mortality
    # The slope is half the difference of the outer logarithms, whose variance is 1/n to 1%.
    assert found.upper - found.lower == approx(1.96 * (1 / 400 + 1 / 100) ** 0.5, rel=0.01)
    rates = catch_curve(ages=[1, 2, 3], numbers=[1, 0.5, 0.25]).total_mortality
    assert (rates.lower, rates.upper) == approx((np.log(2), np.log(2)))


def test_the_regression_interval_holds_for_simulated_counts_with_a_thin_tail():
    rng, ages = np.random.default_rng(1), np.arange(9)
    seasons = rng.poisson(1240 * np.exp(-0.83 * ages), (400, 9))
    found = [catch_curve(ages=ages, numbers=numbers).total_mortality for numbers in seasons]
    assert 0.93 <= np.mean([z.lower <= 0.83 <= z.upper for z in found]) <= 0.99
