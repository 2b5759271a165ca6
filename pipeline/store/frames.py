"""Frames out of SQL, and into it through each driver's bulk path."""

import io
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from sqlalchemy import Connection, Table

from tagledger.pipeline.store.engines import driver_connection
from tagledger.pipeline.store.rows import Query

CHUNK_ROWS = 50_000
MANY_ROWS = 10_000
# Below the 32,766 parameters that SQLite has allowed in a statement since 3.32.
_SQLITE_PARAMETERS = 8_000
_ARROW_TYPES: dict[str, Any] = {
    "int": pa.int64(),
    "float": pa.float64(),
    "bool": pa.bool_(),
    "date": pa.date32(),
    "str": pa.large_string(),
}


def type_name(column: Any) -> str:
    """The Python type of a SQL expression, by name: int, float, bool, date, str or datetime."""
    return str(column.type.python_type.__name__)


def build_frame(types: Mapping[str, str], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    """A frame whose types do not depend on the database, or on there being any rows."""
    if not rows:
        return _empty_frame(tuple(types.items())).copy(deep=False)
    return _from_columns(types, list(zip(*rows, strict=True)))


@lru_cache(maxsize=256)
def _empty_frame(types: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    """Most checks find no row, and pandas copies a frame far sooner than it builds one."""
    return _from_columns(dict(types), [()] * len(types))


def _from_columns(types: Mapping[str, str], columns: Sequence[Sequence[Any]]) -> pd.DataFrame:
    series: dict[str, Any] = {}
    for (name, kind), values in zip(types.items(), columns, strict=True):
        if kind == "str":
            series[name] = pd.array(list(values), dtype="str")
        elif kind == "date":
            dates = pa.array(values, from_pandas=True)
            series[name] = dates.cast(pa.timestamp("s")).to_numpy(zero_copy_only=False)
        elif kind == "datetime":
            series[name] = pd.to_datetime(list(values), utc=True).as_unit("us")
        elif kind == "float" or None in values:
            series[name] = np.array(values, dtype=np.float64)
        else:
            series[name] = np.array(values, dtype=np.int64 if kind == "int" else np.bool_)
    return pd.DataFrame(series)


def _types(query: Query) -> dict[str, str]:
    return {name: type_name(column) for name, column in query.selected_columns.items()}


def read_frame(connection: Connection, query: Query) -> pd.DataFrame:
    return build_frame(_types(query), connection.execute(query).all())


def read_chunks(connection: Connection, query: Query) -> Iterator[pd.DataFrame]:
    """The rows of a large query, a bounded number at a time."""
    with connection.execute(query, execution_options={"yield_per": CHUNK_ROWS}) as rows:
        for chunk in rows.partitions(CHUNK_ROWS):
            yield build_frame(_types(query), chunk)


def _as_stored(table: Table, rows: pa.Table) -> pa.Table:
    """Give each column its table's type, and leave out those that hold nothing."""
    columns = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if column.null_count < rows.num_rows:
            is_coded = pa.types.is_dictionary(column.type)
            columns[name] = (
                column if is_coded else column.cast(_ARROW_TYPES[type_name(table.c[name])])
            )
    return pa.table(columns)


def _copy(connection: Connection, table: Table, rows: pa.Table) -> None:
    statement = f"COPY {table.name} ({', '.join(rows.column_names)}) FROM STDIN (FORMAT csv)"
    with driver_connection(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for start in range(0, rows.num_rows, 5_000):
            text = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(rows.slice(start, 5_000), text, options)
            copy.write(text.getbuffer())


def _python_values(column: pa.Array) -> list[Any]:
    """Repeated text becomes one object, which the driver then encodes once."""
    if column.type == pa.date32():
        column = column.dictionary_encode()
    if pa.types.is_dictionary(column.type):
        texts = np.array([*column.dictionary.cast(pa.string()).to_pylist(), None], dtype=object)
        return list(texts[np.asarray(column.indices.fill_null(-1))].tolist())
    if column.type == pa.bool_():
        column = column.cast(pa.int8())
    values: list[Any] = column.to_pylist() if column.null_count else np.asarray(column).tolist()
    return values


def _constant(column: pa.ChunkedArray) -> int | None:
    """The one value of an integer column, which can then be written into the statement."""
    if column.null_count or column.type not in (pa.int64(), pa.bool_()):
        return None
    least, most = pc.min_max(column).as_py().values()
    return int(least) if least == most else None


def _insert_many(connection: Connection, table: Table, rows: pa.Table) -> None:
    # Many rows to a statement take half the time of one row to a statement.
    is_large = rows.num_rows > _SQLITE_PARAMETERS
    constants = [_constant(column) if is_large else None for column in rows.columns]
    head = f"INSERT INTO {table.name} ({', '.join(rows.column_names)}) VALUES "
    one_row = f"({','.join('?' if value is None else str(value) for value in constants)})"
    rows = rows.select([position for position, value in enumerate(constants) if value is None])
    width = rows.num_columns
    step = _SQLITE_PARAMETERS // width * width
    whole = head + ",".join([one_row] * (step // width))
    cursor = driver_connection(connection).cursor()
    for part in rows.to_batches(step // width * 16):
        values: list[Any] = [None] * (part.num_rows * width)
        for position, column in enumerate(part.columns):
            values[position::width] = _python_values(column)
        for first in range(0, len(values), step):
            lot = values[first : first + step]
            cursor.execute(
                whole if len(lot) == step else head + ",".join([one_row] * (len(lot) // width)), lot
            )


def refresh_statistics(connection: Connection, table: Table) -> None:
    """After a large insert, PostgreSQL would still plan as if the table were small."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL default_statistics_target = 10")
        connection.exec_driver_sql(f"ANALYZE {table.name}")


def insert_frame(connection: Connection, table: Table, rows: pd.DataFrame | pa.Table) -> None:
    """Insert rows in bulk, inside the connection's transaction."""
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False)
    if rows.num_rows:
        write = _insert_many if connection.dialect.name == "sqlite" else _copy
        write(connection, table, _as_stored(table, rows))
