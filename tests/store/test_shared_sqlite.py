"""A SQLite file that colleagues read under their own accounts, or that lies in an archive."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from support.accounts import COLLEAGUE, OWNER, as_account, needs_accounts
from support.processes import command
from support.site import Site
from support.small_season import small_season

pytestmark = [pytest.mark.slow, needs_accounts]
QUERY = ("sql", "SELECT SUM(n_released) FROM releases", "--format", "csv")


def run_as(account, site, *arguments, code=0):
    done = subprocess.run(
        as_account(account, command(site, *arguments)), capture_output=True, text=True
    )
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def office(sqlite_template):
    """A folder that everyone may write in, with the owner's database."""
    with tempfile.TemporaryDirectory() as name:
        site = Site(Path(name), shutil.copy(sqlite_template, Path(name, "tags.db")))
        site.run(small_season(site))
        for path in (site.path, *site.path.glob("tags.db*")):
            os.chown(path, OWNER, OWNER)
        site.path.chmod(0o777)
        yield site


def theirs(site):
    return sorted(p.name for p in site.path.glob("tags.db*") if p.stat().st_uid == COLLEAGUE)


def another_program(site):
    """It reads, and keeps the database open until its input ends."""
    program = subprocess.Popen(
        as_account(COLLEAGUE, ["sqlite3", "-readonly", site.db]),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    os.write(program.stdin.fileno(), b"SELECT COUNT(*) > 0 FROM releases;\n")
    assert program.stdout.readline() == b"1\n"
    return program


def test_a_colleague_leaves_nothing_and_cannot_write(office):
    later = small_season(office, season="2021", study="other")
    assert "1000" in run_as(COLLEAGUE, office, *QUERY)
    run_as(COLLEAGUE, office, "check", later)
    run_as(COLLEAGUE, office, "try", "stock", "--set", "tagging_survival=0.5")
    assert "may not write" in run_as(COLLEAGUE, office, "run", later, code=1)
    assert theirs(office) == []
    run_as(OWNER, office, "run", later)
    with another_program(office):
        run_as(OWNER, office, "label", "spring")
    assert "2000" in run_as(COLLEAGUE, office, *QUERY)
    assert theirs(office) == []


def test_the_owner_clears_what_another_program_left_once_it_is_closed(office):
    lock = Path(f"{office.db}.lock")
    lock.chmod(0o644)
    os.chown(lock, COLLEAGUE, COLLEAGUE)
    with another_program(office):
        assert theirs(office) == ["tags.db-shm", "tags.db-wal", "tags.db.lock"]
        assert "has the database open" in run_as(OWNER, office, "label", "spring", code=1)
    office.path.chmod(0o1777)
    os.chown(office.path, 0, 0)
    assert "Ask its owner to delete" in run_as(OWNER, office, "label", "spring", code=1)
    office.path.chmod(0o777)
    run_as(OWNER, office, "label", "spring")
    assert theirs(office) == []


def test_a_read_without_locks_fails_if_a_load_lands_in_it(office):
    rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 99999) "
    query = command(office, "sql", f"{rows} SELECT i FROM n, releases", "--format", "csv")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(as_account(COLLEAGUE, query), **pipes) as reader:
        reader.stdout.readline()
        run_as(OWNER, office, "label", "spring")
        assert "changed while it was being read" in reader.communicate()[1]
    assert reader.returncode == 1


def test_a_database_and_its_backup_are_read_in_a_read_only_folder(office):
    archive = office.path / "archive"
    office.cli("db", "backup", archive / "backup.db")
    shutil.copy(office.db, archive / "copy.db")
    with closing(sqlite3.connect(office.db)) as open_one:
        open_one.executescript("CREATE TABLE boats (name)")
        for ending in ("", "-wal"):
            shutil.copy(f"{office.db}{ending}", archive / f"torn.db{ending}")
    for name in ("backup.db", "copy.db"):
        site = Site(office.path, archive / name)
        assert "1000" in run_as(COLLEAGUE, site, *QUERY)
        run_as(COLLEAGUE, site, "verify")
        run_as(COLLEAGUE, site, "export", "--out", office.path / f"{name}.csv")
    assert "-wal file" in run_as(COLLEAGUE, Site(archive, archive / "torn.db"), *QUERY, code=1)
    script = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute('SELECT * FROM estimates')"
    plain = [sys.executable, "-c", script, archive / "backup.db"]
    subprocess.run(as_account(COLLEAGUE, plain), check=True)
    restored = Site(office.path, archive / "backup.db")
    restored.cli("label", "spring")
    assert restored.column("SELECT * FROM pragma_journal_mode") == ["wal"]
