"""Releases and their returns, sorted into fishing years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    MOST_YEARS,
    RecoveryTable,
    ReleaseGroups,
)
from tagledger.pipeline.methods.mortality.shedding_input import SheddingInput
from tagledger.pipeline.methods.mortality.young_and_adult import split_by_age
from tagledger.pipeline.methods.shared.follow_up.days import (
    N_DAYS,
    by_day,
    day_of,
    fishing_year,
    is_bare_year,
    year_of,
)
from tagledger.pipeline.methods.shared.follow_up.end import (
    RELEASED_LATER,
    FollowUpOptions,
    find_end,
)
from tagledger.pipeline.methods.shared.follow_up.fishery import fishing_season
from tagledger.pipeline.methods.shared.follow_up.groups import number_groups
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED
from tagledger.pipeline.results.result import Result

Whole = Annotated[int, Field(ge=0, le=9999, strict=True)]

_LATE_DAY = 31
_OUTSIDE = "outside the years chosen"


class YearlyOptions(SheddingInput, FollowUpOptions):
    release_age: Annotated[list[Whole], BeforeValidator(as_list)] | None = Field(
        None, description="Only fish tagged at these ages."
    )
    year_start_month: int = Field(
        1, ge=1, le=12, strict=True, description="Month on whose first day a fishing year starts."
    )
    years: tuple[Whole, Whole] | None = Field(
        None,
        description="First and last fishing year. Default: from the first release to the end of "
        "complete returns.",
    )
    inflate_errors: bool = Field(
        False, strict=True, description="Multiply the variances by c-hat where it is above 1."
    )

    @property
    def where(self) -> dict[str, Any]:
        return super().where | {"release_age": self.release_age}


@dataclass(frozen=True, slots=True)
class YearlyReturns:
    """The table of these years, and how many of its fish were released well into their year.

    `n_put_back` of its returns are of fish that went back without their tags.
    """

    years: range
    counts: RecoveryTable
    n_late: float
    n_put_back: float


def _fishing_year(
    result: Result, rows: pd.DataFrame, span: list[str], month: int
) -> "pd.Series[float]":
    if month > 1 and is_bare_year(rows, span).any():
        result.warn(
            "year_taken_as_fishing_year",
            "A date that is only a year is taken as the fishing year that starts in month "
            f"{month} of it.",
        )
    return fishing_year(rows, span, month)


def _releases(context: Context, options: YearlyOptions, by: Sequence[str]) -> pd.DataFrame:
    """The fish released, with their `cohort` and the `first` and `last` day of it."""
    month = options.year_start_month
    rows = context.releases(options, [*RELEASED, "release_group", "n_tags", *by])
    rows = rows[rows["n_released"] > 0]
    rows = rows.assign(cohort=_fishing_year(context.result, rows, RELEASED, month))
    if options.years:
        first, last = options.years
        opens, closes = (rows["cohort"].fillna(year_of(rows[name], month)) for name in RELEASED)
        rows = context.keep("releases", rows, (closes >= first) & (opens <= last), _OUTSIDE)
        if rows.empty:
            raise NotEstimableError(f"No fish were released in the years {first} to {last}.")
    if len(stray := rows[rows["cohort"].isna()]):
        row = stray.iloc[0]
        raise NotEstimableError(
            f"The release of {row['released_on']:%Y-%m-%d} to {row['released_until']:%Y-%m-%d} is "
            "not within one fishing year. Set year_start_month, or date it more closely."
        )
    starts, ends = (day_of(rows[name], month) * ~is_bare_year(rows, RELEASED) for name in RELEASED)
    return rows.assign(first=starts, last=ends, amount=rows["n_released"])


def _returns(context: Context, options: YearlyOptions, also: Sequence[str]) -> pd.DataFrame:
    """`n_recaptured` by `cohort` and `year`, either of which may be unknown."""
    month = options.year_start_month
    by = [*RECAPTURED, "release_group", "still_tagged", "went_back", *also]
    if month == 1:
        by += ["release_year", "recapture_year", "years_at_large"]
        rows = context.recaptures(options, by, share_out=True)
        cohort = rows["release_year"].fillna(rows["recapture_year"] - rows["years_at_large"])
        return rows.assign(cohort=cohort.astype(float), year=rows["recapture_year"].astype(float))
    rows = context.recaptures(options, [*by, *RELEASED], share_out=True)
    return rows.assign(
        cohort=_fishing_year(context.result, rows, RELEASED, month),
        year=_fishing_year(context.result, rows, RECAPTURED, month),
    )


def _usable(context: Context, returns: pd.DataFrame, cohorts: "pd.Series[float]") -> pd.DataFrame:
    """The returns that belong in the table."""
    alive = returns["still_tagged"].astype(float) == 1
    if count := returns.loc[alive, "n_recaptured"].sum():
        context.result.warn(
            "released_again",
            f"{plural(count, 'recapture')} left out, of fish that went back alive. Only a "
            "recapture that ends a fish's time at large is a return here.",
        )
    returns = context.keep("recaptures", returns, ~alive, "went back with its tag")
    placed = returns["cohort"].isin(cohorts) & (returns["year"] >= returns["cohort"])
    if count := returns.loc[~placed, "n_recaptured"].sum():
        context.result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of one fishing year of release and one "
            "of recapture, which makes recovery and fishing look too low. A batch from a group "
            "of several years needs its released_on.",
            bias=count / max(returns.loc[placed, "n_recaptured"].sum(), 1),
        )
    return context.keep("recaptures", returns, placed, "fishing year unknown")


def _watched(
    context: Context, options: YearlyOptions, by_age: bool
) -> tuple[range, pd.DataFrame, pd.DataFrame]:
    """The whole years that were watched, and the releases and returns within them."""
    releases = _releases(context, options, ["release_age"] * by_age)
    returns = _returns(context, options, ["release_age", "release_known"] * by_age)
    first, wanted = int(releases["cohort"].min()), options.years[1] if options.years else math.inf
    end = find_end(context, options, returns, set(releases["cohort"]), options.year_start_month)
    if end.last_year == math.inf:
        raise NotEstimableError("No tag was returned in a known fishing year.")
    outside = (returns[["cohort", "year"]] > wanted).any(axis=1)
    if options.years:
        outside |= returns["cohort"] < options.years[0]
    returns = end.watched(context, context.keep("recaptures", returns, ~outside, _OUTSIDE))
    years = range(first, int(min(end.last_year, wanted)) + 1)
    if len(years) < 2:
        raise NotEstimableError(
            f"The returns are complete for {plural(len(years), 'fishing year')} from {first}, and "
            'at least two are needed. If other years are in other seasons, set seasons = "all". '
            "If the last year is complete, set complete_until."
        )
    if len(years) > MOST_YEARS:
        raise NotEstimableError(
            f"The years {first} to {years[-1]} are more than {MOST_YEARS}. Check the dates, or "
            "choose fewer with years = [first, last]."
        )
    releases = context.keep("releases", releases, releases["cohort"] <= years[-1], RELEASED_LATER)
    later = returns["cohort"] > years[-1]
    returns = context.keep("recaptures", returns, ~later, RELEASED_LATER)
    return years, releases, _usable(context, returns, releases["cohort"])


def _by_group(
    releases: pd.DataFrame, returns: pd.DataFrame, n_columns: int
) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
    """Each group's row, fish by day, fish with two tags and returns by column."""
    of_release, of_return = number_groups(
        *(rows.assign(cohort=rows["row"]) for rows in (releases, returns))
    )
    row = np.zeros(of_release.max() + 1, dtype=np.int64)
    row[of_release] = releases["row"]
    # The groups' years are laid end to end, so that one pass spreads them all.
    laid_out = releases[["first", "last"]].add(of_release * N_DAYS, axis=0)
    released = by_day(laid_out.assign(amount=releases["amount"]), len(row) * N_DAYS)
    n_double = np.bincount(of_release, releases["amount"] * (releases["n_tags"] == 2))
    returned = np.zeros((len(row), n_columns))
    np.add.at(returned, (of_return, returns["column"]), returns["n_recaptured"].to_numpy())
    return row, released.reshape(-1, N_DAYS), n_double.astype(float), returned


def _say_zeros(result: Result, years: range, table: RecoveryTable) -> None:
    returned = table.pooled(table.returned)
    silent = (table.pooled(table.possible.astype(float)) > 0) & (returned == 0)
    blank = [y for j, y in enumerate(years) if silent[:, j].any() and not returned[:, j].any()]
    if blank:
        result.warn(
            "year_without_returns",
            f"No tag came back in {listing(blank)}, which counts as an observed zero.",
        )
    if lost := [y for i, y in enumerate(years) if silent[i].any() and not returned[i].any()]:
        result.warn(
            "cohort_without_returns",
            f"No tag came back from the releases of {listing(lost)}. They stay in the fit.",
        )


def read_yearly_returns(
    context: Context,
    options: YearlyOptions,
    loss: TagLoss = NO_LOSS,
    *,
    by_age: bool = False,
    by_fate: bool = False,
) -> YearlyReturns:
    """Read the records. Before the end, a year with no record of returns has none."""
    years, releases, returns = _watched(context, options, by_age)
    if by_age:
        releases, returns = split_by_age(context, releases, returns)
    returns = returns[returns["n_recaptured"] > 0]
    n_years, n_ages, n_fates = len(years), 1 + by_age, 1 + by_fate
    releases, returns = (
        rows.assign(row=(rows["cohort"] - years[0] + n_years * rows.get("young", 0)).astype(int))
        for rows in (releases, returns)
    )
    put_back = returns["went_back"].astype(float) == 1
    column = returns["year"] - years[0] + n_years * by_fate * put_back
    returns = returns.assign(column=column.astype(int))
    released = np.bincount(releases["row"], releases["amount"], n_ages * n_years)
    cells = np.zeros((len(released), n_fates * n_years, 2))
    places = returns["row"], returns["column"]
    np.add.at(cells, places, returns[["n_recaptured", "variance"]].to_numpy(float))

    row, by_day_released, n_double, returned = _by_group(releases, returns, cells.shape[1])
    season, n_in_season = fishing_season(context, options, returns, options.year_start_month)
    if season is not None:
        # A fish that came back in its first year was fished, though no other year shows when.
        unfished = by_day_released.cumsum(axis=1) @ season == 0
        by_fates = returned.reshape(len(row), n_fates, n_years)
        if by_fates[np.arange(len(row)), :, row % n_years][unfished].any():
            season = 0.999 * season + 0.001 / N_DAYS
    groups = ReleaseGroups(
        row=row,
        released=by_day_released,
        n_double=n_double,
        returned=returned,
        season=season,
        n_in_season=n_in_season,
        shared_variance=cells[:, :, 1],
    )
    table = RecoveryTable(
        released, cells[:, :, 0], groups, n_ages=n_ages, n_fates=n_fates, loss=loss
    )
    _say_zeros(context.result, years, table)

    n_late = float(by_day_released[:, _LATE_DAY:].sum())
    n_late *= n_late > released.sum() / 10
    if n_late and not n_in_season:
        context.result.warn(
            "late_releases",
            f"{n_late:,.0f} fish were released after the first month of their fishing year. No "
            "dates show when the fishing is, so it is taken as even through the year.",
        )
    return YearlyReturns(years, table, n_late, float(returns.loc[put_back, "n_recaptured"].sum()))
