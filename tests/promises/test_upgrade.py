"""An upgrade keeps what users built, changes no result, and is whole or not at all."""

import json
import sqlite3
import subprocess
import uuid
from contextlib import closing

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from safety.scene import Child, Point
from sqlalchemy import make_url
from sqlalchemy.exc import DBAPIError

from support import postgres
from support.released import kept, release_with, restored
from support.site import Site, analysis
from tagledger import migrations
from tagledger.migrations.versions import format_0001
from tagledger.schema.kinds import KINDS

from_the_first = pytest.mark.parametrize("revision", ["0001"])


def execute(site, *statements):
    """Run SQL as a user's own program would, and give the rows of the last statement."""
    with site.database.locked() as connection, connection.begin():
        for statement in statements:
            rows = connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
        return rows.all() if rows.returns_rows else None


def contents(site):
    """All of a database, as text."""
    if site.database.file:
        with closing(sqlite3.connect(site.db)) as connection:
            return list(connection.iterdump())
    dump = subprocess.check_output([postgres.binaries() / "pg_dump", site.db], text=True)
    return [line for line in dump.splitlines() if "restrict " not in line]


def test_users_own_views_indexes_tables_and_triggers_still_work(old):
    own = [
        "CREATE VIEW landed AS SELECT season, weight_t FROM catches WHERE study LIKE '%capelin'",
        "CREATE VIEW total_landed AS SELECT SUM(weight_t) AS t FROM landed",
        "CREATE VIEW raw_catch AS SELECT record_id FROM catch_record",
        "CREATE INDEX by_gear ON catch_record (gear) WHERE gear <> ':x%'",
        "ALTER TABLE catch_record ADD COLUMN checked_by TEXT",
        "UPDATE catch_record SET checked_by = 'office'",
        "CREATE TABLE remarks (id BIGINT REFERENCES catch_record ON DELETE CASCADE)",
        "INSERT INTO remarks SELECT MIN(record_id) FROM catch_record",
    ]
    if old.engine == "sqlite":
        log = "BEGIN INSERT INTO remarks VALUES (NULL); END"
        own += [
            f"CREATE TRIGGER on_table AFTER INSERT ON catch_record {log}",
            f"CREATE TRIGGER on_view INSTEAD OF DELETE ON catches {log}",
        ]
    execute(old, *own)
    questions = [
        "SELECT ROUND(t) FROM total_landed",
        "SELECT COUNT(*) FROM raw_catch",
        "SELECT COUNT(checked_by) FROM catch_record",
        "SELECT * FROM remarks",
    ]
    before = [execute(old, question) for question in questions]
    old.cli("db", "upgrade")
    assert [execute(old, question) for question in questions] == before
    triggers = ["DROP TRIGGER on_table", "DROP TRIGGER on_view"] * (old.engine == "sqlite")
    execute(old, "DROP INDEX by_gear", *triggers)
    old.run(old.season(catches="caught_on,effort\n2020,3"))


def test_an_upgrade_that_would_break_a_view_names_it_and_its_advice_works(tmp_path):
    view = "CREATE VIEW tagged AS SELECT {} FROM releases JOIN seasons USING (study, season)"
    with restored("0001", tmp_path) as old:
        execute(old, view.format("species"))
        before = contents(old)
        assert "tagged (ambiguous column" in " ".join(old.cli("db", "upgrade", code=1).err.split())
        assert contents(old) == before
        execute(old, "DROP VIEW tagged", view.format("seasons.species"))
        old.cli("db", "upgrade")
        assert old.count("tagged")


@pytest.mark.slow
def test_readers_and_the_owner_keep_their_rights(tmp_path, postgres_url, revision):
    reader, owner = (f"{name}_{uuid.uuid4().hex}" for name in ("reader", "owner"))
    with restored(revision, tmp_path, postgres_url) as old:
        relations = "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace"
        relations += " AND relkind IN ('r', 'v')"
        execute(
            old,
            f"CREATE ROLE {reader} LOGIN PASSWORD 'pw'; CREATE ROLE {owner}",
            *(f"ALTER TABLE {name} OWNER TO {owner}" for (name,) in execute(old, relations)),
            f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}",
            "ALTER VIEW releases SET (security_barrier = true)",
        )
        old.cli("db", "upgrade")
        url = make_url(old.db).set(username=reader, password="pw").render_as_string(False)
        for (name,) in execute(old, relations):
            readable = 0 if name in ("private_row", "erased_text") else old.count(name)
            assert Site(tmp_path, url).count(name) == readable
        assert execute(old, f"{relations} AND relowner <> '{owner}'::regrole") == []
        assert execute(old, f"{relations} AND reloptions IS NOT NULL") == [("releases",)]
        execute(old, f"DROP OWNED BY {reader}, {owner} CASCADE", f"DROP ROLE {reader}, {owner}")


@pytest.mark.slow
@pytest.mark.parametrize("statement", ["ADD COLUMN species", "VIEW releases", "SET seal"])
@from_the_first
def test_a_kill_in_the_middle_leaves_the_old_database(old, statement):
    before = contents(old)
    child = Child(old, Point(statement), "db", "upgrade")
    assert child.held()
    child.kill()
    assert contents(old) == before
    old.cli("db", "upgrade")
    assert old.count("estimates")


@from_the_first
def test_the_next_run_gives_up_new_columns_and_that_alone_makes_no_version(
    old, revision, monkeypatch
):
    was = {r["analysis_id"]: r for r in kept(revision, old.engine)["views"]["results"]}
    # As if no method had been corrected since, for that may make a version.
    for name, version in {r["method"]: r["method_version"] for r in was.values()}.items():
        release_with(monkeypatch, name, version=version)
    old.cli("db", "upgrade")
    ids = {kind: set(old.column(f"SELECT record_id FROM {kind}")) for kind in KINDS}
    old.run(*sorted(path.parent for path in old.path.glob("*/season.toml")))

    own = "WHERE study = 'more-columns' ORDER BY line"
    assert old.column(f"SELECT tag_type FROM releases {own}") == ["steel", None, "reward"]
    assert old.sql(f"SELECT species, extra FROM catches {own}")[0] == {
        "species": "cod",
        "extra": json.dumps({"species": "cod"}),
    }
    gone = {k: len(ids[k] - set(old.column(f"SELECT record_id FROM {k}"))) for k in KINDS}
    assert {kind: n for kind, n in gone.items() if n} == {"releases": 2, "catches": 2}
    assert old.count("set_aside") == 1

    read_again = "SELECT * FROM results WHERE is_current AND study = 'more-columns'"
    now = {r["analysis_id"]: r for r in old.sql(read_again)}
    assert len(now) == 2
    assert [
        r["analysis"] for i, r in now.items() if r["fingerprint"] != was[i]["fingerprint"]
    ] == []
    assert None not in old.column("SELECT severity FROM warnings")


@pytest.mark.slow
def test_every_released_result_verifies(old):
    old.cli("db", "upgrade")
    assert ", 0 not." in old.cli("verify").out
    old.cli("estimate")
    assert ", 0 not." in old.cli("verify").out


@pytest.mark.parametrize("revision", ["0002"])
def test_a_result_that_this_release_gives_again_gets_no_version(old):
    old.cli("db", "upgrade")
    key = "study, season, analysis"

    def stored():
        results = execute(old, f"SELECT {key}, version, note, status FROM results WHERE is_current")
        figures = execute(old, f"SELECT {key}, quantity, stratum, value FROM estimates")
        valued = {row[:5]: row[5] for row in figures if row[5] is not None}
        return {row[:3]: row[3:] for row in results}, valued

    before, figures = stored()
    execute(old, "UPDATE analysis SET checked_load_id = NULL")
    old.cli("estimate")
    after, new_figures = stored()
    assert {name: new_figures.get(name) for name in figures} == pytest.approx(figures, rel=1e-5)
    # A result also gets one for a warning that has become a note, or for an input that got one.
    fed = {
        tuple(row)
        for row in execute(old, f"SELECT {key} FROM results JOIN result_upstream USING (result_id)")
    }
    noted = {
        tuple(row) for row in execute(old, f"SELECT {key} FROM warnings WHERE severity = 'note'")
    }
    alike = [name for name in before.keys() - fed - noted if before[name][1:] == after[name][1:]]
    assert len(alike) > 10
    assert [name for name in alike if before[name] != after[name]] == []
    assert set(old.column("SELECT up_to_date FROM estimates")) == {True}


def test_a_mended_reader_reaches_old_files_and_only_new_figures_make_a_version(lite, monkeypatch):
    from tagledger.pipeline.read.cells import words

    releases = "released_on,n_released,sex,note\n2020,100,m,{}\n2020,50,f,"
    toml = analysis("recapture_rates", "all") + analysis("recapture_rates", "sexes", by="sex")
    folder = lite.season(toml, releases=releases.format("a"))

    def install(reader):
        monkeypatch.setattr("tagledger.pipeline.common.provenance.build", lambda: reader)
        for module in ("versions", "transaction", "load"):
            monkeypatch.setattr(f"tagledger.pipeline.ingest.{module}.reader_digest", lambda: reader)

    with monkeypatch.context() as faulty:
        faulty.setitem(words._SPELLINGS, "female", "f m")
        install("faulty")
        lite.run(folder)
    install("mended")
    lite.run(folder)
    assert lite.column("SELECT record_id FROM releases ORDER BY line") == [3, 2]
    assert lite.versions() == {"2020/all": 1, "2020/sexes": 2}
    lite.run(lite.season(releases=releases.format("b").replace("100", "101")))
    assert lite.versions() == {"2020/all": 2, "2020/sexes": 3}


def test_another_applications_alembic_history_is_left_alone(tmp_path, postgres_url):
    with postgres.new_database(postgres_url) as url:
        for site in (Site(tmp_path, tmp_path / "shared.db"), Site(tmp_path, url)):
            theirs = "CREATE TABLE alembic_version (version_num TEXT)"
            execute(site, theirs, "INSERT INTO alembic_version VALUES ('0001')")
            site.run(site.season(releases="released_on\n2020"))
            assert site.column("SELECT version_num FROM alembic_version") == ["0001"]
            assert site.database.format() == migrations.HEAD


@from_the_first
def test_the_first_release_would_refuse_an_upgraded_database_untouched(old):
    """It refused any `alembic_version` but 0001, and without that table ran its one revision."""
    assert execute(old, "SELECT version_num FROM alembic_version") == [("0001",)]
    old.cli("db", "upgrade")
    assert execute(old, "SELECT version_num FROM alembic_version") == [("0002",)]
    # As the manual allows, to make room for another application.
    execute(old, "DROP TABLE alembic_version")
    before = contents(old)
    with (
        old.database.locked() as connection,
        pytest.raises(DBAPIError, match="already exists"),
        connection.begin(),
        Operations.context(MigrationContext.configure(connection)),
    ):
        format_0001.upgrade()
    assert contents(old) == before
    assert old.count("estimates")
