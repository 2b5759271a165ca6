"""Reading the public views."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from sqlalchemy import Connection, TableClause, column, or_, select, table, tuple_

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.store.frames import read_chunks, read_frame
from tagledger.pipeline.store.rows import Query, read_rows
from tagledger.schema.views import VIEWS

_ORDER = (
    "label",
    "study",
    "season",
    "analysis_id",
    "result_id",
    "position",
    "file",
    "sheet",
    "line",
)


def view_table(name: str) -> TableClause:
    if name not in VIEWS:
        raise UsageError(f"There is no view '{name}'. {suggestion(name, VIEWS)}")
    return table(name, *(column(c.name, c.type) for c in VIEWS[name].columns))


def _matching(view: TableClause, equal: dict[str, object]) -> Query:
    chosen = {name: value for name, value in equal.items() if value is not None}
    if lacking := [name for name in chosen if name not in view.c]:
        raise UsageError(f"{view.name} cannot be chosen by {lacking[0]}.")
    query = select(view)
    if isinstance(addresses := chosen.get("analysis"), frozenset):
        del chosen["analysis"]
        named = tuple_(view.c.study, view.c.season, view.c.analysis)
        query = query.where(named.in_(sorted(map(tuple, addresses))))
    return query.filter_by(**chosen)


def read_view(
    connection: Connection, name: str, order: tuple[str, ...] = (), **equal: object
) -> list[dict[str, Any]]:
    """The rows of a view whose columns have these values. None restricts nothing.

    `analysis` may also be a frozenset of addresses.
    """
    return read_rows(connection, _matching(view_table(name), equal).order_by(*order))


def view_chunks(
    connection: Connection, name: str, as_of: int | None = None, **equal: object
) -> Iterator[pd.DataFrame]:
    """A view in its natural order, as one frame or more. `as_of` is for a history of records."""
    view = view_table(name)
    query = _matching(view, equal).order_by(*(view.c[c] for c in _ORDER if c in view.c))
    if as_of is not None:
        retired = view.c.retired_load_id
        query = query.where(view.c.added_load_id <= as_of, or_(retired.is_(None), retired > as_of))
    chunks = read_chunks(connection, query)
    first = next(chunks, None)
    yield read_frame(connection, query) if first is None else first
    yield from chunks


def read_history(connection: Connection, kind: str, ids: list[int]) -> list[dict[str, Any]]:
    """Records by number, whether they are current or not."""
    view = view_table(f"{kind}_history")
    query = select(view).where(view.c.record_id.in_(ids)).order_by("file", "line")
    return read_rows(connection, query)
