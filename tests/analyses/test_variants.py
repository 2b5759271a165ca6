"""`vary` and `retrospective`. The returns are made up, without noise."""

import json
import sqlite3
from math import exp

import pytest

from support.cluster import Cluster
from support.site import analysis

GRID = "vary = { reporting_rate = [0.4, 0.6], retention = [0.9, 1.0] }\n"
BASE = analysis("instantaneous_rates", "base", reporting_rate=0.5)
FED = analysis("reporting_rate", "reported", reward_tag_type="reward") + analysis(
    "instantaneous_rates", "base", reporting_rate="reported", tag_type="standard"
)
F = "quantity = 'fishing_mortality'"


def bass(site, toml, *, last=2015, more="", month="", **place):
    """F is 0.3 and M 0.2. Reward tags are all reported, and the others less each year."""
    releases, recaptures = "", ""
    for kind in ("standard", "reward"):
        for year in range(2010, last + 1):
            releases += f"\n{year}{month},{kind}{year},{kind},20000"
            for later in range(year, last + 1):
                rate = 1 if kind == "reward" else 0.6 - 0.06 * (later - 2010)
                count = round(12000 * rate * exp(-0.5 * (later - year)) * (1 - exp(-0.5)))
                recaptures += f"\n{later}{month},{kind}{year},{count}"
    return site.season(
        toml,
        releases="released_on,release_group,tag_type,n_released" + releases,
        recaptures="recaptured_on,release_group,n_recaptured" + recaptures + more,
        **place,
    )


def figures(site, view, where):
    rows = site.sql(f"SELECT * FROM {view} WHERE {where} AND quantity <> 'mohns_rho'")
    return {(row["quantity"], row["stratum"]): row["value"] for row in rows}


def test_a_peel_is_what_the_analysis_and_its_feeder_gave_then(site):
    site.run(bass(site, FED + "retrospective = 2\n"), bass(site, FED, last=2013, study="then"))
    then = figures(site, "estimates", "study = 'then' AND analysis = 'base'")
    assert ("fishing_mortality", "2013") in then
    assert figures(site, "retrospectives", "peel = 2") == pytest.approx(then, rel=1e-5, abs=1e-7)
    ends = site.column(f"SELECT value FROM retrospectives WHERE {F} AND year = 2015 - peel")
    whole = figures(site, "estimates", "study = 'trial' AND analysis = 'base'")
    now = [whole["fishing_mortality", year] for year in ("2014", "2013")]
    (rho,) = site.column(
        "SELECT value FROM estimates WHERE quantity = 'mohns_rho' AND stratum = 'fishing_mortality'"
    )
    assert rho == pytest.approx(sum(a / b - 1 for a, b in zip(ends, now, strict=True)) / 2)
    site.cli("verify")


def test_variants_are_versioned_and_sealed_with_their_analysis(lite):
    lite.run(bass(lite, BASE + GRID))
    rows = lite.sql(f"SELECT * FROM variants WHERE {F} AND year = 2012 ORDER BY variant_number")
    assert rows[0]["variant"] == "reporting_rate = 0.4, retention = 0.9"
    assert [json.loads(row["varied"])["retention"] for row in rows] == [0.9, 1, 0.9, 1]
    assert lite.count(f"estimates WHERE {F}") == 6
    lite.run(bass(lite, BASE + GRID))
    assert lite.count("results") == 1
    lite.run(bass(lite, BASE + "vary.reporting_rate = [0.3]\n"))
    assert lite.column("SELECT DISTINCT version FROM variants") == [2]
    with sqlite3.connect(lite.db) as connection:
        connection.execute("UPDATE variant_estimate SET value = 2 * value WHERE position = 0")
    assert "altered" in lite.cli("verify", code=1).out


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"vary = {{ seed = {list(range(30))}, mixing_days = {list(range(30))} }}", "900 comb"),
        ("vary.reporting_rate = [0.4, 4.0]", "reporting_rate = 4.0"),
        ("vary.reporting_rat = [0.4]", "reporting_rate"),
        ("vary.reporting_rate = 0.4", "a list"),
        ("vary.reporting_rate = [0.4, 0.4]", "twice"),
        ("vary.retrospective = [1]", "cannot be varied"),
        ("retrospective = 500", "20"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_loaded(lite, line, said):
    lite.refuse(bass(lite, f"{BASE}{line}\n"))
    assert said in lite.sql("SELECT message FROM findings WHERE severity = 'error'")[0]["message"]
    assert not lite.count("releases")


@pytest.mark.slow
def test_a_result_follows_the_records_and_analyses_that_only_a_variant_reads(lite):
    grid = 'vary = { seasons = ["all"], reporting_rate = ["2020/reported"] }\n'
    lite.run(
        bass(lite, analysis("reporting_rate", "reported", reward_tag_type="reward") + BASE + grid)
    )
    later = "recaptured_on,release_group,n_recaptured\n2016,reward2015,2000"
    lite.run(lite.season(season="2021", recaptures=later))
    assert lite.column(f"SELECT MAX(year) FROM variants WHERE {F}") == [2016]
    assert lite.column(f"SELECT MAX(year) FROM figures WHERE {F}") == [2015]
    lite.cli("rename", "trial/2020", "first")
    lite.cli("estimate")
    assert lite.column(f"SELECT MAX(year) FROM variants WHERE {F} AND value > 0") == [2016]
    lite.cli("verify")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "records", "last_day"),
    [
        ("", {"more": "\n2024,reward2015,1"}, "2014-12-31"),
        ("years = [2010, 2013]\n", {}, "2012-12-31"),
        ("complete_until = 2015-12-31\n", {}, "2014-12-31"),
        ("year_start_month = 4\n", {}, "2015-03-31"),
        ("year_start_month = 4\n", {"month": "-02-01"}, "2014-03-31"),
    ],
)
def test_peels_count_from_the_last_year_that_is_used(lite, options, records, last_day):
    lite.run(bass(lite, f"{BASE}{options}retrospective = 1\n", **records))
    assert lite.column("SELECT DISTINCT last_day FROM retrospectives") == [last_day]
    (whole,), (peeled,) = (
        lite.column(f"SELECT MAX(year) FROM {view} WHERE {F}")
        for view in ("figures", "retrospectives")
    )
    assert peeled == whole - 1


@pytest.mark.slow
def test_a_variant_without_an_estimate_is_kept_and_named(lite, tmp_path):
    toml = f'{BASE}retrospective = 6\nvary.where.tag_type = ["reward", "none"]\n'
    lite.run(bass(lite, toml))
    assert lite.count("variants WHERE status = 'not estimable' AND note IS NOT NULL") == 1
    codes = set(lite.column("SELECT code FROM warnings WHERE severity = 'note'"))
    assert {"variants_in_doubt", "rho_incomplete"} <= codes
    for kind in ("variants", "retrospective"):
        lite.cli("plot", "base", "--kind", kind, "--out", tmp_path / f"{kind}.svg")


@pytest.mark.slow
def test_an_average_is_peeled_with_its_models(lite):
    toml = BASE + GRID + analysis("instantaneous_rates", "other", reporting_rate=0.5)
    toml += "natural_mortality_from = 2012\n" + analysis("model_average", of=["base", "other"])
    lite.run(bass(lite, toml + "retrospective = 1\n"), bass(lite, toml, last=2014, study="then"))
    then = figures(lite, "estimates", "study = 'then' AND analysis = 'model_average'")
    assert ("fishing_mortality", "2014") in then
    assert figures(lite, "retrospectives", "peel = 1") == pytest.approx(then, rel=1e-5, abs=1e-7)
    assert lite.count("model_ranks") == 4
    lite.cli("verify")


@pytest.mark.slow
def test_variants_on_dask_are_those_of_one_process(lite, tmp_path):
    with Cluster(tmp_path) as cluster:
        lite.run(
            bass(lite, f"{FED}retrospective = 2\nvary.retention = [0.8, 0.9]\n"),
            "--dask",
            cluster.address,
        )
    assert lite.column("SELECT COUNT(DISTINCT peel) FROM retrospectives") == [2]
    lite.cli("verify")


def test_a_variant_is_to_the_last_digit_the_analysis_run_alone(lite):
    alone = analysis("instantaneous_rates", "base", reporting_rate=0.6, retention=0.9)
    lite.run(bass(lite, BASE + GRID, month="-07"), bass(lite, alone, month="-07", study="alone"))
    varied = figures(lite, "variants", "variant = 'reporting_rate = 0.6, retention = 0.9'")
    assert varied == figures(lite, "estimates", "study = 'alone'") != {}
