"""A result that may be about to change says so, and why, wherever it is shown."""

import pandas as pd

from support.released import release_with
from support.site import analysis
from tagledger.pipeline.analyses.registry import find_method

RECORDS = {
    "releases": "released_on,release_group,n_released\n2020-01-15,a,6000",
    "catches": "caught_on,factory,weight_t\n2020-01-20,North,5000",
    "magnet_tests": "factory,n_seeded,n_recovered\nNorth,500,400",
    "recaptures": "recaptured_on,release_group,factory,n_recaptured\n2020-01-20,a,North,30",
    "cage_trials": "trial,n_held,n_dead\nx,100,10",
}
TOML = (
    analysis("cage_survival", "cages")
    + analysis("petersen", "stock", survival="cages")
    + analysis("recapture_rates", "rates")
)
STALE = "SELECT DISTINCT analysis FROM figures WHERE NOT up_to_date ORDER BY 1"


def words(outcome):
    return " ".join((outcome.out + outcome.err).split())


def test_a_release_that_corrects_a_method_puts_it_and_what_it_feeds_out_of_date(lite, monkeypatch):
    lite.run(lite.season(TOML, **RECORDS))
    was = find_method("cage_survival").version
    release_with(monkeypatch, "cage_survival", version=was + 1)
    reason = f"cage_survival has been corrected from version {was} to {was + 1}"
    out, page = lite.path / "out.csv", lite.path / "report.html"

    assert reason in words(lite.cli("explain", "stock"))
    assert "Out of date" not in words(lite.cli("explain", "rates"))
    assert reason in words(lite.cli("label", "final", code=1))
    assert reason in words(lite.cli("export", "--out", out))
    assert set(pd.read_csv(out).query("up_to_date == 1")["analysis"]) == {"rates"}
    lite.cli("report", "--out", page)
    assert ">out of date<" in page.read_text().partition('id="changes"')[0]

    assert "db upgrade" in words(lite.cli("sql", STALE))
    assert "2 results out of date" in words(lite.cli("db", "upgrade"))
    assert "db upgrade" not in words(lite.cli("sql", STALE))
    assert lite.column(STALE) == ["cages", "stock"]
    lite.cli("estimate")
    assert lite.column(STALE) == []
    assert set(lite.versions().values()) == {1}
    lite.cli("label", "final")


def test_explain_and_exports_name_the_later_load_unless_a_label_is_asked_for(lite):
    lite.run(lite.season(TOML, **RECORDS))
    lite.cli("label", "first")
    lite.cli("ingest", lite.season(catches=RECORDS["catches"].replace("5000", "9000")))
    out = lite.path / "out.csv"
    assert "by load 2 (" in words(lite.cli("explain", "stock"))
    for view in ("estimates", "return_rates", "estimate_history"):
        assert "by load 2 (" in words(lite.cli("export", view, "--out", out))
    for other in (["--label", "first"], ["catches"]):
        assert "out of date" not in words(lite.cli("export", *other, "--out", out))
