"""Annual survival and recovery rates from the returns of several years' releases."""

from functools import partial
from itertools import product

import numpy as np
from pydantic import Field, StrictBool

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.common.quantity import Quantity, Term
from tagledger.pipeline.estimators.mortality.brownie import Forms, fit_brownie, mortality_from
from tagledger.pipeline.estimators.mortality.recovery_fit import AGES
from tagledger.pipeline.kit.cohort_fits import (
    COHORT_MEASURES,
    YEAR_FORMS,
    CohortFitOptions,
    YearForm,
    add_cohort_fit,
    yearly_terms,
)
from tagledger.pipeline.kit.design_data import DesignData, Steps
from tagledger.pipeline.kit.formulas import RATE_OPTIONS, RateFormula, RateOptions
from tagledger.pipeline.kit.given_mortality import (
    GivenNaturalMortality,
    add_fishing_mortality,
    given_natural_mortality,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import (
    FISHING_MORTALITY,
    MINUS_2_LOG_LIKELIHOOD,
    SURVIVAL,
    TOTAL_MORTALITY,
)
from tagledger.pipeline.kit.rate_fits import COEFFICIENT, coefficient_terms
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.cohorts import read_cohorts
from tagledger.pipeline.kit.tag_fate import ReportingRate, TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

RECOVERY_RATE = Quantity(
    "recovery_rate",
    "f: share of the tagged fish alive at the start of a year whose tags are returned in it.",
)
MEAN_SURVIVAL = Quantity("mean_survival", "Mean of the survivals that have an estimate.")

WARNINGS = {
    "early_catch_unknown": WarningCode(
        "warning",
        "The tags returned within mixing_days are taken for all that were caught then.",
        "Give the reporting_rate.",
    ),
}

_MODEL_NAME = "survival {}, recovery {}"
_FORMS = "`constant`, by `year`, or a [formula](../formulas.md) of the years."


class BrownieOptions(RateOptions, CohortFitOptions):
    survival: RateFormula = Field("year", description=f"Survival: {_FORMS}")
    recovery: RateFormula = Field("year", description=f"The recovery rate: {_FORMS}")
    by_age: StrictBool = Field(
        False, description="Give the youngest age tagged its own first year."
    )
    reporting_rate: ReportingRate = 1.0
    natural_mortality: GivenNaturalMortality = None


def _forms(records: Records, options: BrownieOptions, years: range) -> Forms:
    """Each year is an interval, and the last has no survival."""
    n, each = len(years), np.arange(len(years))
    data = DesignData.of_years(records, options, years)

    def form(option: str, size: int) -> OccasionRate:
        if options.is_in_words:
            return OccasionRate.plain(size, constant=getattr(options, option) == "constant")
        return OccasionRate.of(data.design(option, Steps(each[:size], each)), size)

    return form("survival", n - 1), form("recovery", n)


def _explain_bound(survival: Estimate) -> str:
    if not survival.value:
        return (
            "No fish tagged by then came back in a later year, so only the upper limit is of use."
        )
    return (
        "The best fit would lie above 1, because earlier releases came back more often than later "
        "ones. That is chance with few returns, or the releases differed in tagging survival, tag "
        "loss or mixing."
    )


@method(
    version=4,
    gives=[
        SURVIVAL,
        RECOVERY_RATE,
        MEAN_SURVIVAL,
        TOTAL_MORTALITY,
        FISHING_MORTALITY,
        *COHORT_MEASURES,
        COEFFICIENT,
        MINUS_2_LOG_LIKELIHOOD,
    ],
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns", "model_fits"],
    warnings=WARNINGS,
    n_shown=2,
    model_options=["survival", "recovery", "by_age", *RATE_OPTIONS],
)
def brownie(records: Records, options: BrownieOptions, result: Result) -> None:
    """What share survives each year, from the returns of several years' releases?"""
    fate = TagFate(records)
    given = options.natural_mortality
    natural = None if given is None else given_natural_mortality(records, given)
    fate.warn_of_unknown_errors({"natural mortality": natural} if natural else {})
    cohorts = read_cohorts(
        records, options, fate, by_age=options.by_age, mixing_days=options.mixing_days
    )
    mixing = cohorts.table.mixing
    if mixing and mixing.returned.any() and options.reporting_rate == 1:
        result.warn(
            "early_catch_unknown",
            "The returns within mixing_days are taken for all the tags caught then. If some were "
            "not reported, the recovery rates are too low.",
        )
    years, timing = cohorts.years, cohorts.table.timing
    if cohorts.n_late and timing.season is not None:
        result.warn(
            "late_releases",
            f"{cohorts.n_late:,.0f} fish were released well into a year whose fishing is seasonal. "
            "Half of their deaths are taken to follow the fishing, which the returns cannot show.",
        )
    fit = partial(
        fit_brownie,
        cohorts.table,
        inflate_errors=options.overdispersion,
        natural=natural.value if natural else None,
    )
    models = {_MODEL_NAME.format(*words): fit(*words) for words in product(YEAR_FORMS, YEAR_FORMS)}
    forms = _forms(records, options, years)
    written = (
        "year" if text == "occasion" else text for text in (options.survival, options.recovery)
    )
    chosen = _MODEL_NAME.format(*written) + ", with fixed rates" * bool(options.fixed)
    if chosen not in models:
        models[chosen] = fit(*forms)
    model = models[chosen]
    ages = {AGES[0]: model, AGES[1]: model.young} if model.young else {"": model}
    figures: dict[Term, Estimate | None] = {}
    parameters = []
    by_year: list[YearForm] = ["year" if form.by_occasion else "constant" for form in forms]
    for age, rates in ages.items():
        total = map(mortality_from, rates.survival)
        survival = yearly_terms(SURVIVAL, rates.survival, years, by_year[0], age_class=age)
        recovery = yearly_terms(
            RECOVERY_RATE, rates.recovery_rate, years, by_year[1], age_class=age
        )
        for form, terms in zip(forms, (survival, recovery), strict=True):
            parameters += [list(terms)[i] for i in form.main_occasions]
        figures |= survival | recovery | {MEAN_SURVIVAL.at(age_class=age): rates.mean_survival}
        figures |= yearly_terms(TOTAL_MORTALITY, total, years, by_year[0], age_class=age)
        for rate, found in rates.coefficients.items():
            figures |= coefficient_terms(rate, found, {"age_class": age})
    if not options.is_in_words:
        figures[MINUS_2_LOG_LIKELIHOOD.at()] = Estimate(model.fit.minus_2_log_likelihood)
    add_cohort_fit(
        result,
        cohorts,
        {name: each.fit for name, each in models.items()},
        chosen,
        figures,
        parameters,
        overdispersion=options.overdispersion,
        on_bound={SURVIVAL: _explain_bound},
    )
    if natural:
        add_fishing_mortality(result, figures, natural)
