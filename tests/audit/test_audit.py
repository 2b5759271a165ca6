import re
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import text

from support.site import Site, analysis
from tagledger import migrations
from tagledger.pipeline.ingest.load import LoadOptions, ingest, is_pending

TOML = analysis("cage_survival", "cage") + analysis("petersen", "stock", survival="cage")
FILES = {
    "survival_trials": "trial,n_held,n_survived\na,100,80",
    "releases": "released_on,release_group,n_released\n2020-05-01,1,1000",
    "catches": "caught_on,n_caught\n2020-06-01,500",
    "recaptures": "release_group,n_recaptured,area\n1,30,a\n1,10,b",
}


@pytest.fixture
def corrected(site):
    """Run 1, then a corrected count in run 2, then a new option and a new trial in run 3."""
    site.run(site.season(TOML, **FILES))
    site.cli("label", "assessment-2026", "--note", "for the working group")
    site.run(site.season(recaptures=FILES["recaptures"].replace("1,10", "1,20")))
    site.run(
        site.season(
            TOML + 'estimator = "chapman"', survival_trials_b="trial,n_held,n_survived\nb,100,90"
        )
    )
    return site


def test_diff_names_the_records_options_and_upstream_that_moved_a_result(corrected):
    by_version = corrected.cli("diff", "stock", "--to", 2).out
    assert "-20%" in by_version
    removed, added = by_version.split("recaptures removed: 1")[1].split("recaptures added: 1")
    assert "recaptures.csv, line 3 (2020): release_group=1 n_recaptured=10" in removed
    assert "n_recaptured=20" in added
    by_run = corrected.cli("diff").out
    assert 'option estimator: "petersen" -> "chapman"' in by_run
    assert "upstream: trial/2020/cage version 1 -> trial/2020/cage version 2" in by_run
    assert "survival_trials_b.csv, line 2" in by_run
    assert "recaptures" not in by_run
    corrected.cli("diff", "--from", 9, code=2)


def test_explain_history_labels_and_past_records(corrected):
    explained = corrected.cli("explain", "2020/stock", "--version", 1).out
    for part in (
        "(not current)",
        "10,000",
        "P = C0 + C N s / R",
        "cage version 1: survival 0.8",
        "scipy",
    ):
        assert part in explained
    assert re.search(r"recaptures\.csv: 2\D+2\D+3\D+load 1\b", explained)
    assert "'stock'?" in corrected.cli("explain", "stok", code=2).err
    assert corrected.cli("history").out.count("loaded") == 3

    labelled = "SELECT value FROM labelled_estimates WHERE quantity = 'stock'"
    assert corrected.column(labelled + " AND label = 'assessment-2026'") == [pytest.approx(10_000)]
    assert "fixed" in corrected.cli("label", "assessment-2026", code=1).err
    assert "for the working group" in corrected.cli("label").out

    query = "WITH r AS (SELECT * FROM recaptures) SELECT SUM(n_recaptured) AS n FROM r;"
    for load, total in ((1, 40), (2, 50)):
        assert (
            corrected.cli("sql", query, "--as-of", load, "--format", "csv").out == f"n\n{total}\n"
        )


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE recapture_record SET n_recaptured = 11 WHERE n_recaptured = 10",
        "UPDATE estimate SET value = value * 1.0001 WHERE result_id = 2",
    ],
)
def test_verify_passes_on_every_version_until_something_is_altered(corrected, tampering):
    assert "5 results recomputed: 5 the same" in corrected.cli("verify").out
    with corrected.database.writing() as connection, connection.begin():
        connection.execute(text(tampering))
    printed = corrected.cli("verify", "--label", "assessment-2026", code=1).out
    assert "trial/2020/stock version 1 differs" in printed
    corrected.cli("verify", "stock", "--version", 2)


@pytest.mark.slow
def test_every_bundled_result_verifies(demo):
    assert ", 0 not." in demo.cli("verify").out


def test_a_label_is_refused_between_a_load_and_its_run(lite):
    lite.run(lite.season(TOML, **FILES))
    lite.cli("ingest", lite.season(catches_2="caught_on,n_caught\n2020-07-01,5"))
    assert "tagledger estimate" in lite.cli("label", "early", code=1).err


def test_retracting_keeps_history_and_respects_dependants(site):
    folder = site.season(TOML, **FILES)
    site.run(folder)
    assert "recaptures.csv, line 2" in site.cli("retract", folder / "releases.csv", code=1).err
    assert site.count("releases") == 1

    site.cli("retract", "trial/2020/catches.csv", "--reason", "wrong year")
    assert (site.count("catches"), site.count("catches_history")) == (0, 1)
    assert site.estimate("stock")["status"] == "not estimable"
    assert "catches.csv: wrong year" in site.cli("history").out

    site.cli("retract", folder)
    assert [site.count(view) for view in ("releases", "estimates", "seasons")] == [0, 0, 0]
    site.cli("verify")
    site.run(folder)
    assert site.value("stock") == pytest.approx(10_000)


@pytest.mark.parametrize("target", ["trial/2020/catches.csv", "trial/2020"])
def test_an_unattended_load_does_not_bring_back_what_was_retracted(lite, target):
    folder, unattended = lite.season(TOML, **FILES), LoadOptions(unattended=True)
    lite.run(folder)
    lite.cli("retract", target)
    assert not is_pending(lite.database, folder, unattended)
    lite.season(catches_2="caught_on,n_caught\n2020-07-01,5")
    assert ingest(lite.database, folder, unattended).status == "loaded"
    assert lite.column("SELECT file FROM catches") == ["catches_2.csv"]


def test_a_refused_folder_is_pending_again_only_when_something_has_changed(lite):
    folder, options = lite.season(season="2021", recaptures="tag_code\n7"), LoadOptions()
    lite.refuse(folder)
    assert not is_pending(lite.database, folder, options)
    lite.run(lite.season(releases="released_on,tag_code\n2020,6"))
    assert is_pending(lite.database, folder, options)
    lite.refuse(folder)
    assert not is_pending(lite.database, folder, options)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM finding",
        "WITH x AS (SELECT 1) UPDATE study SET name = 'x'",
        "DROP VIEW estimates",
        "CREATE TABLE extra (a INTEGER)",
        "COMMIT; DELETE FROM finding",
        "VACUUM INTO '{}/copy.db'",
        "ATTACH '{}/copy.db' AS other",
    ],
)
def test_sql_cannot_write(site, statement):
    site.cli("sql", statement.format(site.path), code=1)
    assert not (site.path / "copy.db").exists()


def test_a_newer_database_is_refused_untouched(site):
    with site.database.writing() as connection, connection.begin():
        connection.execute(text("UPDATE tagledger_version SET version_num = '9999'"))
    before = site.database.file and site.database.file.read_bytes()
    folder = site.season(TOML, **FILES)
    for command in (["run", folder], ["check", folder], ["db", "upgrade"], ["sql", "SELECT 1"]):
        assert re.search(r"\b9999\b.*Upgrade", site.cli(*command, code=1).err)
    assert before == (site.database.file and site.database.file.read_bytes())


def test_a_backup_is_one_moment_even_during_a_write(lite, tmp_path):
    lite.run(lite.season(TOML, **FILES))
    with closing(sqlite3.connect(lite.db)) as other:
        other.execute("UPDATE study SET name = 'committed'")
        other.commit()
        other.execute("UPDATE study SET name = 'half done'")
        lite.cli("db", "backup", tmp_path / "copy.db")
    assert Site(tmp_path, tmp_path / "copy.db").column("SELECT name FROM study") == ["committed"]
    kept = (tmp_path / "copy.db").read_bytes()
    assert re.search(
        r"copy\.db.*exists", lite.cli("db", "backup", tmp_path / "copy.db", code=1).err
    )
    assert (tmp_path / "copy.db").read_bytes() == kept


def test_an_upgrade_backs_up_first_and_a_failed_one_changes_nothing(lite, tmp_path, monkeypatch):
    lite.run(lite.season(TOML, **FILES))

    def next_release(connection):
        connection.execute(text("DROP VIEW estimates"))
        connection.execute(text("SELECT * FROM a_mistake"))

    with monkeypatch.context() as release:
        release.setattr(migrations, "HEAD", "next")
        release.setattr(migrations, "upgrade", next_release)
        assert "db upgrade" in lite.cli("estimate", code=1).err
        lite.cli("db", "upgrade", code=1)
    (copy,) = tmp_path.glob("*.backup")
    assert Site(tmp_path, copy).value("stock") == lite.value("stock") == pytest.approx(10_000)
