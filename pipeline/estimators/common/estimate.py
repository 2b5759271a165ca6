"""What every estimator returns or raises, and the common kinds of interval."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
# A covariance of parameters, and the gradient of a value with respect to those parameters.
Gradient = tuple[Floats, Floats]

# All intervals are two-sided 95% intervals.
TAIL = 0.025
Z_95 = 1.959963984540054


class NotEstimableError(ValueError):
    """The data cannot support the estimate. The message gives the reason."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """A value, with its standard error and 95% limits. None is an open or undefined one.

    `gradients` are per unit of the standard error, and give the covariances between the estimates
    of one fit. The limits rest on an error that is `widened_by` times the standard error.
    """

    value: float
    standard_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    gradients: tuple[Gradient, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    widened_by: float = field(default=1.0, compare=False, repr=False, kw_only=True)

    def correlated(self, *gradients: Gradient) -> "Estimate":
        """The same, as a function of parameters. Any further error that it has is its own.

        Estimates are of one fit if the first covariance of each is the very same array.
        """
        variance = sum(float(slope @ covariance @ slope) for covariance, slope in gradients)
        error = max(math.sqrt(max(variance, 0.0)), self.standard_error or 0.0) or 1.0
        return replace(self, gradients=tuple((of, slope / error) for of, slope in gradients))

    def following(self, other: "Estimate", correlation: float = 1.0) -> "Estimate":
        """The same, as a function of `other`. The `correlation` is -1 for one that falls."""
        gradients = tuple(
            (covariance, correlation * slope) for covariance, slope in other.gradients
        )
        return replace(self, gradients=gradients, widened_by=other.widened_by)

    def with_limits_of(self, wider: "Estimate") -> "Estimate":
        """Limits from a greater error than the standard error. A result makes a note of that."""
        own, other = self.standard_error or 0.0, wider.standard_error or 0.0
        ratio = 1.0 if other <= own else other / own if own else math.inf
        return replace(self, lower=wider.lower, upper=wider.upper, widened_by=ratio)

    def raised(self, power: float) -> "Estimate":
        """The estimate of a chance to an exact, positive power."""
        if power == 1:
            return self
        value, error = self.value**power, self.standard_error
        lower, upper = (x if x is None else x**power for x in (self.lower, self.upper))
        error = error and error * power * value / (self.value or 1)
        return Estimate(value, error, lower, upper).following(self)

    def scaled(self, factor: float, shift: float = 0.0) -> "Estimate":
        """The estimate of `shift + factor * x`, for an exact, positive factor."""
        return Estimate(
            shift + factor * self.value,
            None if self.standard_error is None else factor * self.standard_error,
            None if self.lower is None else shift + factor * self.lower,
            None if self.upper is None else shift + factor * self.upper,
        ).following(self)


def t_quantile(degrees_of_freedom: float) -> float:
    """Student's counterpart of `Z_95`."""
    return float(scipy.special.stdtrit(degrees_of_freedom, 1 - TAIL))


def normal_interval(value: float, standard_error: float, quantile: float = Z_95) -> Estimate:
    """Limits at equal distances from the value."""
    reach = quantile * standard_error
    return Estimate(value, standard_error, value - reach, value + reach)


def log_interval(value: float, standard_error: float, quantile: float = Z_95) -> Estimate:
    """Limits at equal ratios from a positive value, so that the lower is never negative."""
    if value <= 0:
        return Estimate(value, standard_error)
    reach = quantile * standard_error / value
    upper = value * math.exp(reach) if reach < 700 else None
    return Estimate(value, standard_error, value * math.exp(-reach), upper)


def survival_from(mortality: Estimate) -> Estimate:
    """exp(-Z), with the error and limits of Z carried over."""
    value, error = math.exp(-mortality.value), mortality.standard_error
    lower, upper = (z if z is None else math.exp(-z) for z in (mortality.upper, mortality.lower))
    found = Estimate(value, None if error is None else value * error, lower, upper)
    return found.following(mortality, -1)


def proportion(successes: float, trials: float) -> Estimate:
    """A binomial share, with the score interval of Wilson (1927).

    >>> share = proportion(80, 118)
    >>> round(share.value, 3), round(share.lower, 3), round(share.upper, 3)
    (0.678, 0.589, 0.756)
    """
    if trials <= 0 or not 0 <= successes <= trials:
        raise NotEstimableError(f"{successes:g} out of {trials:g} is not a share.")
    share = successes / trials
    variance = share * (1 - share) / trials
    pull = Z_95**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    reach = Z_95 * math.sqrt(variance + pull / (4 * trials)) / (1 + pull)
    lower = 0.0 if successes == 0 else centre - reach
    upper = 1.0 if successes == trials else centre + reach
    return Estimate(share, math.sqrt(variance), lower, upper)
