"""Turning a fit of rates with formulas into the figures and warnings of a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.fit import FitSummary
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, Term, stratum_name
from tagledger.pipeline.estimators.common.rate_fit import RateFit, Reported
from tagledger.pipeline.estimators.open_population.history_checks import Check
from tagledger.pipeline.kit.design_data import DesignData, Level, stratum_of
from tagledger.pipeline.kit.fits import Estimates, add_fit, add_support
from tagledger.pipeline.kit.quantities import (
    AIC,
    C_HAT,
    FIT_P,
    MINUS_2_LOG_LIKELIHOOD,
    N_PARAMETERS,
)
from tagledger.pipeline.results.result import Result

COEFFICIENT = Quantity("coefficient", "Of each term of a rate's formula.", "logit")
COVARIATE_MEAN = Quantity("covariate_mean", "Mean of a covariate over the tagged fish.")
LAST_PRODUCT = Quantity(
    "last_product", "The last survival times the last capture, where neither is identifiable."
)
SURVIVAL_PER_STEP = Quantity(
    "survival_per_step",
    "Where intervals are uneven: each survival by occasion, for one step.",
    counts_as=("survival_per_step", "apparent_survival"),
)
_MEASURES = (MINUS_2_LOG_LIKELIHOOD, AIC, N_PARAMETERS, C_HAT, FIT_P)
# What `add_rates` and `add_measures` give beside the rates. With a survival, also the two above.
FIT_QUANTITIES = (COEFFICIENT, COVARIATE_MEAN, *_MEASURES)
ONLY_PRODUCT = (
    "A fish that is not seen on the last occasion may be dead or missed. last_product is what the "
    "data tell of the two."
)
# A cell of the m-array that is empty gets a row of `fitted_returns` only if it expects so much.
WORTH_A_ROW = 0.01
_RECAPTURES_A_PARAMETER, _LEVEL = 5, 0.05


def _when(cell: Reported) -> Level | None:
    level = cell.values.get("occasion", cell.values.get("period"))
    return level if isinstance(level, Level) else None


def _last_products(fit: RateFit, data: DesignData, group: Stratum) -> Estimates:
    """Of each survival and capture of which no records could identify more than the product."""
    found, tied = {}, [fit.rates[i] for i in fit.confounded]
    pairs = product(*([c for c in tied if c.rate == rate] for rate in ("survival", "capture")))
    for survival, capture in pairs:
        start, end = _when(survival), _when(capture)
        if not (start and end and start.is_last and end.is_last):
            continue
        values = [
            {n: v for n, v in data.shown(c.values).items() if v is not _when(c)}
            for c in (survival, capture)
        ]
        if values[0] | values[1] == values[1] | values[0]:
            both = fit.product([survival.position, capture.position], [start.length, 1.0])
            if both:
                found[LAST_PRODUCT.at(group, **stratum_of(values[0] | values[1]))] = both
    return found


def _rates(
    fit: RateFit, data: DesignData, names: Mapping[str, Quantity], group: Stratum
) -> Iterator[tuple[Term, Estimate | None]]:
    for cell in fit.rates:
        quantity, estimate, when = names[cell.rate], cell.estimate, _when(cell)
        if cell.rate in data.survivals:
            if when and data.is_over_intervals(cell.rate):
                estimate = estimate and estimate.raised(when.length)
            else:
                quantity = replace(quantity, unit=data.per_unit)
        yield quantity.at({**group, **stratum_of(data.shown(cell.values))}), estimate


def _per_step(fit: RateFit, data: DesignData, group: Stratum) -> Estimates:
    cells = [c for c in fit.rates if c.rate in data.survivals and data.is_over_intervals(c.rate)]
    if len({when.length for cell in cells if (when := _when(cell))}) < 2:
        return {}
    per_step = replace(SURVIVAL_PER_STEP, unit=data.per_unit)
    return {per_step.at({**group, **stratum_of(data.shown(c.values))}): c.estimate for c in cells}


def coefficient_terms(
    rate: str, found: Mapping[str, Estimate | None], group: Stratum | None = None
) -> dict[Term, Estimate | None]:
    return {COEFFICIENT.at(group, rate=rate, term=term): each for term, each in found.items()}


def warn_of_few_for_each(result: Result, group: Stratum, count: float, n_parameters: int) -> None:
    if count < _RECAPTURES_A_PARAMETER * n_parameters:
        name = stratum_name(group)
        result.warn(
            "few_recaptures",
            f"{name and f'{name}: '}{plural(count, 'recapture')} for "
            f"{plural(n_parameters, 'parameter')} is under {_RECAPTURES_A_PARAMETER} for each.",
        )


def add_rates(
    data: DesignData,
    fit: RateFit,
    names: Mapping[str, Quantity],
    derived: Estimates | None = None,
    group: Stratum | None = None,
) -> None:
    """Store a `group`'s rates, as the quantities `names`, with what is `derived` and warnings."""
    result, group = data.records.result, group or {}
    rates, products = dict(_rates(fit, data, names, group)), _last_products(fit, data, group)
    more = {**(derived or {}), **products, **_per_step(fit, data, group)}
    for rate in fit.model.rates.each:
        more |= coefficient_terms(rate, fit.coefficients(rate), group)
    for name, mean in data.means.items():
        more[COVARIATE_MEAN.at(group, covariate=name)] = Estimate(mean)
    add_fit(
        result,
        fit,
        rates,
        derived=more,
        stratum=group,
        inseparable="These have no estimate. Give them a simpler formula, or fix one of them.",
        confounded=[
            i for i in fit.confounded if products and (w := _when(fit.rates[i])) and w.is_last
        ],
        by_design=ONLY_PRODUCT,
        poor_fit=None,
    )
    if fit.n_starts_at_best < len(fit.optima):
        result.warn(
            "local_optima",
            f"{fit.n_starts_at_best} of {len(fit.optima)} starts reached the best fit, which is "
            f"given. Others stopped at -2 ln L up to {max(fit.optima) - fit.deviance:.2f} higher.",
        )


def add_measures(
    data: DesignData,
    fits: Sequence[FitSummary],
    test: Check,
    sample_size: float,
    why_poor: str,
) -> None:
    """Store the measures of all the groups' `fits`. `why_poor` explains a failed `test`."""
    result, widens = data.records.result, data.widens
    whole = replace(
        fits[0],
        aic=sum(fit.aic for fit in fits),
        n_parameters=sum(fit.n_parameters for fit in fits),
        c_hat=test.c_hat,
        fit_p=test.p,
        degrees_of_freedom=max(round(test.degrees_of_freedom), 1),
    )
    result.add_all({quantity.at(): getattr(whole, quantity.name) for quantity in _MEASURES})
    unit = "" if data.options.given_lengths else data.fish.occasions.interval_unit
    add_support(result, whole, sample_size, unit)
    if test.p is not None and test.p < _LEVEL:
        errors = "The errors are widened" if widens else "overdispersion = true widens the errors"
        result.warn(
            "poor_fit",
            f"The histories stray from the model beyond chance (c-hat {test.c_hat:.2f}, p = "
            f"{test.p:.2g}). {why_poor} {errors} for it, which mends no bias.",
        )
    if widens and test.c_hat is None:
        message = "Too few fish were seen repeatedly to give c-hat, so no error is widened."
        result.warn("histories_untested", message)


def check_rates(result: Result, own: Check, test: Check, fault: str) -> float | None:
    """The p of a model's `own` test, beyond the scatter in `test`, which all models share."""
    p = replace(own, statistic=own.statistic / test.dispersion).p
    if p is not None and p < _LEVEL:
        result.warn("rates_vary", f"{fault} (p = {p:.2g}).")
    return p
