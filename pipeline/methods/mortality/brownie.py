"""Annual survival and recovery rates from the returns of several years' releases."""

from itertools import product

from pydantic import Field, StrictBool

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.quantity import Quantity, Term
from tagledger.pipeline.estimators.mortality.brownie import fit_brownie, mortality_from
from tagledger.pipeline.estimators.mortality.recovery_fit import AGES
from tagledger.pipeline.kit.cohort_fits import (
    COHORT_MEASURES,
    YEAR_FORMS,
    CohortFitOptions,
    YearForm,
    add_cohort_fit,
    yearly_terms,
)
from tagledger.pipeline.kit.given_mortality import (
    GivenNaturalMortality,
    add_fishing_mortality,
    given_natural_mortality,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import FISHING_MORTALITY, SURVIVAL, TOTAL_MORTALITY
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


class BrownieOptions(CohortFitOptions):
    survival: YearForm = Field("year", description="One survival, or by year.")
    recovery: YearForm = Field("year", description="One recovery rate, or by year.")
    by_age: StrictBool = Field(
        False, description="Give the youngest age tagged its own first year."
    )
    reporting_rate: ReportingRate = 1.0
    natural_mortality: GivenNaturalMortality = None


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
    ],
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns", "model_fits"],
    warnings=WARNINGS,
    n_shown=2,
    model_options=["survival", "recovery", "by_age"],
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
    models = {
        _MODEL_NAME.format(*forms): fit_brownie(
            cohorts.table, *forms, options.overdispersion, natural.value if natural else None
        )
        for forms in product(YEAR_FORMS, YEAR_FORMS)
    }
    chosen = _MODEL_NAME.format(options.survival, options.recovery)
    model = models[chosen]
    ages = {AGES[0]: model, AGES[1]: model.young} if model.young else {"": model}
    figures: dict[Term, Estimate | None] = {}
    for age, rates in ages.items():
        total = map(mortality_from, rates.survival)
        figures |= yearly_terms(SURVIVAL, rates.survival, years, options.survival, age_class=age)
        figures |= yearly_terms(
            RECOVERY_RATE, rates.recovery_rate, years, options.recovery, age_class=age
        )
        figures[MEAN_SURVIVAL.at(age_class=age)] = rates.mean_survival
        figures |= yearly_terms(TOTAL_MORTALITY, total, years, options.survival, age_class=age)
    add_cohort_fit(
        result,
        cohorts,
        {name: each.fit for name, each in models.items()},
        chosen,
        figures,
        [term for term in figures if term.quantity in (SURVIVAL, RECOVERY_RATE)],
        overdispersion=options.overdispersion,
        on_bound={SURVIVAL: _explain_bound},
    )
    if natural:
        add_fishing_mortality(result, figures, natural)
