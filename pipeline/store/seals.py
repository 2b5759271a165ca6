"""A digest of all that is stored of a result.

A result can be recomputed only while its method is unchanged. The seal shows an alteration
after that too. It has no secret, so it is no defence against someone who also forges the seal.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, Table, Text, select

from tagledger.pipeline.common.text import digest, to_json
from tagledger.pipeline.store.rows import rows_of_result
from tagledger.schema import results
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.variants import result_variant, variant_estimate

Parts = Mapping[Table, Iterable[Mapping[str, Any]]]
_TABLES = (
    results.result,
    results.estimate,
    results.result_warning,
    results.result_input,
    results.result_source,
    results.result_upstream,
    result_variant,
    variant_estimate,
    *RESULT_TABLES.values(),
)


def _lines(table: Table, rows: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Each row as either database gives it back. Blanks add nothing, so columns can be added."""
    texts = {column.name for column in table.columns if isinstance(column.type, Text)}
    for row in rows:
        values = {
            name: str(value) if name in texts else float(value) + 0.0
            for name, value in row.items()
            if value is not None and name != "seal"
        }
        yield table.name + to_json(values)


def seal_of(parts: Parts) -> str:
    return digest(sorted(line for table, rows in parts.items() for line in _lines(table, rows)))


def stored_parts(connection: Connection, result_id: int) -> dict[Table, list[dict[str, Any]]]:
    return {table: rows_of_result(connection, table, result_id) for table in _TABLES}


def is_intact(connection: Connection, result_id: int) -> bool:
    parts = stored_parts(connection, result_id)
    return bool(parts[results.result][0]["seal"] == seal_of(parts))


def seal_all(connection: Connection) -> None:
    """Seal the results as they stand. Only an upgrade from a format without seals does this."""
    table = results.result
    for result_id in connection.scalars(select(table.c.result_id)).all():
        seal = seal_of(stored_parts(connection, result_id))
        connection.execute(table.update().filter_by(result_id=result_id).values(seal=seal))
