"""Rows that are set aside."""

from collections.abc import Collection, Iterable

import pandas as pd
from sqlalchemy import Connection, select

from tagledger.pipeline.store.frames import insert_frame, read_frame
from tagledger.pipeline.store.rows import among, current, in_lots, next_id, retire
from tagledger.schema.ledger import batch, source_file
from tagledger.schema.records import TABLES, set_aside_row


def add_rows(connection: Connection, rows: pd.DataFrame, load_id: int) -> None:
    first = next_id(connection, set_aside_row)
    numbered = rows.assign(row_id=range(first, first + len(rows)), added_load_id=load_id)
    insert_frame(connection, set_aside_row, numbered)


def retire_batches(connection: Connection, batch_ids: Collection[int], load_id: int) -> int:
    return retire(connection, set_aside_row, load_id, among(set_aside_row.c.batch_id, batch_ids))


def retire_rows(connection: Connection, row_ids: list[int], load_id: int) -> None:
    for lot in in_lots(row_ids):
        retire(connection, set_aside_row, load_id, among(set_aside_row.c.row_id, lot))


def waiting_rows(connection: Connection, study_id: int, load_id: int) -> pd.DataFrame:
    """Rows that earlier loads set aside because of other records, which may have changed."""
    rows = set_aside_row.c
    query = select(rows.row_id, rows.line, rows.cells, batch.c.file_id, batch.c.sheet, batch.c.kind)
    query = query.add_columns(source_file.c.name.label("file"))
    query = query.select_from(set_aside_row.join(batch).join(source_file)).order_by(rows.row_id)
    waiting = (rows.waiting, current(set_aside_row), rows.added_load_id < load_id)
    return read_frame(connection, query.where(batch.c.study_id == study_id, *waiting))


def settle_batch(connection: Connection, kind: str, batch_id: int) -> list[int]:
    """The lines of a retried batch that were accepted. A batch with none is dropped."""
    table = TABLES[kind]
    lines = list(connection.scalars(select(table.c.line).where(table.c.batch_id == batch_id)))
    this = batch.c.batch_id == batch_id
    connection.execute(
        batch.update().where(this).values(n_read=len(lines))
        if lines
        else batch.delete().where(this)
    )
    return lines


def holds_any(connection: Connection, batch_ids: Iterable[int]) -> bool:
    """Whether any row that came with these batches is set aside."""
    rows = select(set_aside_row.c.row_id).where(among(set_aside_row.c.batch_id, batch_ids))
    return connection.scalar(rows.where(current(set_aside_row)).limit(1)) is not None
