"""PostgreSQL as institutes have it: ordinary roles, poolers, time limits and other settings."""

import os
import random
import re
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url

from support import postgres
from support.processes import run_process, wait_for
from support.site import ROOT, Site
from support.small_season import small_season

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(needs):
    needs(postgres.binaries(), "PostgreSQL's own programs")
    server = postgres.Postgres()
    yield server
    server.close()


def administer(server, *statements, database="postgres"):
    with psycopg.connect(server.url, dbname=database, autocommit=True) as admin:
        for statement in statements:
            admin.execute(statement)


def own_site(server, path, how="OWNER {name}"):
    """A new ordinary role, and a database of the same name."""
    name = f"t{uuid.uuid4().hex[:12]}"
    role = f"CREATE ROLE {name} LOGIN PASSWORD '{server.password}'"
    administer(server, role, f"CREATE DATABASE {name} {how.format(name=name)}")
    url = make_url(server.url).set(username=name, database=name)
    return Site(path, url.render_as_string(False)), name


def n_tables(site):
    with psycopg.connect(site.db) as connection:
        return connection.execute("SELECT COUNT(*) FROM pg_stat_user_tables").fetchone()[0]


def test_the_manuals_recipe_runs_as_written(server, tmp_path):
    page = (ROOT / "docs/reference/postgresql.md").read_text("utf-8")
    (setup,) = re.findall(r"```postgresql\n(.*?)```", page, re.S)
    passwords = (f"ALTER ROLE tagledger{end} PASSWORD 'sild'" for end in ("", "_reader"))
    administer(server, *setup.strip().splitlines(), *passwords)
    folder = small_season(Site(tmp_path, "unused.db"))
    create, grant, dump = re.findall(r"```sh\n(.*?)```", page, re.S)
    path = os.pathsep.join(map(str, (Path(sys.executable).parent, postgres.binaries())))
    environment = {"PGPORT": str(server.port), "PGPASSWORD": "sild", "PATH": path}
    script = f"{create}{grant}tagledger run {folder.name}\n{dump}"
    script += "pg_restore --dbname=postgresql://tagledger@127.0.0.1/restored tags.dump"
    administer(server, setup.strip().splitlines()[-1].replace("tags", "restored"))
    subprocess.run(["/bin/sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    for name in ("tags", "restored"):
        url = f"postgresql://tagledger_reader:sild@127.0.0.1:{server.port}/{name}"
        Site(tmp_path, url).cli("verify")
        Site(tmp_path, url).cli("try", "stock", "--set", "tagging_survival=0.5")
        assert Site(tmp_path, url).value("stock") > 0
    with psycopg.connect(url, autocommit=True) as reader:
        reader.execute("SET default_transaction_read_only = off")
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reader.execute("DELETE FROM finding")


def test_a_closed_schema_is_named_with_the_grant_that_opens_it(server, tmp_path):
    site, name = own_site(server, tmp_path, "")
    administer(server, "REVOKE CREATE ON SCHEMA public FROM PUBLIC", database=name)
    said = site.cli("run", small_season(site), code=1).err
    assert n_tables(site) == 0
    administer(server, said.rpartition("in that database: ")[2], database=name)
    site.run(small_season(site))


def test_no_tables_are_made_in_latin1(server, tmp_path):
    how = "OWNER {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"
    site, _ = own_site(server, tmp_path, how)
    assert "LATIN1" in site.cli("run", small_season(site), code=1).err
    assert n_tables(site) == 0


def test_a_users_own_settings_change_no_date_time_or_digit(server, tmp_path, monkeypatch):
    site, name = own_site(server, tmp_path)
    administer(server, f"ALTER ROLE {name} SET DateStyle = 'German, DMY'")
    administer(server, f"CREATE SCHEMA fish AUTHORIZATION {name}", database=name)
    options = "-c timezone=Pacific/Auckland -c extra_float_digits=-5 -c search_path=fish"
    monkeypatch.setenv("PGOPTIONS", options)
    site.run(small_season(site))
    site.cli("verify")
    rows = site.sql("SELECT caught_on, weight_t FROM fish.catches")
    assert rows == [{"caught_on": "2020-04-01", "weight_t": 1000.1234567890123}]
    assert site.column("SELECT started_at FROM loads")[0].endswith("+00:00")


def test_time_limits_are_lifted_aloud_but_hold_for_a_users_query(server, tmp_path):
    site, name = own_site(server, tmp_path)
    limits = ("statement_timeout", "idle_in_transaction_session_timeout", "idle_session_timeout")
    administer(server, *(f"ALTER ROLE {name} SET {limit} = 800" for limit in limits))
    assert "statement_timeout = 800 ms" in site.run(small_season(site)).err
    with site.database.writing() as connection:
        time.sleep(1)
        connection.exec_driver_sql("SELECT pg_sleep(1)")
        time.sleep(1)
        assert connection.exec_driver_sql("SELECT COUNT(*) FROM releases").scalar() == 1
    assert "Narrow the query" in site.cli("sql", "SELECT pg_sleep(5)", code=1).err
    administer(server, *(f"ALTER ROLE {name} SET {limit} = 0" for limit in limits))
    assert "timeout" not in run_process(site, "estimate").stderr


@contextmanager
def pooled(server, name, mode):
    """The URL of the database behind a PgBouncer that has its default settings."""
    port = postgres.free_port()
    (server.folder / "users").write_text(f'"{name}" "{server.password}"\n')
    (server.folder / "pooler.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\npool_mode = {mode}\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_file = users\n"
    )

    def is_up():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(
        ["pgbouncer", "-q", "pooler.ini"], cwd=server.folder, user=server.user
    ) as pooler:
        try:
            wait_for(is_up, 30)
            yield f"postgresql://{name}:{server.password}@127.0.0.1:{port}/{name}"
        finally:
            pooler.kill()


def test_pgbouncer_may_read_in_either_mode_and_write_in_session_mode(server, tmp_path, needs):
    needs(shutil.which("pgbouncer"), "PgBouncer on the PATH")
    direct, name = own_site(server, tmp_path)
    with pooled(server, name, "session") as url:
        Site(tmp_path, url).run(small_season(direct))
    with pooled(server, name, "transaction") as url:
        site = Site(tmp_path, url)
        site.cli("verify")
        assert site.value("stock") == direct.value("stock")
        later = small_season(site, season="2021")
        assert "pool_mode = session" in site.cli("run", later, code=1).err
    assert direct.count("loads") == 1


def test_a_host_that_never_answers_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setenv("PGCONNECT_TIMEOUT", "2")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        site = Site(tmp_path, f"postgresql://me@127.0.0.1:{silent.getsockname()[1]}/tags")
        assert "did not answer" in site.cli("history", code=1).err


def test_a_querys_rows_come_before_the_last_is_made(on_postgres):
    query = "SELECT 1 / (50000 - n) FROM generate_series(1, 50000) AS n"
    finished = on_postgres.cli("sql", query, "--format", "csv", code=1)
    assert finished.out.count("\n") > 40_000
    assert "division by zero" in finished.err
    assert "Scan" in on_postgres.cli("sql", "EXPLAIN SELECT * FROM study").out


def long_name(length):
    """It does not compress, and each letter takes three bytes."""
    return "".join(map(chr, random.Random(1).choices(range(0x4E00, 0x9000), k=length)))


@pytest.mark.parametrize("bad", [long_name(3000), "a\0b"], ids=["long", "nul"])
def test_a_name_that_cannot_be_stored_is_refused_at_its_line(site, bad):
    found = site.refuse(small_season(site, factory=bad))
    assert ("catches.csv", 2) in [(row["file"], row["line"]) for row in found]
    site.run(small_season(site, factory=bad), "--quarantine")
    assert site.count("catches") == 0
    name = bad.replace("\0", "\\u0000")
    found = site.refuse(small_season(site, f'[[analysis]]\nname = "{name}"\nmethod = "petersen"\n'))
    assert [(row["file"], row["line"]) for row in found] == [("season.toml", 4)]
    site.run(small_season(site, factory=long_name(500)))
    assert site.value("stock") > 0


def test_a_nul_in_a_header_or_a_kept_cell_stays_visible(site):
    toml = '[[file]]\nname = "releases.csv"\nkeep = "*"\n'
    releases = "released_on,release_group,n_released,sk\0y\n2020-03-11,a,1000,gr\0ey"
    site.run(small_season(site, toml, releases=releases))
    assert "gr\\\\0ey" in str(site.column("SELECT extra FROM releases")[0])
