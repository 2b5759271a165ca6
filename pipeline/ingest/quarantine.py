"""Setting rows aside, and trying them again when the records around them change."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from tagledger.pipeline.common.findings import joined
from tagledger.pipeline.ingest.staging import Part, Stager
from tagledger.pipeline.ingest.writer import Writer
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.column_readers import standard_reader
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.store import files, quarantine, records
from tagledger.schema.kinds import KINDS


def _store(writer: Writer, kind: str, cells: pd.DataFrame, errors: pd.DataFrame, key: str) -> None:
    """`cells` is indexed by `key`. `errors` has that column, `batch_id`, `line` and `waiting`."""
    reasons: dict[int, dict[str, dict[str, None]]] = {}
    for row, rule, message in errors[[key, "rule", "message"]].itertuples(index=False, name=None):
        found = reasons.setdefault(row, {"rules": {}, "reason": {}})
        found["rules"][rule] = found["reason"][message] = None
    rows = errors.groupby(key).agg({"batch_id": "first", "waiting": "all"})
    rows["line"] = errors.groupby(key)["line"].first()
    cells = cells[~cells.index.duplicated()].loc[rows.index]
    filled = cells.dropna(axis=1, how="all")
    objects = (
        {n: v for n, v in row.items() if isinstance(v, str)}
        for row in filled.to_dict("records") or [{}] * len(rows)
    )
    rows = rows.assign(
        rules=[",".join(reasons[row]["rules"]) for row in rows.index],
        reason=[" ".join(reasons[row]["reason"]) for row in rows.index],
        cells=[json.dumps(values, ensure_ascii=False) for values in objects],
        **{name: cells[name] for name in ("tag_code", "release_group") if name in cells},
    )
    quarantine.add_rows(writer.connection, rows, writer.scope.load_id)
    writer.changes[kind].n_set_aside += len(rows)


def set_aside_rows(writer: Writer, part: Part, batch_id: int) -> None:
    """Keep the rows that never became records."""
    if len(errors := joined(part.faults)):
        waiting = errors["waiting"].eq(True) if "waiting" in errors else False
        errors = errors.assign(batch_id=batch_id, waiting=waiting)
        _store(writer, part.kind, pd.concat(part.rejected), errors, "serial")


def set_aside_records(writer: Writer, kind: str, errors: pd.DataFrame) -> None:
    """Move records that clash with others into quarantine."""
    ids = errors["record_id"].unique().tolist()
    rows = records.read_records(writer.connection, kind, ids)
    # A repeat must not begin to count when the row that it repeats is corrected.
    waits = ~errors["rule"].isin(("repeated_file", "duplicate_catch"))
    errors = errors.assign(batch_id=errors["record_id"].map(rows["batch_id"]), waiting=waits)
    _store(writer, kind, as_cells(KINDS[kind], rows), errors, "record_id")
    writer.remove(kind, ids)


@dataclass(frozen=True, slots=True)
class Retry:
    """Rows from one file that have been stored again on trial. `row_ids` is indexed by line."""

    kind: str
    batch_id: int
    row_ids: "pd.Series[int]"


def retry_waiting(writer: Writer, stager: Stager) -> Iterator[Retry]:
    """Store the waiting rows as records. The checks then remove those that still do not fit."""
    connection, scope = writer.connection, writer.scope
    waiting = quarantine.waiting_rows(connection, scope.study_id, scope.load_id)
    if waiting.empty:
        return
    # A line may have given several records, and each of those is tried in a batch of its own.
    place = ["file_id", "sheet", "kind"]
    waiting["order"] = waiting.groupby([*place, "line"]).cumcount()
    for _, rows in waiting.groupby([*place, "order"]):
        first = rows.iloc[0]
        part = Part(first["sheet"], first["kind"])
        fields = KINDS[part.kind].by_name
        table = pd.DataFrame([json.loads(text) for text in rows["cells"]])
        cells = {str(name): pa.array(table[name], pa.string()) for name in table}
        readers = {name: standard_reader(fields[name]) for name in cells}
        stager.add_checked(
            part, Chunk(part.kind, part.sheet, rows["line"].to_numpy(), cells, readers)
        )
        batch_id = files.add_batch(
            connection, scope, int(first["file_id"]), part.sheet, part.kind, 0, 0
        )
        writer.insert(part, batch_id)
        yield Retry(part.kind, batch_id, rows.set_index("line")["row_id"])


def finish_retry(writer: Writer, retry: Retry) -> None:
    accepted = quarantine.settle_batch(writer.connection, retry.kind, retry.batch_id)
    quarantine.retire_rows(
        writer.connection, retry.row_ids[accepted].tolist(), writer.scope.load_id
    )
    writer.changes[retry.kind].n_left_quarantine += len(accepted)
