"""Small pieces of SQL that the rest of the store shares."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    Select,
    Table,
    bindparam,
    func,
    or_,
    select,
)

_LOT = 5000
T = TypeVar("T")
Query = Select[*tuple[Any, ...]]


def read_rows(connection: Connection, query: Query) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(query).mappings()]


def rows_of_result(connection: Connection, table: Table, result_id: int) -> list[dict[str, Any]]:
    query = select(table).filter_by(result_id=result_id).order_by(*table.primary_key)
    return read_rows(connection, query)


def next_id(connection: Connection, table: Table) -> int:
    """The first unused key. Safe because there is one writer at a time."""
    (column,) = table.primary_key
    return int(connection.scalar(select(func.max(column))) or 0) + 1


def add(connection: Connection, table: Table, /, **values: Any) -> int:
    """Insert one row under the next key, and return that key."""
    (column,) = table.primary_key
    row_id = next_id(connection, table)
    connection.execute(table.insert(), {column.name: row_id, **values})
    return row_id


def add_all(connection: Connection, table: Table, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def find_or_add(connection: Connection, table: Table, /, **values: Any) -> int:
    """The key of the row with these values, which is inserted if there is none."""
    (column,) = table.primary_key
    found = connection.scalar(select(column).filter_by(**values))
    return int(found) if found is not None else add(connection, table, **values)


def current(table: FromClause) -> ColumnElement[bool]:
    return table.c.retired_load_id.is_(None)


def not_retired_by(table: FromClause, load_id: int) -> ColumnElement[bool]:
    return or_(current(table), table.c.retired_load_id > load_id)


def current_at(table: FromClause, load_id: int) -> ColumnElement[bool]:
    """Rows as they stood after a load."""
    return (table.c.added_load_id <= load_id) & not_retired_by(table, load_id)


def retire(connection: Connection, table: Table, load_id: int, *where: ColumnElement[bool]) -> int:
    """End the life of the current rows that match, and count them."""
    statement = table.update().where(current(table), *where).values(retired_load_id=load_id)
    return connection.execute(statement).rowcount


def among(column: ColumnElement[Any], ids: Iterable[int]) -> ColumnElement[bool]:
    """`column IN (...)` for any number of integers, which bound parameters would limit."""
    return column.in_(bindparam(None, [int(i) for i in ids], expanding=True, literal_execute=True))


def in_lots(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Slices that are small enough to be the parameters of one statement."""
    for start in range(0, len(items), _LOT):
        yield items[start : start + _LOT]
