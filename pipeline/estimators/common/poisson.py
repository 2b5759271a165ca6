"""Limits for the mean of a Poisson count."""

import math

import scipy

from tagledger.pipeline.estimators.common.estimate import TAIL, Z_95, Estimate


def exact_limits(count: float) -> tuple[float, float]:
    """The limits of Garwood (1936), which never cover less than 95%.

    >>> [round(limit, 2) for limit in exact_limits(10)]
    [4.8, 18.39]
    """
    least = float(scipy.special.gammaincinv(count, TAIL)) if count else 0.0
    return least, float(scipy.special.gammaincinv(count + 1, 1 - TAIL))


def jeffreys_limits(count: float) -> tuple[float, float]:
    """Limits that cover 95% on average, and so can be joined with other errors."""
    least, most = scipy.special.gammaincinv(count + 0.5, [TAIL, 1 - TAIL])
    return float(least), float(most)


def poisson_count(count: float) -> Estimate:
    """The mean of a Poisson count, with score limits.

    >>> round(poisson_count(0).upper, 2)
    3.84
    """
    centre, reach = count + Z_95**2 / 2, Z_95 * math.sqrt(count + Z_95**2 / 4)
    return Estimate(count, math.sqrt(count), centre - reach if count else 0.0, centre + reach)
