"""A database, and the three ways to use one: read it, write it, or rehearse a write."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from tagledger import migrations
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.scratch import scratch_folder
from tagledger.pipeline.store import postgres_sessions, sqlite_sharing
from tagledger.pipeline.store.engines import (
    driver_connection,
    guest_connection,
    make_engine,
    translated_errors,
)
from tagledger.pipeline.store.location import locate, public_name


class _Turn(NamedTuple):
    """A lock, by its number in PostgreSQL and by the ending of its file beside SQLite's."""

    number: int
    ending: str


_WRITES = _Turn(int.from_bytes(b"tagledgr"), ".lock")
_RUNS = _Turn(int.from_bytes(b"tagl-run"), ".runs.lock")
_kept_open: ContextVar[str | None] = ContextVar("kept_open", default=None)
_WAITING = "Waiting for another load or run to finish"


class Database:
    """A SQLite file or a PostgreSQL database. Nothing is opened or created until it is used."""

    def __init__(self, location: str | os.PathLike[str] | None = None) -> None:
        self.url = locate(location)
        self.name = public_name(self.url)
        self.file = Path(self.name) if self.url.get_backend_name() == "sqlite" else None

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Reuse SQLite connections within the block, since each new one parses the schema."""
        token = _kept_open.set(self.name)
        try:
            yield
        finally:
            _kept_open.reset(token)
            make_engine(self.url).pool.dispose()
            if self.file:
                sqlite_sharing.reserve_log(self.file)

    @contextmanager
    def _connect(self, **options: object) -> Iterator[Connection]:
        if self.file and not options.get("writes") and sqlite_sharing.is_guest(self.file):
            with translated_errors(self.url), guest_connection(self.url, self.file) as connection:
                yield connection
            return
        try:
            with translated_errors(self.url), make_engine(self.url).connect() as connection:
                if self.file and _kept_open.get() != self.name:
                    connection.detach()
                yield connection.execution_options(**options)
        finally:
            if self.file:
                sqlite_sharing.reserve_log(self.file)

    def format(self) -> str | None:
        """The database's revision, or None if it has not been created. Refuses an unknown one."""
        if self.file and not self.file.exists():
            return None
        with self._connect() as connection:
            return self._known_format(connection)

    def _known_format(self, connection: Connection) -> str | None:
        revision = migrations.stored_format(connection)
        if revision is not None and revision not in migrations.REVISIONS:
            raise TagledgerError(
                f"{self.name} has format {revision}, from a newer release of tagledger; this one "
                f"knows formats up to {migrations.HEAD}. Nothing was changed. Upgrade tagledger."
            )
        return revision

    def _require_newest(self, revision: str | None) -> None:
        if revision is None:
            raise TagledgerError(
                f"There is no tagledger database at {self.name}. Load a season with "
                "'tagledger run FOLDER', or name another database with --db."
            )
        if revision != migrations.HEAD:
            raise TagledgerError(
                f"{self.name} has the older format {revision}. Run 'tagledger db upgrade'."
            )

    def require(self) -> None:
        """Refuse unless the database exists and has this release's format."""
        self._require_newest(self.format())

    @contextmanager
    def reading(self, *, any_role: bool = False) -> Iterator[Connection]:
        """A connection that sees one moment of the database, and that no writer blocks.

        `any_role` admits one that may not even read the format. Views serve it in every format.
        """
        if self.file and not self.file.exists():
            self._require_newest(None)
        snapshot = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}
        with self._connect(**({} if self.file else snapshot)) as connection:
            if not any_role or postgres_sessions.may_read(connection, migrations.VERSION_TABLE):
                self._require_newest(self._known_format(connection))
            yield connection

    @contextmanager
    def locked(
        self, *, estimating: bool = False, wait_seconds: int | None = None
    ) -> Iterator[Connection]:
        """The one writer's connection. A lock dies with the process that holds it.

        With `estimating` it is also the one that may store results, even while `making_way`.
        `wait_seconds` limits the wait on PostgreSQL.
        """
        turns = (_RUNS, _WRITES) if estimating else (_WRITES,)
        if self.file is None:
            # Whatever the role's default is: a batch can be removed at this level alone.
            with self._connect(isolation_level="READ COMMITTED") as connection:
                postgres_sessions.prepare_writer(connection, self.name)
                for turn in turns:
                    postgres_sessions.take_lock(connection, turn.number, _WAITING, wait_seconds)
                yield connection
            return
        if sqlite_sharing.log_of_others(self.file):
            make_engine(self.url).pool.dispose()
        with translated_errors(self.url), ExitStack() as held:
            locks = [
                held.enter_context(sqlite_sharing.held_lock(self.file, turn.ending, _WAITING))
                for turn in turns
            ]
            sqlite_sharing.clear_log_of_others(self.file)
            with self._connect(writes=True) as connection:
                yield connection.execution_options(writers_lock=locks[-1])

    @contextmanager
    def making_way(self, connection: Connection) -> Iterator[None]:
        """Let loads write during the block, between two transactions of an estimation."""
        if lock := connection.get_execution_options().get("writers_lock"):
            lock.release()
            yield
            lock.acquire()
        else:
            connection.exec_driver_sql(f"SELECT pg_advisory_unlock({_WRITES.number})")
            connection.commit()
            yield
            postgres_sessions.take_lock(connection, _WRITES.number, _WAITING)

    @contextmanager
    def writing(self, *, estimating: bool = False) -> Iterator[Connection]:
        """The writer's connection to a database of this format, created if there is none."""
        with self.locked(estimating=estimating) as connection:
            with connection.begin():
                revision = self._known_format(connection)
            if revision is None:
                with self.migrating(connection):
                    migrations.upgrade(connection)
            else:
                self._require_newest(revision)
                if self.file:
                    # A backup that is put back to work has no write-ahead log yet.
                    driver_connection(connection).execute("PRAGMA journal_mode = WAL")
            yield connection

    @contextmanager
    def writing_if_free(self) -> Iterator[Connection | None]:
        """A brief transaction for what may as well be lost. It never waits for a writer.

        There is none for a guest, or in a backup, which stays as it was made.
        """
        if self.file and (not self.file.exists() or sqlite_sharing.is_guest(self.file)):
            yield None
            return
        with self._connect(writes=True) as connection:
            if self.file:
                driver = driver_connection(connection)
                connection.detach()
                driver.execute("PRAGMA busy_timeout = 0")
                if driver.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
                    yield None
                    return
            with connection.begin():
                if not self.file:
                    connection.exec_driver_sql("SET LOCAL lock_timeout = 1")
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITES.number})")
                self._require_newest(self._known_format(connection))
                yield connection

    @contextmanager
    def migrating(self, connection: Connection) -> Iterator[None]:
        """The one transaction that creates or upgrades the tables. The caller holds the lock."""
        if self.file is None:
            with connection.begin():
                if migrations.stored_format(connection) is None:
                    postgres_sessions.require_room(connection, self.name)
                yield
            return
        with closing(sqlite3.connect(self.file)) as plain:
            plain.execute("PRAGMA page_size = 16384")
            # Write-ahead logging lets readers go on while a load is being written.
            plain.execute("PRAGMA journal_mode = WAL")
        driver = driver_connection(connection)
        driver.execute("PRAGMA foreign_keys = OFF")
        try:
            with connection.begin():
                yield
        finally:
            driver.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def rehearsing(self) -> Iterator[Connection]:
        """A transaction that is always rolled back.

        It is in a scratch database if none exists yet, and in a copy if this one is closed to us.
        """
        revision = self.format()
        if revision is not None:
            self._require_newest(revision)
            if self.file is None or sqlite_sharing.may_write(self.file):
                with self.locked() as connection, _rolled_back(connection):
                    yield connection
                return
        with scratch_folder() as folder:
            scratch = folder / "scratch.db"
            if revision and self.file:
                with translated_errors(self.url):
                    sqlite_sharing.copy(self.file, scratch)
            with Database(scratch).writing() as connection, _rolled_back(connection):
                yield connection


@contextmanager
def _rolled_back(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    finally:
        with suppress(DBAPIError):
            connection.rollback()
