"""Running a user's own SQL without letting it write."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tagledger.pipeline.common.errors import DatabaseError, TagledgerError, UsageError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.engines import driver_connection, translated_errors
from tagledger.pipeline.store.sqlite_sharing import read_only
from tagledger.schema.kinds import KINDS

Rows = Iterator[tuple[Any, ...]]
_ROWS_AT_ONCE = 5_000


def _as_of(database: Database, statement: str, load_id: int) -> str:
    """The statement, with each kind's view standing for its records after a load."""
    with database.reading() as connection:
        if not connection.exec_driver_sql(
            f"SELECT 1 FROM loads WHERE load_id = {load_id:d}"
        ).first():
            raise UsageError(f"There is no load {load_id}. 'tagledger history' lists them.")
    then = f"added_load_id <= {load_id:d} AND COALESCE(retired_load_id > {load_id:d}, TRUE)"
    views = ", ".join(f"{kind} AS (SELECT * FROM {kind}_history WHERE {then})" for kind in KINDS)
    own = re.match(r"\s*WITH(\s+RECURSIVE)?\b", statement, re.IGNORECASE)
    return f"{own[0]} {views}, {statement[own.end() :]}" if own else f"WITH {views} {statement}"


def _forbid_attach(action: int, *_: object) -> int:
    # A read-only connection may still attach, or vacuum into, another file.
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK


@contextmanager
def _postgres_cursor(driver: Any, statement: str) -> Iterator[Any]:
    """A cursor on the server, so that rows come a few at a time, if the statement can have one."""
    from psycopg import errors

    driver.execute("SET LOCAL statement_timeout TO DEFAULT; SET LOCAL cursor_tuple_fraction = 1")
    with driver.cursor("tagledger_query") as cursor:
        cursor.itersize = _ROWS_AT_ONCE
        try:
            with driver.transaction():
                cursor.execute(statement)
        except (errors.SyntaxError, errors.FeatureNotSupported):
            pass
        else:
            yield cursor
            return
    # EXPLAIN, SHOW, or a fault. A pipeline takes single statements, so none ends the transaction.
    with driver.pipeline():
        cursor = driver.execute(statement)
    yield cursor


@contextmanager
def _read_only_cursor(database: Database, statement: str) -> Iterator[Any]:
    if database.file is None:
        with (
            database.reading() as connection,
            _postgres_cursor(driver_connection(connection), statement) as cursor,
        ):
            yield cursor
        return
    with translated_errors(database.url), read_only(database.file) as plain:
        plain.execute("PRAGMA query_only = ON")
        plain.set_authorizer(_forbid_attach)
        yield plain.execute(statement)


@contextmanager
def user_query(
    database: Database, statement: str, as_of: int | None = None
) -> Iterator[tuple[list[str], Rows]]:
    """The column names and rows of one statement. The database itself refuses any write."""
    database.require()
    if as_of is not None:
        statement = _as_of(database, statement, as_of)
    try:
        with _read_only_cursor(database, statement) as cursor:
            names = [entry[0] for entry in cursor.description or ()]
            yield names, iter(cursor if names else ())
    except DatabaseError as error:
        refused = any(words in str(error) for words in ("readonly", "read-only", "authoriz"))
        hint = " Queries may only read; records change through 'tagledger run'." if refused else ""
        raise TagledgerError(f"{error}{hint}") from None
