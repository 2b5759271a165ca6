"""Releases as cohorts of one period and area, and their returns by period and area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.movement.area_options import AreaOptions, Calendar
from tagledger.pipeline.methods.shared.exposure.days import by_day, day_numbers
from tagledger.pipeline.methods.shared.follow_up.days import day_of, fishing_year
from tagledger.pipeline.methods.shared.follow_up.end import (
    AFTER_THE_END,
    RELEASED_LATER,
    End,
    find_end,
    last_believed_year,
)
from tagledger.pipeline.methods.shared.follow_up.fishery import fishing_season
from tagledger.pipeline.methods.shared.follow_up.period_end import stops_early
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED


@dataclass(frozen=True, slots=True)
class Tags:
    """`cohorts` have a `period`, a `place` among the `areas`, and what was left of that period.

    `returns` have a `place` and a `release_place`, which are -1 if unknown, and the `first` and
    `last` period in which they may have been found. A study without areas has one, named "".
    """

    calendar: Calendar
    n_periods: int
    areas: list[str]
    cohorts: pd.DataFrame
    returns: pd.DataFrame


def places(rows: pd.DataFrame, areas: list[str], column: str = "area") -> "pd.Series[int]":
    """Each row's position among the areas, or -1. Where there is one area, a blank is that."""
    found = pd.Series(pd.Index(areas).get_indexer(pd.Index(rows[column])), rows.index)
    return found.mask((areas == [""]) | (rows[column].isna() & (len(areas) == 1)), 0)


def with_factory_areas(rows: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    """Fill a blank area from the factory, if all its catch is from one."""
    by_factory = catches.groupby("factory")["area"]
    only = by_factory.first()[by_factory.nunique() == 1].to_dict()
    return rows.assign(area=rows["area"].where(rows["area"].notna(), rows["factory"].map(only)))


def _last_period(
    context: Context, calendar: Calendar, returns: pd.DataFrame, catches: pd.DataFrame
) -> int:
    """The last month or quarter with returns, unless they or the catches stop within it."""
    dated = returns[returns["first"] == returns["last"]]
    if dated.empty:
        raise NotEstimableError(f"No return is dated to one {calendar.unit}. Use a longer period.")
    last = int(dated["last"].max())
    start, end = calendar.start([0, last + 1]).astype(int)
    # A few returns that are dated by the month would hide the day on which the others stop.
    exact = dated[dated["recaptured_on"] == dated["recaptured_until"]]
    dated = exact if exact["n_recaptured"].sum() > dated["n_recaptured"].sum() / 2 else dated
    days = by_day(dated[dated["first"] >= 0], RECAPTURED, ["n_recaptured"])
    daily = np.bincount(day_numbers(days["day"]).astype(int) - start, days["n_recaptured"])
    landed = day_numbers(catches["caught_until"]).max(initial=-np.inf)
    # Landings that are filed by day may pause for a few.
    is_part = calendar.start(last) <= landed < end - 7 and start + len(daily) < end - 7
    if not (is_part or stops_early(np.append(daily, np.zeros(end - start - len(daily))))):
        return last
    message = f"The records stop within {calendar.name(last)}, so that {calendar.unit} is left out."
    context.result.warn("part_year", message)
    return last - 1


def _watched(
    context: Context,
    options: AreaOptions,
    calendar: Calendar,
    released: pd.DataFrame,
    returns: pd.DataFrame,
    catches: pd.DataFrame,
) -> tuple[pd.DataFrame, int]:
    """The returns up to the end of complete returns, and the number of periods until then."""
    years = released["released_on"].dt.year.unique().tolist()
    some = returns["n_recaptured"] > 0
    if calendar.unit == "year":
        end = find_end(context, options, returns, years)
        if end.last_year == np.inf:
            raise NotEstimableError("No return is dated to one year.")
        returns, last = end.watched(context, returns), int(end.last_year) - min(years)
    elif options.complete_until:
        last = int(calendar.number(np.datetime64(options.complete_until) + 1)) - 1
    else:
        believed = last_believed_year(context, options, returns, years)
        returns = End(believed, believed).watched(context, returns)
        last = _last_period(context, calendar, returns[some[returns.index]], catches)
    if options.fishing == "effort":
        filed = int(calendar.number(catches["caught_until"]).max())
        if filed < last:
            message = f"The effort stops in {calendar.name(filed)}, so later returns are left out."
            context.result.warn("returns_without_catch", message)
        last = min(last, filed)
    if last < 0:
        raise NotEstimableError(f"The records are not complete for one whole {calendar.unit}.")
    return context.keep("recaptures", returns, ~(returns["first"] > last), AFTER_THE_END), last + 1


def _cohorts(
    context: Context,
    options: AreaOptions,
    calendar: Calendar,
    released: pd.DataFrame,
    returns: pd.DataFrame,
) -> pd.DataFrame:
    """A release that is dated only by its period is at the start of it."""
    start, end = (calendar.start(released["period"] + step) for step in (0, 1))
    first, last = (day_numbers(released[name]) for name in RELEASED)
    is_whole = (first == start) & (last == end - 1)
    time_left = fishing_left = np.where(is_whole, 1, (end - (first + last) / 2) / (end - start))
    if calendar.unit == "year" and (time_left < 1).any():
        daily = fishing_season(context, options, returns, 1)[0]
        if daily is not None:
            middle = sum(day_of(released[name], 1) for name in RELEASED) / 2
            to_come = np.cumsum(daily[::-1])[::-1][np.asarray(middle, int)]
            fishing_left = np.where(is_whole, 1, to_come)
    fish = released["n_released"]
    sums = released.assign(time_left=time_left * fish, fishing_left=fishing_left * fish)
    left = ["time_left", "fishing_left"]
    cohorts = sums.groupby(["period", "place"])[["n_released", *left]].sum().reset_index()
    return cohorts.assign(**cohorts[left].div(cohorts["n_released"], axis=0))


def read_tags(context: Context, options: AreaOptions, catches: pd.DataFrame) -> Tags:
    released = context.releases(options, [*RELEASED, "release_area"])
    released = released[released["n_released"] > 0]
    first = Calendar(options.period).number(released["released_on"]).min()
    calendar = Calendar(options.period, int(first))
    released = released.assign(period=calendar.number(released["released_on"]).astype(int))
    if len(wide := released[released["period"] != calendar.number(released["released_until"])]):
        raise NotEstimableError(
            f"The release of {wide['released_on'].iloc[0]:%Y-%m-%d} to "
            f"{wide['released_until'].iloc[0]:%Y-%m-%d} is not within one {calendar.unit}. Date it "
            "more closely, use a longer period, or choose the other releases."
        )

    by = [*RELEASED, "release_area", *RECAPTURED, "recapture_year", "area", "season", "factory"]
    returns = context.recaptures(options, [*by, "still_tagged"], share_out=True)
    alive = returns["still_tagged"].fillna(False).astype(bool)
    returns = context.keep("recaptures", returns, ~alive, "went back with its tag")
    if not returns["n_recaptured"].sum():
        raise NotEstimableError("No tag came back, so no rate can be fitted.")
    # A return without a date may still have a year, from its years at large.
    year = returns["recapture_year"].astype(float)
    opening = (year - 1970) * calendar.a_year - calendar.first
    returns = with_factory_areas(returns, catches).assign(
        first=np.fmax(calendar.number(returns["recaptured_on"]), opening),
        last=np.fmin(calendar.number(returns["recaptured_until"]), opening + calendar.a_year - 1),
        year=year,
        cohort=fishing_year(returns, RELEASED, 1),
    )
    returns, n_periods = _watched(context, options, calendar, released, returns, catches)
    released = context.keep("releases", released, released["period"] < n_periods, RELEASED_LATER)
    returns = returns[returns["n_recaptured"] > 0]

    areas = sorted({*released["release_area"].dropna(), *returns["area"].dropna()})
    if released["release_area"].isna().all():
        if len(areas) > 1:
            message = "No release has an area, so all areas are taken as one."
            context.result.warn("release_area_unknown", message)
        areas = [""]
    released = released.assign(place=places(released, areas, "release_area"))
    returns = returns.assign(
        place=places(returns, areas), release_place=places(returns, areas, "release_area")
    )
    if count := released.loc[released["place"] < 0, "n_released"].sum():
        message = f"{plural(count, 'tag')} without an area of release left out, with their returns."
        context.result.warn("release_area_unknown", message)
        reason = "area of release unknown"
        released = context.keep("releases", released, released["place"] >= 0, reason)
        returns = context.keep("recaptures", returns, returns["release_place"] >= 0, reason)
    cohorts = _cohorts(context, options, calendar, released, returns)
    return Tags(calendar, n_periods, areas, cohorts, returns)


def tabulate(context: Context, tags: Tags, returns: pd.DataFrame) -> tuple[Floats, Floats]:
    """Returns by cohort, period and area, and the records behind them.

    One that could be in several cells is shared out as the returns that are sure of theirs.
    If its date runs past the end, it first loses the share of its periods that lie there.
    """
    period, place = (tags.cohorts[name].to_numpy() for name in ("period", "place"))
    spans = returns.assign(
        earliest=tags.calendar.number(returns["released_on"]),
        latest=tags.calendar.number(returns["released_until"]),
    ).fillna({"first": 0, "earliest": 0, "last": tags.n_periods - 1, "latest": tags.n_periods - 1})
    n_open = spans["last"] + 1 - np.maximum(spans["first"], spans["earliest"])
    later = ((spans["last"] + 1 - tags.n_periods) / n_open.clip(lower=1)).clip(0, 1)
    context.leave_out("recaptures", spans, AFTER_THE_END, later)
    spans = spans.assign(**spans[["n_recaptured", "n_records"]].mul(1 - later, axis=0))[later < 1]
    keys = ["earliest", "latest", "release_place", "first", "last", "place"]
    rows = spans.groupby(keys)[["n_recaptured", "n_records"]].sum().reset_index()
    sure, unsure = np.zeros((2, len(period), tags.n_periods, len(tags.areas))), []
    for i, (*key, count, n_records) in enumerate(rows.itertuples(index=False)):
        earliest, latest, origin, first, last, area = map(int, key)
        own = (period >= earliest) & (period <= latest) & ((place == origin) | (origin < 0))
        when = slice(max(first, earliest, 0), max(last + 1, 0))
        cells = np.flatnonzero(own), when, slice(None) if area < 0 else slice(area, area + 1)
        if sure[0][cells].size == 1 and last < tags.n_periods:
            sure[0][cells] += count
            sure[1][cells] += n_records
        else:
            unsure.append((i, cells, count, n_records))
    tables, lost, n_shared = sure.copy(), [], 0.0
    for i, cells, count, n_records in unsure:
        if total := (like := sure[0][cells]).sum():
            tables[0][cells] += count * like / total
            tables[1][cells] += n_records * like / total
            n_shared += count
        else:
            lost.append(i)
    n_all, lacking = rows["n_recaptured"].sum(), f"one release, {tags.calendar.unit} and area"
    if n_shared:
        # They are misplaced only as far as they differ from the others, which is taken as half.
        message = f"{plural(n_shared, 'return')} without {lacking} shared out as the others are."
        context.result.warn("returns_shared_out", message, bias=n_shared / n_all / 2)
    if count := rows.loc[lost, "n_recaptured"].sum():
        context.leave_out("recaptures", rows.loc[lost], "cohort, period or area unknown")
        message = f"{plural(count, 'return')} left out, for want of {lacking}."
        context.result.warn("returns_unassigned", message, bias=count / n_all)
    return tables[0], tables[1]
