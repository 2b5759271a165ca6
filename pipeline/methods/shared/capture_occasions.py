"""The occasions of a study of live recaptures: periods of time, or areas along a river."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import name_key, plural, suggestion
from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.follow_up.days import year_of
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions, find_end
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED, periods_of
from tagledger.pipeline.store.histories import ELSEWHERE, LATER, UNKNOWN, Cuts

MOST_OCCASIONS = 240
_SPAN = ["first", "last"]


def _unit_or_areas(value: Any) -> Any:
    if isinstance(value, list | tuple):
        if len({name_key(str(area)) for area in value}) < max(len(value), 2):
            raise ValueError("List two areas or more, each once, in the order that fish pass them")
    elif value not in ("year", "month", "recorded"):
        raise ValueError('Write "year", "month", "recorded" or a list of areas')
    return value


class OccasionOptions(FollowUpOptions):
    occasions: Annotated[
        Literal["year", "month", "recorded"] | list[Name], BeforeValidator(_unit_or_areas)
    ] = Field(
        "year",
        description="Each `year`, `month` or `recorded` date, or areas in the order that fish "
        "pass them.",
    )
    year_start_month: int = Field(
        1, ge=1, le=12, strict=True, description="Month in which a yearly occasion starts."
    )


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

    def only(self, kept: Flags) -> "Occasions":
        names = [name for name, is_kept in zip(self.names, kept, strict=True) if is_kept]
        return replace(self, names=names, times=self.times[kept])


def occasion_of(
    cuts: Cuts, first: "pd.Series[Any]", last: "pd.Series[Any]", area: "pd.Series[Any] | None"
) -> NDArray[np.int64]:
    """The occasion of each record, as `store.histories` finds it in SQL."""
    end = pd.Timestamp(cuts.last_day or "9999-12-31")
    if area is not None:
        listed = {name_key(name): i for i, name in enumerate(cuts.areas)}
        known = {name: listed.get(name_key(name), ELSEWHERE) for name in area.dropna().unique()}
        found = area.map(known).astype(float).fillna(UNKNOWN).to_numpy(np.int64)
    else:
        starts = np.array(cuts.days, "datetime64[D]")
        a, b = (starts.searchsorted(d.to_numpy("datetime64[D]"), "right") for d in (first, last))
        found = np.where((a == b) & (last <= end), a - 1, UNKNOWN)
    return np.where(first > end, LATER, found)


def _along_river(
    context: Context, options: OccasionOptions, releases: pd.DataFrame, areas: list[str]
) -> Occasions:
    seen = context.totals("recaptures", ["area"], peek=True)["area"]
    known = {name_key(name): name for name in [*releases["release_area"].dropna(), *seen.dropna()]}
    for name in areas:
        if name_key(name) not in known:
            raise NotEstimableError(
                f"No fish was released or seen in the area '{name}'. Correct it, or take it out "
                f"of occasions. {suggestion(name, list(known.values()))}".strip()
            )
    names = [known[name_key(name)] for name in areas]
    until = str(options.complete_until) if options.complete_until else None
    return Occasions(names, np.arange(len(names), dtype=float), "reach", Cuts([], names, until))


def _recorded(context: Context, released: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """A recapture whose period covers several occasions does not make them one."""
    exact = pd.concat([released, seen[seen["first"] == seen["last"]]])
    periods = periods_of(exact, _SPAN)
    begun = periods["first"].searchsorted(seen["last"], "right")
    spans = pd.concat([released, seen[begun - periods["last"].searchsorted(seen["first"]) < 2]])
    periods = periods_of(spans, _SPAN)
    if len(periods) < len(spans.drop_duplicates(_SPAN)):
        context.result.warn("occasions_joined", "Dates that overlap count as one occasion.")
    return periods


def _calendar(spans: pd.DataFrame, n_months: int, month: int) -> pd.DataFrame:
    """Every year or month from the first to the last that holds a whole record."""
    first, last = (
        (spans[end].to_numpy("datetime64[M]").astype(np.int64) - month + 1) // n_months
        for end in _SPAN
    )
    held = first[first == last]
    numbers = np.arange(held.min(), held.max() + 1) if len(held) else held
    starts = (numbers * n_months + month - 1).astype("datetime64[M]")
    ends = (starts + np.timedelta64(n_months, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    names = np.datetime_as_string(starts, "Y" if n_months > 1 else "M")
    return pd.DataFrame({"first": starts.astype("datetime64[D]"), "last": ends, "name": names})


def _last_whole_year(
    context: Context, options: OccasionOptions, released: pd.DataFrame, seen: pd.DataFrame
) -> float:
    month = options.year_start_month
    year = year_of(seen["recaptured_on"], month)
    returns = seen.assign(year=year, cohort=seen["release_year"].astype(float))
    returns = returns[year == year_of(seen["recaptured_until"], month)]
    end = find_end(context, options, returns, set(year_of(released["first"], month)), month)
    end.say_what_is_later(context, returns)
    return end.last_year


def _in_time(
    context: Context, options: OccasionOptions, releases: pd.DataFrame, *, follow_up: bool
) -> Occasions:
    unit, until = options.occasions, options.complete_until
    by = [*RECAPTURED, "release_year"]
    seen = context.totals("recaptures", by, options.where | {"tag_origin": "study"}, peek=True)
    seen = seen.dropna(subset=RECAPTURED)
    seen = seen.assign(first=seen["recaptured_on"], last=seen["recaptured_until"])
    released = releases[RELEASED].dropna().drop_duplicates().set_axis(_SPAN, axis=1)
    if released.empty:
        raise NotEstimableError("No release has a date. Give released_on, or areas as occasions.")
    seen = seen[seen["last"] >= released["first"].min()]
    if unit == "recorded":
        periods = _recorded(context, released, seen[_SPAN])
    else:
        length = (12, options.year_start_month) if unit == "year" else (1, 1)
        periods = _calendar(pd.concat([released, seen[_SPAN]]), *length)
    if unit == "year" and (follow_up or until):
        last_year = _last_whole_year(context, options, released, seen)
        periods = periods[periods["first"].dt.year <= last_year]
    elif until:
        periods = periods[periods["last"] <= pd.Timestamp(until)]
    if periods.empty:
        raise NotEstimableError(
            "No record lies within one complete occasion. Check the dates, occasions and "
            "complete_until."
        )
    advice = 'Use longer occasions, such as occasions = "year", or read fewer seasons.'
    require_few(len(periods), MOST_OCCASIONS, "The records have {} occasions", advice)

    first, last = (periods[end].to_numpy("datetime64[D]") for end in _SPAN)
    times, step = np.arange(len(periods), dtype=float), str(unit)
    if unit == "recorded" and len(periods) > 1:
        middles = (first.astype(float) + last.astype(float)) / 2
        gap = round(float(np.quantile(np.diff(middles), 0.5, method="lower")))
        times, step = (middles - middles[0]) / gap, plural(gap, "day")
    cuts = Cuts(first.astype(str).tolist(), [], str(last[-1]))
    return Occasions(periods["name"].tolist(), times, step, cuts)


def find_occasions(
    context: Context, options: OccasionOptions, releases: pd.DataFrame, *, follow_up: bool
) -> Occasions:
    """The occasions up to the end of complete returns, which `follow_up` infers if need be."""
    if isinstance(options.occasions, list):
        return _along_river(context, options, releases, options.occasions)
    return _in_time(context, options, releases, follow_up=follow_up)
