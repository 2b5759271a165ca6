"""Frames out of SQL, and into it through each driver's bulk path."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from sqlalchemy import Connection, Table

from tagledger.pipeline.store.engines import driver_connection
from tagledger.pipeline.store.rows import Query

CHUNK_ROWS = 100_000
# Below the 32,766 parameters that SQLite has allowed in a statement since 3.32.
_SQLITE_PARAMETERS = 2_000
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
    columns = list(zip(*rows, strict=True)) if rows else [()] * len(types)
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
    columns = {
        name: rows[name].cast(_ARROW_TYPES[type_name(table.c[name])])
        for name in rows.column_names
        if rows[name].null_count < rows.num_rows
    }
    return pa.table(columns)


def _copy(connection: Connection, table: Table, rows: pa.Table) -> None:
    statement = f"COPY {table.name} ({', '.join(rows.column_names)}) FROM STDIN (FORMAT csv)"
    with driver_connection(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for start in range(0, rows.num_rows, 20_000):
            text = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(rows.slice(start, 20_000), text, options)
            copy.write(text.getbuffer())


def _insert_many(connection: Connection, table: Table, rows: pa.Table) -> None:
    # Many rows to a statement take half the time of one row to a statement.
    width = rows.num_columns
    head = f"INSERT INTO {table.name} ({', '.join(rows.column_names)}) VALUES "
    one_row = f"({','.join('?' * width)})"
    step = _SQLITE_PARAMETERS // width * width
    cursor = driver_connection(connection).cursor()
    for start in range(0, rows.num_rows, 50_000):
        part = rows.slice(start, 50_000)
        values: list[Any] = [None] * (part.num_rows * width)
        for position, column in enumerate(part.columns):
            if column.type in (pa.date32(), pa.bool_()):
                column = column.cast(pa.int8() if column.type == pa.bool_() else pa.string())
            values[position::width] = column.to_pylist()
        for first in range(0, len(values), step):
            lot = values[first : first + step]
            cursor.execute(head + ",".join([one_row] * (len(lot) // width)), lot)


def insert_frame(connection: Connection, table: Table, rows: pd.DataFrame | pa.Table) -> None:
    """Insert rows in bulk, inside the connection's transaction."""
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False)
    if rows.num_rows:
        write = _insert_many if connection.dialect.name == "sqlite" else _copy
        write(connection, table, _as_stored(table, rows))
