"""Cohorts of one period and area, in batches that share a time of release and their losses."""

from dataclasses import replace

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.estimators.movement.area_batches import Batches, FishingSeason
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    DAYS_PER_YEAR,
    RECAPTURED,
    RELEASED,
    Calendar,
    year_of,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import misplaced
from tagledger.pipeline.kit.tables.area_returns import AreaReturns, fills_period
from tagledger.pipeline.kit.tables.fishery import fishing_season
from tagledger.pipeline.kit.tag_fate import TagFate
from tagledger.pipeline.results.result import Result

UNMIXED = "before the tags had mixed"
# A season is cut into parts of even fishing, until its running total is met to this share.
_MOST_PARTS, _CLOSE = 12, 0.01


def _time(calendar: Calendar, days: Floats) -> Floats:
    period = calendar.number(days)
    start, end = calendar.start(period), calendar.start(period + 1)
    return period + (days - start) / (end - start)


def _with_losses(tags: AreaReturns, fate: TagFate, rows: Rows) -> tuple[Rows, Ints]:
    """The releases with the positions of their losses, and those of reporting by period."""
    year, kinds = year_of(rows["released_on"]), rows.first_of_each("period", "tag_type")
    periods = np.maximum(np.arange(tags.n_periods)[:, None], kinds["period"])
    reporting = fate.reporting_rates.which(year_of(tags.calendar.start(periods)), kinds["tag_type"])
    reporting, kind = np.unique(reporting, axis=1, return_inverse=True)
    return rows.assign(
        survival=fate.tagging_survivals.which(year, rows["tag_type"]),
        tag_loss=fate.tag_losses.which(year, rows["tag_type"]),
        reporting=kind.ravel()[rows.group_numbers("period", "tag_type")],
    ), reporting


def read_batches(tags: AreaReturns, fate: TagFate, *, dated: bool, mixing_days: int) -> Batches:
    """Fish start with their period, or if `dated` on their mean day within a twelfth of it.

    Within a month or quarter, one mean day is close enough unless there are `mixing_days`.
    """
    calendar, (rows, reporting) = tags.calendar, _with_losses(tags, fate, tags.releases)
    is_whole, is_yearly = fills_period(calendar, rows), calendar.step == "year"
    middle = (rows["released_on"] + rows["released_until"]) / 2
    day = np.where(is_whole | (not dated), calendar.start(rows["period"]), middle)
    start, mixed = _time(calendar, day), _time(calendar, day + mixing_days)
    alike = {
        "cohort": rows.positions_in(tags.cohorts, "period", "place"),
        "twelfth": (12 * start).astype(int) * (is_yearly or mixing_days > 0),
        "mixes_in": mixed.astype(int),
        "is_undated": is_whole & is_yearly & (not mixing_days),
        "is_double": rows["n_tags"] >= 2,
    }
    fish = rows.amounts
    rows = rows.assign(**alike).assign_sums(start=fish * (start % 1), mixed=fish * (mixed % 1))
    sums = rows.sum_by(*alike, "period", "place", "survival", "tag_loss", "reporting")
    return Batches(
        n_released=sums.amounts,
        cohort=sums["cohort"],
        area=sums["place"],
        start=sums["period"] + sums["start"] / sums.amounts,
        mixed=sums["mixes_in"] + sums["mixed"] / sums.amounts,
        is_undated=sums["is_undated"],
        is_double=sums["is_double"],
        survival=sums["survival"],
        tag_loss=sums["tag_loss"],
        reporting=reporting[:, sums["reporting"]],
        n_unmixed=np.zeros(len(tags.cohorts)),
        unmixed_years=np.zeros(len(tags.cohorts)),
        survivals=fate.tagging_survivals.values,
        tag_losses=fate.tag_losses.values,
        reporting_rates=fate.reporting_rates.values,
    )


def with_unmixed(result: Result, calendar: Calendar, returns: Rows, n_days: int) -> Rows:
    """With the sums `n_unmixed`, of the first `n_days` at large, and their `unmixed_days`."""
    if not n_days:
        return returns.assign_sums(n_unmixed=0.0, unmixed_days=0.0)
    least, most = (returns[name] for name in AT_LARGE)
    # A release that is dated only by its period is at the start of it.
    from_start = fills_period(calendar, returns) & returns.known(*RECAPTURED) & (least != most)
    least = np.where(from_start, returns["recaptured_on"] - returns[RELEASED[0]], least).clip(0)
    share = np.nan_to_num((n_days - least) / np.maximum(most - least + 1, 1)).clip(0, 1)
    is_open = ((share > 0) & (share < 1)) | ~(returns.known(*AT_LARGE) | (least >= n_days))
    if n_open := returns.total(is_open):
        result.warn(
            "returns_shared_out",
            f"The dates of {plural(round(n_open), 'return')} do not say whether they were within "
            "mixing_days. They are spread evenly over their possible days at large.",
            bias=misplaced(returns.amounts, share) / max(returns.amounts @ (1 - share), 1),
        )
    early, middle = returns.amounts * share, (least + np.minimum(most + 1, n_days)) / 2
    return returns.assign_sums(n_unmixed=early, unmixed_days=early * np.nan_to_num(middle))


def has_mixed(batches: Batches, n_periods: int) -> Flags:
    """By cohort and period, whether any fish has mixed by its end."""
    return np.minimum.reduceat(batches.mixed, batches.firsts)[:, None] < np.arange(n_periods) + 1


def take_unmixed(batches: Batches, returns: Rows, efficiency: Floats) -> tuple[Batches, Rows]:
    """Move the returns `with_unmixed`, once in their cells, from the fitted ones to the batches."""
    cohort, period, n = returns["cohort"], returns["period"], len(batches.firsts)
    is_open = has_mixed(batches, len(efficiency))[cohort, period]
    share = np.where(is_open, returns["n_unmixed"] / returns.amounts, 1).round(12)
    if not share.any():
        return batches, returns
    found = efficiency[period, returns["place"]]
    usual = efficiency[efficiency > 0].mean() if efficiency.any() else 1.0
    early = returns.amounts * share
    days = np.bincount(cohort, returns["unmixed_days"], n) / np.bincount(cohort, early, n).clip(
        1e-9
    )
    raised = np.bincount(cohort, early / np.where(found > 0, found, usual), n).astype(float)
    returns.leave_out(UNMIXED, share)
    mixed = returns.scaled(1 - share).subset(share < 1)
    return replace(batches, n_unmixed=raised, unmixed_years=days / DAYS_PER_YEAR), mixed


def read_season(records: Records, tags: AreaReturns, mixing_days: int) -> FishingSeason | None:
    """When in a year each area is fished: as its own returns show, or else as all records do."""
    if tags.calendar.step != "year":
        return None
    # Only fish that had mixed before a year began show its season.
    mixed_in = year_of(tags.returns["released_on"] + mixing_days)
    returns = tags.returns.assign(cohort=np.maximum(tags.returns["cohort"], mixed_in))
    common, each = fishing_season(records, returns, 1)[0], []
    for place in range(len(tags.areas)):
        own = returns.subset(returns["place"] == place)
        each.append(fishing_season(records, own, 1)[0] if len(tags.areas) > 1 else common)
    shown = [common if own is None else own for own in each]
    if not (known := [own for own in shown if own is not None]):
        return None
    shares = np.array([np.mean(known, axis=0) if own is None else own for own in shown])
    # No day is without fishing, since one stray return would else be impossible.
    totals = np.pad(0.999 * shares + 0.001 / shares.shape[1], ((0, 0), (1, 0))).cumsum(axis=1)
    days, edges = np.arange(totals.shape[1]), [0, shares.shape[1]]
    while len(edges) <= _MOST_PARTS:
        gaps = np.max([abs(own - np.interp(days, edges, own[edges])) for own in totals], axis=0)
        if gaps.max() < _CLOSE:
            break
        edges = sorted([*edges, int(gaps.argmax())])
    return FishingSeason(np.array(edges) / edges[-1], np.diff(totals[:, edges]))
