"""Reading the public views, and running a user's own SQL without letting it write."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from sqlalchemy import Connection, column, select, table

from tagledger.pipeline.errors import DatabaseError, TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.engines import driver_connection, translated_errors

Rows = Iterator[tuple[Any, ...]]


def read_view(
    connection: Connection, name: str, order: tuple[str, ...] = (), **equal: object
) -> list[dict[str, Any]]:
    """The rows of a view whose columns have these values. None restricts nothing."""
    from tagledger.schema.views import VIEWS

    view = table(name, *(column(c.name) for c in VIEWS[name].columns))
    query = select(view).filter_by(**{key: v for key, v in equal.items() if v is not None})
    return [dict(row) for row in connection.execute(query.order_by(*order)).mappings()]


def _forbid_attach(action: int, *_: object) -> int:
    # A read-only connection may still attach, or vacuum into, another file.
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK


@contextmanager
def _read_only_cursor(database: Database, statement: str) -> Iterator[Any]:
    if database.file is None:
        with database.reading() as connection:
            # A prepared statement is a single one, so it cannot first end the transaction.
            yield driver_connection(connection).execute(statement, prepare=True)
        return
    uri = f"{database.file.as_uri()}?mode=ro"
    with translated_errors(database.url), closing(sqlite3.connect(uri, uri=True)) as plain:
        plain.execute("PRAGMA query_only = ON")
        plain.set_authorizer(_forbid_attach)
        yield plain.execute(statement)


@contextmanager
def user_query(database: Database, statement: str) -> Iterator[tuple[list[str], Rows]]:
    """The column names and rows of one statement. The database itself refuses any write."""
    database.require()
    try:
        with _read_only_cursor(database, statement) as cursor:
            names = [entry[0] for entry in cursor.description or ()]
            yield names, iter(cursor if names else ())
    except DatabaseError as error:
        refused = any(words in str(error) for words in ("readonly", "read-only", "authoriz"))
        hint = " Queries may only read; records change through 'tagledger run'." if refused else ""
        raise TagledgerError(f"{error}{hint}") from None
