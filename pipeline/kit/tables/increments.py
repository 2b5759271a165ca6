"""Recaptured fish with what they grew, and the time that it took."""

from collections.abc import Sequence

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    DAYS_PER_YEAR,
    RELEASED,
    year_of,
    year_start,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result

LENGTHS = ("release_length_cm", "length_cm")
# A date that is known less closely than this does not tell the season.
_WIDEST_FOR_SEASON = 31


def with_increments(returns: Rows) -> Rows:
    """The returns that have both `LENGTHS`, with their `increment`. The others are left out."""
    measured = returns.keep(
        returns.known(*LENGTHS), "length unknown", warn="length_unknown", why="for want of a length"
    )
    return measured.assign(increment=measured["length_cm"] - measured["release_length_cm"])


def with_days_at_large(result: Result, returns: Rows) -> Rows:
    """The returns with `days`: the middle of their span `AT_LARGE`, or NaN if that is open."""
    least, most = (returns[name] for name in AT_LARGE)
    if count := returns.total(least != most):
        result.warn(
            "time_at_large_unknown",
            f"The time at large of {plural(count, 'return')} is inexact. A rate of growth takes "
            "the middle of a span, and leaves out a time that is open or unknown.",
        )
    return returns.assign(days=(least + most) / 2)


def _with_time_of_year(returns: Rows) -> Rows:
    first, last = (returns[name] for name in RELEASED)
    least, most = (returns[name] for name in AT_LARGE)
    middle = (first + last) // 2
    opens, closes = (year_start(year_of(middle) + n) for n in (0, 1))
    return returns.assign(start=(middle - opens) / (closes - opens)).keep(
        (last - first <= _WIDEST_FOR_SEASON) & (most - least <= 2 * _WIDEST_FOR_SEASON),
        "time of year unknown",
        warn="time_at_large_unknown",
        why="as a seasonal curve needs the month of release and of recapture",
    )


def _from_first_length(returns: Rows) -> Rows:
    """A fish released unmeasured starts at its first measured recapture, which `is_start`."""
    returns = returns.assign(row=np.arange(len(returns)))
    is_late = ~returns.known("release_length_cm") & returns.known("length_cm")
    is_late &= np.bincount(returns["fish"], is_late)[returns["fish"]] > 1
    firsts = returns.subset(is_late).sorted_by("days").first_of_each("fish")
    first = firsts.subset(returns.subset(is_late).positions_in(firsts, "fish"))
    length, days_before = returns["release_length_cm"].copy(), np.zeros(len(returns))
    length[is_late], days_before[is_late] = first["length_cm"], first["days"]
    return returns.assign(
        release_length_cm=length,
        days=returns["days"] - days_before,
        start=returns["start"] + days_before / DAYS_PER_YEAR,
        is_start=np.isin(returns["row"], firsts["row"]),
    )


def read_increments(records: Records, by: Sequence[str] = (), *, seasonal: bool = False) -> Rows:
    """A row for each recapture, with its `increment` and `days` since its fish was first measured.

    With `seasonal`, `start` is the share of the year that had passed by then.
    """
    returns = records.fish_for_means([*LENGTHS, *AT_LARGE, *RELEASED, *by])
    returns = with_days_at_large(records.result, returns)
    returns = returns.keep(returns.known("days"), "time at large unknown")
    returns = _with_time_of_year(returns) if seasonal else returns.assign(start=0.0)
    returns = with_increments(_from_first_length(returns))
    if not len(returns):
        raise NotEstimableError("No chosen fish has two lengths and a known time between them.")
    return returns.subset(~returns["is_start"])
