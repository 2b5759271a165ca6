"""Recaptured fish with what they grew, and the time that it took."""

import numpy as np

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Stratum, stratum_name
from tagledger.pipeline.kit.calendar import AT_LARGE, RECAPTURED, RELEASED, year_of, year_start
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Where
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.time_at_large import TIMES, WITHIN_MONTHS, with_days_at_large

LENGTHS = ("release_length_cm", "length_cm")


def read_lengths(records: Records, where: Where | None = None) -> Rows:
    """Each recapture with its `LENGTHS`, its `TIMES` and the values of `by` as its `stratum`."""
    by = records.options.by
    returns = records.fish_for_means([*LENGTHS, *TIMES, *by], where)
    if not by:
        return returns
    return returns.assign(stratum=np.array(list(map(with_dates, returns.dicts(*by))), object))


def strata(returns: Rows, most: int) -> list[tuple[Stratum, Rows]]:
    """All the rows of `read_lengths`, and then each group of `by` in the order of their names."""
    if "stratum" not in returns:
        return [({}, returns)]
    named = returns.assign(name=list(map(stratum_name, returns["stratum"])))
    advice = "Split by something coarser, or choose fewer fish."
    require_few(len(named.distinct("name")), most, "by makes {} strata", advice)
    return [({}, returns), *((rows["stratum"][0], rows) for _, rows in named.split("name"))]


def with_increments(returns: Rows) -> Rows:
    """The returns that have both `LENGTHS`, with their `increment`. The others are left out."""
    measured = returns.keep(
        returns.known(*LENGTHS), "length unknown", warn="length_unknown", why="for want of a length"
    )
    return measured.assign(increment=measured["length_cm"] - measured["release_length_cm"])


def _with_time_of_year(returns: Rows) -> Rows:
    first, last = (returns[name] for name in RELEASED)
    least, most = (returns[name] for name in AT_LARGE)
    middle = (first + last) // 2
    opens, closes = (year_start(year_of(middle) + n) for n in (0, 1))
    return returns.assign(start=(middle - opens) / (closes - opens)).keep(
        (last - first <= WITHIN_MONTHS / 2) & (most - least <= WITHIN_MONTHS),
        "time of year unknown",
        warn="time_at_large_unknown",
        why="as a seasonal curve needs the month of release and of recapture",
    )


def _from_first_length(returns: Rows) -> Rows:
    """A fish released unmeasured starts at its first measured recapture, which has no row."""
    returns = returns.assign(row=np.arange(len(returns)))
    is_late = ~returns.known("release_length_cm") & returns.known("length_cm")
    is_late &= returns.known(*AT_LARGE) | returns.known(*RECAPTURED)
    is_late &= np.bincount(returns["fish"], is_late)[returns["fish"]] > 1
    firsts = returns.subset(is_late).sorted_by(*AT_LARGE, *RECAPTURED).first_of_each("fish")
    late = returns.subset(is_late)
    first = firsts.subset(late.positions_in(firsts, "fish"))
    least, most = (first[name] for name in AT_LARGE)
    opens = np.fmax(first["recaptured_on"], first["released_on"] + least)
    closes = np.fmin(first["recaptured_until"], first["released_until"] + most)
    late = late.assign(
        release_length_cm=first["length_cm"],
        released_on=opens,
        released_until=closes,
        min_days_at_large=np.fmax(
            late["min_days_at_large"] - most, late["recaptured_on"] - closes
        ).clip(0),
        max_days_at_large=np.fmin(
            late["max_days_at_large"] - least, late["recaptured_until"] - opens
        ),
    )
    is_start = np.isin(late["row"], firsts["row"])
    return returns.subset(~is_late).joined(late.subset(~is_start)).sorted_by("row")


def read_increments(records: Records, *, seasonal: bool = False) -> Rows:
    """A row for each recapture, with its `increment` and `days` since its fish was first measured.

    With `seasonal`, `start` is the share of the year that had passed by then.
    """
    returns = with_days_at_large(records, _from_first_length(read_lengths(records)))
    returns = returns.keep(returns.known("days"), "time at large unknown")
    returns = with_increments(
        _with_time_of_year(returns) if seasonal else returns.assign(start=0.0)
    )
    if not len(returns):
        raise NotEstimableError("No chosen fish has two lengths and a known time between them.")
    return returns
