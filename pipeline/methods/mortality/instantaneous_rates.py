"""Fishing and natural mortality from the returns of several years' releases."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ShareParameter
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.mortality.instantaneous_rates import (
    HIGHEST_RATE,
    InstantaneousRates,
    fit_instantaneous_rates,
)
from tagledger.pipeline.methods.mortality.yearly_fit import (
    FIT_QUANTITIES,
    FORMS,
    YEARS_HELP,
    FittedRate,
    add_rates,
    label_rates,
    report_yearly_fit,
)
from tagledger.pipeline.methods.mortality.yearly_returns import YearlyOptions, read_yearly_returns
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.reporting import overall_rate
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    tagging_survival,
)
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import listing

_MODEL_NAME = "F {}, M {}"
_SOURCES = ("returns", "reporting rate", "survival")
_AT_ZERO = (
    "The best fit would be negative, which is a natural survival above 1: fishing alone explains "
    "more than the decline in returns. That is chance, or the reporting rate or tagging survival "
    "is set too low."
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


def _reporting_rate(context: Context, options: InstantaneousRatesOptions) -> Estimate:
    rate = overall_rate(context, options.reporting_rate)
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
        for source, part in zip(_SOURCES, parts, strict=True):
            result.add_row(
                "variance_shares",
                quantity=rate.quantity,
                stratum=rate.stratum,
                source=source,
                relative_variance=None if source in unknown else part / rate.estimate.value**2,
                share=None if source in unknown else part / parts.sum(),
            )


def run(context: Context, options: InstantaneousRatesOptions) -> None:
    result = context.result
    table = read_yearly_returns(context, options)
    reporting = _reporting_rate(context, options)
    survival = tagging_survival(context, options.survival, options.sex)
    models = {
        _MODEL_NAME.format(fishing, natural): fit_instantaneous_rates(
            table.counts, reporting, survival, fishing, natural, options.inflate_errors
        )
        for fishing, natural in product(FORMS, FORMS)
    }
    forms = options.fishing_mortality, options.natural_mortality
    chosen = _MODEL_NAME.format(*forms)
    model, years, either = models[chosen], table.years, "year" if "year" in forms else "constant"
    rates = label_rates("fishing_mortality", model.fishing_mortality, years, forms[0])
    rates += label_rates("natural_mortality", model.natural_mortality, years, forms[1])
    total = label_rates("total_mortality", model.total_mortality, years, either)
    add_rates(result, rates + total, "per year")
    add_rates(result, label_rates("survival", model.survival, years, either))
    add_rates(result, label_rates("exploitation_rate", model.exploitation_rate, years, either))

    inputs = {"reporting rate": reporting} | (
        {"survival": survival} if options.survival != 1 else {}
    )
    say_errors_left_out(result, inputs)
    unknown = [name for name, given in inputs.items() if given.standard_error is None]
    _warn_unbounded(result, model, rates)
    _warn_of_split(result, model.fit.group_spread, survival)
    _add_variance_shares(result, model, rates, unknown)
    fits = {name: other.fit for name, other in models.items()}

    def on_bound(i: int) -> str | None:
        return _AT_ZERO if rates[i].estimate and rates[i].quantity == "natural_mortality" else None

    report_yearly_fit(
        result, table, fits, chosen, rates, inflated=options.inflate_errors, on_bound=on_bound
    )


METHOD = Method(
    version=3,
    options=InstantaneousRatesOptions,
    run=run,
    question="How much of the yearly mortality is from fishing, and how much is natural?",
    formula="""\
returns in year j from year i = N_i s r exp(-Z_i - ... - Z_(j-1)) u_j
u = (F / Z) (1 - exp(-Z)),  Z = F + M""",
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

{YEARS_HELP}""",
    assumptions=(
        "Fish mix as soon as they are released.",
        "Natural deaths go on evenly. So does fishing, or it has the same season in all years.",
        "All tagged fish at large in a year have the same rates, and independent fates.",
        "s and r are the same in all years. Later loss of tags, and emigration, count as M.",
    ),
    quantities={
        "fishing_mortality": "F.",
        "natural_mortality": "M.",
        "total_mortality": "Z.",
        "survival": "exp(-Z), over a year.",
        "exploitation_rate": "u: share of the fish alive at the start of a year caught in it.",
        **FIT_QUANTITIES,
    },
    n_shown=2,
    reads=("releases", "recaptures", "catches"),
    tables=("fitted_returns", "model_fits", "variance_shares"),
    example="""\
[[analysis]]
name = "mortality"
method = "instantaneous_rates"
seasons = "all"
reporting_rate = { value = 0.18, standard_error = 0.02 }
survival = 0.95""",
    source="Hoenig, Barrowman, Hearn and Pollock (1998).",
)
