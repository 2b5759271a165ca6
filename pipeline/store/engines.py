"""How SQLite and PostgreSQL are connected to, and what their failures mean."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.store.location import public_name, secrets
from tagledger.pipeline.store.postgres_sessions import advice_on, postgres_engine
from tagledger.pipeline.store.sqlite_sharing import BUSY_SECONDS, read_only

_CACHE_KIB = 32_000
# Lost connection, transaction rolled back, too many connections, lock wait, shutdown or restart.
_PASSING_STATES = ("08", "40", "53300", "55P03", "57P01", "57P02", "57P03")
_DISK_FULL = "53100"
# libpq gives no state code while it is still connecting.
_LASTING_WORDS = ("authentication failed", "does not exist", "no password", "pg_hba", "permission")


def _sqlite_engine(url: URL, **pooling: Any) -> Engine:
    engine = create_engine(url, hide_parameters=True, **pooling)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        # Left to itself, the driver starts no transaction for DDL, savepoints or reads.
        connection.isolation_level = None
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


@lru_cache(maxsize=8)
def make_engine(url: URL) -> Engine:
    """One engine for a database, so that its statements are compiled once."""
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url, max_overflow=-1, connect_args={"timeout": BUSY_SECONDS})
    return postgres_engine(url)


@contextmanager
def guest_connection(url: URL, file: Path) -> Iterator[Connection]:
    """A connection to a SQLite file that is another account's, or that nobody may write."""
    with (
        read_only(file) as plain,
        _sqlite_engine(url, poolclass=NullPool, creator=lambda: plain).connect() as connection,
    ):
        yield connection


def driver_connection(connection: Connection) -> Any:
    """The driver's own connection, for its bulk paths."""
    return connection.connection.dbapi_connection


def _is_passing(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
    if state := getattr(error, "sqlstate", None):
        return bool(state.startswith(_PASSING_STATES))
    lasting = any(words in str(error) for words in _LASTING_WORDS)
    return type(error).__name__ in ("OperationalError", "ConnectionTimeout") and not lasting


def _failed_write(error: BaseException | None) -> BaseException | None:
    """The full or failing disk behind an error, if there is one.

    SQLite then ends the transaction itself, so the last error raised is only the failed rollback.
    """
    while error is not None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return error
        if getattr(error, "sqlstate", None) == _DISK_FULL:
            return error
        error = error.__cause__ or error.__context__
    return None


@contextmanager
def translated_errors(url: URL) -> Iterator[None]:
    """Turn a driver's exception into a `DatabaseError` that holds no password."""
    try:
        yield
    except Exception as raised:
        error = raised.orig if isinstance(raised, DBAPIError) and raised.orig else raised
        if not type(error).__module__.startswith(("sqlite3", "psycopg")):
            raise
        disk_error = _failed_write(raised)
        cause = str(disk_error or error).strip().splitlines()[0].rstrip(".")
        if disk_error:
            cause += ". Check the free space on the database's disk and for temporary files"
        elif advice := advice_on(error):
            cause += f". {advice}"
        for secret in secrets(url):
            cause = cause.replace(secret, "***")
        message = " ".join([f"{public_name(url)}: {cause}.", *getattr(raised, "__notes__", ())])
        raise DatabaseError(message, _is_passing(error)) from None
