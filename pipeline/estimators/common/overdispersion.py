"""Fitting negative binomial counts together with their size."""

import math

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.information import invert
from tagledger.pipeline.estimators.common.likelihoods import Counts
from tagledger.pipeline.estimators.common.search import maximise

_LOG_SIZES, _MOST_ROUNDS = (-5.0, 16.0), 30


def minus_2_log_likelihood(seen: Floats, mean: Floats, size: float) -> float:
    """Of counts with variance m + m^2 / `size`, which is infinite for Poisson counts."""
    special = scipy.special
    if size == math.inf:
        return -2 * float((special.xlogy(seen, mean) - mean - special.gammaln(seen + 1)).sum())
    ways = -special.betaln(seen + 1, size) - np.log(seen + size)
    odds = special.xlogy(seen, mean / (mean + size)) - size * np.log1p(mean / size)
    return -2 * float((ways + odds).sum())


def _best_size(seen: Floats, mean: Floats, leverage: Floats) -> float:
    def cost(log_size: float) -> float:
        size = math.exp(log_size)
        return minus_2_log_likelihood(seen, mean, size) - float(leverage @ np.log1p(mean / size))

    found = scipy.optimize.minimize_scalar(cost, bounds=_LOG_SIZES, method="bounded")
    is_poisson = found.fun > minus_2_log_likelihood(seen, mean, math.inf) - 1e-3
    return math.inf if is_poisson else math.exp(found.x)


@np.errstate(all="ignore")
def fit_size(counts: Counts, start: Floats, bounds: Floats) -> tuple[Floats, bool]:
    """Set the `size` of the counts, by fitting it and the values in turn until it settles.

    Gives those values, and whether it settled. Each cell's leverage allows for the scatter that
    the fit absorbs, without which the size would come out too large.
    """
    values = start
    for _ in range(_MOST_ROUNDS):
        values = maximise(counts, values, bounds, 1e-2)[0]
        mean, jacobian = counts.model(values), counts.jacobian(values)
        weights = np.where(mean > 1e-100, 1 / (mean + mean**2 / counts.size), 0)
        covariance = invert((jacobian.T * weights) @ jacobian, bounds[0] < bounds[1])[0]
        leverage = ((jacobian @ covariance) * jacobian).sum(axis=1) * weights
        before, counts.size = counts.size, _best_size(counts.seen, mean, leverage)
        if math.isclose(before, counts.size, rel_tol=2e-3):
            return values, True
    return values, False
