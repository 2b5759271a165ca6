"""Limits for a closed stock, which is never smaller than the fish seen."""

import math
from dataclasses import replace

import numpy as np

from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    log_interval,
)

_SHARED = np.ones((1, 1))


def above_seen(value: float, standard_error: float, n_seen: float) -> Estimate:
    """Limits at equal ratios from the number of fish never seen, and so above those seen.

    >>> size = above_seen(150, 200, n_seen=100)
    >>> size.lower > 100
    True
    """
    return log_interval(value - n_seen, standard_error).scaled(1, n_seen)


def with_relative_error(size: Estimate, relative_error: float, n_seen: float) -> Estimate:
    """Add an error on the log scale, as a share of the value. All parts of a stock share it."""
    if not relative_error or not 0 < size.value < math.inf:
        return size

    def ratio(limit: float) -> float:
        reach = math.hypot(math.log(limit / size.value), Z_95 * relative_error)
        return math.exp(min(reach, 700))

    error = size.standard_error
    wider = replace(
        size,
        standard_error=None if error is None else math.hypot(error, size.value * relative_error),
        lower=size.lower and max(size.value / ratio(size.lower), n_seen),
        upper=size.upper and size.value * ratio(size.upper),
    )
    if not size.gradients:
        return wider
    own = ((covariance, slope * (error or 0.0)) for covariance, slope in size.gradients)
    return wider.correlated(*own, (_SHARED, np.array([size.value * relative_error])))
