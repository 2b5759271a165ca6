"""A sheet's rows, shared out among its mappings so that each row is accounted for."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

import numpy as np
import pyarrow.compute as pc

from tagledger.pipeline.common.findings import Level
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.read.cells.marks import NATIVE, shown
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.conditions import Conditions, Mask
from tagledger.pipeline.read.layout.fish_rows import FishRows
from tagledger.pipeline.read.layout.headers import (
    PROVENANCE,
    WIDE,
    Layout,
    doubts_below,
    looks_wide,
    misspelt,
)
from tagledger.pipeline.read.layout.mapping import SKIP, as_toml, recipe
from tagledger.pipeline.read.layout.merging import Merger
from tagledger.pipeline.read.layout.more_headers import TablesBelow
from tagledger.pipeline.read.layout.nets import Nets
from tagledger.pipeline.read.layout.non_records import is_blank, without_non_records
from tagledger.pipeline.read.layout.possible_totals import PossibleTotals
from tagledger.pipeline.read.layout.shared_rows import SharedRows
from tagledger.pipeline.read.layout.streams import Stream
from tagledger.pipeline.read.layout.wide_tables import WideTable

# Takes a rule, a message and a line.
Remark = Callable[[str, str, int | None], None]


class SheetRows:
    """Reads one sheet under all of its mappings."""

    def __init__(
        self, sheet: Sheet, layouts: list[Layout], levels: Mapping[str, Level], remark: Remark
    ) -> None:
        self._sheet, self._layouts, self._levels, self._remark = sheet, layouts, levels, remark
        named = {i for layout in layouts for i in layout.used}
        self._streams = [
            Stream(sheet, layout, WideTable(layout, named) if layout.mapping.unpivot else None)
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
        self._conditions = Conditions([layout for layout in layouts if not layout.faults])
        self._shared = SharedRows(self._streams, self._conditions)
        self._shared.share_codes()
        self._sums = {stream: PossibleTotals(stream) for stream in self._streams}
        self._nets = Nets()
        self._fish = [FishRows(stream, self._conditions) for stream in self._streams]

    def _header_faults(self) -> Iterator[str]:
        for layout in self._layouts:
            yield from layout.faults
            if (
                layout.mapping.merge
                and layout.kind == "magnet_tests"
                and "trial" not in layout.sources
            ):
                yield "merge needs the column trial, to tell which rows belong together."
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
            if header not in WIDE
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

    def _skipped(self, block: Block) -> Mask:
        skips = (s for s in self._layouts if s.kind == SKIP and s.mapping.is_conditional)
        chosen = [self._conditions.chosen(layout, block) for layout in skips]
        return np.asarray(np.logical_or.reduce([np.zeros(len(block.lines), bool), *chosen]))

    def _share_out(self, block: Block) -> Iterator[tuple[Stream, Chunk]]:
        skipped = self._skipped(block)
        chosen = self._shared.chosen(block, ~skipped)
        left = ~np.logical_or.reduce([skipped, *chosen.values()])
        if any(s.kind == SKIP and not s.mapping.is_conditional for s in self._layouts):
            skipped, left = skipped | left, np.zeros_like(left)
        self._passed_over += block.lines[skipped].tolist()
        self._conditions.note(block, skipped)
        withheld = self._shared.withheld(chosen)
        returns = [chosen[s] for s in self._streams if s.layout.kind == "recaptures"]
        is_mixed = any(s.layout.kind == "releases" for s in self._streams) and returns
        with_returns = (
            set(block.lines[np.logical_or.reduce(returns)].tolist()) if is_mixed else set()
        )
        for stream, fish in zip(self._streams, self._fish, strict=True):
            self._sums[stream].note(block, chosen[stream])
            rows = fish.without_untagged(block, chosen[stream])
            for chunk in stream.chunks(block, rows, withheld[stream]) if rows.any() else ():
                chunk.findings += fish.maybe_not_recaptured(block, rows)
                chunk.findings += fish.repeated_batches(chunk, with_returns)
                yield stream, chunk
        if left.any():
            message = (
                "No mapping takes this row. Widen a `where` or `unless`, or add a last [[file]] "
                'block with the same name and sheet, and kind = "skip".'
            )
            for chunk in self._streams[0].chunks(block, left, {}):
                lines = dict.fromkeys(chunk.lines.tolist(), message)
                chunk.findings.append(at_lines("unmapped_row", lines))
                yield self._streams[0], chunk

    def _closing_remarks(self) -> None:
        header, line = self._sheet.header, self._sheet.header_line
        if unused := [
            header[i] or f"column {i + 1}" for i, filled in self._unused.items() if filled
        ]:
            message = (
                f"Not stored: {listing(unused, most=40)}. A [[file]] mapping can map or keep them."
            )
            message += f" {recipe('Wide tables')}" * looks_wide(unused)
            self._remark("unused_column", message, line)
        for name, first in self._numeric_tags.items():
            message = (
                f"'{name}' holds codes as numbers, so any leading zeros are lost, and a code such "
                "as 12E3 has become 12000. Format the column as text."
            )
            self._remark("numeric_tag", message, first)
        self._remarks_on_rows()

    def _remarks_on_rows(self) -> None:
        line = self._sheet.header_line
        if self._passed_over:
            count, values = plural(len(self._passed_over), "row"), self._conditions.passed_over()
            message = f"{count} passed over, as the mapping says.{values}"
            self._remark("skipped_row", message, self._passed_over[0])
        if lines := self._shared.without_release:
            message = f"No release is read where its own cells are blank (line {listing(lines)})."
            self._remark("skipped_row", message, lines[0])
        for message in dict.fromkeys(self._conditions.unmatched()):
            self._remark("unused_mapping", message, line)
        for header, kind in self._shared.disputed.items():
            other = "recaptures" if kind == "releases" else "releases"
            message = (
                f"'{header}' goes to the {kind}, and not also to the {other} of the same rows. To "
                f"give it to those, name it under `columns` in their block."
            )
            self._remark("shared_column", message, line)
        for number, (stream, fish) in enumerate(zip(self._streams, self._fish, strict=True), 1):
            if fish.untagged:
                counts = " To count them, give n_released." * (stream.layout.kind == "releases")
                message = (
                    f"{plural(len(fish.untagged), 'row')} with no tag passed over as untagged fish "
                    f"(line {listing(fish.untagged)}).{counts}"
                )
                self._remark("untagged_row", message, fish.untagged[0])
            if stream.wide and stream.wide.totals:
                message = (
                    f"Taken for totals, and not read: {listing(stream.wide.totals)}. To read "
                    "such a column, list it in not_totals under [reading]."
                )
                self._remark("unused_column", message, line)
            if stream in self._shared.overtaken and not stream.n_taken:
                message = (
                    f"Block {number} for this file gives no record: an earlier one reads the same "
                    f"cells as {stream.layout.kind}. Give each its own columns, or a `where`."
                )
                self._remark("unused_mapping", message, line)

    def chunks(self) -> Iterator[Chunk]:
        sheet = self._sheet
        if faults := dict.fromkeys(self._header_faults()):
            for fault in faults:
                self._remark("bad_header", fault, sheet.header_line)
            return
        for rule, doubt in dict.fromkeys(d for layout in self._layouts for d in layout.doubts):
            self._remark(rule, doubt, sheet.header_line)
        for line, cells in sheet.titles:
            title = " ".join(filter(None, map(shown, cells)))
            self._remark("skipped_row", f"Taken for a title, and not read: {title[:200]}", line)
            for stream in self._streams:
                for rule, doubt in doubts_below(stream.layout, title):
                    self._remark(rule, doubt, line)
        dates = self._positions("date")
        below = TablesBelow(sheet, self._layouts)
        for whole in sheet.blocks():
            below.note(whole, self._skipped)
            block, skipped = without_non_records(sheet, whole, dates)
            for line, text in skipped.items():
                self._remark(
                    "skipped_row", f"Taken for a total, a header or units: {text[:200]}", line
                )
            self._survey(block)
            for stream, chunk in self._share_out(block):
                self._nets.note(stream, chunk)
                if stream.layout.mapping.merge:
                    stream.merger = stream.merger or Merger(chunk, self._levels)
                    stream.merger.add(chunk)
                else:
                    yield chunk
        yield from (stream.merger.finish() for stream in self._streams if stream.merger)
        self._closing_remarks()
        for found in (*below.findings(self._passed_over), *self._nets.findings(sheet.header_line)):
            self._remark(*found)

    def _rows_of(self, stream: Stream) -> Iterator[Block]:
        for whole in self._sheet.blocks():
            block = without_non_records(self._sheet, whole, self._positions("date"))[0]
            yield block.where(self._conditions.chosen(stream.layout, block) & ~self._skipped(block))

    def name_possible_totals(self, file: str, known: Collection[int]) -> None:
        """After `chunks`. `known` are the lines that are totals by their own word."""
        sheet = f", sheet = {as_toml(self._sheet.name)}" * bool(self._sheet.name)
        found = {
            place: message
            for stream, sums in self._sums.items()
            for message, place in sums.findings(
                known, partial(self._rows_of, stream), f"name = {as_toml(file)}{sheet}"
            )
        }
        for line, message in found.items():
            self._remark("possible_total", message, line)
