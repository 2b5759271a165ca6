"""Fishing and natural mortality from the returns of several years' releases."""

from collections.abc import Sequence
from itertools import compress, product
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.mortality.instantaneous_rates import (
    HIGHEST_RATE,
    InstantaneousRates,
    fit_instantaneous_rates,
)
from tagledger.pipeline.estimators.mortality.year_designs import Form
from tagledger.pipeline.kit.checks import exceeds_one
from tagledger.pipeline.kit.cohort_fits import (
    COHORT_MEASURES,
    YEAR_FORMS,
    CohortFitOptions,
    YearForm,
    add_cohort_fit,
    yearly_terms,
)
from tagledger.pipeline.kit.fits import Estimates
from tagledger.pipeline.kit.given_mortality import given_natural_mortality
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import MixingPeriods, Wholes
from tagledger.pipeline.kit.parameters import Parameter, RateParameter, within
from tagledger.pipeline.kit.quantities import (
    EXPLOITATION_RATE,
    FISHING_MORTALITY,
    NATURAL_MORTALITY,
    SURVIVAL,
    TOTAL_MORTALITY,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.cohorts import Cohorts, read_cohorts
from tagledger.pipeline.kit.tag_fate import ReportingRate, TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

TAG_REMOVAL = Quantity(
    "tag_removal_mortality",
    "F': the rate at which fish are put back without their tags.",
    "per year",
)
FIRST_FISHING = Quantity(
    "first_year_fishing_mortality",
    "F of a release in its first year, before mixing.",
    "per year",
    counts_as=("fishing_mortality",),
)
FIRST_REMOVAL = Quantity("first_year_tag_removal_mortality", "The same for F'.", "per year")
HOOKING_MORTALITY = Quantity("hooking_mortality", "Share of the fish put back that dies of it.")

WARNINGS = {
    "mortality_unbounded": WarningCode(
        "unreliable",
        "A fitted mortality rises without limit.",
        "Check the reporting rate and tagging survival, or use constant rates.",
    ),
    "no_tag_removed": WarningCode(
        "warning",
        "Catch and release is asked for, but no fish went back without its tag.",
        "Set tag_removed on those recaptures, or leave hooking_mortality out.",
    ),
    "put_back_as_harvested": WarningCode(
        "warning",
        "Fish that went back without their tags count as harvested.",
        "Set hooking_mortality to tell the two apart.",
    ),
    "survival_too_high": WarningCode(
        "by size",
        "Release groups differ more than the tagging survival that was given allows.",
        "Give a tagging_survival that was measured, or do not quote F and M.",
    ),
}

_MODEL_NAME = "F {}, M {}"
# The source of variance, by how the name of a given figure starts.
_SOURCES = {
    "reporting": "reporting rate",
    "survival": "survival",
    "retention": "tag loss",
    "shedding": "tag loss",
    "natural": "natural mortality",
}
_UNMIXED = (
    "With delayed mixing, a year's F rests on fish of earlier years, so the first year has none, "
    "and M takes at least three years of returns."
)
_AT_ZERO = (
    "The best fit would be negative, which is a natural survival above 1: fishing alone explains "
    "more than the decline in returns. That is chance, or the reporting rate or tagging survival "
    "is set too low, or the shedding rate too high."
)


def _form_or_given(value: Any) -> str:
    return "<form>" if value in YEAR_FORMS else "<given>"


FormOrGiven = Annotated[
    Annotated[YearForm, Tag("<form>")] | Annotated[RateParameter, Tag("<given>")],
    Discriminator(_form_or_given),
]


class InstantaneousRatesOptions(CohortFitOptions):
    reporting_rate: ReportingRate
    fishing_mortality: YearForm = Field("year", description="One F, or by year.")
    natural_mortality: FormOrGiven = Field(
        "constant",
        description="One M, one for each year, or M as given: a number or another analysis.",
    )
    natural_mortality_from: Wholes = Field([], description="Fishing years in which a new M starts.")
    hooking_mortality: Annotated[Parameter, within(0, 1)] | None = Field(
        None, description=f"{HOOKING_MORTALITY.meaning} Turns on catch and release."
    )
    mixing_periods: MixingPeriods = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.natural_mortality_from and self.natural_mortality == "year":
            raise ValueError('Give natural_mortality_from or natural_mortality = "year", not both')
        if self.natural_mortality_from and self.natural_mortality != "constant":
            raise ValueError("A natural_mortality that is given cannot have natural_mortality_from")
        if self.mixing_periods and self.mixing_days:
            raise ValueError("Give mixing_periods or mixing_days, not both")
        if self.mixing_periods > 1:
            raise ValueError("Give mixing_periods as 0, or as 1 for the fishing year of release")
        return self


def _forms_of_m(
    records: Records, options: InstantaneousRatesOptions, years: range
) -> tuple[dict[str, Form | Estimate], str]:
    """The forms that are compared, by name, and the name of the one asked for."""
    if not isinstance(options.natural_mortality, str):
        return {"given": given_natural_mortality(records, options.natural_mortality)}, "given"
    forms: dict[str, Form | Estimate] = {form: form for form in YEAR_FORMS}
    if not (changes := sorted(set(options.natural_mortality_from))):
        return forms, options.natural_mortality
    if outside := [year for year in changes if year not in years[1:]]:
        raise NotEstimableError(
            f"M cannot change in {listing(outside)}: the years fitted are {years[0]} to "
            f"{years[-1]}. In natural_mortality_from, list only years of these after the first."
        )
    name = f"new in {listing(changes, most=len(changes))}"
    return forms | {name: [years.index(year) for year in changes]}, name


def _hooking(records: Records, options: InstantaneousRatesOptions, n_put_back: float) -> Estimate:
    if options.hooking_mortality is None:
        if n_put_back:
            records.result.warn(
                "put_back_as_harvested",
                f"F counts {plural(n_put_back, 'return')} of fish that went back without their "
                "tags as harvested, so F and Z are those of tags, and too high for fish.",
            )
        return Estimate(0.0, 0.0)
    hooking = records.inputs.parameter(options.hooking_mortality, HOOKING_MORTALITY)
    if not 0 <= hooking.value <= 1:
        raise NotEstimableError(f"The hooking mortality ({hooking.value:g}) must be from 0 to 1.")
    if not n_put_back:
        records.result.warn(
            "no_tag_removed",
            "No return is of a fish that went back without its tag, so hooking adds no deaths.",
        )
    return hooking


def _figures(
    options: InstantaneousRatesOptions, cohorts: Cohorts, model: InstantaneousRates
) -> tuple[Estimates, Estimates]:
    """The fit's parameters, and the rates that follow from them."""
    years, fishing = cohorts.years, options.fishing_mortality
    natural: YearForm = "year" if options.natural_mortality == "year" else "constant"
    starts: Sequence[int] = years
    if options.natural_mortality_from:
        starts, natural = sorted({years[0], *options.natural_mortality_from}), "year"
    tagged = list(compress(years, cohorts.released))
    either: YearForm = "year" if "year" in (fishing, natural) else "constant"
    return (
        yearly_terms(FISHING_MORTALITY, model.fishing_mortality, years, fishing)
        | yearly_terms(NATURAL_MORTALITY, model.natural_mortality, starts, natural)
        | yearly_terms(TAG_REMOVAL, model.tag_removal_mortality, years, fishing)
        | yearly_terms(FIRST_FISHING, model.first_year_fishing_mortality, tagged)
        | yearly_terms(FIRST_REMOVAL, model.first_year_tag_removal_mortality, tagged),
        yearly_terms(TOTAL_MORTALITY, model.total_mortality, years, either)
        | yearly_terms(SURVIVAL, model.survival, years, either)
        | yearly_terms(EXPLOITATION_RATE, model.exploitation_rate, years, either),
    )


def _warn_of_split(result: Result, fate: TagFate, spread: float) -> None:
    """Of inputs that would put the wrong part of Z down to fishing."""
    reporting = max(fate.reporting_rates.values, key=lambda rate: rate.value)
    if exceeds_one(result, reporting, "reporting rate"):
        result.warn(
            "rate_above_one",
            f"The reporting rate of {reporting.value:.3g} is above 1. It is used as it is, which "
            "makes F too low and M too high.",
        )
    survival = min(each.value for each in fate.tagging_survivals.values)
    most = 1 / (1 + spread**2)
    if spread and survival > most:
        result.warn(
            "survival_too_high",
            f"Groups released in the same year differ in their returns by {spread:.0%} beyond "
            f"chance. If tagging caused that, its survival is {most:.2f} at most, not "
            f"{survival:.2f}, and F is too low and M too high. Returns alone cannot split Z "
            "into F and M: halving the survival about doubles F, and takes that from M.",
            bias=survival / most - 1,
        )


def _add_variance_shares(
    result: Result,
    parameters: Estimates,
    variances: dict[str, Floats],
    unknown_errors: Sequence[str],
) -> None:
    unknown = {_SOURCES.get(name.split()[0]) for name in unknown_errors}
    by_rate = np.column_stack(list(variances.values()))
    for (term, estimate), parts in zip(parameters.items(), by_rate, strict=True):
        if estimate is None or not estimate.value or not parts.sum():
            continue
        for source, part in zip(variances, parts, strict=True):
            result.add_row(
                "variance_shares",
                quantity=term.quantity.name,
                stratum=term.stratum,
                source=source,
                relative_variance=None if source in unknown else part / estimate.value**2,
                share=None if source in unknown else part / parts.sum(),
            )


@method(
    version=4,
    gives=[
        *(FISHING_MORTALITY, NATURAL_MORTALITY, TAG_REMOVAL, FIRST_FISHING, FIRST_REMOVAL),
        *(TOTAL_MORTALITY, SURVIVAL, EXPLOITATION_RATE),
        *COHORT_MEASURES,
    ],
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns", "model_fits", "variance_shares"],
    warnings=WARNINGS,
    n_shown=2,
    model_options=[
        "fishing_mortality",
        "natural_mortality",
        "natural_mortality_from",
        "mixing_periods",
    ],
)
def instantaneous_rates(
    records: Records, options: InstantaneousRatesOptions, result: Result
) -> None:
    """How much of the yearly mortality is from fishing, and how much is natural?"""
    fate, by_fate = TagFate(records), options.hooking_mortality is not None
    cohorts = read_cohorts(
        records,
        options,
        fate,
        by_fate=by_fate,
        mixing_days=options.mixing_days,
        least_years=2 if options.natural_mortality in YEAR_FORMS else 1,
    )
    hooking = _hooking(records, options, cohorts.n_put_back)
    forms, asked = _forms_of_m(records, options, cohorts.years)
    models = {
        _MODEL_NAME.format(fishing, natural): fit_instantaneous_rates(
            cohorts.table,
            fishing,
            forms[natural],
            options.overdispersion,
            hooking=hooking,
            delayed=options.mixing_periods > 0,
        )
        for fishing, natural in product(YEAR_FORMS, forms)
    }
    chosen = _MODEL_NAME.format(options.fishing_mortality, asked)
    model = models[chosen]
    parameters, derived = _figures(options, cohorts, model)
    given = {"natural mortality": m} if isinstance(m := forms[asked], Estimate) else {}
    unknown_errors = fate.warn_of_unknown_errors({"hooking mortality": hooking} | given)
    _add_variance_shares(result, parameters, model.variances, unknown_errors)
    if unbounded := [term for i, term in enumerate(parameters) if i in model.unbounded]:
        result.warn(
            "mortality_unbounded",
            f"No estimate for {listing(unbounded)}: the fit rises past {HIGHEST_RATE:g} a year. "
            "Either no fish came back later, or more came back than the reporting rate and "
            "tagging survival allow.",
        )
    _warn_of_split(result, fate, model.fit.group_spread)
    add_cohort_fit(
        result,
        cohorts,
        {name: each.fit for name, each in models.items()},
        chosen,
        {**parameters, **derived},
        list(parameters),
        overdispersion=options.overdispersion,
        on_bound={NATURAL_MORTALITY: lambda _: _AT_ZERO},
        inseparable=_UNMIXED if options.mixing_periods else "",
    )
