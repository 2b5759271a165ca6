"""Rates fitted to the returns of several cohorts, period by period."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import Function, numeric_jacobian
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Returns

# Variance inflation: how many times a rate's variance exceeds that with the others known.
_ENTANGLED, _SINGULAR = 20.0, 1e6


def fit_returns(
    *,
    expected: Function,
    observed: Floats,
    n_released: Floats,
    rates: Mapping[str, Parameter],
    n_cells: int = 0,
    held_covariance: Floats | None = None,
    added_covariance: Floats | None = None,
) -> Fit:
    """Fit rates by multinomial likelihood to returns with a row for each cohort.

    With J the slopes of the cells, those of the fish never returned included, and W = 1/expected::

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
        gain = returns.score_slopes(fit.values) @ fit.own_covariance
        fit = replace(fit, covariance=fit.covariance + gain.T @ added_covariance @ gain)
    variances = fit.own_covariance.diagonal()
    too_high = np.where(variances > fit.values**2, _ENTANGLED, _SINGULAR)
    entangled = np.flatnonzero(variances * fit.information.diagonal() > too_high).tolist()
    tied = tuple(sorted(set(entangled).union(*fit.inseparable)))
    return replace(fit, inseparable=(tied,) if tied else ())
