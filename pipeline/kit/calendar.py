"""Days, fishing years and periods. A day is a number: days since 1970, and NaN for a blank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import wraps
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.kit.rows import Rows, as_steps, expand

# The columns of a record's first and last day.
Span = Sequence[str]
_OfDays = TypeVar("_OfDays", bound=Callable[..., Floats])
CAUGHT = ("caught_on", "caught_until")
RELEASED = ("released_on", "released_until")
RECAPTURED = ("recaptured_on", "recaptured_until")
AT_LARGE = ("min_days_at_large", "max_days_at_large")
N_DAYS, DAYS_PER_YEAR = 365, 365.25
_EPOCH = date(1970, 1, 1)
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAYS = {"day": 1, "week": 7}
_A_MONDAY = 4


def day_number(day: date) -> float:
    """A date as records have it: days since 1970."""
    return float((day - _EPOCH).days)


def as_date(day: float) -> date:
    """The date of a day that is counted from 1970."""
    return _EPOCH + timedelta(days=int(day))


def span_name(first: float, last: float) -> str:
    """One date, or "first to last"."""
    return str(as_date(first)) if first == last else f"{as_date(first)} to {as_date(last)}"


def _looked_up(of_days: _OfDays) -> _OfDays:
    """Many rows share few days, so each day is worked out once."""

    @wraps(of_days)
    def of_rows(days: ArrayLike, *more: int, **named: int) -> Floats:
        places, distinct = as_steps(np.asarray(days)) or (None, days)
        found = of_days(distinct, *more, **named)
        return found if places is None else found[places]

    return cast(_OfDays, of_rows)


@_looked_up
def _months(days: ArrayLike) -> Floats:
    """Months since 1970."""
    days = np.asarray(days, float)
    months = np.nan_to_num(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return np.where(np.isnan(days), np.nan, months)


@_looked_up
def _first_days(months: ArrayLike) -> Floats:
    months = np.asarray(months, float)
    days = np.nan_to_num(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where(np.isnan(months), np.nan, days)


@dataclass(frozen=True, slots=True)
class Calendar:
    """Even steps of time, numbered from 0 at the one that holds the day `origin`.

    `step` is "day", "week", "month", "quarter" or "year", or a number of days that count from
    the origin itself. Weeks start on Mondays, and years in `start_month`.
    """

    step: str | int
    origin: float = 0.0
    start_month: int = 1

    @property
    def a_year(self) -> float:
        """How many steps make a year."""
        return 12 / self._months if self._months else DAYS_PER_YEAR / self._days

    @property
    def _months(self) -> int:
        return _MONTHS.get(str(self.step), 0)

    @property
    def _days(self) -> int:
        return self.step if isinstance(self.step, int) else _DAYS[self.step]

    @property
    def _zero(self) -> float:
        """The month or day with which step 0 begins."""
        if self._months:
            month = float(_months(self.origin))
            return month - (month - self.start_month + 1) % self._months
        return self.origin - (self.origin - _A_MONDAY) % 7 * (self.step == "week")

    def number(self, days: ArrayLike) -> Floats:
        """The step that holds each day."""
        times = _months(days) if self._months else np.asarray(days, float)
        return np.asarray(np.floor((times - self._zero) / (self._months or self._days)))

    def holding(self, rows: Rows, span: Span) -> Floats:
        """The step that holds each row's whole span, and NaN if none does."""
        first, last = (self.number(rows[name]) for name in span)
        return np.where(first == last, first, np.nan)

    def start(self, numbers: ArrayLike) -> Floats:
        """The first day of each step."""
        times = self._zero + np.asarray(numbers, float) * (self._months or self._days)
        return _first_days(times) if self._months else times

    def end(self, numbers: ArrayLike) -> Floats:
        """The last day of each step."""
        return self.start(np.add(numbers, 1)) - 1

    def name(self, number: float) -> str:
        """As in 2021, 2021-Q3 or 2021-07, or else by its days."""
        first = float(self.start(number))
        year, month = as_date(first).year, as_date(first).month
        names = {12: f"{year}", 3: f"{year}-Q{(month + 2) // 3}", 1: f"{year}-{month:02}"}
        return names.get(self._months) or span_name(first, float(self.end(number)))


@_looked_up
def year_of(days: ArrayLike, month: int = 1) -> Floats:
    """The calendar year in which each day's fishing year starts."""
    return np.asarray(np.floor((_months(days) - month + 1) / 12) + 1970)


def year_start(years: ArrayLike, month: int = 1) -> Floats:
    """The first day of each fishing year."""
    return _first_days((np.asarray(years, float) - 1970) * 12 + month - 1)


@_looked_up
def day_of_year(days: ArrayLike, month: int = 1) -> Floats:
    """Days since the start of the fishing year. 29 February counts as the 28th."""
    months = _months(days)
    number = np.nan_to_num(months).astype(int) % 12
    day = _MONTH_STARTS[number] + (np.asarray(days, float) - _first_days(months))
    day = np.minimum(day, _MONTH_STARTS[number + 1] - 1)
    return np.asarray((day - _MONTH_STARTS[month - 1]) % N_DAYS)


def is_bare_year(rows: Rows, span: Span) -> Flags:
    """Which rows are dated by a calendar year alone."""
    year = year_of(rows[span[0]])
    opens, closes = year_start(year), year_start(year + 1) - 1
    return np.asarray((rows[span[0]] == opens) & (rows[span[1]] == closes))


def fishing_year(rows: Rows, span: Span, month: int = 1) -> Floats:
    """Each row's fishing year, or NaN if it lies in more than one. A bare year names its own."""
    held = Calendar("year", float(year_start(1970, month)), month).holding(rows, span) + 1970
    return np.where(is_bare_year(rows, span), year_of(rows[span[0]]), held)


def within_year(rows: Rows, span: Span, amounts: ArrayLike, month: int = 1) -> Rows:
    """The `year`, `first` day, `last` day and `amount` of the rows dated to a part of one year."""
    first, last = (day_of_year(rows[name], month) for name in span)
    year = fishing_year(rows, span, month)
    days = Rows({"year": year, "first": first, "last": last, "amount": amounts}, ["amount"])
    is_part = days.known("year") & ~is_bare_year(rows, span) & (last - first < N_DAYS - 1)
    return days.subset(is_part & (days["amount"] > 0))


def daily(first: ArrayLike, last: ArrayLike, amounts: ArrayLike, n_days: int = N_DAYS) -> Floats:
    """The amount on each day from 0, with each one spread evenly from its first to its last."""
    begins, after = np.asarray(first).astype(int), np.asarray(last).astype(int) + 1

    def running(steps: Floats) -> Floats:
        rises, falls = (np.bincount(at, steps, n_days + 1)[:n_days] for at in (begins, after))
        return np.cumsum(rises - falls, dtype=np.float64)

    # Rounding would leave crumbs on days that no row covers.
    covered = running(np.ones(len(begins))) > 0
    return np.where(covered, running(np.asarray(amounts, float) / (after - begins)), 0.0)


def spread_over_days(rows: Rows, span: Span) -> Rows:
    """A row for each `day` of each row's span, with an equal part of its sums."""
    lengths = (rows[span[1]] - rows[span[0]] + 1).astype(np.int64)
    source, place = expand(lengths)
    parts = rows.assign(**{name: rows[name] / lengths for name in rows.sums}).subset(source)
    return parts.assign(day=parts[span[0]] + place)


@dataclass(frozen=True, slots=True)
class Periods:
    """Spans of days in order of time, which do not overlap."""

    first: Floats
    last: Floats

    @classmethod
    def of(cls, rows: Rows, span: Span, step: str = "recorded") -> "Periods":
        """The periods of the dated rows: as "recorded", "all" as one, or by a `Calendar` step.

        Periods that overlap become one.
        """
        dated = rows.subset(rows.known(*span)).sorted_by(span[0])
        first, last = (dated[name] for name in span)
        if step not in ("recorded", "all"):
            steps = Calendar(step)
            first, last = steps.start(steps.number(first)), steps.end(steps.number(last))
        if not len(dated):
            return cls(first, last)
        reached = np.maximum.accumulate(last)
        begins = np.append(True, (first[1:] > reached[:-1]) & (step != "all"))
        return cls(first[begins], reached[np.append(begins[1:], True)])

    def __len__(self) -> int:
        return len(self.first)

    @property
    def names(self) -> list[str]:
        return list(map(span_name, self.first, self.last))

    def touched(self, rows: Rows, span: Span) -> tuple[Ints, Ints]:
        """The first and last period that each row touches. An undated one touches all."""
        earliest = np.searchsorted(self.last, np.nan_to_num(rows[span[0]], nan=-np.inf))
        return earliest, np.searchsorted(self.first, rows[span[1]], "right") - 1

    def position(self, rows: Rows, span: Span) -> Ints:
        """The one period that each row touches, or -1 for none or several."""
        earliest, latest = self.touched(rows, span)
        return np.where(earliest == latest, earliest, -1)


def with_time_classes(returns: Rows, limits: Sequence[int]) -> Rows:
    """Replace each row's `AT_LARGE` by its class's, and add the class's name as `time_class`.

    A row whose span is unknown, or fits no single class, gets NaN and "unknown time".
    """
    ends = np.array([*limits, np.inf])
    starts = np.array([0, *(limit + 1 for limit in limits)], dtype=float)
    least, most = (returns[column] for column in AT_LARGE)
    first = np.searchsorted(ends, np.nan_to_num(least))
    fits = ~np.isnan(least) & (np.nan_to_num(most, nan=np.inf, posinf=np.inf) <= ends[first])
    names = [
        f"{start:.0f}-{end:.0f} days" if np.isfinite(end) else f"{start:.0f} days or more"
        for start, end in zip(starts, ends, strict=True)
    ]
    return returns.assign(
        min_days_at_large=np.where(fits, starts[first], np.nan),
        max_days_at_large=np.where(fits & np.isfinite(ends[first]), ends[first], np.nan),
        time_class=np.where(fits, np.array(names)[first], "unknown time"),
    )
