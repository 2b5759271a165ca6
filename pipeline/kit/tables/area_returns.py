"""Releases as cohorts of one period and area, and their returns by period and area."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints, NotEstimableError
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    RECAPTURED,
    RELEASED,
    Calendar,
    daily,
    day_number,
    fishing_year,
    span_name,
    year_of,
    year_start,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Column, Rows
from tagledger.pipeline.kit.sharing import share_out
from tagledger.pipeline.kit.tables.follow_up import (
    AFTER_THE_END,
    RELEASED_LATER,
    FollowUp,
    find_follow_up,
    last_believed_year,
    stops_early,
)
from tagledger.pipeline.kit.tag_kinds import warn_of_pooled_kinds
from tagledger.pipeline.results.result import Result

# Landings that are filed by day may pause for a few.
_PAUSE_DAYS = 7
# The periods and area in which a return may have been released, and those in which it was found.
_SPAN = ("earliest", "latest", "release_place", "first", "last", "place")


@dataclass(frozen=True, slots=True)
class AreaReturns:
    """`cohorts` are sums of `releases` by `period` and by `place` among the `areas`.

    `returns` have a `place` and a `release_place`, which are -1 if unknown, and the `first` and
    `last` period in which they may have been found. A study without areas has one, named "".
    """

    calendar: Calendar
    n_periods: int
    areas: list[str]
    releases: Rows
    cohorts: Rows
    returns: Rows

    def in_cells(self, result: Result, returns: Rows) -> Rows:
        """Some of the `returns`, each with one `cohort`, `period` and `place`, as positions.

        One that could be in several cells is shared out as the returns that are sure of theirs.
        """
        rows = self._spans(returns)
        period, place = self.cohorts["period"], self.cohorts["place"]
        own = _of_release({name: rows[name][:, None] for name in _SPAN}, period, place)
        is_sure = (own.sum(axis=1) == 1) & (rows["first"] == rows["last"]) & (rows["place"] >= 0)
        is_sure &= rows["last"] < self.n_periods
        rows = rows.assign(cohort=own.argmax(axis=1), period=rows["first"].astype(int))
        keys = ("cohort", "period", "place")
        cells = rows.subset(is_sure).first_of_each(*keys)
        rows = rows.assign(cell=np.where(is_sure, rows.positions_in(cells, *keys), np.nan))

        def expected(key: Mapping[str, Any]) -> Floats:
            # One more stratum stands for the cells without a sure return, which get no share.
            fits = np.full(len(cells) + 1, float(not key))
            if key and key["cell"] is not None:
                fits[int(key["cell"])] = 1
            elif key:
                like = _of_release(key, period, place)[cells["cohort"]]
                like &= (cells["period"] >= key["first"]) & (cells["period"] <= key["last"])
                like &= (cells["place"] == key["place"]) | (key["place"] < 0)
                fits[:] = np.append(like, like.any())
            return fits

        shares = share_out(rows, ["cell", *_SPAN], expected, "n_recaptured")
        lacking = f"one release, {self.calendar.step} and area"
        if shares.n_shared:
            count = plural(shares.n_shared, "return")
            message = f"{count} without {lacking} shared out as the others are."
            result.warn("returns_shared_out", message, bias=shares.bias)
        rows.keep(
            np.isin(np.arange(len(rows)), shares.parts["row"]),
            "cohort, period or area unknown",
            warn="returns_unassigned",
            why=f"for want of {lacking}",
        )
        return shares.parts.assign(**{key: cells[key][shares.parts["stratum"]] for key in keys})

    def _spans(self, returns: Rows) -> Rows:
        """A return whose date runs past the end loses the share of its periods that lie there."""
        end = self.n_periods - 1
        earliest, latest = (self.calendar.number(returns[name]) for name in RELEASED)
        spans = returns.assign(
            earliest=np.nan_to_num(earliest),
            latest=np.nan_to_num(latest, nan=end),
            first=np.fmax(returns["first"], np.fmax(earliest, 0)),
            last=np.nan_to_num(returns["last"], nan=end),
        ).sum_by(*_SPAN)
        later = ((spans["last"] - end) / (spans["last"] + 1 - spans["first"]).clip(1)).clip(0, 1)
        spans.leave_out(AFTER_THE_END, later)
        return spans.scaled(1 - later).subset(later < 1)


def _of_release(span: Mapping[str, Any], period: Column, place: Column) -> Flags:
    """Which cohorts a return may be from."""
    in_time = (period >= span["earliest"]) & (period <= span["latest"])
    return np.asarray(in_time & ((place == span["release_place"]) | (span["release_place"] < 0)))


def places(names: Column, areas: list[str]) -> Ints:
    """Each name's position among the areas, or -1. Where there is one area, a blank is that."""
    positions: dict[str | None, int] = {area: place for place, area in enumerate(areas)}
    positions[None] = 0 if len(areas) == 1 else -1
    other = 0 if areas == [""] else -1
    return np.array([positions.get(name, other) for name in names.tolist()], np.int64)


def with_factory_areas(rows: Rows, catches: Rows) -> Rows:
    """Fill a blank area from the factory, if all its catch is from one."""
    pairs = catches.subset(catches.known("factory", "area")).first_of_each("factory", "area")
    factory = pairs.group_numbers("factory")
    only = pairs.subset(np.bincount(factory)[factory] == 1)
    areas = np.array([*only["area"], None], object)[rows.positions_in(only, "factory")]
    return rows.assign(area=np.where(rows.known("area"), rows["area"], areas))


def _read_releases(records: Records, step: str) -> tuple[Rows, Calendar]:
    released = records.releases([*RELEASED, "release_area", "n_tags", "tag_type"])
    released = released.subset(released["n_released"] > 0)
    calendar = Calendar(step, released["released_on"].min())
    period = calendar.holding(released, RELEASED)
    if len(wide := released.subset(np.isnan(period))):
        raise NotEstimableError(
            f"The release of {span_name(*(wide[name][0] for name in RELEASED))} is not within one "
            f"{step}. Date it more closely, use a longer period, or choose the other releases."
        )
    return released.assign(period=period.astype(int)), calendar


def _read_returns(records: Records, calendar: Calendar, catches: Rows, with_days: bool) -> Rows:
    by = [*RELEASED, "release_area", *RECAPTURED, "recapture_year", "area", "season", "factory"]
    returns = records.recaptures([*by, "still_tagged", *AT_LARGE * with_days], share_out=True)
    returns = returns.keep(~returns["still_tagged"], "went back with its tag")
    if not returns.total():
        raise NotEstimableError("No tag came back, so no rate can be fitted.")
    # A return without a date may still have a year, from its years at large.
    opening = calendar.number(year_start(returns["recapture_year"]))
    return with_factory_areas(returns, catches).assign(
        first=np.fmax(calendar.number(returns["recaptured_on"]), opening),
        last=np.fmin(calendar.number(returns["recaptured_until"]), opening + calendar.a_year - 1),
        year=returns["recapture_year"],
        cohort=fishing_year(returns, RELEASED),
    )


def _last_period(result: Result, calendar: Calendar, returns: Rows, catches: Rows) -> int:
    """The last month or quarter with returns, unless they or the catches stop within it."""
    dated = returns.subset((returns["first"] == returns["last"]) & (returns.amounts > 0))
    if not len(dated):
        raise NotEstimableError(f"No return is dated to one {calendar.step}. Use a longer period.")
    last = int(dated["last"].max())
    start, end = calendar.start([0, last + 1])
    # A few returns that are dated by the month would hide the day on which the others stop.
    exact = dated.subset(dated["recaptured_on"] == dated["recaptured_until"])
    dated = exact if exact.total() > dated.total() / 2 else dated
    dated = dated.subset(dated["first"] >= 0)
    first, until = (dated[name] - start for name in RECAPTURED)
    landed = catches["caught_until"].max(initial=-np.inf)
    stop = max(landed, start + until.max(initial=-1) + 1)
    is_part = calendar.start(last) <= landed and stop < end - _PAUSE_DAYS
    if not (is_part or stops_early(daily(first, until, dated.amounts, max(int(end - start), 0)))):
        return last
    message = f"The records stop within {calendar.name(last)}, so that {calendar.step} is left out."
    result.warn("part_year", message)
    return last - 1


def _followed_up(
    records: Records,
    until: date | None,
    calendar: Calendar,
    released: Rows,
    returns: Rows,
    catches: Rows,
) -> tuple[Rows, int]:
    """The returns without slips of the year, and the last period for which they are complete."""
    years = np.unique(year_of(released["released_on"])).tolist()
    if calendar.step == "year":
        end = find_follow_up(records, until, returns, years)
        if end.last_year == np.inf:
            raise NotEstimableError("No return is dated to one year.")
        return end.cut(records.result, returns), int(end.last_year - years[0])
    if until:
        return returns, int(calendar.number(day_number(until) + 1)) - 1
    believed = last_believed_year(records, returns, years)
    returns = FollowUp(believed, believed).cut(records.result, returns)
    return returns, _last_period(records.result, calendar, returns, catches)


def _placed(result: Result, released: Rows, returns: Rows) -> tuple[list[str], Rows, Rows]:
    areas = sorted({*released.distinct("release_area"), *returns.distinct("area")})
    if not released.known("release_area").any():
        if len(areas) > 1:
            message = "No release has an area, so all areas are taken as one."
            result.warn("release_area_unknown", message)
        areas = [""]
    released = released.assign(place=places(released["release_area"], areas))
    returns = returns.assign(
        place=places(returns["area"], areas), release_place=places(returns["release_area"], areas)
    )
    if not (is_placed := released["place"] >= 0).all():
        reason, why = "area of release unknown", "with their returns, for want of an area"
        released = released.keep(is_placed, reason, warn="release_area_unknown", why=why)
        returns = returns.keep(returns["release_place"] >= 0, reason)
    return areas, released, returns


def fills_period(calendar: Calendar, rows: Rows) -> Flags:
    """Which releases are dated only by their period."""
    first, last = (rows[name] for name in RELEASED)
    period = calendar.number(first)
    return np.asarray((first == calendar.start(period)) & (last == calendar.end(period)))


def read_area_returns(
    records: Records,
    step: str,
    until: date | None,
    catches: Rows,
    *,
    needs_effort: bool = False,
    with_days: bool = False,
) -> AreaReturns:
    """The fish by month, quarter or year, `until` the end of complete returns.

    `catches` are those of `read_area_catches`. With `needs_effort`, follow-up ends where they do.
    `with_days` reads the days at large. The method declares the warning `release_area_unknown`.
    """
    released, calendar = _read_releases(records, step)
    returns = _read_returns(records, calendar, catches, with_days)
    warn_of_pooled_kinds(records)
    returns, last = _followed_up(records, until, calendar, released, returns, catches)
    if needs_effort and (filed := int(calendar.number(catches["caught_until"].max()))) < last:
        message = f"The effort stops in {calendar.name(filed)}, so later returns are left out."
        records.result.warn("returns_without_catch", message)
        last = filed
    if last < 0:
        raise NotEstimableError(f"The records are not complete for one whole {step}.")
    returns = returns.keep(~(returns["first"] > last), AFTER_THE_END)
    released = released.keep(released["period"] <= last, RELEASED_LATER)
    returns = returns.subset(returns.amounts > 0)
    areas, released, returns = _placed(records.result, released, returns)
    cohorts = released.sum_by("period", "place")
    return AreaReturns(calendar, last + 1, areas, released, cohorts, returns)
