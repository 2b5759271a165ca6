"""Private cells. They are found by a record's place in its file, and so follow it everywhere."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import Connection, func, select

from tagledger.pipeline.store import records, sqlite_sharing
from tagledger.pipeline.store.rows import add_all, next_id
from tagledger.schema.kinds import CAPTURES, KINDS
from tagledger.schema.ledger import batch, source_file
from tagledger.schema.privacy import private_row
from tagledger.schema.records import TABLES


def may_write(connection: Connection) -> bool:
    """Whether this account may write, and so may see private cells."""
    if connection.dialect.name == "sqlite":
        return sqlite_sharing.may_write(Path(connection.engine.url.database or ""))
    return bool(connection.scalar(select(func.has_table_privilege(private_row.name, "INSERT"))))


def record_key(tag_code: object, day: object) -> str:
    """What tells a record from the others that its line gives."""
    known = day.isoformat()[:10] if isinstance(day, date) and not pd.isna(day) else ""
    return f"{tag_code if isinstance(tag_code, str) else ''} {known}"


def private_cells(connection: Connection, kind: str, record_id: int) -> dict[str, str]:
    """A current record's private cells by header. Empty for an account that may only read."""
    if not may_write(connection) or (at := records.places(connection, kind, [record_id])).empty:
        return {}
    table, rows = TABLES[kind], private_row.c
    own = select(table, source_file.c.first_file_id, batch.c.sheet)
    own = own.select_from(table.join(batch).join(source_file)).where(table.c.record_id == record_id)
    record = connection.execute(own).mappings().one()
    query = select(rows.record_key, rows.cells).order_by(rows.row_id)
    query = query.filter_by(
        first_file_id=record["first_file_id"], sheet=record["sheet"], line=int(at["line"].iloc[0])
    )
    key = record_key(record.get("tag_code"), next((record[s.first] for s in KINDS[kind].spans), 0))
    found = connection.execute(query.where(rows.kind.in_([kind, CAPTURES.name]))).all()
    return {h: c for k, cells in found if k == key for h, c in json.loads(cells).items()}


def add_rows(connection: Connection, file_id: int, rows: Sequence[dict[str, Any]]) -> None:
    """Store the private cells of a version of a file."""
    if rows:
        first = connection.scalar(select(source_file.c.first_file_id).filter_by(file_id=file_id))
        numbered = enumerate(rows, next_id(connection, private_row))
        values = [row | {"row_id": i, "first_file_id": first} for i, row in numbered]
        add_all(connection, private_row, values)


def forget_file(connection: Connection, first_file_id: int) -> None:
    connection.execute(private_row.delete().filter_by(first_file_id=first_file_id))
