"""Parquet files, as `export` writes them. A row's line is its number plus one, as in CSV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.cells.marks import NATIVE
from tagledger.pipeline.read.formats import sheets
from tagledger.pipeline.read.formats.sheets import Block, Sheet


def _as_text(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        text = pc.binary_join_element_wise(text, NATIVE, "")
    # Reading takes an apostrophe off such text, which here is the user's own.
    return pc.replace_substring_regex(text, r"^('+[=+\-@])", r"'\1").fill_null("")


def open_parquet(path: Path) -> Sheet:
    import pyarrow.parquet

    damaged = "It is not a Parquet table of plain values ({}). Export it again."
    try:
        metadata = pyarrow.parquet.read_metadata(path)
    except (pa.ArrowException, OSError) as error:
        raise UnreadableError(damaged.format(error)) from None
    sheets.require_width(metadata.num_columns, None)
    groups = (metadata.row_group(i) for i in range(metadata.num_row_groups))
    if sum(group.total_byte_size for group in groups) > limits.FILE_BYTES:
        raise UnreadableError(f"It unpacks to over {limits.FILE_BYTES // 2**30} GB. Split it.")

    def blocks() -> Iterator[Block]:
        first = 2
        try:
            with pyarrow.parquet.ParquetFile(path) as file:
                for rows in file.iter_batches(sheets.BLOCK_ROWS):
                    lines = np.arange(first, first + rows.num_rows)
                    yield sheets.require_short_cells(
                        Block(lines, list(map(_as_text, rows.columns)))
                    )
                    first += rows.num_rows
        except pa.ArrowException as error:
            raise UnreadableError(damaged.format(error)) from None

    return Sheet("", metadata.schema.to_arrow_schema().names, 1, [], blocks)
