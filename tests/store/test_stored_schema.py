"""A new database is made from stored SQL, and must be the one that the revisions make."""

import sqlite3
import subprocess
from contextlib import closing

import pytest

from support import postgres
from tagledger import migrations
from tagledger.migrations import stored_schema
from tagledger.pipeline.store.database import Database

WAYS = (stored_schema.create, migrations.migrate)


def made(location, way):
    database = Database(location)
    with database.locked() as connection, database.migrating(connection):
        way(connection)
    assert database.format() == migrations.HEAD, "Run `make docs`."
    return location


def test_both_ways_give_the_same_sqlite_database(tmp_path):
    def dump(way):
        with closing(sqlite3.connect(made(tmp_path / way.__name__, way))) as connection:
            return list(connection.iterdump())

    stored, migrated = map(dump, WAYS)
    assert stored == migrated


def test_both_ways_give_the_same_postgresql_database(postgres_url, needs):
    needs(postgres.binaries(), "pg_dump")

    def dump(way):
        with postgres.new_database(postgres_url) as url:
            command = [postgres.binaries() / "pg_dump", made(url, way)]
            lines = subprocess.check_output(command, text=True).splitlines()
        # Each dump has a random key on these lines.
        return [line for line in lines if not line.startswith(("\\restrict", "\\unrestrict"))]

    stored, migrated = map(dump, WAYS)
    assert stored == migrated


@pytest.mark.parametrize("dialect", ["sqlite", "postgresql"])
def test_the_stored_sql_is_of_these_revisions(dialect):
    assert stored_schema.read(dialect), "Run `make docs`."
