"""Stock, survival and temporary emigration, from runs of samples that lie far apart."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.common.sample_model import CAUGHT_BEFORE, Sampled, SampleModel
from tagledger.pipeline.estimators.open_population.history_checks import (
    TRANSIENCE,
    Check,
    check_histories,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import Calendar
from tagledger.pipeline.kit.design_data import DesignData, Variable
from tagledger.pipeline.kit.formulas import (
    MODEL_OPTIONS,
    TERMS,
    RateFormula,
    varies_with_time_at_large,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.rate_fits import FIT_QUANTITIES, LAST_PRODUCT, SURVIVAL_PER_STEP
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.sample_fits import add_sample_fit
from tagledger.pipeline.kit.tables.capture_occasions import in_periods
from tagledger.pipeline.kit.tables.closed_samples import (
    SampleOptions,
    read_samples,
    warn_if_far_apart,
)
from tagledger.pipeline.results.result import Result

_RATES = {
    "survival": quantities.APPARENT_SURVIVAL,
    "capture": quantities.CAPTURE_PROBABILITY,
    "emigration": Quantity("temporary_emigration", "Chance that a fish present is away next time."),
    "staying_away": Quantity("staying_away", "Chance that a fish which is away is so next time."),
}
_AWAY = {"none": [], "random": ["emigration"], "markov": ["emigration", "staying_away"]}


class RobustDesignOptions(SampleOptions):
    terms: ClassVar[tuple[str, ...]] = (*TERMS, "period", CAUGHT_BEFORE)

    periods: Literal["year", "quarter", "month", "week"] = Field(
        "year", description="The time within which the stock is closed."
    )
    survival: RateFormula = Field("~ period", description="That of survival between periods.")
    emigration: Literal["none", "random", "markov"] = Field(
        "none", description="Whether fish can be away, and whether being so makes it likelier."
    )


def _tests_between(data: DesignData, options: RobustDesignOptions) -> list[Check]:
    """Those of an open population that hold for this model. Fish that stay away upset two."""
    if varies_with_time_at_large(options.formulas["survival"]):
        return []
    fish = data.fish
    checks = check_histories(fish.seen, fish.lost, fish.n_fish, data.classes())
    return [c for name, c in checks.items() if options.emigration != "markov" or name == TRANSIENCE]


@method(
    version=1,
    gives=[
        quantities.STOCK,
        *_RATES.values(),
        quantities.FISH_SEEN,
        SURVIVAL_PER_STEP,
        LAST_PRODUCT,
        *FIT_QUANTITIES,
    ],
    n_shown=2,
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    model_options=["survival", "capture", "emigration", *MODEL_OPTIONS],
)
def robust_design(records: Records, options: RobustDesignOptions, result: Result) -> None:
    """How large is a stock each year and what share survives, from several samples a year?"""
    fish = read_samples(records, options)
    calendar = Calendar(options.periods, start_month=options.year_start_month)
    periods, period = in_periods(result, fish.occasions, fish.n_fish @ fish.seen, calendar)
    if len(periods.names) < 2:
        raise NotEstimableError(
            f"All samples are of {periods.names[0]}. Read more seasons, set shorter periods, or "
            "use closed_captures."
        )
    warn_if_far_apart(result, fish.occasions, period)
    sampled = Sampled(fish.seen, fish.lost, fish.n_fish, period)
    strata = periods.strata if periods.step == "year" else [{"period": n} for n in periods.names]
    within = DesignData(records, options, fish, cuts_lists=False)
    data = DesignData(records, options, replace(fish, occasions=periods, seen=sampled.in_periods))

    of_periods = {"time": periods.times} | {
        name: np.array(values)
        for name, values in options.occasion_covariates.items()
        if len(values) == len(strata)
    }
    terms = {name: Variable(values[period], by=("period",)) for name, values in of_periods.items()}
    terms |= {"period": Variable(period, strata), CAUGHT_BEFORE: Variable(None)}
    # A sample is named by its day alone, but a rate of its period can stand for it.
    unnamed = [{name: Labelled(value, "") for name, value in each.items()} for each in strata]
    days = [{**day, **unnamed[at]} for day, at in zip(fish.occasions.strata, period, strict=True)]
    terms["occasion"] = Variable(np.arange(len(days)), days)
    starts = dict.fromkeys(["period", "occasion"], Variable(np.arange(len(strata) - 1), strata))
    by_day = set(options.fixed.get("capture", ())).isdisjoint(periods.names)
    designs = {
        "survival": data.design("survival", "start", starts, lengths=data.lengths),
        "capture": within.design(
            "capture", "each", terms, fixed_by="occasion" if by_day else "period"
        ),
        **dict.fromkeys(_AWAY[options.emigration], Design(parse_formula("~ 1"), start=0.3)),
    }
    data.means |= within.means
    add_sample_fit(
        data,
        SampleModel(sampled, designs, full=options.estimator == "full"),
        _RATES,
        sample_size=(fish.n_fish @ fish.seen).sum(),
        periods=strata,
        between=_tests_between(data, options),
    )
