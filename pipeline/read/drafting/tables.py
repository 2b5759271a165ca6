"""The tables of a file that has no mapping yet, each with its header found by its shape."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.delimited import open_delimited
from tagledger.pipeline.read.formats.encodings import find_encoding
from tagledger.pipeline.read.formats.parquet import open_parquet
from tagledger.pipeline.read.formats.sheets import Block, NumberedRow, Sheet
from tagledger.pipeline.read.formats.workbook_rows import Choices
from tagledger.pipeline.read.formats.workbooks import Workbook, is_workbook
from tagledger.pipeline.read.layout.column_readers import Readers
from tagledger.pipeline.read.layout.conditions import Mask
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import SKIP, FileMapping, Source

# The load judges every row. A draft needs only enough of them to see what the columns are.
_CELLS_SEEN = 3_000_000
_VALUES_TRIED = 300
_USUAL = 0.7


@dataclass(eq=False)
class Column:
    """One column of a table, as text. A mapping calls it by its `label`."""

    header: str
    label: str
    position: int
    cells: pa.Array

    @cached_property
    def filled(self) -> Mask:
        return ~np.asarray(pc.is_in(pc.utf8_lower(self.cells), pa.array(["", *BLANKS])))

    @cached_property
    def counts(self) -> dict[str, int]:
        """How often each text occurs, in the order of the file."""
        found = pc.value_counts(self.cells.filter(pa.array(self.filled)))
        texts, counts = (found.field(name).to_pylist() for name in ("values", "counts"))
        return dict(zip(texts, counts, strict=True))

    @property
    def repeats(self) -> bool:
        return len(self.counts) < int(self.filled.sum())

    @cached_property
    def sample(self) -> list[str]:
        """Distinct texts from the whole length of the column."""
        return list(self.counts)[:: len(self.counts) // _VALUES_TRIED + 1]

    def read(self, kind: str, name: str, texts: Sequence[str], **settings: Any) -> list[Any]:
        """What the load's own reader makes of each text: a value, or a `CellError`."""
        block = Block(np.arange(len(texts)), [pa.array(texts, pa.string())])
        sheet = Sheet("", [name], 1, [], lambda: iter([block]))
        sources = {name: Source(column=name, unit=settings.pop("unit", None))}
        layout = Layout(FileMapping(name="*", **settings), kind, [name], sources)
        read = Readers(sheet, layout).by_column[name]
        values = []
        for text in texts:
            try:
                values.append(read(text) if text else None)
            except CellError as error:
                values.append(error)
        return values

    def mostly(self, is_so: Sequence[bool]) -> bool:
        """Whether something that is known of each text of the sample holds for most rows."""
        counts = np.array([self.counts[text] for text in self.sample])
        return bool(len(counts) and counts[np.array(is_so)].sum() >= _USUAL * counts.sum())

    def fits(self, kind: str, name: str, unit: str | None = None) -> bool:
        """Whether it could be that column. A value that a setting can settle is no objection."""
        values = self.read(kind, name, self.sample, unit=unit)
        return self.mostly([not isinstance(v, CellError) or v.rule == "ambiguous" for v in values])


@dataclass(frozen=True, slots=True)
class Table:
    """A sheet, and its first rows by column."""

    file: str
    sheet: Sheet
    columns: list[Column]


def _top(sheet: Sheet) -> list[NumberedRow]:
    """The first rows of a sheet that was opened with its first row for a header."""
    rows: list[NumberedRow] = [(sheet.header_line, sheet.header)]
    for block in sheet.blocks():
        cells = zip(*(c[: limits.TITLE_ROWS].to_pylist() for c in block.columns), strict=True)
        lines = block.lines.tolist()
        rows += [(n, block.ragged.get(n, row)) for n, row in zip(lines, cells, strict=False)]
        break
    return [(line, row) for line, row in rows if any(map(shown, row))]


def _header_line(rows: list[NumberedRow]) -> int:
    """The first row that spans the table, or a fuller row of words just below that one."""
    texts = [[text for cell in row if (text := shown(cell))] for _, row in rows]
    widths = [len(row) for row in texts]
    usual = sorted(widths)[len(widths) * 3 // 4]
    at = next(i for i, width in enumerate(widths) if width > 0.6 * usual)
    while (
        at + 2 < len(rows)
        and widths[at + 1] > widths[at]
        and not any(text[0].isdigit() for text in texts[at + 1])
    ):
        at += 1
    return rows[at][0]


def _delimiter(path: Path, encoding: str) -> str | None:
    """The mark that splits most rows alike. A comma yields, since it may be a decimal mark."""
    scores = {}
    for mark in ",;\t|":
        with suppress(UnreadableError):
            sheet = open_delimited(path, encoding, (), mark, None)
            widths = Counter(len(row) for _, row in (_top(sheet) if sheet else ()) if len(row) > 1)
            scores[mark] = (max(widths.values(), default=0), bool(widths) == (mark != ","))
    return max(scores, key=lambda mark: scores[mark], default=None)


def _table(file: str, sheet: Sheet) -> Table:
    blocks, n_cells = [], 0
    for block in sheet.blocks():
        blocks.append(block)
        if (n_cells := n_cells + len(block.lines) * len(block.columns)) > _CELLS_SEEN:
            break
    columns, layout = [], Layout(FileMapping(name="*"), SKIP, sheet.header)
    for i, header in enumerate(sheet.header):
        cells = pa.chunked_array([b.columns[i].cast(pa.string()) for b in blocks], pa.string())
        label = layout.address(i)
        column = Column(header or label, label, i, pc.utf8_trim_whitespace(cells.combine_chunks()))
        columns += [column] if header or column.counts else []
    return Table(file, sheet, columns)


def tables_of(path: Path) -> list[Table]:
    """A table for each sheet that is not blank."""
    if path.suffix.lower() == ".parquet":
        return [_table(path.name, open_parquet(path))]
    openers: list[Callable[[int | None], Sheet | None]]
    if is_workbook(path):
        book = Workbook(path)
        openers = [partial(book.sheet, name, (), choices=Choices()) for name in book.sheet_names]
    else:
        encoding = find_encoding(path, None).name
        openers = [partial(open_delimited, path, encoding, (), _delimiter(path, encoding))]
    tables = []
    for open_at in openers:
        whole = open_at(None)
        if whole and (rows := _top(whole)) and (sheet := open_at(_header_line(rows))):
            tables.append(_table(path.name, sheet))
    return tables
