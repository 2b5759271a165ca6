"""Which rows a block's `where` and `unless` take, and which of their values match no row."""

from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.common.text import Spellings, listing
from tagledger.pipeline.read.cells.marks import shown
from tagledger.pipeline.read.cells.numbers import code_key
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.sheets import Block
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import SKIP, FileMapping

Mask = NDArray[np.bool_]
_MOST_VALUES = 1_000


def holds(column: pa.Array, keys: Collection[str]) -> Mask:
    """Where a cell is one of these, whatever its case and spaces."""
    encoded = pc.dictionary_encode(column)
    found = [code_key(text) in keys for text in encoded.dictionary.to_pylist()]
    return np.asarray(np.array(found, dtype=bool)[np.asarray(encoded.indices)])


def within(mapping: FileMapping, lines: NDArray[np.int64]) -> Mask:
    """Which of these are among a block's `lines`."""
    first, last, *_ = (*(mapping.lines or [0]), np.inf)
    return np.asarray((first <= lines) & (lines <= last))


class Conditions:
    """The conditions of a sheet's blocks, and the values that their columns have shown."""

    def __init__(self, layouts: list[Layout]) -> None:
        self._layouts = layouts
        self._names = {
            position
            for layout in layouts
            for name in layout.sources
            if layout.kind != SKIP and layout.mapping.fields(layout.kind)[name].type == "name"
            for position in layout.positions(name)
        }
        self._headers = {
            layout.position(header): header
            for layout in layouts
            for header in (*layout.mapping.where, *layout.mapping.unless)
        }
        self._seen: dict[int, set[str]] = {position: set() for position in self._headers}
        self._passed_over: dict[int, set[str]] = {position: set() for position in self._headers}

    def _blanks(self, layout: Layout, position: int) -> set[str]:
        """What stands for a blank in a column. Among names, NA may be one."""
        missing = {"", *map(code_key, layout.missing(position))}
        return missing if position in self._names else missing | BLANKS

    def all_blank(self, layout: Layout, block: Block, positions: Collection[int]) -> Mask:
        """The rows with nothing in these columns. NA is a name only beside something else."""
        blank = (
            holds(block.columns[i], self._blanks(layout, i) | BLANKS)
            for i in positions
            if i < len(block.columns)
        )
        return np.asarray(np.logical_and.reduce([np.ones(len(block.lines), bool), *blank]))

    def chosen(self, layout: Layout, block: Block) -> Mask:
        chosen = within(layout.mapping, block.lines)
        for wanted, conditions in ((True, layout.mapping.where), (False, layout.mapping.unless)):
            for header, values in conditions.items():
                position, keys = layout.position(header), set(map(code_key, values))
                keys |= self._blanks(layout, position) if "" in keys else set()
                chosen &= holds(block.columns[position], keys) == wanted
        return chosen

    def note(self, block: Block, passed_over: Mask) -> None:
        for position in self._headers:
            column = block.columns[position]
            self._seen[position].update(pc.unique(column).to_pylist())
            if len(self._passed_over[position]) < _MOST_VALUES and passed_over.any():
                texts = pc.unique(column.filter(pa.array(passed_over))).to_pylist()
                self._passed_over[position].update(map(shown, texts))

    def passed_over(self) -> str:
        """What the rows that were skipped hold in the columns of the conditions."""
        return "".join(
            f" {self._headers[position]} is {listing(sorted(v or 'blank' for v in values))} there."
            for position, values in self._passed_over.items()
            if values
        )

    def unmatched(self) -> Iterator[str]:
        """A value that matches no row may be misspelt, which matters if rows were skipped."""
        for layout in self._layouts:
            for header, values in (layout.mapping.where | layout.mapping.unless).items():
                position = layout.position(header)
                seen = set(map(code_key, self._seen[position]))
                is_excluding = header not in layout.mapping.where
                skipped = self._passed_over[position]
                like = Spellings(map(shown, self._seen[position]) if is_excluding else skipped)
                for value in (v for v in values if v and code_key(v) not in seen):
                    if (meant := like.closest(value)) or skipped:
                        hint = f" Did you mean '{meant}'?" if meant else ""
                        yield f"No row has {header} '{value}', which the mapping names.{hint}"
