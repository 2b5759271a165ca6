"""The increments that a growth curve is fitted to, each from the first length of its fish."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.growth.increments import Increments
from tagledger.pipeline.methods.shared.repeat_recaptures import read_fish
from tagledger.pipeline.methods.shared.time_classes import DAYS, DAYS_PER_YEAR

_LENGTHS = ["release_length_cm", "length_cm"]
# A date that is known less closely than this does not tell the season.
_WIDEST_FOR_SEASON = 31


def _timed(context: Context, rows: pd.DataFrame, *, seasonal: bool) -> pd.DataFrame:
    """Add the `days` at large and the time of year of their `start`, and keep what has them."""
    span = rows["released_until"] - rows["released_on"]
    middle = rows["released_on"] + span / 2
    rows = rows.assign(
        days=rows[DAYS].mean(axis=1, skipna=False),
        start=(middle.dt.day_of_year - 1) / (365 + middle.dt.is_leap_year),
    )
    doubt, counts = rows[DAYS[1]] - rows[DAYS[0]], rows["n_recaptured"]
    if count := counts[doubt != 0].sum():
        context.result.warn(
            "time_at_large_unknown",
            f"The time at large of {plural(count, 'return')} is inexact. The curve takes the "
            "middle of a span, and leaves out a time that is open or unknown.",
        )
    rows = context.keep("recaptures", rows, rows["days"].notna(), "time at large unknown")
    if not seasonal:
        return rows.assign(start=0.0)
    is_dated = ((span.dt.days <= _WIDEST_FOR_SEASON) & (doubt <= 2 * _WIDEST_FOR_SEASON))[
        rows.index
    ]
    if count := rows.loc[~is_dated, "n_recaptured"].sum():
        context.result.warn(
            "time_at_large_unknown",
            f"{plural(count, 'return')} left out: a seasonal curve needs the month of release and "
            "of recapture.",
        )
    return context.keep("recaptures", rows, is_dated, "time of year unknown")


def _from_first_length(rows: pd.DataFrame) -> tuple[pd.DataFrame, "pd.Series[bool]"]:
    """A fish released unmeasured starts at its first measured recapture. Those are flagged."""
    late = rows[rows["release_length_cm"].isna() & rows["length_cm"].notna()]
    late = late[late["fish"].duplicated(keep=False)].sort_values(["fish", "days"])
    first = late.groupby("fish")[["length_cm", "days"]].transform("first")
    rows = rows.copy()
    rows.loc[late.index, "release_length_cm"] = first["length_cm"]
    rows.loc[late.index, "days"] -= first["days"]
    rows.loc[late.index, "start"] += first["days"] / DAYS_PER_YEAR
    return rows, pd.Series(rows.index.isin(late.drop_duplicates("fish").index), rows.index)


def read_increments(
    context: Context, chosen: ReleaseFilter, by: str | None, *, seasonal: bool
) -> pd.DataFrame:
    """A row for each recapture that has two lengths and the time between them."""
    columns = [*_LENGTHS, *DAYS, "released_until", *([by] if by else [])]
    rows = _timed(context, read_fish(context, chosen, columns), seasonal=seasonal)
    rows, is_start = _from_first_length(rows)
    is_measured = rows[_LENGTHS].notna().all(axis=1)
    if count := rows.loc[~is_measured, "n_recaptured"].sum():
        context.result.warn(
            "length_unknown", f"{plural(count, 'return')} left out, for want of a length."
        )
    rows = context.keep("recaptures", rows, is_measured, "length unknown")
    if rows.empty:
        raise NotEstimableError("No chosen fish has two lengths and a known time between them.")
    rows = rows[~is_start[rows.index]]
    return rows.assign(increment=rows["length_cm"] - rows["release_length_cm"])


def as_increments(rows: pd.DataFrame) -> Increments:
    return Increments(
        length=rows["release_length_cm"].to_numpy(float),
        increment=rows["increment"].to_numpy(float),
        years=rows["days"].to_numpy(float) / DAYS_PER_YEAR,
        start=rows["start"].to_numpy(float),
        n_fish=rows["n_recaptured"].to_numpy(float),
        fish=np.unique(rows["fish"], return_inverse=True)[1],
    )
