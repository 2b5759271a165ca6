"""Follow-up: the end of complete returns. Time after it is unknown, not zero.

Returns come with `RECAPTURED`, and the fishing years of release (`cohort`) and return (`year`).
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import scipy

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.calendar import (
    N_DAYS,
    RECAPTURED,
    Calendar,
    as_date,
    daily,
    day_number,
    day_of_year,
    year_of,
    year_start,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.fishery import (
    by_day,
    catch_days,
    dated_catches,
    most_days_a_year,
    return_days,
    yearly_decline,
)
from tagledger.pipeline.results.result import Result

AFTER_THE_END = "after the end of complete returns"
RELEASED_LATER = "released after the end of complete returns"
# Where so many returns are expected, none comes less than once in fifty times.
MISSED = 4.0
# Fewer than this share of those expected is no fall in fishing, but an end of the records.
_TRICKLE = 0.2
_SLIPS, _TOO_LATE = 0.01, 0.01
_REST_OF_RETURNS, _REST_OF_CATCH = 0.01, 0.03
_SHOW_A_SEASON = 20
# A whole year is lost where chance passes for an end of the records, so that must be rare.
# The second chance is enough where the year also has under half of the returns expected.
_BY_CHANCE, _BY_CHANCE_IF_SHORT = 0.002, 0.05
_RECENT_DAYS, _LONE, _PLENTY = 10, 2, 20


@dataclass(frozen=True, slots=True)
class FollowUp:
    """The last fishing year that is followed to its end. Infinite if no return has a year.

    Where that is inferred, `part_year` says why the next is not, and returns after `last_believed`
    are taken for slips.
    """

    last_year: float
    last_believed: float = math.inf
    part_year: str = ""

    def warn_of_later(self, result: Result, returns: Rows) -> None:
        """Warn of the returns after an end that is inferred."""
        stray = returns["year"] > self.last_believed
        if n_stray := returns.total(stray):
            years = np.unique(returns["year"][stray & (returns.amounts > 0)]).astype(int)
            result.warn(
                "stray_returns",
                f"{plural(n_stray, 'return')} of {listing(years)} left out, since the others stop "
                f"in {self.last_believed:.0f}.",
                bias=n_stray / returns.total(),
            )
        late = ~stray & (returns["year"] > self.last_year)
        if self.part_year and (n_late := returns.total(late)):
            result.warn(
                "part_year",
                f"{self.part_year}, so {self.last_year + 1:.0f} is left out with its "
                f"{plural(n_late, 'return')}.",
            )

    def cut(self, result: Result, returns: Rows) -> Rows:
        """The returns up to the end. The others are left out, with a warning if it is inferred."""
        self.warn_of_later(result, returns)
        stray = returns["year"] > self.last_believed
        returns = returns.keep(~stray, "dated long after the others")
        return returns.keep(~(returns["year"] > self.last_year), AFTER_THE_END)


def _share_after(amounts: Floats) -> Floats:
    return np.asarray(np.append(np.cumsum(amounts[:0:-1])[::-1], 0) / amounts.sum())


def _usual_days(returns: Rows, year: float, month: int) -> Rows:
    """The days of earlier years' returns, if possible from fish at large for the whole year."""
    earlier = returns.subset(returns["year"] < year)
    days = return_days(earlier.subset(earlier["year"] > earlier["cohort"]), month)
    return days if days.total() >= _SHOW_A_SEASON else return_days(earlier, month)


def _returns_stop(usual: Rows, days: Rows, level: float) -> int | None:
    """The day after which far fewer returns came than in earlier years, if there is one."""
    seen, rest = by_day(days), _share_after(by_day(usual))
    n_seen = seen.sum()
    n_after = n_seen * _share_after(seen)
    expected = (n_seen - n_after) * rest / np.maximum(1 - rest, 1 / (usual.total() + 1))
    allowed = max(MISSED, math.sqrt(n_seen) / 2) + 3 * n_after + 2 * np.sqrt(n_after)
    # The likelihood ratio of this year and the earlier ones having one share after each day.
    counts = np.array([[n_seen - n_after, n_after], usual.total() * np.array([1 - rest, rest])])
    alike = counts.sum(axis=0) * counts.sum(axis=1, keepdims=True) / (n_seen + usual.total())
    by_chance = np.exp(-scipy.special.rel_entr(counts.clip(0), alike).sum(axis=(0, 1)))
    stopped = (seen > 0) & (n_after <= n_seen / 10) & (expected > allowed) & (by_chance < level)
    return int(np.argmax((expected - allowed) * stopped)) if stopped.any() else None


def _rest_of_catch(catches: Rows, year: float, day: float, month: int) -> float | None:
    """The share of the earlier years' catch that came after this day of the year."""
    earlier = catches.subset(year_of(catches["caught_on"], month) < year)
    days = catch_days(earlier, month)
    if days.total() <= earlier["amount"].sum() / 2 or most_days_a_year(days) < 2:
        return None
    return float(_share_after(by_day(days))[int(day)])


def _named(day: float, month: int) -> str:
    named = as_date(float(year_start(2001, month)) + day)
    return f"{named.day} {named:%B}"


def _is_trickle(n_returns: float, expected: float) -> bool:
    return n_returns + 2 * math.sqrt(n_returns) + 3 < _TRICKLE * expected


def _catches_stop(records: Records, year: float, month: int) -> str:
    catches = dated_catches(records)
    last = catches.subset(year_of(catches["caught_on"], month) == year)
    days = catch_days(last, month)
    if not len(days) or len(days) < (last["amount"] > 0).sum():
        return ""
    stop = days["last"].max()
    rest = _rest_of_catch(catches, year, stop, month)
    if rest is None:
        rest = 1 - (stop + 1) / N_DAYS if most_days_a_year(days) > 1 else 0.0
    return f"The catches stop early, on {_named(stop, month)}" if rest > _REST_OF_CATCH else ""


def _why_partial(records: Records, returns: Rows, year: float, month: int) -> str:
    """What shows that the records stop within this year. Empty if nothing does."""
    own = returns.subset(returns["year"] == year)
    days, usual = return_days(own, month), _usual_days(returns, year, month)
    expected = returns.total(returns["year"] == year - 1) * yearly_decline(returns, year - 1)
    if days.total() > own.total() / 2 and most_days_a_year(days.joined(usual)) > 1:
        # Earlier years that are filed whole say nothing of the season, so any day may have returns.
        whole = Rows({"first": [0], "last": [N_DAYS - 1], "amount": [1e6]}, ["amount"])
        n_older = own.total(own["cohort"] != year)
        level = _BY_CHANCE_IF_SHORT if n_older + math.sqrt(n_older) < expected / 2 else _BY_CHANCE
        stop = _returns_stop(usual if len(usual) else whole, days, level)
        return "" if stop is None else f"The returns stop early, about {_named(stop, month)}"
    # A steep decline is no trickle, and it takes two whole years to tell which this is.
    is_known = ((returns["year"] > returns["cohort"]) & (returns["year"] <= year - 2)).any()
    if is_known and _is_trickle(own.total(), expected):
        return "Far fewer returns have come than are due"
    return _catches_stop(records, year, month)


def last_believed_year(
    records: Records, returns: Rows, release_years: Collection[float] = (), month: int = 1
) -> float:
    """The last year with returns, but for a few or one lone figure after the others stop."""
    returns = returns.subset((returns.amounts > 0) & returns.known("year"))
    totals = returns.sum_by("year")
    years, counts = totals["year"], totals.amounts
    for i, year in enumerate(years[:-1]):
        decline = yearly_decline(returns, year)
        n_later, expected, gap = counts[i + 1 :].sum(), counts[i] * decline, years[i + 1] - year - 1
        n_cohorts = len(returns.subset(returns["year"] > year).distinct("cohort"))
        is_lone = i == len(years) - 2 and (n_cohorts <= 1 or n_later <= 2)
        had_several = len(returns.subset(returns["year"] == year).distinct("cohort")) > 1
        is_few = n_later <= max(2, _SLIPS * expected) or (is_lone and had_several)
        if is_few and _is_trickle(n_later, expected):
            return float(year)
        if not gap or max(release_years, default=year) > year:
            continue
        # The root allows for tags that last longer than the early years suggest.
        if is_lone and (expected > MISSED or counts[i] * decline ** ((gap + 1) / 1.5) < _TOO_LATE):
            fished = set(year_of(dated_catches(records)["caught_on"], month))
            # A fishery that was closed has catches again, and none between.
            if years[-1] not in fished or year + 1 in fished:
                return float(year)
    return float(years[-1]) if len(years) else math.inf


def _stated_year(records: Records, until: date, returns: Rows | None, month: int) -> float:
    """The last whole year. It ends early if next to nothing is usually caught after that day."""
    year, day = (float(of(day_number(until), month)) for of in (year_of, day_of_year))
    if day == N_DAYS - 1:
        return year
    usual = None if returns is None else _usual_days(returns, year, month)
    if usual is not None and usual.total() >= _SHOW_A_SEASON and most_days_a_year(usual) > 1:
        rest: float | None = _share_after(by_day(usual))[int(day)]
    else:
        rest = _rest_of_catch(dated_catches(records), year, day, month)
    return year if rest is not None and rest <= _REST_OF_RETURNS else year - 1


def last_year_of_catches(records: Records, until: date | None, year: float) -> float:
    """The last whole calendar year of catches that run into this `year`."""
    if until:
        return _stated_year(records, until, None, 1)
    if why := _catches_stop(records, year, 1):
        records.result.warn("part_year", f"{why}, so {year:.0f} is left out.")
    return year - bool(why)


def find_follow_up(
    records: Records,
    until: date | None,
    returns: Rows,
    release_years: Collection[float] = (),
    month: int = 1,
) -> FollowUp:
    """The end by the day `until` which returns are complete, or else as the records show it."""
    if until:
        return FollowUp(_stated_year(records, until, returns, month))
    year = last_believed_year(records, returns, release_years, month)
    if year == math.inf:
        return FollowUp(year)
    if why := _why_partial(records, returns, year, month):
        return FollowUp(year - 1, year, why)
    # The first few returns of a new year are no slips.
    next_days = return_days(returns.subset(returns["year"] == year + 1), month)
    if len(next_days) and (why := _why_partial(records, returns, year + 1, month)):
        return FollowUp(year, year + 1, why)
    return FollowUp(year, year)


def stops_early(by_days: Floats) -> bool:
    """Whether many more returns were expected by the last day, at half the rate of the latest."""
    days = np.flatnonzero(by_days)[-_RECENT_DAYS:]
    if len(days) < 3:
        return False
    rest = len(by_days) - 1 - days[-1]
    rate = by_days[days[1:]].sum() / (days[-1] - days[0])
    return bool(rest > np.diff(days).max() and rest * rate / 2 > MISSED)


def last_whole_period(result: Result, returns: Rows, calendar: Calendar) -> int:
    """The last period that returns cover, where periods are shorter than the fishing season.

    Each return has its `period`, counted from 1. A row of no returns shows that it was followed.
    """
    if not len(returns):
        return 0
    totals = returns.sum_by("period")
    periods, counts, at = totals["period"].astype(int), totals.amounts, -1
    after_a_gap = len(periods) > 1 and periods[-2] < periods[-1] - 1 and counts[-2] >= _PLENTY
    if after_a_gap and 0 < counts[-1] <= _LONE:
        result.warn(
            "stray_returns",
            f"{plural(counts[-1], 'return')} of period {periods[-1]} left out, since the others "
            f"stop in period {periods[-2]}.",
            bias=counts[-1] / counts.sum(),
        )
        at = -2
    last, start = int(periods[at]), calendar.start(0)
    rows = returns.subset(returns["period"] <= last)
    first, until = (rows[name] - start for name in RECAPTURED)
    n_days = int(calendar.start(last) - start)
    if not counts[at] or not stops_early(daily(first, until, rows.amounts, n_days)):
        return last
    result.warn(
        "part_year",
        f"The returns stop on {as_date(rows['recaptured_until'].max())}, within period {last}, so "
        "that period is left out. No F is fitted for it, or after it.",
    )
    return last - 1
