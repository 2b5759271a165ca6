"""How long the strata of a table of return rates have had to come back."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.methods.shared.follow_up.days import by_day, year_of
from tagledger.pipeline.methods.shared.follow_up.end import (
    AFTER_THE_END,
    RELEASED_LATER,
    FollowUpOptions,
    last_believed_year,
)
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED
from tagledger.pipeline.methods.shared.time_classes import DAYS
from tagledger.pipeline.results.result import stratum_name

_LEAST_SEEN = 0.95


def released_by_the_end(
    context: Context, options: FollowUpOptions, releases: pd.DataFrame
) -> pd.DataFrame:
    if not options.complete_until:
        return releases
    later = releases["released_on"] > pd.Timestamp(options.complete_until)
    if not releases.loc[~later, "n_released"].sum():
        raise NotEstimableError(f"No fish were released by {options.complete_until}.")
    return context.keep("releases", releases, ~later, RELEASED_LATER)


def until_complete(
    context: Context, options: FollowUpOptions, returns: pd.DataFrame
) -> pd.DataFrame:
    if not options.complete_until:
        return returns
    later = returns["recaptured_on"] > pd.Timestamp(options.complete_until)
    return context.keep("recaptures", returns, ~later, AFTER_THE_END)


def _last_day(context: Context, options: FollowUpOptions, returns: pd.DataFrame) -> pd.Timestamp:
    if options.complete_until:
        return pd.Timestamp(options.complete_until)
    released = returns["recaptured_on"] - pd.to_timedelta(returns[DAYS[0]], "D")
    year = year_of(returns["recaptured_on"], 1)
    rows = returns.assign(year=year, cohort=year_of(released, 1))
    believed = year <= last_believed_year(context, options, rows)
    last: pd.Timestamp = returns.loc[believed, RECAPTURED[1]].max()
    return last


def say_unequal_time(
    context: Context,
    options: FollowUpOptions,
    releases: pd.DataFrame,
    returns: pd.DataFrame,
    at_release: list[str],
) -> None:
    """Name the strata in whose time the longest watched had under 95% of its returns."""
    returns = returns[returns["n_recaptured"] > 0].dropna(subset=[*DAYS, *RECAPTURED])
    releases = releases[releases["n_released"] > 0].dropna(subset=[*at_release, *RELEASED])
    if not at_release or returns.empty or releases.empty:
        return
    first, last = (releases[column] for column in RELEASED)
    watched = (_last_day(context, options, returns) - (first + (last - first) / 2)).dt.days
    releases = releases.assign(watched=watched.clip(lower=0))

    def mean(values: "pd.Series[float]") -> "pd.Series[float]":
        weighted = releases.assign(sum=values * releases["n_released"]).groupby(at_release)
        return weighted["sum"].sum() / weighted["n_released"].sum()

    longest = mean(releases["watched"]).sort_values(ascending=False, kind="stable").reset_index()
    with_returns = longest[at_release].merge(returns[at_release].drop_duplicates())
    own = returns.merge(with_returns.head(1))
    if own.empty:
        return
    spans = pd.DataFrame({"first": own[DAYS[0]], "last": own[DAYS].max(axis=1)})
    daily = by_day(spans.assign(amount=own["n_recaptured"]), int(spans["last"].max()) + 1)
    so_far = np.interp(releases["watched"], np.arange(len(daily)), daily.cumsum() / daily.sum())
    seen = mean(pd.Series(so_far, releases.index))
    if len(short := seen[seen < _LEAST_SEEN * seen.max()]):
        keys = short.index.to_frame().to_numpy(dtype=object)
        names = [stratum_name(*(v if isinstance(v, str) else int(v) for v in k)) for k in keys]
        context.result.warn(
            "unequal_time_at_large",
            f"The rates cannot be compared: {listing(names)} had less time at large, in which the "
            f"earliest release gave as little as {short.min() / seen.max():.0%} of its returns.",
        )
