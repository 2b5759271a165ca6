"""What returns and catches show of the fishery: when in the year, and how fast tags run out.

Returns come with `RECAPTURED`, and the fishing years of release (`cohort`) and return (`year`).
"""

import math

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.calendar import CAUGHT, N_DAYS, RECAPTURED, daily, within_year
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows

_USUAL_DECLINE = 0.5
# Kolmogorov's 5% point, and the gap that even fishing shows when it is filed by the half year.
_BY_CHANCE, _BY_COARSE_DATES = 1.36, 0.02
_EVEN_CATCH = 0.05


def dated_catches(records: Records) -> Rows:
    """The catches that have dates, with an `amount` in whichever measure most of them have."""
    sexes = records.chosen_fish().get("sex")
    rows = records.peek("catches", CAUGHT, {"sex": sexes and [*sexes, None]})
    rows = rows.subset(rows.known(*CAUGHT))
    measure = max(("weight_t", "n_caught"), key=lambda name: rows.known(name).sum())
    amounts = np.nan_to_num(rows[measure if rows.known(measure).any() else "n_records"])
    return rows.assign_sums(amount=amounts)


def yearly_decline(returns: Rows, last_year: float) -> float:
    """Roughly, a year's returns over those of the year before, within releases."""
    year, cohort = returns["year"], returns["cohort"]
    before = returns.total((year > cohort) & (year < last_year))
    after = returns.total((year > cohort + 1) & (year <= last_year))
    return min((after + 1) / (before + 1 / _USUAL_DECLINE), 1)


def return_days(returns: Rows, month: int) -> Rows:
    return within_year(returns, RECAPTURED, returns["n_recaptured"], month)


def catch_days(catches: Rows, month: int) -> Rows:
    return within_year(catches, CAUGHT, catches["amount"], month)


def by_day(days: Rows) -> Floats:
    """The amount on each day of the year, of rows from `within_year`."""
    return daily(days["first"], days["last"], days["amount"])


def most_days_a_year(days: Rows) -> int:
    """On how many days a year has records, at most. One or two are dates of convenience."""
    return max((int(np.count_nonzero(by_day(own))) for _, own in days.split("year")), default=0)


def fishing_season(records: Records, returns: Rows, month: int) -> tuple[Floats | None, float]:
    """The share of a whole year's returns that falls on each day, and how many returns show it.

    There are no shares where fishing is even as far as can be told. The number is infinite where
    catches show the season, and 0 where nothing does.
    """
    last_year = max(returns.distinct("year"), default=math.nan)
    alive = yearly_decline(returns, last_year) ** (np.arange(N_DAYS) / N_DAYS)
    days = return_days(returns.subset(returns["year"] > returns["cohort"]), month)
    if most_days_a_year(days) > 2:
        amounts, n_returns = by_day(days), days.total()
        allowed = _BY_CHANCE / math.sqrt(n_returns) + _BY_COARSE_DATES
    else:
        catches = dated_catches(records)
        days = catch_days(catches, month)
        days = days.subset(np.isin(days["year"], returns["year"]))
        if most_days_a_year(days) <= 2 or days.total() < catches["amount"].sum() / 2:
            return None, 0
        amounts, n_returns, allowed = by_day(days) * alive, math.inf, _EVEN_CATCH
    shares = amounts / amounts.sum()
    gap = np.abs(np.cumsum(shares - alive / alive.sum())).max()
    return (shares if gap > allowed else None), n_returns
