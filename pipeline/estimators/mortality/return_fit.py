"""Rates fitted to the returns of several cohorts, period by period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.delta_method import slopes
from tagledger.pipeline.estimators.common.estimate import (
    Flags,
    Floats,
    NotEstimableError,
)
from tagledger.pipeline.estimators.common.residuals import deviance_residuals

_TINY = 1e-10
_AT_BOUND = 1e-4
# Variance inflation: how many times a rate's variance exceeds that with the others known.
_ENTANGLED, _SINGULAR = 20.0, 1e6


@dataclass(frozen=True, slots=True, kw_only=True)
class ReturnFit:
    """All rates, fitted or held, with their covariance."""

    rates: Floats
    covariance: Floats
    deviance: float
    converged: bool
    on_bound: Flags
    inseparable: Flags


def fit_returns(
    *,
    expected: Callable[[Floats], Floats],
    observed: Floats,
    n_released: Floats,
    rates: Floats,
    free: Flags,
    ceilings: Floats,
    held_covariance: Floats | None = None,
    added_covariance: Floats | None = None,
) -> ReturnFit:
    """Fit the `free` rates, between 0 and their ceilings, by multinomial likelihood.

    `observed` and `expected(rates)` have a row for each cohort and a column for each period; the
    fish never returned make one more cell. With J the slopes of the cells and W = 1/expected::

        cov = G V G',    G = (J' W J)^-1 J' W

    V is the multinomial covariance plus `added_covariance`, which corrections bring to the
    flattened `observed`. The errors of held rates are carried into the fitted ones.

    A rate is inseparable when the others inflate its variance over 20 times and its standard
    error exceeds it, or when the information is singular.

    Source: Seber (2002), section 1.3; variance inflation after Belsley, Kuh and Welsch (1980).

    >>> fit = fit_returns(
    ...     expected=lambda rates: 100 * rates[None, :], observed=np.array([[20.0]]),
    ...     n_released=np.array([100.0]), rates=np.array([0.5]), free=np.array([True]),
    ...     ceilings=np.array([1.0]),
    ... )
    >>> round(float(fit.rates[0]), 3), round(float(fit.covariance[0, 0]) ** 0.5, 3)
    (0.2, 0.04)
    """
    if not observed.any():
        raise NotEstimableError("No tag was returned in the periods of fishing.")
    if (observed.sum(axis=1) > n_released).any():
        raise NotEstimableError(
            "A cohort has more corrected returns than releases. Check the reporting rate."
        )

    def cells(returns: Floats) -> Floats:
        return np.append(returns, n_released - returns.sum(axis=1))

    def filled(values: Floats) -> Floats:
        full = rates.copy()
        full[free] = values
        return full

    def residuals(values: Floats) -> Floats:
        return deviance_residuals(seen, cells(expected(filled(values))), _TINY)

    seen, top = cells(observed), ceilings[free]
    solution = scipy.optimize.least_squares(
        residuals,
        np.clip(rates[free], 0.01, 0.99 * top),
        bounds=(0, top),
        ftol=1e-11,
        max_nfev=300,
    )
    # The solver stays strictly inside its bounds, so it only ever comes close to one.
    low, high = solution.x < _AT_BOUND, solution.x > top - _AT_BOUND
    empty = ~slopes(lambda values: expected(filled(values))[observed > 0], solution.x).any(axis=0)
    low &= empty | (solution.x < _AT_BOUND**2) | (solution.grad > _AT_BOUND)
    best = filled(np.where(low, 0.0, np.where(high, top, solution.x)))
    if (expected(best)[observed > 0] <= 0).any():
        best, low = filled(solution.x), np.zeros_like(low)

    mean = np.maximum(cells(expected(best)), _TINY)
    gradient = slopes(lambda values: cells(expected(values)), best)
    weighted = gradient[:, free].T / mean
    information = weighted @ gradient[:, free]
    scale = np.sqrt(np.maximum(np.diag(information), _TINY))
    scales = np.outer(scale, scale)
    inflation = np.linalg.inv(information / scales + _TINY * np.eye(len(scale)))
    inverse = inflation / scales
    entangled = (np.diag(inflation) > _ENTANGLED) & (np.diag(inverse) > best[free] ** 2)

    gain = inverse @ weighted
    covariance = np.zeros((len(rates), len(rates)))
    covariance[np.ix_(free, free)] = inverse
    if added_covariance is not None:
        # A return more is a fish less among those never returned.
        never = np.repeat(gain[:, observed.size :], observed.shape[1], axis=1)
        net = gain[:, : observed.size] - never
        covariance[np.ix_(free, free)] += net @ added_covariance @ net.T
    if held_covariance is not None:
        carry = np.diag((~free).astype(np.float64))
        carry[np.ix_(free, ~free)] = -gain @ gradient[:, ~free]
        covariance += carry @ held_covariance @ carry.T

    on_bound, inseparable = np.zeros((2, len(rates)), dtype=np.bool_)
    on_bound[free] = low | high
    inseparable[free] = entangled | (np.diag(inflation) > _SINGULAR)
    return ReturnFit(
        rates=best,
        covariance=covariance,
        deviance=float((deviance_residuals(seen, mean) ** 2).sum()),
        converged=bool(solution.success),
        on_bound=on_bound,
        inseparable=inseparable,
    )
