"""Growth. All records are simulated or made up."""

import numpy as np
import pandas as pd
from pytest import approx

from support.site import analysis


def test_single_tags_give_a_known_growth_with_no_options(site):
    rng = np.random.default_rng(2)
    days, length = rng.integers(1, 200, 300), rng.uniform(40, 70, 300).round(1)
    tags = pd.DataFrame({"tag_code": [f"T{n}" for n in range(300)]})
    folder = site.season(
        analysis("growth"),
        releases=tags.assign(released_on="2020-03-01", length_cm=length),
        recaptures=tags.assign(
            recaptured_on=np.datetime64("2020-03-01") + days,
            length_cm=(length + 12 * days / 365.25 + rng.normal(0, 0.5, 300)).round(1),
        ),
    )
    site.run(folder)
    rate = site.estimate("growth", "growth_rate")
    assert rate["value"] == approx(12, abs=3 * rate["standard_error"])
    assert rate["standard_error"] < 0.2


def test_shrinking_fish_and_empty_selections_are_named(lite):
    folder = lite.season(
        analysis("growth", by="sex") + analysis("growth", "no-growth", release_area="Reef"),
        releases="tag_code,released_on,area,length_cm,sex\n"
        "a,2020-01-01,Bay,50,male\nb,2020-01-01,Bay,60,\nc,2020-01-01,Bay,55,male",
        recaptures="tag_code,recaptured_on,area,length_cm\n"
        "a,2020-01-01,Reef,49\nb,,Sound,58\nc,2020-02-01,,",
    )
    lite.run(folder)
    assert lite.value("growth") == approx(-1.5)
    assert lite.value("growth", "growth_rate") is None
    assert {"growth_not_positive", "length_unknown"} <= set(lite.warnings("growth"))
    assert lite.estimate("no-growth")["status"] == "not estimable"
    assert lite.record_use("growth", "recaptures") == {"used": 2, "length unknown": 1}


def test_fish_that_are_measured_every_year_are_as_precise_as_their_number(lite):
    rates = np.array([2.0, 3, 5, 6, 9])
    recaptures = pd.DataFrame(
        (f"T{n}", f"{2016 + years}-06-01", 40 + rate * years, "yes")
        for n, rate in enumerate(rates)
        for years in (1, 2, 3)
    ).set_axis(["tag_code", "recaptured_on", "length_cm", "released_again"], axis=1)
    releases = recaptures[["tag_code"]].drop_duplicates()
    releases = releases.assign(released_on="2016-06-01", length_cm=40)
    lite.run(lite.season(analysis("growth"), releases=releases, recaptures=recaptures[::-1]))
    error = rates.std(ddof=1) / 5**0.5
    row = lite.estimate("growth", "increment")
    assert (row["standard_error"], row["upper"]) == approx((2 * error, 10 + 2.776445 * 2 * error))
    assert lite.estimate("growth", "growth_rate")["standard_error"] == approx(error, rel=1e-3)
