"""Running a user's own SQL without letting it write."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import DatabaseError, TagledgerError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.engines import driver_connection, translated_errors
from tagledger.pipeline.store.moments import When, load_at
from tagledger.pipeline.store.parameters import Parameters, bind
from tagledger.pipeline.store.sqlite_sharing import read_only
from tagledger.schema.kinds import KINDS
from tagledger.schema.privacy import FOR_WRITERS
from tagledger.schema.tag_returns import tag_returns_as_of
from tagledger.schema.views import VIEWS

Rows = Iterator[tuple[Any, ...]]
_ROWS_AT_ONCE = 5_000


def _as_of(database: Database, statement: str, when: When) -> str:
    """The statement, with each kind's view standing for its records after a load."""
    with database.reading(any_role=True) as connection:
        load_id = load_at(connection, when)
    named = dict.fromkeys(re.findall(r"(?:\bfrom|\bjoin)\W+(\w+)", statement.lower()))
    if present := [name for name in named if name in VIEWS and name not in (*KINDS, "tag_returns")]:
        progress.notice(
            f"--as-of takes back only the views of records, and not {listing(present)}. "
            "Past results are in labelled_estimates and estimate_history."
        )
    then = f"added_load_id <= {load_id:d} AND COALESCE(retired_load_id > {load_id:d}, TRUE)"
    views = ", ".join(f"{kind} AS (SELECT * FROM {kind}_history WHERE {then})" for kind in KINDS)
    if "tag_returns" in statement.lower():
        views += f", tag_returns AS ({tag_returns_as_of(database.url.get_backend_name(), load_id)})"
    own = re.match(r"\s*WITH(\s+RECURSIVE)?\b", statement, re.IGNORECASE)
    return f"{own[0]} {views}, {statement[own.end() :]}" if own else f"WITH {views} {statement}"


def _authorize(action: int, table: str | None, *_: object) -> int:
    if action == sqlite3.SQLITE_READ and table in FOR_WRITERS:
        return sqlite3.SQLITE_IGNORE
    # A read-only connection may still attach, or vacuum into, another file.
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK


@contextmanager
def _postgres_cursor(driver: Any, statement: str, values: list[Any] | None) -> Iterator[Any]:
    """A cursor on the server, so that rows come a few at a time, if the statement can have one."""
    from psycopg import errors

    driver.execute("SET LOCAL statement_timeout TO DEFAULT; SET LOCAL cursor_tuple_fraction = 1")
    with driver.cursor("tagledger_query") as cursor:
        cursor.itersize = _ROWS_AT_ONCE
        try:
            with driver.transaction():
                cursor.execute(statement, values)
        except (errors.SyntaxError, errors.FeatureNotSupported):
            pass
        else:
            yield cursor
            return
    # EXPLAIN, SHOW, or a fault. A pipeline takes single statements, so none ends the transaction.
    with driver.pipeline():
        cursor = driver.execute(statement, values)
    yield cursor


@contextmanager
def _read_only_cursor(
    database: Database, statement: str, given: Parameters | None
) -> Iterator[Any]:
    values = None
    if given is not None:
        statement, values = bind(statement, given, database.url.get_backend_name())
    if database.file is None:
        with (
            database.reading(any_role=True) as connection,
            _postgres_cursor(driver_connection(connection), statement, values) as cursor,
        ):
            yield cursor
        return
    database.require()
    with translated_errors(database.url), read_only(database.file) as plain:
        plain.execute("PRAGMA query_only = ON")
        plain.set_authorizer(_authorize)
        yield plain.execute(statement, values or ())


@contextmanager
def user_query(
    database: Database,
    statement: str,
    as_of: When | None = None,
    parameters: Parameters | None = None,
) -> Iterator[tuple[list[str], Rows]]:
    """The column names and rows of one statement. The database itself refuses any write."""
    if as_of is not None:
        statement = _as_of(database, statement, as_of)
    try:
        with _read_only_cursor(database, statement, parameters) as cursor:
            names = [entry[0] for entry in cursor.description or ()]
            yield names, iter(cursor if names else ())
    except DatabaseError as error:
        refused = any(words in str(error) for words in ("readonly", "read-only", "authoriz"))
        hint = " Queries may only read; records change through 'tagledger run'." if refused else ""
        raise TagledgerError(f"{error}{hint}") from None
