"""The end of complete returns. Time after it is unknown, not zero.

Returns come with `RECAPTURED`, and the fishing years of release (`cohort`) and return (`year`).
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.follow_up.days import (
    N_DAYS,
    by_day,
    day_of,
    within_year,
    year_of,
)
from tagledger.pipeline.methods.shared.follow_up.fishery import (
    most_days_a_year,
    read_catches,
    return_days,
    yearly_decline,
)
from tagledger.pipeline.methods.shared.periods import CAUGHT

AFTER_THE_END = "after the end of complete returns"
RELEASED_LATER = "released after the end of complete returns"
# Where so many returns are due, none comes less than once in fifty times.
MISSED = 4.0
# Fewer than this share of the returns due is no fall in fishing, but an end of the records.
_TRICKLE = 0.2
_SLIPS, _TOO_LATE = 0.01, 0.01
_REST_OF_RETURNS, _REST_OF_CATCH = 0.01, 0.03
_SHOW_A_SEASON = 20


class FollowUpOptions(ReleaseOptions):
    complete_until: date | None = Field(
        None, description="Last day for which returns are complete. Default: as the records show."
    )


@dataclass(frozen=True, slots=True)
class End:
    """The last fishing year that is watched to its end. Infinite if no return has a year.

    Where that is inferred, `part_year` says why the next is not, and returns after `last_believed`
    are taken for slips.
    """

    last_year: float
    last_believed: float = math.inf
    part_year: str = ""

    def say_what_is_later(self, context: Context, returns: pd.DataFrame) -> None:
        """Warn of the returns after an end that is inferred."""
        count, stray = returns["n_recaptured"], returns["year"] > self.last_believed
        if n_stray := count[stray].sum():
            years = np.unique(returns.loc[stray & (count > 0), "year"]).astype(int)
            context.result.warn(
                "stray_returns",
                f"{plural(n_stray, 'return')} of {listing(years)} left out, since the others stop "
                f"in {self.last_believed:.0f}.",
                bias=n_stray / count.sum(),
            )
        late = ~stray & (returns["year"] > self.last_year)
        if self.part_year and (n_late := returns.loc[late, "n_recaptured"].sum()):
            context.result.warn(
                "part_year",
                f"{self.part_year}, so {self.last_year + 1:.0f} is left out with its "
                f"{plural(n_late, 'return')}.",
            )

    def watched(self, context: Context, returns: pd.DataFrame) -> pd.DataFrame:
        """The returns up to the end. The others are left out, with a warning if it is inferred."""
        self.say_what_is_later(context, returns)
        stray = returns["year"] > self.last_believed
        returns = context.keep("recaptures", returns, ~stray, "dated long after the others")
        return context.keep(
            "recaptures", returns, ~(returns["year"] > self.last_year), AFTER_THE_END
        )


def _share_after(daily: Floats) -> Floats:
    return np.asarray(np.append(np.cumsum(daily[:0:-1])[::-1], 0) / daily.sum())


def _usual_days(returns: pd.DataFrame, year: float, month: int) -> pd.DataFrame:
    """The days of earlier years' returns, if possible from fish at large for the whole year."""
    earlier = returns[returns["year"] < year]
    days = return_days(earlier[earlier["year"] > earlier["cohort"]], month)
    return days if days["amount"].sum() >= _SHOW_A_SEASON else return_days(earlier, month)


def _returns_stop(usual: pd.DataFrame, days: pd.DataFrame) -> int | None:
    """The day after which far fewer returns came than in earlier years, if there is one."""
    daily, rest = by_day(days), _share_after(by_day(usual))
    n_seen = daily.sum()
    n_after = n_seen * _share_after(daily)
    due = (n_seen - n_after) * rest / np.maximum(1 - rest, 1 / (usual["amount"].sum() + 1))
    allowed = max(MISSED, math.sqrt(n_seen) / 2) + 3 * n_after + 2 * np.sqrt(n_after)
    stopped = (daily > 0) & (n_after <= n_seen / 10) & (due > allowed)
    return int(np.argmax((due - allowed) * stopped)) if stopped.any() else None


def _rest_of_catch(catches: pd.DataFrame, year: float, day: float, month: int) -> float | None:
    """The share of the earlier years' catch that came after this day of the year."""
    earlier = catches[year_of(catches["caught_on"], month) < year]
    days = within_year(earlier, CAUGHT, earlier["amount"], month)
    if days["amount"].sum() <= earlier["amount"].sum() / 2 or most_days_a_year(days) < 2:
        return None
    return float(_share_after(by_day(days))[int(day)])


def _named(day: float, month: int) -> str:
    named = pd.Timestamp(2001, month, 1) + pd.Timedelta(days=day)
    return f"{named.day} {named.month_name()}"


def _is_trickle(n_returns: float, due: float) -> bool:
    return n_returns + 2 * math.sqrt(n_returns) + 3 < _TRICKLE * due


def _catches_stop(context: Context, options: FollowUpOptions, year: float, month: int) -> str:
    catches = read_catches(context, options)
    last = catches[year_of(catches["caught_on"], month) == year]
    days = within_year(last, CAUGHT, last["amount"], month)
    if days.empty or len(days) < (last["amount"] > 0).sum():
        return ""
    stop = days["last"].max()
    rest = _rest_of_catch(catches, year, stop, month)
    if rest is None:
        rest = 1 - (stop + 1) / N_DAYS if most_days_a_year(days) > 1 else 0.0
    return f"The catches stop early, on {_named(stop, month)}" if rest > _REST_OF_CATCH else ""


def _why_partial(
    context: Context, options: FollowUpOptions, returns: pd.DataFrame, year: float, month: int
) -> str:
    """What shows that the records stop within this year. Empty if nothing does."""
    own = returns[returns["year"] == year]
    days, usual = return_days(own, month), _usual_days(returns, year, month)
    is_dated = days["amount"].sum() > own["n_recaptured"].sum() / 2
    if is_dated and most_days_a_year(pd.concat([days, usual])) > 1:
        # Earlier years that are filed whole say nothing of the season, so any day may have returns.
        whole = pd.DataFrame({"first": [0], "last": N_DAYS - 1, "amount": 1e6})
        stop = _returns_stop(usual if len(usual) else whole, days)
        return "" if stop is None else f"The returns stop early, about {_named(stop, month)}"
    before = returns[returns["year"] == year - 1]
    due = before["n_recaptured"].sum() * yearly_decline(returns, year - 1)
    # A steep decline is no trickle, and it takes two whole years to tell which this is.
    is_known = (returns["year"].between(returns["cohort"] + 1, year - 2)).any()
    if is_known and _is_trickle(own["n_recaptured"].sum(), due):
        return "Far fewer returns have come than are due"
    return _catches_stop(context, options, year, month)


def last_believed_year(
    context: Context,
    options: FollowUpOptions,
    returns: pd.DataFrame,
    release_years: Collection[float] = (),
    month: int = 1,
) -> float:
    """The last year with returns, but for a few or one lone figure after the others stop."""
    returns = returns[(returns["n_recaptured"] > 0) & returns["year"].notna()]
    totals = returns.groupby("year")["n_recaptured"].sum()
    years, counts = totals.index.to_numpy(float), totals.to_numpy()
    for i, year in enumerate(years[:-1]):
        decline = yearly_decline(returns, year)
        n_later, due, gap = counts[i + 1 :].sum(), counts[i] * decline, years[i + 1] - year - 1
        n_cohorts = returns.loc[returns["year"] > year, "cohort"].nunique()
        is_lone = i == len(years) - 2 and (n_cohorts <= 1 or n_later <= 2)
        had_several = returns.loc[returns["year"] == year, "cohort"].nunique() > 1
        is_few = n_later <= max(2, _SLIPS * due) or (is_lone and had_several)
        if is_few and _is_trickle(n_later, due):
            return float(year)
        if not gap or max(release_years, default=year) > year:
            continue
        # The root allows for tags that last longer than the early years suggest.
        if is_lone and (due > MISSED or counts[i] * decline ** ((gap + 1) / 1.5) < _TOO_LATE):
            fished = set(year_of(read_catches(context, options)["caught_on"], month))
            # A fishery that was closed has catches again, and none between.
            if years[-1] not in fished or year + 1 in fished:
                return float(year)
    return float(years[-1]) if len(years) else math.inf


def _stated_end(
    context: Context, options: FollowUpOptions, returns: pd.DataFrame, month: int
) -> End:
    until = pd.Series([pd.Timestamp(str(options.complete_until))])
    year, day = year_of(until, month)[0], day_of(until, month)[0]
    usual = _usual_days(returns, year, month)
    if day == N_DAYS - 1:
        rest: float | None = 0.0
    elif usual["amount"].sum() >= _SHOW_A_SEASON and most_days_a_year(usual) > 1:
        rest = _share_after(by_day(usual))[int(day)]
    else:
        rest = _rest_of_catch(read_catches(context, options), year, day, month)
    return End(year if rest is not None and rest <= _REST_OF_RETURNS else year - 1)


def last_year_of_catches(context: Context, options: FollowUpOptions, year: float) -> float:
    """The last whole calendar year of catches that run into this `year`."""
    if until := options.complete_until:
        day = day_of(pd.Series([pd.Timestamp(until)]), 1)[0]
        rest = _rest_of_catch(read_catches(context, options), until.year, day, 1)
        is_whole = day == N_DAYS - 1 or (rest is not None and rest <= _REST_OF_RETURNS)
        return until.year - (not is_whole)
    if why := _catches_stop(context, options, year, 1):
        context.result.warn("part_year", f"{why}, so {year:.0f} is left out.")
    return year - bool(why)


def find_end(
    context: Context,
    options: FollowUpOptions,
    returns: pd.DataFrame,
    release_years: Collection[float] = (),
    month: int = 1,
) -> End:
    """The end by `complete_until`, or else as the returns and catches show it."""
    if options.complete_until:
        return _stated_end(context, options, returns, month)
    year = last_believed_year(context, options, returns, release_years, month)
    if year == math.inf:
        return End(year)
    if why := _why_partial(context, options, returns, year, month):
        return End(year - 1, year, why)
    # The first few returns of a new year are no slips.
    next_days = return_days(returns[returns["year"] == year + 1], month)
    if len(next_days) and (why := _why_partial(context, options, returns, year + 1, month)):
        return End(year, year + 1, why)
    return End(year, year)
