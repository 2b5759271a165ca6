"""The releases, returns and catches of an exposure, before they are set against each other."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field, StrictBool

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import (
    CAUGHT,
    N_DAYS,
    RECAPTURED,
    RELEASED,
    spread_over_days,
)
from tagledger.pipeline.kit.options import FollowUpOptions, YearClass
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Where
from tagledger.pipeline.kit.sharing import misplaced
from tagledger.pipeline.results.result import Result

CatchUnit = Literal["t", "fish"]
GROUP = ("release_season", "release_group")
_CLASSES = ("sex", "year_class")
# What releases and recaptures must be summed by.
RELEASE_KEYS = (*GROUP, *RELEASED, "released_precision", *_CLASSES)
LOSS_KEYS = ("tag_type", "n_tags")
RETURN_KEYS = ("season", "factory", *GROUP, *RECAPTURED, *RELEASED, "went_back")
_MEASURES: dict[CatchUnit, str] = {"t": "weight_t", "fish": "n_caught"}
# Catch is of an earlier season if a break this long follows it, or if it is over a year old.
_BREAK_DAYS = 183
_NO_CATCHES = "There are no catches, so nothing was searched for tags."


class ExposureOptions(FollowUpOptions):
    """Options of a method that sets returns against catch."""

    year_class: YearClass = None
    return_lag_days: int = Field(
        0, ge=0, le=366, description="Days by which a return may be dated after its landing."
    )
    put_back_in_catch: StrictBool | None = Field(
        None,
        description="Whether the catches include the fish that went back alive. Default: only "
        "catches in numbers do, if they name no factory and most recaptures went back.",
    )


def names_factories(records: Records) -> bool:
    """Whether any catch says where it was landed, without which no magnet test applies to it."""
    return bool(records.peek("catches", ["factory"]).known("factory").any())


def shared_areas(records: Records) -> list[str]:
    """The column `area` as a list of places, if catches and returns name their areas alike."""
    caught, found = (
        records.peek(kind, ["area"], any_fish=True).distinct("area")
        for kind in ("catches", "recaptures")
    )
    return [] if set(caught).isdisjoint(found) else ["area"]


def search_places(records: Records) -> list[str]:
    """Where no catch names its factory, the area is the place in which a tag was looked for."""
    return [] if names_factories(records) else shared_areas(records)


def release_days(releases: Rows) -> Rows:
    """Releases by `day`, in order. One known by its year is at its start, as tables mean it."""
    releases = releases.subset(releases["n_released"] > 0)
    last = np.where(releases["released_precision"] == "year", *(releases[n] for n in RELEASED))
    return spread_over_days(releases.assign(last=last), ("released_on", "last")).sorted_by("day")


def with_landing_days(returns: Rows, lag_days: int) -> Rows:
    """The returns with the `first` and `last` day on which they may have been landed."""
    first = np.fmax(returns["recaptured_on"] - lag_days, returns["released_on"])
    return returns.assign(first=first, last=returns["recaptured_until"])


def within_own_season(returns: Rows, cells: Rows) -> Rows:
    """An undated return is from the catch of the season that it is filed under."""
    undated = ~returns.known("recaptured_on")
    if not undated.any() or not returns.among("season", cells.distinct("season")).any():
        return returns
    first, last = returns["first"].copy(), np.where(undated, -1e9, returns["last"])
    for key, own in cells.split("season"):
        filed = undated & (returns["season"] == key["season"])
        first[filed], last[filed] = np.fmax(first[filed], own["day"].min()), own["day"].max()
    return returns.assign(first=first, last=last)


def read_catches(records: Records, by: Sequence[str], where: Where | None = None) -> Rows:
    """The catches that have a weight or a number, by season, factory, period and `by`."""
    keys = ["season", "factory", *by, *CAUGHT, *_CLASSES, "release_season", "has_amount"]
    rows = records.read("catches", keys, where)
    if not rows["has_amount"].any():
        rows.leave_out("effort alone")
        raise NotEstimableError(_NO_CATCHES)
    return rows.keep(rows["has_amount"], "effort alone")


def searched_for(catches: Rows, seasons: Sequence[str]) -> Rows:
    """A look at the catch that was searched for any tag, or for those of these seasons."""
    return catches.subset(catches.among("release_season", [*seasons, None]))


def of_the_tagged(result: Result, catches: Rows, releases: Rows, name: str) -> Rows:
    """The `amount` caught of the sexes or year classes that were tagged, where both records say."""
    known, tagged, words = catches.known(name), releases.distinct(name), name.replace("_", " ")
    is_other = known & ~catches.among(name, tagged)
    if not releases.known(name).all() or not is_other.any():
        return catches
    named = listing(f"{value:.0f}" if name == "year_class" else value for value in tagged)
    result.warn("part_of_stock", f"The figures are for the {words} tagged: {named}.")
    share = 1 - catches["amount"][is_other].sum() / (catches["amount"][known].sum() or 1)
    catches = catches.keep(~is_other, f"another {words}")
    blank = ~catches.known(name)
    if amount := catches["amount"][blank].sum():
        catches.leave_out(f"{words} unknown, and shared out", blank * (1 - share))
        catches = catches.scaled(np.where(blank, share, 1))
        result.warn(
            "catch_shared_out",
            f"A catch of {amount:,.0f} without a {words} had to be shared out as the rest is.",
            bias=misplaced(amount, share) / (catches["amount"].sum() or 1),
        )
    return catches


def _of_this_season(catches: Rows, releases: Rows, own_season: str) -> Rows:
    """Leave out what was searched for other tags, or gone before the first release's season."""
    tagged = releases.distinct("release_season")
    if len(tagged) > 1 and catches.among("release_season", tagged).any():
        raise NotEstimableError(
            f"Some catches were searched for one season's tags, and the releases are of "
            f"{listing(tagged)}. Choose one with release_season."
        )
    is_for_these = catches.among("release_season", [*tagged, None])
    catches = catches.keep(is_for_these, "searched for another season's tags")
    first, last = (catches[name] - releases["released_on"].min() for name in CAUGHT)
    within, opening = (
        catches.among("season", {own_season, *tagged, *catches["season"][last >= 0]}),
        0.0,
    )
    for ends, begins in sorted(zip(last[within], first[within], strict=True), reverse=True):
        if ends < max(opening - _BREAK_DAYS, -N_DAYS):
            break
        opening = min(opening, begins)
    return catches.keep(within & (last >= max(opening, -N_DAYS)), "gone before the season")


def catch_days(
    records: Records, catches: Rows, releases: Rows | None, units: Sequence[CatchUnit]
) -> tuple[Rows, CatchUnit]:
    """The catch by `day`, as an `amount` in the first of `units` that every row has.

    With `releases`, it is the catch of their season, sexes and year classes.
    """
    if releases is not None:
        catches = _of_this_season(catches, releases, records.scope.season)
    if not len(catches):
        raise NotEstimableError(_NO_CATCHES)
    unit = next((unit for unit in units if catches.known(_MEASURES[unit]).all()), None)
    if unit is None:
        needed = ", or every one ".join(_MEASURES[unit] for unit in units)
        raise NotEstimableError(f"The catches cannot be added up: every row needs {needed}.")
    catches.count_in(_MEASURES[unit])
    catches = catches.assign_sums(amount=catches[_MEASURES[unit]])
    if releases is not None:
        for name in _CLASSES:
            catches = of_the_tagged(records.result, catches, releases, name)
    return spread_over_days(catches, CAUGHT), unit
