"""Adding, finding and retiring records."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy import Connection, cast, func, select

from tagledger.pipeline.store.frames import insert_frame, read_chunks, read_frame
from tagledger.pipeline.store.rows import Query, among, current, in_lots, next_id, retire
from tagledger.schema.kinds import KINDS
from tagledger.schema.records import TABLES, release, release_link

_LINK_COLUMNS = {"releases": release_link.c.release_id, "recaptures": release_link.c.recapture_id}
_IDS_AT_ONCE = 100_000
_UNIQUE_VIOLATION = "23505"


def stored_hashes(connection: Connection, kind: str, batch_ids: Sequence[int]) -> pd.DataFrame:
    """What a file's current records are compared by."""
    table = TABLES[kind]
    names = ("record_id", "line", "row_hash")
    # A list of numbers in one cell is read many times faster than a row for each.
    lists = select(*(func.aggregate_strings(cast(table.c[name], sa.Text), " ") for name in names))
    frames = [pd.DataFrame(columns=[*names, "batch_id"], dtype="int64")]
    for batch_id in batch_ids:
        own = table.c.batch_id == batch_id
        ends = (select(end(table.c.record_id)).where(own) for end in (func.min, func.max))
        first, last = (connection.scalar(end) or 0 for end in ends)
        for start in range(first, last + 1, _IDS_AT_ONCE):
            within = table.c.record_id.between(start, min(start + _IDS_AT_ONCE - 1, last))
            # The sum keeps the planner on the primary key, whose order is that of the pages.
            texts = connection.execute(
                lists.where(within, table.c.batch_id + 0 == batch_id, current(table))
            ).one()
            numbers = (np.fromstring(text or "", dtype=np.int64, sep=" ") for text in texts)
            frames.append(
                pd.DataFrame(dict(zip(names, numbers, strict=True))).assign(batch_id=batch_id)
            )
    return pd.concat(frames, ignore_index=True)


def add_records(
    connection: Connection, kind: str, rows: pa.Table, *, batch_id: int, study_id: int
) -> bool:
    """Insert records. Returns False, with none inserted, if a tag is already in use."""
    table = TABLES[kind]
    first = next_id(connection, table)
    rows = rows.append_column("record_id", pa.array(np.arange(first, first + rows.num_rows)))
    for name, value in (("batch_id", batch_id), ("study_id", study_id)):
        rows = rows.append_column(name, pa.repeat(value, rows.num_rows))
    try:
        with connection.begin_nested():
            insert_frame(connection, table, rows)
    except Exception as error:
        in_sqlite = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_CONSTRAINT_UNIQUE
        if in_sqlite or getattr(error, "sqlstate", None) == _UNIQUE_VIOLATION:
            return False
        raise
    return True


def retire_records(connection: Connection, kind: str, ids: Collection[int], load_id: int) -> None:
    """Retire records, and their links."""
    table = TABLES[kind]
    for lot in in_lots(sorted(ids)):
        retire(connection, table, load_id, among(table.c.record_id, lot))
        if kind in _LINK_COLUMNS:
            retire(connection, release_link, load_id, among(_LINK_COLUMNS[kind], lot))


def withdraw_records(connection: Connection, kind: str, ids: Collection[int]) -> None:
    """Take back records that the open transaction added, and that nobody has therefore seen."""
    table = TABLES[kind]
    for lot in in_lots(sorted(ids)):
        if kind in _LINK_COLUMNS:
            connection.execute(release_link.delete().where(among(_LINK_COLUMNS[kind], lot)))
        connection.execute(table.delete().where(among(table.c.record_id, lot)))


def _by_ids(connection: Connection, query: Query, ids: Collection[int]) -> pd.DataFrame:
    key = query.selected_columns.record_id
    lots = list(in_lots(sorted(set(ids)))) or [[]]
    frames = [read_frame(connection, query.where(among(key, lot))) for lot in lots]
    return pd.concat(frames).set_index("record_id")


def read_records(connection: Connection, kind: str, ids: Collection[int]) -> pd.DataFrame:
    """Whole records, indexed by `record_id`."""
    return _by_ids(connection, select(TABLES[kind]), ids)


def read_batch(connection: Connection, kind: str, batch_id: int) -> Iterator[pd.DataFrame]:
    """A batch's records, current or not, with the types that reading gives them."""
    numeric = [f.name for f in KINDS[kind].stored if f.type in ("count", "number", "boolean")]
    for rows in read_chunks(connection, select(TABLES[kind]).filter_by(batch_id=batch_id)):
        yield rows.astype(dict.fromkeys(numeric, float))


def places(connection: Connection, kind: str, ids: Collection[int]) -> pd.DataFrame:
    """The `season`, `file`, `sheet` and `line` of current records, indexed by `record_id`."""
    numbers = (sa.column(name, sa.Integer) for name in ("record_id", "line"))
    texts = (sa.column(name, sa.Text) for name in ("season", "file", "sheet"))
    return _by_ids(connection, select(sa.table(kind, *numbers, *texts)), ids)


def describe_places(connection: Connection, kind: str, ids: "pd.Series[Any]") -> "pd.Series[str]":
    """Where each record stands, in words."""
    at = places(connection, kind, ids.astype(int).tolist())
    sheet = (", sheet " + at["sheet"]).where(at["sheet"] != "", "")
    words = at["file"] + sheet + ", line " + at["line"].astype("str") + " (" + at["season"] + ")"
    return ids.astype(int).map(words).astype("str")


def releases_with(
    connection: Connection, study_id: int, column: str, codes: Collection[str]
) -> pd.DataFrame:
    """The current releases that have one of the codes in this column, and whether `is_logged`."""
    tag, is_logged = release.c[column], release.c.log_cells.is_not(None).label("is_logged")
    query = select(tag, release.c.record_id, release.c.reuse_day, is_logged)
    query = query.where(release.c.study_id == study_id, current(release), tag.is_not(None))
    lots = list(in_lots(sorted(set(codes)))) or [[]]
    frames = (read_frame(connection, query.where(tag.in_(lot))) for lot in lots)
    return pd.concat(frames, ignore_index=True)
