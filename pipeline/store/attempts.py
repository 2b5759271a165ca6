"""The log of loads and runs, which is kept even when their work is rolled back."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from sqlalchemy import Connection, Table, func, select
from sqlalchemy.exc import SQLAlchemyError

from tagledger.pipeline.common import provenance
from tagledger.pipeline.store.frames import insert_frame
from tagledger.pipeline.store.rows import add, add_all, next_id
from tagledger.schema.ledger import batch, finding, load, load_change
from tagledger.schema.records import doubted_record


@dataclass(slots=True)
class Change:
    """What a load did to one kind of record. Rows read are merged, set aside, kept or added."""

    n_read: int = 0
    n_merged: int = 0
    n_set_aside: int = 0
    n_kept: int = 0
    n_added: int = 0
    n_retired: int = 0
    n_left_quarantine: int = 0

    @property
    def touched(self) -> bool:
        return any((self.n_added, self.n_retired, self.n_set_aside, self.n_left_quarantine))


def latest_load(connection: Connection, study: str | None = None) -> int:
    """The newest load that counts, or 0 if there is none."""
    query = select(func.max(load.c.load_id)).where(load.c.status == "loaded")
    query = query if study is None else query.where(load.c.study == study)
    return int(connection.scalar(query) or 0)


def retractions(connection: Connection) -> set[int]:
    return set(connection.scalars(select(load.c.load_id).filter_by(action="retract")))


def last_changes(connection: Connection, *, retiring: bool = False) -> dict[tuple[int, str], int]:
    """For each study and kind, the latest load that changed its records, or that retired any.

    Opening or ending a finding on a record is a change too.
    """
    change = load_change.c
    query = select(change.study_id, change.kind, func.max(change.load_id))
    query = query.where(change.n_retired > 0) if retiring else query
    rows = list(connection.execute(query.group_by(change.study_id, change.kind)))
    if not retiring:
        doubt, keys = doubted_record.c, (batch.c.study_id, batch.c.kind)
        latest = func.max(func.coalesce(doubt.retired_load_id, doubt.added_load_id))
        rows += connection.execute(select(*keys, latest).join(doubted_record).group_by(*keys))
    return {(study_id, kind): load_id for study_id, kind, load_id in sorted(map(tuple, rows))}


def mark_dead_attempts(connection: Connection, *tables: Table) -> None:
    """Whoever holds the lock for loads, or for runs, knows that no other is really running."""
    for table in tables:
        dead = table.c.status == "running"
        connection.execute(table.update().where(dead).values(status="interrupted"))


def begin(connection: Connection, table: Table, **values: Any) -> int:
    """Log that a load or a run has begun, and return its number."""
    return add(
        connection,
        table,
        status="running",
        started_at=provenance.now(),
        user_name=provenance.user_name(),
        software=provenance.software(),
        **values,
    )


def finish(connection: Connection, table: Table, number: int, status: str, **values: Any) -> None:
    (key,) = table.primary_key
    values |= {"status": status, "finished_at": provenance.now()}
    connection.execute(table.update().where(key == number).values(values))


def forget(connection: Connection, table: Table, number: int) -> None:
    """Drop the entry of an attempt that turned out to have nothing to record."""
    (key,) = table.primary_key
    connection.execute(table.delete().where(key == number))


@contextmanager
def attempt(connection: Connection, table: Table, **values: Any) -> Iterator[int]:
    """Commit an entry before the work starts, so that even a killed process leaves a trace."""
    with connection.begin():
        number = begin(connection, table, **values)
    try:
        yield number
    except BaseException as error:
        error.add_note("Work is stored whole or not at all, so it is safe to run again.")
        # A connection that was lost has lost the lock too; the next writer marks the entry.
        with suppress(SQLAlchemyError):
            if not connection.invalidated:
                connection.rollback()
                with connection.begin():
                    mark_dead_attempts(connection, table)
        raise


class Attempt(NamedTuple):
    load_id: int
    status: str
    fingerprint: str | None
    folder_digest: str | None
    folder: str | None


def last_attempt(
    connection: Connection, folder: str, study: str | None, season: str | None
) -> Attempt | None:
    """The last finished attempt to load this folder or season."""
    same = load.c.folder == folder
    if study is not None:
        same |= (load.c.study == study) & (load.c.season == season)
    query = select(*(load.c[name] for name in Attempt._fields)).order_by(load.c.load_id.desc())
    finished = load.c.status.in_(("loaded", "refused")) & (load.c.action == "ingest")
    row = connection.execute(query.where(same, finished).limit(1)).first()
    return Attempt(*row) if row else None


def folders_read(connection: Connection) -> list[str]:
    """Every folder that has been read as a season's, whether or not it was loaded."""
    query = select(load.c.folder).where(load.c.folder.is_not(None), load.c.study.is_not(None))
    return list(connection.scalars(query.distinct()))


def note_refused_again(connection: Connection, load_id: int, folder_digest: str) -> None:
    connection.execute(load.update().filter_by(load_id=load_id).values(folder_digest=folder_digest))


def write_findings(connection: Connection, load_id: int, findings: pd.DataFrame) -> None:
    if findings.empty:
        return
    first = next_id(connection, finding)
    numbered = findings.assign(load_id=load_id, finding_id=range(first, first + len(findings)))
    insert_frame(connection, finding, numbered[finding.c.keys()])


def write_changes(
    connection: Connection, load_id: int, study_id: int, changes: Mapping[str, Change]
) -> None:
    rows = [
        {"load_id": load_id, "study_id": study_id, "kind": kind}
        | {name: getattr(change, name) for name in ("n_added", "n_retired", "n_set_aside")}
        for kind, change in changes.items()
        if change.touched
    ]
    add_all(connection, load_change, rows)
