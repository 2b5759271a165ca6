"""Releases, the catch that was searched for their tags, and the returns that came from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from tagledger.pipeline.analyses.chosen_returns import asked_of
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure import doubts
from tagledger.pipeline.methods.shared.exposure.catches import CLASSES, CatchUnit, read_catch_days
from tagledger.pipeline.methods.shared.exposure.days import by_day, day_numbers
from tagledger.pipeline.methods.shared.exposure.magnets import Magnets, read_magnets
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH, place_returns
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED
from tagledger.pipeline.results.result import Result

GROUP = ["release_season", "release_group"]
BEFORE, INCOMPLETE, PUT_BACK = "before the release", "after complete returns", "put back alive"
# A longer span of returns, such as a year, names a season and not days of fishing.
_LONGEST_PERIOD = 93


class ExposureOptions(ReleaseOptions):
    """Options of a method that sets returns against catch."""

    year_class: Annotated[list[StrictInt], BeforeValidator(as_list)] | None = Field(
        None, description="Only fish of these year classes."
    )
    complete_until: date | None = Field(
        None, description="Last day for which returns are complete. Later records are left out."
    )
    return_lag_days: int = Field(
        0, ge=0, le=366, description="Days by which a return may be dated after its landing."
    )
    put_back_in_catch: StrictBool | None = Field(
        None,
        description="Whether the catches include the fish that went back alive. Default: only "
        "catches in numbers do, if they name no factory and most recaptures went back.",
    )

    @property
    def where(self) -> dict[str, Any]:
        return super().where | {"year_class": self.year_class}


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What a method needs of the exposure.

    `units` are those that it can work in, the best first; None prefers weights only where there
    are magnets. A return must match a cell in its factory and in each of `places`. The `*_by`
    columns come along, and `where` restricts catches and returns alike. With `origins` other than
    the study's own, there need be no releases, and they bound the catch only if most returns are
    theirs. `any_release` counts tags whose release is not read, too.

    A method that places releases within periods itself turns off `splits_periods`. One that has
    another use for all releases and returns says that the `tags_are_used`.
    """

    units: Sequence[CatchUnit] | None = None
    places: Sequence[str] = ()
    releases_by: Sequence[str] = ()
    returns_by: Sequence[str] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    origins: Sequence[str] = ("study",)
    adjusted: bool = False
    magnets: bool = True
    min_efficiency: float = 0.0
    excluded: Sequence[str] = ()
    date_groups: bool = False
    put_back_in_catch: bool | None = None
    before_is_used: bool = True
    any_release: bool = False
    splits_periods: bool = True
    tags_are_used: bool = False


@dataclass(frozen=True, slots=True)
class Exposure:
    """`cohorts` has `n_released` by `day`. `cells` has all the season's catch, by `day`.

    A cell has its `amount` in `unit`, its `efficiency`, their product `corrected`, `n_at_large`
    (the fish released so far), and `used` or else a `reason`. A row of `returns` has `n_counted`
    of its `n_recaptured`, and the `variance` that sharing out adds to that count's.
    """

    cohorts: pd.DataFrame
    cells: pd.DataFrame
    returns: pd.DataFrame
    unit: CatchUnit
    magnets: Magnets | None

    @property
    def used(self) -> pd.DataFrame:
        return self.cells[self.cells["used"]]

    def catch_before(self, days: ArrayLike) -> Floats:
        """All the season's catch before each day, searched or not."""
        daily = self.cells.groupby("day")["amount"].sum()
        before = np.searchsorted(day_numbers(daily.index), day_numbers(days))
        return np.asarray(np.append(0, daily.cumsum())[before].round(7))


def _needs_releases(wanted: Wanted) -> bool:
    return tuple(wanted.origins) == ("study",) and not (wanted.any_release or wanted.adjusted)


def _read_releases(context: Context, options: ExposureOptions, wanted: Wanted) -> pd.DataFrame:
    by = [*GROUP, *RELEASED, "released_precision", *CLASSES, *wanted.releases_by]
    if _needs_releases(wanted):
        releases = context.releases(options, by)
    else:
        releases = context.totals("releases", by, options.where)
    return releases[releases["n_released"] > 0]


def release_days(releases: pd.DataFrame, wanted: Wanted) -> pd.DataFrame:
    """A release that is known only by its year is at its start, as published tables mean it."""
    first = releases["released_on"]
    last = releases["released_until"].mask(releases["released_precision"] == "year", first)
    if wanted.date_groups:
        first = last = releases.groupby(GROUP, dropna=False)["released_on"].transform("min")
    spans = releases.assign(first=first, last=last)
    return by_day(spans, ["first", "last"], ["n_released", "n_records"]).sort_values("day")


def read_returns(context: Context, options: ExposureOptions, wanted: Wanted) -> pd.DataFrame:
    by = ["season", "factory", *wanted.places, *GROUP, *RECAPTURED, *RELEASED, "went_back"]
    by += wanted.returns_by
    if wanted.any_release and set(asked_of(options)) <= {"release_group"}:
        where = options.where | {"tag_origin": list(wanted.origins), **wanted.where}
        returns = context.totals("recaptures", by, where).assign(variance=0.0)
        if not wanted.adjusted and returns["n_adjusted"].any():
            raise NotEstimableError(
                "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
            )
    else:
        returns = context.recaptures(
            options,
            by,
            wanted.where,
            origins=wanted.origins,
            adjusted=wanted.adjusted,
            share_out=True,
        )
    first = day_numbers(returns["recaptured_on"]) - options.return_lag_days
    released = np.nan if wanted.date_groups else day_numbers(returns["released_on"])
    return returns.assign(
        first=np.fmax(first, released), last=day_numbers(returns["recaptured_until"])
    )


def _are_mostly_own(releases: pd.DataFrame, returns: pd.DataFrame, wanted: Wanted) -> bool:
    if releases.empty or "study" not in wanted.origins:
        return False
    counts, own = returns["n_recaptured"], returns["release_season"].isin(releases[GROUP[0]])
    return _needs_releases(wanted) or bool(counts[own].sum() >= counts[~own].sum())


def within_own_season(returns: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """An undated return is from the catch of the season that it is filed under."""
    undated, filed = returns["recaptured_on"].isna(), returns["season"].isin(cells["season"])
    if not undated.any() or not filed.any():
        return returns
    days = pd.Series(day_numbers(cells["day"])).groupby(cells["season"].to_numpy())
    opens, closes = (returns["season"].map(end) for end in (days.min(), days.max()))
    return returns.assign(
        first=returns["first"].mask(undated, np.fmax(returns["first"], opens)),
        last=returns["last"].mask(undated, closes.fillna(-1e9)),
    )


def _cut_short(cells: pd.DataFrame, returns: pd.DataFrame, places: list[str]) -> "pd.Series[bool]":
    """The last days of a place's catch, where a period of returns runs on past them.

    The rest of that period's catch may be unfiled, so neither its returns nor its catch count.
    """
    cut = pd.Series(False, cells.index)
    spans = returns[(returns["last"] - returns["first"]).between(1, _LONGEST_PERIOD)]
    spans = spans[
        (spans["n_recaptured"] > 0) & (spans["recaptured_until"] > spans["recaptured_on"])
    ]
    for names, rows in cells.groupby(places, dropna=False) if len(spans) else ():
        known = pd.Series(names, places).dropna()
        own = spans[(spans[known.index] == known).all(axis=1)]
        days = day_numbers(rows["day"])
        across = own["first"][(own["first"] <= days.max()) & (own["last"] > days.max())]
        if across.min() > days.min():
            cut[rows.index] = days >= across.min()
    return cut


def judge_cells(
    cells: pd.DataFrame, returns: pd.DataFrame, options: ExposureOptions, wanted: Wanted
) -> pd.DataFrame:
    magnets, is_after = ~cells["by_hand"], cells["n_at_large"] > 0
    keys = {name: name_key(name) for name in cells["factory"].dropna().unique()}
    cut = _cut_short(cells[is_after], returns, ["factory", *wanted.places])
    reasons = {
        BEFORE: ~is_after,
        "excluded": cells["factory"].map(keys).isin([name_key(n) for n in wanted.excluded]),
        "no factory named": magnets & cells["factory"].isna(),
        "no magnet test": cells["efficiency"].isna(),
        "efficiency too low": magnets & (cells["efficiency"] <= wanted.min_efficiency),
        INCOMPLETE: cells["day"] > pd.Timestamp(options.complete_until or date.max),
        "its period is not filed to the end": cut.reindex(cells.index, fill_value=False),
    }
    reason = np.select(list(reasons.values()), list(reasons), "")
    corrected = cells["amount"] * cells["efficiency"]
    return cells.assign(reason=reason, used=reason == "", corrected=corrected)


def is_outside_catch(
    context: Context, returns: pd.DataFrame, cells: pd.DataFrame, given: bool | None, unit: str
) -> "pd.Series[bool]":
    """The fish that went back alive, unless the catch is a sample that they are part of."""
    back, counts = returns["went_back"].astype(bool), returns["n_recaptured"]
    if given is not None or not counts[back].any():
        return back & (given is False)
    used = cells[cells["used"]]
    if unit == "t" or not used["by_hand"].all():
        return back
    if used["factory"].notna().all():
        return back & returns["factory"].isna()
    n_back, n_kept = counts[back].sum(), counts[~back].sum()
    if n_kept:
        context.result.warn(
            "put_back_unclear",
            f"{plural(n_back, 'recapture')} went back alive and {n_kept:,.10g} did not. The "
            f"catches are taken {'to' if n_back > n_kept else 'not to'} include those that did.",
            bias=min(n_back, n_kept) / max(n_back, n_kept),
        )
    return back & bool(n_back <= n_kept)


def count_returns(
    returns: pd.DataFrame,
    cells: pd.DataFrame,
    wanted: Wanted,
    apart: "pd.Series[str]",
) -> pd.DataFrame:
    """`apart` has the reason for the returns that cannot count, wherever they were found."""
    share, reason = (apart == "").astype(float), apart.copy()
    variance = returns["variance"].copy()
    for place in ("factory", *wanted.places):
        rows = returns[share > 0]
        pool = cells[cells["reason"] != BEFORE] if place == "factory" else cells[cells["used"]]
        placing = place_returns(pool, rows, place)
        counts = rows["n_recaptured"] * share[rows.index]
        n_shared = counts.groupby([placing.share, placing.basis]).transform("sum")
        spread = placing.share * (1 - placing.share) * (1 + n_shared / placing.basis)
        variance[rows.index] = variance[rows.index] * placing.share**2 + counts * spread
        share[rows.index] *= placing.share
        reason[rows.index] = reason[rows.index].mask(placing.share < 1, placing.reason)
    counted = returns["n_recaptured"] * share
    return returns.assign(
        n_counted=counted,
        n_left_out=returns["n_recaptured"] - counted,
        counted_share=share,
        variance=variance,
        reason=reason,
    )


def _leave_out_tags(context: Context, unsearched: pd.DataFrame, returns: pd.DataFrame) -> None:
    context.leave_out("releases", unsearched, "after the last search")
    for why, rows in returns[returns["counted_share"] < 1].groupby("reason"):
        context.leave_out("recaptures", rows, str(why), 1 - rows["counted_share"])


def _say_doubts(
    result: Result, cells: pd.DataFrame, returns: pd.DataFrame, options: ExposureOptions, place: str
) -> None:
    doubts.say_unused_factories(result, cells, returns)
    doubts.say_returns_without_catch(result, cells, returns, place)
    doubts.say_returns_shared_out(result, returns, place)
    doubts.say_catch_without_factory(result, cells, returns)
    if options.complete_until is None:
        doubts.say_catch_after_returns(result, cells, returns)


def read_exposure(context: Context, options: ExposureOptions, wanted: Wanted) -> Exposure:
    """Read the four kinds of record, account for each, and warn of what they leave open."""
    result, releases = context.result, _read_releases(context, options, wanted)
    cohorts = release_days(releases, wanted)
    units: Sequence[CatchUnit] = wanted.units or ("fish", "t")
    if wanted.units is None and len(context.totals("magnet_tests", peek=True)):
        units = ("t", "fish")
    returns = read_returns(context, options, wanted)
    chosen = releases if _are_mostly_own(releases, returns, wanted) else None
    cells, unit = read_catch_days(context, chosen, units, wanted.places, wanted.where)
    out_by = np.searchsorted(day_numbers(cohorts["day"]), day_numbers(cells["day"]), "right")
    # Tags from elsewhere are taken to be at large throughout.
    at_large = np.append(0, cohorts["n_released"].cumsum())[out_by] if chosen is not None else 1.0
    cells, magnets = cells.assign(n_at_large=at_large, efficiency=1.0, by_hand=True), None
    if wanted.magnets:
        magnets, cells = read_magnets(context, cells)
    returns = within_own_season(returns, cells)
    cells = judge_cells(cells, returns, options, wanted)

    for why, rows in cells[~cells["used"]].groupby("reason"):
        if why != BEFORE or not wanted.before_is_used:
            context.leave_out("catches", rows, str(why))
    if magnets:
        magnets.account(context, cells["used"])
    names = {
        name_key(n) for n in pd.concat([cells["factory"], returns["factory"]]).dropna().unique()
    }
    if unknown := [name for name in wanted.excluded if name_key(name) not in names]:
        message = f"exclude_factories names {listing(unknown)}, which has no records."
        result.warn("unknown_factory", message)
    if not cells["corrected"][cells["used"]].sum():
        why = listing(cells["reason"][~cells["used"]].unique())
        raise NotEstimableError(
            f"No catch from the release on was searched for tags{f' ({why})' if why else ''}."
        )
    last_search = cells["day"][cells["used"]].max()

    given = (
        options.put_back_in_catch if wanted.put_back_in_catch is None else wanted.put_back_in_catch
    )
    apart = {
        "excluded": returns["factory"]
        .fillna("")
        .map(name_key)
        .isin([name_key(n) for n in wanted.excluded]),
        PUT_BACK: is_outside_catch(context, returns, cells, given, unit),
        BEFORE: (returns["recaptured_until"] < cohorts["day"].min()) & (chosen is not None),
        INCOMPLETE: returns["recaptured_on"] > pd.Timestamp(options.complete_until or date.max),
    }
    reasons = pd.Series(np.select(list(apart.values()), list(apart), ""), returns.index, "str")
    returns = count_returns(returns, cells, wanted, reasons)
    if not wanted.tags_are_used:
        _leave_out_tags(context, cohorts[cohorts["day"] > last_search], returns)
    if (returns["reason"] == NO_CATCH).any() and not returns["n_counted"].any():
        n_lost = returns["n_recaptured"][returns["reason"] == NO_CATCH].sum()
        if n_lost:
            raise NotEstimableError(
                f"None of {plural(n_lost, 'return')} has the date and place of a catch. File their "
                "catch, or set return_lag_days if tags are dated after the landing."
            )

    _say_doubts(result, cells, returns, options, next(iter(wanted.places), "factory"))
    if chosen is not None and wanted.splits_periods:
        doubts.say_dates_are_coarse(result, cells, cohorts)
    return Exposure(cohorts[cohorts["day"] <= last_search], cells, returns, unit, magnets)
