"""A workbook's sheet as rows of text, each cell as its author sees it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.read.cells.marks import MERGED, NATIVE, STRUCK, UNCOMPUTED, shown
from tagledger.pipeline.read.formats.appearance import Appearance, Trait
from tagledger.pipeline.read.formats.sheets import NumberedRow, header_key, some_lines

Remark = tuple[str, str, int]
_UNDER = "under [reading] in season.toml"
# As plain integers, which a loop over a million cells tests far faster.
_ERROR, _UNCOMPUTED, _STRUCK = int(Trait.ERROR), int(Trait.UNCOMPUTED), int(Trait.STRUCK)
_MONTH, _YEAR, _SUM = int(Trait.MONTH), int(Trait.YEAR), int(Trait.SUM)


@dataclass(frozen=True, slots=True)
class Choices:
    """What a season says of hidden rows and of struck-out ones: "read", "skip" or nothing."""

    hidden_rows: str | None = None
    struck_out: str | None = None


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # Excel keeps 15 digits; any beyond those are the noise of binary arithmetic.
        return np.format_float_positional(float(f"{value:.15g}"), trim="-") + NATIVE
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00") + NATIVE
    if isinstance(value, date):
        return value.isoformat() + NATIVE
    return str(value)


def _place_in_period(day: date, is_year: bool) -> str | None:
    """The days that are made to stand for a whole month or year."""
    if day.day == 1 and not (is_year and day.month > 1):
        return "first"
    if day.year < 9999 and (day + timedelta(1)).day == 1 and not (is_year and day.month < 12):
        return "last"
    return "middle" if day.day == 15 and not is_year else None


class WorkbookRows:
    """The rows of one sheet that the workbook reader has loaded."""

    def __init__(self, sheet: Any, appearance: Appearance, choices: Choices) -> None:
        self._sheet, self._choices, self._hidden = sheet, choices, appearance.hidden_lines
        self._left, self._merged = sheet.start[1], sheet.merged_cell_ranges or appearance.merged
        self._grid = appearance.grid(sheet.end[0] + 1, self._left, sheet.end[1] + 1 - self._left)
        if choices.struck_out == "read":
            self._grid &= np.uint8(~Trait.STRUCK)
        self._is_marked: list[bool] = np.asarray(self._grid.any(axis=1)).tolist()
        self._periods: dict[tuple[int, int], str] = {}
        self._remarks = list(self._settle_periods())
        # The workbook reader ends a sheet at its last value.
        if lines := appearance.uncomputed_below(sheet.end[0] + 1):
            message = (
                f"Nothing but formulas that were never computed, so not read: {some_lines(lines)}. "
                "Open the workbook in Excel and save it."
            )
            self._remarks.append(("skipped_row", message, lines[0]))

    def _settle_periods(self) -> Iterator[Remark]:
        """Dates that are shown as months are months if most of a column's have the same day."""
        if not (self._grid & (_MONTH | _YEAR)).any():
            return
        places: dict[tuple[int, int], Counter[str | None]] = defaultdict(Counter)
        lines: dict[tuple[tuple[int, int], str | None], int] = {}
        for line, values in enumerate(self._sheet.iter_rows(), 1):
            for column, traits in enumerate(self._grid[line].tolist() * self._is_marked[line]):
                if (shape := traits & (_MONTH | _YEAR)) and isinstance(values[column], date):
                    place = _place_in_period(values[column], shape == _YEAR)
                    places[column, shape][place] += 1
                    lines.setdefault(((column, shape), place), line)
        for key, counts in places.items():
            usual, count = counts.most_common(1)[0]
            if usual and 2 * count > counts.total():
                self._periods[key] = usual
                del counts[usual]
            if counts:
                period = "year" if key[1] == _YEAR else "month"
                message = (
                    f"A day lies behind {plural(counts.total(), 'date')} shown as a {period}, and "
                    f"that day was read. For the whole {period}, type it as text, such as "
                    f"{'1974' if key[1] == _YEAR else '1974-03'}."
                )
                yield "assumed_form", message, min(lines[key, place] for place in counts)

    def _marked(self, text: str, value: Any, traits: int, column: int) -> str:
        if traits & _ERROR:
            text = "#VALUE!"
        elif traits & _UNCOMPUTED:
            text = f"={UNCOMPUTED}"
        elif (shape := traits & (_MONTH | _YEAR)) and isinstance(value, date):
            is_period = _place_in_period(value, shape == _YEAR) == self._periods.get(
                (column, shape), ""
            )
            text = text[: 4 if shape == _YEAR else 7] + NATIVE if is_period else text
        return text + STRUCK if traits & _STRUCK and text.strip() else text

    def all(self) -> Iterator[NumberedRow]:
        """The rows that are not empty."""
        sheet = self._sheet
        merged: dict[int, list[int]] = {}
        for (top, column), (bottom, _) in self._merged:
            for line in range(top + 2, min(bottom, sheet.end[0]) + 2):
                merged.setdefault(line, []).append(column - self._left)
        above: list[str] = []
        for line, values in enumerate(sheet.iter_rows(), 1):
            if not self._is_marked[line] and values.count("") == len(values):
                above = values
                continue
            row = [_text(value) for value in values]
            for column, traits in enumerate(
                self._grid[line].tolist() if self._is_marked[line] else ()
            ):
                if traits:
                    row[column] = self._marked(row[column], values[column], traits, column)
            for column in (c for c in merged.get(line, ()) if any(row) and 0 <= c < len(above)):
                row[column] = above[column] and above[column].replace(MERGED, "") + MERGED
            yield line, row
            above = row

    def _is_subtotal(self, line: int, row: Sequence[str], read: list[int], table: range) -> bool:
        """A sum beside the table, or in a column that is not read, says nothing of its row."""
        sums = {column for column in table if self._grid[line, column] & _SUM}
        n_typed = sum(NATIVE in row[column] for column in table if column not in sums)
        return not sums.isdisjoint(read) or len(sums) > max(n_typed - 1, 1)

    def _is_struck(self, row: Sequence[str], read: Collection[int]) -> bool:
        cells = [
            row[column] for column in read if row[column].strip() and MERGED not in row[column]
        ]
        return bool(cells) and all(STRUCK in cell for cell in cells)

    def records(
        self, header_line: int, header: list[str], known: Collection[str], remarks: list[Remark]
    ) -> Iterator[NumberedRow]:
        """The rows below the header that are to be read. The others are named in `remarks`."""
        read = [i for i, name in enumerate(header) if name and header_key(name) in known]
        start, end = min(read, default=0), max(read, default=0)
        table = range(
            start, next((i for i in range(end, len(header)) if not header[i]), len(header))
        )
        is_suspect = np.asarray((self._grid & (_STRUCK | _SUM)).any(axis=1)).tolist()
        found: dict[str, list[int]] = {"struck": [], "sum": [], "hidden": []}
        for line, row in (row for row in self.all() if row[0] > header_line):
            if is_suspect[line] and self._is_struck(row, read if len(read) > 1 else table):
                found["struck"].append(line)
            elif is_suspect[line] and self._is_subtotal(line, row, read, table):
                found["sum"].append(line)
            else:
                is_hidden = line in self._hidden and any(map(shown, row))
                found["hidden"] += [line] * is_hidden
                if not (is_hidden and self._choices.hidden_rows == "skip"):
                    yield line, row
        remarks += [*self._remarks, *self._named(found)]

    def _named(self, found: dict[str, list[int]]) -> Iterator[Remark]:
        if lines := found["struck"]:
            advice = f'To read such rows, set struck_out = "read" {_UNDER}.'
            yield (
                "skipped_row",
                f"Struck out, and not read: {some_lines(lines)}. {advice}",
                lines[0],
            )
        if lines := found["sum"]:
            message = f"Taken for totals, as a formula sums other rows: {some_lines(lines)}."
            yield "skipped_row", f"{message} To read such a row, type its value.", lines[0]
        if (lines := found["hidden"]) and self._choices.hidden_rows == "skip":
            yield "skipped_row", f"Hidden, and not read: {some_lines(lines)}.", lines[0]
        elif lines and self._choices.hidden_rows is None:
            advice = f'Set hidden_rows = "skip" {_UNDER} to leave them out, or "read" to keep them.'
            yield "hidden_row", f"Hidden rows were read: {some_lines(lines)}. {advice}", lines[0]
