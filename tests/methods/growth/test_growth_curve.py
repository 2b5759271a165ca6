import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from support.growing_fish import ASYMPTOTE, COEFFICIENT, PEAK, filed, recaptured, yearly_growth
from support.site import analysis, is_near

CURVE = "growth_curve"


def test_fabens_is_least_squares_and_every_return_is_accounted_for(site):
    fish = recaptured(np.random.default_rng(1), 120)
    fish.loc[:4, "length_cm"] = np.nan
    site.run(site.season(analysis(CURVE), **filed(fish)))
    known = fish.dropna()
    years = (known["recaptured_on"] - known["released_on"]).dt.days / 365.25
    values, covariance = curve_fit(
        lambda first, final, k: first + (final - first) * -np.expm1(-k * years),
        known["release_length_cm"],
        known["length_cm"],
        p0=(70, 0.2),
    )
    rows = [site.estimate(CURVE, name) for name in ("asymptotic_length", "growth_coefficient")]
    assert [row["value"] for row in rows] == approx(values, rel=1e-4)
    errors = np.sqrt(covariance.diagonal())
    assert [row["standard_error"] for row in rows] == approx(errors, rel=0.02)
    assert site.record_use(CURVE, "recaptures") == {"used": 115, "length unknown": 5}
    site.cli("verify")


@pytest.mark.slow
def test_francis_finds_the_season_and_the_mistyped_lengths(lite):
    fish = recaptured(np.random.default_rng(2), 600, season=0.6, mistyped=0.05)
    given = {"model": "francis", "reference_lengths_cm": [35, 55]}
    toml = analysis(CURVE, seasonal=True, outliers=True, **given) + analysis(
        CURVE, "plain", **given
    )
    lite.run(lite.season(toml, **filed(fish)))
    truths = {"asymptotic_length": ASYMPTOTE, "growth_coefficient": COEFFICIENT}
    truths |= {"seasonal_amplitude": 0.6, "seasonal_peak": PEAK, "outlier_share": 0.05}
    assert [name for name in truths if not is_near(lite.estimate(CURVE, name), truths[name])] == []
    assert is_near(lite.estimate(CURVE, "growth_at_length", "55 cm"), yearly_growth(55))
    assert lite.value(CURVE, "aic") < lite.value("plain", "aic") - 100


@pytest.mark.slow
def test_measuring_each_fish_again_the_next_day_adds_no_precision(lite):
    once = recaptured(np.random.default_rng(3), 150)
    later = [
        once.assign(recaptured_on=once["recaptured_on"] + pd.Timedelta(days=n)) for n in (1, 2)
    ]
    errors = []
    for study, fish in (("once", once), ("thrice", pd.concat([once, *later], ignore_index=True))):
        lite.run(lite.season(analysis(CURVE, study), study=study, **filed(fish)))
        errors.append(lite.estimate(study, "growth_coefficient")["standard_error"])
        assert lite.value(study, "n_fish") == 150
    assert errors[1] > 0.9 * errors[0]


@pytest.mark.slow
def test_growth_that_does_not_slow_has_no_asymptote(lite):
    fish = recaptured(np.random.default_rng(4), 100)
    years = (fish["recaptured_on"] - fish["released_on"]).dt.days / 365.25
    noise = np.random.default_rng(5).normal(0, 0.5, 100)
    fish["length_cm"] = (fish["release_length_cm"] * 1.1**years + noise).round(1)
    toml = analysis(CURVE) + analysis(CURVE, "francis", model="francis", reference_lengths_cm=40)
    lite.run(lite.season(toml, **filed(fish)))
    assert "no optimum" in lite.estimate(CURVE)["note"]
    assert lite.value("francis", "asymptotic_length") is None
    assert lite.value("francis", "growth_at_length", "40 cm") == approx(4, rel=0.2)
