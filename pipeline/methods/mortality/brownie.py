"""Annual survival and recovery rates from the returns of several years' releases."""

import math
from itertools import product
from typing import Literal

from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.mortality.brownie import Brownie, fit_brownie
from tagledger.pipeline.methods.mortality.shedding_input import SHEDDING_HELP, read_tag_loss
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
from tagledger.pipeline.methods.mortality.young_and_adult import AGES
from tagledger.pipeline.results.result import Result

_MODEL_NAME = "survival {}, recovery {}"
_AT_ONE = (
    "The best fit would lie above 1, because earlier releases came back more often than later "
    "ones. That is chance with few returns, or the releases differed in tagging survival, tag loss "
    "or mixing."
)
_AT_ZERO = "No fish tagged by then came back in a later year, so only the upper limit is of use."


class BrownieOptions(YearlyOptions):
    survival: Literal["constant", "year"] = Field("year", description="One survival, or by year.")
    recovery: Literal["constant", "year"] = Field(
        "year", description="One recovery rate, or by year."
    )
    by_age: bool = Field(
        False, strict=True, description="Give the youngest age tagged its own first year."
    )


def _mortality(survival: Estimate | None) -> Estimate | None:
    if survival is None or not survival.value:
        return None
    lower, upper = (abs(math.log(s)) if s else None for s in (survival.upper, survival.lower))
    error = (survival.standard_error or 0.0) / survival.value
    return Estimate(abs(math.log(survival.value)), error, lower, upper)


def _add_age(
    result: Result, options: BrownieOptions, years: range, model: Brownie, age: list[str]
) -> list[FittedRate]:
    """Add the figures of one age, or of all fish, and give those that are parameters."""
    rates = label_rates("survival", model.survival, years, options.survival, age)
    rates += label_rates("recovery_rate", model.recovery_rate, years, options.recovery, age)
    add_rates(result, rates)
    result.add("mean_survival", model.mean_survival, stratum="".join(age))
    total = [_mortality(estimate) for estimate in model.survival]
    add_rates(
        result, label_rates("total_mortality", total, years, options.survival, age), "per year"
    )
    return rates


def run(context: Context, options: BrownieOptions) -> None:
    result = context.result
    table = read_yearly_returns(
        context, options, read_tag_loss(context, options), by_age=options.by_age
    )
    models = {
        _MODEL_NAME.format(survival, recovery): fit_brownie(
            table.counts, survival, recovery, options.inflate_errors
        )
        for survival, recovery in product(FORMS, FORMS)
    }
    timing = table.counts.timing
    if timing.season is not None and timing.days is not None and table.n_late:
        result.warn(
            "late_releases",
            f"{table.n_late:,.0f} fish were released well into a year whose fishing is seasonal. "
            "Half of their deaths are taken to follow the fishing, which the returns cannot show.",
        )
    chosen = _MODEL_NAME.format(options.survival, options.recovery)
    model = models[chosen]
    rates = _add_age(result, options, table.years, model, [AGES[0]] * options.by_age)
    if model.young:
        rates += _add_age(result, options, table.years, model.young, [AGES[1]])

    def on_bound(i: int) -> str | None:
        estimate = rates[i].estimate if rates[i].quantity == "survival" else None
        return None if estimate is None else _AT_ONE if estimate.value else _AT_ZERO

    fits = {name: other.fit for name, other in models.items()}
    report_yearly_fit(
        result, table, fits, chosen, rates, inflated=options.inflate_errors, on_bound=on_bound
    )


METHOD = Method(
    version=3,
    options=BrownieOptions,
    run=run,
    question="What share survives each year, from the returns of several years' releases?",
    formula="returns in year j from year i = N_i S_i ... S_(j-1) f_j\n"
    "by_age, of young fish     = N_i S'_i S_(i+1) ... S_(j-1) f_j,  and N_i f'_i in year i",
    details=f"""\
N_i fish are released in year i, S is survival and f the recovery rate. The fit is by multinomial
likelihood and needs no reporting rate. S is held between 0 and 1, with a warning at either bound.
Intervals are on the log scale and end at 1.

With both rates by year, the last year has no survival. A year without releases leaves its own
two rates and the survival of the year before inseparable.

For the adult mallards of the San Luis Valley with constant rates, S is 0.634458 and f 0.069839.
RMark stops at 0.63443 and 0.069844, where the log likelihood is lower by 0.000002.

With `by_age`, fish of the youngest age tagged have their own S' and f' in their year of release,
and then the rates of adults, which are all older fish. So the later returns of the young inform on
adults too. Strata start with `young` or `adult`, as in `young / 2021`, and both ages are constant
or by year alike. Fish released without an age are left out with their returns. A batch of returns
from a group of both ages needs its `release_age`.

{SHEDDING_HELP}

{YEARS_HELP}""",
    assumptions=(
        "Fish mix before they are fished. The fishing season is the same in all years.",
        "Tagged fish have independent fates. In a year all have the same rates, but for the young.",
        "Tagging survival is the same for all releases. Tags are lost independently.",
    ),
    quantities={
        "survival": "S, from the start of a year to the start of the next.",
        "recovery_rate": "f: share of the tagged fish alive at the start of a year whose tags are "
        "returned in it.",
        "mean_survival": "Mean of the survivals that have an estimate.",
        "total_mortality": "Z = -ln S.",
        **FIT_QUANTITIES,
    },
    n_shown=2,
    model_options=("survival", "recovery", "by_age"),
    reads=("releases", "recaptures", "catches"),
    tables=("fitted_returns", "model_fits"),
    example="""\
[[analysis]]
name = "annual-survival"
method = "brownie"
seasons = "all"
survival = "constant"
recovery = "year"
year_start_month = 7""",
    source="Brownie, Anderson, Burnham and Robson (1985).",
)
