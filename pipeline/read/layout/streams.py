"""The records that one block of a mapping takes from a sheet, as chunks of text."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.marks import MERGED, NATIVE, PART, shown
from tagledger.pipeline.read.cells.numbers import code_key
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.column_readers import Readers
from tagledger.pipeline.read.layout.conditions import Mask
from tagledger.pipeline.read.layout.headers import WIDE, Layout
from tagledger.pipeline.read.layout.mapping import Source
from tagledger.pipeline.read.layout.merging import Merger
from tagledger.pipeline.read.layout.wide_tables import WideTable


def is_no_code(column: pa.Array, missing: list[str]) -> Mask:
    """Blank, or a word for that. Codes are nearly all distinct, so this takes no dictionary."""
    texts = ["", *BLANKS, *(text.lower() for text in missing)]
    marks = ("", NATIVE, MERGED, NATIVE + MERGED)
    words = pa.array([text + mark for text in texts for mark in marks], column.type)
    return np.asarray(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(column)), words))


def _cells(layout: Layout, source: Source, block: Block) -> pa.Array:
    if source.constant is not None:
        return pa.repeat(source.constant, len(block.lines))
    columns = [block.columns[layout.position(header)] for header in source.headers]
    if source.column and source.codes is None:
        return columns[0]
    # The mark also keeps such cells from the short cut that plain tag codes take.
    blanks = [""] * (4 - len(columns) if source.year else 1)
    return pc.binary_join_element_wise(*columns, *blanks, PART)


def _ragged(layout: Layout, block: Block) -> Iterator[pd.DataFrame]:
    own = [header for header in layout.header if header not in WIDE]
    named = max(i + 1 for i, header in enumerate(own) if header or i in layout.used)
    width = len(own)
    counts = [s for name, s in layout.sources.items() if name.startswith("n_")]
    last_count = max((layout.position(h) for source in counts for h in source.headers), default=-1)
    # A row of a wide table may stop early: its last cells are blank.
    last_count = -1 if layout.mapping.unpivot else last_count
    found: dict[str, dict[int, str]] = {"ragged_row": {}, "short_row": {}}
    for line, row in block.ragged.items():
        lead = f"The row has {len(row)} cells, and the header {width}: {listing(row, most=30)}."
        if "".join(row[named:]).strip() or len(row) <= last_count:
            found["ragged_row"][line] = (
                f"{lead} Add what is missing, or put quotes around a cell that holds the delimiter."
            )
        elif len(row) < named:
            found["short_row"][line] = f"{lead} The last cells were taken as blank."
    return (at_lines(rule, messages) for rule, messages in found.items() if messages)


class Stream:
    """One block, applied to one sheet."""

    def __init__(self, sheet: Sheet, layout: Layout, wide: WideTable | None) -> None:
        self.layout, self.wide, self.kept = layout, wide, layout.kept()
        self.readers = Readers(wide.long_sheet(sheet) if wide else sheet, layout)
        self.merger: Merger | None = None
        self.n_taken = 0

    def _extra(self, block: Block) -> pa.Array:
        layout = self.layout
        positions = [*self.kept, *layout.positions("extra")]
        rows = zip(*(block.columns[i].to_pylist() for i in positions), strict=True)
        names = [layout.label(i) for i in positions]
        # A JSON object holds each key once.
        headers = [
            name if names.count(name) == 1 else f"{name} (column {i + 1})"
            for i, name in zip(positions, names, strict=True)
        ]
        objects = (
            {h: t for h, c in zip(headers, row, strict=True) if (t := shown(c))} for row in rows
        )
        texts = [json.dumps(kept, ensure_ascii=False) if kept else "" for kept in objects]
        return pa.array(texts, pa.string())

    def chunk(self, block: Block) -> Chunk:
        layout, fields = self.layout, self.layout.mapping.fields(self.layout.kind)
        cells = {name: _cells(layout, source, block) for name, source in layout.sources.items()}
        for name, source in layout.sources.items():
            if fields[name].type == "tag" and source.column and source.codes is None:
                blank = is_no_code(cells[name], list(map(code_key, source.blanks(layout.mapping))))
                cells[name] = pc.if_else(blank, "", cells[name]) if blank.any() else cells[name]
        readers = self.readers.by_column
        if self.kept:
            cells["extra"], readers = self._extra(block), readers | {"extra": str}
        findings = list(_ragged(layout, block))
        sheet = self.readers.sheet.name
        return Chunk(layout.kind, sheet, block.lines, cells, readers, 0, findings, layout)

    def chunks(self, block: Block, chosen: Mask, withheld: dict[int, Mask]) -> Iterator[Chunk]:
        """`withheld` has the rows on which a column of the sheet is another record's."""
        columns = [
            pc.if_else(withheld[i], "", column) if i in withheld else column
            for i, column in enumerate(block.columns)
        ]
        block = replace(block, columns=columns).where(chosen)
        self.n_taken += len(block.lines)
        for rows in self.wide.records(block, self.readers) if self.wide else [block]:
            yield self.chunk(rows)
