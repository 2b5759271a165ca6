"""Stock size from a series of catches, with tagging as it goes."""

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.estimators.abundance.schnabel import Census, CensusEstimator, schnabel
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.methods.shared import counted_catch
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.periods import (
    CAUGHT,
    RECAPTURED,
    RELEASED,
    period_of,
    periods_of,
)
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    tagging_survival,
)
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import plural

# Removing this share of a stock in the course of a census lowers the estimate by about 5%.
_LARGE_REMOVAL = 0.1


class SchnabelOptions(ReleaseOptions):
    estimator: CensusEstimator = Field("schnabel", description="Formula for the estimate.")
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    untagged_put_back: bool = Field(
        False, description="Whether fish that were caught and not tagged went back alive."
    )


def _before(occasions: pd.DataFrame, days: "pd.Series[pd.Timestamp]", fish: Floats) -> Floats:
    """For each occasion, the sum of the fish whose day is before it."""
    firsts = occasions["first"].to_numpy("datetime64[D]")
    following = np.searchsorted(firsts, days.to_numpy("datetime64[D]"), side="right")
    return np.bincount(following, fish, len(firsts) + 1).cumsum()[:-1].astype(np.float64)


def _read_occasions(context: Context, options: SchnabelOptions) -> pd.DataFrame:
    """Each occasion's `caught` and `recaptured`, and the fish `released` and `removed` before."""
    result = context.result
    releases = context.releases(options, RELEASED)
    catches = counted_catch.read_counts(context)
    counted_catch.warn_of_years(context, releases, catches)
    occasions = periods_of(catches, CAUGHT)
    if len(occasions) < len(catches.drop_duplicates(CAUGHT)):
        result.warn("occasions_joined", "Catch periods that overlap count as one occasion.")

    returns = context.recaptures(options, [*RECAPTURED, "released_on", "released_again"])
    returns["occasion"] = period_of(returns, RECAPTURED, occasions)
    placed = returns["occasion"] >= 0
    counted_catch.leave_out(
        context,
        returns,
        ~placed,
        "their date is that of no catch, or of several. Add the catch, or give the day.",
    )
    begun = occasions["first"].to_numpy()[returns["occasion"]]
    repeated = placed & (returns["released_on"] >= begun)

    def per_occasion(rows: pd.DataFrame) -> Floats:
        sums = rows.groupby("occasion")["n_recaptured"].sum()
        return sums.reindex(occasions.index, fill_value=0).to_numpy(dtype=float)

    caught = np.bincount(period_of(catches, CAUGHT, occasions), catches["n_caught"]).astype(float)
    _require(occasions, per_occasion(returns[placed]), caught, "fish caught")
    if n_repeated := returns.loc[repeated, "n_recaptured"].sum():
        result.warn(
            "same_occasion",
            f"{plural(n_repeated, 'recapture')} left out of both catch and recaptures: the fish "
            "had been tagged on that same occasion.",
        )
    kept = returns[~returns["released_again"].astype(bool)]
    kept_on = kept["recaptured_until"].mask(
        placed[kept.index], pd.Series(begun, returns.index)[kept.index]
    )
    return occasions.assign(
        caught=caught - per_occasion(returns[repeated]),
        recaptured=per_occasion(returns[placed & ~repeated]),
        released=_released_before(result, occasions, releases),
        removed=_before(occasions, kept_on, kept["n_recaptured"].to_numpy(dtype=float)),
        kept=per_occasion(kept[placed[kept.index]]),
    )


def _released_before(result: Result, occasions: pd.DataFrame, releases: pd.DataFrame) -> Floats:
    fish = releases["n_released"].to_numpy(dtype=float)
    ended, begun = (_before(occasions, releases[column], fish) for column in reversed(RELEASED))
    if n_unsure := (begun - ended).max():
        result.warn(
            "release_spans_catch",
            f"Up to {n_unsure:,.10g} fish were released over a period in which a catch began. "
            "They count as at large only after it, which makes the stock too low.",
        )
    return ended


def _require(occasions: pd.DataFrame, recaptured: Floats, possible: Floats, what: str) -> None:
    for i in np.flatnonzero(recaptured > possible + 1e-9):
        raise NotEstimableError(
            f"On {occasions['name'].iloc[i]} there are more recaptures ({recaptured[i]:,.10g}) "
            f"than {what} ({possible[i]:,.10g}). Check the counts, the dates and released_again."
        )


def _judge(result: Result, census: Census, n_removed: float) -> None:
    raw = census.unbounded
    if raw.value < census.n_seen:
        beyond_chance = raw.upper is not None and raw.upper <= census.n_seen
        result.warn(
            "below_fish_seen",
            f"The formula gives {raw.value:,.1f}, fewer than the {census.n_seen:,.10g} fish seen, "
            "which are given in its place. If untagged fish went back, set untagged_put_back.",
            serious=beyond_chance,
        )
    elif (raw.lower or 0) < census.n_seen:
        result.warn("limit_raised", f"The lower limit is the {census.n_seen:,.10g} fish seen.")
    if raw.upper is None and raw.standard_error is not None:
        result.warn("open_interval", "The recaptures are too few or uneven for an upper limit.")
    if n_removed > _LARGE_REMOVAL * census.stock.value:
        result.warn(
            "large_removal",
            f"{n_removed:,.10g} fish were caught and not put back, so the stock shrank, and the "
            "estimate is below its first size.",
        )
    if census.fit_p is not None and census.fit_p < 0.05:
        result.warn(
            "poor_fit",
            "The share of tagged fish does not follow the number at large. The stock may be open "
            "or unevenly mixed; the schumacher estimator allows for such scatter.",
        )


def run(context: Context, options: SchnabelOptions) -> None:
    result = context.result
    occasions = _read_occasions(context, options)
    survival = tagging_survival(context, options.survival, options.sex)
    caught, recaptured, released, removed, kept = (
        occasions[name].to_numpy(dtype=float)
        for name in ("caught", "recaptured", "released", "removed", "kept")
    )
    marked = np.maximum(survival.value * released - removed, 0)
    _require(occasions, recaptured, marked, "marked fish at large")
    census = schnabel(
        n_caught=caught,
        n_recaptured=recaptured,
        n_marked=marked,
        estimator=options.estimator,
        untagged_put_back=options.untagged_put_back,
    )
    # Removed fish are a known number, so M moves by more than survival does, in proportion.
    weights = caught * (marked if options.estimator == "schumacher" else 1)
    leverage = survival.value * float(weights @ released) / float(weights @ marked)
    error = leverage * counted_catch.relative_error(context, survival)

    counted_catch.warn_if_partly_inspected(context)
    say_few_recaptures(result, recaptured.sum())
    untagged = np.maximum((caught - recaptured)[:-1] - np.diff(released), 0).sum()
    _judge(result, census, kept[:-1].sum() + (0 if options.untagged_put_back else untagged))

    result.add("stock", with_relative_error(census.stock, error, census.n_seen), "fish")
    result.add("fish_seen", census.n_seen, "fish")
    result.add("n_occasions", len(occasions))
    result.add("survival", Estimate(survival.value, survival.standard_error))
    result.add("fit_p", census.fit_p)
    result.add("catch", caught.sum(), "fish")
    result.add("tags_returned", recaptured.sum(), "tags")
    residuals = deviance_residuals(recaptured, census.fitted)
    for i, name in enumerate(occasions["name"]):
        result.add("marked_at_large", marked[i], "fish", name)
        result.add("catch", caught[i], "fish", name)
        result.add("tags_returned", recaptured[i], "tags", name)
        fitted = census.fitted[i]
        result.add_row(
            "fitted_returns",
            model=options.estimator,
            cohort="all releases",
            period=i + 1,
            period_unit="catch occasions",
            observed=recaptured[i],
            fitted=fitted,
            fitted_share=fitted / census.fitted.sum() if census.fitted.any() else None,
            residual=residuals[i] if fitted else None,
        )


METHOD = Method(
    version=1,
    options=SchnabelOptions,
    run=run,
    question="How large is a closed stock, from a series of catches with tagging as it goes?",
    formula="schnabel    N = sum(C M) / sum(R)\nschumacher  N = sum(C M^2) / sum(R M)",
    details="""\
Each catch date is an occasion; catch periods that overlap are one. C is its `n_caught`, tagged fish
included, and R its recaptures. M is the marked fish at large: s times the releases of earlier
days, less earlier recaptures that were not `released_again`. So list as releases only the newly
tagged fish, and set `released_again` on the recaptures that went back.

Schnabel's limits are exact Poisson limits for the sum of R. They are wider than they need be once
much of the stock is marked. Schumacher's are t limits for 1/N, from the scatter of R/C about its
line. Unlike the textbook's, they are never narrower than binomial sampling alone would make them.
The error of s is added on the log scale.

Without a recapture there is only a lower limit. An upper limit that the data cannot give is left
open. No figure is below the fish seen, and a warning says when one was raised.""",
    assumptions=(
        "No fish enter or leave, and the catches remove only a small part of the stock.",
        "All fish are equally catchable on an occasion, whether or not they were caught before.",
        "Every fish caught is examined, and no tag is lost beyond what `survival` allows for.",
    ),
    quantities={
        "stock": "N.",
        "fish_seen": "The fewest different fish that the records can come from.",
        "n_occasions": "The number of occasions.",
        "survival": "The s that was used.",
        "fit_p": "Chi-square test of R against C M / N. Empty below one recapture an occasion.",
        "catch": "C, in all and by occasion.",
        "tags_returned": "R, in all and by occasion.",
        "marked_at_large": "M, by occasion.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("fitted_returns",),
    example="""\
[[analysis]]
name = "lake-stock"
method = "schnabel"
estimator = "schumacher\"""",
    source="Schnabel (1938); Schumacher and Eschmeyer (1943).",
)
