"""The reader of each column of a sheet, with the evidence that settles its doubtful cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial
from typing import Any

import pyarrow.compute as pc

from tagledger.pipeline.read.cells import words
from tagledger.pipeline.read.cells.classes import AgeReader, LengthReader
from tagledger.pipeline.read.cells.dates import DateReader
from tagledger.pipeline.read.cells.marks import (
    Reader,
)
from tagledger.pipeline.read.cells.numbers import NumberReader, code_key, decimal_marks
from tagledger.pipeline.read.cells.positions import COMPASS, PositionReader
from tagledger.pipeline.read.cells.short_dates import ShortDates
from tagledger.pipeline.read.cells.times import read_time
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.layout.cell_reader import NUMERIC, CellReader, plain_date
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import PLACEHOLDER, Reading, Source
from tagledger.schema.fields import Field

Texts = Callable[[], list[str]]
# Times say nothing of how a date is written, and would make every text distinct.
_TIME_OF_DAY = r"([0-9])(?:T|,? +)[0-9]{1,2}:[0-9]{2}[ -~]*"


def plain_reader(column: Field) -> Reader:
    if column.type == "time":
        return read_time
    if column.type in ("choice", "boolean"):
        return partial(words.read_choice, column)
    return {"tag": words.read_tag, "name": words.read_name}.get(column.type, words.read_text)


@dataclass
class Readers:
    """A reader for each column of a layout. A doubtful cell costs one more pass over the sheet."""

    sheet: Sheet
    layout: Layout
    by_column: dict[str, Reader] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        settings = self.layout.mapping
        self._fields = settings.fields(self.layout.kind)
        self._all_texts = cache(self._distinct_texts)
        marks = cache(lambda: decimal_marks(self._texts_of_type(NUMERIC)))
        for name, source in self.layout.sources.items():
            column, texts = self._fields[name], partial(self._texts, name)
            read = plain_reader(column)
            if column.type == "date":
                read = self._date_reader(name, texts)
            elif column.type in NUMERIC:
                read = self._number_reader(name, texts, marks)
            self.by_column[name] = CellReader(column, source, settings, read, self._own_rule(name))

    def _own_rule(self, name: str) -> str | None:
        """Files that hold a fish's weight were loaded before it was read, whatever it said."""
        if name != "weight_kg" or not self.layout.is_implied(name):
            return None
        return (
            "unused_column"
            if self.layout.positions(name) <= {*self.layout.kept()}
            else "bad_weight"
        )

    def _date_reader(self, name: str, texts: Texts) -> DateReader:
        settings, sheet = self.layout.mapping, self.sheet
        dates = partial(self._texts_of_type, ("date",))
        is_export = {"file", "line"} <= set(sheet.header) and "rules" not in sheet.header
        said: set[str] = set()

        def remark(rule: str, message: str) -> None:
            if rule not in said:
                said.add(rule)
                sheet.remarks.append((rule, f"{name}: {message}", sheet.header_line))

        assume, source = partial(remark, "assumed_form"), self.layout.sources[name]
        year_month = True if is_export and settings.year_month is None else settings.year_month
        short = ShortDates(texts, dates, settings.fishing_year_starts, year_month, assume)
        return DateReader(
            texts,
            dates,
            settings.two_digit_years_from,
            source.date_order or settings.date_order,
            short,
            sheet.from_1904,
            day_numbers=settings.day_numbers,
            swapped=settings.swapped_dates,
            own_swapped=source.swapped_dates,
            remark=remark,
        )

    def _number_reader(
        self, name: str, texts: Texts, marks: Callable[[], set[str]]
    ) -> NumberReader:
        settings, sources, column = self.layout.mapping, self.layout.sources, self._fields[name]
        unit, scale = sources[name].unit, Decimal(str(sources[name].scale or 1))
        given = (column, texts, marks, settings.decimal, self.sheet.delimiter, unit, scale)
        if name in COMPASS:
            units = (sources[other].unit for other in COMPASS if other != name and other in sources)
            header = self.layout.heading(sources[name].column)
            return PositionReader(*given, other_unit=next(units, None), header=header)
        if column.domain == "age":
            return AgeReader(*given, plus_groups=settings.plus_groups)
        if column.domain == "length_cm":
            return LengthReader(*given)
        remarks, line = self.sheet.remarks, self.sheet.header_line
        assume = cache(lambda message: remarks.append(("assumed_form", message, line)))
        return NumberReader(*given, assume=assume)

    def _whole_cells(self, source: Source, block: Block) -> Any:
        parts = [block.columns[self.layout.position(header)] for header in source.headers]
        if not source.join:
            return parts[0]
        first, *between = PLACEHOLDER.split(source.join)[::3]
        pieces = (piece for pair in zip(parts, between, strict=True) for piece in pair)
        return pc.binary_join_element_wise(first, *pieces, "")

    def _distinct_texts(self) -> dict[str, set[str]]:
        sources = {
            name: source
            for name, source in self.layout.sources.items()
            if not source.codes and self._fields[name].type in ("date", *NUMERIC)
            if source.column or (source.join and self._fields[name].type == "date")
        }
        texts: dict[str, set[str]] = {name: set() for name in sources}
        for block in self.sheet.blocks():
            for name, source in sources.items():
                cells = self._whole_cells(source, block)
                if self._fields[name].type == "date":
                    cells = pc.replace_substring_regex(pc.unique(cells), _TIME_OF_DAY, r"\1")
                distinct = pc.unique(pc.utf8_trim_whitespace(cells))
                texts[name].update(distinct.to_pylist())
        for name, source in sources.items():
            if missing := set(map(code_key, source.blanks(self.layout.mapping))):
                texts[name] = {text for text in texts[name] if code_key(text) not in missing}
            if self._fields[name].type == "date":
                texts[name] = set(map(plain_date, texts[name]))
        return texts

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
    if column.type in NUMERIC:
        return NumberReader(column, list, set, ".")
    return plain_reader(column) if column.type in ("choice", "boolean") else str
