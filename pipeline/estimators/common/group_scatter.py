"""The error that comes from release groups differing by more than chance."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, t_quantile
from tagledger.pipeline.estimators.common.fit import Fit, Link

# Two groups give one degree of freedom, whose t of 12.7 would say nothing.
LEAST_DEGREES_OF_FREEDOM = 1.5


@dataclass(frozen=True, slots=True)
class Scatter:
    """A variance beyond that of counting, and the degrees of freedom on which it rests."""

    variance: float = 0.0
    degrees_of_freedom: float = math.inf

    @property
    def reach(self) -> float:
        """What it alone would add to each side of an interval."""
        if not self.variance:
            return 0.0
        return t_quantile(self.degrees_of_freedom) * math.sqrt(self.variance)

    def widen(self, estimate: Estimate, *, log: bool = False, most: float = math.inf) -> Estimate:
        """The estimate with this error too. With `log`, limits move on the scale of ratios."""
        value, error = estimate.value, estimate.standard_error
        if not self.variance or error is None or (log and value <= 0):
            return estimate

        def moved(limit: float | None, sign: int) -> float | None:
            if limit is None or (log and limit <= 0):
                return limit
            if not log:
                return min(value + sign * math.hypot(limit - value, self.reach), most)
            reach = min(math.hypot(math.log(limit / value), self.reach / value), 700)
            return min(value * math.exp(sign * reach), most)

        wider = math.sqrt(error**2 + self.variance)
        found = Estimate(value, wider, moved(estimate.lower, -1), moved(estimate.upper, 1))
        of_limits = math.sqrt((error * estimate.widened_by) ** 2 + self.variance)
        return replace(found.following(estimate, error / wider), widened_by=of_limits / wider)


def scatter_of_mean(values: Floats, weights: Floats) -> Scatter:
    """What groups add to the error of their weighted mean (DerSimonian and Laird 1986).

    Each weight is one over the variance that the group's value has from counting alone.

    >>> round(scatter_of_mean(np.array([1.0, 2, 3]), np.full(3, 10.0)).variance, 3)
    0.3
    """
    total, degrees_of_freedom = weights.sum(), len(values) - 1
    if degrees_of_freedom < LEAST_DEGREES_OF_FREEDOM:
        return Scatter()
    excess = weights @ (values - weights @ values / total) ** 2 - degrees_of_freedom
    between = max(excess, 0) / (total - weights @ weights / total)
    return Scatter(float(between * (weights @ weights) / total**2), degrees_of_freedom)


@dataclass(frozen=True, slots=True, kw_only=True)
class ScatteredFit(Fit):
    """A fit whose estimates also carry `between`, the covariance from groups that differ.

    With `limits_only`, the standard errors stay those of the model, and the result says so.
    """

    between: Floats
    between_degrees_of_freedom: float
    limits_only: bool = False

    def _limits(self, value: float, gradient: Floats, link: Link) -> Estimate:
        found = Fit._limits(self, value, gradient, link)
        variance = max(float(gradient @ self.between @ gradient), 0.0)
        scatter = Scatter(variance, self.between_degrees_of_freedom)
        wider = scatter.widen(found, log=link != "identity")
        if self.limits_only:
            return found.with_limits_of(wider)
        return wider.correlated((self.covariance, gradient), (self.between, gradient))


def with_group_scatter(
    fit: Fit,
    *,
    released: Floats,
    returned: Floats,
    fitted: Floats,
    jacobian: Floats,
    pull: Floats,
    level: float = 1.0,
    variance: Floats | None = None,
) -> ScatteredFit:
    """Allow for each group's returns being off by a factor, as when tagging survival differs.

    By group: the fish, their returns in all, the `fitted` returns with their `jacobian`, and the
    `pull` on the parameters of doubling those returns. The factors' variance is that which makes
    the groups' chi-square what it is expected to be, given what the fit itself absorbs. It counts
    only if that chi-square has a p under `level`. The returns are binomial, unless their
    `variance` is given.
    """
    if variance is None:
        variance = fit.dispersion * fitted * (1 - fitted / released)
    weights = np.divide(1, variance, out=np.zeros(len(fitted)), where=variance > 1e-6)
    information = (jacobian.T * weights) @ jacobian
    degrees_of_freedom = np.count_nonzero(weights) - float((information * fit.own_covariance).sum())
    excess = weights @ (returned - fitted) ** 2 - degrees_of_freedom
    shown = weights @ (fitted * (fitted - 2 * (jacobian * pull).sum(axis=1)))
    shown += (information * (pull.T @ pull)).sum()
    factors = 0.0
    if degrees_of_freedom >= LEAST_DEGREES_OF_FREEDOM and min(excess, shown) > 0:
        p_value = scipy.special.chdtrc(degrees_of_freedom, excess + degrees_of_freedom)
        factors = excess / shown * (p_value < level)
    own = {each.name: getattr(fit, each.name) for each in fields(Fit)}
    return ScatteredFit(
        **own, between=factors * pull.T @ pull, between_degrees_of_freedom=degrees_of_freedom
    )
