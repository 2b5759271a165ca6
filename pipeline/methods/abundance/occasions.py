"""The occasions of a multiple census: what each caught, and the marked fish that were out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.days import day_numbers
from tagledger.pipeline.methods.shared.exposure.doubts import say_dates_are_coarse
from tagledger.pipeline.methods.shared.exposure.reading import (
    BEFORE,
    Exposure,
    ExposureOptions,
    Wanted,
)
from tagledger.pipeline.methods.shared.periods import CAUGHT, RELEASED, period_of, periods_of
from tagledger.pipeline.methods.shared.return_strata import Parts, by_catch_stratum
from tagledger.pipeline.methods.shared.searched_fish import names_factories, read_closed_stock
from tagledger.pipeline.results.result import Result

_DAY = ["day", "day"]
# Catches are samples for tagging, and no fishery, if as much as this of them may have been tagged.
_TAGGED_SHARE = 0.25


@dataclass(frozen=True, slots=True)
class Occasions:
    """By occasion: fish examined, marked fish among them, and those of them that were `kept`.

    `removed` is the marked fish taken out before each. A cohort is out from the day it `joins`.
    `of_cells`
    has the occasion of each cell of the exposure that is used. `are_landed` says that the catches
    were a fishery's, of which nothing went back.
    """

    names: list[str]
    caught: Floats
    recaptured: Floats
    kept: Floats
    removed: Floats
    parts: Parts
    of_cells: "pd.Series[int]"
    exposure: Exposure
    are_landed: bool
    joins: Floats
    cells: pd.DataFrame

    def out(self, fish: ArrayLike) -> Floats:
        """Of some `fish` in each cohort, those that were out, as a mean over each occasion."""
        occasion, weights = self.cells["occasion"], self.cells["corrected"].to_numpy() + 1e-12
        out = _sum_before(self.joins, fish, day_numbers(self.cells["day"]))
        means = np.bincount(occasion, out * weights) / np.bincount(occasion, weights)
        return np.asarray(means.round(7))


def require_enough(names: list[str], recaptured: Floats, possible: Floats, what: str) -> None:
    for i in np.flatnonzero(recaptured > possible + 1e-6):
        raise NotEstimableError(
            f"On {names[i]} there are more recaptures ({recaptured[i]:,.10g}) than {what} "
            f"({possible[i]:,.10g}). Check the counts, the dates and released_again."
        )


def _are_samples(periods: pd.DataFrame, exposure: Exposure) -> Flags:
    """Whether the fish that were released within an occasion were tagged from its own catch.

    They are if the two have the same days, or if it is a study in which fish go back.
    """
    counts = exposure.returns["n_counted"]
    go_back = counts[exposure.returns["went_back"].astype(bool)].sum() > counts.sum() / 2
    spans = pd.MultiIndex.from_frame(exposure.cohorts[RELEASED])
    alike = pd.MultiIndex.from_frame(periods[["first", "last"]]).isin(spans)
    return np.asarray(alike | (periods["first"] == periods["last"]) | go_back)


def _sum_before(days: Floats, fish: ArrayLike, until: Floats) -> Floats:
    """For each of `until`, the fish whose day is that or earlier."""
    order = np.argsort(days)
    sums = np.append(0, np.asarray(fish, float)[order].cumsum())
    return np.asarray(sums[np.searchsorted(days[order], until, "right")])


def _joins(result: Result, exposure: Exposure, periods: pd.DataFrame, samples: Flags) -> Floats:
    """The first day on which each cohort can be caught."""
    cohorts = exposure.cohorts
    within = period_of(cohorts, _DAY, periods)
    own = (within >= 0) & samples[within]
    first, last = (day_numbers(periods[end]) for end in ("first", "last"))
    joins = np.where(own, last[within] + 1, day_numbers(cohorts["day"]))
    if not own.all():
        say_dates_are_coarse(result, exposure.cells, cohorts[~own])
    begins, ends = (day_numbers(cohorts[name]) for name in RELEASED)
    across = (within >= 0) & ((begins < first[within]) | (ends > last[within]))
    if n_unsure := cohorts["n_released"][across].sum():
        result.warn(
            "release_spans_catch",
            f"A period of release runs into a catch, and is spread over its days: {n_unsure:,.0f} "
            "of its fish fall on those of the catch.",
        )
    return np.asarray(joins)


def _removed(exposure: Exposure, periods: pd.DataFrame, kept: Floats) -> Floats:
    """Tags leave with the fish that are kept, whether or not their catch is used."""
    others = exposure.returns[~exposure.returns["still_tagged"].astype(bool)]
    others = others[others["recaptured_until"].notna()]
    days = day_numbers(others["recaptured_until"]) + 1
    uncounted = _sum_before(days, others["n_left_out"], day_numbers(periods["first"]))
    return np.asarray(kept.cumsum() - kept + uncounted)


def read_occasions(context: Context, options: ExposureOptions) -> Occasions:
    result, is_sample = context.result, not names_factories(context)
    wanted = Wanted(
        returns_by=["still_tagged"],
        put_back_in_catch=True if is_sample and options.put_back_in_catch is None else None,
        splits_periods=False,
    )
    exposure = read_closed_stock(context, options, wanted)
    cells = exposure.cells[exposure.cells["reason"].isin(["", BEFORE])]
    periods = periods_of(cells, CAUGHT)
    if len(periods) < len(cells.drop_duplicates(CAUGHT)):
        result.warn("occasions_joined", "Catch periods that overlap count as one occasion.")
    cells = cells.assign(occasion=period_of(cells, _DAY, periods)).fillna({"corrected": 0.0})
    names, samples = list(periods["name"]), _are_samples(periods, exposure)
    amount, caught = (
        np.bincount(cells["occasion"], cells[n]).astype(float) for n in ("amount", "corrected")
    )

    of_cells = cells["occasion"][cells["used"]]
    rows = by_catch_stratum(exposure, of_cells).rows
    parts, occasion = Parts(rows, len(periods)), rows["stratum"].to_numpy()
    require_enough(
        names, parts.sums(), caught, "fish examined" if exposure.magnets else "fish caught"
    )
    kept = parts.sums(rows["n_counted"] * ~rows["still_tagged"].astype(bool))
    kept *= np.divide(amount, caught, out=np.ones(len(kept)), where=caught > 0)
    same = samples[occasion] & (rows["released_on"] >= periods["first"].to_numpy()[occasion])
    repeated = parts.sums(rows["n_counted"] * same)
    if repeated.any():
        share = (rows["n_counted"] / rows["n_recaptured"])[same]
        context.leave_out("recaptures", rows[same], "tagged on the same occasion", share)
        result.warn(
            "same_occasion",
            f"{plural(round(repeated.sum()), 'recapture')} left out of both catch and recaptures: "
            "the fish had been tagged on that same occasion.",
        )
    parts = Parts(rows[~same], len(periods))
    joins = _joins(result, exposure, periods, samples)
    n_tagged = exposure.cohorts["n_released"][joins > day_numbers(exposure.cohorts["day"])].sum()
    return Occasions(
        names=names,
        caught=(caught - repeated).round(7),
        recaptured=parts.sums(),
        kept=kept,
        removed=_removed(exposure, periods, kept),
        parts=parts,
        of_cells=of_cells,
        exposure=exposure,
        are_landed=not rows["went_back"].any() and n_tagged < _TAGGED_SHARE * amount.sum(),
        joins=joins,
        cells=cells,
    )
