"""What each stored file holds, for comparing a new file with it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, func, select, true

from tagledger.pipeline.store.columns import MEASURES, STILL_TAGGED
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.frames import read_chunks
from tagledger.pipeline.store.rows import among, current
from tagledger.schema.kinds import KINDS
from tagledger.schema.ledger import batch, load, source_file
from tagledger.schema.records import TABLES

Period = tuple[date, date]


@dataclass(frozen=True, slots=True)
class Holding:
    """The records of one kind from one sheet of a current file."""

    file: StoredFile
    sheet: str
    kind: str
    batch_ids: list[int] = field(default_factory=list, compare=False)


def read_holdings(connection: Connection, season_ids: Collection[int]) -> list[Holding]:
    now = source_file.alias("now")
    query = select(now, batch.c.sheet, batch.c.kind, batch.c.batch_id).join_from(batch, source_file)
    query = query.join(now, now.c.first_file_id == source_file.c.first_file_id)
    query = query.where(current(now), among(now.c.season_id, season_ids)).order_by(batch.c.batch_id)
    found: dict[Holding, Holding] = {}
    for *file, sheet, kind, batch_id in connection.execute(query):
        holding = Holding(StoredFile(*file), sheet, kind)
        found.setdefault(holding, holding).batch_ids.append(batch_id)
    return list(found)


def _days(kind: str) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
    span, table = KINDS[kind].spans[0], TABLES[kind]
    return table.c[span.first], func.coalesce(table.c[span.last], table.c[span.first])


def within(kind: str, period: Period) -> ColumnElement[bool]:
    first, last = _days(kind)
    return (first <= period[1]) & (last >= period[0])


def undated(kind: str) -> ColumnElement[bool]:
    return _days(kind)[0].is_(None) if KINDS[kind].spans else true()


def can_repeat(kind: str) -> ColumnElement[bool]:
    """The records that no tag code protects from being stored twice."""
    table = TABLES[kind]
    if "tag_code" not in table.c:
        return true()
    untagged = table.c.tag_code.is_(None)
    return untagged if kind == "releases" else untagged | STILL_TAGGED & table.c.log_cells.is_(None)


def _counted(kind: str, holdings: Collection[Holding]) -> ColumnElement[bool]:
    """Current records, without those of no fish, which could match anything."""
    table = TABLES[kind]
    amount = func.coalesce(*(table.c[name] for name in MEASURES[kind]), 1)
    own = among(table.c.batch_id, (i for each in holdings for i in each.batch_ids))
    return own & current(table) & (amount != 0)


def read_rows(
    connection: Connection,
    kind: str,
    holdings: Collection[Holding],
    columns: Collection[str],
    where: ColumnElement[bool],
    most: int | None,
) -> Iterator[pd.DataFrame]:
    table = TABLES[kind]
    query = select(*(c for c in table.c if c.name in (*columns, "batch_id", "record_id")))
    query = query.where(_counted(kind, holdings), where)
    return read_chunks(connection, query.limit(most))


def count_rows(connection: Connection, holding: Holding) -> int:
    return connection.scalar(select(func.count()).where(_counted(holding.kind, [holding]))) or 0


def folders_of(connection: Connection, season_id: int) -> set[str]:
    """The folders that a season's files have come from."""
    query = select(load.c.folder).join(source_file, source_file.c.added_load_id == load.c.load_id)
    query = query.where(source_file.c.season_id == season_id)
    return set(connection.scalars(query.where(load.c.status == "loaded")))


def last_folders(connection: Connection) -> dict[tuple[str, str], str]:
    """The folder that each study and season was last loaded from, the latest last."""
    newest = select(func.max(load.c.load_id)).filter_by(status="loaded", action="ingest")
    newest = newest.group_by(load.c.study, load.c.season).correlate(None)
    query = select(load.c.study, load.c.season, load.c.folder).where(load.c.load_id.in_(newest))
    return {(row[0], row[1]): row[2] for row in connection.execute(query.order_by(load.c.load_id))}
