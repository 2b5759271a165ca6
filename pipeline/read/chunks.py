"""A data file as chunks of text cells, under the names of a kind's columns."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tagledger.pipeline.findings import UnreadableError, remark
from tagledger.pipeline.read.folder import kind_in_name
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.read.values import Reader, reader_for
from tagledger.pipeline.text import closest
from tagledger.schema.kinds import KINDS


@dataclass(slots=True)
class Chunk:
    """Some rows of one kind from one sheet. `findings` are those of reading, by line."""

    kind: str
    sheet: str
    lines: NDArray[np.int64]
    cells: dict[str, pa.Array]
    readers: dict[str, Reader]
    n_merged: int = 0
    findings: list[pd.DataFrame] = field(default_factory=list)


def _check_header(file: str, kind: str, header: list[str]) -> Iterator[pd.DataFrame]:
    fields = KINDS[kind].by_name
    absent = [name for name in fields if name not in header]
    for name in absent:
        if fields[name].required:
            yield remark("bad_header", file, f"The column {name} is missing. Add it.", line=1)
    for name in dict.fromkeys(header):
        if header.count(name) > 1:
            yield remark("bad_header", file, f"'{name}' heads two columns. Keep one.", line=1)
        elif name not in fields and (meant := closest(name, absent, 0.88)):
            yield remark("bad_header", file, f"'{name}' is unknown. Did you mean {meant}?", line=1)
        elif name not in fields:
            yield remark("unused_column", file, f"The column '{name}' was not stored.", line=1)


def read_chunks(path: Path, settings: Settings, remarks: list[pd.DataFrame]) -> Iterator[Chunk]:
    """The rows of a CSV file. Findings on the file as a whole are added to `remarks`."""
    kind = kind_in_name(path.name) or ""
    fields = KINDS[kind].by_name
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader = csv.reader(stream, strict=True)
            header = [name.strip() for name in next(reader, [])]
            found = list(_check_header(path.name, kind, header))
            remarks += found
            if any((finding["rule"] == "bad_header").any() for finding in found):
                return
            numbered = ((reader.line_num, row) for row in reader if any(row))
            while rows := list(islice(numbered, 100_000)):
                if ragged := [line for line, row in rows if len(row) != len(header)]:
                    raise UnreadableError(
                        "The row does not fit the header.", ragged[0], "ragged_row"
                    )
                cells = {
                    name: pa.array([row[i] for _, row in rows])
                    for i, name in enumerate(header)
                    if name in fields
                }
                readers = {name: reader_for(fields[name]) for name in cells}
                yield Chunk(kind, "", np.array([line for line, _ in rows]), cells, readers)
    except (csv.Error, UnicodeError) as error:
        raise UnreadableError(f"It is not a UTF-8 CSV file: {error}.") from None
