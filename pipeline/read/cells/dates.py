"""Dates in the usual spellings. The order of day and month is settled for a whole column."""

import calendar
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from tagledger.pipeline.read.cells.marks import NATIVE, PART, CellError, shown
from tagledger.pipeline.read.cells.short_dates import ShortDates

# English, Norwegian, Danish, Icelandic, Greenlandic and French. Any start of three letters counts.
_MONTHS = (
    "january januar janúar januaari janvier",
    "february februar febrúar februaari février",
    "march marts marsi",
    "april apríl apriili avril",
    "may mai maj maí maaji",
    "june juni júní juuni juin",
    "july juli júlí juuli juillet",
    "august ágúst aggusti août",
    "september septembari septembre",
    "october oktober október oktobari octobre",
    "november nóvember novembari novembre",
    "december desember decembari décembre",
)
_TIME = re.compile(
    # A time with a point, 14.30, is told from a date by the year or the "kl." before it.
    r"(?:(?:T|,?\s+)(?:[01]?\d|2[0-4]):|(?:(?<=\d{4}),?\s+|,?\s+kl\.?\s*)(?:[01]?\d|2[0-4])[:.])"
    r"[0-5]\d(?:[:.][0-6]\d(?:[.,]\d+)?)?"
    r"\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_TRIPLE = re.compile(r"([0-9]{1,4})\s?([-./ ])\s?([0-9]{1,2})\s?[-./ ]\s?([0-9]{1,4})\.?")
_EXCEL_EPOCH, _MAC_EPOCH = date(1899, 12, 30), date(1904, 1, 1)
_ADVICE = "Correct it. The surest forms are 1974-03-11, 1974-03 and 1974."
_SET_ORDER = 'Set date_order = "dmy", "mdy" or "ymd" under [reading] in season.toml.'


class Period(NamedTuple):
    """A day, month or year."""

    first: date
    last: date
    precision: str


def _month(text: str) -> int:
    if text.isascii() and text.isdigit():
        return int(text)
    word = text.casefold().rstrip(".")
    found = [
        n for n, names in enumerate(_MONTHS, 1) if any(m.startswith(word) for m in names.split())
    ]
    if len(word) < 3 or len(found) != 1:
        raise ValueError(text)
    return found[0]


def _period(year: str, month: str, day: str, first_year: int) -> Period:
    """Raises ValueError unless the parts make a real day, month or year."""
    if len(year) not in (2, 4) or (day and not month) or len(day) > 2 or len(month) > 12:
        raise ValueError(year)
    if not (year + day).isdigit():
        raise ValueError(year)
    number = int(year) if len(year) == 4 else first_year + (int(year) - first_year) % 100
    first = date(number, _month(month) if month else 1, int(day or 1))
    if day:
        return Period(first, first, "day")
    if month:
        return Period(
            first, first.replace(day=calendar.monthrange(number, first.month)[1]), "month"
        )
    return Period(first, date(number, 12, 31), "year")


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", shown(text)))


def readings(text: str, first_year: int, order: str | None = None) -> dict[str, Period]:
    """The date under each order that can read three numbers."""
    match = _TRIPLE.fullmatch(text)
    if match is None:
        return {}
    first, mark, middle, last = match.groups()
    parts = {"dmy": (last, middle, first), "mdy": (last, first, middle)}
    # With dots or slashes nobody puts a two-digit year first, unless it can be nothing else.
    if mark == "-" or order == "ymd" or len(first) == 4 or int(first) > 31:
        parts["ymd"] = (first, middle, last)
    found = {}
    for name, (year, month, day) in parts.items():
        with suppress(ValueError):
            found[name] = _period(year, month, day, first_year)
    return found


def possible_orders(texts: Iterable[str], first_year: int) -> set[str] | None:
    """The orders that can read every date in doubt, or None if there is no such date."""
    bare = {_bare(text) for text in texts}
    doubtful = (text for text in bare if not re.match(r"\d{4}", text))
    found = [set(orders) for text in doubtful if (orders := readings(text, first_year))]
    return set.intersection(*found) if found else None


@dataclass
class DateReader:
    """Reads one column. The two sources of evidence are consulted only when a cell is in doubt."""

    column_texts: Callable[[], Iterable[str]]
    sheet_texts: Callable[[], Iterable[str]]
    first_year: int
    order: str | None
    short: ShortDates
    from_1904: bool = False

    @cached_property
    def _orders(self) -> set[str]:
        if self.order:
            return {self.order}
        own = possible_orders(self.column_texts(), self.first_year) or set()
        if len(own) < 2:
            return own
        return own & (possible_orders(self.sheet_texts(), self.first_year) or own)

    @cached_property
    def _is_half_converted(self) -> bool:
        """Excel in the wrong locale swaps the dates that it can, and leaves the others as text."""
        texts = list(self.column_texts())
        days = [t[8:10] for t in texts if NATIVE in t and re.match(r"\d{4}-\d\d-\d\d", t)]
        typed = (readings(_bare(t), self.first_year) for t in texts if not re.match(r"\d{4}", t))
        found = [len(set(orders.values())) for orders in typed if orders]
        return not self.order and max(days, default="99") <= "12" and set(found) == {1}

    @cached_property
    def _dotted_orders(self) -> set[str]:
        """Dots are the mark of day-first countries, unless dates with dots prove otherwise."""
        if self.order or "dmy" in self._orders:
            return {self.order or "dmy"}
        dotted = (text for text in self.sheet_texts() if "." in _bare(text))
        return set() if "dmy" in (possible_orders(dotted, self.first_year) or ()) else self._orders

    @cached_property
    def _has_six_digits(self) -> bool:
        return any(re.fullmatch(r"[0-9]{6}", shown(text)) for text in self.column_texts())

    def _unseparated(self, text: str) -> Period:
        """110374 or 11031974, from which a spreadsheet may have dropped a leading zero."""
        if not self.order or (self.order == "ymd" and len(text) > 6):
            orders = '"dmy" or "mdy"' if len(text) > 6 else '"dmy", "mdy" or "ymd"'
            raise CellError(
                f"'{text}' has no marks between day, month and year. Write it as 1974-03-11, or "
                f"set date_order = {orders} under [reading] in season.toml.",
                "ambiguous",
            )
        text = text.zfill(len(text) + len(text) % 2)
        return self._three_numbers(f"{text[:2]}/{text[2:4]}/{text[4:]}", native=False)

    def _three_numbers(self, text: str, native: bool) -> Period:
        found = readings(text, self.first_year, self.order)
        if not found:
            raise ValueError(text)
        if re.match(r"\d{4}", text):
            day = found["ymd"].first
            if native and day.month != day.day <= 12 and self._is_half_converted:
                raise CellError(
                    f"Excel may have swapped day and month in '{text}', since it left every later "
                    f"day of the month as text. Check these dates. Then: {_SET_ORDER}",
                    "ambiguous",
                )
            return found["ymd"]
        orders = self._dotted_orders if "." in text else self._orders
        periods = {found[order] for order in orders if order in found}
        if len(periods) == 1:
            return periods.pop()
        if self.order:
            raise CellError(f"'{text}' is not a date in the order {self.order}. Correct it.")
        doubt = " or ".join(sorted({str(period.first) for period in periods}))
        cause = (
            f"could be {doubt}" if periods else "is in a column that mixes orders of day and month"
        )
        raise CellError(f"'{text}' {cause}. {_SET_ORDER}", "ambiguous")

    def _with_month_name(self, text: str) -> Period:
        words = re.findall(r"[0-9]+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
        (month,) = (word for word in words if not word.isdigit())
        numbers = [word for word in words if word.isdigit()]
        if len(numbers) == 1:
            period = _period(numbers[0], month, "", self.first_year)
            if int(numbers[0]) > 31 or self.short.year_month:
                return period
            raise CellError(
                f"'{text}' is a day without its year, or else {period.first:%Y-%m}. Add the year, "
                "or set year_month = true under [reading] in season.toml for the month."
            )
        year_first = len(numbers[0]) == 4 or (self.order == "ymd" and len(numbers[-1]) != 4)
        day, year = numbers[::-1] if year_first else numbers
        return _period(year, month, day, self.first_year)

    def _from_parts(self, cell: str) -> Period:
        year, month, day = (shown(part).removesuffix(".0") for part in cell.split(PART)[:3])
        if month:
            year = self.short.year_of_month(year, _month(month))
        elif not day and (days := self.short.fishing_year(year)):
            return Period(*days, "day")
        # A spreadsheet drops the zero of a year such as 05.
        return _period(year.zfill(2) if year else "", month, day, self.first_year)

    def _short(self, text: str, native: bool) -> Period | None:
        as_day = f"{text[:2]}/{text[2:4]}/{text[4:]}" if len(text) == 6 and self.order else ""
        found = self.short.read(
            text, native, self.order in readings(as_day, self.first_year, self.order)
        )
        if isinstance(found, date):
            return _period(f"{found.year:04}", str(found.month), "", self.first_year)
        return Period(*found, "day") if found else None

    def _read(self, cell: str) -> Period:
        if PART in cell:
            return self._from_parts(cell)
        text = _bare(cell)
        if period := self._short(text, NATIVE in cell):
            return period
        if re.fullmatch(r"[0-9]{6}|[0-9]{3,4}(?:19|20)[0-9]{2}", text) or (
            re.fullmatch(r"[0-9]{5}", text) and self._has_six_digits
        ):
            return self._unseparated(text)
        if match := re.fullmatch(r"([0-9]{4})(?:M([0-9]{2})|([0-9]{2})([0-9]{2}))?", text):
            return _period(match[1], match[2] or match[3] or "", match[4] or "", self.first_year)
        if match := re.fullmatch(r"([0-9]{1,2})[-./]([0-9]{4})", text):
            return _period(match[2], match[1], "", self.first_year)
        if match := re.fullmatch(r"([1-6][0-9]{4})(?:[.,][0-9]+)?", text):
            serial = (_MAC_EPOCH if self.from_1904 else _EXCEL_EPOCH) + timedelta(int(match[1]))
            return Period(serial, serial, "day")
        if _TRIPLE.fullmatch(text):
            return self._three_numbers(text, NATIVE in cell)
        return self._with_month_name(text)

    def __call__(self, cell: str) -> Period | None:
        if not shown(cell.replace(PART, "")):
            return None
        try:
            return self._read(cell)
        except (ValueError, IndexError, OverflowError):
            raise CellError(f"'{shown(cell)}' is not a date. {_ADVICE}") from None
