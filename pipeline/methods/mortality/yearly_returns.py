"""Releases and their returns, sorted into fishing years."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.mortality.recovery_fit import MOST_YEARS
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import listing, plural
from tagledger.pipeline.toml_types import as_list

Whole = Annotated[int, Field(ge=0, le=9999, strict=True)]

_LATEST_MONTH = 3
_MOST_UNASSIGNED = 0.05


class YearlyOptions(ReleaseOptions):
    release_age: Annotated[list[Whole], BeforeValidator(as_list)] | None = Field(
        None, description="Only fish tagged at these ages."
    )
    year_start_month: int = Field(
        1, ge=1, le=12, strict=True, description="Month on whose first day a fishing year starts."
    )
    years: tuple[Whole, Whole] | None = Field(
        None,
        description="First and last fishing year. Default: from the first release to the last "
        "record.",
    )
    inflate_errors: bool = Field(
        False, strict=True, description="Multiply the variances by c-hat where it is above 1."
    )

    @property
    def where(self) -> dict[str, Any]:
        return super().where | {"release_age": self.release_age}


@dataclass(frozen=True, slots=True)
class YearlyReturns:
    """Releases by year, and returns by year of release and year of return."""

    years: range
    n_released: Floats
    n_recaptured: Floats


def _is_bare_year(rows: pd.DataFrame, stem: str) -> "pd.Series[bool]":
    first, last = rows[f"{stem}_on"].dt, rows[f"{stem}_until"].dt
    return pd.Series(first.is_year_start & last.is_year_end & (first.year == last.year), dtype=bool)


def _fishing_year(result: Result, rows: pd.DataFrame, stem: str, month: int) -> "pd.Series[float]":
    """The year in which each row's fishing year starts. NaN if it lies in more than one."""
    first, last = (rows[f"{stem}_{end}"].dt for end in ("on", "until"))
    start, end = (day.year - (day.month < month) for day in (first, last))
    bare = _is_bare_year(rows, stem)
    if month > 1 and bare.any():
        result.warn(
            "year_taken_as_fishing_year",
            "A date that is only a year is taken as the fishing year that starts in month "
            f"{month} of it.",
        )
    return pd.Series(start, dtype=float).where(start == end).mask(bare, first.year)


def _releases(context: Context, options: YearlyOptions) -> pd.DataFrame:
    month = options.year_start_month
    rows = context.releases(options, RELEASED)
    rows = rows[rows["n_released"] > 0]
    rows = rows.assign(cohort=_fishing_year(context.result, rows, "released", month))
    if options.years:
        first, last = options.years
        opens, closes = (rows[name].dt.year - (rows[name].dt.month < month) for name in RELEASED)
        rows = rows[
            (rows["cohort"].fillna(closes) >= first) & (rows["cohort"].fillna(opens) <= last)
        ]
        if rows.empty:
            raise NotEstimableError(f"No fish were released in the years {first} to {last}.")
    if len(stray := rows[rows["cohort"].isna()]):
        row = stray.iloc[0]
        raise NotEstimableError(
            f"The release of {row['released_on']:%Y-%m-%d} to {row['released_until']:%Y-%m-%d} is "
            "not within one fishing year. Set year_start_month, or date it more closely."
        )
    late = ((rows["released_on"].dt.month - month) % 12 >= _LATEST_MONTH) & ~_is_bare_year(
        rows, "released"
    )
    if (count := rows.loc[late, "n_released"].sum()) > rows["n_released"].sum() / 4:
        context.result.warn(
            "late_releases",
            f"{count:,.0f} fish were released after the first {_LATEST_MONTH} months of their "
            "fishing year, but count as at large for all of it. That biases the rates if fishing "
            "had begun.",
        )
    return rows


def _returns(context: Context, options: YearlyOptions) -> pd.DataFrame:
    """`n_recaptured` by `cohort` and `year`, either of which may be unknown."""
    month = options.year_start_month
    if month == 1:
        by = ["release_year", "recapture_year", "years_at_large"]
        rows = context.recaptures(options, [*by, "released_again"])
        cohort = rows["release_year"].fillna(rows["recapture_year"] - rows["years_at_large"])
        return rows.assign(cohort=cohort, year=rows["recapture_year"])
    by = [*RELEASED, *RECAPTURED]
    rows = context.recaptures(options, [*by, "released_again"])
    return rows.assign(
        cohort=_fishing_year(context.result, rows, "released", month),
        year=_fishing_year(context.result, rows, "recaptured", month),
    )


def _usable(
    result: Result, returns: pd.DataFrame, cohorts: list[int], years: range
) -> pd.DataFrame:
    """The returns that belong in the table. Those outside its years are not missed."""
    returns = returns[
        ~((returns["cohort"] < years[0]) | (returns[["cohort", "year"]] > years[-1]).any(axis=1))
    ]
    alive = returns["released_again"].astype(float) == 1
    if count := returns.loc[alive, "n_recaptured"].sum():
        result.warn(
            "released_again",
            f"{plural(count, 'recapture')} left out, of fish that went back alive. Only a "
            "recapture that ends a fish's time at large is a return here.",
        )
    returns = returns[~alive]
    placed = returns["cohort"].isin(cohorts) & (returns["year"] >= returns["cohort"])
    if count := returns.loc[~placed, "n_recaptured"].sum():
        many = count > _MOST_UNASSIGNED * returns["n_recaptured"].sum()
        result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of one fishing year of release and one "
            "of recapture, which makes recovery and fishing look too low. A batch from a group "
            "of several years needs its released_on.",
            serious=many,
        )
    return returns[placed]


def read_yearly_returns(context: Context, options: YearlyOptions) -> YearlyReturns:
    """Read the records. A year with no record of returns counts as one with none."""
    releases, returns = _releases(context, options), _returns(context, options)
    first = int(releases["cohort"].min())
    last = int(pd.concat([releases["cohort"], returns["year"]]).max())
    years = range(first, (options.years[1] if options.years else last) + 1)
    if len(years) < 2:
        raise NotEstimableError(
            f"The records cover only the fishing year {first}, and at least two are needed. If "
            'other years are in other seasons, set seasons = "all".'
        )
    if len(years) > MOST_YEARS:
        raise NotEstimableError(
            f"The years {first} to {years[-1]} are more than {MOST_YEARS}. Check the dates, or "
            "choose fewer with years = [first, last]."
        )
    returns = _usable(context.result, returns, list(releases["cohort"].unique()), years)
    released, returned = np.zeros(len(years)), np.zeros((len(years), len(years)))
    np.add.at(released, releases["cohort"].to_numpy(int) - first, releases["n_released"].to_numpy())
    cells = tuple(returns[name].to_numpy(int) - first for name in ("cohort", "year"))
    np.add.at(returned, cells, returns["n_recaptured"].to_numpy())
    if blank := [y for y, count in zip(years, returned.sum(axis=0), strict=True) if not count]:
        context.result.warn(
            "year_without_returns",
            f"No tag came back in {listing(blank)}, which counts as an observed zero.",
        )
    if silent := [
        y for y, n, row in zip(years, released, returned, strict=True) if n and not row.any()
    ]:
        context.result.warn(
            "cohort_without_returns",
            f"No tag came back from the releases of {listing(silent)}. They stay in the fit.",
        )
    return YearlyReturns(years, released, returned)
