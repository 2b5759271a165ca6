"""Dead recoveries beside live captures. A death belongs to the interval after a live occasion."""

from datetime import date

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import Periods, as_date, day_number
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.histories import Cuts

_SPAN = ("first", "last")
# Where so many deaths are expected, none is no chance.
_DUE = 7


def _calendar_edges(periods: Periods, alive: Rows, dead: Rows) -> Floats:
    """A year or month begins with its first fish handled alive, or else on the usual day."""
    edges = np.append(periods.first, periods.last[-1] + 1)
    at, first = periods.position(alive, _SPAN), np.full(len(edges), np.inf)
    np.minimum.at(first, at[at >= 0], alive["first"][at >= 0])
    delays = (first - edges).clip(0)
    if not (is_sampled := np.isfinite(delays)).any():
        return edges
    usual = np.where(is_sampled, delays, np.floor(np.median(delays[is_sampled])))
    usual[:-1] = np.minimum(usual[:-1], periods.last - periods.first)
    moved = edges + usual

    # Deaths that are dated by their year alone fit no interval that starts within one.
    dead = dead.subset(periods.position(dead, _SPAN) >= 0)
    start = moved[periods.position(dead, _SPAN)]
    n_earlier = dead.total(dead["last"] < start)
    return edges if dead.total(dead["first"] < start) - n_earlier > n_earlier else moved


def recovery_cuts(
    periods: Periods, alive: Rows, dead: Rows, until: date | None, *, by_calendar: bool
) -> Cuts:
    """The intervals that are complete, each from the start of one live occasion to the next."""
    if by_calendar:
        edges = _calendar_edges(periods, alive, dead)
    else:
        gaps = np.diff(periods.first) if len(periods) > 1 else np.ones(1)
        end = periods.first[-1] + np.quantile(gaps, 0.5, method="lower")
        edges = np.append(periods.first, max(end, periods.last[-1] + 1))
    has_begun = edges[:-1] <= alive.joined(dead)["last"].max()
    n_whole = int((has_begun & (edges[1:] - 1 <= (day_number(until) if until else np.inf))).sum())
    if not n_whole:
        raise NotEstimableError(
            f"The first interval is not complete until {as_date(edges[1] - 1)}."
        )
    days = [str(as_date(day)) for day in edges[:n_whole]]
    return Cuts(days, [], str(as_date(edges[n_whole] - 1)))


def warn_if_deaths_stop(result: Result, cuts: Cuts, dead: Rows) -> None:
    """Warn if, by the intervals before it, many more deaths were expected in the last."""
    starts = np.array(cuts.days, "datetime64[D]").astype(float)
    at = np.searchsorted(starts, dead["first"], "right") - 1
    reached = dead["last"][at == len(starts) - 1].max(initial=starts[-1] - 1) - starts[-1]
    earlier = (at >= 0) & (at < len(starts) - 1)
    share = dead.total(earlier & (dead["first"] - starts[at] > reached)) / max(
        dead.total(earlier), 1
    )
    if share > 0.1 and share * dead.total(at == len(starts) - 2) >= _DUE:
        result.warn(
            "deaths_stop_early",
            f"No death is recorded after {as_date(starts[-1] + reached)}, though {share:.0%} of "
            f"those of earlier intervals came so late. The last, to {cuts.last_day}, is taken as "
            "complete.",
        )
