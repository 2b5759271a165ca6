"""The occasions of a study of live recaptures: periods of time, or areas along a river."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.text import name_key, plural, suggestion
from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.kit.calendar import (
    RECAPTURED,
    RELEASED,
    Calendar,
    Periods,
    Span,
    as_date,
    day_number,
    year_of,
)
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.options import FollowUpOptions, YearStartMonth
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.follow_up import find_follow_up
from tagledger.pipeline.kit.tables.recovery_intervals import recovery_cuts, warn_if_deaths_stop
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.histories import ELSEWHERE, LATER, UNKNOWN, Cuts

_MOST_OCCASIONS = 240
_SPAN = ("first", "last")
# In parts of a step: dates that differ by less are as good as even, or as one time.
_EVEN, _ONE_TIME = 0.03, 0.1


def _unit_or_areas(value: Any) -> Any:
    if isinstance(value, list | tuple):
        if len({name_key(str(area)) for area in value}) < max(len(value), 2):
            raise ValueError("List two areas or more, each once, in the order that fish pass them")
    elif value not in ("year", "month", "recorded"):
        raise ValueError('Write "year", "month", "recorded" or a list of areas')
    return value


class OccasionOptions(FollowUpOptions):
    """Options of a method that reads capture histories."""

    occasions: Annotated[
        Literal["year", "month", "recorded"] | list[Name], BeforeValidator(_unit_or_areas)
    ] = Field(
        "year",
        description="Each `year`, `month` or `recorded` date, or areas in the order that fish "
        "pass them.",
    )
    year_start_month: YearStartMonth = 1


@dataclass(frozen=True, slots=True)
class Occasions:
    """`times` count in `step`s: a year, a month, a reach, or the usual gap between dates."""

    names: list[str]
    times: Floats
    step: str
    cuts: Cuts

    @property
    def intervals(self) -> Floats:
        return np.diff(self.times)

    @property
    def interval_unit(self) -> str:
        """Such as "per year", if each interval is one step. Else empty."""
        return f"per {self.step}" if np.allclose(self.intervals, 1) else ""

    @property
    def strata(self) -> list[Stratum]:
        """Each as a `year`, an `area` or else an `occasion`."""
        if self.step == "year":
            return [{"year": int(name)} for name in self.names]
        return [{"area" if self.cuts.areas else "occasion": name} for name in self.names]

    def only(self, kept: Flags) -> "Occasions":
        names = [name for name, is_kept in zip(self.names, kept, strict=True) if is_kept]
        return replace(self, names=names, times=self.times[kept])

    def position(self, rows: Rows, span: Span, area: str) -> Ints:
        """Each row's occasion as `store.histories` finds it in SQL, or a number under 0 for none.

        It counts all the occasions, whichever of them `only` has kept.
        """
        first, last = (rows[name] for name in span)
        days = [*self.cuts.days, self.cuts.last_day or "9999-12-31"]
        *starts, end = np.array(days, "datetime64[D]").astype(float)
        if self.cuts.areas:
            found = np.where(rows.known(area), ELSEWHERE, UNKNOWN)
            for position, name in enumerate(self.cuts.areas):
                found[rows.among(area, [name])] = position
        else:
            earliest, latest = (np.searchsorted(starts, day, "right") - 1 for day in (first, last))
            found = np.where((earliest == latest) & (last <= end), earliest, UNKNOWN)
        return np.where(first > end, LATER, found)


def _along_river(
    records: Records, options: OccasionOptions, releases: Rows, areas: list[str]
) -> Occasions:
    seen = records.peek("recaptures", ["area"], any_fish=True).distinct("area")
    known = {name_key(name): name for name in [*releases.distinct("release_area"), *seen]}
    for name in areas:
        if name_key(name) not in known:
            raise NotEstimableError(
                f"No fish was released or seen in the area '{name}'. Correct it, or take it out "
                f"of occasions. {suggestion(name, list(known.values()))}".strip()
            )
    names = [known[name_key(name)] for name in areas]
    until = str(options.complete_until) if options.complete_until else None
    return Occasions(names, np.arange(len(names), dtype=float), "reach", Cuts([], names, until))


def _dated(rows: Rows, span: Span) -> Rows:
    return rows.assign(first=rows[span[0]], last=rows[span[1]]).subset(rows.known(*span))


def _as_recorded(records: Records, released: Rows, seen: Rows) -> Periods:
    """A recapture whose period covers several occasions does not make them one."""
    exact = released.joined(seen.subset(seen["first"] == seen["last"]))
    earliest, latest = Periods.of(exact, _SPAN).touched(seen, _SPAN)
    spans = released.joined(seen.subset(latest <= earliest)).first_of_each(*_SPAN)
    periods = Periods.of(spans, _SPAN)
    if len(periods) < len(spans):
        records.result.warn("occasions_joined", "Dates that overlap count as one occasion.")
    return periods


def _by_calendar(calendar: Calendar, spans: Rows) -> tuple[Periods, list[str]]:
    """Every year or month from the first to the last that holds a whole record, and its name."""
    held = calendar.holding(spans, _SPAN)
    held = held[~np.isnan(held)]
    numbers = np.arange(held.min(), held.max() + 1) if len(held) else held
    names = [calendar.name(number) for number in numbers]
    return Periods(calendar.start(numbers), calendar.end(numbers)), names


def _within_occasions(rows: Rows, first: Floats, last: Floats) -> Floats:
    """By occasion: the fish with a close date, and the sums of its part of the step and square."""
    at = (np.searchsorted(first, rows["first"], "right") - 1).clip(0)
    length = (last - first + 1)[at]
    is_close = (rows["first"] >= first[at]) & (rows["last"] <= last[at])
    is_close &= rows["last"] - rows["first"] < length / 2
    part = ((rows["first"] + rows["last"]) / 2 - first[at]) / length
    weights = rows.amounts * is_close
    return np.array([np.bincount(at, weights * part**power, len(first)) for power in range(3)])


def _warn_of_long_occasions(result: Result, tagged: Floats, seen: Floats, step: str) -> None:
    """If fish are tagged in spring and caught in autumn, their first interval is the longer."""
    has_both = (tagged[0] > 0) & (seen[0] > 0)
    if not has_both.any():
        return
    counts, sums, squares = np.array([tagged, seen])[..., has_both].swapaxes(0, 1)
    weights = 1 / (1 / counts).sum(axis=0)
    gap = np.average(np.diff(sums / counts, axis=0)[0], weights=weights)
    variance = max((squares - sums**2 / counts).sum() / counts.sum(), 0)
    if abs(gap) > max(_ONE_TIME, 3 * np.sqrt(variance / weights.sum())):
        result.warn(
            "occasions_too_long",
            f"Fish were recaptured {abs(gap):.2f} of a {step} {'later' if gap > 0 else 'earlier'} "
            f"in the {step} than others were tagged, so a fish's first interval differs.",
        )


def _mean_times(result: Result, tagged: Floats, seen: Floats, step: str) -> Floats:
    """Each year or month stands at the mean date on which its fish were handled."""
    n_fish, sums, _ = tagged + seen
    times, is_dated = np.arange(len(n_fish), dtype=float), n_fish > 0
    parts = sums[is_dated] / n_fish[is_dated]
    _warn_of_long_occasions(result, tagged, seen, step)
    if len(parts) > 1 and np.ptp(parts) > _EVEN:
        times[is_dated] += parts - parts.mean()
        intervals = np.diff(times[is_dated])
        message = f"By their mean dates, occasions lie {intervals.min():.2f} to "
        result.warn("intervals_uneven", f"{message}{intervals.max():.2f} {step}s apart.")
    return times - float(times[0])


def _last_whole_year(
    records: Records, options: OccasionOptions, released: Rows, seen: Rows
) -> float:
    month = options.year_start_month
    returns = seen.assign(year=year_of(seen["first"], month), cohort=seen["release_year"])
    returns = returns.subset(returns["year"] == year_of(seen["last"], month))
    release_years = set(year_of(released["first"], month))
    end = find_follow_up(records, options.complete_until, returns, release_years, month)
    end.warn_of_later(records.result, returns)
    records.scope.last_years.append(end.last_year)
    return end.last_year


def _in_time(
    records: Records,
    options: OccasionOptions,
    releases: Rows,
    *,
    follow_up: bool,
    with_deaths: bool,
) -> Occasions:
    step, until = str(options.occasions), options.complete_until
    by = [*RECAPTURED, "release_year", *(["went_back"] if with_deaths else [])]
    seen = records.peek("recaptures", by, {"tag_origin": "study"})
    released, seen = _dated(releases, RELEASED), _dated(seen, RECAPTURED)
    if not len(released):
        raise NotEstimableError("No release has a date. Give released_on, or areas as occasions.")
    seen = seen.subset(seen["last"] >= released["first"].min())
    alive = seen.subset(seen["went_back"]) if with_deaths else seen
    if step == "recorded":
        periods = _as_recorded(records, released, alive)
        names = periods.names
    else:
        calendar = Calendar(step, start_month=options.year_start_month)
        periods, names = _by_calendar(calendar, released.joined(seen))
    cuts = None
    if with_deaths and len(periods):
        handled, dead = released.joined(alive), seen.subset(~seen["went_back"])
        cuts = recovery_cuts(periods, handled, dead, until, by_calendar=step != "recorded")
        complete = np.arange(len(periods)) < len(cuts.days)
        if follow_up and not until:
            warn_if_deaths_stop(records.result, cuts, dead)
    elif step == "year" and (follow_up or until):
        complete = year_of(periods.first) <= _last_whole_year(records, options, released, seen)
    else:
        complete = periods.last <= (day_number(until) if until else np.inf)
    first, last = periods.first[complete], periods.last[complete]
    if not len(first):
        raise NotEstimableError(
            "No record lies within one complete occasion. Check the dates, occasions and "
            "complete_until."
        )
    advice = 'Use longer occasions, such as occasions = "year", or read fewer seasons.'
    require_few(len(first), _MOST_OCCASIONS, "The records have {} occasions", advice)

    times = np.arange(len(first), dtype=float)
    if step != "recorded":
        tagged, again = (_within_occasions(rows, first, last) for rows in (released, alive))
        times = _mean_times(records.result, tagged, again, step)
    elif len(first) > 1:
        middles = (first + last) / 2
        gap = round(float(np.quantile(np.diff(middles), 0.5, method="lower")))
        times, step = (middles - middles[0]) / gap, plural(gap, "day")
    cuts = cuts or Cuts([str(as_date(day)) for day in first], [], str(as_date(last[-1])))
    return Occasions(names[: len(first)], times, step, cuts)


def find_occasions(
    records: Records,
    options: OccasionOptions,
    releases: Rows,
    *,
    follow_up: bool,
    with_deaths: bool = False,
) -> Occasions:
    """The occasions up to the end of complete returns, which `follow_up` infers if need be."""
    if isinstance(options.occasions, list):
        return _along_river(records, options, releases, options.occasions)
    return _in_time(records, options, releases, follow_up=follow_up, with_deaths=with_deaths)


def in_periods(
    result: Result, samples: Occasions, n_handled: Floats, calendar: Calendar
) -> tuple[Occasions, Ints]:
    """The steps of the calendar that have samples, and each sample's position among them.

    A period stands at the mean date on which its fish were handled.
    """
    days, step = np.array(samples.cuts.days, "datetime64[D]").astype(float), str(calendar.step)
    dated = Rows({"first": days, "last": days, "n_fish": n_handled}, ["n_fish"])
    spans, names = _by_calendar(calendar, dated)
    handled = _within_occasions(dated, spans.first, spans.last)
    cuts = replace(samples.cuts, days=[str(as_date(day)) for day in spans.first])
    every = Occasions(names, _mean_times(result, handled, handled, step), step, cuts)
    numbers, period = np.unique(spans.position(dated, _SPAN), return_inverse=True)
    return every.only(np.isin(np.arange(len(names)), numbers)), period
