"""What returns and catches show of the fishery: when in the year, and how fast tags run out.

Returns come with `RECAPTURED`, and the fishing years of release (`cohort`) and return (`year`).
"""

import math

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.follow_up.days import N_DAYS, by_day, within_year
from tagledger.pipeline.methods.shared.periods import CAUGHT, RECAPTURED

_USUAL_DECLINE = 0.5
# Kolmogorov's 5% point, and the gap that even fishing shows when it is filed by the half year.
_BY_CHANCE, _BY_COARSE_DATES = 1.36, 0.02
_EVEN_CATCH = 0.05


def read_catches(context: Context, fish: ReleaseFilter) -> pd.DataFrame:
    """The dated catches, with an `amount` in whichever measure most of them have."""
    chosen = {"sex": [fish.sex, None] if fish.sex else None}
    rows = context.totals("catches", CAUGHT, chosen, peek=True).dropna(subset=CAUGHT)
    measure = rows[["weight_t", "n_caught"]].notna().sum().idxmax()
    return rows.assign(amount=rows[measure] if rows[measure].notna().any() else rows["n_records"])


def yearly_decline(returns: pd.DataFrame, last_year: float) -> float:
    """Roughly, a year's returns over those of the year before, within releases."""
    year, cohort, count = (returns[n].to_numpy(float) for n in ("year", "cohort", "n_recaptured"))
    before = count[(year > cohort) & (year < last_year)].sum()
    after = count[(year > cohort + 1) & (year <= last_year)].sum()
    return float(min((after + 1) / (before + 1 / _USUAL_DECLINE), 1))


def return_days(returns: pd.DataFrame, month: int) -> pd.DataFrame:
    return within_year(returns, RECAPTURED, returns["n_recaptured"], month)


def most_days_a_year(days: pd.DataFrame) -> int:
    """On how many days a year has records, at most. One or two are dates of convenience."""
    return max((int(np.count_nonzero(by_day(own))) for _, own in days.groupby("year")), default=0)


def fishing_season(
    context: Context, fish: ReleaseFilter, returns: pd.DataFrame, month: int
) -> tuple[Floats | None, float]:
    """The share of a whole year's returns that falls on each day, and how many returns show it.

    There are no shares where fishing is even as far as can be told. The number is infinite where
    catches show the season, and 0 where nothing does.
    """
    alive = yearly_decline(returns, returns["year"].max()) ** (np.arange(N_DAYS) / N_DAYS)
    days = return_days(returns[returns["year"] > returns["cohort"]], month)
    if most_days_a_year(days) > 2:
        daily, n_returns = by_day(days), float(days["amount"].sum())
        allowed = _BY_CHANCE / math.sqrt(n_returns) + _BY_COARSE_DATES
    else:
        catches = read_catches(context, fish)
        days = within_year(catches, CAUGHT, catches["amount"], month)
        days = days[days["year"].isin(returns["year"])]
        if most_days_a_year(days) <= 2 or days["amount"].sum() < catches["amount"].sum() / 2:
            return None, 0
        daily, n_returns, allowed = by_day(days) * alive, math.inf, _EVEN_CATCH
    shares = daily / daily.sum()
    gap = np.abs(np.cumsum(shares - alive / alive.sum())).max()
    return (shares if gap > allowed else None), n_returns
