"""Dates of two parts, which may be a month or a fishing year: 2009-10, 2009/2010 and 201003."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Annotated

from pydantic import BeforeValidator

from tagledger.pipeline.read.cells.marks import CellError, shown

_PAIR = re.compile(r"([0-9]{4})\s*[-/\u2010-\u2014]\s*([0-9]{1,2}|[0-9]{4})")
_PACKED = re.compile(r"((?:18|19|20)[0-9]{2})([0-9]{1,2})")
_UNDER = "under [reading] in season.toml"
_SET_START = f"set fishing_year_starts {_UNDER} to its first month, such as 9"


def _month_and_day(value: object) -> str:
    text = f"{value:02}-01" if type(value) is int else str(value)
    try:
        if date.fromisoformat(f"2001-{text}") > date(2001, 1, 1):
            return text
    except ValueError:
        pass
    raise ValueError('Give a month from 2 to 12, or a month and a day such as "09-15"')


YearStart = Annotated[str, BeforeValidator(_month_and_day)]


def _pair(text: str) -> tuple[int, str] | None:
    match = _PAIR.fullmatch(text) or _PACKED.fullmatch(text)
    return (int(match[1]), match[2]) if match else None


def _is_month(pair: tuple[int, str]) -> bool:
    return len(pair[1]) <= 2 and 1 <= int(pair[1]) <= 12


def _is_split(pair: tuple[int, str]) -> bool:
    return pair[1] in (f"{pair[0] + 1:04}", f"{pair[0] + 1:04}"[2:])


@dataclass(frozen=True, slots=True)
class _Evidence:
    """How many of some texts can only be a month, only a fishing year, either, or are days."""

    months: int
    splits: int
    either: int
    days: int

    @classmethod
    def of(cls, texts: Iterable[str]) -> "_Evidence":
        bare = {shown(text) for text in texts}
        # Five digits are more often a spreadsheet's day number.
        pairs = [pair for t in bare if not re.fullmatch(r"[0-9]{5}", t) and (pair := _pair(t))]
        kinds = [(_is_month(pair), _is_split(pair)) for pair in pairs]
        days = sum(len(re.findall(r"[0-9]+|[^\W\d]+", text)) > 2 for text in bare)
        months, splits, either = map(kinds.count, [(True, False), (False, True), (True, True)])
        return cls(months, splits, either, days)


@dataclass
class ShortDates:
    """Reads them for one column, whose other cells are consulted only when one is in doubt.

    `starts` is the month and day on which a fishing year starts. `assume` is told of a reading
    that is likely, but not proved.
    """

    column_texts: Callable[[], Iterable[str]]
    sheet_texts: Callable[[], Iterable[str]]
    starts: str | None = None
    year_month: bool | None = None
    assume: Callable[[str], object] = str

    @cached_property
    def _own(self) -> _Evidence:
        return _Evidence.of(self.column_texts())

    @cached_property
    def _evidence(self) -> _Evidence:
        own = self._own
        is_settled = own.months or own.splits or own.either > 1 or self.starts
        return own if is_settled else _Evidence.of(self.sheet_texts())

    def _means_month(self, text: str, pair: tuple[int, str], native: bool) -> bool:
        """For a text that can be both."""
        if self.year_month is not None:
            return self.year_month
        seen = self._evidence
        # A lone date of a workbook is a month. Several in step are fishing years that it converted.
        if not seen.splits and (seen.months or (native and self._own.either < 2)):
            if not native and self._own.either > self._own.months:
                self._assume_month(text)
            return True
        if self.starts and not seen.months:
            return False
        if seen.days and not seen.splits and seen.either < 2:
            self._assume_month(text)
            return True
        year = f"{pair[0]}/{pair[0] + 1}"
        cure = f"Write each fishing year in full, as {year}" if seen.months else "For the year"
        raise CellError(
            f"'{text}' could be the fishing year {year}, or a year and a month. {cure}, "
            f"{'and ' * bool(seen.months)}{_SET_START}. For the month, set year_month = true.",
            "ambiguous",
        )

    def _assume_month(self, text: str) -> None:
        self.assume(
            f"'{text}' was read as a year and a month, not as a fishing year. Set year_month = "
            f"true {_UNDER} if that is right, or else year_month = false and fishing_year_starts."
        )

    @cached_property
    def _packed(self) -> tuple[list[str], list[str]]:
        """The column's texts of five or six digits: those that fit a year and more, and others."""
        texts = [t for t in map(shown, self.column_texts()) if re.fullmatch(r"[0-9]{5,6}", t)]
        if all(len(text) == 5 for text in texts) and not self.year_month:
            return [], texts
        fit = {t for t in texts if (pair := _pair(t)) and (_is_month(pair) or _is_split(pair))}
        return sorted(fit), sorted(set(texts) - fit)

    def _is_packed(self, text: str, could_be_day: bool) -> bool:
        """Whether digits alone are a year and more. `could_be_day` is by the order that is set."""
        if self.year_month is False and (could_be_day or not self.starts):
            return False
        if self.year_month and len(text) == 6:
            return True
        fit, others = self._packed
        if len(fit) <= len(others) or (others and could_be_day and len(fit) < 3 * len(others)):
            return False
        if could_be_day and self.year_month is None:
            raise CellError(
                f"'{text}' looks like a year and a month, yet date_order makes a day of it. Set "
                f"year_month = true {_UNDER} for the month, or false for the day.",
                "ambiguous",
            )
        if others:
            raise CellError(
                f"'{text}' is in a column of years and months, but '{others[0]}' is not one. "
                "Correct that cell. If they are all days, write them as 1974-03-11.",
                "ambiguous",
            )
        return True

    def _fishing_year(self, text: str, year: int) -> tuple[date, date]:
        if self.starts is None:
            raise CellError(
                f"'{text}' is a fishing year. To tell when it runs, {_SET_START}.", "ambiguous"
            )
        first = date.fromisoformat(f"{year:04}-{self.starts}")
        return first, first.replace(year=year + 1) - timedelta(1)

    def read(self, text: str, native: bool, could_be_day: bool) -> tuple[date, date] | date | None:
        """The first and last days of a fishing year, or the first of a month. None for neither."""
        pair = _pair(text)
        if pair is None or (text.isdigit() and not self._is_packed(text, could_be_day)):
            return None
        is_native_date = native and not text.isdigit()
        if _is_split(pair) and not (
            _is_month(pair) and self._means_month(text, pair, is_native_date)
        ):
            return self._fishing_year(text, pair[0])
        if not _is_month(pair):
            raise ValueError(text)
        if text.isdigit() and not self.year_month:
            self.assume(
                f"Dates such as '{text}' were read as a year and a month. Set year_month = true "
                f"{_UNDER} to confirm it."
            )
        return date(pair[0], int(pair[1]), 1)

    def fishing_year(self, text: str) -> tuple[date, date] | None:
        """The first and last days of a fishing year in a column of years."""
        pair = _pair(text)
        return self._fishing_year(text, pair[0]) if pair and _is_split(pair) else None

    def year_of_month(self, text: str, month: int) -> str:
        """The calendar year of a month, where the column of years gives a fishing year."""
        days = self.fishing_year(text)
        if days is None:
            return text
        if month == days[0].month == days[1].month:
            raise CellError(f"Month {month} comes twice in '{text}'. Give the calendar year.")
        return str(days[month < days[0].month].year)
