"""A geometric decline with age, seen in releases that have reached different ages."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
    log_interval,
    normal_interval,
)
from tagledger.pipeline.estimators.common.group_scatter import Scatter, scatter_of_mean

_STEEPEST = 30.0
# Where so many older fish are expected and none is listed, the list has been cut short.
_MOST_OLDER = 10


@dataclass(frozen=True, slots=True)
class AgeTable:
    """Numbers by release group and age. Each group is `followed` from the first age to its last."""

    ages: Floats
    numbers: Floats
    followed: Flags

    def pooled(self) -> "AgeTable":
        """The same with one row for all the groups that have reached the same age."""
        followed, row = np.unique(self.followed, axis=0, return_inverse=True)
        numbers = np.zeros(followed.shape)
        np.add.at(numbers, row.ravel(), self.numbers)
        return AgeTable(self.ages, numbers, followed)

    def shares_followed(self) -> tuple[Floats, Floats]:
        """The share of the releases that has reached each age, by their returns at younger ages.

        Also the variance of the logarithm of each step from one share to the next.
        """
        so_far = np.cumsum(self.numbers, axis=1)[:, :-1]
        before = (so_far * self.followed[:, :-1]).sum(axis=0)
        going_on = (so_far * self.followed[:, 1:]).sum(axis=0)
        steps = np.divide(going_on, before, out=np.ones(len(before)), where=before > 0)
        variances = np.divide(1 - steps, going_on, out=np.zeros(len(steps)), where=going_on > 0)
        return np.cumprod(np.append(1, steps)), np.append(0, variances)

    def expected(self, mortality: float) -> tuple[Floats, Floats]:
        """Each row's fish spread over its ages at this Z, and each age less the row's mean."""
        logs = np.where(self.followed, -mortality * self.ages, -np.inf)
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        centred = self.ages - (chances @ self.ages)[:, None]
        return chances * self.numbers.sum(axis=1, keepdims=True), centred

    def decline(self) -> float:
        """The Z at which the fish are as old as expected, which is its maximum likelihood."""

        def excess_age(mortality: float) -> float:
            return float((self.numbers * self.expected(mortality)[1]).sum())

        if excess_age(-_STEEPEST) >= 0:
            return -_STEEPEST
        if excess_age(_STEEPEST) <= 0:
            return _STEEPEST
        return float(scipy.optimize.brentq(excess_age, -_STEEPEST, _STEEPEST))

    def group_scatter(self) -> Scatter:
        """What differences in Z between the groups add to its error."""
        if len(self.numbers) < 2:
            return Scatter()
        means, centred = self.expected(self.decline())
        information = (means * centred**2).sum(axis=1)
        # A group of a fish or two would add a degree of freedom, and nothing to go with it.
        informative = information > 1
        scores = (self.numbers * centred).sum(axis=1)
        return scatter_of_mean(
            scores[informative] / information[informative], information[informative]
        )


def _common_scatter(design: Floats, values: Floats, variances: Floats) -> Scatter:
    """The variance that a linear model needs beyond those given, by restricted likelihood.

    That goes by the precise values, so a chance outlier in a thin tail moves it little.
    """
    if not len(values) or len(values) <= np.linalg.matrix_rank(design):
        return Scatter()

    def projection(scatter: float) -> Floats:
        weighted = design / (variances + scatter)[:, None]
        fitted = weighted @ np.linalg.pinv(design.T @ weighted) @ weighted.T
        return np.asarray(np.diag(1 / (variances + scatter)) - fitted)

    def score(scatter: float) -> float:
        residual = projection(scatter)
        return float(((residual @ values) ** 2).sum() - np.trace(residual))

    most = 10 * len(values) * (values.var() + variances.max())
    if score(0) <= 0 or score(most) >= 0:
        return Scatter()
    scatter = float(scipy.optimize.brentq(score, 0, most, rtol=1e-6))
    residual = projection(scatter)
    return Scatter(scatter, float(np.trace(residual) ** 2 / (residual**2).sum()))


def _age_scatter(table: AgeTable, mortality: float) -> Scatter:
    """What ages that stray from the curve by a common factor add to the error of Z."""
    means, centred = table.expected(mortality)
    row, age = np.nonzero(means >= 1)
    design = np.column_stack([np.eye(len(means))[row], table.ages[age]])
    found, expected = table.numbers[row, age], means[row, age]
    # Twice the root is nearly the logarithm, and is defined for a count of zero.
    scatter = _common_scatter(design, 2 * np.sqrt((found + 0.25) / expected), 1 / expected)
    influence = means * centred / (means * centred**2).sum()
    return Scatter(scatter.variance * float((influence**2).sum()), scatter.degrees_of_freedom)


def chapman_robson(table: AgeTable, *, older_unknown: bool) -> tuple[Estimate, Estimate, Floats]:
    """Z, the same corrected for its small-sample bias, and the fitted numbers at age.

    Source: Chapman and Robson (1960), and Robson and Chapman (1961) for a last age.
    """
    pooled = table.pooled() if table.numbers.any() else table
    numbers = pooled.numbers[pooled.followed.sum(axis=1) > 1].sum(axis=0)
    steps = table.ages - min(table.ages, default=0)
    n_fish, total_age = numbers.sum(), float(numbers @ steps)
    if n_fish < 2 or total_age == 0:
        raise NotEstimableError("Chapman-Robson needs two fish, and one past the first age.")
    mortality = pooled.decline()
    if mortality < 1e-9:
        raise NotEstimableError(
            "The numbers do not fall with age, so there is no mortality to estimate. Choose fully "
            "recruited ages."
        )
    scatter = max(_age_scatter(pooled, mortality), table.group_scatter(), key=lambda s: s.reach)
    survival = total_age / (n_fish + total_age - 1)
    is_cut = older_unknown or n_fish * survival ** (steps.max() + 1) > _MOST_OLDER
    if is_cut:
        means, centred = pooled.expected(mortality)
        information = float((means * centred**2).sum())
        error, fitted = information**-0.5, means.sum(axis=0)
        bias = float((means * centred**3).sum()) / (2 * information**2)
    else:
        mortality, error = -math.log(survival), (1 - survival) / math.sqrt(n_fish * survival)
        bias = (n_fish - 1) * (n_fish - 2) / (n_fish * (total_age + 1) * (n_fish + total_age - 1))
        fitted = n_fish * (1 - survival) * survival**steps
    # Only where the fish run out does the error grow in proportion to Z.
    interval = normal_interval if is_cut else log_interval
    plain, corrected = (
        scatter.widen(interval(z, error), log=not is_cut) for z in (mortality, mortality - bias)
    )
    return plain, corrected, fitted
