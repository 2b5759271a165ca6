"""Returns by calendar years at large, and the last such year that each cohort has reached."""

import math
from datetime import date

import numpy as np

from tagledger.pipeline.kit.calendar import RECAPTURED, RELEASED, Calendar, year_of, year_start
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.follow_up import find_follow_up
from tagledger.pipeline.kit.tag_fate import TagFate
from tagledger.pipeline.results.result import Result

YEAR_COLUMNS = ("years_at_large", "release_year", "recapture_year")
# What returns must be grouped by for `follow_years_at_large`.
YEARS_AT_LARGE = (*YEAR_COLUMNS, *RELEASED, *RECAPTURED)
OUTSIDE_YEARS = "outside the years at large chosen"


def with_calendar_years(returns: Rows) -> Rows:
    """With the years of release (`cohort`) and of return (`year`), from `YEAR_COLUMNS`."""
    at_large, released, year = (returns[name] for name in YEAR_COLUMNS)
    return returns.assign(year=year, cohort=np.where(np.isnan(released), year - at_large, released))


def _warn_of_pooled_cohorts(result: Result, returns: Rows, last_year: float) -> None:
    is_pooled = ~returns.known("cohort") & returns.known(*RELEASED) & (returns.amounts > 0)
    if not len(pooled := returns.subset(is_pooled)):
        return
    first, last = year_of([pooled["released_on"].min(), pooled["released_until"].max()])
    if not last + pooled["years_at_large"].max() <= last_year < math.inf:
        result.warn(
            "years_pooled",
            f"Returns from the releases of {first:.0f} to {last:.0f} do not say from which year. Z "
            "is too high unless all have had time to reach the last year at large.",
        )


def follow_years_at_large(
    records: Records, until: date | None, returns: Rows, first: float, last: float
) -> Rows:
    """The returns from `first` to `last` year at large that lie in whole years before the end.

    Each gets its year of release as `cohort`, and the last year at large that this has `reached`.
    An archive without dates has reached the last year that it lists.
    """
    returns, at_large = with_calendar_years(returns), returns["years_at_large"]
    release_years = records.peek("releases", ["release_year"]).distinct("release_year")
    follow_up = find_follow_up(records, until, returns, release_years)
    listed = at_large[~returns.known("cohort")].max(initial=0)
    returns = returns.keep((at_large >= first) & (at_large <= last), OUTSIDE_YEARS)
    returns = follow_up.cut(records.result, returns)
    _warn_of_pooled_cohorts(records.result, returns, follow_up.last_year)
    reached = np.where(returns.known("cohort"), follow_up.last_year - returns["cohort"], listed)
    return returns.assign(reached=np.maximum(reached, returns["years_at_large"]))


def after_mixing(returns: Rows, first: int, n_days: int) -> tuple[Rows, int]:
    """The returns from the first year at large by whose start all fish had mixed, and that year.

    A release without a date may have been on the last day of its year.
    """
    if not n_days or not returns.total():
        return returns, first
    latest = np.nan_to_num(returns["released_until"], nan=float(year_start(1971)) - 1)
    still_mixing = (year_of(latest + n_days - 1) - year_of(latest))[returns.amounts > 0]
    first = max(first, int(still_mixing.max()) + 1)
    reason = "in a year at large that starts within mixing_days"
    return returns.keep(returns["years_at_large"] >= first, reason), first


def as_if_reported_alike(result: Result, fate: TagFate, returns: Rows) -> Rows:
    """For a method that fits only how returns fall over the years. Their total is kept.

    They must be grouped by `fate.reporting_columns`.
    """
    rates = fate.unobserved_reporting_rates
    corrected = fate.corrected(returns)["n_corrected"]
    if not rates.by_year or not returns.total():
        return returns
    if any(rate.standard_error != 0 for rate in rates.values):
        result.warn("error_left_out", "The errors of the reporting rates are left out.")
    return returns.assign(n_recaptured=corrected * returns.total() / corrected.sum())


def mean_release_time(returns: Rows) -> float:
    """The part of the year that had passed at release, or 0.5 without dates.

    Months are of equal length, so that 1 July is 0.5.
    """
    if not len(dated := returns.subset(returns.known("release_year"))):
        return 0.5
    # A release runs from the start of its first day to the end of its last.
    days, months = np.array([dated["released_on"], dated["released_until"] + 1]), Calendar("month")
    month = months.number([dated[name] for name in RELEASED])
    start, after = months.start(month), months.start(month + 1)
    parts = (month % 12 + (days - start) / (after - start)) / 12
    return float(np.average(parts.mean(axis=0), weights=dated.amounts))
