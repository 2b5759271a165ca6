"""Means of a measurement on recaptured fish, where a row may stand for several fish."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts, require_same_length
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
    normal_interval,
    proportion,
    t_quantile,
)


def _ratio(
    top: Floats, bottom: Floats, n_fish: Floats, fish: ArrayLike | None
) -> tuple[float, float | None, float]:
    """A ratio of sums, its error between fish (Cochran 1977, 6.4), and its degrees of freedom.

    Where fish have unequal numbers of rows, the few with many rule the error. It then has the
    leverage correction of Bell and McCaffrey (2002), and Kish's effective number of fish.
    """
    ratio = float(n_fish @ top) / float(n_fish @ bottom)
    names = np.arange(len(top)) if fish is None else np.asarray(fish)
    _, first, owner = np.unique(names, return_index=True, return_inverse=True)
    rows = np.bincount(owner)
    gaps, alike = np.bincount(owner, top - ratio * bottom), n_fish[first]
    if alike.sum() < 2:
        return ratio, None, 0
    n_rows, used = float(alike @ rows), alike > 0
    variance = alike[used] @ (gaps[used] ** 2 / (1 - rows[used] / n_rows))
    degrees_of_freedom = n_rows**2 / float(alike @ rows**2) - 1
    return ratio, math.sqrt(variance) / float(n_fish @ bottom), degrees_of_freedom


def mean_of_fish(
    *, values: ArrayLike, n_fish: ArrayLike, positive: bool = False, fish: ArrayLike | None = None
) -> tuple[Estimate, float | None]:
    """The mean with its t interval, and the standard deviation of the values.

    `positive` puts the interval on the log scale. Rows with the same `fish` are recaptures of one
    fish, which is the unit of error. One fish gives a mean alone.

    >>> mean, deviation = mean_of_fish(values=[1, 4], n_fish=[2, 1])
    >>> mean.value, round(mean.standard_error, 3), round(deviation, 3)
    (2.0, 1.0, 1.732)
    """
    require_same_length(values=values, n_fish=n_fish)
    weights, measured = counts(n_fish, "recaptures"), np.asarray(values, dtype=float)
    if not weights.any():
        raise NotEstimableError("No fish was measured.")
    mean, error, degrees_of_freedom = _ratio(measured, np.ones(len(weights)), weights, fish)
    if error is None:
        return Estimate(mean), None
    deviation = math.sqrt(weights @ (measured - mean) ** 2 / (weights.sum() - 1))
    interval = log_interval if positive else normal_interval
    return interval(mean, error, t_quantile(max(degrees_of_freedom, 1))), deviation


def change_per_day(
    *, changes: ArrayLike, days: ArrayLike, n_fish: ArrayLike, fish: ArrayLike | None = None
) -> Estimate:
    """All change over all time at large, which gives a short time at large little weight.

    The variance is that of a ratio of means, and `fish` is as for `mean_of_fish`.

    >>> change_per_day(changes=[1, 5], days=[10, 20], n_fish=[1, 1]).value
    0.2
    """
    require_same_length(changes=changes, days=days, n_fish=n_fish)
    weights, time = counts(n_fish, "recaptures"), amounts(days, "days at large")
    if weights @ time <= 0:
        raise NotEstimableError("No fish is known to have been at large for a day or more.")
    rate, error, degrees_of_freedom = _ratio(np.asarray(changes, dtype=float), time, weights, fish)
    if error is None:
        return Estimate(rate)
    return normal_interval(rate, error, t_quantile(max(degrees_of_freedom, 1)))


def share_of_fish(*, has: ArrayLike, n_fish: ArrayLike, fish: ArrayLike) -> Estimate:
    """The share of recaptures that have a property, with the fish as the unit of error.

    The limits are Wilson's, for the number of independent recaptures that would be as precise
    (Korn and Graubard 1998). That lies between the effective number of fish and the recaptures.

    >>> share_of_fish(has=[1, 1, 0, 0], n_fish=[1] * 4, fish=[0, 0, 1, 1]) == proportion(1, 2)
    True
    """
    weights = counts(n_fish, "recaptures")
    share, error, degrees_of_freedom = _ratio(
        np.asarray(has, float), np.ones(len(weights)), weights, fish
    )
    quantile = t_quantile(max(degrees_of_freedom, 1))
    n_alike = share * (1 - share) * (Z_95 / quantile / error) ** 2 if error else 0
    n_alike = min(max(n_alike, degrees_of_freedom + 1), float(weights.sum()))
    return proportion(share * n_alike, n_alike)
