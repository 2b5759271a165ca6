"""A table of the office's own database as a source. All records are made up."""

import sqlite3
import tempfile
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url

from support.postgres import free_port, new_database
from tagledger.pipeline.ingest.load import LoadOptions, is_pending
from tagledger.pipeline.read.folder import open_folder
from tagledger.pipeline.store import sources

VARIABLE = "TAGLEDGER_SOURCE_LEGACY"
COLUMNS = 'columns = { tag_code = "nr", released_on = "day", length_cm = "len" }\n'
MARKS = """
    CREATE TABLE marks (nr VARCHAR(9), day DATE, len NUMERIC(6, 3));
    INSERT INTO marks VALUES ('0041', '2020-03-14', 41.125), ('0042', '2020-03-15', NULL);
"""


def mapping(name="marks", more=COLUMNS, kind="releases"):
    return f'[[file]]\nsource = "legacy"\nname = "{name}"\nkind = "{kind}"\n{more}'


@pytest.fixture
def on_sqlite(tmp_path, monkeypatch):
    def execute(script):
        with closing(sqlite3.connect(tmp_path / "old #1.db")) as connection:
            connection.executescript(script)

    monkeypatch.setenv(VARIABLE, f"sqlite:///{tmp_path}/old #1.db")
    execute(MARKS)
    return execute


@pytest.fixture
def on_server(postgres_url, monkeypatch):
    def execute(script):
        with psycopg.connect(execute.url) as connection:
            connection.execute(script)

    with new_database(postgres_url) as execute.url:
        monkeypatch.setenv(VARIABLE, execute.url)
        execute(MARKS)
        yield execute


@pytest.fixture(params=["on_sqlite", pytest.param("on_server", marks=pytest.mark.slow)])
def office(request):
    """Runs SQL in the office's database."""
    return request.getfixturevalue(request.param)


def releases(site):
    rows = site.sql("SELECT tag_code, released_on, length_cm FROM releases ORDER BY tag_code")
    return [tuple(row.values()) for row in rows]


def test_a_change_there_is_a_correction_here(lite, office):
    folder, unattended = lite.season(mapping()), LoadOptions(unattended=True)
    lite.cli("ingest", folder)
    assert releases(lite) == [("0041", "2020-03-14", 41.125), ("0042", "2020-03-15", None)]
    assert lite.findings() == []
    assert not is_pending(lite.database, folder, unattended)
    office("UPDATE marks SET len = 45 WHERE nr = '0042'")
    assert is_pending(lite.database, folder, unattended)
    lite.cli("ingest", folder)
    assert (releases(lite)[1][2], lite.count("releases_history")) == (45, 3)
    office("DELETE FROM marks WHERE nr = '0041'")
    lite.cli("ingest", folder)
    assert releases(lite) == [("0042", "2020-03-15", 45)]


@pytest.mark.parametrize("key", ["", "PRIMARY KEY"])
def test_neither_row_order_nor_chunks_make_a_new_version(lite, office, monkeypatch, key):
    rows = [f"({n}, '2020-03-14', {30 + n})" for n in range(1, 12)]
    office(f"CREATE TABLE fish (nr INT {key}, day DATE, len REAL)")
    office(f"INSERT INTO fish VALUES {', '.join(rows)}")
    folder = lite.season(mapping("fish"))
    lite.cli("ingest", folder)
    assert lite.column("SELECT tag_code FROM releases ORDER BY line") == [*map(str, range(1, 12))]
    office(f"DELETE FROM fish; INSERT INTO fish VALUES {', '.join(reversed(rows))}")
    monkeypatch.setattr(sources, "_FETCHED_ROWS", 4)
    assert not is_pending(lite.database, folder, LoadOptions())


def test_a_view_with_an_awkward_name(lite, office):
    office('CREATE VIEW "Merkede; fisk" AS SELECT nr, day, len * 2 AS len FROM marks')
    lite.cli("ingest", lite.season(mapping("merkede; FISK")))
    assert releases(lite)[0] == ("0041", "2020-03-14", 82.25)


def test_each_season_takes_its_own_rows_of_one_table(lite, on_sqlite):
    values = ", ".join(f"('A{n}', '{2020 + n % 2}-04-01', 30)" for n in range(20))
    on_sqlite(f"DELETE FROM marks; INSERT INTO marks VALUES {values}")
    on_sqlite("CREATE VIEW fish AS SELECT *, substr(day, 1, 4) AS season FROM marks")
    for year in ("2020", "2021"):
        toml = mapping("fish", f"{COLUMNS}where.season = {year}\n") + mapping("fish", "", "skip")
        lite.cli("ingest", lite.season(toml, season=year))
    assert lite.column("SELECT COUNT(*) FROM releases GROUP BY season") == [10, 10]


def test_a_table_of_another_season_has_not_left_its_folder(lite, on_sqlite):
    lite.cli("ingest", lite.season(mapping()))
    copy = "tag_code,released_on,length_cm\n0041,2020-03-14,41.125\n0042,2020-03-15,"
    lite.refuse(lite.season(season="2021", releases=copy))
    assert lite.column("SELECT DISTINCT season FROM releases") == ["2020"]


def test_a_cell_that_does_not_fit_its_column_is_a_finding(lite, on_sqlite):
    on_sqlite("INSERT INTO marks VALUES ('0043', 'spring', 40)")
    (finding,) = lite.refuse(lite.season(mapping()))
    assert (finding["file"], finding["line"], finding["value"]) == ("marks", 4, "spring")


def test_an_empty_table_loads_and_leaves_no_scratch_file(lite, on_sqlite, monkeypatch):
    on_sqlite("DELETE FROM marks")
    (scratch := lite.path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    assert [file.name for file in open_folder(lite.season(mapping())).files] == ["marks"]
    assert list(scratch.iterdir()) == []


def test_a_source_that_is_away_takes_no_record_with_it(lite, on_sqlite, monkeypatch):
    folder = lite.season(mapping())
    lite.cli("ingest", folder)
    with monkeypatch.context() as away:
        away.setenv(VARIABLE, f"sqlite:///{lite.path}/gone.db")
        lite.refuse(folder)
        assert [finding["rule"] for finding in lite.findings()] == ["unreadable_file"]
        assert not (lite.path / "gone.db").exists()
        lite.cli("verify")
    lite.cli("ingest", folder)
    assert (lite.count("releases"), lite.count("releases_history")) == (2, 2)


def test_the_advice_on_a_missing_variable_and_a_misspelt_table(lite, on_sqlite, monkeypatch):
    folder = lite.season(mapping("marsk"))
    with monkeypatch.context() as unset:
        unset.delenv(VARIABLE)
        assert f"{VARIABLE} is not set" in lite.refuse(folder)[0]["message"]
    assert "Did you mean 'marks'?" in lite.refuse(folder)[0]["message"]
    lite.cli("ingest", lite.season(mapping()))
    assert lite.count("releases") == 2


def refusal_without(site, folder, caplog, *secrets):
    """What is said of a folder, once no secret is found in that, the log or the database."""
    caplog.set_level("DEBUG")
    finished = site.cli("ingest", folder, code=1)
    stored = b"".join(path.read_bytes() for path in site.path.glob("test.db*"))
    seen = finished.out + finished.err + caplog.text + stored.decode("latin-1")
    assert [secret for secret in secrets if secret in seen] == []
    return site.findings("error")[0]["message"]


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("postgresql://kari:hemmelig@127.0.0.1:{port}/arkiv", "cannot be reached"),
        ("postgresql://kari:x@hemmelig@127.0.0.1:{port}/arkiv", "write @ as %40"),
        ("postgresql://kari:hemmelig/arkiv", "holds no URL"),
        ("user=kari password=hemmelig dbname=arkiv", "holds no URL"),
        ("nodriver://kari:hemmelig@127.0.0.1:{port}/arkiv", "no driver"),
        ("sqlite:///{folder}/hemmelig/arkiv.db", "cannot be opened"),
    ],
)
def test_no_part_of_the_url_is_shown_or_stored(lite, monkeypatch, caplog, url, words):
    monkeypatch.setenv(VARIABLE, url.format(port=free_port(), folder=lite.path))
    folder = lite.season(mapping())
    assert words in refusal_without(lite, folder, caplog, "kari", "hemmelig", "arkiv", "127.0.0.1")


@pytest.mark.parametrize("key", ["source", "url"])
def test_a_url_in_the_settings_is_refused_and_not_repeated(lite, caplog, key):
    toml = f'[[file]]\nname = "releases"\n{key} = "postgresql://kari:hemmelig@127.0.0.1/arkiv"'
    refusal_without(lite, lite.season(toml), caplog, "hemmelig")


@pytest.mark.slow
def test_a_wrong_password(lite, on_server, monkeypatch, caplog):
    url = make_url(on_server.url).set(password="hemmelig")
    monkeypatch.setenv(VARIABLE, url.render_as_string(False))
    message = refusal_without(lite, lite.season(mapping()), caplog, "hemmelig", url.database)
    assert "refused the login" in message


@pytest.mark.slow
def test_a_view_that_would_write_cannot(lite, on_server):
    on_server("CREATE SEQUENCE n; CREATE VIEW counted AS SELECT *, nextval('n') FROM marks")
    assert "read-only" in lite.refuse(lite.season(mapping("counted")))[0]["message"]


@pytest.mark.slow
def test_the_types_of_postgresql_in_another_schema(lite, on_server):
    on_server("""
        CREATE SCHEMA field;
        CREATE MATERIALIZED VIEW field.log AS SELECT
            985121021146123456::numeric tag_code, '2020-03-14 23:30:01.25'::timestamptz caught_on,
            41.3::real AS length_cm, true AS released_again, 'Vik'::char(9) AS area,
            '{"a": 1}'::json AS note, point(1, 2) AS spot, repeat('x', 20000)::bytea AS photo
    """)
    lite.cli("ingest", lite.season(mapping("field.log", 'ignore = "*"', "captures")))
    assert releases(lite) == [("985121021146123456", "2020-03-14", 41.3)]
    assert (lite.column("SELECT area FROM releases"), lite.findings()) == (["Vik"], [])
