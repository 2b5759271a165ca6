"""Increments, as `growth_curve` lists them in `fitted_growth`. All records are made up."""

import numpy as np
import pandas as pd
import pytest

from support.site import analysis, is_near

RELEASES = "tag_code,released_on,length_cm\nlate,2020-01-01,\nonce,2020-01-01,\n" + "\n".join(
    f"T{n},2020-01-01,{20 + 5 * n}" for n in range(8)
)
RECAPTURES = (
    "tag_code,recaptured_on,length_cm,released_again\n"
    "late,2021-01-31,40,yes\nlate,2020-01-31,30,yes\nonce,2021-01-01,45,no\n"
) + "\n".join(f"T{n},2021-01-01,{32 + 4 * n + n % 2 / 2},no" for n in range(8))


def test_a_fish_released_unmeasured_starts_at_its_first_measured_recapture(lite):
    lite.run(lite.season(analysis("growth_curve"), releases=RELEASES, recaptures=RECAPTURES))
    columns = ("release_length_cm", "increment_cm", "days_at_large")
    found = [lite.column(f"SELECT {c} FROM fitted_growth WHERE tag_code = 'late'") for c in columns]
    assert found == [[30], [10], [366]]
    assert lite.record_use("growth_curve", "recaptures") == {"used": 10, "length unknown": 1}


def by_year(rng, *, releases_too=False, months=range(1, 13), count=12_000):
    """Fish with K = 0.25 and Z = 1, of which those caught in `months` are filed by their year."""
    released = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 1095, count), "D")
    days, first = rng.exponential(365.25, count).round(), rng.uniform(20, 60, count)
    found = released + pd.to_timedelta(days, "D")
    last = 80 - (80 - first) * np.exp(-0.25 * days / 365.25) + rng.normal(0, 0.5, count)
    fish = {"released_on": released.year if releases_too else released, "tag_origin": "unpublished"}
    fish |= {
        "recaptured_on": found.year,
        "release_length_cm": first.round(1),
        "length_cm": last.round(1),
    }
    is_seen = (found.year < 2020) & found.month.isin(months)
    return pd.DataFrame(fish)[is_seen], 365.25 * (last - first)[is_seen].sum() / days[is_seen].sum()


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"releases_too": True}, {"months": [9, 10]}])
def test_returns_that_are_filed_by_year_give_the_growth_of_dated_ones(lite, design):
    fish, rate = by_year(
        np.random.default_rng(1), **design, count=18_000 if "months" in design else 5000
    )
    tables = {"recaptures": fish}
    if "months" in design:
        months = [f"{year}-{month:02}" for year in range(2015, 2020) for month in design["months"]]
        tables["catches"] = pd.DataFrame({"caught_on": months, "weight_t": 10})
    toml = analysis("growth_curve") + analysis("growth_curve", "francis", model="francis")
    lite.run(lite.season(toml + analysis("growth"), **tables))
    for name in ("growth_curve", "francis"):
        assert is_near(lite.estimate(name, "growth_coefficient"), 0.25)
        assert is_near(lite.estimate(name, "asymptotic_length"), 80)
    assert lite.value("growth", "growth_rate") == pytest.approx(rate, rel=0.015)


def test_growth_is_split_by_several_columns_beside_the_whole(lite):
    fish = by_year(np.random.default_rng(2), count=200)[0]
    fish["sex"] = np.resize(["female", "male"], len(fish))
    toml = (analysis(name, by=["sex", "release_year"]) for name in ("growth", "growth_curve"))
    lite.run(lite.season("".join(toml), recaptures=fish))
    count = len(fish.query("sex == 'male' and released_on.dt.year == 2016"))
    for name, quantity in (("growth", "n_measured"), ("growth_curve", "n_fish")):
        assert [lite.value(name, quantity, s) for s in ("", "male / 2016")] == [len(fish), count]
