"""Keeping work between commands. Whatever is missing, stale or damaged is simply done again."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Literal, NamedTuple

from sqlalchemy import Connection, LargeBinary, bindparam, cast, select

from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.state import Progress, progress_of
from tagledger.schema.kept import kept_work

Kind = Literal["plots", "printout", "sums"]


class Work(NamedTuple):
    """Its `basis` is all that it was made from, apart from our own software."""

    seal: str
    content: bytes

    @classmethod
    def sealed(cls, content: bytes, basis: object) -> "Work":
        made_from = ascii((provenance.build(), basis)).encode()
        return cls(hashlib.sha256(made_from + content).hexdigest(), content)

    def holds_for(self, basis: object) -> bool:
        return self.seal == self.sealed(self.content, basis).seal


def read(connection: Connection, kind: Kind, **only: str) -> dict[str, Work]:
    """By subject."""
    of = kept_work.c
    query = select(of.subject, of.seal, cast(of.content, LargeBinary)).filter_by(kind=kind, **only)
    return {subject: Work(seal, content) for subject, seal, content in connection.execute(query)}


def write(
    connection: Connection, kind: Kind, new: Mapping[str, Work], analysis_id: int | None = None
) -> None:
    """In place of what there was of these subjects, and of all that was kept for the analysis."""
    if analysis_id:
        connection.execute(kept_work.delete().filter_by(analysis_id=analysis_id))
    if rows := [{"subject": subject, **work._asdict()} for subject, work in new.items()]:
        old = kept_work.delete().filter_by(kind=kind, subject=bindparam("subject"))
        connection.execute(old, [{"subject": subject} for subject in new])
        connection.execute(kept_work.insert().values(kind=kind, analysis_id=analysis_id), rows)


def write_if_free(
    database: Database, kind: Kind, new: Mapping[str, Work], read_at: Progress
) -> None:
    """No command waits or fails for this. What was read before an erasure may hold its text."""
    if new:
        with suppress(TagledgerError), database.writing_if_free() as connection:
            if connection and progress_of(connection) == read_at:
                write(connection, kind, new)


def forget(connection: Connection) -> None:
    connection.execute(kept_work.delete())
