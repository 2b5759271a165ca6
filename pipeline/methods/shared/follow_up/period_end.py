"""The end of complete returns, in a study of periods that are shorter than its fishing season."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.follow_up.days import by_day
from tagledger.pipeline.methods.shared.follow_up.end import MISSED

_RECENT_DAYS, _LONE, _PLENTY = 10, 2, 20


def stops_early(daily: Floats) -> bool:
    """Whether many more returns were due by the last day, at half the rate of the latest."""
    days = np.flatnonzero(daily)[-_RECENT_DAYS:]
    if len(days) < 3:
        return False
    rest = len(daily) - 1 - days[-1]
    rate = daily[days[1:]].sum() / (days[-1] - days[0])
    return bool(rest > np.diff(days).max() and rest * rate / 2 > MISSED)


def last_whole_period(
    context: Context, returns: pd.DataFrame, start: pd.Timestamp, period_days: int
) -> int:
    """The last period that the returns cover. Each has its `period`, counted from 1.

    A row of no returns shows that its period was watched.
    """
    if returns.empty:
        return 0
    totals = returns.groupby("period")["n_recaptured"].sum()
    periods, counts = totals.index.to_numpy(int), totals.to_numpy()
    last = int(periods[-1])
    after_a_gap = len(periods) > 1 and periods[-2] < last - 1 and counts[-2] >= _PLENTY
    if after_a_gap and 0 < counts[-1] <= _LONE:
        context.result.warn(
            "stray_returns",
            f"{plural(counts[-1], 'return')} of period {last} left out, since the others stop in "
            f"period {periods[-2]}.",
            bias=counts[-1] / counts.sum(),
        )
        last = int(periods[-2])
    rows = returns[returns["period"] <= last]
    first, until = ((rows[f"recaptured_{end}"] - start).dt.days for end in ("on", "until"))
    spans = pd.DataFrame({"first": first, "last": until, "amount": rows["n_recaptured"]})
    if not totals[last] or not stops_early(by_day(spans, last * period_days)):
        return last
    context.result.warn(
        "part_year",
        f"The returns stop on {rows['recaptured_until'].max():%Y-%m-%d}, within period {last}, so "
        "that period is left out. No F is fitted for it, or after it.",
    )
    return last - 1
