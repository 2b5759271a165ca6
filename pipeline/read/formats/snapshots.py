"""A table of another database, copied to a scratch file of text.

The reader passes over a table several times, and all its passes must see the rows of the digest.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.scratch import Scratch
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.cells.marks import NATIVE
from tagledger.pipeline.read.formats import sheets
from tagledger.pipeline.store.sources import source_rows

Rows = Sequence[Sequence[str]]


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        text = f"{value:.15g}"
        return (np.format_float_positional(float(text), trim="-") if "e" in text else text) + NATIVE
    if isinstance(value, Decimal):
        # A whole one has kept all its digits, and may be a tag's code.
        return f"{value:f}" + NATIVE * (value.as_tuple().exponent != 0)
    if isinstance(value, datetime):
        # Some databases have no date without a time.
        return value.date().isoformat() if value.time() == time.min else value.isoformat(" ")
    if isinstance(value, bytes | memoryview):
        return bytes(value).hex() if len(value) <= 32 else f"({len(value)} bytes)"
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def _in_order(chunks: Iterator[Rows], width: int) -> Iterator[Rows]:
    """Sorted here, on disk, since databases differ in what they can sort and in how they do."""
    names = [f"c{position}" for position in range(width)]
    order = ", ".join(f"CAST({name} AS REAL), {name}" for name in names)
    with closing(sqlite3.connect("")) as scratch:
        scratch.execute(f"CREATE TABLE cells ({', '.join(names)})")
        for rows in chunks:
            scratch.executemany(f"INSERT INTO cells VALUES ({', '.join('?' * width)})", rows)
        cursor = scratch.execute(f"SELECT * FROM cells ORDER BY {order}")
        while rows := cursor.fetchmany(sheets.BLOCK_ROWS // 10):
            yield rows


class Snapshot:
    """A Parquet file with the table's name, which lasts as long as this does.

    Its rows are in the order of the primary key, or else of all columns from the left.
    """

    def __init__(self, source: str, name: str) -> None:
        self._scratch = Scratch()
        self.path = self._scratch.path / name
        progress.report(f"Fetching {name} from {source}")
        try:
            with source_rows(source, name) as (header, values, is_in_key_order):
                sheets.require_width(len(header), None)
                chunks = ([tuple(map(_text, row)) for row in rows] for rows in values)
                self.sha256 = self._write(
                    header, chunks if is_in_key_order else _in_order(chunks, len(header))
                )
        except (sqlite3.Error, OSError) as error:
            raise UnreadableError(
                f"Its rows could not be held in a temporary file ({type(error).__name__}). Make "
                "room, or set TMPDIR to a folder with more free space."
            ) from None

    def _write(self, header: list[str], chunks: Iterator[Rows]) -> str:
        import pyarrow.parquet

        schema = pa.schema([(name, pa.string()) for name in header])
        digest, size = hashlib.sha256(json.dumps(header).encode()), 0
        with pyarrow.parquet.ParquetWriter(self.path, schema) as writer:
            for rows in chunks:
                content = "".join("\x1f".join(row) + "\x1e" for row in rows).encode()
                digest.update(content)
                if (size := size + len(content)) > limits.FILE_BYTES:
                    raise UnreadableError(
                        f"It is over {limits.FILE_BYTES // 2**30} GB. Read a view of a part of it."
                    )
                writer.write_table(pa.table(list(zip(*rows, strict=True)), schema=schema))
        return digest.hexdigest()
