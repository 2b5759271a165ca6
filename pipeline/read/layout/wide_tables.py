"""Tables with years, ages or occasions across, as one record for each cell."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.read.cells.marks import CellError
from tagledger.pipeline.read.cells.numbers import code_key
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.layout.column_readers import Readers
from tagledger.pipeline.read.layout.conditions import holds
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import SEEN
from tagledger.pipeline.read.layout.measures import across

_TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?|totalt|sum|summa|i ?alt|samtals|alls?", re.IGNORECASE
)
# As R and statistical tables write them: X2018, age3, "Age 3".
_LABELLED = re.compile(r"([^\W\d_]+[ _.]?)(\d.*)")


class WideTable:
    """`columns` has the value that each unpivoted column stands for. `totals` are not read."""

    def __init__(self, layout: Layout, used_elsewhere: set[int]) -> None:
        mapping, self.layout = layout.mapping, layout
        assert mapping.unpivot is not None
        named = [pattern for pattern in (*mapping.keep, *mapping.ignore) if pattern != "*"]
        free = set(layout.others(["*"])) - set(layout.others(named)) - used_elsewhere
        headers = {i: layout.header[i] for i in sorted(free) if layout.header[i]}
        records = set(map(name_key, mapping.not_totals))
        self.totals = [
            h for h in headers.values() if _TOTAL.fullmatch(h) and name_key(h) not in records
        ]
        self.columns = {i: header for i, header in headers.items() if header not in self.totals}
        field = mapping.fields(layout.kind)[mapping.unpivot.headers]
        is_text = field.type in ("name", "text", "tag", "choice") or bool(mapping.unpivot.codes)
        numbered = {i: h for i, h in self.columns.items() if re.search(r"\d", h)}
        # Beside years or ages, a column such as Remarks is none of them, and is named as unused.
        others = set() if is_text or not numbered else self.columns.keys() - numbered.keys()
        self.columns = {i: header for i, header in self.columns.items() if i not in others}
        labelled = [_LABELLED.fullmatch(header) for header in self.columns.values()]
        labels = {match and name_key(match[1]) for match in labelled}
        if len(labels) == 1 and None not in labels and not is_text:
            self.columns = {i: m[2] for i, m in zip(self.columns, labelled, strict=True) if m}
        layout.used.update(headers.keys() - others)
        cells, own = mapping.unpivot.cells, (layout.header[i] for i in self.columns)
        layout.doubts += across(mapping.fields(layout.kind)[cells], layout.sources[cells], own)
        if not self.columns:
            layout.faults.append(
                "No column is left to unpivot. Take those of the wide table out of `columns`, "
                "`keep` and `ignore`, in every block of the file."
            )

    def _long(self, block: Block, position: int) -> Block:
        header = pa.repeat(self.columns[position], len(block.lines))
        return replace(block, columns=[*block.columns, header, block.columns[position]])

    def long_sheet(self, sheet: Sheet) -> Sheet:
        """The sheet once for each column, so that doubtful cells are judged by all of them."""

        def blocks() -> Iterator[Block]:
            return (self._long(block, i) for block in sheet.blocks() for i in self.columns)

        return replace(sheet, header=self.layout.header, blocks=blocks)

    def records(self, block: Block, readers: Readers) -> Iterator[Block]:
        """A blank cell gives no record, and nor does an occasion on which a fish was not seen."""
        blanks = {"", *BLANKS, *map(code_key, self.layout.mapping.missing)}
        for position in self.columns:
            column = block.columns[position]
            nothing = holds(column, blanks)
            for text in pc.unique(column).to_pylist() if SEEN.name in self.layout.sources else ():
                # A cell that is neither yes nor no gets its finding when the row is parsed.
                with suppress(CellError):
                    if text.strip() and not readers.by_column[SEEN.name](text.strip()):
                        nothing |= np.asarray(pc.equal(column, text))
            if not nothing.all():
                yield self._long(block, position).where(~nothing)
