"""Fishing and natural mortality from tags released in several years."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    NotEstimableError,
    normal_interval,
    survival_from,
)
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    Parameters,
    RecoveryFit,
    fit_recoveries,
)
from tagledger.pipeline.estimators.mortality.recovery_likelihood import (
    RecoveryModel,
    RecoveryTable,
    YearlyRates,
    year_design,
)

# Leaves one fish in 22,000 after a year. A rate that gets here would have risen without end.
HIGHEST_RATE = 10.0


@dataclass(frozen=True, slots=True, kw_only=True)
class InstantaneousRates:
    """Rates by year, or one where constant. None is a rate that the data cannot tell.

    `fit.inseparable`, `unbounded` and the rows of `variances` count through `fishing_mortality`
    and then `natural_mortality`. The columns of `variances` are the parts that come from the
    returns, the reporting rate and the tagging survival.
    """

    fishing_mortality: tuple[Estimate | None, ...]
    natural_mortality: tuple[Estimate | None, ...]
    total_mortality: tuple[Estimate | None, ...]
    survival: tuple[Estimate | None, ...]
    exploitation_rate: tuple[Estimate | None, ...]
    unbounded: tuple[int, ...]
    variances: Floats
    fit: RecoveryFit


def _exploitation(values: Floats, of_fishing: Floats, of_total: Floats) -> tuple[Floats, Floats]:
    """Baranov's share caught in each year, and its derivatives."""
    fishing, total = of_fishing @ values, np.maximum(of_total @ values, 1e-12)
    mean_alive = -np.expm1(-total) / total
    slope = np.where(total < 1e-6, -0.5, (np.exp(-total) - mean_alive) / total)
    slopes = mean_alive[:, None] * of_fishing + (fishing * slope)[:, None] * of_total
    return fishing * mean_alive, slopes


def _model(
    table: RecoveryTable, of_fishing: Floats, of_total: Floats, returned_share: float
) -> RecoveryModel:
    """The last parameter is the reporting rate times the tagging survival."""

    def rates(values: Floats) -> YearlyRates:
        survival = np.exp(-of_total @ values)
        caught, slopes = _exploitation(values, of_fishing, of_total)
        slopes *= values[-1]
        slopes[:, -1] = caught
        return YearlyRates(survival, values[-1] * caught, -survival[:, None] * of_total, slopes)

    survival, recovery = table.rough_rates()
    fished = min(recovery / returned_share / (1 - survival), 0.9)
    start = -math.log(survival) * np.where(of_fishing.any(axis=0), fished, 1 - fished)
    start[-1] = returned_share
    highest = np.append(np.full(len(start) - 1, HIGHEST_RATE), math.inf)
    return RecoveryModel(rates=rates, start=start, highest=highest, n_given=1)


def _symmetric(parameters: Parameters, weights: Floats) -> Estimate | None:
    """For M and Z, which are differences and logarithms, and so as likely to err either way."""
    if not parameters.known[weights != 0].all():
        return None
    estimate = normal_interval(float(weights @ parameters.values), parameters.error(weights))
    return replace(estimate, lower=max(estimate.lower or 0.0, 0.0))


def instantaneous_rates(
    *,
    n_released: ArrayLike,
    n_recaptured: ArrayLike,
    reporting_rate: float,
    reporting_rate_error: float = 0.0,
    tagging_survival: float = 1.0,
    tagging_survival_error: float = 0.0,
    fishing_mortality: Literal["constant", "year"] = "year",
    natural_mortality: Literal["constant", "year"] = "constant",
    inflate_errors: bool = False,
) -> InstantaneousRates:
    """Fit F and M, per year, by multinomial likelihood. Neither can be negative.

    With fishing all through the year, a reporting rate r and a tagging survival s, the N_i fish
    released at the start of year i are expected to give in year j::

        R_ij = N_i s r exp(-Z_i - ... - Z_(j-1)) (F_j / Z_j) (1 - exp(-Z_j)),   Z = F + M

    The arrays and `inflate_errors` are as for `brownie`. The standard errors of r and s are
    carried into every rate by the delta method, as independent of the returns and of each other.

    Source: Hoenig, Barrowman, Hearn and Pollock (1998), whose data these are.

    >>> result = instantaneous_rates(
    ...     n_released=[1048, 844, 989],
    ...     n_recaptured=[[72, 44, 8], [0, 74, 30], [0, 0, 54]],
    ...     reporting_rate=0.18,
    ... )
    >>> [round(rate.value, 2) for rate in result.fishing_mortality + result.natural_mortality]
    [0.55, 0.7, 0.43, 0.16]
    """
    given = np.array([reporting_rate, tagging_survival])
    errors = np.array([reporting_rate_error, tagging_survival_error])
    if not (np.isfinite([given, errors]).all() and given.min() > 0 and errors.min() >= 0):
        raise NotEstimableError(
            f"The reporting rate ({reporting_rate:g}) and the tagging survival "
            f"({tagging_survival:g}) must be above zero, and their errors zero or more."
        )
    table = RecoveryTable(n_released, n_recaptured)
    of_fishing = year_design(fishing_mortality, table.n_years, "fishing_mortality")
    of_natural = year_design(natural_mortality, table.n_years, "natural_mortality")
    n_fishing = of_fishing.shape[1]
    of_total = np.hstack([of_fishing, of_natural, np.zeros((table.n_years, 1))])
    of_fishing = of_total * (np.arange(of_total.shape[1]) < n_fishing)
    model = _model(table, of_fishing, of_total, float(given.prod()))
    parameters, fit = fit_recoveries(table, model, inflate_errors=inflate_errors)

    values = parameters.values
    shifts = parameters.pull * (given.prod() * errors / given)
    variances = np.column_stack([np.diag(parameters.covariance), shifts**2])[:-1]
    unbounded = parameters.known & (values >= model.highest)
    parameters = replace(
        parameters,
        covariance=parameters.covariance + shifts @ shifts.T,
        known=parameters.known & ~unbounded,
    )
    units = np.eye(len(values))
    n_distinct = table.n_years if "year" in (fishing_mortality, natural_mortality) else 1
    total = tuple(_symmetric(parameters, weights) for weights in of_total[:n_distinct])
    caught = zip(
        *_exploitation(values, of_fishing[:n_distinct], of_total[:n_distinct]), strict=True
    )
    return InstantaneousRates(
        fishing_mortality=tuple(
            parameters.rate(float(values[i]), units[i]) for i in range(n_fishing)
        ),
        natural_mortality=tuple(_symmetric(parameters, unit) for unit in units[n_fishing:-1]),
        total_mortality=total,
        survival=tuple(z and survival_from(z) for z in total),
        exploitation_rate=tuple(
            parameters.rate(float(share), slopes, highest=1.0) for share, slopes in caught
        ),
        unbounded=tuple(np.flatnonzero(unbounded).tolist()),
        variances=variances,
        fit=fit,
    )
