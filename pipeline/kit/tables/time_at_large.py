"""The time at large to expect of a return that is dated only by a span, such as its year."""

import math

import numpy as np
import scipy

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    DAYS_PER_YEAR,
    RECAPTURED,
    RELEASED,
    day_of_year,
    fishing_year,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.fishery import fishing_season

TIMES = (*AT_LARGE, *RELEASED, *RECAPTURED)
# A release and a recapture that are each dated by the month leave a span of so many days.
WITHIN_MONTHS = 62
_GRID = (np.arange(60) + 0.5) / 60
# The Z of returns that say little of theirs, such as those of a single year.
_USUAL_RATE = 0.7


def _chances(spans: Rows, season: Floats | None = None) -> tuple[Floats, Floats]:
    """Days at large across each span, and the fishing that the dates leave room for at each."""
    least, most, first, last, opens, closes = (spans[name][:, None] for name in TIMES)
    days = least + (most - least) * _GRID
    start, end = np.maximum(first + days, opens), np.minimum(last + days, closes) + 1
    room = np.nan_to_num(end - start).clip(0)
    if season is not None:
        fished = np.append(0, np.cumsum(0.999 * season + 0.001 / len(season)))
        day = np.nan_to_num(day_of_year(start))
        years, days_over = np.divmod([day, day + room], len(season))
        room = np.diff(years + np.interp(days_over, np.arange(len(fished)), fished), axis=0)[0]
    return days, np.where(room.any(axis=1, keepdims=True), room, 1.0)


def _rate_of_decline(spans: Rows) -> float:
    """Z a day, by the likelihood of the spans, given that each fish came back by the last day."""
    end = np.fmax.reduce(spans["recaptured_until"])
    longest = np.nan_to_num(end - spans["released_on"], nan=spans["max_days_at_large"].max())
    followed = spans.assign(
        min_days_at_large=0.0,
        max_days_at_large=np.maximum(longest, spans["max_days_at_large"]),
        recaptured_on=spans["released_on"],
        recaptured_until=end,
    )
    grids = _chances(spans), _chances(followed)

    def misfit(log_rate: float) -> float:
        rate = math.exp(log_rate) / DAYS_PER_YEAR
        own, every = (scipy.special.logsumexp(-rate * days, 1, room) for days, room in grids)
        return float(spans.amounts @ (every - own) + (log_rate - math.log(_USUAL_RATE)) ** 2 / 2)

    return math.exp(scipy.optimize.minimize_scalar(misfit, bounds=(-5, 3)).x) / DAYS_PER_YEAR


def with_days_at_large(records: Records, returns: Rows) -> Rows:
    """Returns that have `TIMES`, with the `days` to expect and their `sd_days`. NaN if open.

    Within a span, returns follow the fishing season and fall off as the tags run out, and none
    comes before its release.
    """
    least, most = (returns[name] for name in AT_LARGE)
    if count := returns.total(~(most - least <= WITHIN_MONTHS)):
        records.result.warn(
            "time_at_large_unknown",
            f"The time at large of {plural(count, 'return')} is not known to the month. A span "
            "counts as the time to expect in it, with even fishing unless the records show a "
            "season. A rate leaves out a time that is open or unknown.",
        )
    if not (most > least).any():
        return returns.assign(days=(least + most) / 2, sd_days=0.0)
    spans = returns.subset(returns.known(*AT_LARGE)).sum_by(*TIMES)
    spans = spans.assign(year=fishing_year(spans, RECAPTURED), cohort=fishing_year(spans, RELEASED))
    days, room = _chances(spans, fishing_season(records, spans, 1)[0])
    chance = room * np.exp(-_rate_of_decline(spans) * (days - days[:, :1]))
    mean = np.average(days, 1, chance)
    spread = np.sqrt(np.average((days - mean[:, None]) ** 2, 1, chance))
    own = returns.positions_in(spans, *TIMES)
    return returns.assign(
        days=np.where(least == most, least, np.append(mean, np.nan)[own]),
        sd_days=np.where(most > least, spread[own], 0.0),
    )
