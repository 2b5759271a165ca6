"""Holt's curves and escapement. All catches but the salmon of 1978 are simulated or made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.methods.selectivity.escapement import escapement
from tagledger.pipeline.results.result import Result, Upstream

HEAD = "experiment,mesh_mm,length_cm,n_caught,effort\n"


def net(experiment, mesh, catches, effort=1):
    rows = zip((40, 45, 50), catches, strict=True)
    return "".join(f"{experiment},{mesh},{length},{n},{effort}\n" for length, n in rows)


def figures(site):
    rows = site.sql("SELECT * FROM estimates")
    return {(row["analysis"], row["quantity"], row["stratum"]): row for row in rows}


def test_the_salmon_of_doubleday_and_reddin(site):
    site.run(site.seed("salmon-1978-selectivity"))
    found = figures(site)
    # Recomputed from Table 1. Each must match to the digits written.
    for (name, quantity, stratum), target in {
        ("selectivity", "slope", ""): "0.17408",
        ("selectivity", "intercept", ""): "-11.500",
        ("selectivity", "r_squared", ""): "0.916",
        ("selectivity", "selection_factor", ""): "0.46850",
        ("selectivity", "sigma", ""): "8.681",
        ("selectivity", "modal_length", "127"): "59.50",
        ("selectivity", "modal_length", "155"): "72.62",
        ("selectivity", "catch_difference", "140"): "-71.8",
        ("selectivity", "catch_difference", "140 / 64 to 72 cm"): "-72.1",
        ("escapement", "encounters", "127"): "351.7",
        ("escapement", "encounters", "140"): "258.2",
        ("escapement", "encounters", "155"): "279.3",
        ("escapement", "escapement_rate", "127"): "0.437",
        ("escapement", "escapement_rate", "140"): "0.119",
        ("escapement", "escapement_rate", "155"): "0.323",
        ("escapement", "escapement_share", "127"): "0.304",
        ("escapement", "escapement_share", "140"): "0.107",
        ("escapement", "escapement_share", "155"): "0.244",
        ("escapement", "escapement_rate", ""): "0.278",
        ("escapement", "weight_escaped", ""): "334.",
        ("escapement", "weight_dead", ""): "167.",
    }.items():
        value = found[name, quantity, stratum]["value"]
        assert round(value, len(target.split(".")[1])) == float(target), (quantity, stratum)
    assert found["selectivity", "slope", ""]["standard_error"] == approx(0.0236, abs=5e-5)
    # 10,000 draws give a standard error to about 1%.
    error = found["selectivity", "selection_factor", ""]["standard_error"]
    assert error == approx(0.0040, rel=0.03)
    assert site.count("selection_curves") == site.count("escapements") == 36 * 3


@pytest.mark.parametrize(("n_thinnest", "is_uneven"), [(1, True), (10, False)])
def test_classes_of_very_unequal_precision_are_warned_of(lite, n_thinnest, is_uneven):
    catches = HEAD + net("a", 80, (40, 30, 10)) + net("a", 100, (n_thinnest, 30, 40))
    lite.run(lite.season(analysis("holt"), mesh_catches=catches))
    assert ("uneven_classes" in lite.warnings("holt")) == is_uneven


def test_single_fish_in_five_meshes_of_unequal_effort_give_the_truth(lite):
    rng, nets, truth = np.random.default_rng(3), [], {}
    for mesh, effort in {60: 1, 65: 2, 70: 1, 75: 0.5, 80: 3}.items():
        met = rng.uniform(26, 44, int(1500 * effort)).round(1)
        kept = met[rng.random(len(met)) < np.exp(-0.5 * ((met - 0.5 * mesh) / 6) ** 2)]
        nets.append(pd.DataFrame({"mesh_mm": mesh, "length_cm": kept, "effort": effort}))
        truth[str(mesh)] = len(met) / len(kept) - 1
    toml = analysis("holt", bin_cm=2) + analysis("escapement", selectivity="holt")
    lite.run(lite.season(toml, mesh_catches=pd.concat(nets)))
    found = figures(lite)
    expected = {("holt", "selection_factor", ""): 0.5, ("holt", "sigma", ""): 6}
    expected |= {("holt", "catch_difference", mesh): 0 for mesh in ("65", "70", "75")}
    expected |= {("escapement", "escapement_rate", mesh): rate for mesh, rate in truth.items()}
    for key, value in expected.items():
        assert abs(found[key]["value"] - value) < 3 * found[key]["standard_error"], key
    assert found["holt", "selection_factor", ""]["value"] == approx(0.5, rel=0.02)


def test_an_unfished_mesh_is_no_zero_catch_and_pooling_is_named(lite):
    rows = net("a", 80, (40, 30, 10)) + net("a", 100, (10, 30, 40))
    rows += net("b", 80, (80, 60, 20), 2) + net("b", 100, (100, 300, 400), 10)
    rows += net("c", 80, (900, 5, 5)) + net("c", 100, (0, 0, 0), 0) + net("d", 90, (5, 9, 5))
    toml = analysis("holt") + analysis("holt", "one", experiment="A")
    # Experiment b has a's ratios once its effort is allowed for.
    lite.run(lite.season(toml, mesh_catches=HEAD + rows))
    assert lite.value("holt", "sigma") == approx(lite.value("one", "sigma"))
    assert lite.value("holt") == approx(0.5)
    codes = {"experiments_pooled", "experiments_left_out", "mesh_not_checked"}
    assert set(lite.warnings("holt")) == codes
    unfished = "selection_curves WHERE experiment = 'c' AND mesh_mm > 80 AND observed IS NULL"
    assert lite.count(unfished) == 6


def test_seasons_are_pooled_only_when_asked_and_with_a_warning(lite):
    rows = HEAD + net("a", 80, (40, 30, 10)) + net("a", 100, (10, 30, 40))
    toml = analysis("holt") + analysis("holt", "both", seasons="all")
    earlier = lite.season(season="2019", mesh_catches=rows.replace(",1\n", ",2\n"))
    lite.run(earlier, lite.season(toml, mesh_catches=rows))
    assert lite.warnings("holt") == []
    assert "2019 / a" in lite.estimate("both")["note"]


def test_weak_data_give_a_reason_while_the_rest_finish(lite):
    rows = net("good", 80, (40, 30, 10)) + net("good", 100, (10, 30, 40))
    rows += net("zero", 80, (40, 30, 0)) + net("zero", 100, (10, 30, 40))
    rows += net("sign", 100, (40, 30, 10)) + net("sign", 80, (10, 30, 40))
    rows += net("none", 80, (0, 0, 0)) + net("lone", 80, (4, 3, 1))
    rows += net("clash", 80, (4, 3, 1)) + net("clash", 80, (4, 3, 1), 2)
    reasons = {
        "zero": "zero in either net: 50",
        "sign": "must be positive",
        "none": "no fish",
        "absent": "no fish",
        "lone": "takes two",
        "clash": "several values of effort",
    }
    toml = "".join(analysis("holt", name, experiment=name) for name in [*reasons, "good"])
    for name, method, options, reason in [
        ("class", "holt", {"lengths": [45, 45]}, "Only one length class"),
        ("range", "holt", {"lengths": [60, 70]}, "No fish has a length"),
        ("mesh", "holt", {"meshes": [80, 90]}, "No net of 90"),
        ("source", "escapement", {"selectivity": "sign"}, "has no estimate"),
        ("empty", "escapement", {"selectivity": "good", "lengths": [1, 2]}, "No fish was caught"),
        ("shape", "escapement", {"selectivity": "good", "curve": "gamma"}, "no curve gamma"),
    ]:
        chosen = {"experiment": "good"} if method == "holt" else {}
        toml += analysis(method, name, **options, **chosen)
        reasons[name] = reason
    lite.run(lite.season(toml, mesh_catches=HEAD + rows))
    notes = {key[0]: row["note"] for key, row in figures(lite).items()}
    for name, reason in reasons.items():
        assert reason in notes[name]
    assert lite.value("good") == approx(0.5)


@pytest.mark.parametrize(("curve", "rate"), [(None, 1.0), ("Gamma", 3.0)])
def test_escapement_takes_curves_of_any_shape(curve, rate):
    source = Result()
    for name, selection in (("lognormal", 0.5), ("gamma", 0.25)):
        for mesh, caught in ((80, 10), (100, 0)):
            cell = {"mesh_mm": mesh, "length_cm": 40, "observed": caught}
            source.add_row("selection_curves", curve=name, selection=selection, **cell)
    options = escapement.options(
        selectivity="fit",
        curve=curve,
        meshes=80.0,
        catch_t=100.0,
        mortality={"value": 0.5, "standard_error": 0.1},
    )
    upstreams = {"fit": Upstream("fit", "any", "", source, frozenset())}
    records = Records(Scope("s", "2020", None, None, None), options, upstreams)
    escapement.run(records, options, records.result)
    dead = records.result.find("weight_dead")
    assert (dead.value, dead.standard_error) == approx((50 * rate, 10 * rate))
    assert records.result.find("escapement_rate", "100").value is None
    codes = {"error_left_out", "mesh_not_estimable"} | (set() if curve else {"curve_chosen"})
    assert {w.code for w in records.result.warnings} == codes


def test_the_weighted_line_is_selects_and_keeps_the_classes_with_a_zero(lite):
    rows = net("a", 80, (80, 60, 20), 2) + net("a", 100, (10, 30, 40)) + "a,100,60,7,1\n"
    toml = analysis("holt") + analysis("holt", "weighted", weighted=True)
    toml += analysis("select", curve="normal-location")
    toml += analysis("escapement", selectivity="weighted")
    lite.run(lite.season(toml, mesh_catches=HEAD + rows))
    assert lite.value("weighted", "sigma") == approx(lite.value("select", "sigma"), rel=1e-5)
    assert lite.record_use("weighted", "mesh_catches") == {"used": 247}
    assert lite.record_use("holt", "mesh_catches") == {"used": 240, "a zero in the length class": 7}
    assert "error_left_out" not in lite.warnings("escapement")
