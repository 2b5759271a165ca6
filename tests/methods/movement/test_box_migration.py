from itertools import pairwise

import numpy as np
import pandas as pd
from pytest import approx

from support.fish_years import Fishery, Release, batches, follow
from support.site import SEEDS, analysis

WEST, EAST, ICELAND = "West Greenland", "East Greenland", "Iceland"
MODELS = ("linear", "two-box", "alpha 0.7", "alpha 0.8", "alpha 0.9")


def box(name, **options):
    return analysis("box_migration", name, **options)


def test_greenland_cod_of_hovgard_1989(lite):
    """Tolerances are half of the last digit of figures that were recomputed independently."""
    lite.run(SEEDS / "cod-1955-59", SEEDS / "cod-1960-64")
    rows = lite.sql("SELECT * FROM estimates")
    found = {(r["season"], r["analysis"], r["quantity"], r["stratum"]): r for r in rows}

    def both(name, stratum="", quantity="total_mortality", column="value"):
        return [found[s, name, quantity, stratum][column] for s in ("1955-59", "1960-64")]

    assert both("mortality-west") == approx([0.8332, 1.0840], abs=5e-5)
    east = found["1955-59", "mortality-east", "total_mortality", ""]
    assert east["value"] == approx(0.8326, abs=5e-5)
    assert east["standard_error"] == approx(0.100, abs=5e-4)
    assert both("stepwise-paper", EAST) == approx([0.723, 1.242], abs=5e-4)
    assert both("routes-paper", "linear / Iceland") == approx([1.804, 1.449], abs=5e-4)
    deviances = np.array([both("routes-paper", model, "deviance") for model in MODELS]).T
    assert deviances[0] == approx([7.81, 15.47, 14.05, 13.25, 11.63], abs=5e-3)
    assert deviances[1] == approx([19.41, 38.59, 29.07, 26.37, 23.11], abs=5e-3)
    joint = np.array([both("joint", area) for area in (WEST, EAST, ICELAND)]).T
    assert joint.ravel() == approx([0.848, 0.854, 1.681, 0.964, 1.457, 1.479], abs=5e-4)
    shares = [found["1955-59", "forward-paper", "return_share", f"Iceland / {y}"] for y in "1234"]
    assert [s["value"] for s in shares] == approx([0.1716, 0.2587, 0.2220, 0.1515], abs=5e-5)
    ratio = found["1960-64", "emigration-paper", "emigration_ratio", f"{EAST} / {ICELAND}"]
    assert ratio["value"] == approx(309 / 149 * 2)
    carried, exact = (both(n, EAST, column="upper") for n in ("stepwise", "stepwise-paper"))
    assert carried[0] > exact[0]
    assert lite.column("SELECT model FROM model_fits WHERE delta_aic = 0 AND model > ''") == [
        "linear",
        "linear",
    ]


def test_simulated_single_tags_in_four_areas(site):
    rng = np.random.default_rng(2)
    truth = {"Fjord": 0.9, "Sound": 0.9, "Bank": 1.3, "Slope": 0.6}
    names, caught = list(truth), []
    for tag in range(4000):
        time = 0.25
        for name in names:
            time += rng.exponential(1 / truth[name])
            if name == "Slope" or rng.random() > 0.7:
                caught.append((f"T{tag}", 2000 + int(time), name.upper()))
                break
    recaptures = pd.DataFrame(caught, columns=["tag_code", "recaptured_on", "area"])
    releases = recaptures[["tag_code"]].assign(released_on="2000-04-01", area="Fjord")
    routes = dict(pairwise(names))
    toml = "".join(box(fit, fit=fit, routes=routes) for fit in ("joint", "stepwise"))
    site.run(site.season(toml, releases=releases, recaptures=recaptures))
    rows = site.sql("SELECT * FROM estimates WHERE quantity = 'total_mortality'")
    assert len(rows) == 8
    for row in rows:
        assert row["value"] == approx(truth[row["stratum"]], abs=3 * row["standard_error"])
        assert 0.6 * row["value"] < row["lower"] < row["value"] < row["upper"] < 1.5 * row["value"]


def test_totals_and_weak_data(lite):
    counts = {"A": [80, 40, 0, 10], "B": [20, 25, 15, 8], "C": [0, 0, 0, 0], "D": [9, 0, 0, 0]}
    recaptures = "tag_origin,release_area,area,years_at_large,n_recaptured\n" + "".join(
        f"unpublished,A,{area},{year},{n}\n"
        for area, row in counts.items()
        for year, n in enumerate(row, 1)
    )
    chain = {"A": "B", "B": "C"}
    rates = {"fishing_mortality": 0.3, "natural_mortality": 0.2, "tag_loss": 0.1}
    areas = {"A": rates | {"emigration": 0.4}, "B": rates | {"emigration": 0.2}}
    areas["C"] = rates | {"reporting_rate": 0.5}
    triangle = {"A": {"B": 0.5, "C": 0.5}, "B": "C"}
    toml = (
        box("totals", fit="forward", routes=chain, areas=areas)
        + box("zeros", routes=chain)
        + box("inseparable", routes=chain, fit_areas="B")
        + box("empty", routes=chain, release_area="B")
        + box("bound", routes={"A": "D"}, areas={"A": {"total_mortality": 15.0}}, fit_areas="D")
        + box("compared", models={"chain": chain, "triangle": triangle})
        + box("circle", fit="stepwise", routes={"A": "B", "B": "A"}, areas=areas)
    )
    lite.run(lite.season(toml, recaptures=recaptures))
    totals = [lite.value("totals", "expected_returns", area) for area in "ABC"]
    assert totals == approx([300, 400 * 0.3 / 0.8, 0.5 * 400 * 0.2 / 0.8 * 0.3 / 0.6])
    assert lite.value("zeros", "total_mortality", "C") is None
    assert lite.value("zeros", "total_mortality", "B") > 0
    assert {"no_returns", "returns_unassigned"} <= set(lite.warnings("zeros"))
    assert "not_separable" in lite.warnings("inseparable")
    assert "No returns" in lite.estimate("empty")["note"]
    assert {"at_bound", "open_interval", "not_separable"} & set(lite.warnings("bound"))
    assert "emigration of B" in lite.estimate("compared", "deviance", "chain")["note"]
    assert "one-way routes" in lite.estimate("circle")["note"]


def test_shares_that_do_not_add_up_are_refused(lite):
    errors = lite.refuse(lite.season(box("x", routes={"A": {"B": 0.5, "C": 0.2}})))
    assert "must add to 1" in errors[0]["message"]


def test_a_young_study_of_several_releases_gives_the_true_rates(lite):
    moves = {"sea": ("bank", 0.3), "bank": ("deep", 0.3)}
    fishery = Fishery(natural={"sea": 0.2, "bank": 0.3, "deep": 0.4}, moves=moves)
    releases = [Release(day, 100_000) for day in ("2010-02-01", "2011-11-01", "2012-07-01")]
    fish = follow(np.random.default_rng(1), releases, fishery, "2015-05-31")
    areas = {"deep": {"total_mortality": 0.7, "fishing_mortality": 0.3}}
    toml = box("boxes", routes={"sea": "bank", "bank": "deep"}, areas=areas)
    toml += box("long", routes={"sea": "bank", "bank": "deep"}, areas=areas, years=[1, 40])
    lite.run(lite.season(toml, **batches(fish, "%Y-%m")))
    for area, truth in {"sea": 0.8, "bank": 0.9}.items():
        row = lite.estimate("boxes", stratum=area)
        assert abs(row["value"] - truth) < 3 * row["standard_error"] < 0.1
        assert lite.value("long", stratum=area) == approx(row["value"], rel=1e-4)
    finished = follow(np.random.default_rng(2), releases, fishery, "2040-12-31").dropna()
    later = finished[finished["recaptured_on"].dt.year > finished["released_on"].dt.year]
    totals = later["area"].value_counts()
    ratio = lite.value("boxes", "emigration_ratio", "bank / deep")
    assert ratio == approx(totals["deep"] / totals["bank"] * 0.7 / 0.3, rel=0.06)
    used = lite.column("SELECT amount FROM record_use WHERE analysis = 'boxes' AND use = 'used'")
    observed = "SELECT SUM(observed) FROM fitted_returns WHERE analysis = 'boxes'"
    assert used == lite.column(observed)
