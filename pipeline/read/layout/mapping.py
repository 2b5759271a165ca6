"""The parts of season.toml that say how files are read: [reading] and [[file]]."""

import codecs
import json
import re
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from tagledger.pipeline.common.text import listing, name_key, suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, as_list
from tagledger.pipeline.read.cells.short_dates import YearStart
from tagledger.pipeline.read.cells.units import is_measure, unit_named, units_of
from tagledger.schema.fields import Field as Column
from tagledger.schema.kinds import FILE_KINDS

SKIP = "skip"
PLACEHOLDER = re.compile(r"\{([^{}]+?)(?::(\d{1,2}))?\}")
# A magnet test can be given as one row for each seeded tag that was found.
SEEDED_TAG = {
    "tag_code": Column("tag_code", "tag", "The seeded tag that was found."),
    "recovered_on": Column("recovered_on", "date", "When it was found."),
}
SEEN = Column("seen", "boolean", "Whether the fish was caught on this occasion.")
# Rows are merged by the first of these columns that they have.
MERGE_KEYS = {"releases": ("tag_code", "release_group"), "magnet_tests": ("trial",)}


def _as_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, dict | list) else str(value).strip()


Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Annotated[list[Cell], BeforeValidator(as_list)]
Scale = Annotated[float, Field(strict=True, allow_inf_nan=False)]


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise ValueError("Name an encoding such as cp1252, mac_roman or cp865") from None
    return codecs.lookup(name).name


def _first_and_last(lines: list[int]) -> list[int]:
    if len(lines) not in (1, 2) or not 1 <= lines[0] <= lines[-1]:
        raise ValueError("Give the first line and the last, as [5, 40], or the first alone, as [5]")
    return lines


def _source_name(name: str) -> str:
    if not re.fullmatch(r"\w+", name, re.ASCII):
        raise ValueError(
            'Give a name of letters, digits and _, such as source = "legacy", and put the '
            "database's URL in the environment, as TAGLEDGER_SOURCE_LEGACY"
        )
    return name.lower()


def _by_code(states: Any) -> Any:
    return {str(code): code for code in states} if isinstance(states, list) else states


def _state_codes(states: dict[str, str]) -> dict[str, str]:
    codes = {code.upper() for code in states if re.fullmatch("[A-Za-z1-9]", code)}
    if len(codes) < len(states):
        raise ValueError("Give each state a letter or a digit of its own, whatever the case, not 0")
    return states


States = Annotated[dict[str, Cell], BeforeValidator(_by_code), AfterValidator(_state_codes)]


def _check_deaths(occasions: list[str], deaths: list[str]) -> None:
    if len(deaths) != len(occasions):
        raise ValueError(f"deaths needs a date after each of the {len(occasions)} occasions")
    if not all(re.fullmatch(r"\d{4}(-\d\d){0,2}", day) for day in (*occasions, *deaths)):
        raise ValueError("With deaths, write each date as 2019-06-01, 2019-06 or 2019")
    for start, death, end in zip(occasions, deaths, [*occasions[1:], "9999"], strict=True):
        if death < start or death[: len(end)] >= end[: len(death)]:
            raise ValueError(
                f"In deaths, {death} must lie from {start} to before the next occasion"
            )


class Reading(Model):
    """Settings that settle what a file leaves open."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None, description="Code page of text files that are not Unicode, such as cp1252."
    )
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-/:-@\[-`{-~]$")] | None = Field(
        None, description="The character between cells."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in dates written with numbers."
    )
    day_numbers: StrictBool | None = Field(
        None, description="Whether 41221 is a spreadsheet's day number, and not a date as 4/12/21."
    )
    swapped_dates: StrictBool | None = Field(
        None, description="Whether to swap back the days and months that a spreadsheet mixed up."
    )
    two_digit_years_from: int = Field(
        1940, ge=1800, le=2100, description="First of the hundred years that two digits can mean."
    )
    fishing_year_starts: YearStart | None = Field(
        None, description='First month of a year such as 2009/10, as 9, or first day, as "09-15".'
    )
    year_month: StrictBool | None = Field(
        None, description="Whether 2009-10, 201003 and Mar-20 are a year and a month."
    )
    plus_groups: StrictBool | None = Field(
        None, description="Whether the age 1+ means 1 and older, and not 1 alone."
    )
    hidden_rows: Literal["read", "skip"] | None = Field(
        None, description="What to do with a workbook's hidden rows."
    )
    struck_out: Literal["read", "skip"] = Field(
        "skip", description="What to do with a workbook's struck-out rows."
    )
    not_totals: Cells = Field(
        [], description="Labels of rows or columns that are records, though they sum others."
    )
    header_row: int | None = Field(None, ge=1, le=1000, description="Line that holds the header.")
    missing: Cells = Field([], description="Cells that stand for a blank, such as -999.")


class Source(Model):
    """Where one column's values come from. A plain text is short for `column`."""

    column: Name | None = Field(None, description="Header of the file's column.")
    constant: Cell | None = Field(None, description="One value for every row.")
    join: Name | None = Field(
        None, description='Text with headers in braces. "{Series}{No:3}" pads No to three digits.'
    )
    year: Name | None = Field(None, description="Header of the year of a date in parts.")
    month: Name | None = Field(None, description="Header of its month.")
    day: Name | None = Field(None, description="Header of its day.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="As under [reading], for this column alone."
    )
    swapped_dates: StrictBool | None = Field(
        None, description="As under [reading], for this column alone and whatever it shows."
    )
    unit: Name | None = Field(
        None,
        description="The file's unit: mm, cm, m, in, g, kg, t, lb, oz, %, share, fish, years or "
        "days. For a position: ddmm, ddmmss, dd.mm or degrees.",
    )
    scale: Scale | None = Field(None, description="A factor for each value, such as 1000.")
    missing: Cells | None = Field(
        None, description="Cells that stand for a blank here, beside the file's. [] takes none."
    )
    codes: dict[str, Cell] | None = Field(
        None, description='What each code means; "" is a blank. An unlisted code is an error.'
    )

    @model_validator(mode="before")
    @classmethod
    def _from_header(cls, value: Any) -> Any:
        return {"column": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = sum(
            value is not None for value in (self.column, self.constant, self.join, self.year)
        )
        if given != 1 or (self.day and not self.month) or (self.month and not self.year):
            raise ValueError("Give one of column, constant, join, or year with month and day")
        if self.join and not self.headers:
            raise ValueError("A join needs a header in braces")
        if self.join and re.search("[{}]", PLACEHOLDER.sub("", self.join)):
            raise ValueError("A brace in the join has no partner")
        return self

    def blanks(self, settings: Reading) -> list[str]:
        """The cells that stand for a blank in this column."""
        return [] if self.missing == [] else [*settings.missing, *(self.missing or ())]

    @property
    def headers(self) -> list[str]:
        if self.join:
            return [match[1] for match in PLACEHOLDER.finditer(self.join)]
        return [name for name in (self.column, self.year, self.month, self.day) if name]


class Unpivot(Model):
    """A wide table: each column that is not otherwise used gives one record a row."""

    headers: Name = Field(description="The column that the headers are values of.")
    cells: Name = Field(description="The column that the cells are values of; `seen` in a log.")
    unit: Name | None = Field(None, description="The unit of the cells.")
    scale: Scale | None = Field(None, description="A factor for each cell, such as 1000.")
    codes: dict[str, Cell] | None = Field(None, description="What each header means.")


def _check_measure(column: Column, source: Source) -> None:
    if source.unit and not unit_named(column, source.unit):
        units = listing(units_of(column) or ["none"])
        raise ValueError(f'{column.name} takes the units: {units}. Replace unit = "{source.unit}"')
    if source.scale is not None and not is_measure(column):
        raise ValueError(f"{column.name} is not a measure, so it takes no scale")
    if source.scale == 0 or ((source.scale or 0) < 0 and column.unit != "degrees"):
        raise ValueError(f"The scale of {column.name} must be above 0")


class FileMapping(Reading):
    """How to read one kind of record from a file. A file may have several."""

    name: Name = Field(description="Name of the file. * stands for any text.")
    source: Annotated[str, AfterValidator(_source_name)] | None = Field(
        None,
        description="With `legacy`, `name` is a table or view of the database whose URL is in "
        "TAGLEDGER_SOURCE_LEGACY.",
    )
    sheet: Name | None = Field(None, description="Name of the sheet. * stands for any text.")
    kind: Name | None = Field(
        None, description="Kind of record, or `skip` for rows to pass over. Default: by the name."
    )
    columns: dict[str, Source] = Field(
        {}, description="Source of each column. Columns with the standard headers need none."
    )
    lines: Annotated[list[int], AfterValidator(_first_and_last)] | None = Field(
        None, description="Only these lines, as [5, 40], or [5] for line 5 and all below it."
    )
    table: int | None = Field(
        None, ge=1, description="Which of the tables that stand side by side, from the left."
    )
    where: dict[str, Cells] = Field({}, description="Only rows with these values in these columns.")
    unless: dict[str, Cells] = Field({}, description='No rows with these values; "" is a blank.')
    merge: StrictBool = Field(
        False, description="Make one record of the rows that repeat a release or a magnet trial."
    )
    unpivot: Unpivot | None = Field(
        None, description='For a wide table: { headers = "COLUMN", cells = "COLUMN" }.'
    )
    occasions: Cells = Field([], description="For MARK's .inp: the date of each occasion.")
    groups: Names = Field([], description="For MARK's .inp: the name of each group.")
    states: States = Field(
        {}, description='For MARK\'s .inp: the areas, as ["A", "B"] or { A = "Fjord", B = "Sea" }.'
    )
    deaths: Cells = Field(
        [],
        description="For MARK's .inp in live and dead pairs: the date of each interval's deaths.",
    )
    keep: Names = Field([], description='Other columns to keep in `extra`; "*" keeps all.')
    ignore: Names = Field([], description='Other columns to drop with no warning; "*" drops all.')
    guesses: Names = Field([], description="What a draft took for true. Each gives a warning.")
    private: Names = Field(
        [], description="Columns to keep apart, which only `tag` shows, to those who may write."
    )

    def matches(self, file: str, sheet: str | None = None) -> bool:
        """By name, whatever the case and spaces. Without `sheet`, any of the file's sheets."""
        pairs = [(file, self.name), *([(sheet, self.sheet)] if sheet and self.sheet else [])]
        return all(fnmatchcase(name_key(n), name_key(p).replace("[", "[[]")) for n, p in pairs)

    def fields(self, kind: str) -> dict[str, Column]:
        seeded = SEEDED_TAG if kind == "magnet_tests" and self.merge else {}
        seen = {SEEN.name: SEEN} if kind == "captures" and self.unpivot else {}
        return FILE_KINDS[kind].by_name | seeded | seen

    @model_validator(mode="after")
    def _fits_a_source(self) -> Self:
        if self.source and (re.search(r"[*?/\\:]|^\.", self.name) or self.sheet or self.occasions):
            raise ValueError("With source, name is one table or view, with no sheet or occasions")
        if self.source and not (self.kind or kind_in_name(self.name)):
            raise ValueError("A mapping with source needs its kind")
        return self

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind is None and (self.columns or self.merge or self.unpivot):
            raise ValueError("A mapping with columns, merge or unpivot needs its kind")
        if (self.occasions or self.groups or self.states) and self.kind != "captures":
            raise ValueError('occasions, groups and states go with kind = "captures"')
        if self.states and "area" in self.columns:
            raise ValueError("states gives the area, so leave columns.area out")
        if self.deaths:
            _check_deaths(self.occasions, self.deaths)
        if self.kind in (None, SKIP):
            return self
        if self.kind not in FILE_KINDS:
            hint = suggestion(str(self.kind), [*FILE_KINDS, SKIP])
            raise ValueError(f"'{self.kind}' is no kind. {hint}".rstrip("."))
        if self.merge and self.kind not in MERGE_KEYS:
            raise ValueError(f"Only {listing(MERGE_KEYS)} can be merged")
        self._check_columns(self.fields(self.kind))
        return self

    def _check_columns(self, fields: dict[str, Column]) -> None:
        sources = dict(self.columns)
        if wide := self.unpivot:
            if wide.headers == wide.cells or {wide.headers, wide.cells} & set(sources):
                raise ValueError("unpivot needs two columns that have no other source")
            sources[wide.headers] = Source(column=wide.headers)
            sources[wide.cells] = Source(column=wide.cells, unit=wide.unit, scale=wide.scale)
        for name, source in sources.items():
            if name not in fields:
                raise ValueError(
                    f"'{name}' is no column of {self.kind}. {suggestion(name, fields)}".rstrip(".")
                )
            _check_measure(fields[name], source)
            if source.year and fields[name].type != "date":
                raise ValueError(f"{name} is not a date, so it takes no year")
            is_dated = source.date_order or source.swapped_dates is not None
            if is_dated and fields[name].type != "date":
                raise ValueError(f"{name} is not a date, so it takes no settings for dates")

    @property
    def is_conditional(self) -> bool:
        return bool(self.where or self.unless or self.lines or self.table)

    @property
    def skips_file(self) -> bool:
        return self.kind == SKIP and not (self.is_conditional or self.sheet)

    def over(self, defaults: Reading) -> "FileMapping":
        """With the season's [reading] settings wherever it has none of its own."""
        inherited = defaults.model_fields_set - self.model_fields_set
        return self.model_copy(update={name: getattr(defaults, name) for name in inherited})


def kind_in_name(name: str) -> str | None:
    """The kind that the name of a file or sheet starts with, in any case and spacing."""
    squashed = re.sub(r"[\W_]+", "", name.casefold())
    return next((kind for kind in FILE_KINDS if squashed.startswith(kind.replace("_", ""))), None)


def as_toml(value: str | list[str]) -> str:
    """Text as a message advises it for season.toml."""
    return json.dumps(value, ensure_ascii=False)


def recipe(name: str) -> str:
    """A sentence that points to the manual's recipe for a form of file."""
    return f'See "{name}" in docs/reference/recipes.md.'
