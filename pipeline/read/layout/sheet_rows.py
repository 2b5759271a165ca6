"""A sheet's rows, shared out among its mappings so that each row is accounted for."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.findings import Level
from tagledger.pipeline.read.cells.marks import NATIVE, PART, shown
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.column_readers import Readers
from tagledger.pipeline.read.layout.headers import PROVENANCE, Layout, misspelt
from tagledger.pipeline.read.layout.mapping import MERGE_KEYS, SKIP, Source
from tagledger.pipeline.read.layout.merging import Merger
from tagledger.pipeline.read.layout.non_records import is_blank, without_non_records
from tagledger.pipeline.text import listing, name_key, plural

# Takes a rule, a message and a line.
Remark = Callable[[str, str, int | None], None]


def _holds(column: pa.Array, values: list[str]) -> NDArray[np.bool_]:
    encoded = pc.dictionary_encode(column)
    keys = {name_key(value) for value in values}
    found = [name_key(shown(text)) in keys for text in encoded.dictionary.to_pylist()]
    return np.asarray(np.array(found)[np.asarray(encoded.indices)], dtype=bool)


def _chosen(layout: Layout, block: Block) -> NDArray[np.bool_]:
    chosen = np.ones(len(block.lines), dtype=bool)
    for wanted, conditions in ((True, layout.mapping.where), (False, layout.mapping.unless)):
        for header, values in conditions.items():
            chosen &= _holds(block.columns[layout.position(header)], values) == wanted
    return chosen


def _cells(layout: Layout, source: Source, block: Block) -> pa.Array:
    if source.constant is not None:
        return pa.repeat(source.constant, len(block.lines))
    columns = [block.columns[layout.position(header)] for header in source.headers]
    if source.column and source.codes is None and not layout.mapping.missing:
        return columns[0]
    # The mark also keeps such cells from the short cut that plain tag codes take.
    blanks = [""] * (4 - len(columns) if source.year else 1)
    return pc.binary_join_element_wise(*columns, *blanks, PART)


def _ragged(layout: Layout, block: Block) -> Iterator[pd.DataFrame]:
    width = len(layout.header)
    named = max(i + 1 for i, header in enumerate(layout.header) if header)
    counts = [s for name, s in layout.sources.items() if name.startswith("n_")]
    last_count = max((layout.position(h) for source in counts for h in source.headers), default=-1)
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


@dataclass
class _Stream:
    """The rows that one mapping takes."""

    layout: Layout
    readers: Readers
    kept: list[int]
    merger: Merger | None = None

    def chunk(self, block: Block) -> Chunk:
        layout = self.layout
        cells = {name: _cells(layout, source, block) for name, source in layout.sources.items()}
        readers = self.readers.by_column
        if self.kept:
            own = layout.sources.get("extra")
            positions = [*self.kept, *map(layout.position, own.headers if own else ())]
            rows = zip(*(block.columns[i].to_pylist() for i in positions), strict=True)
            names = [layout.header[i] for i in positions]
            # A JSON object holds each key once.
            headers = [
                name if names.count(name) == 1 else f"{name} (column {i + 1})"
                for i, name in zip(positions, names, strict=True)
            ]
            objects = (
                {h: t for h, c in zip(headers, row, strict=True) if (t := shown(c))} for row in rows
            )
            texts = [json.dumps(kept, ensure_ascii=False) if kept else "" for kept in objects]
            cells["extra"], readers = pa.array(texts, pa.string()), readers | {"extra": str}
        findings = list(_ragged(layout, block))
        return Chunk(layout.kind, self.readers.sheet.name, block.lines, cells, readers, 0, findings)


class SheetRows:
    """Reads one sheet under all of its mappings."""

    def __init__(
        self, sheet: Sheet, layouts: list[Layout], levels: Mapping[str, Level], remark: Remark
    ) -> None:
        self._sheet, self._layouts, self._levels, self._remark = sheet, layouts, levels, remark
        self._streams = [
            _Stream(layout, Readers(sheet, layout), layout.kept())
            for layout in layouts
            if layout.kind != SKIP and not layout.faults
        ]
        used = {i for layout in layouts for i in layout.used}
        # Outside an export, a column such as "season" or "reason" is the user's own.
        added = PROVENANCE if {"file", "line"} <= set(sheet.header) else ()
        for layout in layouts:
            used.update(layout.others([*layout.mapping.keep, *layout.mapping.ignore, *added]))
        self._unused = {i: False for i in range(len(sheet.header)) if i not in used}
        self._numeric_tags: dict[str, int] = {}
        self._passed_over: list[int] = []

    def _header_faults(self) -> Iterator[str]:
        for layout in self._layouts:
            yield from layout.faults
            key = MERGE_KEYS.get(layout.kind)
            if layout.mapping.merge and key not in layout.sources:
                yield f"merge needs the column {key}, to tell which rows belong together."
        for stream in self._streams:
            for header in (self._sheet.header[i] for i in self._unused):
                if header and (meant := misspelt(stream.layout, header)):
                    yield (
                        f"'{header}' is not a column of {stream.layout.kind}. Did you mean "
                        f"{meant}? Rename or map it, or list it under ignore in a [[file]] mapping."
                    )

    def _positions(self, *types: str) -> set[int]:
        return {
            layout.position(header)
            for layout in (stream.layout for stream in self._streams)
            for name, source in layout.sources.items()
            if layout.mapping.fields(layout.kind)[name].type in types and not source.join
            for header in source.headers
        }

    def _survey(self, block: Block) -> None:
        for position in (i for i, filled in self._unused.items() if not filled):
            self._unused[position] = not is_blank(block.columns[position]).all()
        for position in () if self._sheet.delimiter else self._positions("tag"):
            native = np.asarray(pc.match_substring(block.columns[position], NATIVE))
            if native.any():
                self._numeric_tags.setdefault(
                    self._sheet.header[position], int(block.lines[native][0])
                )

    def _share_out(self, block: Block) -> Iterator[tuple[_Stream, Chunk]]:
        skipped = np.zeros(len(block.lines), dtype=bool)
        for layout in self._layouts:
            skipped |= layout.kind == SKIP and _chosen(layout, block)
        self._passed_over += block.lines[skipped].tolist()
        taken: dict[str, NDArray[np.bool_]] = {}
        for stream in self._streams:
            # Two mappings of one kind never store a row twice: the first takes it.
            earlier = taken.get(stream.layout.kind, skipped)
            chosen = _chosen(stream.layout, block) & ~earlier
            taken[stream.layout.kind] = earlier | chosen
            if chosen.any():
                yield stream, stream.chunk(block.where(chosen))
        left = ~np.logical_or.reduce([skipped, *taken.values()])
        if left.any():
            chunk = self._streams[0].chunk(block.where(left))
            message = 'No mapping takes this row. Widen a `where`, or add one with kind = "skip".'
            chunk.findings.append(
                at_lines("unmapped_row", dict.fromkeys(chunk.lines.tolist(), message))
            )
            yield self._streams[0], chunk

    def _closing_remarks(self) -> None:
        header, line = self._sheet.header, self._sheet.header_line
        if unused := [
            header[i] or f"column {i + 1}" for i, filled in self._unused.items() if filled
        ]:
            message = (
                f"Not stored: {listing(unused, most=40)}. A [[file]] mapping can map or keep them."
            )
            self._remark("unused_column", message, line)
        for name, first in self._numeric_tags.items():
            message = (
                f"'{name}' holds codes as numbers, so any leading zeros are lost, and a code such "
                "as 12E3 has become 12000. Format the column as text."
            )
            self._remark("numeric_tag", message, first)
        for stream in self._streams:
            for name, reader in stream.readers.numbers.items():
                if reader.assumed_percent:
                    self._remark("assumed_form", f"{name} was read as a percentage.", line)
        if self._passed_over:
            message = f"{plural(len(self._passed_over), 'row')} passed over, as the mapping says."
            self._remark("skipped_row", message, self._passed_over[0])

    def chunks(self) -> Iterator[Chunk]:
        sheet = self._sheet
        if faults := dict.fromkeys(self._header_faults()):
            for fault in faults:
                self._remark("bad_header", fault, sheet.header_line)
            return
        for line, cells in sheet.titles:
            title = " ".join(filter(None, map(shown, cells)))
            self._remark("skipped_row", f"Taken for a title, and not read: {title[:200]}", line)
        dates = self._positions("date")
        for whole in sheet.blocks():
            block, skipped = without_non_records(sheet, whole, dates)
            for line, text in skipped.items():
                self._remark(
                    "skipped_row", f"Taken for a total, a header or units: {text[:200]}", line
                )
            self._survey(block)
            for stream, chunk in self._share_out(block):
                if stream.layout.mapping.merge:
                    stream.merger = stream.merger or Merger(chunk, self._levels)
                    stream.merger.add(chunk)
                else:
                    yield chunk
        yield from (stream.merger.finish() for stream in self._streams if stream.merger)
        self._closing_remarks()
