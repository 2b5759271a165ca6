"""Writing versioned results with their lineage, and reading them back."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Any

from sqlalchemy import Connection, Table, case, func, select

from tagledger.pipeline.results.result import Caution, Figure, Result
from tagledger.pipeline.store import kept_sums
from tagledger.pipeline.store.figure_details import write_details
from tagledger.pipeline.store.rows import add_all, among, next_id, rows_of_result
from tagledger.pipeline.store.seals import seal_of
from tagledger.pipeline.store.totals import Totals
from tagledger.pipeline.store.variants import read_variants, variant_rows
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.results import (
    analysis,
    estimate,
    restatement,
    result,
    result_input,
    result_source,
    result_upstream,
    result_warning,
    run,
)

# Up to so many sums stay with every version of a result, for `explain`.
_MOST_WITH_RESULT = 20_000
_OF_COMPUTED = ("method", "method_version", "options", "seed", "fingerprint")


@dataclass(frozen=True, slots=True)
class Computed:
    """A result, with everything that its identity rests on.

    `counted` are those of the `inputs` whose records count. The rest only inform on them.
    `last_day` ends the last fishing year that it used, if it is to have a retrospective.
    """

    method: str
    method_version: int
    options: str
    seed: int
    fingerprint: str
    result: Result
    inputs: list[Totals]
    counted: list[Totals]
    last_day: date | None = None


@dataclass(frozen=True, slots=True)
class Newest:
    """The newest stored version of an analysis, and what it was made of.

    `inputs` has the kind, digest and JSON of each selection (a restatement of format 0002 lacks
    the last), and `upstream` has fingerprints. Those,
    `options`, `method_version` and `load_id` are from its latest restatement, if it has one.
    """

    result_id: int
    version: int
    fingerprint: str
    status: str
    method: str
    method_version: int
    options: str
    load_id: int
    inputs: list[Sequence[str]]
    upstream: dict[str, str]


def read_newest(connection: Connection) -> dict[int, Newest]:
    """By analysis."""
    ids = select(func.max(result.c.result_id)).group_by(result.c.analysis_id).correlate(None)
    inputs: dict[int, list[Sequence[str]]] = defaultdict(list)
    read = result_input.c
    query = select(read.result_id, read.kind, read.digest, read.selection)
    query = query.where(read.result_id.in_(ids))
    for result_id, *parts in connection.execute(query.order_by(read.position)):
        inputs[result_id].append(parts)
    upstream: dict[int, dict[str, str]] = defaultdict(dict)
    link = result_upstream.c
    links = select(link.result_id, link.reference, result.c.fingerprint)
    links = links.where(link.result_id.in_(ids), result.c.result_id == link.upstream_result_id)
    for result_id, reference, fingerprint in connection.execute(links):
        upstream[result_id][reference] = fingerprint
    newest = select(result, run.c.load_id).join_from(result, run).where(result.c.result_id.in_(ids))
    again = select(restatement).where(restatement.c.result_id.in_(ids))
    restated = {
        row.result_id: {"load_id": row.load_id, "options": row.options}
        | {"inputs": json.loads(row.inputs), "upstream": json.loads(row.upstream)}
        | ({"method_version": row.method_version} if row.method_version else {})
        for row in connection.execute(again.order_by(restatement.c.load_id))
    }
    rows: Iterable[dict[str, Any]] = (
        dict(row, inputs=inputs[row["result_id"]], upstream=upstream[row["result_id"]])
        | restated.get(row["result_id"], {})
        for row in connection.execute(newest).mappings()
    )
    return {row["analysis_id"]: _build(Newest, [row])[0] for row in rows}


def _build(kind: type[Any], rows: Iterable[Mapping[Any, Any]]) -> list[Any]:
    return [kind(*(row[field.name] for field in fields(kind))) for row in rows]


def read_result(connection: Connection, result_id: int) -> Result:
    tables = {
        name: [
            {column: row[column] for column in row if column not in ("result_id", "position")}
            for row in rows
        ]
        for name, table in RESULT_TABLES.items()
        if (rows := rows_of_result(connection, table, result_id))
    }
    status = select(result.c.status).where(result.c.result_id == result_id)
    return Result(
        _build(Figure, rows_of_result(connection, estimate, result_id)),
        _build(Caution, rows_of_result(connection, result_warning, result_id)),
        tables,
        connection.execute(status).scalar_one(),
        variants=read_variants(connection, result_id),
    )


def read_warnings(connection: Connection, result_ids: Iterable[int]) -> dict[int, list[Caution]]:
    """By result."""
    found: dict[int, list[Caution]] = defaultdict(list)
    query = select(result_warning).where(among(result_warning.c.result_id, result_ids))
    for row in connection.execute(query.order_by(result_warning.c.position)).mappings():
        found[row["result_id"]] += _build(Caution, [row])
    return found


def read_inputs(connection: Connection, result_id: int) -> list[Totals]:
    """The sums that a result was given, leaving out those that were too large to keep."""
    parts = ("result_id", "position", "selection", "digest", "totals")
    return [
        kept_sums.from_json(connection, *(row[name] for name in parts))
        for row in rows_of_result(connection, result_input, result_id)
        if row["totals"] is not None
    ]


def _input_row(totals: Totals) -> dict[str, Any]:
    is_small = len(totals.rows) <= _MOST_WITH_RESULT
    return {
        "kind": totals.selection.kind,
        "selection": totals.selection.to_json(),
        "digest": totals.digest,
        "totals": kept_sums.as_json(totals) if is_small else None,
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
    head = {name: getattr(computed, name) for name in _OF_COMPUTED}
    head |= {"analysis_id": analysis_id, "version": version, "run_id": run_id}
    head |= {"status": outcome.status, "note": outcome.note}
    given: dict[Table, Iterable[dict[str, Any]]] = {
        estimate: map(asdict, outcome.figures),
        result_warning: map(asdict, outcome.warnings),
        result_input: map(_input_row, computed.inputs),
        result_source: (
            asdict(source) | {"position": position}
            for position, totals in enumerate(computed.inputs)
            for source in totals.sources
        ),
        result_upstream: ({"reference": r, "upstream_result_id": i} for r, i in upstream.items()),
        **{RESULT_TABLES[name]: rows for name, rows in outcome.tables.items()},
        **variant_rows(outcome.variants),
    }
    result_id = next_id(connection, result)
    parts: dict[Table, list[dict[str, Any]]] = {result: [head | {"result_id": result_id}]}
    for table, rows in given.items():
        blank = dict.fromkeys(table.c.keys()) | {"result_id": result_id}
        numbered = "position" in blank
        parts[table] = [
            blank | ({"position": i} if numbered else {}) | row for i, row in enumerate(rows)
        ]
    parts[result][0]["seal"] = seal_of(parts)
    for table, rows in parts.items():
        add_all(connection, table, rows)
    write_details(connection, result_id, outcome)
    kept_sums.keep_sums(connection, analysis_id, result_id, computed.inputs)
    return result_id


def restate(
    connection: Connection,
    result_id: int,
    load_id: int,
    computed: Computed,
    upstream: Mapping[str, str],
) -> None:
    """Note that a stored result is what `computed` is: under other names, or by a later release."""
    inputs = [(t.selection.kind, t.digest, t.selection.to_json()) for t in computed.inputs]
    row = {"result_id": result_id, "load_id": load_id, "options": computed.options}
    parts = {"inputs": json.dumps(inputs), "upstream": json.dumps(upstream)}
    connection.execute(restatement.delete().filter_by(result_id=result_id, load_id=load_id))
    add_all(connection, restatement, [row | parts | {"method_version": computed.method_version}])
    write_details(connection, result_id, computed.result)


def grade_stored_warnings(
    connection: Connection, code: str, severity: str | None, advice: str
) -> None:
    """Without a `severity`, a warning is taken to be as grave as its result could be from it."""
    warning = result_warning.c
    status = select(result.c.status).where(result.c.result_id == warning.result_id)
    by_size = case((status.scalar_subquery() == "unreliable", "unreliable"), else_="warning")
    values = {"severity": severity or by_size, "advice": advice}
    connection.execute(result_warning.update().where(warning.code == code).values(values))


def mark_checked(connection: Connection, analysis_ids: Iterable[int], load_id: int) -> None:
    """Note that the newest results of these analyses hold for the records of this load."""
    chosen = among(analysis.c.analysis_id, analysis_ids)
    behind = analysis.c.checked_load_id.is_distinct_from(load_id)
    update = analysis.update().where(chosen, behind | analysis.c.correction.is_not(None))
    connection.execute(update.values(checked_load_id=load_id, correction=None))


def mark_corrected(connection: Connection, reasons: Mapping[int, str]) -> None:
    """Note why the newest results of these analyses may not hold under this release."""
    for analysis_id, reason in reasons.items():
        marked = analysis.update().filter_by(analysis_id=analysis_id).values(correction=reason)
        connection.execute(marked)
