"""Proof that two processes see one database, and not a copy of it under the same name."""

import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import func, select

from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.engines import make_engine, translated_errors
from tagledger.pipeline.store.postgres_sessions import hold_session


class Beacon(NamedTuple):
    host: str
    number: int

    def beside(self, file: Path) -> Path:
        return Path(f"{file}.beacon-{self.number}")


@contextmanager
def showing_beacon(database: Database) -> Iterator[Beacon]:
    """A random mark that lasts as long as the block. It needs no tables, and writes no row."""
    beacon = Beacon(socket.gethostname(), secrets.randbits(62) | 1 << 62)
    if database.file is None:
        with translated_errors(database.url), make_engine(database.url).connect() as connection:
            hold_session(connection, database.name)
            connection.execute(select(func.pg_advisory_lock(beacon.number)))
            connection.commit()
            yield beacon
        return
    database.file.parent.mkdir(parents=True, exist_ok=True)
    beacon.beside(database.file).touch()
    try:
        yield beacon
    finally:
        beacon.beside(database.file).unlink()


def sees_beacon(database: Database, beacon: Beacon) -> bool:
    if database.file is not None:
        # SQLite's write-ahead log needs shared memory, so a network folder will not do.
        return beacon.host == socket.gethostname() and beacon.beside(database.file).exists()
    with translated_errors(database.url), make_engine(database.url).connect() as connection:
        return not connection.scalar(select(func.pg_try_advisory_lock_shared(beacon.number)))
