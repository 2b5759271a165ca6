"""A header that comes again, below the first or beside it, starts another table."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.read.cells.marks import NATIVE, shown
from tagledger.pipeline.read.cells.words import BLANKS
from tagledger.pipeline.read.formats.sheets import Block, Sheet, header_key
from tagledger.pipeline.read.layout.conditions import Mask
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import SKIP, recipe
from tagledger.pipeline.read.layout.non_records import is_blank

_YEAR = rf"^\s*(?:19|20)\d\d{NATIVE}?\s*$"
# A sheet with a blank line after every row has no tables to tell by its gaps.
_MOST_GAPS = 500


def _whole_numbers(cells: Sequence[str]) -> list[int]:
    """Nothing, unless every cell is one."""
    found = [re.fullmatch(r"\D{0,8}?(\d{1,4})\+?", shown(cell)) for cell in cells if shown(cell)]
    return [int(match[1]) for match in found if match] if all(found) else []


def side_by_side(header: list[str]) -> list[range]:
    """The columns of each table in a header row.

    >>> side_by_side(["Port", "2019", "2020", "", "Harbour", "2021", "2022"])
    [range(0, 4), range(4, 7)]
    >>> side_by_side(["Tag", "Date", "Tag", "Date"]), side_by_side(["Date", "Tag", "Date"])
    ([range(0, 2), range(2, 4)], [range(0, 3)])
    """
    keys = [header_key(name) for name in header]
    starts = [0]
    for at in range(2, len(keys) - 1):
        own = list(filter(None, keys[starts[-1] : at]))
        if len(own) < 2 or not (keys[at] and keys[at + 1]):
            continue
        stretch = keys[at : (*keys, "").index("", at)]
        is_wide = own[-1].isdigit() and stretch[-1].isdigit() and not keys[at][0].isdigit()
        if keys[at] == own[0] or (not keys[at - 1] and (is_wide or set(stretch) & set(own))):
            starts.append(at)
    return [range(*ends) for ends in pairwise([*starts, len(keys)])]


class MoreHeaders:
    """Tells the rows of a sheet that are headers, by what its own header is like."""

    def __init__(self, header: list[str], layouts: Sequence[Layout] = ()) -> None:
        self._keys = [header_key(name) for name in header]
        self._words = [name for name in header if name and not name[0].isdigit()]
        self._numbered = [i for i, name in enumerate(header) if _whole_numbers([name])]
        self._numbers = _whole_numbers([header[i] for i in self._numbered])
        layouts = [layout for layout in layouts if layout.kind != SKIP]
        self.is_wide = any(layout.mapping.unpivot for layout in layouts)
        # A column of marks may well hold its own header, as "Dead" does.
        self._telling, self._figures = (
            {
                position
                for layout in layouts
                for name, source in layout.sources.items()
                if layout.mapping.fields(layout.kind)[name].type in types and not source.codes
                for position in layout.positions(name)
                if position < len(header)
            }
            for types in (("name", "tag", "date", "count", "number"), ("date", "count", "number"))
        )
        self._last_line = 0

    def _goes_on(self, cells: Sequence[str], after_gap: bool) -> bool:
        """Whether the cells under numbered headers are years in turn, or the next such numbers."""
        own, found = (
            self._numbers,
            _whole_numbers(cells[self._numbered[0] :] if self._numbered else []),
        )
        steps = {b - a for a, b in pairwise(found)}
        if len(own) < 2 or not steps:
            return False
        is_in_turn = steps == {own[1] - own[0]}
        if all(1900 < number < 2100 for number in (*own, *found)):
            return (after_gap and 0 not in steps) or (is_in_turn and len(found) > 2)
        return after_gap and is_in_turn and found[0] == own[-1] + steps.pop()

    def is_same(self, cells: Sequence[str]) -> bool:
        return all(a == b for a, b in zip_longest(map(header_key, cells), self._keys, fillvalue=""))

    def is_header(self, cells: Sequence[str], after_gap: bool = False) -> bool:
        keys = {i: header_key(cell) for i, cell in enumerate(cells) if shown(cell)}
        again = {i for i, key in keys.items() if key in self._keys and not key[0].isdigit()}
        if len(keys) < 2:
            return False
        if self.is_wide:
            return bool(again & self._telling) or self._goes_on(cells, after_gap)
        if any(key[0].isdigit() and key not in self._keys for key in keys.values()):
            return False
        figures = [shown(cells[i]) for i in self._figures & keys.keys()]
        is_wordy = bool(figures) and not any(
            re.search(r"\d\d", text) or name_key(text) in BLANKS for text in figures
        )
        return len(again) > 1 or (is_wordy and (bool(again) or (after_gap and len(keys) > 2)))

    def lines_in(self, block: Block) -> Iterator[tuple[int, Sequence[str]]]:
        """The headers among some rows. Only a row's first filled cell is searched."""
        blank = np.arange(len(block.lines))
        suspects: set[int] = set()
        words = pa.array([word.lower() for word in self._words], pa.string())
        for column in block.columns:
            cells = column if len(blank) == len(column) else column.take(blank)
            cells = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
            suspects.update(blank[np.asarray(pc.is_in(cells, words))].tolist())
            if not len(blank := blank[np.asarray(pc.equal(cells, ""))]):
                break
        filled = np.delete(np.arange(len(block.lines)), blank)
        lines = block.lines[filled]
        gaps = set(filled[np.diff(lines, prepend=self._last_line) > 1][:_MOST_GAPS].tolist())
        self._last_line = int(lines[-1]) if len(lines) else self._last_line
        # A title may stand between the gap and the header.
        gaps |= {row + 1 for row in gaps if sum(map(bool, _row(block, row))) == 1}
        if self.is_wide and self._numbered:
            years = pc.match_substring_regex(block.columns[self._numbered[0]], _YEAR)
            suspects.update(np.flatnonzero(np.asarray(years)).tolist())
        for row in sorted(row for row in suspects | gaps if row < len(block.lines)):
            if self.is_header(texts := _row(block, row), row in gaps):
                yield int(block.lines[row]), texts

    def start_at(self, line: int) -> None:
        self._last_line = line


def _row(block: Block, row: int) -> Sequence[str]:
    whole = block.ragged.get(int(block.lines[row]))
    return whole or [column[row].as_py() for column in block.columns]


class TablesBelow:
    """Notes the headers in a sheet's rows, and says how to read each table."""

    def __init__(self, sheet: Sheet, layouts: list[Layout]) -> None:
        self._sheet, self._headers = sheet, MoreHeaders(sheet.header, layouts)
        self._headers.start_at(sheet.header_line)
        self._others: dict[int, Sequence[str]] = {}
        self._same: list[int] = []
        # The row that is most like a header need not be the first.
        is_chosen = any(layout.mapping.header_row for layout in layouts)
        for (line, cells), (_, below) in pairwise([] if is_chosen else sheet.titles):
            if self._headers.is_header(cells) and re.search(r"\d", "".join(below[1:])):
                self._others[line] = cells

    def note(self, block: Block, skipped: Callable[[Block], Mask]) -> None:
        """To skip a wide table's second header is to file its cells under the first."""
        for line, cells in self._headers.lines_in(block):
            if self._headers.is_same(cells):
                self._same += [line] * self._headers.is_wide
            elif self._headers.is_wide or not skipped(block.where(block.lines == line)).any():
                self._others[line] = cells

    def findings(self, passed_over: list[int]) -> Iterator[tuple[str, str, int]]:
        """The same header again is that of a new page, unless a wide table has a new title."""
        if not (self._others or self._same):
            return
        sheet = self._sheet
        widths = {line: sum(map(bool, map(shown, cells))) for line, cells in sheet.titles}
        parts = [np.array([*widths.items(), (sheet.header_line, 2)])]
        for block in sheet.blocks():
            filled = np.sum([~is_blank(column) for column in block.columns], axis=0)
            parts.append(np.column_stack([block.lines, filled])[filled > 0])
        lines, n_filled = np.concatenate(parts).T
        is_title = (n_filled == 1) & ~np.isin(lines, passed_over)
        titled = [n for n in self._same if is_title[lines.searchsorted(n) - 1]]
        if not (found := sorted([*self._others, *titled])):
            return
        starts = sorted([*found, sheet.header_line])
        ranges = []
        for start, following in pairwise(starts):
            end = top = int(lines.searchsorted(following)) - 1
            # Rows of one cell between a gap and a header are its titles.
            while is_title[top]:
                top -= 1
                end = top if lines[top + 1] > lines[top] + 1 else end
            ranges.append(f"lines = [{start}, {lines[end]}]")
        ranges.append(f"lines = [{starts[-1]}]")
        cells = self._others.get(found[0], sheet.header)
        is_sure = any(
            set(map(header_key, c)) & set(map(header_key, sheet.header)) - {""}
            for c in self._others.values()
        )
        yield (
            "second_table" if is_sure else "possible_table",
            f"The row is the header of another table: {listing(filter(None, map(shown, cells)))}. "
            f"Give each table a [[file]] block of its own, with {'; '.join(ranges)}. "
            f"{recipe('Several tables on a sheet')}",
            found[0],
        )
