"""Rows and columns that add up others under a label that is no known word for a total.

None is dropped on arithmetic alone. The sheet is refused until a setting says what they are.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.read.cells.marks import NATIVE, CellError, Reader, shown
from tagledger.pipeline.read.formats.sheets import Block, some_lines
from tagledger.pipeline.read.layout.conditions import Mask
from tagledger.pipeline.read.layout.headers import WIDE
from tagledger.pipeline.read.layout.mapping import as_toml
from tagledger.pipeline.read.layout.streams import Stream
from tagledger.pipeline.read.layout.sums import Labels, Numbers, Table, Total

AMOUNT = re.compile(r"n_(?!tags)|weight_t|effort")
# A long table is searched whole only if this many rows at either end give a reason to.
_END_ROWS = 1_000
_Type = Literal["name", "date", "other"]
_TYPES: dict[str, _Type] = {"name": "name", "tag": "name", "date": "date"}


def _number(read: Reader, text: str) -> float:
    try:
        return float(read(text) or 0) if text else 0.0
    except CellError:
        return 0.0


def _numbers(column: pa.Array, read: Reader) -> Numbers:
    """In the sheet's own unit, in which they are round. What cannot be read adds nothing."""
    encoded = pc.dictionary_encode(column)
    values = np.array([_number(read, text.strip()) for text in encoded.dictionary.to_pylist()])
    return np.asarray(values[np.asarray(encoded.indices)] / (_number(read, f"1{NATIVE}") or 1))


def _labels(header: str, type_: _Type, column: pa.Array) -> Labels:
    encoded = pc.dictionary_encode(column)
    texts: dict[str, int] = {}
    places = [texts.setdefault(shown(t), len(texts)) for t in encoded.dictionary.to_pylist()]
    return Labels(header, type_, list(texts), np.array(places)[np.asarray(encoded.indices)])


def _joined(blocks: list[Block]) -> Block:
    columns = zip(*(block.columns for block in blocks), strict=True)
    lines = np.concatenate([block.lines for block in blocks])
    return Block(lines, [pa.chunked_array(parts).combine_chunks() for parts in columns])


def _part(block: Block, rows: slice) -> Block:
    places = np.arange(len(block.lines))[rows]
    return Block(block.lines[rows], [column.take(places) for column in block.columns])


class PossibleTotals:
    """Looks at the rows that one block takes."""

    def __init__(self, stream: Stream) -> None:
        self._stream, layout = stream, stream.layout
        self._fields = layout.mapping.fields(layout.kind)
        names = [n for n, s in layout.sources.items() if s.column and AMOUNT.match(n)]
        # Effort may be the same on every row, and on their total.
        names = [name for name in names if name != "effort"] or names
        wide = [name for name in names if layout.sources[name].column == WIDE[1]]
        self._amounts = {layout.position(layout.sources[n].column or ""): n for n in names}
        if stream.wide:
            self._amounts = {i: name for name in wide for i in stream.wide.columns}
        if layout.mapping.merge:
            self._amounts = {}
        self._ends: list[Block] = []
        self._n_rows = 0

    def note(self, block: Block, chosen: Mask) -> None:
        if not (self._amounts and chosen.any()):
            return
        block = block.where(chosen)
        room = max(_END_ROWS - self._n_rows, 0)
        self._n_rows += len(block.lines)
        head = _part(block, slice(room))
        tail = _part(block, slice(max(room, len(block.lines) - _END_ROWS), None))
        if self._ends:
            head = _joined([self._ends[0], head])
            tail = _part(_joined([self._ends[1], tail]), slice(-_END_ROWS, None))
        self._ends = [head, tail]

    def _table(self, block: Block) -> Table:
        layout, readers = self._stream.layout, self._stream.readers.by_column
        amounts = [_numbers(block.columns[i], readers[name]) for i, name in self._amounts.items()]
        types: dict[int, _Type] = {
            position: _TYPES.get(self._fields[name].type, "other")
            for name in layout.sources
            for position in layout.positions(name)
        }
        labels = [
            _labels(layout.label(i), types.get(i, "other"), column)
            for i, column in enumerate(block.columns)
            if i not in self._amounts
        ]
        return Table(np.column_stack(amounts), labels, np.diff(block.lines, prepend=0) > 1)

    def _unsettled(self, table: Table) -> dict[str, list[tuple[str, Total]]]:
        """The totals with their labels, by the header of the label."""
        settled = set(map(name_key, self._stream.layout.mapping.not_totals))
        found = defaultdict(list)
        for column, total in table.totals():
            if name_key(label := column.texts[column.codes[total.row]]) not in settled:
                found[column.header].append((label, total))
        return found

    def _columns(self, table: Table) -> Iterator[str]:
        layout, wide = self._stream.layout, self._stream.wide
        if not (wide and layout.mapping.unpivot):
            return
        headers = [layout.header[i] for i in wide.columns]
        type_ = _TYPES.get(self._fields[layout.mapping.unpivot.headers].type, "other")
        labels = [_labels("", type_, pa.array(headers))]
        gaps = np.diff(list(wide.columns), prepend=0) > 1
        for found in self._unsettled(Table(table.amounts.T, labels, gaps)).values():
            names = list(dict.fromkeys(label for label, _ in found))
            parts = listing(headers[i] for i in sorted(found[0][1].parts))
            yield (
                f"The column '{names[0]}' is the sum of {parts}. If it is a total, add ignore = "
                f"{as_toml(names)} to the block. If not, set not_totals = {as_toml(names)} under "
                "[reading]."
            )

    def findings(
        self, gone: Collection[int], again: Callable[[], Iterator[Block]], block_head: str
    ) -> Iterator[tuple[str, int]]:
        """Messages with their lines.

        `gone` are the lines that are known totals, `again` gives the block's rows once more, and
        `block_head` has the keys by which a new block would name this sheet.
        """
        if not self._ends:
            return
        block = _joined(self._ends)
        block = block.where(~np.isin(block.lines, list(gone)))
        if not len(block.lines):
            return
        table = self._table(block)
        found = self._unsettled(table)
        if self._n_rows > 2 * _END_ROWS:
            sizes = np.sort(table.amounts.sum(axis=1))
            if found or sizes[-1] > sizes[:-100].sum():
                block = _joined(list(again()))
                block = block.where(~np.isin(block.lines, list(gone)))
                found = self._unsettled(self._table(block))
        for header, totals in found.items():
            names = as_toml(list(dict.fromkeys(label for label, _ in totals)))
            label, first = max(totals, key=lambda pair: pair[1].n_parts > 2)
            lines = block.lines[[total.row for _, total in totals]].tolist()
            line, parts = int(block.lines[first.row]), sorted(block.lines[first.parts].tolist())
            is_named = self._stream.layout.header.count(header) < 2
            skip = f"where.{as_toml(header)} = {names}" if is_named else f"lines = [{line}, {line}]"
            others = [other for other in lines if other != line]
            yield (
                f"The row, with {repr(label) if label else 'a blank'} for {header}, "
                f"is the sum of {some_lines(parts)}."
                + (f" There are more such sums on {some_lines(others)}." if others else "")
                + f' If that is a total, add a [[file]] block with {block_head}, kind = "skip" '
                f"and {skip}, after any other blocks of this file. If it is a record, set "
                f"not_totals = {names} under [reading].",
                line,
            )
        for message in self._columns(table):
            yield message, self._stream.readers.sheet.header_line
