"""Tables in an office's own database, which are only ever read.

No part of a source's URL may reach a message, and drivers repeat its host, user and database in
theirs. So a driver's words are passed on only when they hold none of it.
"""

import os
import sqlite3
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    NullPool,
    column,
    create_engine,
    inspect,
    make_url,
    select,
    table,
    text,
)
from sqlalchemy.exc import ArgumentError, NoSuchModuleError, SAWarning, SQLAlchemyError

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import closest

_FETCHED_ROWS = 5_000
_WAIT_SECONDS = 30
_OPENING = {
    "postgresql": ("SET TRANSACTION READ ONLY", f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'"),
    "mysql": ("SET TRANSACTION READ ONLY",),
    "mariadb": ("SET TRANSACTION READ ONLY",),
    "oracle": ("SET TRANSACTION READ ONLY",),
}


class SourceRows(NamedTuple):
    """Rows as the driver gives them, a few thousand at a time."""

    header: list[str]
    chunks: Iterator[Sequence[Sequence[Any]]]
    is_in_key_order: bool


def _url(variable: str) -> URL:
    form = "such as postgresql://user@host/database or sqlite:////folder/file.db"
    if not (given := os.environ.get(variable, "").strip()):
        raise UnreadableError(f"{variable} is not set. Set it to the database's URL, {form}.")
    try:
        url = make_url(given)
        if "@" not in (url.host or ""):
            return url
    except (ArgumentError, ValueError):
        pass
    raise UnreadableError(f"{variable} holds no URL {form}. In a password, write @ as %40.")


def _engine(url: URL) -> Engine:
    if url.get_backend_name() == "sqlite":
        file = Path((url.database or "").removeprefix("file:")).expanduser().absolute()
        return create_engine(
            "sqlite://",
            poolclass=NullPool,
            creator=lambda: sqlite3.connect(f"{file.as_uri()}?mode=ro", _WAIT_SECONDS, uri=True),
        )
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        query = {"connect_timeout": str(_WAIT_SECONDS), **url.query}
        url = url.set(drivername="postgresql+psycopg", query=query)
    return create_engine(url, poolclass=NullPool)


def _connect(url: URL, variable: str) -> Connection:
    try:
        return _engine(url).connect()
    except (ImportError, NoSuchModuleError):
        why = "has no driver here. Install SQLAlchemy's driver for it, such as tagledger[postgres]"
    except Exception as error:  # A driver may raise anything for an option that it cannot take.
        why = "cannot be reached. Check the URL, and that the server is running"
        if url.get_backend_name() == "sqlite":
            why = "cannot be opened. Check the file's path, and who may read it"
        elif any(word in str(error).lower() for word in ("password", "denied", "login failed")):
            why = "refused the login. Check the URL's user and password"
    raise UnreadableError(f"The database in {variable} {why}.")


def _reason(error: SQLAlchemyError, url: URL) -> str:
    words = str(getattr(error, "orig", "")).partition("\n")[0]
    values = (value for values in url.normalized_query.values() for value in values)
    parts = (url.username, url.password, url.host, url.port, url.database, *values)
    is_telling = any(str(part).lower() in words.lower() for part in parts if part)
    return "" if is_telling or not words else f" ({words[:200]})"


def _find(connection: Connection, name: str, variable: str) -> tuple[str | None, str, list[str]]:
    """The schema, name and primary key of a table or view. Case counts only if it has to."""
    inspector = inspect(connection)
    lead, dot, _ = name.partition(".")
    schemas = [s for s in inspector.get_schema_names() if s.lower() == lead.lower()] if dot else []
    known: dict[str, tuple[str | None, str]] = {}
    for schema in (None, *schemas):
        names = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
        if connection.dialect.name == "postgresql":
            names += inspector.get_materialized_view_names(schema)
            names += inspector.get_foreign_table_names(schema)  # type: ignore[attr-defined]
        known |= {f"{schema}.{each}" if schema else each: (schema, each) for each in names}
    found = [name] if name in known else [each for each in known if each.lower() == name.lower()]
    if len(found) != 1:
        meant = closest(name, known)
        advice = f"Did you mean '{meant}'?" if meant else "In another schema, name it SCHEMA.TABLE."
        raise UnreadableError(f"The database in {variable} has no such table or view. {advice}")
    schema, own = known[found[0]]
    return schema, own, inspector.get_pk_constraint(own, schema)["constrained_columns"]


@contextmanager
def source_rows(source: str, name: str) -> Iterator[SourceRows]:
    """All of a table or view as of one moment, from a single SELECT that is never committed."""
    variable = f"TAGLEDGER_SOURCE_{source.upper()}"
    url = _url(variable)
    try:
        with _connect(url, variable) as connection:
            for statement in _OPENING.get(connection.dialect.name, ()):
                connection.exec_driver_sql(statement)
            with warnings.catch_warnings(action="ignore", category=SAWarning):
                schema, own, key = _find(connection, name, variable)
            # With no types declared, a cell that does not fit its column is left to the reader.
            query = select(text("*")).select_from(table(own, schema=schema))
            ordered = query.order_by(*map(column, key)).execution_options(yield_per=_FETCHED_ROWS)
            with connection.execute(ordered) as rows:
                yield SourceRows(list(rows.keys()), rows.partitions(), bool(key))
            return
    except SQLAlchemyError as error:
        reason = _reason(error, url)
    raise UnreadableError(
        f"It could not be read from the database in {variable}{reason}. Check that the URL's "
        "user can select from it."
    )
