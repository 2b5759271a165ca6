"""Spans of dates, joined into periods that do not overlap."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

CAUGHT = ["caught_on", "caught_until"]
RELEASED = ["released_on", "released_until"]
RECAPTURED = ["recaptured_on", "recaptured_until"]
_CALENDAR = {"week": "W", "month": "M", "year": "Y"}


def with_periods(rows: pd.DataFrame, span: list[str], unit: str) -> pd.DataFrame:
    """The rows in order of time, with the `first` and `last` day of the period that each is in.

    `unit` is "recorded", "all", or a unit of the calendar. Periods that overlap become one.
    """
    first, last = rows[span[0]], rows[span[1]]
    if code := _CALENDAR.get(unit):
        first = first.dt.to_period(code).dt.start_time
        last = last.dt.to_period(code).dt.end_time.dt.normalize()
    spans = rows.assign(first=first, last=last).sort_values("first")
    begins = spans["first"] > spans["last"].cummax().shift()
    joined = spans.groupby((begins & (unit != "all")).cumsum())
    return spans.assign(
        first=joined["first"].transform("min"), last=joined["last"].transform("max")
    )


def periods_of(rows: pd.DataFrame, span: list[str], unit: str = "recorded") -> pd.DataFrame:
    """The `first` day, `last` day and `name` of each period."""
    periods = with_periods(rows, span, unit)[["first", "last"]].drop_duplicates()
    names = [
        f"{a:%Y-%m-%d}" if a == b else f"{a:%Y-%m-%d} to {b:%Y-%m-%d}"
        for a, b in zip(periods["first"], periods["last"], strict=True)
    ]
    return periods.assign(name=names).reset_index(drop=True)


def period_of(rows: pd.DataFrame, span: list[str], periods: pd.DataFrame) -> NDArray[np.int64]:
    """The position of the one period that each row touches, or -1 for none or several."""
    start, end = (rows[column].to_numpy("datetime64[D]") for column in span)
    earliest = np.searchsorted(periods["last"].to_numpy("datetime64[D]"), start)
    latest = np.searchsorted(periods["first"].to_numpy("datetime64[D]"), end, side="right") - 1
    undated = 0 if len(periods) == 1 else -1
    return np.where(np.isnat(start), undated, np.where(earliest == latest, earliest, -1))
