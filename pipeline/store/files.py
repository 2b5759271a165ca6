"""Versions of data files, and the batches of records that came from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection, Select, select

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.store.frames import insert_frame
from tagledger.pipeline.store.links import Scope
from tagledger.pipeline.store.rows import add, add_all, among, current, current_at, next_id, retire
from tagledger.schema.ledger import batch, factory, line_shift, source_file, spelling


@dataclass(frozen=True, slots=True)
class StoredFile:
    """One version of a file."""

    file_id: int
    first_file_id: int
    season_id: int
    name: str
    sha256: str
    mapping_digest: str
    rules_digest: str
    reader_digest: str | None
    added_load_id: int
    retired_load_id: int | None


def read_files(connection: Connection, season_id: int) -> list[StoredFile]:
    """Every version of the season's files, oldest first."""
    query = select(source_file).filter_by(season_id=season_id).order_by(source_file.c.file_id)
    return [StoredFile(**row) for row in connection.execute(query).mappings()]


def retire_file(connection: Connection, file: StoredFile, load_id: int) -> None:
    retire(connection, source_file, load_id, source_file.c.file_id == file.file_id)


def add_file(
    connection: Connection, load_id: int, replaces: StoredFile | None, **values: object
) -> int:
    """Store a new version of a file, or the first."""
    if replaces:
        retire_file(connection, replaces, load_id)
    first = replaces.first_file_id if replaces else next_id(connection, source_file)
    return add(connection, source_file, first_file_id=first, added_load_id=load_id, **values)


def add_batch(
    connection: Connection,
    scope: Scope,
    file_id: int,
    sheet: str,
    kind: str,
    n_read: int,
    n_merged: int,
) -> int:
    where = {"load_id": scope.load_id, "study_id": scope.study_id, "file_id": file_id}
    return add(connection, batch, sheet=sheet, kind=kind, n_read=n_read, n_merged=n_merged, **where)


def _batches(file: StoredFile) -> Select[int, str, str]:
    query = select(batch.c.batch_id, batch.c.sheet, batch.c.kind).join_from(batch, source_file)
    return query.where(source_file.c.first_file_id == file.first_file_id)


def batches_of(connection: Connection, file: StoredFile) -> dict[tuple[str, str], list[int]]:
    """The batches of all versions of a file, by sheet and kind."""
    found: dict[tuple[str, str], list[int]] = {}
    for batch_id, sheet, kind in connection.execute(_batches(file)):
        found.setdefault((sheet, kind), []).append(batch_id)
    return found


def only_read_again(connection: Connection, batch_ids: Iterable[int], since: int) -> bool:
    """Whether the batches' files are as they were after a load, but have met another reader."""
    firsts = select(source_file.c.first_file_id).join_from(batch, source_file)
    firsts = firsts.where(among(batch.c.batch_id, batch_ids)).correlate(None)
    file = source_file.c
    query = select(file.first_file_id, file.sha256, file.mapping_digest, file.reader_digest)
    query = query.where(file.first_file_id.in_(firsts))
    then, now = (
        {tuple(row) for row in connection.execute(query.where(when))}
        for when in (current_at(source_file, since), current(source_file))
    )
    return then != now and {row[:-1] for row in then} == {row[:-1] for row in now}


def replace_line_shifts(connection: Connection, batch_ids: list[int], shifts: pd.DataFrame) -> None:
    connection.execute(line_shift.delete().where(among(line_shift.c.batch_id, batch_ids)))
    insert_frame(connection, line_shift, shifts)


class Spellings:
    """The names that a study uses. The first spelling of each is the one that is stored.

    A name that is `listed` for its domain is first spelt as it is there.
    """

    def __init__(
        self, connection: Connection, study_id: int, listed: Mapping[str, Iterable[str]]
    ) -> None:
        self._listed = {(d, name_key(n)): n for d, names in listed.items() for n in names}
        self._connection, self._study_id = connection, study_id
        query = select(spelling.c.domain, spelling.c.name).filter_by(study_id=study_id)
        self._known = {(domain, name_key(n)): n for domain, n in connection.execute(query)}
        self._n_saved = len(self._known)
        self.variants: dict[tuple[str, str], str] = {}

    def spell(self, domain: str, name: str) -> str:
        name = " ".join(name.split())
        key = domain, name_key(name)
        stored: str = self._known.setdefault(key, self._listed.get(key, name))
        if stored != name:
            self.variants[domain, name] = stored
        return stored

    def save(self) -> None:
        """Store the names that are new since the last call."""
        new = [(domain, name) for (domain, _), name in self._known.items()][self._n_saved :]
        self._n_saved = len(self._known)
        study = {"study_id": self._study_id}
        add_all(self._connection, spelling, [study | {"domain": d, "name": n} for d, n in new])
        add_all(self._connection, factory, [study | {"name": n} for d, n in new if d == "factory"])
