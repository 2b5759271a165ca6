"""`movement_rates` on fish that are simulated one by one."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from support.moving_fish import AREAS, CATCHABILITY, MOVES, NATURAL, SURVIVAL, programme
from support.site import analysis
from tagledger.pipeline.estimators.common.overdispersion import minus_2_log_likelihood
from tagledger.pipeline.estimators.movement.area_model import AreaModel

M = "natural_mortality"


def run(site, tables, **analyses):
    usual = {"period": "quarter", "survival": SURVIVAL, "fishing": "effort"}
    blocks = (analysis("movement_rates", name, **usual | own) for name, own in analyses.items())
    site.run(site.season("simulated = true\n" + "".join(blocks), **tables))


def assert_near(site, truth, *figure):
    """Within three standard errors, which are small enough for that to mean something."""
    row = site.estimate(*figure)
    assert abs(row["value"] - truth) < 3 * row["standard_error"] < 0.6 * truth, row


@pytest.mark.parametrize("n", [1, 3])
def test_the_slopes_are_those_of_the_expected_returns(n):
    rng = np.random.default_rng(1)
    model = AreaModel(
        n_released=np.array([900.0, 500, 700]),
        release_period=np.array([0, 0, 2]),
        release_area=np.arange(3) % n,
        time_left=rng.random(3),
        fishing_left=rng.random(3),
        effort=rng.integers(3, size=(6, n)) * 1.0,
        efficiency=rng.random((6, n)),
        fishing=np.arange(6 * n).reshape(6, n) % 5,
        season=np.arange(6) % 2,
        watched=np.tile(np.arange(6)[:, None] >= np.array([0, 1, 2])[:, None, None], n),
        periods_a_year=4,
    )
    at = rng.uniform(0.1, 0.8, model.first_move + 2 * n * (n - 1))
    steps = [model.expected(at + h) - model.expected(at - h) for h in 1e-6 * np.eye(len(at))]
    assert model.jacobian(at) == approx(np.transpose(steps) / 2e-6, abs=1e-5)


def test_the_negative_binomial_is_scipys():
    seen, mean = np.array([0.0, 3, 40]), np.array([0.5, 7, 31])
    due = -2 * scipy.stats.nbinom.logpmf(seen, 2.5, 2.5 / (2.5 + mean)).sum()
    assert minus_2_log_likelihood(seen, mean, 2.5) == approx(due)


@pytest.mark.slow
def test_the_rates_of_single_fish_come_back(site):
    tables = programme(np.random.default_rng(2), 4000, shedding=0.2)
    given = {"shedding_rate": 0.2}
    run(site, tables, effort=given, free=given | {"fishing": "free"}, blind={})
    for name in ("effort", "free"):
        assert_near(site, NATURAL, name, M)
        for (i, j), share in np.ndenumerate(MOVES):
            assert_near(site, share, name, "movement", f"{AREAS[i]} / {AREAS[j]}")
    for area, catchability in zip(AREAS, CATCHABILITY, strict=True):
        assert_near(site, catchability, "effort", "catchability", area)
    assert site.value("blind") == approx(site.value("effort") + 0.2, abs=1e-4)
    first = tables["magnet_tests"]["n_recovered"][:2] / 200
    assert site.value("effort", "efficiency", "East / 2018-Q1") == approx(first @ [0.75, 0.25])
    assert site.record_use("effort", "recaptures") == {
        "used": tables["recaptures"]["n_recaptured"].sum()
    }


@pytest.mark.slow
def test_seasonal_movement_is_found_in_its_own_quarter(lite):
    moves = [MOVES, MOVES[::-1], MOVES, MOVES]
    tables = programme(np.random.default_rng(3), 6000, moves=moves)
    run(lite, tables, seasonal={"movement": "seasonal"}, constant={})
    assert_near(lite, 0.85, "seasonal", "movement", "East / West / Q2")
    assert_near(lite, 0.8, "seasonal", "movement", "East / East / Q4")
    assert lite.value("seasonal", "aic") < lite.value("constant", "aic") - 100
    assert "poor_fit" in set(lite.warnings("constant")) - set(lite.warnings("seasonal"))


@pytest.mark.slow
def test_late_releases_patchy_fishing_and_a_given_m(lite):
    tables = programme(np.random.default_rng(4), 6000, late=0.6, patchy=0.3)
    dated = {"release_timing": "dated", "overdispersion": True}
    exact, rough = ({M: {"value": NATURAL, "standard_error": error}} for error in (0, 0.1))
    run(lite, tables, dated=dated, start={}, exact=dated | exact, rough=dated | rough)
    assert_near(lite, NATURAL, "dated", M)
    assert_near(lite, CATCHABILITY[1], "dated", "catchability", "Middle")
    assert lite.value("dated", "extra_variation") == approx(0.3, abs=0.06)
    assert lite.estimate("start")["status"] == "unreliable"
    errors = [
        lite.estimate(n, "catchability", "East")["standard_error"] for n in ("exact", "rough")
    ]
    assert (lite.value("rough"), errors[1] > 1.2 * errors[0]) == (NATURAL, True)


@pytest.mark.slow
def test_one_area_by_year_needs_no_catches(lite):
    design = {"moves": [np.ones((1, 1))], "months": 12, "n_periods": 8}
    tables = programme(np.random.default_rng(5), 20_000, **design)
    effort = tables.pop("catches")["effort"][4:6].sum()
    for kind in ("releases", "recaptures"):
        del tables[kind]["area"]
    yearly = {"period": "year", "fishing": "free"}
    run(lite, tables, all=yearly, one=yearly | {"release_group": "g0"})
    assert_near(lite, NATURAL, "all", M)
    assert_near(lite, effort * CATCHABILITY[0], "all", "fishing_mortality", "2020")
    alone = lite.estimate("one")
    assert (alone["value"], alone["status"]) == (None, "unreliable")
    assert "cannot separate M, F 2018" in alone["note"]


@pytest.mark.slow
def test_messy_records_of_a_running_season_are_all_accounted_for(lite):
    rng = np.random.default_rng(6)
    tables = programme(rng, 4000)
    found = tables["recaptures"].query("recaptured_on < '2020-11-10'").copy()
    lot = rng.integers(60, size=len(found))
    found["recaptured_on"] = found["recaptured_on"].dt.strftime("%Y-%m-%d")
    found.loc[lot == 0, "recaptured_on"] = found["recaptured_on"].str[:4]
    found.loc[lot == 1, "recaptured_on"] = found["recaptured_on"].str[:7]
    found.loc[np.isin(lot, [2, 3]), "area"] = None
    found.loc[np.isin(lot, [3, 4]), "factory"] = None
    found = pd.concat([found, found[lot == 5].assign(released_again="yes")])
    tables["magnet_tests"] = tables["magnet_tests"].query("factory != 'West 2'")
    run(lite, tables | {"recaptures": found}, messy={}, free={"fishing": "free"})
    for name in ("messy", "free"):
        assert_near(lite, NATURAL, name, M)
    assert_near(lite, CATCHABILITY[2], "messy", "catchability", "West")
    assert {"part_year", "returns_shared_out", "factory_left_out"} <= set(lite.warnings("messy"))
    use = lite.record_use("messy", "recaptures")
    fitted = lite.column("SELECT SUM(observed) FROM fitted_returns WHERE analysis = 'messy'")[0]
    assert math.fsum(use.values()) == approx(found["n_recaptured"].sum())
    assert use["used"] == approx(fitted)
    assert (
        use["went back with its tag"] == found.dropna(subset="released_again")["n_recaptured"].sum()
    )


def test_no_returns_give_no_estimate(lite):
    run(lite, {"releases": "released_on,n_released\n2020-01-01,90"}, none={"fishing": "free"})
    assert "No tag came back" in lite.estimate("none")["note"]
