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
    survival_from,
)
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.group_scatter import ScatteredFit
from tagledger.pipeline.estimators.mortality.part_years import Timing
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    Rates,
    RecoveryFit,
    RecoveryTable,
    as_share,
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


def _exploitation(values: Floats, timing: Timing, of_fishing: Floats, of_total: Floats) -> Rates:
    """The shares that survive and that are caught in each row's year, and their derivatives."""
    of_fishing, of_total = of_fishing[timing.year], of_total[timing.year]
    fishing, total = of_fishing @ values, np.maximum(of_total @ values, 1e-12)
    if timing.days is None and timing.season is None:
        survival, mean_alive = np.exp(-total), -np.expm1(-total) / total
        slope = np.where(total < 1e-6, -0.5, (survival - mean_alive) / total)
        slopes = mean_alive[:, None] * of_fishing + (fishing * slope)[:, None] * of_total
        return survival, fishing * mean_alive, -survival[:, None] * of_total, slopes
    of_natural = of_total - of_fishing
    natural, of_both = of_natural @ values, np.zeros((2, *of_total.shape))
    for step, design in ((1e-30j, of_fishing), (0, of_natural)):
        survival, part, whole = timing.rest_of_year(fishing + step, natural + 1e-30j - step)
        of_both += 1e30 * np.imag([survival, part * whole])[:, :, None] * design
    return survival.real, (part * whole).real, of_both[0], of_both[1]


def _parameters(
    table: RecoveryTable, n_fishing: int, n_natural: int, returned_share: float
) -> dict[str, Parameter]:
    """Each F, each M, and last the reporting rate times the tagging survival."""
    survival, recovery = table.rough_rates()
    fished = min(recovery / returned_share / (1 - survival), 0.9)
    return {
        f"{rate} {i + 1}": Parameter(-math.log(survival) * part, "log", highest=HIGHEST_RATE)
        for rate, n, part in (("F", n_fishing, fished), ("M", n_natural, 1 - fished))
        for i in range(n)
    } | {"returned share": Parameter(returned_share, held=True)}


def _symmetric(fit: Fit, weights: Floats) -> Estimate | None:
    """For M and Z, which are differences and logarithms, and so as likely to err either way."""
    estimate = fit.estimate(float(weights @ fit.values), weights, "identity")
    return estimate and replace(estimate, lower=max(estimate.lower or 0.0, 0.0))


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
    return fit_instantaneous_rates(
        RecoveryTable(n_released, n_recaptured),
        Estimate(reporting_rate, reporting_rate_error),
        Estimate(tagging_survival, tagging_survival_error),
        fishing_mortality,
        natural_mortality,
        inflate_errors,
    )


def fit_instantaneous_rates(
    table: RecoveryTable,
    reporting: Estimate,
    tagging: Estimate,
    fishing_mortality: str,
    natural_mortality: str,
    inflate_errors: bool,
) -> InstantaneousRates:
    """The same for a table that may know its days of release, its groups and the fishing season."""
    given = np.array([reporting.value, tagging.value])
    errors = np.array([reporting.standard_error or 0.0, tagging.standard_error or 0.0])
    if not (np.isfinite([given, errors]).all() and given.min() > 0 and errors.min() >= 0):
        raise NotEstimableError(
            f"The reporting rate ({reporting.value:g}) and the tagging survival "
            f"({tagging.value:g}) must be above zero, and their errors zero or more."
        )
    of_fishing = year_design(fishing_mortality, table.n_years, "fishing_mortality")
    of_natural = year_design(natural_mortality, table.n_years, "natural_mortality")
    n_fishing = of_fishing.shape[1]
    of_total = np.hstack([of_fishing, of_natural, np.zeros((table.n_years, 1))])
    of_fishing = of_total * (np.arange(of_total.shape[1]) < n_fishing)

    def rates(values: Floats, timing: Timing) -> Rates:
        survival, caught, of_survival, slopes = _exploitation(values, timing, of_fishing, of_total)
        slopes *= values[-1]
        slopes[:, -1] = caught
        return survival, values[-1] * caught, of_survival, slopes

    units, given_variances = np.eye(of_total.shape[1]), (given.prod() * errors / given) ** 2
    fit, summary = table.fit(
        rates,
        _parameters(table, n_fishing, of_natural.shape[1], float(given.prod())),
        inflate_errors=inflate_errors,
        held_covariance=np.diag(units[-1] * given_variances.sum()),
    )
    carried = fit.carry[:, -1:] ** 2 * given_variances
    unbounded = tuple(i for i in fit.on_bound if fit.is_told(i) and fit.values[i] > 0)
    fit = replace(fit, inseparable=(*fit.inseparable, unbounded))
    n_distinct = table.n_years if "year" in (fishing_mortality, natural_mortality) else 1
    total = tuple(_symmetric(fit, weights) for weights in of_total[:n_distinct])
    years = Timing(np.arange(table.n_years), season=table.timing.season)
    _, caught, _, slopes = _exploitation(fit.values, years, of_fishing, of_total)
    of_returns = fit.covariance.diagonal() - carried.sum(axis=1)
    if isinstance(fit, ScatteredFit):
        of_returns += fit.between.diagonal()
    return InstantaneousRates(
        fishing_mortality=tuple(map(fit.wald, fit.names[:n_fishing])),
        natural_mortality=tuple(_symmetric(fit, unit) for unit in units[n_fishing:-1]),
        total_mortality=total,
        survival=tuple(z and survival_from(z) for z in total),
        exploitation_rate=tuple(
            as_share(fit.estimate(caught[year], slopes[year], "log")) for year in range(n_distinct)
        ),
        unbounded=unbounded,
        variances=np.column_stack([np.maximum(of_returns, 0), carried])[:-1],
        fit=summary,
    )
