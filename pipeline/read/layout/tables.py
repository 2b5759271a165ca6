"""The tables of one sheet, as the blocks' `lines` and `table` mark them out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.read.cells.marks import shown
from tagledger.pipeline.read.formats.sheets import (
    Block,
    NumberedRow,
    Sheet,
    blocks_of,
    header_key,
    header_of,
    some_lines,
)
from tagledger.pipeline.read.layout.conditions import Mask, within
from tagledger.pipeline.read.layout.headers import known_keys, lay_out
from tagledger.pipeline.read.layout.mapping import SKIP, FileMapping, recipe
from tagledger.pipeline.read.layout.more_headers import MoreHeaders, side_by_side
from tagledger.pipeline.read.layout.non_records import is_blank

Plan = list[tuple[FileMapping, str]]


def _rows(sheet: Sheet, first: int) -> Iterator[NumberedRow]:
    """Every row from a line on, whole, whatever the width of the sheet's header."""
    top = [*sheet.titles, (sheet.header_line, sheet.header)]
    yield from (row for row in top if row[0] >= first)
    for whole in sheet.blocks():
        block = whole.where(whole.lines >= first)
        rows = zip(*(column.to_pylist() for column in block.columns), strict=True)
        for line, cells in zip(block.lines.tolist(), rows, strict=True):
            yield line, block.ragged.get(line, cells)


def _header(sheet: Sheet, mapping: FileMapping, kind: str) -> NumberedRow:
    """The first row of a block's lines if that is a header, and else the nearest one above."""
    own: NumberedRow = (sheet.header_line, sheet.header)
    if not mapping.lines:
        return own
    first, known = mapping.lines[0], known_keys(mapping, kind)
    headers = MoreHeaders(sheet.header, [lay_out(mapping, kind, sheet.header)])

    def n_known(cells: Sequence[str]) -> int:
        above = chain(map(header_key, sheet.header), [""] * len(cells))
        keys = zip(map(header_key, cells), above, strict=False)
        return sum(key in known for key, over in keys if key != over)

    previous = None
    for line, cells in _rows(sheet, max(first - 2, 1)):
        n_filled = sum(map(bool, map(shown, cells)))
        if line < first:
            previous = (line, cells) if n_filled > 1 else previous
        elif n_filled > 1 or line == sheet.header_line:
            after_gap = not previous or previous[0] < line - 1
            is_header = n_known(cells) or headers.is_header(cells, after_gap)
            if is_header or line in (sheet.header_line, mapping.header_row):
                return line, cells
            break
    if mapping.header_row and mapping.header_row < first:
        return next(_rows(sheet, mapping.header_row), own)
    above = [row for row in sheet.titles if n_known(row[1]) > 1 or headers.is_header(row[1])]
    above += [own, *([previous] if previous and n_known(previous[1]) > 1 else [])]
    headers.start_at(sheet.header_line)
    for block in takewhile(lambda block: block.lines[0] < first, sheet.blocks()):
        above += headers.lines_in(block.where(block.lines < first))
    return max((row for row in above if row[0] < first), key=lambda row: row[0], default=own)


def _covered(plan: Plan, lines: NDArray[np.int64]) -> Mask:
    """The lines that some block reads, and that none skips by its `lines` alone."""
    read = [within(mapping, lines) for mapping, kind in plan if kind != SKIP]
    skips = [m for m, kind in plan if kind == SKIP and m.lines and not (m.where or m.unless)]
    skipped = [np.zeros(len(lines), bool), *(within(mapping, lines) for mapping in skips)]
    return np.asarray(np.logical_or.reduce(read) & ~np.logical_or.reduce(skipped))


def _below(sheet: Sheet, line: int, cells: Sequence[str], plan: Plan) -> Sheet:
    """The table with this header."""

    def blocks() -> Iterator[Block]:
        is_own = line == sheet.header_line
        for block in sheet.blocks() if is_own else blocks_of(_rows(sheet, line + 1), len(cells)):
            if (covered := _covered(plan, block.lines)).any():
                yield block.where(covered)

    return replace(sheet, header=header_of(cells), header_line=line, titles=[], blocks=blocks)


def _beside(sheet: Sheet, number: int) -> Sheet:
    """One of the tables that stand side by side."""
    tables = side_by_side(sheet.header)
    if number > len(tables):
        raise UnreadableError(
            f"A block has table = {number}, but the header shows {plural(len(tables), 'table')}. "
            "Correct the number, or leave it out.",
            sheet.header_line,
            "bad_header",
        )
    own, width = slice(tables[number - 1].start, tables[number - 1].stop), len(sheet.header)

    def blocks() -> Iterator[Block]:
        for block in sheet.blocks():
            long = {n: row[own.start :] for n, row in block.ragged.items() if "".join(row[width:])}
            yield Block(block.lines, block.columns[own], long)

    return replace(sheet, header=sheet.header[own], blocks=blocks)


def _note_unread_lines(sheet: Sheet, plan: Plan, headers: set[int]) -> None:
    lines = np.array([*(line for line, _ in sheet.titles), sheet.header_line])
    unread = lines[~_covered(plan, lines) | (lines < min(headers))].tolist()
    for whole in sheet.blocks():
        block = whole.where(~_covered(plan, whole.lines) | (whole.lines < min(headers)))
        unread += block.lines[~np.logical_and.reduce([*map(is_blank, block.columns)])].tolist()
    if unread := [line for line in unread if line not in headers]:
        message = f"Left out by `lines`, and not read: {some_lines(unread)}."
        sheet.remarks.append(("skipped_row", message, unread[0]))


def _is_one_table(sheet: Sheet, plan: Plan) -> bool:
    """Tables side by side are refused only where a block could take one's cells for another's."""
    if len(tables := side_by_side(sheet.header)) == 1:
        return True
    second, keys = tables[1].start, [header_key(name) for name in sheet.header]
    layouts = [lay_out(mapping, kind, sheet.header) for mapping, kind in plan]
    used = {keys[i] for layout in layouts for i in layout.used if i < len(keys)}
    is_twice = any(keys.count(key) > 1 for key in used)
    is_unpivoted = any(
        second not in (*layout.used, *layout.others([p for p in layout.mapping.ignore if p != "*"]))
        for layout in layouts
        if layout.mapping.unpivot
    )
    if is_twice or is_unpivoted:
        numbers = "; ".join(f"table = {number}" for number in range(1, len(tables) + 1))
        message = (
            f"Another table starts beside the first, at '{sheet.header[second]}'. Give each a "
            f"[[file]] block of its own, with {numbers}. If they are one table, give each column "
            f"its own header. {recipe('Several tables on a sheet')}"
        )
        rule = "bad_header" if is_twice else "second_table"
        sheet.remarks.append((rule, message, sheet.header_line))
    return not is_twice


def _fits(skip: FileMapping, header: list[str]) -> bool:
    return not lay_out(skip, SKIP, header).faults


def tables_of(sheet: Sheet, plan: Plan) -> list[tuple[Sheet, Plan]]:
    """Each table that a block reads, with its blocks. What none reads is named in `remarks`."""
    skips = [(mapping, kind) for mapping, kind in plan if kind == SKIP]
    by_header: dict[int, Plan] = defaultdict(list)
    cells: dict[int, Sequence[str]] = {}
    for mapping, kind in (block for block in plan if block[1] != SKIP):
        line, cells[line] = _header(sheet, mapping, kind)
        by_header[line].append((mapping, kind))
    has_lines = any(mapping.lines for mapping, _ in plan)
    if has_lines:
        _note_unread_lines(sheet, plan, set(cells))
    tables: list[tuple[Sheet, Plan]] = []
    for line, blocks in by_header.items():
        table = _below(sheet, line, cells[line], [*blocks, *skips]) if has_lines else sheet
        numbers = dict.fromkeys(mapping.table for mapping, _ in blocks)
        for number in numbers:
            own = [block for block in blocks if block[0].table == number]
            if number or _is_one_table(table, own):
                tables.append((_beside(table, number) if number else table, own))
        for number, columns in enumerate([] if None in numbers else side_by_side(table.header), 1):
            if number not in numbers and not any(skip.table == number for skip, _ in skips):
                names = listing(filter(None, table.header[columns.start : columns.stop]))
                message = (
                    f"Table {number} is not read: {names}. Give it a [[file]] block with table = "
                    f'{number}, and its kind or "skip".'
                )
                sheet.remarks.append(("unused_column", message, line))
    for skip, kind in skips:
        meant = [t for t in tables if skip.table in (None, t[1][0][0].table)]
        for _, own in [t for t in meant if _fits(skip, t[0].header)] or meant:
            own.append((skip.model_copy(update={"table": None}), kind))
    return tables
