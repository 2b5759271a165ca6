"""Writing versioned results with their lineage, and reading them back."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from sqlalchemy import Connection, Table, func, select

from tagledger.pipeline.result import Caution, Figure, Result
from tagledger.pipeline.store.rows import add, add_all, among
from tagledger.pipeline.store.totals import Selection, Source, Totals
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.results import (
    analysis,
    estimate,
    result,
    result_input,
    result_source,
    result_upstream,
    result_warning,
    run,
)

# Sums are kept with the result, for `explain` and for reuse, unless they are nearly the records.
_MOST_ROWS_KEPT = 20_000


@dataclass(frozen=True, slots=True)
class Computed:
    """A result, with everything that its identity rests on."""

    method: str
    method_version: int
    options: str
    seed: int
    fingerprint: str
    result: Result
    inputs: list[Totals]


@dataclass(frozen=True, slots=True)
class Newest:
    """The newest stored version of an analysis, and the digests of what it read."""

    result_id: int
    version: int
    fingerprint: str
    status: str
    load_id: int
    inputs: list[tuple[str, str]]


def read_newest(connection: Connection) -> dict[int, Newest]:
    """By analysis."""
    ids = select(func.max(result.c.result_id)).group_by(result.c.analysis_id)
    inputs: dict[int, list[tuple[str, str]]] = defaultdict(list)
    read = result_input.c
    query = select(read.result_id, read.kind, read.digest).where(read.result_id.in_(ids))
    for result_id, kind, digest in connection.execute(query.order_by(read.position)):
        inputs[result_id].append((kind, digest))
    newest = select(result, run.c.load_id).join_from(result, run)
    return {
        row.analysis_id: Newest(
            row.result_id,
            row.version,
            row.fingerprint,
            row.status,
            row.load_id,
            inputs[row.result_id],
        )
        for row in connection.execute(newest.where(result.c.result_id.in_(ids)))
    }


def _rows_of(connection: Connection, table: Table, result_id: int) -> list[dict[str, Any]]:
    query = select(table).where(table.c.result_id == result_id).order_by(*table.primary_key)
    return [dict(row) for row in connection.execute(query).mappings()]


def _build(kind: type[Any], rows: Iterable[Mapping[str, Any]]) -> list[Any]:
    return [kind(*(row[field.name] for field in fields(kind))) for row in rows]


def read_result(connection: Connection, result_id: int) -> Result:
    tables = {
        name: [
            {column: row[column] for column in row if column not in ("result_id", "position")}
            for row in rows
        ]
        for name, table in RESULT_TABLES.items()
        if (rows := _rows_of(connection, table, result_id))
    }
    status = select(result.c.status).where(result.c.result_id == result_id)
    return Result(
        _build(Figure, _rows_of(connection, estimate, result_id)),
        [Caution(r["code"], r["message"]) for r in _rows_of(connection, result_warning, result_id)],
        tables,
        connection.execute(status).scalar_one(),
    )


def read_inputs(connection: Connection, result_id: int) -> list[Totals]:
    """The sums that a result was given, leaving out those that were too large to keep."""
    sources = _rows_of(connection, result_source, result_id)
    return [
        Totals(
            selection=Selection.from_json(row["selection"]),
            digest=row["digest"],
            sources=_build(Source, (s for s in sources if s["position"] == row["position"])),
            **json.loads(row["totals"]),
        )
        for row in _rows_of(connection, result_input, result_id)
        if row["totals"] is not None
    ]


def _input_row(totals: Totals) -> dict[str, Any]:
    sums = {name: getattr(totals, name) for name in ("types", "rows", "hashes", "n_set_aside")}
    return {
        "kind": totals.selection.kind,
        "selection": totals.selection.to_json(),
        "digest": totals.digest,
        "totals": json.dumps(sums) if len(totals.rows) <= _MOST_ROWS_KEPT else None,
    }


def write_result(
    connection: Connection,
    computed: Computed,
    *,
    analysis_id: int,
    version: int,
    run_id: int,
    upstream: Mapping[str, int],
) -> int:
    """Store a new version, and return its number among all results."""
    outcome = computed.result
    result_id = add(
        connection,
        result,
        analysis_id=analysis_id,
        version=version,
        run_id=run_id,
        method=computed.method,
        method_version=computed.method_version,
        options=computed.options,
        seed=computed.seed,
        fingerprint=computed.fingerprint,
        status=outcome.status,
        note=outcome.note,
    )

    def write(table: Table, rows: Iterable[dict[str, Any]]) -> None:
        blank = dict.fromkeys(table.c.keys()) | {"result_id": result_id}
        numbered = "position" in blank
        add_all(
            connection,
            table,
            [blank | ({"position": i} if numbered else {}) | row for i, row in enumerate(rows)],
        )

    write(estimate, map(asdict, outcome.figures))
    write(result_warning, ({"code": w.code, "message": w.message} for w in outcome.warnings))
    write(result_input, map(_input_row, computed.inputs))
    write(
        result_source,
        (
            asdict(source) | {"position": position}
            for position, totals in enumerate(computed.inputs)
            for source in totals.sources
        ),
    )
    write(result_upstream, ({"reference": r, "upstream_result_id": i} for r, i in upstream.items()))
    for name, rows in outcome.tables.items():
        write(RESULT_TABLES[name], rows)
    return result_id


def mark_checked(connection: Connection, analysis_ids: Iterable[int], load_id: int) -> None:
    """Note that the newest results of these analyses hold for the records of this load."""
    chosen = among(analysis.c.analysis_id, analysis_ids)
    connection.execute(analysis.update().where(chosen).values(checked_load_id=load_id))
