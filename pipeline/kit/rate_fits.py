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
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.design_data import DesignData, Level, stratum_of
from tagledger.pipeline.kit.fits import Estimates, add_fit, add_support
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
# What `add_rate_fit` gives beside the rates. A method with a survival also gives the two above.
FIT_QUANTITIES = (
    COEFFICIENT,
    COVARIATE_MEAN,
    quantities.MINUS_2_LOG_LIKELIHOOD,
    quantities.AIC,
    quantities.N_PARAMETERS,
    quantities.C_HAT,
    quantities.FIT_P,
)
ONLY_PRODUCT = (
    "A fish that is not seen on the last occasion may be dead or missed. last_product is what the "
    "data tell of the two."
)
_RECAPTURES_A_PARAMETER, _LEVEL = 5, 0.05


def _when(cell: Reported) -> Level | None:
    level = cell.values.get("occasion", cell.values.get("period"))
    return level if isinstance(level, Level) else None


def _last_products(fit: RateFit, data: DesignData, group: Stratum) -> Estimates:
    """Of each survival and capture that no records could separate, if that of the two is told."""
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
    """The part of `add_rate_fit` that each `group` has for itself."""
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
    why_poor: str = "",
) -> None:
    """The part of `add_rate_fit` that is of all the groups' `fits` together."""
    result, widens = data.records.result, data.widens
    n_parameters, aic = sum(fit.n_parameters for fit in fits), sum(fit.aic for fit in fits)
    result.add(quantities.MINUS_2_LOG_LIKELIHOOD, aic - 2 * n_parameters)
    result.add(quantities.AIC, aic)
    result.add(quantities.N_PARAMETERS, n_parameters)
    result.add(quantities.C_HAT, test.c_hat)
    result.add(quantities.FIT_P, test.p)
    freedom = max(round(test.degrees_of_freedom), 1)
    whole = replace(
        fits[0], aic=aic, n_parameters=n_parameters, c_hat=test.c_hat, degrees_of_freedom=freedom
    )
    unit = "" if data.options.given_lengths else data.fish.occasions.interval_unit
    add_support(result, whole, sample_size, dispersion=data.dispersion(test), interval_unit=unit)
    if test.p is not None and test.p < _LEVEL:
        errors = "The errors are widened" if widens else "overdispersion = true widens the errors"
        result.warn(
            "poor_fit",
            f"The histories stray from the model beyond chance (c-hat {test.c_hat:.2f}, p = "
            f"{test.p:.2g}). {why_poor and f'{why_poor} '}{errors} for it, which mends no bias.",
        )
    if widens and test.c_hat is None:
        message = "Too few fish were seen repeatedly to give c-hat, so no error is widened."
        result.warn("histories_untested", message)


def add_rate_fit(
    data: DesignData,
    fit: RateFit,
    names: Mapping[str, Quantity],
    *,
    test: Check,
    sample_size: float,
    why_poor: str = "",
    derived: Estimates | None = None,
) -> None:
    """Store a fit: its rates, what is `derived`, `FIT_QUANTITIES`, its support and its warnings.

    `names` has the quantity of each rate. `test` is the test of fit, of which the fit has taken
    `data.dispersion(test)`, and `why_poor` a sentence on what would fail it.
    """
    add_rates(data, fit, names, derived)
    n_recaptures = data.fish.n_fish @ data.fish.n_recaptures
    warn_of_few_for_each(data.records.result, {}, float(n_recaptures), fit.n_parameters)
    add_measures(data, [fit], test, sample_size, why_poor)
