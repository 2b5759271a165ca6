"""Stock size from a series of catches, with tagging as it goes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.abundance.schnabel import Census, CensusEstimator
from tagledger.pipeline.estimators.abundance.schnabel import schnabel as multiple_census
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import CAUGHT, RELEASED, Periods
from tagledger.pipeline.kit.checks import BEYOND_CHANCE, warn_of_few_recaptures
from tagledger.pipeline.kit.fits import add_fitted_returns
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Shares
from tagledger.pipeline.kit.tables.exposure import (
    BEFORE,
    Exposure,
    ExposureOptions,
    read_closed_stock,
)
from tagledger.pipeline.kit.tables.exposure.days import sum_until
from tagledger.pipeline.kit.tables.exposure.marking import with_losses
from tagledger.pipeline.kit.tables.exposure.reading import names_factories
from tagledger.pipeline.kit.tag_fate import ReportingRate, Retention, TaggingSurvival
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

N_OCCASIONS = Quantity("n_occasions", "The number of occasions.")
MARKED_AT_LARGE = Quantity(
    "marked_at_large", "Marked fish that were still out, by occasion.", "fish"
)
_DAY = ("day", "day")
# Catches are samples for tagging, and no fishery, if as much as this of them may have been tagged.
_TAGGED_SHARE = 0.25
# Removing this share of a stock in the course of a census lowers the estimate by about 5%.
_LARGE_REMOVAL = 0.1


class SchnabelOptions(ExposureOptions):
    estimator: CensusEstimator = Field("schnabel", description="Formula for the estimate.")
    tagging_survival: TaggingSurvival = 1.0
    retention: Retention = None
    reporting_rate: ReportingRate = 1.0
    untagged_put_back: bool = Field(
        False, description="Whether fish that were caught and not tagged went back alive."
    )


@dataclass(frozen=True, slots=True)
class _Occasions:
    """By occasion: the fish `caught`, the recaptures that were `kept`, and all `removed` before.

    `cells` have their `occasion`, and a cohort is out from the day it `joins`. `are_landed` says
    that the catches were a fishery's, of which nothing went back.
    """

    names: list[str]
    caught: Floats
    kept: Floats
    removed: Floats
    recaptures: Shares
    cells: Rows
    joins: Floats
    are_landed: bool

    def out(self, fish: Floats) -> Floats:
        """Of some `fish` in each cohort, those that were out, as a mean over each occasion."""
        occasion, weights = self.cells["occasion"], self.cells["corrected"] + 1e-12
        out = sum_until(self.joins, fish, self.cells["day"])
        means = np.bincount(occasion, out * weights) / np.bincount(occasion, weights)
        return np.asarray(means.round(7))


def _require_enough(names: list[str], recaptured: Floats, possible: Floats, what: str) -> None:
    for i in np.flatnonzero(recaptured > possible + 1e-6):
        raise NotEstimableError(
            f"On {names[i]} there are more recaptures ({recaptured[i]:,.10g}) than {what} "
            f"({possible[i]:,.10g}). Check the counts, the dates and released_again."
        )


def _are_samples(periods: Periods, exposure: Exposure) -> Flags:
    """Whether the fish that were released within an occasion were tagged from its own catch.

    They are if the two have the same days, or if it is a study in which fish go back.
    """
    counts = exposure.returns["n_counted"]
    go_back = counts[exposure.returns["went_back"]].sum() > counts.sum() / 2
    spans = Rows({"released_on": periods.first, "released_until": periods.last})
    alike = spans.positions_in(exposure.cohorts, *RELEASED) >= 0
    return np.asarray(alike | (periods.first == periods.last) | go_back)


def _joins(result: Result, exposure: Exposure, periods: Periods, samples: Flags) -> Floats:
    """The first day on which each cohort can be caught."""
    cohorts = exposure.cohorts
    within = periods.position(cohorts, _DAY)
    first, last, own = periods.first[within], periods.last[within], (within >= 0) & samples[within]
    exposure.warn_of_coarse_dates(result, cohorts.subset(~own))
    across = (cohorts["released_on"] < first) | (cohorts["released_until"] > last)
    if n_unsure := cohorts.total((within >= 0) & across):
        result.warn(
            "release_spans_catch",
            f"A period of release runs into a catch, and is spread over its days: {n_unsure:,.0f} "
            "of its fish fall on those of the catch.",
        )
    return np.where(own, last + 1, cohorts["day"])


def _removed(returns: Rows, periods: Periods, kept: Floats) -> Floats:
    """Tags leave with the fish that are kept, whether or not their catch is used."""
    others = returns.subset(~returns["still_tagged"] & returns.known("recaptured_until"))
    uncounted = sum_until(others["recaptured_until"] + 1, others["n_left_out"], periods.first)
    return np.asarray(kept.cumsum() - kept + uncounted)


def _occasions(result: Result, exposure: Exposure) -> _Occasions:
    cells = exposure.cells.subset(exposure.cells.among("reason", ["", BEFORE]))
    periods = Periods.of(cells, CAUGHT)
    if len(periods) < len(cells.first_of_each(*CAUGHT)):
        result.warn("occasions_joined", "Catch periods that overlap count as one occasion.")
    cells = cells.assign(
        occasion=periods.position(cells, _DAY), corrected=np.nan_to_num(cells["corrected"])
    )
    sums, samples = cells.sum_by("occasion"), _are_samples(periods, exposure)
    amount, caught = sums["amount"], sums["corrected"]

    shares = replace(exposure.returns_by(cells["occasion"][cells["used"]]), n_strata=len(periods))
    found, occasion = shares.parts, shares.parts["stratum"]
    what = "fish examined" if exposure.has_magnets else "fish caught"
    _require_enough(periods.names, shares.sums(), caught, what)
    kept = shares.sums(found["n_counted"] * ~found["still_tagged"])
    kept *= np.divide(amount, caught, out=np.ones(len(kept)), where=caught > 0)
    same = samples[occasion] & (found["released_on"] >= periods.first[occasion])
    repeated = shares.sums(found["n_counted"] * same)
    if repeated.any():
        found.leave_out("tagged on the same occasion", same * found["counted_share"])
        result.warn(
            "same_occasion",
            f"{plural(round(repeated.sum()), 'recapture')} left out of both catch and recaptures: "
            "the fish had been tagged on that same occasion.",
        )
    joins = _joins(result, exposure, periods, samples)
    n_tagged = exposure.cohorts.total(joins > exposure.cohorts["day"])
    return _Occasions(
        names=periods.names,
        caught=(caught - repeated).round(7),
        kept=kept,
        removed=_removed(exposure.returns, periods, kept),
        recaptures=replace(shares, parts=found.subset(~same)),
        cells=cells,
        joins=joins,
        are_landed=not found["went_back"].any() and n_tagged < _TAGGED_SHARE * amount.sum(),
    )


def _search_error(
    result: Result, exposure: Exposure, occasions: _Occasions, marked: Floats, weights: Floats
) -> float:
    """The relative error from magnets and sharing out. A recapture counts as `weights` say."""
    shares, used = occasions.recaptures, occasions.cells.subset(occasions.cells["used"])
    effects = weights / (weights @ shares.sums() or 1)
    if shares.n_shared:
        result.warn(
            "returns_shared_out",
            f"{plural(round(shares.n_shared), 'recapture')} without an exact date had to be shared "
            "out among the occasions.",
            bias=shares.shift(effects),
        )
    searched = used["amount"] * (marked * weights)[used["occasion"]]
    return math.sqrt(
        shares.variance(effects) + exposure.magnets.relative_error(used, searched) ** 2
    )


def _warn_of_census(result: Result, census: Census, n_removed: float) -> None:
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
    if census.fit_p is not None and census.fit_p < BEYOND_CHANCE:
        result.warn(
            "poor_fit",
            "The share of tagged fish does not follow the number at large. The stock may be open "
            "or unevenly mixed; the schumacher estimator allows for such scatter.",
        )


@method(
    version=3,
    gives=[
        quantities.STOCK,
        quantities.FISH_SEEN,
        N_OCCASIONS,
        quantities.TAGGING_SURVIVAL,
        quantities.FIT_P,
        quantities.CATCH,
        quantities.TAGS_RETURNED,
        MARKED_AT_LARGE,
    ],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["fitted_returns"],
    warnings={
        "large_removal": WarningCode(
            "warning",
            "Much of the stock was caught and not put back.",
            "If untagged fish went back, set untagged_put_back.",
        ),
        "limit_raised": WarningCode(
            "note",
            "The lower limit is raised to the fish seen.",
            "Quote it as a count, not as a 95% limit.",
        ),
        "release_spans_catch": WarningCode(
            "warning", "A catch began within a period of release.", "Give the days of release."
        ),
        "same_occasion": WarningCode(
            "warning",
            "Fish were recaptured on the occasion of their tagging.",
            "Check their dates.",
        ),
    },
)
def schnabel(records: Records, options: SchnabelOptions, result: Result) -> None:
    """How large is a closed stock, from a series of catches with tagging as it goes?"""
    # Catches that went to no factory are the samples of a census.
    if not names_factories(records) and options.put_back_in_catch is None:
        options = options.model_copy(update={"put_back_in_catch": True})
    exposure = read_closed_stock(records, options, returns_by=["still_tagged"])
    exposure, losses = with_losses(records, exposure)
    occasions, survival = _occasions(result, exposure), losses.survival
    caught, recaptured = occasions.caught, occasions.recaptures.sums()
    released, put_out = (occasions.out(exposure.cohorts[n]) for n in ("n_released", "n_marked"))
    marked = np.maximum(put_out - occasions.removed, 0)
    at_large = marked / losses.reporting_rate.value
    _require_enough(occasions.names, recaptured, at_large, "marked fish at large")
    untagged = np.maximum((caught - recaptured)[:-1] - np.diff(released), 0).sum()
    n_removed = occasions.kept[:-1].sum() + (0 if options.untagged_put_back else untagged)
    if occasions.are_landed and not options.untagged_put_back:
        # A landing takes tagged and untagged fish alike, and leaves their ratio as it was.
        put_out = occasions.out(
            exposure.worth_at_release(exposure.used, recaptured.sum(), "n_marked")
        )
        marked, caught, n_removed = put_out, caught * (put_out > 0), 0.0
        exposure.cells.leave_out(BEFORE, exposure.cells["reason"] == BEFORE)
    census = multiple_census(
        n_caught=caught,
        n_recaptured=recaptured,
        n_marked=marked,
        estimator=options.estimator,
        untagged_put_back=options.untagged_put_back,
        whole_fish=False,
    )
    # Removed fish are a known number, so M moves by more than a loss does, in proportion.
    weights = marked if options.estimator == "schumacher" else np.ones(len(marked))
    leverage = float(caught * weights @ put_out / (caught * weights @ marked))
    records.inputs.warn_of_unknown_errors(losses.given)
    error = math.hypot(
        leverage * losses.relative_error,
        _search_error(result, exposure, occasions, marked, weights),
    )
    warn_of_few_recaptures(result, recaptured.sum())
    _warn_of_census(result, census, n_removed)

    result.add(quantities.STOCK, with_relative_error(census.stock, error, census.n_seen))
    result.add(quantities.FISH_SEEN, census.n_seen)
    result.add(N_OCCASIONS, len(caught))
    result.add(quantities.TAGGING_SURVIVAL, Estimate(survival.value, survival.standard_error))
    result.add(quantities.FIT_P, census.fit_p)
    result.add(quantities.CATCH, caught.sum())
    result.add(quantities.TAGS_RETURNED, recaptured.sum())
    for i, name in enumerate(occasions.names):
        stratum = {"occasion": name}
        result.add(MARKED_AT_LARGE, at_large[i], stratum)
        result.add(quantities.CATCH, caught[i], stratum)
        result.add(quantities.TAGS_RETURNED, recaptured[i], stratum)
    add_fitted_returns(
        result,
        np.arange(len(caught)) + 1,
        "catch occasions",
        fitted=census.fitted,
        observed=recaptured,
        residuals=np.where(census.fitted, deviance_residuals(recaptured, census.fitted), np.nan),
        cohort="all releases",
        model=options.estimator,
    )
