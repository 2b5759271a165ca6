"""Taking private columns off a sheet before it is read, so that no record or finding has them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.read import ADDED_KINDS
from tagledger.pipeline.read.cells.marks import HIDDEN, shown
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.sheets import Block, Sheet, header_key
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import FileMapping
from tagledger.pipeline.read.layout.non_records import TOTAL_WORD

Plan = list[tuple[FileMapping, str]]
_REST = "rest of the row"


def private_for_all(plan: Plan) -> Plan:
    """What one block of a table calls private, no other block may keep or read."""
    named = [header for mapping, _ in plan for header in mapping.private]
    return [(m.model_copy(update={"private": named}) if named else m, kind) for m, kind in plan]


class PrivateColumns:
    """`sheet` has a placeholder for each private cell. `plan` has the blocks as written."""

    def __init__(self, sheet: Sheet, layouts: list[Layout], plan: Plan) -> None:
        self._original = sheet
        self._cells: dict[int, dict[int, str]] = {}
        self._last_line = 0
        others = set(range(len(sheet.header)))
        for layout in layouts if any("*" in mapping.private for mapping, _ in plan) else ():
            others -= {*layout.used, *layout.others([*layout.mapping.keep, *layout.mapping.ignore])}
        self._own: dict[int, dict[int, str]] = {}
        for layout, (mapping, _) in zip(layouts, plan, strict=True):
            own = {*layout.named(mapping.private), *(others if "*" in mapping.private else ())}
            self._own[id(layout)] = {i: layout.address(i) for i in sorted(own)}
            layout.private = list(self._own[id(layout)].values())
            layout.used |= own
            if layout.mapping.private:
                self._check(layout, mapping, layouts)
        self._positions = sorted({i for own in self._own.values() for i in own})
        self.sheet = replace(sheet, blocks=self._blocks) if self._positions else sheet

    def _check(self, layout: Layout, mapping: FileMapping, layouts: list[Layout]) -> None:
        keeps_more = any("*" in name for other in layouts for name in other.mapping.keep)
        # Rows that are added by hand have only the columns that someone has given.
        expected = [] if mapping.name in ADDED_KINDS else mapping.private
        for name in (n for n in expected if n != "*" and not layout.named([n])):
            message = (
                f"`private` names the column '{name}', which is not here. Give its header as the "
                "file has it, or take it out of `private`."
            )
            if keeps_more:
                layout.faults.append(f"{message} Under another name, `keep` would show it to all.")
            else:
                layout.doubts.append(("unused_mapping", message))
        conditions = [*mapping.where.items(), *mapping.unless.items()]
        read = [header for source in mapping.columns.values() for header in source.headers]
        read += [header for header, values in conditions if any(values)]
        private = layout.named(layout.mapping.private)
        for name in (header for header in read if set(layout.named([header])) & set(private)):
            layout.faults.append(
                f"'{name}' is private, so it can neither fill a column nor choose rows by its "
                "values. Take it out of `private`, or out of `columns`, `where` and `unless`."
            )

    def _hidden(self, position: int, column: pa.Array) -> pa.Array:
        """What shows a row to be no record stays: a blank, a total's label, a repeated header."""
        words = map(re.escape, [*BLANKS, self._original.header[position]])
        says_nothing = rf"^\s*(?:{'|'.join(words)}|(?:{TOTAL_WORD}):?|[-=_]*)\s*$"
        stays = pc.match_substring_regex(column, says_nothing, ignore_case=True)
        return pc.if_else(stays, column, HIDDEN)

    def _note(self, block: Block, shifted: dict[int, Sequence[str]]) -> None:
        if len(block.lines) and block.lines[-1] > self._last_line:
            columns = (block.columns[i].to_pylist() for i in self._positions)
            for line, *cells in zip(block.lines.tolist(), *columns, strict=True):
                row = {i: t for i, c in zip(self._positions, cells, strict=True) if (t := shown(c))}
                if line in shifted:
                    row = {-1: ", ".join(map(shown, shifted[line][self._positions[0] :]))}
                if row:
                    self._cells[line] = row
            self._last_line = int(block.lines[-1])

    def _blocks(self) -> Iterator[Block]:
        header, first = self._original.header, self._positions[0]
        named = max(i + 1 for i, name in enumerate(header) if name or i in self._positions)
        for block in self._original.blocks():
            # In a row with too many cells, a private one may have moved to any later column.
            shifted = {n: row for n, row in block.ragged.items() if "".join(row[named:]).strip()}
            self._note(block, shifted)
            is_shifted, columns = np.isin(block.lines, list(shifted)), list(block.columns)
            for i in range(first, len(header)) if shifted else ():
                columns[i] = pc.if_else(is_shifted, "", columns[i])
            for i in self._positions:
                columns[i] = self._hidden(i, columns[i])
            # In one with too few it may have moved to any earlier column, so none is quoted.
            ragged: dict[int, Sequence[str]] = {
                line: [HIDDEN if cell.strip() else cell for cell in row]
                for line, row in block.ragged.items()
            }
            yield Block(block.lines, columns, ragged)

    def added_to(self, chunk: Chunk) -> Chunk:
        """The chunk with the private cells that its own block names."""
        if own := self._own.get(id(chunk.layout)):
            headers = own | {-1: _REST}
            for line in self._cells.keys() & chunk.lines.tolist():
                if cells := {headers[i]: c for i, c in self._cells[line].items() if i in headers}:
                    chunk.private[line] = cells
        return chunk


def is_among(header: str, private: Sequence[str]) -> bool:
    """Whether a key of `extra` is one of these columns. A repeated header has its number."""
    name, _, number = header.rpartition(" (column ")
    names = {header, *((name, f"column {number}") if name else ())}
    return not set(map(header_key, names)).isdisjoint(map(header_key, private))
