"""Tags per fish caught (Møller Jensen 1974, section B.4.b)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts
from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.poisson import jeffreys_limits

PER = 1000


def tags_per_1000(
    *, n_tags: float, n_caught: float, n_counted: float | None, relative_error: float = 0.0
) -> Estimate:
    """1000 R / C, where the R tags were raised from a Poisson count of `n_counted`.

    The limits are Jeffreys's for that count, widened on the log scale by the `relative_error` of
    the raising. Without a count there are none.

    >>> density = tags_per_1000(n_tags=25, n_caught=10_000, n_counted=25)
    >>> density.value, density.standard_error, round(density.lower, 2), round(density.upper, 2)
    (2.5, 0.5, 1.66, 3.63)
    """
    amounts([n_tags, n_caught, n_counted or 0], "tags and fish")
    if not n_caught:
        raise NotEstimableError("No fish were caught.")
    value = PER * n_tags / n_caught
    if n_counted is None or (n_tags and not n_counted):
        return Estimate(value)
    low, high = jeffreys_limits(n_counted)
    if not n_counted:
        return Estimate(0.0, None, 0.0, PER * high / n_caught)
    down, up = (math.hypot(math.log(x / n_counted), Z_95 * relative_error) for x in (low, high))
    error = value * math.sqrt(1 / n_counted + relative_error**2)
    return Estimate(value, error, value * math.exp(-down), value * math.exp(min(up, 700)))


def density_deviation(*, n_tags: ArrayLike, n_caught: ArrayLike) -> float:
    """The standard deviation of tags per 1,000 fish between cells, weighted by their catches.

    >>> density_deviation(n_tags=[1, 3], n_caught=[1000, 1000])
    1.0
    """
    tags, catch = np.asarray(n_tags, dtype=float), np.asarray(n_caught, dtype=float)
    if not catch.size or (catch <= 0).any():
        raise NotEstimableError("Every cell needs a catch.")
    density = PER * tags / catch
    mean = np.average(density, weights=catch)
    return math.sqrt(np.average((density - mean) ** 2, weights=catch))
