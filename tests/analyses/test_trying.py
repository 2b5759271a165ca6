"""What-ifs: `try`, `based_on`, roles and `--analysis`. The returns are made up, without noise."""

import gc
import json
from math import exp

import pandas as pd
import pytest
from sqlalchemy import event
from sqlalchemy.engine import Engine

import tagledger
from support.site import SEEDS, analysis

BASE = analysis("instantaneous_rates", "base", reporting_rate=0.5, fishing_mortality="constant")
LOW = '[[analysis]]\nname = "low"\nbased_on = "base"\nreporting_rate = 0.4\n'
YEARS = range(2010, 2015)


def bass(site, toml=BASE, **place):
    """F is 0.3, M is 0.2, and half of the tags are reported."""
    releases = "".join(f"\n{year},g{year},20000" for year in YEARS)
    recaptures = "".join(
        f"\n{later},g{year},{round(6000 * exp(-0.5 * (later - year)) * (1 - exp(-0.5)))}"
        for year in YEARS
        for later in range(year, YEARS.stop)
    )
    return site.season(
        toml,
        releases="released_on,release_group,n_released" + releases,
        recaptures="recaptured_on,release_group,n_recaptured" + recaptures,
        **place,
    )


def fishing(frame):
    return frame.query("quantity == 'fishing_mortality'")["value"].tolist()


def test_a_trial_is_what_would_be_stored_and_only_reads(site):
    site.run(bass(site, BASE + LOW))
    ledger, statements = tagledger.open(site.db), []

    def note(connection, cursor, statement, *_):
        statements.append(statement.split()[0].upper())

    event.listen(Engine, "before_cursor_execute", note)
    try:
        trial = ledger.try_analysis("base", reporting_rate=0.4)
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    assert set(statements) <= {"SELECT", "WITH", "BEGIN", "PRAGMA", "SET"}
    assert fishing(trial.estimates) == pytest.approx([0.375], abs=0.002)
    stored = ledger.estimates(analysis="low")
    assert trial.estimates["value"].tolist() == pytest.approx(stored["value"].tolist(), nan_ok=True)
    query = "SELECT covariance FROM covariances WHERE analysis = 'low'"
    pairs = site.column(f"{query} ORDER BY position, other_position")
    assert trial.covariances["covariance"].tolist() == pytest.approx(pairs)
    assert trial.warnings["code"].tolist() == site.warnings("low")
    site.cli("label", "advice", "--analysis", "low")
    assert site.column("SELECT DISTINCT analysis FROM labelled_estimates") == ["low"]


def test_trying_new_analyses_and_wrong_ones(lite):
    lite.run(bass(lite))
    assert "survival" in lite.cli("try", "brownie").out
    grid = lite.cli("try", "base", "--set", "vary.reporting_rate=[0.4, 0.6]").out
    assert "0.375" in grid
    assert "0.250" in grid
    assert "mohns_rho" in str(
        tagledger.open(lite.db)
        .try_analysis("base", fishing_mortality=None, retrospective=1)
        .estimates["quantity"]
        .tolist()
    )
    for words, said in (
        (["bsae"], "Did you mean 'base'"),
        (["base", "--set", "reporting=1"], "Did you mean 'reporting_rate'"),
        (["base", "--set", "reporting_rate=4"], "reporting_rate = 4 cannot be used"),
        (["base", "--set", "reporting_rate=base"], "feed each other"),
        (["base", "--set", "by=[a"], "cannot be read"),
        (["base", "--set", "seed"], "is not KEY=VALUE"),
        (["new", "--set", "method=browny"], "Did you mean 'brownie'"),
    ):
        assert said in " ".join(lite.cli("try", *words, code=2).err.split())
    assert lite.count("results") == 1


def test_a_trial_computes_what_feeds_it_and_changes_a_part_of_an_option(lite):
    folders = ("capelin-cage-trials", "capelin-returns-by-sex-1974", "capelin-1973")
    lite.cli("ingest", *(SEEDS / name for name in folders))
    ledger = tagledger.open(lite.db)
    trial = ledger.try_analysis("stock-group-1-full")
    males = ledger.try_analysis("stock-group-1-full", **{"tagging_survival.female_share": 0.3})
    lite.cli("estimate")
    assert trial.estimates["value"][0] == pytest.approx(lite.value("stock-group-1-full"))
    assert males.estimates["value"][0] > 1.1 * trial.estimates["value"][0]
    assert "capelin-cage-trials/1974/female" in lite.cli("try", "female-survival", code=2).err


@pytest.mark.slow
def test_memory_leaves_nothing_and_a_notebook_shows_plots(lite):
    ledger = tagledger.open(":memory:")
    ledger.run(bass(lite))
    page = ledger.try_analysis("<b>", based_on="base", fishing_mortality=None)._repr_html_()
    assert "<table" in page
    assert page.count("<img") >= 2
    assert "&lt;b&gt;" in page
    ledger.run(SEEDS / "cod-1955-59")
    assert "<img" in ledger.try_analysis("mortality-west")._repr_html_()
    file = ledger._database.file
    del ledger
    gc.collect()
    assert not file.parent.exists()


def test_based_on_follows_its_base_and_a_role_makes_no_version(lite):
    lite.run(bass(lite, LOW + BASE))
    lite.run(bass(lite, LOW + BASE + 'role = "accepted"'))
    assert lite.column("SELECT DISTINCT analysis FROM figures WHERE role = 'accepted'") == ["base"]
    assert set(lite.versions().values()) == {1}
    lite.run(bass(lite, LOW + BASE + "retention = 0.9"))
    assert set(lite.versions().values()) == {2}
    assert lite.count("figures WHERE role IS NOT NULL") == 0
    for toml, said in (
        (LOW + BASE.replace('"base"', '"basis"'), "Did you mean 'basis'"),
        (LOW + BASE + 'based_on = "low"', "in a circle"),
        (BASE + 'role = "best"', "'accepted', 'sensitivity' or 'input'"),
    ):
        assert said in lite.refuse(bass(lite, toml))[0]["message"]


@pytest.mark.slow
def test_a_rename_reaches_what_is_inherited_or_varied(lite):
    more = 'role = "input"\nwhere.release_season = "2020"\n'
    varied = 'vary.release_season = ["2020", ["2020", "2021"]]\n'
    lite.run(bass(lite, BASE + more + LOW + varied))
    edits = tagledger.open(lite.db).rename("trial/2020", "first")
    assert [edit.split(": ")[-1] for edit in edits[1:]] == [
        "in analysis 'base', write the new name in where",
        "in analysis 'low', write the new name in vary",
    ]
    query = "SELECT options FROM analysis_definition WHERE retired_load_id IS NULL"
    options = json.loads(lite.column(f"{query} ORDER BY analysis_id")[1])
    assert options["where"] == {"release_season": "first"}
    assert options["vary"] == {"release_season": ["first", ["first", "2021"]]}


@pytest.mark.slow
def test_commands_keep_to_the_analyses_named(lite):
    lite.run(bass(lite, BASE + LOW))
    only, out = ("--analysis", "low"), lite.path / "out"
    assert "base" not in lite.cli("estimate", *only).out
    lite.cli("export", "covariances", "--out", f"{out}.csv", *only)
    assert set(pd.read_csv(f"{out}.csv")["analysis"]) == {"low"}
    lite.cli("report", "--out", f"{out}.html", *only)
    assert ">base<" not in out.with_suffix(".html").read_text("utf-8")
    lite.cli("label", "both")
    assert "do not" not in lite.cli("export", "records", "--label", "both", "--out", out, *only).err
    assert set(pd.read_csv(out / "estimates.csv")["analysis"]) == {"low"}
    assert "Did you mean 'low'" in lite.cli("label", "x", "--analysis", "lo", code=2).err
    assert "goes with results" in lite.cli("export", "releases", "--out", out, *only, code=2).err
