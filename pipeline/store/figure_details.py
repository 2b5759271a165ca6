"""The typed strata and the covariances of a result's figures, and its model's support.

They lie outside the seal, so that a result from before they were stored can be given them.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, astuple
from datetime import date
from typing import Any

from sqlalchemy import Column, Connection, Table, select

from tagledger.pipeline.common.text import to_json
from tagledger.pipeline.estimators.common.quantity import (
    Labelled,
    Quantity,
    Stratum,
    Term,
    plain,
    stratum_name,
)
from tagledger.pipeline.results.covariances import covariances
from tagledger.pipeline.results.result import Result, Row
from tagledger.pipeline.results.support import Support
from tagledger.pipeline.store.rows import add_all
from tagledger.schema.model_ranks import result_support
from tagledger.schema.results import estimate, result_covariance, result_stratum

_TYPED = result_stratum.columns[2:-1]
# A stratum's value fills a column of another name, unless the stratum has that name too.
_ALSO_CALLED = {
    "year": "recapture_year",
    "area": "recapture_area",
    "age": "release_age",
    "sex": "release_sex",
}
_LARGEST_INTEGER = 2**31 - 1


def plain_values(stratum: Stratum) -> dict[str, Any]:
    """The values of a stratum as they are stored."""
    given = {k: plain(v.value if isinstance(v, Labelled) else v) for k, v in stratum.items()}
    return {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, each in given.items()
        if (value := str(each) if isinstance(each, date) else each) != ""
    }


def _typed(column: Column[Any], values: dict[str, Any]) -> int | str | None:
    """None too for what the column cannot hold, such as a span of years."""
    value = values.get(column.name, values.get(_ALSO_CALLED.get(column.name, "")))
    text = "" if value is None else stratum_name({"": value})
    if column.type.python_type is str:
        return text or None
    return int(text) if text.isdecimal() and int(text) <= _LARGEST_INTEGER else None


def typed_stratum(stratum: Stratum) -> Row:
    """The typed columns that the view `figures` has for a stratum."""
    values = plain_values(stratum)
    return {column.name: _typed(column, values) for column in _TYPED}


def split_year(values: dict[str, Any]) -> tuple[int | None, dict[str, Any]]:
    """The one year that a stratum is of, if any, and its other values."""
    year = _typed(result_stratum.c.year, values)
    name = "year" if "year" in values else _ALSO_CALLED["year"]
    rest = {key: value for key, value in values.items() if key != name}
    return (year, rest) if isinstance(year, int) else (None, values)


def _rows(connection: Connection, result_id: int, fresh: Result) -> dict[Table, list[Row]]:
    """Numbered as the stored figures are. Empty if a rename has changed what they are called."""
    names = estimate.c.quantity, estimate.c.stratum
    query = select(*names, estimate.c.position).where(estimate.c.result_id == result_id)
    stored = {(quantity, stratum): i for quantity, stratum, i in connection.execute(query)}
    keys = [(figure.quantity, figure.stratum) for figure in fresh.figures]
    if not stored.keys() <= set(keys):
        return {}
    at = {i: stored[key] for i, key in enumerate(keys) if key in stored}
    strata = [
        {"position": at[i], "stratum_values": to_json(values)} | typed_stratum(term.values)
        for i, term in enumerate(fresh.terms)
        if i in at and (values := plain_values(term.values))
    ]
    pairs = [
        {"position": min(at[i], at[j]), "other_position": max(at[i], at[j]), "covariance": value}
        for (i, j), value in covariances(fresh).items()
        if i in at and j in at
    ]
    return {result_stratum: strata, result_covariance: pairs}


def write_details(connection: Connection, result_id: int, fresh: Result) -> None:
    """Store those of `fresh` for the figures that it shares with a stored result."""
    support = {result_support: [asdict(fresh.support)] if fresh.support else []}
    for table, rows in (_rows(connection, result_id, fresh) | support).items():
        connection.execute(table.delete().where(table.c.result_id == result_id))
        add_all(connection, table, [row | {"result_id": result_id} for row in rows])


def _read_support(connection: Connection, result_id: int) -> Support | None:
    query = select(*result_support.columns[1:]).where(result_support.c.result_id == result_id)
    row = connection.execute(query).first()
    return Support(**row._asdict()) if row else None


def with_strata(connection: Connection, result_id: int, stored: Result) -> Result:
    """A stored result with its strata, covariances and support, as a fresh one has them."""
    query = select(result_stratum.c.position, result_stratum.c.stratum_values)
    rows = connection.execute(query.where(result_stratum.c.result_id == result_id))
    values = {position: json.loads(text) for position, text in rows}
    stored.terms = [
        Term(Quantity(figure.quantity, "", figure.unit), figure.stratum, values.get(position, {}))
        for position, figure in enumerate(stored.figures)
    ]
    pairs = select(result_covariance).where(result_covariance.c.result_id == result_id)
    stored.stored_covariances = {(i, j): value for _, i, j, value in connection.execute(pairs)}
    stored.support = _read_support(connection, result_id)
    return stored


def altered_details(connection: Connection, result_id: int, fresh: Result) -> Iterator[str]:
    """In words, the stored rows that a recomputed result contradicts."""
    if (support := _read_support(connection, result_id)) and fresh.support:
        numbers = zip(astuple(support), astuple(fresh.support), strict=True)
        if not all(
            math.isclose(was, now or 0.0, rel_tol=1e-5, abs_tol=1e-6)
            for was, now in numbers
            if isinstance(was, int | float)
        ):
            yield "The stored figures behind model_ranks are not those that were recomputed."
    if not (rows := _rows(connection, result_id, fresh)):
        return
    query = select(result_stratum).where(result_stratum.c.result_id == result_id)
    strata = {row["position"]: row | {"result_id": result_id} for row in rows[result_stratum]}
    if any(dict(r) != strata.get(r["position"]) for r in connection.execute(query).mappings()):
        yield "The stored strata in the view figures are not those that were recomputed."
    pairs = {(r["position"], r["other_position"]): r["covariance"] for r in rows[result_covariance]}
    query = select(result_covariance).where(result_covariance.c.result_id == result_id)
    for _, i, j, value in connection.execute(query).all():
        scale = math.sqrt(pairs.get((i, i), 0.0) * pairs.get((j, j), 0.0))
        if abs(value - pairs.get((i, j), math.inf)) > 1e-4 * scale + 1e-15:
            yield "The stored covariances are not those that were recomputed."
            return
