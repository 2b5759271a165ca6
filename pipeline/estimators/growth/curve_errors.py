"""Errors of a growth curve, with the fish as their unit."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import Function, error_of, exact_jacobian
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    t_quantile,
)
from tagledger.pipeline.estimators.common.fit import Fit
from tagledger.pipeline.estimators.growth.increments import IncrementLikelihood


def _between_fish(likelihood: IncrementLikelihood, fit: Fit) -> Floats:
    """The sandwich covariance (Liang and Zeger 1986), with each fish corrected for its leverage."""
    rows, (scores, jacobian, _) = likelihood.rows, likelihood.scores(fit.values)
    part = 1 / np.bincount(rows.fish)[rows.fish]
    leverage = np.bincount(rows.fish, part * ((jacobian @ fit.covariance) * jacobian).sum(axis=1))
    of_fish = np.column_stack([np.bincount(rows.fish, part * column) for column in scores.T])
    pulls = of_fish @ fit.covariance / (1 - leverage.clip(0, 0.75))[:, None]
    return np.asarray((pulls.T * np.bincount(rows.fish, likelihood.weights)) @ pulls)


class CurveErrors:
    """Standard errors are the model's own if each fish came back once, and else between fish.

    Limits take the error between fish also where that is the greater, since it holds whatever
    the spread of the increments.
    """

    def __init__(self, likelihood: IncrementLikelihood, fit: Fit, n_in_mean: int) -> None:
        n_fish, rows = float(likelihood.weights.sum()), likelihood.rows
        self.fit, self.centre = fit, likelihood.centre
        self.quantile, self.between = t_quantile(n_fish - n_in_mean), _between_fish(likelihood, fit)
        has_repeats = len(rows.fish) > rows.fish.max() + 1
        self.stated = self.between if has_repeats else fit.covariance / (1 - n_in_mean / n_fish)

    def _spreads(self, function: Function) -> tuple[float, Callable[[Floats], float], Floats]:
        gradient = exact_jacobian(function, self.fit.values)
        error = partial(error_of, gradient)
        return float(function(self.fit.values)), error, max(self.stated, self.between, key=error)

    def of(
        self, function: Function, lowest: float = -math.inf, highest: float = math.inf
    ) -> Estimate | None:
        """A function of the parameters, with t limits in its range. None if not identifiable."""
        if self.fit.inseparable and self.fit.derived(function) is None:
            return None
        value, error, wider = self._spreads(function)
        reach = self.quantile * error(wider)
        limits = max(value - reach, lowest), min(value + reach, highest)
        gradient = exact_jacobian(function, self.fit.values)
        found = Estimate(value, error(self.stated)).correlated((self.stated, gradient))
        return found.with_limits_of(Estimate(value, error(wider), *limits))

    def asymptote(self) -> Estimate | None:
        """The centre + speed / K, with the limits of Fieller (1954): open above if K may be 0."""

        def length(at: Floats) -> Floats:
            return np.asarray(self.centre + at[0] / at[1])

        if (found := self.of(length)) is None:
            return None
        (speed, k), spread = self.fit.values[:2], self._spreads(length)[2] * self.quantile**2
        a, b, c = k**2 - spread[1, 1], speed * k - spread[0, 1], speed**2 - spread[0, 0]
        root = math.sqrt(max(b**2 - a * c, 0.0))
        if a > 0:
            lower, upper = (self.centre + (b + sign * root) / a for sign in (-1, 1))
            return replace(found, lower=max(lower, 0.0), upper=upper)
        return replace(found, lower=self.centre + c / (b + root) if c > 0 else None, upper=None)
