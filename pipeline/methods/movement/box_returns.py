"""The returns that a box model is held against."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.movement.box_options import BoxOptions
from tagledger.pipeline.methods.shared.input_warnings import say_releases_pooled
from tagledger.pipeline.text import listing, name_key, plural


@dataclass(frozen=True)
class BoxReturns:
    """Counts by release area, recapture area and year at large. `cohorts` are the release areas."""

    counts: Floats
    cohorts: list[int]
    years: tuple[int, int]
    release_time: float


def _part_of_year(days: "pd.Series[pd.Timestamp]", hours_gone: float) -> "pd.Series[float]":
    """In months of equal length, so that 1 July is 0.5."""
    dates = pd.to_datetime(days).dt
    return (dates.month - 1 + (dates.day - 1 + hours_gone / 24) / dates.days_in_month) / 12


def _release_time(context: Context, rows: pd.DataFrame) -> float:
    dated = rows[rows["release_year"].notna()]
    if dated.empty:
        return 0.5
    say_releases_pooled(context.result, dated)
    middle = _part_of_year(dated["released_on"], 0) + _part_of_year(dated["released_until"], 24)
    return float(np.average(middle / 2, weights=dated["n_recaptured"]))


def read_returns(context: Context, options: BoxOptions) -> BoxReturns:
    by = ["release_area", "area", "years_at_large", "release_year", "released_on", "released_until"]
    rows = context.recaptures(options, by, origins=("study", "unpublished"))
    rows = rows[rows["n_recaptured"] > 0]
    index = {key: k for k, key in enumerate(options.area_names)}
    for column in by[:3]:
        known = rows[column].notna()
        if column != "years_at_large":
            known &= rows[column].fillna("").map(name_key).isin(list(index))
        if count := rows.loc[~known, "n_recaptured"].sum():
            context.result.warn(
                "returns_unassigned",
                f"{plural(count, 'return')} left out, whose {column} is not in the model "
                f"({listing(rows.loc[~known, column].dropna().unique()) or 'unknown'}).",
            )
        rows = rows[known]
    latest = int(rows["years_at_large"].max()) if len(rows) else 10
    first, last = options.years or (1, max(latest, 1))
    rows = rows[rows["years_at_large"].between(first, last)]
    counts = np.zeros((len(index), len(index), last - first + 1))
    for start, area, year, count in rows[[*by[:3], "n_recaptured"]].itertuples(index=False):
        counts[index[name_key(start)], index[name_key(area)], int(year) - first] += count
    asked = {name_key(name) for name in options.release_area or ()}
    cohorts = [k for key, k in index.items() if key in asked or counts[k].any()]
    if not counts.any():
        reason = f"No returns in years {first} to {last} were released and caught in these areas."
        if options.fit != "forward" or not cohorts:
            raise NotEstimableError(f"{reason} A forward run with a release_area needs none.")
        context.result.warn("no_returns", reason)
    time = _release_time(context, rows)
    return BoxReturns(
        counts,
        cohorts,
        (first, last),
        time if options.release_time is None else options.release_time,
    )
