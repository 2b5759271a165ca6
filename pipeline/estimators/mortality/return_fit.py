"""Rates fitted to the returns of several cohorts, period by period."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import (
    Function,
    numeric_jacobian,
    with_limits,
)
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    Ints,
    NotEstimableError,
    t_quantile,
)
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.group_scatter import with_group_scatter
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.common.quantity import Term

# Variance inflation: how many times a rate's variance exceeds that with the others known.
_ENTANGLED, _SINGULAR = 20.0, 1e6


def fit_returns(
    *,
    expected: Function,
    observed: Floats,
    n_released: Floats,
    rates: Mapping[str, Parameter] | Mapping[Term, Parameter],
    n_cells: int = 0,
    held_covariance: Floats | None = None,
    added_covariance: Floats | None = None,
) -> Fit:
    """Fit rates by multinomial likelihood to returns with a row for each cohort.

    With J the Jacobian of the cells, that of the fish never returned included, and W = 1/expected::

        cov = G V G',    G = (J' W J)^-1 J' W

    V is the multinomial covariance plus `added_covariance`, which corrections bring to the
    flattened `observed`. A rate is also inseparable when the others inflate its variance over 20
    times and its standard error exceeds it.

    Source: Seber (2002), section 1.3; variance inflation after Belsley, Kuh and Welsch (1980).

    >>> fit = fit_returns(
    ...     expected=lambda rates: 100 * rates[None, :], observed=np.array([[20.0]]),
    ...     n_released=np.array([100.0]), rates={"share": Parameter(0.5, "logit")},
    ... )
    >>> round(fit.wald("share").value, 3), round(fit.wald("share").standard_error, 3)
    (0.2, 0.04)
    """
    if not observed.any():
        raise NotEstimableError("No tag was returned in the periods of fishing.")
    if (observed.sum(axis=1) > n_released).any():
        raise NotEstimableError(
            "A cohort has more corrected returns than releases. Check the reporting rate."
        )
    returns = Returns(n_released, observed, expected, partial(numeric_jacobian, expected))
    fit = fit_model(
        returns, rates, n_cells=n_cells, expected_information=True, held_covariance=held_covariance
    )
    if added_covariance is not None:
        gain = returns.score_jacobian(fit.values) @ fit.own_covariance
        fit = replace(fit, covariance=fit.covariance + gain.T @ added_covariance @ gain)
    variances = fit.own_covariance.diagonal()
    too_high = np.where(variances > fit.values**2, _ENTANGLED, _SINGULAR)
    entangled = np.flatnonzero(variances * fit.information.diagonal() > too_high).tolist()
    tied = tuple(sorted(set(entangled).union(*fit.inseparable)))
    return replace(fit, inseparable=(tied,) if tied else ())


def between_groups(
    fit: Fit,
    *,
    expected: Function,
    cohorts: Ints,
    n_released: Floats,
    n_returned: Floats,
    dispersion: float = 1.0,
) -> Floats:
    """The covariance that release groups which differ add to the rates of `fit_returns`.

    By group: its `expected` returns in each period, the row of its cohort in the fit, its fish,
    and its returns in all, which vary `dispersion` times as much as counts. The covariance is
    raised to allow for a t quantile, since later analyses see only the errors.
    """
    if len(cohorts) < 3 or not isinstance(fit.likelihood, Returns):
        return np.zeros_like(fit.covariance)
    fitted, n_cohorts = expected(fit.values), len(fit.likelihood.seen)
    gain = fit.likelihood.score_jacobian(fit.values) @ fit.own_covariance
    gain = gain.reshape(n_cohorts, fitted.shape[1], -1)[cohorts]
    found = with_group_scatter(
        replace(fit, dispersion=dispersion, own_covariance=fit.own_covariance * dispersion),
        released=n_released,
        returned=n_returned,
        fitted=fitted.sum(axis=1),
        jacobian=numeric_jacobian(lambda at: expected(at).sum(axis=1), fit.values),
        pull=(fitted[:, :, None] * gain).sum(axis=1),
        level=0.05 if len(cohorts) == n_cohorts else 1.0,
    )
    return found.between * (t_quantile(max(found.between_degrees_of_freedom, 1)) / Z_95) ** 2


def rate_with_limits(value: float, error: float, *, share: bool = False) -> Estimate:
    """A rate or a `share` as `with_limits` gives it, but with limits on a bound too."""
    if error and value == 0:
        return Estimate(0.0, error, 0.0, Z_95 * error)
    if error and share and value == 1:
        return Estimate(1.0, error, math.exp(-Z_95 * error), 1.0)
    return with_limits(value, error, 1.0 if share else None)
