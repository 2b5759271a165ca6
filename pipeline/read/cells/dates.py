"""Dates in the usual spellings. The order of day and month is settled for a whole column."""

import calendar
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from tagledger.pipeline.read.cells import date_evidence
from tagledger.pipeline.read.cells.marks import NATIVE, PART, CellError, shown
from tagledger.pipeline.read.cells.short_dates import ShortDates
from tagledger.pipeline.read.cells.times import split_time, time_of_share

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
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_TRIPLE = re.compile(r"([0-9]{1,4})\s?([-./ ])\s?([0-9]{1,2})\s?[-./ ]\s?([0-9]{1,4})\.?")
_FIVE_DIGITS = re.compile(r"[1-9][0-9]{4}")
_DAY_NUMBER = re.compile(r"([1-6][0-9]{4})(?:[.,]([0-9]+))?")
_EXCEL_EPOCH, _MAC_EPOCH = date(1899, 12, 30), date(1904, 1, 1)
_ADVICE = "Correct it. The surest forms are 1974-03-11, 1974-03 and 1974."
_UNDER = "under [reading] in season.toml"
_SET_ORDER = f'Set date_order = "dmy", "mdy" or "ymd" {_UNDER}.'
_SWAPPED = (
    "A spreadsheet may have swapped day and month in {}, since it left every later day of the "
    f"month as text. Check these dates. Then set swapped_dates = true {_UNDER} to swap them back, "
    "or false to keep them."
)
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True, slots=True)
class Period:
    """A day, month or year. Two times of one day are the same period."""

    first: date
    last: date
    precision: str
    time: str | None = field(default=None, compare=False)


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
    return _WEEKDAY.sub("", split_time(shown(text))[0])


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


def _separated(digits: str) -> str:
    """110374 or 11031974, from which a spreadsheet may have dropped a leading zero."""
    digits = digits.zfill(len(digits) + len(digits) % 2)
    return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"


@dataclass
class DateReader:
    """Reads one column. The two sources of evidence are consulted only when a cell is in doubt.

    `remark` takes a rule and a message on the column as a whole. `swapped` is the setting for the
    file, which holds where a column shows the signs, and `own_swapped` that for this column.
    """

    column_texts: Callable[[], Iterable[str]]
    sheet_texts: Callable[[], Iterable[str]]
    first_year: int
    order: str | None
    short: ShortDates
    from_1904: bool = False
    day_numbers: bool | None = None
    swapped: bool | None = None
    own_swapped: bool | None = None
    remark: Callable[[str, str], object] = lambda _rule, _message: None
    _known: dict[tuple[str, bool], Period] = field(default_factory=dict, init=False)
    _forms: set[bool] = field(default_factory=set, init=False)

    @cached_property
    def _texts(self) -> set[str]:
        return {_bare(text) for text in self.column_texts()}

    @cached_property
    def _orders(self) -> set[str]:
        if self.order:
            return {self.order}
        own = possible_orders(self.column_texts(), self.first_year) or set()
        if len(own) < 2:
            return own
        return own & (possible_orders(self.sheet_texts(), self.first_year) or own)

    @cached_property
    def _is_in_other_order(self) -> bool:
        """Whether the order that is set would misread the dates that it can read."""
        typed = (text for text in self._texts if not re.match(r"\d{4}", text))
        read = [set(found) for t in typed if (found := readings(t, self.first_year, self.order))]
        n_against = sum(self.order not in orders for orders in read)
        return read.count({str(self.order)}) < n_against < len(read)

    def _days(self, texts: Iterable[str]) -> tuple[list[date], list[set[date]]]:
        """The days that are written year first, and what each of the other dates can be."""
        stored: list[date] = []
        typed = []
        for text in {_bare(text) for text in texts}:
            days = {period.first for period in readings(text, self.first_year).values()}
            if re.match(r"\d{4}", text):
                stored += days
            elif days:
                typed.append(days)
        return stored, typed

    def _signs_of_swap(self, texts: Iterable[str]) -> bool | None:
        """A spreadsheet in the wrong locale swaps the dates that it can, and leaves the others.

        None if these texts do not look so. Else whether swapping back brings them together.
        """
        stored, typed = self._days(texts)
        if not stored or {len(days) for days in typed} != {1}:
            return None
        is_nearer = date_evidence.nearer_if_swapped(stored, [min(days) for days in typed])
        # Somebody may have corrected a few.
        n_late = sum(day.day > 12 for day in stored)
        return is_nearer if not n_late or (is_nearer and 4 * n_late <= len(stored)) else None

    @cached_property
    def _swap(self) -> bool | None:
        return self._signs_of_swap(self._texts)

    @cached_property
    def _swap_beside(self) -> bool:
        """Whether another column was swapped, and nothing shows that this one was not."""
        stored, typed = self._days(self._texts)
        is_open = not typed and all(day.day <= 12 for day in stored)
        if not is_open:
            return False
        others = (text for text in self.sheet_texts() if _bare(text) not in self._texts)
        return bool(self._signs_of_swap(others))

    @property
    def _is_told(self) -> bool:
        return self.swapped is not None or self.own_swapped is not None

    def _unswapped(self, text: str, period: Period, native: bool) -> Period:
        """A date with its year first, whose day could be a month."""
        day = date_evidence.swapped(period.first)
        setting = self.swapped if self.own_swapped is None else self.own_swapped
        if self._swap is None and self.own_swapped is None:
            if native and self._swap_beside:
                message = (
                    f"Day and month seem swapped in another column, so '{text}' may be {day}. "
                    "Give this column its own swapped_dates, true or false, under `columns`."
                )
                self.remark("assumed_form", message)
            return period
        if setting is not None:
            if self._swap is not None and self._swap != setting:
                taken, other = (day, period.first) if setting else (period.first, day)
                message = (
                    f"As swapped_dates says, {taken} was read. The other dates suggest {other}."
                )
                self.remark("assumed_form", message)
            return Period(day, day, "day") if setting else period
        message = _SWAPPED.format(f"'{text}' and others")
        if not self.order:
            raise CellError(message, "ambiguous")
        self.remark("doubtful_dates" if self._swap else "assumed_form", message)
        return period

    def _note_form(self, year_first: bool) -> None:
        """A text file that has both forms may have been saved from such a spreadsheet."""
        self._forms.add(year_first)
        if len(self._forms) > 1 and not self._is_told and self._swap:
            self.remark("doubtful_dates", _SWAPPED.format("the dates that start with their year"))

    @cached_property
    def _dotted_orders(self) -> set[str]:
        """Dots are the mark of day-first countries, unless dates with dots prove otherwise."""
        if self.order or "dmy" in self._orders:
            return {self.order or "dmy"}
        dotted = (text for text in self.sheet_texts() if "." in _bare(text))
        return set() if "dmy" in (possible_orders(dotted, self.first_year) or ()) else self._orders

    def _numbered(self, number: str) -> date:
        return (_MAC_EPOCH if self.from_1904 else _EXCEL_EPOCH) + timedelta(int(number))

    @cached_property
    def _counts_days(self) -> bool:
        """Whether five digits are a spreadsheet's day number, and not a date such as 4/12/21."""
        numbers = sorted(filter(_FIVE_DIGITS.fullmatch, self._texts))
        if self.day_numbers is False or not numbers:
            return self.day_numbers is not False
        if not self.day_numbers and any(re.fullmatch(r"[0-9]{6}", text) for text in self._texts):
            return False
        read = [readings(_separated(number), self.first_year, self.order) for number in numbers]
        orders = [self.order] if self.order else ["dmy", "mdy"]
        stored, typed = self._days(self._texts)
        others = [*stored, *map(min, typed)]
        rivals = date_evidence.rivals_of_day_numbers(
            list(map(self._numbered, numbers)),
            {order: [found[order].first for found in read if order in found] for order in orders},
            others,
        )
        is_too_large = not _DAY_NUMBER.fullmatch(numbers[-1])
        is_likelier = self.order in rivals and (is_too_large or rivals[str(self.order)])
        if is_likelier and not self.day_numbers:
            return False
        taken = f"'{numbers[0]}' as a spreadsheet's day number is {self._numbered(numbers[0])}."
        if self.day_numbers:
            if any(rivals.values()):
                self.remark("assumed_form", f"{taken} The digits look more like dates.")
        elif rivals or not others:
            self.remark(
                "doubtful_dates" if rivals else "assumed_form",
                f"{taken} If that is right, set day_numbers = true {_UNDER}. If the digits are a "
                "day, a month and a year, set day_numbers = false and date_order.",
            )
        return True

    def _unseparated(self, text: str) -> Period:
        if not self.order or (self.order == "ymd" and len(text) > 6):
            orders = '"dmy" or "mdy"' if len(text) > 6 else '"dmy", "mdy" or "ymd"'
            raise CellError(
                f"'{text}' has no marks between day, month and year. Write it as 1974-03-11, or "
                f"set date_order = {orders} under [reading] in season.toml.",
                "ambiguous",
            )
        return self._three_numbers(_separated(text), native=False)

    def _three_numbers(self, text: str, native: bool) -> Period:
        found = readings(text, self.first_year, self.order)
        if not found:
            raise ValueError(text)
        year_first = bool(re.match(r"\d{4}", text))
        if not native:
            self._note_form(year_first)
        if year_first:
            day = found["ymd"].first
            is_open = day.month != day.day <= 12 and (native or self._is_told)
            return self._unswapped(text, found["ymd"], native) if is_open else found["ymd"]
        orders = self._dotted_orders if "." in text else self._orders
        periods = {found[order] for order in orders if order in found}
        if len(periods) == 1:
            return periods.pop()
        if self.order:
            if self._is_in_other_order:
                self.remark(
                    "doubtful_dates",
                    f"'{text}' shows another order than {self.order}, so the column's other dates "
                    "may be misread. Correct it, or give the column its own date_order under "
                    "`columns` in a [[file]] block.",
                )
            raise CellError(f"'{text}' is not a date in the order {self.order}. Correct it.")
        doubt = " or ".join(sorted({str(period.first) for period in periods}))
        cause = (
            f"could be {doubt}" if periods else "is in a column that mixes orders of day and month"
        )
        cure = _SET_ORDER + " Then correct those in the other order." * (not periods)
        raise CellError(f"'{text}' {cause}. {cure}", "ambiguous")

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

    def _read(self, text: str, native: bool) -> Period:
        if period := self._short(text, native):
            return period
        if re.fullmatch(r"[0-9]{6}|[0-9]{3,4}(?:19|20)[0-9]{2}", text) or (
            _FIVE_DIGITS.fullmatch(text) and not self._counts_days
        ):
            return self._unseparated(text)
        if match := re.fullmatch(r"([0-9]{4})(?:M([0-9]{2})|([0-9]{2})([0-9]{2}))?", text):
            return _period(match[1], match[2] or match[3] or "", match[4] or "", self.first_year)
        if match := re.fullmatch(r"([0-9]{1,2})[-./]([0-9]{4})", text):
            return _period(match[2], match[1], "", self.first_year)
        if match := _DAY_NUMBER.fullmatch(text):
            day, has_time = self._numbered(match[1]), int(match[2] or 0)
            return Period(day, day, "day", time_of_share(match[2]) if has_time else None)
        if _TRIPLE.fullmatch(text):
            return self._three_numbers(text, native)
        return self._with_month_name(text)

    def __call__(self, cell: str) -> Period | None:
        if not shown(cell.replace(PART, "")):
            return None
        try:
            if PART in cell:
                return self._from_parts(cell)
            text, time = split_time(shown(cell))
            key = (text, NATIVE in cell)
            if (period := self._known.get(key)) is None:
                period = self._read(_WEEKDAY.sub("", text), key[1])
                if len(self._known) < _MOST_REMEMBERED:
                    self._known[key] = period
            is_timed = time and period.precision == "day" and period.first == period.last
            return Period(period.first, period.last, "day", time) if is_timed else period
        except (ValueError, IndexError, OverflowError):
            raise CellError(f"'{shown(cell)}' is not a date. {_ADVICE}") from None
