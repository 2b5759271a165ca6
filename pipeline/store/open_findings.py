"""Which stored records a finding doubts, and for how long, so that a result can name it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection, select

from tagledger.pipeline.common.findings import RULES
from tagledger.pipeline.store.frames import insert_frame, read_frame
from tagledger.pipeline.store.links import Scope
from tagledger.pipeline.store.rows import among, current, next_id, retire
from tagledger.schema.ledger import batch, source_file
from tagledger.schema.records import TABLES, doubted_record, release_link

_DOUBTING = [name for name, rule in RULES.items() if rule.doubts_record]
_STORED = ["rule", "column_name", "value", "record_id"]


def _doubts(findings: pd.DataFrame) -> pd.DataFrame:
    """A record with an error is not stored."""
    if findings.empty:
        return findings
    return findings[(findings["severity"] == "warning") & findings["rule"].isin(_DOUBTING)]


def _open(connection: Connection, scope: Scope, kind: str, rows: pd.DataFrame, **more: Any) -> None:
    table, link = TABLES[kind], release_link.c
    query = select(table.c.record_id, table.c.batch_id)
    if kind == "recaptures" and more["is_comparison"]:
        linked = (link.recapture_id == table.c.record_id) & current(release_link)
        query = query.add_columns(link.link_id).outerjoin(release_link, linked)
    stored = read_frame(connection, query.where(among(table.c.record_id, rows["record_id"])))
    rows = rows[_STORED].astype({"record_id": "int64"}).merge(stored)
    first = next_id(connection, doubted_record)
    rows = rows.assign(doubt_id=range(first, first + len(rows)), kind=kind, **more)
    insert_frame(connection, doubted_record, rows.assign(added_load_id=scope.load_id))


def open_on_lines(
    connection: Connection, scope: Scope, kind: str, season: str, findings: pd.DataFrame
) -> None:
    """Findings on the rows of one sheet, whose records may be from an earlier version of it."""
    if (found := _doubts(findings).dropna(subset="line")).empty:
        return
    numbers = (sa.column(name, sa.Integer) for name in ("record_id", "line"))
    view = sa.table(kind, *numbers, *map(sa.column, ("season", "file", "sheet"))).c
    own = select(TABLES[kind].c.record_id).filter_by(study_id=scope.study_id)
    query = select(view.record_id, view.line).where(among(view.line, found["line"]))
    query = query.filter_by(season=season, **found.iloc[0][["file", "sheet"]])
    places = read_frame(connection, query.where(view.record_id.in_(own)))
    rows = found.drop(columns="record_id", errors="ignore").merge(places)
    _open(connection, scope, kind, rows, is_comparison=False)


def open_on_records(
    connection: Connection, scope: Scope, kind: str, findings: pd.DataFrame
) -> None:
    """Findings from comparing records. That of a recapture holds while it keeps its release."""
    if len(found := _doubts(findings)):
        _open(connection, scope, kind, found, is_comparison=True)


def _close(connection: Connection, scope: Scope, *where: ColumnElement[bool]) -> None:
    retire(connection, doubted_record, scope.load_id, *where)


def close_batches(connection: Connection, scope: Scope, batch_ids: Iterable[int]) -> None:
    """Their file is read again, and what is still wrong with it will be found again."""
    _close(connection, scope, among(doubted_record.c.batch_id, batch_ids))


def close_comparisons(connection: Connection, scope: Scope, kind: str) -> None:
    """All of the season's records of this kind are about to be compared again."""
    of_season = select(batch.c.batch_id).join(source_file).filter_by(season_id=scope.season_id)
    doubt = doubted_record.c
    of_kind = doubt.is_comparison & (doubt.kind == kind)
    _close(connection, scope, of_kind, doubt.batch_id.in_(of_season))
