"""Millar's SELECT. All catches but the sockeye, trammel and walleye are simulated or made up."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.gillnets import LENGTHS, MESHES, TRUTH, selection
from support.site import ROOT, analysis, places, public_data
from tagledger.pipeline.estimators.selectivity.escapement import escapement
from tagledger.pipeline.estimators.selectivity.select import select
from tagledger.pipeline.estimators.selectivity.selection_curves import PARAMETERS

HEAD = "experiment,mesh_mm,length_cm,n_caught,effort\n"
PEER_COLUMNS = """
[[file]]
name = "mesh_catches.csv"
kind = "mesh_catches"
columns.mesh_mm = { column = "mesh", unit = "cm" }
columns.length_cm = "length"
columns.n_caught = "catch"
"""


def net(experiment, mesh, catches, effort=1):
    rows = zip((40, 45, 50), catches, strict=True)
    return "".join(f"{experiment},{mesh},{length},{n},{effort}\n" for length, n in rows)


def figures(site, name):
    return {(row["quantity"], row["stratum"]): row for row in site.estimates(name)}


def test_the_sockeye_of_holt(site):
    toml = PEER_COLUMNS + analysis("select") + analysis("select", "mesh", fishing_power="mesh")
    toml += analysis("select", "one", curve="normal-location")
    rows = public_data("gillnet_holt1963_sockeye.csv").read_text()
    site.run(site.season(toml, mesh_catches=rows))
    equal, by_mesh, one = (figures(site, name) for name in ("select", "mesh", "one"))
    # TropFishR 1.6.5, whose meshes are in cm, to the digits that it prints.
    for curve, deviances, parameters in [
        ("normal-location", (862.924, 883.602), {"selection_factor": 0.404445, "sigma": 5.14795}),
        (
            "normal-scale",
            (772.761, 773.175),
            {"selection_factor": 0.409498, "variance_factor": 0.00103518},
        ),
        ("gamma", (719.292, 719.292), {"shape": 158.2735, "scale_factor": 0.00259201}),
        ("lognormal", (704.281, 704.281), {"log_mean": 4.012155, "log_sigma": 0.0802676}),
    ]:
        found = [fit["deviance", curve]["value"] for fit in (equal, by_mesh)]
        assert found == approx(deviances, abs=5e-4)
        assert equal["degrees_of_freedom", curve]["value"] == 75
        assert {name: equal[name, curve]["value"] for name in parameters} == approx(
            parameters, rel=5e-6
        )
    assert equal["deviance", "bimodal-normal"]["value"] < 550.494
    assert (
        equal["deviance", ""]["value"] == equal["deviance", "bimodal-lognormal"]["value"] < 545.535
    )
    weights = np.array([equal["akaike_weight", curve]["value"] for curve in PARAMETERS])
    modes = [equal["modal_length", f"{curve} / 135"]["value"] for curve in PARAMETERS]
    assert equal["modal_length", "135"]["value"] == approx(weights @ modes)
    assert weights.argmax() == 5
    assert {stratum for name, stratum in one if name != "modal_length"} == {""}
    assert one["modal_length", "190"]["value"] == approx(4.04445 * 19, rel=5e-6)

    ranked = site.sql("SELECT * FROM model_fits WHERE analysis = 'select' ORDER BY aic")
    assert [row["model"] for row in ranked] == list(PARAMETERS)[::-1]
    assert all(row["converged"] for row in ranked)
    assert site.warnings("select") == ["overdispersed"]
    sums = "SELECT SUM(residual * residual) AS d, SUM(fitted - observed) AS n FROM selection_curves"
    assert site.sql(sums + " WHERE analysis = 'one'") == [approx({"d": 862.924, "n": 0}, abs=1e-3)]


def test_the_trammel_nets_of_millar_and_holst(lite):
    rows = pd.read_csv(public_data("gillnet_trammelnet_missing_meshes.csv"))
    rows["experiment"] = np.where(rows.pop("row") <= 14, "first", "second")
    toml = PEER_COLUMNS + 'unless.catch = ""\n'
    toml += '[[file]]\nname = "mesh_catches.csv"\nkind = "skip"\nwhere.catch = ""\n'
    lite.run(lite.season(toml + analysis("select", curve="normal-location"), mesh_catches=rows))
    assert lite.value("select", "deviance") == approx(170.899, abs=5e-4)
    assert lite.value("select", "modal_length", "61") == approx(17.3323, abs=5e-5)
    # The peer's simplex search stops this far short of the maximum.
    assert lite.value("select", "sigma") == approx(4.95513, abs=1e-3)
    assert lite.count("selection_curves WHERE observed IS NULL AND NOT used") > 0


def test_a_blank_among_counts_is_not_taken_for_one_fish(lite):
    folder = lite.season(mesh_catches="mesh_mm,length_cm,n_caught\n60,20,7\n70,20,")
    assert places(lite.refuse(folder)) == [("blank_mesh_count", 3)]


def test_single_walleye_need_two_modes(lite):
    toml = (ROOT / "docs" / "examples" / "walleye.toml").read_text()
    folder = lite.season()
    (folder / "season.toml").write_text(toml + analysis("select", "all", bin_cm=1))
    shutil.copy(public_data("gillnet_omnr_walleye_individual.csv"), folder)
    lite.run(folder)
    assert lite.count("model_fits WHERE analysis = 'all' AND converged") == 6
    assert lite.value("all", "delta_aic", "lognormal") > 1000
    assert 0.45 < lite.value("all") < 0.55


@pytest.mark.parametrize(
    "curve", ["gamma", pytest.param("bimodal-lognormal", marks=pytest.mark.slow)]
)
def test_errors_of_curve_and_escapement_match_the_scatter_of_overdispersed_seasons(lite, curve):
    rng = np.random.default_rng(1)
    seasons = 4 * rng.poisson(500 * selection(curve, TRUTH[curve]), (100, 14, 5))
    rates, modes = [], []
    for caught in seasons:
        fit = select(lengths_cm=LENGTHS, meshes_mm=MESHES, n_caught=caught, curve=curve)
        kept = selection(curve, [fit.parameters[name].value for name in PARAMETERS[curve]])
        rates.append(escapement(n_caught=caught[:, 2], selection=kept[:, 2])[1].value)
        modes.append(fit.parameters["selection_factor"].value)
    cells = pd.MultiIndex.from_product([LENGTHS, MESHES], names=["length_cm", "mesh_mm"])
    rows = cells.to_frame().assign(n_caught=seasons[0].ravel())
    toml = analysis("select", curve=["normal-location", curve])
    toml += analysis("escapement", selectivity="select")
    toml += analysis("escapement", "other", selectivity="select", curve="normal-location")
    lite.run(lite.season(toml, mesh_catches=rows))
    rate = lite.estimate("escapement", "escapement_rate", "140")
    assert rate["value"] == approx(rates[0])
    # One season's error and the scatter of 100 are each good to about 10%. Leaving out the
    # dispersion would halve the error.
    assert rate["standard_error"] == approx(np.std(rates), rel=0.3)
    assert lite.estimate("select")["standard_error"] == approx(np.std(modes), rel=0.3)
    assert "curve_chosen" in lite.warnings("escapement")
    assert "error_left_out" not in lite.warnings("escapement") + lite.warnings("other")


def test_failed_curves_and_empty_experiments_leave_the_rest(lite):
    rows = net("a", 80, (40, 30, 10)) + net("a", 100, (10, 30, 40))
    rows += net("b", 80, (80, 60, 20), 2) + net("b", 100, (100, 300, 400), 10)
    rows += net("lone", 80, (900, 5, 5)) + net("lone", 100, (0, 0, 0), 0)
    rows += net("none", 80, (0, 0, 0)) + net("none", 100, (0, 0, 0))
    toml = analysis("select") + analysis("select", "short", curve="gamma", lengths=[40, 45])
    toml += analysis("escapement", selectivity="select")
    lite.run(lite.season(toml, mesh_catches=HEAD + rows))
    assert lite.estimate("escapement")["standard_error"] > 0
    assert lite.value("select", "selection_factor", "normal-location") == approx(0.5)
    assert "experiments_left_out" in lite.warnings("select")
    assert lite.value("select", "deviance", "bimodal-normal") is None
    assert lite.record_use("short", "mesh_catches") == {
        "used": 650,
        "outside the lengths": 470,
        "experiment with one mesh": 910,
        "net not fished": 0,
    }
    assert lite.count("model_fits WHERE NOT converged AND aic IS NULL") == 2
    assert lite.count("selection_curves WHERE curve LIKE 'bimodal%'") == 0
    assert (
        lite.count("selection_curves WHERE analysis = 'short' AND length_cm = 50 AND NOT used") == 6
    )


def test_seasons_keep_their_own_fish_and_are_named(lite):
    rows = HEAD + net("", 80, (40, 30, 10)) + net("", 100, (10, 30, 40))
    toml = analysis("select", curve="gamma") + analysis(
        "select", "both", curve="gamma", seasons="all"
    )
    lite.run(lite.season(season="2019", mesh_catches=rows), lite.season(toml, mesh_catches=rows))
    assert lite.warnings("select") == []
    assert "experiments_pooled" in lite.warnings("both")
    assert [lite.value(name, "degrees_of_freedom") for name in ("select", "both")] == [1, 4]


def test_weak_data_are_never_a_plain_estimate(lite):
    rows = net("apart", 80, (9, 9, 0)) + net("apart", 100, (0, 0, 9))
    rows += net("sign", 100, (40, 30, 10)) + net("sign", 80, (10, 30, 40))
    rows += net("flat", 80, (10, 10, 9)) + net("flat", 100, (9, 10, 10))
    reasons = {"apart": "did not converge", "sign": "no peak", "flat": "hardly fix"}
    toml = "".join(analysis("select", name, experiment=name) for name in reasons)
    lite.run(lite.season(toml, mesh_catches=HEAD + rows))
    for name, reason in reasons.items():
        row = lite.estimate(name)
        assert reason in row["note"]
        assert row["status"] == ("unreliable" if name == "flat" else "not estimable")


def test_catch_rates_are_refused(lite):
    folder = lite.season(analysis("select"), mesh_catches=HEAD + net("a", 80, (4.5, 3, 1)))
    assert "not rates" in lite.refuse(folder)[0]["message"]


def test_shapes_that_fit_alike_widen_the_shared_interval(lite):
    caught = np.round(60 * selection("gamma", TRUTH["gamma"]))
    cells = pd.MultiIndex.from_product([LENGTHS, MESHES], names=["length_cm", "mesh_mm"])
    rows, curves = cells.to_frame().assign(n_caught=caught.ravel()), list(TRUTH)[:4]
    lite.run(lite.season(analysis("select", curve=curves), mesh_catches=rows))
    found = figures(lite, "select")
    support = np.exp([-found["delta_aic", curve]["value"] / 2 for curve in curves])
    factors = [found["selection_factor", curve]["value"] for curve in curves]
    shared, best = found["selection_factor", ""], found["selection_factor", "gamma"]
    assert shared["value"] == approx(np.average(factors, weights=support))
    assert shared["standard_error"] > 1.2 * best["standard_error"]


def test_a_list_of_fish_gives_what_a_table_with_its_empty_nets_gives(lite):
    caught = np.random.default_rng(1).poisson(
        0.15 * selection("gamma", TRUTH["gamma"]), (30, 14, 5)
    )
    names = ["experiment", "length_cm", "mesh_mm"]
    cells = pd.MultiIndex.from_product([range(30), LENGTHS, MESHES], names=names)
    table = cells.to_frame(index=False).assign(n_caught=caught.ravel())
    fish = table.loc[table.index.repeat(table["n_caught"]), names].sample(frac=1, random_state=1)
    toml = analysis("select", curve="gamma") + analysis("holt", bin_cm=6)
    toml += analysis("select", "unfished", curve="gamma", nets_without_rows="unfished")
    found = []
    for study, rows in (("table", table), ("list", fish)):
        lite.run(lite.season(toml, study=study, mesh_catches=rows))
        where = f"study = '{study}' AND quantity IN ('shape', 'sigma') ORDER BY analysis"
        found.append(lite.column(f"SELECT value FROM estimates WHERE {where}"))
    assert found[1][:2] == approx(found[0][:2])
    assert found[1][2] != approx(found[0][2], rel=0.05)
    assert "nets_taken_as_empty" in lite.warnings("select")
