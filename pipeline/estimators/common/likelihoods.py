"""Likelihoods, from a model's expected counts or from the log likelihood of each observation.

Without `slopes`, derivatives come from complex steps, which are exact. The model must then carry
complex values through: no `abs`, `float`, `math` or filling of a real array.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.search import Likelihood, Point

Function = Callable[[Floats], Floats]


def exact_slopes(function: Function, at: Floats) -> Floats:
    """Derivatives by cell and parameter, as Im f(x + ih) / h, in which nothing cancels."""
    moved = np.array([np.ravel(function(at + 1e-30j * unit)) for unit in np.eye(len(at))])
    if not np.iscomplexobj(moved):
        raise TypeError("The model drops complex values. Keep them, or give its slopes.")
    return np.asarray(moved.imag.T / 1e-30)


def of_counts(
    observed: Floats, expected: Function, slopes: Function | None = None, size: float = math.inf
) -> Likelihood:
    """Poisson counts, or negative binomial ones with variance m + m^2 / `size`.

    They are multinomial where `expected` keeps each group's total, so include the fish never seen.
    """
    seen = np.ravel(observed)

    def point(values: Floats) -> Point:
        mean = np.ravel(expected(values))

        def derivatives() -> tuple[Floats, Floats]:
            by_cell = slopes(values) if slopes else exact_slopes(expected, values)
            variance = np.maximum(mean + mean**2 / size, 1e-150)
            gaps = np.where(seen > 0, (seen - mean) / variance, -1 / (1 + mean / size))
            return gaps @ by_cell, (by_cell.T / np.where(mean > 0, variance, np.inf)) @ by_cell

        gap = scipy.special.kl_div(seen, mean)
        if size < math.inf:
            gap -= scipy.special.kl_div(seen + size, mean + size)
        return Point(2 * float(gap.sum()), derivatives)

    return point


def of_observations(log_likelihoods: Function, slopes: Function | None = None) -> Likelihood:
    """Independent observations, such as fish, with one log likelihood each."""

    def point(values: Floats) -> Point:
        def derivatives() -> tuple[Floats, Floats]:
            scores = slopes(values) if slopes else exact_slopes(log_likelihoods, values)
            return scores.sum(axis=0), scores.T @ scores

        return Point(-2 * float(log_likelihoods(values).sum()), derivatives)

    return point
