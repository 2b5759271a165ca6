"""Ranks, averages and means of years, on fish that are simulated one by one."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.resighted_fish import follow, records
from support.site import analysis, is_near

CJS, PHI = "cormack_jolly_seber", "apparent_survival"
DAYS = [f"{year}-06-01" for year in range(2015, 2020)]


@pytest.mark.slow
def test_rivals_are_ranked_and_averaged_and_others_are_not(site):
    rng = np.random.default_rng(3)
    groups = [
        records(follow(rng, [150] * 4 + [0], 0.7, 0.6), DAYS, prefix=sex, sex=sex)
        for sex in ("female", "male")
    ]
    files = {kind: pd.concat(group[kind] for group in groups) for kind in groups[0]}
    of = {"analysis": "all", "quantity": PHI}
    toml = "simulated = true\n" + analysis(CJS, "yearly", capture="constant")
    toml += analysis(CJS, "sexes", survival="constant", capture="constant", by="sex")
    toml += analysis(CJS, "males", capture="constant", sex="male")
    site.run(site.season(toml, **files))
    # Added later, so that they rest on stored results.
    toml += analysis("model_average", "all", of=["yearly", "sexes"])
    toml += analysis("model_average", "mixed", of=["yearly", "males"])
    toml += analysis("mean_of_years", "mean", of=of, years=[2015, 2017])
    toml += analysis("mean_of_years", "late", of=of, years=[2017, 2021])
    site.run(site.season(toml, **files))

    ranks = {row["analysis"]: row["weight"] for row in site.sql("SELECT * FROM model_ranks")}
    assert ranks == {
        name: approx(site.value("all", "weight", name)) for name in ("yearly", "sexes")
    }
    expected = ranks["yearly"] * site.value("yearly", PHI, "2016")
    expected += ranks["sexes"] * site.value("sexes", PHI, "male")
    assert site.value("all", PHI, "male / 2016") == approx(expected)
    assert is_near(site.estimate("mean", PHI, "male"), 0.7)
    years = "('male / 2015', 'male / 2016', 'male / 2017')"
    (total,) = site.column(
        f"""SELECT SUM(covariance) FROM covariances WHERE analysis = 'all' AND quantity = '{PHI}'
        AND other_quantity = quantity AND stratum IN {years} AND other_stratum IN {years}"""
    )
    assert site.estimate("mean", PHI, "male")["standard_error"] == approx(total**0.5 / 3)
    notes = {row["analysis"]: row["note"] for row in site.sql("SELECT * FROM results")}
    assert "not fits of the same records" in notes["mixed"]
    assert "2019" in notes["late"]
    site.cli("verify")
