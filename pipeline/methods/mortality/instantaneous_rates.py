"""Fishing and natural mortality from the returns of several years' releases."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Parameter, ShareParameter, within
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.mortality.instantaneous_rates import (
    HIGHEST_RATE,
    InstantaneousRates,
    fit_instantaneous_rates,
)
from tagledger.pipeline.estimators.mortality.year_designs import Form
from tagledger.pipeline.methods.mortality.shedding_input import SHEDDING_HELP, read_tag_loss
from tagledger.pipeline.methods.mortality.yearly_fit import (
    FIT_QUANTITIES,
    FORMS,
    INSEPARABLE,
    YEARS_HELP,
    FittedRate,
    add_rates,
    label_rates,
    report_yearly_fit,
)
from tagledger.pipeline.methods.mortality.yearly_returns import (
    Whole,
    YearlyOptions,
    YearlyReturns,
    read_yearly_returns,
)
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.reporting import overall_rate
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    tagging_survival,
)
from tagledger.pipeline.results.result import Result

_MODEL_NAME = "F {}, M {}"
_SOURCES = ("returns", "reporting rate", "survival", "tag loss")
_UNMIXED = (
    "These have no estimate. With delayed mixing, a year's F rests on fish of earlier years, so "
    "the first year has none, and M takes at least three years of returns."
)
_AT_ZERO = (
    "The best fit would be negative, which is a natural survival above 1: fishing alone explains "
    "more than the decline in returns. That is chance, or the reporting rate or tagging survival "
    "is set too low, or the shedding rate too high."
)


class InstantaneousRatesOptions(YearlyOptions):
    reporting_rate: ShareParameter = Field(
        description="Share of all caught tags that is reported: a number or another analysis."
    )
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    fishing_mortality: Literal["constant", "year"] = Field("year", description="One F, or by year.")
    natural_mortality: Literal["constant", "year"] = Field(
        "constant", description="One M, or by year."
    )
    natural_mortality_from: Annotated[list[Whole], BeforeValidator(as_list)] = Field(
        [], description="Fishing years in which a new M starts."
    )
    hooking_mortality: Annotated[Parameter, within(0, 1)] | None = Field(
        None,
        description="Share of the fish put back that dies of it. Turns on catch and release.",
    )
    mixing: Literal["immediate", "delayed"] = Field(
        "immediate", description="If delayed, each release has its own F in its first year."
    )

    @model_validator(mode="after")
    def _one_form_of_m(self) -> Self:
        if self.natural_mortality_from and self.natural_mortality == "year":
            raise ValueError('Give natural_mortality_from or natural_mortality = "year", not both')
        return self


def _forms_of_m(options: InstantaneousRatesOptions, years: range) -> tuple[dict[str, Form], str]:
    """The forms that are compared, by name, and the name of the one asked for."""
    forms: dict[str, Form] = {form: form for form in FORMS}
    if not (changes := sorted(set(options.natural_mortality_from))):
        return forms, options.natural_mortality
    if outside := [year for year in changes if year not in years[1:]]:
        raise NotEstimableError(
            f"M cannot change in {listing(outside)}: the years fitted are {years[0]} to "
            f"{years[-1]}. In natural_mortality_from, list only years of these after the first."
        )
    name = f"new in {listing(changes, most=len(changes))}"
    return forms | {name: [years.index(year) for year in changes]}, name


def _hooking(context: Context, options: InstantaneousRatesOptions, n_put_back: float) -> Estimate:
    if options.hooking_mortality is None:
        if n_put_back:
            context.result.warn(
                "put_back_as_harvested",
                f"F counts {plural(n_put_back, 'return')} of fish that went back without their "
                "tags as harvested, so F and Z are those of tags, and too high for fish.",
            )
        return Estimate(0.0, 0.0)
    hooking = context.parameter(options.hooking_mortality, "hooking_mortality")
    if not 0 <= hooking.value <= 1:
        raise NotEstimableError(f"The hooking mortality ({hooking.value:g}) must be from 0 to 1.")
    if not n_put_back:
        context.result.warn(
            "no_tag_removed",
            "No return is of a fish that went back without its tag, so hooking adds no deaths.",
        )
    return hooking


def _reporting_rate(context: Context, options: InstantaneousRatesOptions) -> Estimate:
    rate = overall_rate(context, options.reporting_rate, options)
    if rate.value > 1:
        context.result.warn(
            "rate_above_one",
            f"The reporting rate of {rate.value:.3g} is above 1. It is used as it is, which makes "
            "F too low and M too high.",
        )
    return rate


def _warn_unbounded(result: Result, model: InstantaneousRates, rates: Sequence[FittedRate]) -> None:
    if model.unbounded:
        result.warn(
            "mortality_unbounded",
            f"No estimate for {listing(rates[i].name for i in model.unbounded)}: the fit rises "
            f"past {HIGHEST_RATE:g} a year. Either no fish came back later, or more came back "
            "than the reporting rate and tagging survival allow.",
        )


def _warn_of_split(result: Result, spread: float, survival: Estimate) -> None:
    most = 1 / (1 + spread**2)
    if spread and survival.value > most:
        result.warn(
            "survival_too_high",
            f"Groups released in the same year differ in their returns by {spread:.0%} beyond "
            f"chance. If tagging caused that, its survival is {most:.2f} at most, not "
            f"{survival.value:.2f}, and F is too low and M too high. Returns alone cannot split Z "
            "into F and M: halving the survival about doubles F, and takes that from M.",
            bias=survival.value / most - 1,
        )


def _add_variance_shares(
    result: Result, model: InstantaneousRates, rates: Sequence[FittedRate], unknown: Sequence[str]
) -> None:
    for rate, parts in zip(rates, model.variances, strict=True):
        if rate.estimate is None or not rate.estimate.value or not parts.sum():
            continue
        for source, part in zip(_SOURCES, parts, strict=False):
            result.add_row(
                "variance_shares",
                quantity=rate.quantity,
                stratum=rate.stratum,
                source=source,
                relative_variance=None if source in unknown else part / rate.estimate.value**2,
                share=None if source in unknown else part / parts.sum(),
            )


def _add_figures(
    result: Result,
    options: InstantaneousRatesOptions,
    table: YearlyReturns,
    model: InstantaneousRates,
) -> list[FittedRate]:
    """Add the rates, and give those that are parameters."""
    years, fishing, natural = table.years, options.fishing_mortality, options.natural_mortality
    starts: Sequence[int] = years
    if options.natural_mortality_from:
        starts, natural = sorted({years[0], *options.natural_mortality_from}), "year"
    tagged = [years[i] for i in np.flatnonzero(table.counts.released)]
    rates = label_rates("fishing_mortality", model.fishing_mortality, years, fishing)
    rates += label_rates("natural_mortality", model.natural_mortality, starts, natural)
    rates += label_rates("tag_removal_mortality", model.tag_removal_mortality, years, fishing)
    for quantity in ("first_year_fishing_mortality", "first_year_tag_removal_mortality"):
        rates += label_rates(quantity, getattr(model, quantity), tagged, "year")
    either = "year" if "year" in (fishing, natural) else "constant"
    total = label_rates("total_mortality", model.total_mortality, years, either)
    add_rates(result, rates + total, "per year")
    add_rates(result, label_rates("survival", model.survival, years, either))
    add_rates(result, label_rates("exploitation_rate", model.exploitation_rate, years, either))
    return rates


def run(context: Context, options: InstantaneousRatesOptions) -> None:
    result, delayed = context.result, options.mixing == "delayed"
    loss = read_tag_loss(context, options, options.survival)
    by_fate = options.hooking_mortality is not None
    table = read_yearly_returns(context, options, loss, by_fate=by_fate)
    reporting = _reporting_rate(context, options)
    survival = tagging_survival(context, options.survival, options.sex)
    hooking = _hooking(context, options, table.n_put_back)
    forms, asked = _forms_of_m(options, table.years)
    models = {
        _MODEL_NAME.format(fishing, natural): fit_instantaneous_rates(
            table.counts,
            reporting,
            survival,
            fishing,
            forms[natural],
            options.inflate_errors,
            hooking=hooking,
            delayed=delayed,
        )
        for fishing, natural in product(FORMS, forms)
    }
    chosen = _MODEL_NAME.format(options.fishing_mortality, asked)
    model = models[chosen]
    rates = _add_figures(result, options, table, model)

    inputs = {"reporting rate": reporting, "hooking mortality": hooking} | (
        {"survival": survival} if options.survival != 1 else {}
    )
    say_errors_left_out(result, inputs)
    unknown = [name for name, given in inputs.items() if given.standard_error is None]
    unknown += ["tag loss"] * (None in (loss.retention.standard_error, loss.rate.standard_error))
    _warn_unbounded(result, model, rates)
    _warn_of_split(result, model.fit.group_spread, survival)
    _add_variance_shares(result, model, rates, unknown)
    fits = {name: other.fit for name, other in models.items()}

    def on_bound(i: int) -> str | None:
        return _AT_ZERO if rates[i].estimate and rates[i].quantity == "natural_mortality" else None

    report_yearly_fit(
        result,
        table,
        fits,
        chosen,
        rates,
        inflated=options.inflate_errors,
        on_bound=on_bound,
        inseparable=_UNMIXED if delayed else INSEPARABLE,
    )


METHOD = Method(
    version=3,
    options=InstantaneousRatesOptions,
    run=run,
    question="How much of the yearly mortality is from fishing, and how much is natural?",
    formula="""\
returns in year j from year i = N_i s r exp(-Z_i - ... - Z_(j-1)) u_j
u = (F / Z) (1 - exp(-Z)),  Z = F + M
catch and release:  tags end at F + F' + M,  and fish die at Z = F + hooking F' + M""",
    details=f"""\
N_i fish are released in year i, s is the tagging `survival` and r the `reporting_rate`. The fit is
by multinomial likelihood. The split of Z into F and M rests on s r, so their errors are carried
into every interval, and `variance_shares` gives each one's part. An error that is unknown is
left out, with a warning. From an analysis that compares fleets, r is its
`overall_reporting_rate`, since the returns of all fleets count.

The returns cannot check s r, except where one year's release groups differ with a coefficient of
variation c beyond chance. No group's survival exceeds 1, so if the difference is in survival, s is
at most 1 / (1 + c^2). A higher s gets a warning.
[Gulf menhaden](../gulf-menhaden.md) is an example.

M is held at 0 or above, with a warning at the bound. The intervals of F and u are on the log
scale; those of M and Z are symmetric, and end at 0. With both rates by year, the last year's F
and M cannot be separated. Where the records show a fishing season, u follows it in the place of
the formula above, which is for even fishing.

With `natural_mortality_from = [2000]` there is one M up to 1999 and another from 2000 on. Each has
the first of its years as its stratum, and that form joins the others in `model_fits`.

`hooking_mortality` turns on catch and release. A recapture with `tag_removed` is then a fish that
went back without its tag, at the rate F', which is constant or by year as F is. Both kinds of
return have the one reporting rate. Hooking mortality does not enter the fit. It enters Z, survival
and u, with its error. Fish that go back with their tags stay at large, and their deaths from
hooking count as M. Without the option, every return counts as harvested.

With `mixing = "delayed"`, each year's release has an F of its own, and an F', until the end of its
fishing year. That sets both its returns and its survival. F, Z and u are then those of mixed fish,
so by year the first year has none. M rests on the later returns alone, and is much less precise.

{SHEDDING_HELP} If `survival`
already allows for tags lost at once, set `retention = 1`.

{YEARS_HELP}""",
    assumptions=(
        "Fish mix as soon as they are released, or if delayed, by the end of that fishing year.",
        "Natural deaths go on evenly. So does fishing, or it has the same season in all years.",
        "All mixed fish at large in a year have the same rates, and independent fates.",
        "s and r are the same in all years. Tags are lost independently. Emigration counts as M.",
    ),
    quantities={
        "fishing_mortality": "F.",
        "natural_mortality": "M.",
        "tag_removal_mortality": "F': the rate at which fish are put back without their tags.",
        "first_year_fishing_mortality": "F of a release in its first year, with delayed mixing.",
        "first_year_tag_removal_mortality": "The same for F'.",
        "total_mortality": "Z.",
        "survival": "exp(-Z), over a year.",
        "exploitation_rate": "u: share of the fish alive at the start of a year harvested in it.",
        **FIT_QUANTITIES,
    },
    n_shown=2,
    model_options=("fishing_mortality", "natural_mortality", "natural_mortality_from", "mixing"),
    reads=("releases", "recaptures", "catches"),
    tables=("fitted_returns", "model_fits", "variance_shares"),
    example="""\
[[analysis]]
name = "mortality"
method = "instantaneous_rates"
seasons = "all"
reporting_rate = { value = 0.18, standard_error = 0.02 }
survival = 0.95""",
    source="Hoenig, Barrowman, Hearn and Pollock (1998); Hoenig, Barrowman, Pollock, Brooks, "
    "Hearn and Polacheck (1998); Jiang et al. (2007).",
)
