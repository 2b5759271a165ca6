"""Sums that outlast a command. The records are made up."""

import pytest

from support.site import analysis
from tagledger.pipeline.store import kept as store
from tagledger.pipeline.store import kept_sums
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.totals import Selection, read_totals

RETURNS = "recaptured_on,release_group,n_recaptured,note\n2010,a,90,Ola Hansen\n2011,a,50,\n"


def run(site, last="2011,b,80,", rate=0.5, **more):
    releases = "released_on,release_group,n_released\n2010,a,1000\n2011,b,1000"
    toml = analysis("instantaneous_rates", "base", reporting_rate=rate)
    site.run(site.season(toml, releases=releases, recaptures=RETURNS + last, **more))


def kept(site):
    """Whether the returns' sums can be reused. If so, they must give what reading afresh does."""
    text = site.column("SELECT selection FROM result_input WHERE kind = 'recaptures'")[0]
    selection, (load_id,) = Selection.from_json(text), site.column("SELECT MAX(load_id) FROM load")
    with Database(str(site.db)).reading() as connection:
        earlier = kept_sums.earlier_sums(connection, selection, load_id)
        afresh = read_totals(connection, selection, load_id)
        assert read_totals(connection, selection, load_id, earlier) == afresh
    return earlier is not None


@pytest.mark.slow
def test_sums_serve_until_a_record_is_corrected(site):
    run(site)
    n_kept = site.count("kept_work")
    run(site, rate=0.6)
    assert site.count("kept_work") == n_kept > 0
    assert kept(site)
    site.cli("ingest", site.season(season="2021", releases="released_on,n_released\n2021,5"))
    assert not kept(site)
    run(site, rate=0.7)
    folder = site.season(analysis("instantaneous_rates", "base", reporting_rate=0.7))
    for last, is_kept in (("2011,b,80,\n2012,b,9,", True), ("2011,b,81,\n2012,b,9,", False)):
        (folder / "recaptures.csv").write_text(RETURNS + last + "\n")
        site.cli("ingest", folder)
        assert kept(site) == is_kept


def test_other_software_and_an_erasure_end_kept_sums(lite, monkeypatch):
    run(lite)
    with monkeypatch.context() as later:
        later.setattr("tagledger.pipeline.common.provenance.build", lambda: "another")
        assert not kept(lite)
    lite.cli("erase", "Ola Hansen", "--yes")
    assert not lite.count("kept_work")
    lite.cli("verify")


def test_altered_sums_are_not_used_and_verify_uses_none(lite):
    run(lite)
    before = lite.cli("try", "base").out
    altered = "CAST(replace(CAST(content AS TEXT), '90.0', '70.0') AS BLOB)"
    with Database(str(lite.db)).writing() as connection, connection.begin():
        connection.exec_driver_sql(f"UPDATE kept_work SET content = {altered}")
    assert lite.cli("try", "base").out == before
    with pytest.MonkeyPatch.context() as forged:
        forged.setattr(store.Work, "holds_for", lambda *_: True)
        assert lite.cli("try", "base").out != before
        lite.cli("verify")
