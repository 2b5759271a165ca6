"""Private columns and erasure. The people and their fish are invented."""

import json
import sqlite3
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import make_url

from support.released import restored
from support.site import Site
from tagledger.pipeline.read.drafting.toml_text import draft_for
from tagledger.pipeline.store.private import private_cells
from tagledger.schema.base import metadata

RELEASES = """
tag_code,released_on,length_cm
A1,2020-04-01,50
A2,2020-04-01,52
A3,2020-04-01,54
"""
RETURNS = """
tag_code,recaptured_on,finder,phone,length_cm
A1,2020-06-01,Åse Brun,555-0101,52
A2,2020-07-01,Per Grå,555-0102,55
"""
BLOCK = '[[file]]\nname = "recaptures.csv"\n'
PRIVATE, KEPT = BLOCK + 'private = ["finder", "phone"]\n', BLOCK + 'keep = ["*"]\n'
GROWTH = '[[analysis]]\nname = "growth"\nmethod = "growth"\n'
ASE, PER = {"finder": "Åse Brun", "phone": "555-0101"}, {"finder": "Per Grå", "phone": "555-0102"}


def execute(site, *statements):
    with site.database.locked() as connection, connection.begin():
        for statement in statements:
            connection.exec_driver_sql(statement)


def stored(site, but=""):
    with site.database.reading() as connection:
        tables = (table for table in metadata.tables.values() if table.name != but)
        return str([connection.execute(table.select()).all() for table in tables])


def on_disk(site):
    if site.database.file:
        return b"".join(path.read_bytes() for path in site.path.glob(f"{Path(site.db).name}*"))
    files = """SELECT pg_read_binary_file(pg_relation_filepath(oid)) FROM pg_class
        WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i')"""
    with site.database.locked() as connection:
        connection.exec_driver_sql("CHECKPOINT")
        return b"".join(connection.exec_driver_sql(files).scalars())


def finders(site, kind="recaptures"):
    rows = site.sql(f"SELECT record_id, tag_code FROM {kind}")
    with site.database.reading() as connection:
        return {row["tag_code"]: private_cells(connection, kind, row["record_id"]) for row in rows}


@contextmanager
def reader_of(site):
    role = f"reader_{uuid.uuid4().hex}"
    execute(
        site,
        f"CREATE ROLE {role} LOGIN PASSWORD 'pw'",
        f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
    )
    url = make_url(site.db).set(username=role, password="pw")
    yield Site(site.path, url.render_as_string(False))
    execute(site, f"DROP OWNED BY {role}", f"DROP ROLE {role}")


def test_private_cells_follow_their_rows_and_are_nowhere_else(lite):
    folder = lite.season(PRIVATE + 'keep = ["*"]', releases=RELEASES, recaptures=RETURNS)
    said = lite.cli("check", folder).out
    assert "from 'finder', 'phone'" in said
    assert "555" not in said
    lite.run(folder)
    header, first, second = RETURNS.split("\n")[1:4]
    lite.run(lite.season(recaptures="\n".join([header, second.replace("0102", "0199"), first])))
    assert finders(lite) == {"A1": ASE, "A2": PER | {"phone": "555-0199"}}
    assert lite.count("recaptures_history") == 2
    assert "555-01" not in stored(lite, but="private_row")
    assert "555-01" not in str(lite.sql("SELECT * FROM private_row"))


def test_no_finding_or_row_set_aside_quotes_a_private_cell(lite):
    faulty = "A3,2020-07-02,Brun, Ola,555-0103,55\nA3,2020-07-03,555-0104\nA3,never,Eva,555-0105,\n"
    folder = lite.season(PRIVATE, releases=RELEASES, recaptures=RETURNS + faulty + "Total,,2,x,\n")
    (folder / "recaptures.csv").write_bytes(
        (folder / "recaptures.csv").read_text().encode("cp1252")
    )
    said = lite.run(folder, "--quarantine")
    assert lite.count("set_aside_row") == 2
    for text in ("555-01", "Ola", "Åse", "Grå"):
        assert text not in said.out + said.err + stored(lite, but="private_row")


def test_a_private_header_that_is_missing_or_read_is_refused(lite):
    misspelt = KEPT + 'private = ["telephone"]'
    (fault,) = lite.refuse(lite.season(misspelt, releases=RELEASES, recaptures=RETURNS))
    assert "'telephone', which is not here" in fault["message"]
    (fault,) = lite.refuse(lite.season(PRIVATE + 'kind = "recaptures"\ncolumns.vessel = "finder"'))
    assert "'finder' is private" in fault["message"]


def test_the_cells_of_a_log_and_of_a_waiting_row_find_their_records(lite):
    log = '[[file]]\nname = "captures.csv"\nprivate = ["*"]\n'
    lite.run(lite.season(log, captures="tag_code,caught_on,phone\nL1,2020-06-01,555-0107"))
    assert finders(lite, "releases") == {"L1": {"phone": "555-0107"}}
    lite.run(lite.season(PRIVATE, season="2021", recaptures=RETURNS), "--quarantine")
    lite.run(lite.season(season="2019", releases=RELEASES + "L1,2019-04-01,40"))
    assert finders(lite) == {"L1": {"phone": "555-0107"}, "A1": ASE, "A2": PER}


def test_what_the_study_keeps_private_stays_so_under_a_seasons_block(lite):
    (lite.path / "study.toml").write_text(PRIVATE)
    lite.run(lite.season(KEPT, releases=RELEASES, recaptures=RETURNS))
    assert "555-01" not in stored(lite, but="private_row")


def test_a_draft_keeps_contacts_private_and_does_not_quote_them(lite):
    folder = lite.season(recaptures=RETURNS)
    draft = "\n".join(draft_for(folder / "recaptures.csv").lines)
    assert 'private = ["phone"]' in draft
    assert "555" not in draft


@pytest.mark.slow
def test_a_kept_column_that_becomes_private_leaves_the_history(site):
    returns = RETURNS + "A9,2020-07-01,Eva Lund,555-0109,55\nA3,2020-07-02,Ola,555-0103\n"
    site.run(site.season(KEPT + GROWTH, releases=RELEASES, recaptures=returns), "--quarantine")
    site.cli("label", "old")
    site.run(site.season(PRIVATE + GROWTH), "--quarantine")
    assert "555-01" not in stored(site, but="private_row")
    assert finders(site)["A1"] == ASE
    assert "1 the same" in site.cli("verify", "--label", "old").out


@pytest.mark.slow
@pytest.mark.parametrize("toml", [PRIVATE, KEPT], ids=["private", "kept"])
def test_what_is_erased_is_gone_and_stays_away(site, toml):
    faulty = "A9,2020-07-01,,555-0101,55\nA3,2020-07-01,,,555-0101\n"
    folder = site.season(toml + GROWTH, releases=RELEASES, recaptures=RETURNS + faulty)
    site.refuse(folder)
    site.run(folder, "--quarantine")
    site.cli("label", "old")
    site.run(site.season(recaptures=RETURNS.replace(",52", ",53") + faulty), "--quarantine")
    before = stored(site)
    assert "add --yes" in site.cli("erase", "555 0101").out
    assert stored(site) == before
    assert b"555-0101" in on_disk(site)
    assert "erasure 1" in site.cli("erase", "555 0101", "--yes").out
    assert b"555-0101" not in on_disk(site)
    assert "1 the same" in site.cli("verify", "--label", "old").out
    said = site.run(site.season(recaptures=RETURNS + faulty + "A3,2020-09-01,,,"), "--quarantine")
    assert b"555-0101" not in on_disk(site)
    assert "555-0101" not in said.out + said.err
    assert "555-0102" in stored(site)
    assert ("Åse" in stored(site)) == (toml == KEPT)
    assert "3 the same" in site.cli("verify").out
    assert site.count("erasure") == 1


@pytest.mark.slow
def test_erasing_hides_no_other_alteration(lite):
    lite.run(lite.season(KEPT + GROWTH, releases=RELEASES, recaptures=RETURNS))
    execute(lite, "UPDATE recapture_record SET vessel = 'x' WHERE tag_code = 'A1'")
    lite.cli("erase", "555-0101", "--yes")
    assert "changed after loading" in lite.cli("verify", code=1).out


@pytest.mark.slow
def test_a_result_that_was_split_by_a_person_is_checked_by_its_seal(site):
    toml = KEPT + GROWTH + 'by = "finder"'
    site.run(site.season(toml, releases=RELEASES, recaptures=RETURNS))
    site.cli("erase", "åse brun", "--yes")
    assert "Brun" not in stored(site)
    assert "1 checked by seal alone" in site.cli("verify").out


@pytest.mark.slow
def test_erase_names_what_it_cannot_do(lite):
    returns = "tag_code,recaptured_on,vessel,note\nA1,2020-06-01,Ola Brun,from Ola Brun"
    lite.run(lite.season(releases=RELEASES, recaptures=returns))
    assert "too short" in lite.cli("erase", "2020", "--yes", code=2).err
    with closing(sqlite3.connect(lite.db)) as other:
        other.execute("BEGIN").execute("SELECT * FROM load").fetchall()
        assert "Close other connections" in lite.cli("erase", "Ola Brun", "--yes", code=1).err
    assert "recapture_record.vessel: 1 row" in lite.cli("erase", "Ola Brun", "--yes").out
    assert b"from Ola" not in on_disk(lite)
    assert lite.column("SELECT note FROM recaptures") == ["from [erased 1]"]


@pytest.mark.slow
def test_a_reading_role_sees_and_erases_nothing(on_postgres):
    on_postgres.run(on_postgres.season(PRIVATE, releases=RELEASES, recaptures=RETURNS))
    on_postgres.cli("erase", "555-0102", "--yes")
    with reader_of(on_postgres) as reader:
        assert "555-01" not in stored(reader) + reader.cli("tag", "A1").out
        assert reader.count("erased_text") == 0
        assert "555-01" not in json.dumps(reader.sql("SELECT CAST(s AS text) FROM pg_stats s"))
        assert "may write" in reader.cli("erase", "555-0101", "--yes", code=1).err
    assert "555-0101" in on_postgres.cli("tag", "A1").out


@pytest.mark.slow
def test_an_upgrade_shows_the_old_readers_no_private_cell(tmp_path, postgres_url):
    with restored("0002", tmp_path, postgres_url) as old, reader_of(old) as reader:
        old.cli("db", "upgrade")
        old.cli("ingest", old.season(PRIVATE, study="new", releases=RELEASES, recaptures=RETURNS))
        assert (old.count("private_row"), reader.count("private_row")) == (2, 0)


@pytest.mark.slow
def test_erase_reaches_what_add_and_fix_wrote(site):
    toml = PRIVATE + 'keep = ["*"]\n' + GROWTH
    folder = site.season(toml, releases=RELEASES + "A4,2020-04-01,50", recaptures=RETURNS)
    site.run(folder)
    details = ("finder=Eva Lund", "phone=555-0103")
    add = ("add", "trial/2020", "recaptures", "recaptured_on=2020-08-01")
    assert "not here" not in site.cli(*add, "tag_code=A4").out
    site.cli(*add, "tag_code=A3", *details)
    site.cli("fix", "A2", "recaptures", "phone=555-0177", "--reason", "rang from 555-0177")
    assert finders(site)["A3"] == {"finder": "Eva Lund", "phone": "555-0103"}
    for number in ("555-0103", "555-0177"):
        site.cli("erase", number, "--yes")
    site.run(folder)
    written = b"".join(path.read_bytes() for path in folder.glob("tagledger-*")) + on_disk(site)
    assert [text for text in (b"555-0103", b"555-0177", b"Eva Lund") if text in written] == []
    assert finders(site) == {"A1": ASE, "A2": {}, "A3": {}, "A4": {}}
    site.cli("verify")
