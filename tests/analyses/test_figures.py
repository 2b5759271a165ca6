"""The views `figures` and `covariances`, on simulated fish."""

import numpy as np
import pytest

from support.site import analysis

SURVIVAL, RECOVERY, YEARS = 0.6, 0.15, range(2015, 2020)


def simulated(rng, n_fish=1500):
    """Each fish is followed year by year, until it is returned or dies."""
    releases, returns = ["released_on,release_group,sex,n_released"], []
    for sex in ("female", "male"):
        for year in YEARS:
            releases.append(f"{year}-01-01,{sex}{year},{sex},{n_fish}")
            alive = n_fish
            for later in range(year, YEARS.stop):
                fates = rng.random(alive)
                returns.append(f"{sex}{year},{later}-07-01,{(fates < RECOVERY).sum()}")
                alive = (fates > 1 - SURVIVAL).sum()
    head = "release_group,recaptured_on,n_recaptured"
    return {"releases": "\n".join(releases), "recaptures": "\n".join([head, *returns])}


def brownie(name="brownie", **options):
    return analysis("brownie", name, complete_until="2019-12-31", **options)


def test_strata_are_columns_and_covariances_are_those_of_one_fit(site):
    site.run(site.season(brownie(by=["sex"]), **simulated(np.random.default_rng(1))))
    rows = site.sql("SELECT * FROM figures WHERE quantity = 'survival' AND value IS NOT NULL")
    assert {(row["sex"], row["year"], row["stratum"]) for row in rows} >= {
        (sex, year, f"{sex} / {year}") for sex in ("female", "male") for year in YEARS[:-1]
    }
    assert site.count("figures") == site.count("estimates")
    pairs = {
        (row["stratum"], row["other_stratum"]): row["covariance"]
        for row in site.sql(
            "SELECT * FROM covariances WHERE quantity = 'survival' AND other_quantity = quantity"
        )
    }
    assert all(pairs[b, a] == value for (a, b), value in pairs.items())
    for row in rows:
        assert pairs[row["stratum"], row["stratum"]] == pytest.approx(row["standard_error"] ** 2)
    assert pairs["male / 2015", "male / 2016"] < 0
    assert ("male / 2015", "female / 2015") not in pairs
    site.cli("verify")
    with site.database.writing() as connection, connection.begin():
        connection.exec_driver_sql("UPDATE result_covariance SET covariance = covariance * 2")
    assert "covariances" in site.cli("verify", code=1).out


@pytest.mark.slow
def test_a_covariance_is_that_between_repeated_studies(lite):
    rng = np.random.default_rng(2)
    folders = [lite.season(brownie(by=["sex"]), study=f"s{n}", **simulated(rng)) for n in range(60)]
    lite.run(*folders)
    query = (
        "SELECT value FROM figures WHERE quantity = 'survival' AND year = {} ORDER BY study, sex"
    )
    seen = np.cov(lite.column(query.format(2015)), lite.column(query.format(2016)))
    stated = lite.column(
        "SELECT covariance FROM covariances WHERE quantity = 'survival' "
        "AND other_quantity = quantity AND stratum LIKE '%2015' AND other_stratum LIKE '%2016'"
    )
    assert len(stated) == 120
    error = np.sqrt((seen[0, 0] * seen[1, 1] + seen[0, 1] ** 2) / 120)
    assert np.mean(stated) == pytest.approx(seen[0, 1], abs=3 * error)
    assert np.mean(stated) < -3 * error
