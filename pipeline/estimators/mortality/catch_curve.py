"""Total mortality from the decline of numbers with age, or with years at large."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import (
    amounts,
    counts,
    require_choice,
    require_same_length,
)
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
    normal_interval,
    survival_from,
    t_quantile,
)
from tagledger.pipeline.estimators.common.group_scatter import Scatter
from tagledger.pipeline.estimators.mortality.age_decline import AgeTable, chapman_robson

Estimator = Literal["regression", "weighted", "chapman-robson"]


@dataclass(frozen=True, slots=True, kw_only=True)
class CatchCurve:
    """Z per year, annual survival, and the line at each age with whether that age was used.

    `corrected_mortality` is Chapman and Robson's Z with the bias correction.
    """

    total_mortality: Estimate
    survival: Estimate
    fitted: Floats
    used: Flags
    corrected_mortality: Estimate | None = None


def _line(ages: Floats, logs: Floats, weights: Floats) -> tuple[float, Estimate]:
    """The intercept and Z of a weighted regression."""
    centred = ages - np.average(ages, weights=weights)
    spread = float(weights @ centred**2)
    slope = float(weights @ (centred * logs)) / spread
    intercept = float(np.average(logs - slope * ages, weights=weights))
    degrees_of_freedom = int(np.count_nonzero(weights)) - 2
    if degrees_of_freedom < 1:
        return intercept, Estimate(-slope)
    variance = float(weights @ (logs - intercept - slope * ages) ** 2) / degrees_of_freedom
    quantile = t_quantile(degrees_of_freedom)
    return intercept, normal_interval(-slope, math.sqrt(variance / spread), quantile)


def _log_count_moments(means: Floats) -> tuple[Floats, Floats, Floats]:
    """For Poisson counts above zero: the bias of ln n, its slope in ln mean, and the variance."""
    bias, slope, variance = -0.5 / means, 0.5 / means, 1 / means
    small, n = means < 50, np.arange(1, 151)
    chances = scipy.special.softmax(
        np.outer(np.log(means[small]), n) - scipy.special.gammaln(n + 1), axis=1
    )
    centre = chances @ np.log(n)
    bias[small] = centre - np.log(means[small])
    slope[small] = chances @ (n * np.log(n)) - centre * (chances @ n) - 1
    variance[small] = np.maximum(chances @ np.log(n) ** 2 - centre**2, 1e-6)
    return bias, slope, variance


def _counted_limits(
    ages: Floats, numbers: Floats, shares: Floats, weights: Floats, found: Estimate, groups: Scatter
) -> Estimate:
    """Limits for a regression's Z, when the numbers are counts above zero.

    The logarithm of a small count is noisy and biased, and the t interval allows for neither.
    Here each has the moments of a Poisson count, plus a common scatter that is just large enough
    to explain the residuals (Paule and Mandel 1982). Only the scatter needs a t quantile.
    """
    design, degrees_of_freedom = (
        np.column_stack([np.ones(len(ages)), ages.mean() - ages]),
        len(ages) - 2,
    )

    def solver(by: Floats) -> Floats:
        return np.asarray(np.linalg.solve(design.T * by @ design, design.T * by))

    # The means come from a line weighted by the counts, which a thin tail cannot bend.
    steady, logs = design @ solver(numbers), np.log(numbers / shares)
    bias, slope, variance = _log_count_moments(shares * np.exp(steady @ logs))
    logs = logs - bias

    def unexplained(scatter: float) -> float:
        precision = 1 / (variance + scatter)
        return (
            float(precision @ (logs - design @ solver(precision) @ logs) ** 2) - degrees_of_freedom
        )

    # At this scatter even a flat line would fit, so the root lies below it.
    most = 4 * logs.var() * len(ages) / degrees_of_freedom
    scatter = scipy.optimize.brentq(unexplained, 0, most) if unexplained(0) > 0 else 0.0
    pull = solver(weights)[1]
    # Each count also moves Z through the bias that is taken off the others.
    influence = pull - (pull * slope) @ steady
    ages_reach = Scatter(scatter * float(influence @ influence), degrees_of_freedom).reach
    counting = float(influence**2 @ variance)
    # Releases that differ also scatter the ages, so only the larger of the two counts.
    reach = math.hypot(Z_95 * math.sqrt(counting), max(ages_reach, groups.reach))
    centre, value, error = float(pull @ logs), found.value, found.standard_error
    if groups.variance:
        error = max(error or 0.0, math.sqrt(counting + groups.variance))
    of_limits = math.sqrt(counting + max(scatter * float(influence @ influence), groups.variance))
    limits = min(centre - reach, value), max(centre + reach, value)
    return Estimate(value, error).with_limits_of(Estimate(value, of_limits, *limits))


def _regression(table: AgeTable, weighted: bool) -> CatchCurve:
    ages, numbers = table.ages, table.numbers.sum(axis=0)
    shares, step_variances = table.shares_followed()
    used = (numbers > 0) & (shares > 0)
    if used.sum() < 2:
        raise NotEstimableError("A catch curve needs fish at two ages or more.")
    logs, weights = np.log(numbers[used] / shares[used]), np.ones(used.sum())
    intercept, mortality = _line(ages[used], logs, weights)
    if weighted:
        weights = np.maximum(intercept - mortality.value * ages[used] + np.log(shares[used]), 0)
        if np.count_nonzero(weights) < 2:
            raise NotEstimableError("The weighted curve needs two ages with more than one fish.")
        intercept, mortality = _line(ages[used], logs, weights)
        used[used] = weights > 0
    weights = weights[weights > 0]
    if mortality.standard_error is not None and not (numbers % 1).any():
        mortality = _counted_limits(
            ages[used], numbers[used], shares[used], weights, mortality, table.group_scatter()
        )
    # An error in one step of the shares moves all the later points alike.
    centred, pull = ages[used] - np.average(ages[used], weights=weights), np.zeros(len(ages))
    pull[used] = weights * centred / (weights @ centred**2)
    mortality = Scatter(float(np.cumsum(pull[::-1])[::-1] ** 2 @ step_variances)).widen(mortality)
    fitted = shares * np.exp(intercept - mortality.value * ages)
    return CatchCurve(
        total_mortality=mortality, survival=survival_from(mortality), fitted=fitted, used=used
    )


def curve_of(table: AgeTable, estimator: Estimator, *, older_unknown: bool) -> CatchCurve:
    """One curve for several releases, whose ages are compared only within each.

    With `older_unknown`, fish past the last age that a release has reached may yet come.
    """
    if estimator != "chapman-robson":
        return _regression(table, estimator == "weighted")
    mortality, corrected, fitted = chapman_robson(table, older_unknown=older_unknown)
    return CatchCurve(
        total_mortality=mortality,
        survival=survival_from(mortality),
        corrected_mortality=corrected,
        fitted=fitted,
        used=np.ones(len(fitted), dtype=bool),
    )


def catch_curve(
    *,
    ages: ArrayLike,
    numbers: ArrayLike,
    estimator: Estimator = "regression",
    older_unknown: bool = False,
) -> CatchCurve:
    """Estimate total mortality Z from the numbers at fully recruited ages::

        regression       ln n = a - Z age           zero counts are left out
        weighted         the same, each age weighted by its fitted ln n
        chapman-robson   S = T / (n + T - 1),  Z = -ln S

    n is the number of fish, and T the sum of their years past the first age. Assumes constant
    recruitment, mortality and catchability. A regression's limits take whole numbers as counts,
    and allow for their noise and bias; other numbers get a t interval.

    Chapman-Robson's formula takes it that there are no older fish. With `older_unknown`, or where
    it would itself expect more than ten of them, the decline is fitted to these ages alone.

    Source: Hovgård, Riget and Lassen (1989); Chapman and Robson (1960).

    >>> round(catch_curve(ages=[1, 2, 3], numbers=[400, 200, 100]).total_mortality.value, 4)
    0.6931
    """
    require_choice(estimator, Estimator, "estimator")
    require_same_length(ages=ages, numbers=numbers)
    age, number = np.asarray(ages, dtype=np.float64), amounts(numbers, "numbers at age")
    if len(set(age)) < len(age):
        raise NotEstimableError("Give one number for each distinct age.")
    if estimator == "chapman-robson":
        counts(number, "numbers at age")
    table = AgeTable(age, number[None], np.ones((1, len(age)), dtype=bool))
    return curve_of(table, estimator, older_unknown=older_unknown)


def tag_loss(tagged: Estimate, untagged: Estimate) -> Estimate:
    """The rate at which tags are lost: Z of tagged fish less Z of the stock."""
    difference = tagged.value - untagged.value
    if tagged.standard_error is None:
        return Estimate(difference)
    error = math.hypot(tagged.standard_error, untagged.standard_error or 0.0)
    reach = math.hypot(*((z.upper or z.value) - z.value for z in (tagged, untagged)))
    if untagged.upper is None:
        reach = math.hypot(reach, 1.96 * (untagged.standard_error or 0.0))
    return Estimate(difference, error, difference - reach, difference + reach)
