"""Stock size from a series of catches, with tagging as it goes."""

import math

import numpy as np
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.abundance.schnabel import Census, CensusEstimator, schnabel
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.methods.abundance.occasions import Occasions, read_occasions, require_enough
from tagledger.pipeline.methods.shared.exposure.reading import BEFORE, ExposureOptions
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.searched_fish import magnet_error, survival_error
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    say_if_circular,
    tagging_survival,
)
from tagledger.pipeline.methods.shared.tags_at_large import worth_at_release
from tagledger.pipeline.results.result import Result

# Removing this share of a stock in the course of a census lowers the estimate by about 5%.
_LARGE_REMOVAL = 0.1


class SchnabelOptions(ExposureOptions):
    estimator: CensusEstimator = Field("schnabel", description="Formula for the estimate.")
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    untagged_put_back: bool = Field(
        False, description="Whether fish that were caught and not tagged went back alive."
    )


def _search_error(context: Context, occasions: Occasions, marked: Floats, weights: Floats) -> float:
    """The relative error from magnets and sharing out. A recapture counts as `weights` say."""
    parts, exposure = occasions.parts, occasions.exposure
    effects = weights / (weights @ occasions.recaptured or 1)
    if parts.n_shared:
        context.result.warn(
            "returns_shared_out",
            f"{plural(round(parts.n_shared), 'recapture')} without an exact date had to be shared "
            "out among the occasions.",
            bias=parts.doubt(effects),
        )
    searched = exposure.used["amount"] * (marked * weights)[occasions.of_cells]
    return math.hypot(math.sqrt(parts.variance(effects)), magnet_error(context, exposure, searched))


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
            f"{n_removed:,.0f} fish were caught and not put back, so the stock shrank, and the "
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
    occasions = read_occasions(context, options)
    survival = tagging_survival(context, options.survival, options.sex)
    say_if_circular(context, options, options.survival)
    exposure, caught, recaptured = occasions.exposure, occasions.caught, occasions.recaptured
    released = occasions.out(exposure.cohorts["n_released"])
    marked = at_large = np.maximum(survival.value * released - occasions.removed, 0)
    require_enough(occasions.names, recaptured, at_large, "marked fish at large")
    untagged = np.maximum((caught - recaptured)[:-1] - np.diff(released), 0).sum()
    n_removed = occasions.kept[:-1].sum() + (0 if options.untagged_put_back else untagged)
    if occasions.are_landed and not options.untagged_put_back:
        # A landing takes tagged and untagged fish alike, and leaves their ratio as it was.
        n_found = recaptured.sum() / survival.value
        released = occasions.out(worth_at_release(exposure, exposure.used, n_found))
        marked, caught, n_removed = survival.value * released, caught * (released > 0), 0.0
        context.leave_out("catches", exposure.cells[exposure.cells["reason"] == BEFORE], BEFORE)
    census = schnabel(
        n_caught=caught,
        n_recaptured=recaptured,
        n_marked=marked,
        estimator=options.estimator,
        untagged_put_back=options.untagged_put_back,
        whole_fish=False,
    )
    # Removed fish are a known number, so M moves by more than survival does, in proportion.
    weights = marked if options.estimator == "schumacher" else np.ones(len(marked))
    leverage = survival.value * float(caught * weights @ released / (caught * weights @ marked))
    error = math.hypot(
        leverage * survival_error(context, survival),
        _search_error(context, occasions, marked, weights),
    )

    say_few_recaptures(result, recaptured.sum())
    _judge(result, census, n_removed)

    result.add("stock", with_relative_error(census.stock, error, census.n_seen), "fish")
    result.add("fish_seen", census.n_seen, "fish")
    result.add("n_occasions", len(caught))
    result.add("survival", Estimate(survival.value, survival.standard_error))
    result.add("fit_p", census.fit_p)
    result.add("catch", caught.sum(), "fish")
    result.add("tags_returned", recaptured.sum(), "tags")
    residuals = deviance_residuals(recaptured, census.fitted)
    for i, name in enumerate(occasions.names):
        result.add("marked_at_large", at_large[i], "fish", name)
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
    version=2,
    options=SchnabelOptions,
    run=run,
    question="How large is a closed stock, from a series of catches with tagging as it goes?",
    formula="schnabel    N = sum(C M) / sum(R)\nschumacher  N = sum(C M^2) / sum(R M)",
    details="""\
Each catch date is an occasion; catch periods that overlap are one. C is its `n_caught`, tagged fish
included, and R its recaptures. M is the marked fish at large: s times the releases so far, less
earlier recaptures that were not `released_again`. So list as releases only the newly tagged fish,
and set `released_again` on the recaptures that went back.

On the textbook's records this is the textbook's formula. Beyond them it follows
[exposure](../exposure.md): C is the catch that was searched, times the efficiency of any magnet,
and a recapture without a catch is left out of R. Fish that were tagged from an occasion's own catch
are at large from the next. That is taken to be so if the occasion is one day, if the release has
its dates, or if most recaptures go back. Otherwise M rises on the day of release.

The textbook takes the catches as too small to thin the stock, which would make it too low in a
fishery. So where no recapture went back and little of the catch was tagged, the catches count as
landed, unless `untagged_put_back` is set. M is then s times the releases so far, each divided by
the share of the stock that was left at its date, and N is the stock at the first release.

Schnabel's limits are exact Poisson limits for the sum of R. They are wider than they need be once
much of the stock is marked. Schumacher's are t limits for 1/N, from the scatter of R/C about its
line. Unlike the textbook's, they are never narrower than binomial sampling alone would make them.
The errors of s, of the magnets and of sharing out are added on the log scale.

Without a recapture there is only a lower limit. An upper limit that the data cannot give is left
open. No figure is below the fish seen, and a warning says when one was raised.""",
    assumptions=(
        "No fish enter or leave, and the catches are landed whole or remove little of the stock.",
        "All fish are equally catchable on an occasion, whether or not they were caught before.",
        "Only magnets miss tags, and no tag is lost beyond what `survival` allows for.",
    ),
    quantities={
        "stock": "N.",
        "fish_seen": "The fewest different fish that the records can come from.",
        "n_occasions": "The number of occasions.",
        "survival": "The s that was used.",
        "fit_p": "Chi-square test of R against C M / N. Empty below one recapture an occasion.",
        "catch": "C, in all and by occasion.",
        "tags_returned": "R, in all and by occasion.",
        "marked_at_large": "Marked fish that were still out, by occasion.",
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
