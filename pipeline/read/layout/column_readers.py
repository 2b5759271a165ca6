"""The reader of each column of a sheet, with the evidence that settles its doubtful cells."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import pyarrow.compute as pc

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.read.cells import words
from tagledger.pipeline.read.cells.classes import AgeReader, LengthReader
from tagledger.pipeline.read.cells.dates import DateReader
from tagledger.pipeline.read.cells.marks import (
    NATIVE,
    PART,
    STRUCK,
    UNCOMPUTED,
    CellError,
    Reader,
    shown,
)
from tagledger.pipeline.read.cells.numbers import NumberReader, decimal_marks
from tagledger.pipeline.read.cells.positions import COMPASS, PositionReader
from tagledger.pipeline.read.cells.short_dates import ShortDates
from tagledger.pipeline.read.formats.sheets import Sheet
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import PLACEHOLDER, Reading, Source
from tagledger.schema.fields import Field

Texts = Callable[[], list[str]]
_NUMERIC = ("count", "number")


def _without(blanks: Collection[str], cell: str) -> str:
    """A cell in parts, with each part that stands for a blank made one."""
    return PART.join("" if name_key(shown(part)) in blanks else part for part in cell.split(PART))


def _joined(template: str, cell: str, read: Reader) -> str:
    parts = cell.split(PART)[:-1]
    if not any(map(shown, parts)):
        return ""
    if not all(map(shown, parts)):
        raise CellError(f"A part of {template} is blank. Fill it in.", "missing_value")
    remaining = iter(parts)

    def fill(match: Any) -> str:
        part, width = read(next(remaining)) or "", int(match[2] or 0)
        if width and len(part) > width:
            raise CellError(f"'{part}' is longer than the {width} digits of {match[0]}. Check it.")
        return part.zfill(width)

    return PLACEHOLDER.sub(fill, template)


def _decoded(codes: dict[str, str], cell: str) -> str:
    text = shown(cell)
    if text in codes:
        return codes[text]
    meanings = {meaning for code, meaning in codes.items() if name_key(code) == name_key(text)}
    if len(meanings) == 1:
        return meanings.pop()
    if text:
        raise CellError(
            f"'{text}' is not one of the codes {listing(codes)}. Add it to the mapping."
        )
    return ""


def _require_settled(cell: str) -> None:
    if UNCOMPUTED in cell:
        raise CellError(
            "The formula has never been computed. Open the workbook in Excel and save it, or "
            "type the value."
        )
    if STRUCK in cell:
        raise CellError(
            f"'{shown(cell)}' is struck out, in whole or in part, but its row is not. Correct or "
            'empty the cell, or set struck_out = "read" under [reading] in season.toml.',
            "ambiguous",
        )


def _plain_reader(column: Field) -> Reader:
    if column.type in ("choice", "boolean"):
        return partial(words.read_choice, column)
    return {"tag": words.read_tag, "name": words.read_name}.get(column.type, words.read_text)


def _cell_reader(column: Field, source: Source, settings: Reading, read: Reader) -> Reader:
    """Put the mapping's steps, and the words for a blank, before a reader."""
    missing = {name_key(text) for text in settings.missing}
    is_text = column.type in ("text", "name", "tag")
    read_part = words.read_tag if column.type == "tag" else words.read_text

    def read_cell(cell: str) -> Any:
        _require_settled(cell)
        if source.join:
            cell = _joined(source.join, _without(missing, cell), read_part)
        elif source.year:
            cell = _without({*missing, *words.BLANKS}, cell)
        if source.codes is not None and name_key(shown(cell)) not in missing:
            cell = _decoded(source.codes, cell)
        if not source.year:
            cell = cell.replace(PART, "").strip()
        key = name_key(shown(cell))
        if key and key not in missing and (is_text or key not in words.BLANKS):
            # What season.toml itself gives is never in doubt.
            from_settings = source.constant is not None or source.codes is not None
            return read(cell + NATIVE if from_settings and column.type in _NUMERIC else cell)
        is_unknown = column.type in _NUMERIC or (column.type == "choice" and key not in missing)
        if key and is_unknown and column.default is not None:
            raise CellError(
                f"'{shown(cell)}' is unknown, and must not pass for {column.default}. Give the "
                "value, or remove the row.",
                "missing_value",
            )
        return None

    return read_cell


@dataclass
class Readers:
    """A reader for each column of a layout. A doubtful cell costs one more pass over the sheet."""

    sheet: Sheet
    layout: Layout
    by_column: dict[str, Reader] = field(init=False, default_factory=dict)
    numbers: dict[str, NumberReader] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        settings = self.layout.mapping
        self._fields = settings.fields(self.layout.kind)
        self._all_texts = cache(self._distinct_texts)
        marks = cache(lambda: decimal_marks(self._texts_of_type(_NUMERIC)))
        for name, source in self.layout.sources.items():
            column, texts = self._fields[name], partial(self._texts, name)
            read = _plain_reader(column)
            if column.type == "date":
                read = self._date_reader(name, texts)
            elif column.type in _NUMERIC:
                read = self.numbers[name] = self._number_reader(name, texts, marks)
            self.by_column[name] = _cell_reader(column, source, settings, read)

    def _date_reader(self, name: str, texts: Texts) -> DateReader:
        settings, sheet = self.layout.mapping, self.sheet
        dates = partial(self._texts_of_type, ("date",))
        is_export = {"file", "line"} <= set(sheet.header) and "rules" not in sheet.header
        said: list[str] = []

        def assume(message: str) -> None:
            if not said:
                said.append(message)
                sheet.remarks.append(("assumed_form", f"{name}: {message}", sheet.header_line))

        year_month = True if is_export and settings.year_month is None else settings.year_month
        short = ShortDates(texts, dates, settings.fishing_year_starts, year_month, assume)
        first_year = settings.two_digit_years_from
        return DateReader(texts, dates, first_year, settings.date_order, short, sheet.from_1904)

    def _number_reader(
        self, name: str, texts: Texts, marks: Callable[[], set[str]]
    ) -> NumberReader:
        settings, sources, column = self.layout.mapping, self.layout.sources, self._fields[name]
        given = (column, texts, marks, settings.decimal, self.sheet.delimiter, sources[name].unit)
        if name in COMPASS:
            units = (sources[other].unit for other in COMPASS if other != name and other in sources)
            header = sources[name].column or ""
            return PositionReader(*given, other_unit=next(units, None), header=header)
        if column.domain == "age":
            return AgeReader(*given, plus_groups=settings.plus_groups)
        return LengthReader(*given) if column.domain == "length_cm" else NumberReader(*given)

    def _distinct_texts(self) -> dict[str, set[str]]:
        positions = {
            name: self.layout.position(source.column)
            for name, source in self.layout.sources.items()
            if source.column and not source.codes and self._fields[name].type in ("date", *_NUMERIC)
        }
        texts: dict[str, set[str]] = {name: set() for name in positions}
        for block in self.sheet.blocks():
            for name, position in positions.items():
                distinct = pc.unique(pc.utf8_trim_whitespace(block.columns[position]))
                texts[name].update(distinct.to_pylist())
        missing = {name_key(text) for text in self.layout.mapping.missing}
        return {
            name: {text for text in found if name_key(shown(text)) not in missing}
            for name, found in texts.items()
        }

    def _texts(self, name: str) -> list[str]:
        constant = self.layout.sources[name].constant
        return [constant] if constant else list(self._all_texts().get(name, ()))

    def _texts_of_type(self, types: tuple[str, ...]) -> list[str]:
        chosen = (t for name, t in self._all_texts().items() if self._fields[name].type in types)
        return [text for texts in chosen for text in texts]


def standard_reader(column: Field) -> Reader:
    """For text that tagledger wrote itself."""
    if column.type == "date":
        short = ShortDates(list, list, year_month=True)
        return DateReader(list, list, Reading().two_digit_years_from, "ymd", short)
    if column.type in _NUMERIC:
        return NumberReader(column, list, set, ".")
    return _plain_reader(column) if column.type in ("choice", "boolean") else str
