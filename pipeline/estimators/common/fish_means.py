"""Means of a measurement on recaptured fish, where a row may stand for several fish."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts, require_same_length
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    NotEstimableError,
    log_interval,
    normal_interval,
    t_quantile,
)


def mean_of_fish(
    *, values: ArrayLike, n_fish: ArrayLike, positive: bool = False
) -> tuple[Estimate, float | None]:
    """The mean with its t interval, and the standard deviation between fish.

    `positive` puts the interval on the log scale. One fish gives a mean alone.

    >>> mean, deviation = mean_of_fish(values=[1, 4], n_fish=[2, 1])
    >>> mean.value, round(mean.standard_error, 3), round(deviation, 3)
    (2.0, 1.0, 1.732)
    """
    require_same_length(values=values, n_fish=n_fish)
    weights, measured = counts(n_fish, "recaptures"), np.asarray(values, dtype=float)
    total = float(weights.sum())
    if not total:
        raise NotEstimableError("No fish was measured.")
    mean = float(weights @ measured) / total
    if total < 2:
        return Estimate(mean), None
    deviation = math.sqrt(float(weights @ (measured - mean) ** 2) / (total - 1))
    quantile = t_quantile(total - 1)
    interval = log_interval if positive else normal_interval
    return interval(mean, deviation / math.sqrt(total), quantile), deviation


def change_per_day(*, changes: ArrayLike, days: ArrayLike, n_fish: ArrayLike) -> Estimate:
    """All change over all time at large, which gives a short time at large little weight.

    The variance is that of a ratio of means (Cochran 1977, section 6.4).

    >>> change_per_day(changes=[1, 5], days=[10, 20], n_fish=[1, 1]).value
    0.2
    """
    require_same_length(changes=changes, days=days, n_fish=n_fish)
    weights = counts(n_fish, "recaptures")
    change, time = np.asarray(changes, dtype=float), amounts(days, "days at large")
    fish_days = float(weights @ time)
    if fish_days <= 0:
        raise NotEstimableError("No fish is known to have been at large for a day or more.")
    rate = float(weights @ change) / fish_days
    residual, _ = mean_of_fish(values=change - rate * time, n_fish=weights)
    return residual.scaled(float(weights.sum()) / fish_days, rate)
