"""The returns that a box model is held against."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.movement.box_releases import BoxReleases
from tagledger.pipeline.methods.movement.box_options import BoxOptions
from tagledger.pipeline.methods.shared.follow_up.years_at_large import (
    YEARS_AT_LARGE,
    watched_returns,
)


@dataclass(frozen=True)
class BoxReturns:
    """`cohorts` are the areas of release. `rows` has each record's `start` and `end` area."""

    releases: BoxReleases
    rows: pd.DataFrame
    cohorts: list[int]

    @property
    def counts(self) -> Floats:
        """By release area, recapture area and year at large."""
        return np.asarray(self.releases.counts.sum(axis=0))


def _part_of_year(days: "pd.Series[pd.Timestamp]", hours_gone: float) -> "pd.Series[float]":
    """In months of equal length, so that 1 July is 0.5."""
    dates = pd.to_datetime(days).dt
    return (dates.month - 1 + (dates.day - 1 + hours_gone / 24) / dates.days_in_month) / 12


def _release_time(rows: pd.DataFrame) -> float:
    dated = rows[rows["release_year"].notna()]
    if dated.empty:
        return 0.5
    middle = _part_of_year(dated["released_on"], 0) + _part_of_year(dated["released_until"], 24)
    return float(np.average(middle / 2, weights=dated["n_recaptured"]))


def _in_the_model(context: Context, options: BoxOptions) -> pd.DataFrame:
    by = ["release_area", "area", "release_group", *YEARS_AT_LARGE]
    rows = context.recaptures(options, by, origins=("study", "unpublished"))
    index = {key: k for k, key in enumerate(options.area_names)}
    rows = rows.assign(
        start=rows["release_area"].fillna("").map(name_key).map(index),
        end=rows["area"].fillna("").map(name_key).map(index),
    )
    total = rows["n_recaptured"].sum()
    for column, place in (("release_area", "start"), ("area", "end"), ("years_at_large",) * 2):
        known = rows[place].notna()
        if count := rows.loc[~known, "n_recaptured"].sum():
            # A return from some other area is no part of any pattern, so it biases none.
            context.result.warn(
                "returns_unassigned",
                f"{plural(count, 'return')} left out, whose {column} is not in the model "
                f"({listing(rows.loc[~known, column].dropna().unique()) or 'unknown'}).",
                bias=rows.loc[rows[column].isna(), "n_recaptured"].sum() / total,
            )
        rows = context.keep("recaptures", rows, known, f"{column} not in the model")
    return rows.astype(dict.fromkeys(["start", "end", "years_at_large"], int))


def _releases(options: BoxOptions, rows: pd.DataFrame, first: int, last: int) -> BoxReleases:
    """The fish of one year and area are a cohort. Without returns there is one, which is empty."""
    cohort = rows.groupby(["cohort", "start"], dropna=False).ngroup().to_numpy(int)
    group = rows.groupby(["cohort", "start", "release_group"], dropna=False).ngroup().to_numpy(int)
    n_areas, n_groups = len(options.area_names), group.max(initial=0) + 1
    counts, of_group = (
        np.zeros((n_groups, n_areas, n_areas, last - first + 1)),
        np.zeros(n_groups, dtype=np.int64),
    )
    places = (rows[name].to_numpy(int) for name in ("start", "end"))
    years = rows["years_at_large"].to_numpy(int) - first
    np.add.at(counts, (group, *places, years), rows["n_recaptured"].to_numpy())
    of_group[group] = cohort
    parts = [rows[cohort == number] for number in range(cohort.max(initial=0) + 1)]
    times = [
        _release_time(part) if options.release_time is None else options.release_time
        for part in parts
    ]
    reached = np.fmin([part["reached"].max() for part in parts], last)
    return BoxReleases(
        counts=counts,
        first_year=first,
        cohort=of_group,
        release_time=np.array(times),
        n_years=reached.astype(np.int64) - first + 1,
    )


def read_returns(context: Context, options: BoxOptions) -> BoxReturns:
    rows = _in_the_model(context, options)
    first, wanted = options.years or (1, math.inf)
    rows = watched_returns(context, options, rows, rows["years_at_large"].between(first, wanted))
    rows = rows[rows["n_recaptured"] > 0]
    last = options.years[1] if options.years else int(rows["reached"].max()) if len(rows) else 10
    releases = _releases(options, rows, first, last)
    asked = {name_key(name) for name in options.release_area or ()}
    starts = set(rows["start"])
    cohorts = [k for k, key in enumerate(options.area_names) if key in asked or k in starts]
    if rows.empty:
        reason = f"No returns in years {first} to {last} were released and caught in these areas."
        if options.fit != "forward" or not cohorts:
            raise NotEstimableError(f"{reason} A forward run with a release_area needs none.")
        context.result.warn("no_returns", reason)
    return BoxReturns(releases, rows, cohorts)
