"""The share of found tags that is reported, and return rates corrected for it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    NotEstimableError,
    proportion,
    t_quantile,
)


def reporting_rate(
    *, n_reported: float, catch: float, observed_reported: float, observed_catch: float
) -> Estimate:
    """Tags per catch in a fleet, over that of a fleet which reports every tag::

        rate = (R / C) / (R_obs / C_obs)

    Given their sum, two Poisson counts are binomial, so the limits follow from the Wilson limits
    of R / (R + R_obs). The catches count as exact. Source: Møller Jensen (1974), section B.4.a.

    >>> rate = reporting_rate(
    ...     n_reported=484, catch=495_667, observed_reported=104, observed_catch=88_830
    ... )
    >>> round(rate.value, 4), round(rate.standard_error, 3)
    (0.834, 0.09)
    """
    amounts([n_reported, observed_reported], "tags reported")
    if min(catch, observed_catch) <= 0:
        raise NotEstimableError("Both the observed and the other fleets need a catch above zero.")
    if observed_reported <= 0:
        raise NotEstimableError("The observed fleets found no tag, so there is nothing to compare.")
    share = proportion(n_reported, n_reported + observed_reported)
    odds = n_reported / observed_reported
    error = math.sqrt(odds * (1 + odds) / observed_reported)
    lower, upper = (None if p is None else p / (1 - p) for p in (share.lower, share.upper))
    return Estimate(odds, error, lower, upper).scaled(observed_catch / catch)


def _share_with_error(share: float, variance: float, degrees_of_freedom: float) -> Estimate:
    """Wilson limits for the sample that would be as precise (Korn and Graubard 1998)."""
    size = share * (1 - share) / variance * (Z_95 / t_quantile(degrees_of_freedom)) ** 2
    limits = proportion(share * size, size)
    return Estimate(share, math.sqrt(variance), limits.lower, limits.upper)


def seeded_rate(*, n_seeded: ArrayLike, n_recovered: ArrayLike) -> Estimate:
    """The share of seeded tags that came back, over k trials::

        p = sum(r) / sum(n)        var = k / (k - 1) sum((r - p n)^2) / sum(n)^2

    The variance is never less than the binomial one. Only the excess over that is uncertain, so
    the degrees of freedom fall to k - 1 as the trials scatter more.

    >>> round(seeded_rate(n_seeded=[100] * 4, n_recovered=[30, 50, 70, 90]).standard_error, 3)
    0.129
    """
    seeded, found = amounts(n_seeded, "seeded tags"), amounts(n_recovered, "tags recovered")
    pooled, n_trials = proportion(float(found.sum()), float(seeded.sum())), len(seeded)
    if n_trials < 2:
        return pooled
    squares = float(((found - pooled.value * seeded) ** 2).sum() / seeded.sum() ** 2)
    variance = squares * n_trials / (n_trials - 1)
    excess = variance - (pooled.standard_error or 0.0) ** 2
    if excess <= 0:
        return pooled
    return _share_with_error(pooled.value, variance, (n_trials - 1) * variance / excess)


def mean_efficiency(shares: ArrayLike) -> Estimate:
    """The mean of trials whose counts are lost. Three that differ give it an error.

    >>> round(mean_efficiency([0.5, 0.6, 0.7]).standard_error, 3)
    0.058
    """
    found = amounts(shares, "efficiencies")
    if len(found) < 3 or not np.ptp(found):
        return Estimate(float(found.mean()))
    variance = float(found.var(ddof=1)) / len(found)
    return _share_with_error(float(found.mean()), variance, len(found) - 1)


def at_least_seen(total: Estimate, n_seen: float) -> Estimate:
    """A raised count whose lower limit stops at the number seen, or at its value if that is less.

    >>> at_least_seen(Estimate(4.0, 2.0, 1.5, 10.0), 3).lower
    3
    """
    if total.lower is None:
        return total
    return replace(total, lower=max(total.lower, min(n_seen, total.value)))


def corrected_return_rate(
    *, n_released: float, n_observed: float, n_unobserved: float, reporting: Estimate
) -> Estimate:
    """The share of released fish that was caught, reported or not::

        rate = (R_obs + R_other / reporting) / N

    The Wilson limits of the raw rate are scaled up, then widened on the log scale for the
    unequal weights of the returns and for the error of the reporting rate.
    Source: Møller Jensen (1974), Table 5.

    >>> rate = corrected_return_rate(
    ...     n_released=1261, n_observed=42, n_unobserved=61, reporting=Estimate(0.83)
    ... )
    >>> round(1261 * rate.value, 1)
    115.5
    """
    if reporting.value <= 0:
        raise NotEstimableError("The reporting rate is zero, so returns cannot be corrected.")
    n_returned, weight = n_observed + n_unobserved, 1 / reporting.value
    raw = proportion(n_returned, n_released)
    relative_error = (reporting.standard_error or 0.0) * weight
    if not n_returned:
        return raw.scaled(weight * math.hypot(1, relative_error))
    mean_weight = (n_observed + n_unobserved * weight) / n_returned
    base = raw.scaled(mean_weight)
    from_weights = (weight - 1) * math.sqrt(n_observed * n_unobserved / n_returned)
    extra = math.hypot(from_weights, n_unobserved * weight * relative_error) / n_released

    def widened(limit: float | None, sign: int) -> float | None:
        if not limit:
            return limit
        reach = math.hypot(math.log(limit / base.value), Z_95 * extra / base.value)
        return base.value * math.exp(sign * reach) if reach < 700 else None

    error = math.hypot(base.standard_error or 0.0, extra)
    return Estimate(base.value, error, widened(base.lower, -1), widened(base.upper, 1))
