"""Taking personal details out of what is stored, in a way that `verify` can tell from tampering."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sqlalchemy import Column, Connection, RowMapping

from tagledger.pipeline.common.erased import Erased, essence
from tagledger.pipeline.read.cells.marks import HIDDEN
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.private_columns import is_among
from tagledger.pipeline.read.records import row_hashes
from tagledger.pipeline.store import erasures, kept, lineage, records, seals
from tagledger.pipeline.store.private import record_key
from tagledger.pipeline.store.totals import read_totals
from tagledger.schema.kinds import FILE_KINDS, KINDS
from tagledger.schema.records import TABLES, doubted_record

# The columns of a record that may say anything, and those of a finding that quote it.
FREE_TEXT, QUOTING = ("note", "extra", "log_cells"), ("value", "message")


@dataclass(frozen=True, slots=True)
class Redaction:
    """What takes the place of one stored value."""

    column: Column[Any]
    row: RowMapping
    new: str | None


def private_rows(chunk: Chunk, rows: pd.DataFrame, erased: Erased) -> Iterator[dict[str, Any]]:
    """The private cells of parsed rows, as they are stored. An erased person's are left out."""
    if not chunk.private:
        return
    rows, spans = rows[rows["line"].isin(list(chunk.private))], FILE_KINDS[chunk.kind].spans
    blank = [None] * len(rows)
    days = rows[spans[0].first] if spans else blank
    for line, tag, day in zip(rows["line"], rows.get("tag_code", blank), days, strict=True):
        if not erased.concerns((cells := chunk.private[line]).values()):
            place = {"sheet": chunk.sheet, "line": line, "kind": chunk.kind}
            text = json.dumps(cells, ensure_ascii=False)
            yield place | {"record_key": record_key(tag, day), "cells": text}


def _hashes(connection: Connection, kind: str, ids: Collection[int]) -> pd.DataFrame:
    """For each record, the `row_hash` that it was stored with and the one that it has `now`."""
    numeric = [f.name for f in KINDS[kind].stored if f.type in ("count", "number", "boolean")]
    rows = records.read_records(connection, kind, ids).astype(dict.fromkeys(numeric, float))
    return rows[["row_hash"]].assign(now=row_hashes(KINDS[kind], rows))


def _with_their_inputs(connection: Connection, loads: dict[int, int]) -> set[int]:
    """Those of the results whose records still add up to what they were given."""
    return {
        result_id
        for result_id, load_id in loads.items()
        if all(
            read_totals(connection, selection, load_id).digest == digest
            for selection, digest in lineage.read_digests(connection, result_id)
        )
    }


def redact(connection: Connection, changes: Sequence[Redaction]) -> None:
    """Make the changes, and vouch for each record and result that was intact before them.

    A record keeps its `row_hash`, on which the digests of results rest.
    """
    sound = {}
    for kind, table in TABLES.items():
        if ids := {each.row["record_id"] for each in changes if each.column.table is table}:
            vouched, hashes = erasures.redacted(connection, kind), _hashes(connection, kind, ids)
            sound[kind] = [i for i, was, now in hashes.itertuples() if now == vouched.get(i, was)]
    words = ['"kept', '"note"'] if sound else []
    words += [""] * any(each.column.table is doubted_record for each in changes)
    readers = erasures.results_reading(connection, words)
    readers = {i: readers[i] for i in _with_their_inputs(connection, readers)}
    named = {each.row["result_id"] for each in changes if "result_id" in each.row}
    sealed = {result_id for result_id in named if seals.is_intact(connection, result_id)}
    for each in changes:
        erasures.replace_cell(connection, each.column, each.row, each.new)
    if changes:
        kept.forget(connection)
    for kind, intact in sound.items():
        for record_id, _, now in _hashes(connection, kind, intact).itertuples():
            erasures.note_redacted(connection, kind, int(record_id), int(now))
    for result_id in sealed:
        erasures.seal_again(connection, result_id)
    for result_id in sealed | (readers.keys() - _with_their_inputs(connection, readers)):
        erasures.note_redacted(connection, erasures.RESULT, result_id, None)


def _without(text: str, headers: Sequence[str], gone: list[str]) -> str | None:
    """A JSON object of cells without the private ones, which are added to `gone`."""
    with suppress(ValueError, RecursionError, AttributeError, TypeError):
        cells, left = json.loads(text), {}
        for name, cell in cells.items():
            if is_among(name, headers):
                gone.append(str(cell))
            elif cell := _without(cell, headers, gone) if name == "extra" else cell:
                left[name] = cell
        if left != cells:
            return json.dumps(left, ensure_ascii=False) if left else None
    return text


def make_private(
    connection: Connection, file_id: int, headers: Sequence[str], rows: Iterable[dict[str, Any]]
) -> None:
    """Take a file's private columns out of its history, where they may have been kept ones."""
    gone = [cell for row in rows for cell in json.loads(row["cells"]).values()]
    past, changes = list(erasures.past_rows(connection, file_id)), []
    for table, row in past:
        if row.get("note") and is_among("note", headers):
            changes.append(Redaction(table.c.note, row, None))
        for name in (name for name in ("extra", "cells") if row.get(name)):
            if (new := _without(row[name], headers, gone)) != row[name]:
                blank = None if name == "extra" else "{}"
                changes.append(Redaction(table.c[name], row, new or blank))
    quoted = Erased("")
    for cell in (cell for cell in set(gone) if len(essence(cell)) > 2):
        quoted.add(cell, HIDDEN)
    for table, row in past:
        for name in (name for name in ("message", "reason") if name in row):
            if (new := quoted.removed_from(row[name])) != row[name]:
                changes.append(Redaction(table.c[name], row, new))
    redact(connection, changes)
