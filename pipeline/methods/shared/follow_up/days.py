"""Fishing years, and amounts spread over the days of their periods."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats

N_DAYS = 365
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def year_of(days: "pd.Series[pd.Timestamp]", month: int) -> "pd.Series[float]":
    """The calendar year in which each day's fishing year starts."""
    months = days.to_numpy("datetime64[M]")
    years = (months.astype(np.int64) - month + 1) // 12 + 1970
    return pd.Series(np.where(np.isnat(months), np.nan, years), days.index)


def day_of(days: "pd.Series[pd.Timestamp]", month: int) -> Floats:
    """Days since the start of the fishing year. 29 February counts as the 28th."""
    dates, months = days.to_numpy("datetime64[D]"), days.to_numpy("datetime64[M]")
    number = months.astype(np.int64) % 12
    day = _MONTH_STARTS[number] + np.nan_to_num((dates - months) / np.timedelta64(1, "D"))
    day = np.minimum(day, _MONTH_STARTS[number + 1] - 1)
    return np.where(np.isnat(dates), np.nan, (day - _MONTH_STARTS[month - 1]) % N_DAYS)


def is_bare_year(rows: pd.DataFrame, span: list[str]) -> "pd.Series[bool]":
    first, last = rows[span[0]], rows[span[1]]
    whole = (day_of(first, 1) == 0) & (day_of(last, 1) == N_DAYS - 1)
    return (year_of(first, 1) == year_of(last, 1)) & pd.Series(whole, rows.index)


def fishing_year(rows: pd.DataFrame, span: list[str], month: int) -> "pd.Series[float]":
    """Each row's fishing year, or NaN if it lies in more than one. A bare year names its own."""
    first, last = year_of(rows[span[0]], month), year_of(rows[span[1]], month)
    return first.where(first == last).mask(is_bare_year(rows, span), year_of(rows[span[0]], 1))


def within_year(rows: pd.DataFrame, span: list[str], amount: ArrayLike, month: int) -> pd.DataFrame:
    """The `year`, `first` day, `last` day and `amount` of the rows dated to a part of one year."""
    first, last = day_of(rows[span[0]], month), day_of(rows[span[1]], month)
    year = fishing_year(rows, span, month)
    days = pd.DataFrame({"year": year, "first": first, "last": last, "amount": amount})
    is_part = year.notna() & ~is_bare_year(rows, span) & (last - first < N_DAYS - 1)
    return days[is_part & (days["amount"] > 0)]


def by_day(days: pd.DataFrame, n_days: int = N_DAYS) -> Floats:
    """The `amount` on each day, with each row spread evenly from its `first` to its `last`."""
    first, after = days["first"].to_numpy(int), days["last"].to_numpy(int) + 1

    def running(steps: Floats) -> Floats:
        rises, falls = (np.bincount(at, steps, n_days + 1) for at in (first, after))
        return np.cumsum(rises - falls, dtype=np.float64)[:n_days]

    # Rounding would leave crumbs on days that no row covers.
    covered = running(np.ones(len(days))) > 0
    return np.where(covered, running(days["amount"].to_numpy(float) / (after - first)), 0.0)
