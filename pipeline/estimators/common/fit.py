"""A fitted model, and the estimates that follow from it."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import (
    Function,
    error_of,
    exact_jacobian,
    with_limits,
)
from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Z_95,
    Estimate,
    Floats,
    log_interval,
    normal_interval,
)
from tagledger.pipeline.estimators.common.information import scale_of
from tagledger.pipeline.estimators.common.likelihoods import Likelihood
from tagledger.pipeline.estimators.common.quantity import Term
from tagledger.pipeline.estimators.common.search import maximise, profile_reach

Link = Literal["identity", "log", "logit"]
_RANGES = {"identity": (-math.inf, math.inf), "log": (0.0, math.inf), "logit": (0.0, 1.0)}


@dataclass(frozen=True, slots=True)
class Parameter:
    """A parameter to fit, from its start.

    The link sets the range and the scale of the limits. Bounds narrow the search further.
    """

    start: float
    link: Link = "identity"
    lowest: float = -math.inf
    highest: float = math.inf
    held: bool = False
    longest_step: float = math.inf

    @property
    def bounds(self) -> tuple[float, float, float]:
        low, high = _RANGES[self.link]
        ends = (self.start,) * 2 if self.held else (max(low, self.lowest), min(high, self.highest))
        return *ends, self.longest_step


@dataclass(frozen=True, slots=True, kw_only=True)
class FitSummary:
    """How a model fits. `c_hat` and `fit_p` are None when no degrees of freedom are left.

    `on_bound` has positions among the `names`, and `inseparable` has groups of them; one that
    stands alone has no bearing on the data. `n_parameters` counts those that are identifiable.
    The variances have been multiplied by `dispersion`.
    """

    names: tuple[str, ...] = ()
    converged: bool
    deviance: float
    degrees_of_freedom: int
    n_parameters: int
    aic: float
    c_hat: float | None
    fit_p: float | None
    on_bound: list[int]
    inseparable: tuple[tuple[int, ...], ...]
    dispersion: float = 1.0

    @property
    def minus_2_log_likelihood(self) -> float:
        return self.aic - 2 * self.n_parameters

    def summary(self) -> dict[str, Any]:
        """These fields alone, from which to make a model's own kind of result."""
        return {each.name: getattr(self, each.name) for each in fields(FitSummary)}

    def is_identifiable(self, position: int) -> bool:
        return not any(position in group for group in self.inseparable)


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit(FitSummary):
    """A fitted model, whose parameters are known by name.

    `covariance` is `own_covariance`, from the data, plus what the held parameters bring.

    `carry` is how each value moves with each held one. A parameter whose bound leaves a cell
    empty has no variance.
    """

    likelihood: Likelihood = field(repr=False)
    parameters: tuple[Parameter, ...]
    values: Floats
    information: Floats
    own_covariance: Floats
    covariance: Floats
    carry: Floats
    flat: Floats
    terms: tuple[Term, ...] = ()

    def _limits(self, value: float, gradient: Floats, link: Link) -> Estimate:
        return self._interval(value, gradient, link).correlated((self.covariance, gradient))

    def _interval(self, value: float, gradient: Floats, link: Link) -> Estimate:
        error = error_of(gradient, self.covariance)
        if link == "identity":
            return normal_interval(value, error)
        if value > 0:
            return log_interval(value, error) if link == "log" else with_limits(value, error, 1.0)
        # A rate without returns ends where seeing none is as unlikely as the tail.
        used = gradient != 0
        score = self.likelihood.at(self.values)[1]()[0][used]
        if (score >= 0).any() or self.own_covariance[used].any():
            return Estimate(0.0, None, 0.0)
        upper = self.dispersion * math.log(TAIL) * float((gradient[used] / score).sum())
        return Estimate(0.0, None, 0.0, upper)

    def estimate(self, value: float, gradient: Floats, link: Link) -> Estimate | None:
        """A quantity with this gradient, by the delta method. None if it is not identifiable."""
        identifiable = all(map(self.is_identifiable, np.flatnonzero(gradient).tolist()))
        return self._limits(float(value), gradient, link) if identifiable else None

    def derived(self, function: Function, link: Link = "identity") -> Estimate | None:
        """A function of the parameters. It may be identifiable though they are not."""
        value, gradient = float(function(self.values)), exact_jacobian(function, self.values)
        scaled = gradient / scale_of(self.information)
        if self.on_bound or np.abs(self.flat @ scaled).max() > 1e-5 * np.abs(scaled).max():
            return self.estimate(value, gradient, link)
        return self._limits(value, gradient, link)

    def wald(self, name: str | Term) -> Estimate | None:
        """A parameter, with limits from its standard error on the scale of its link."""
        i = self.names.index(str(name))
        return self.estimate(self.values[i], np.eye(len(self.names))[i], self.parameters[i].link)

    def estimates(self) -> dict[Term, Estimate | None]:
        """The parameters that were named by terms, as `wald` gives them."""
        return {term: self.wald(term) for term in self.terms}

    @np.errstate(all="ignore")
    def profile(self, name: str | Term) -> Estimate | None:
        """A parameter, with limits from the profile likelihood, widened by the errors carried in.

        A limit is open where the profile reaches a bound that is not the end of the link's range.
        """
        if (wald := self.wald(name)) is None:
            return None
        i = self.names.index(str(name))
        own = self.own_covariance[:, i]
        carried = Z_95 * math.sqrt(max(self.covariance[i, i] - own[i], 0))
        # The other parameters start from where their correlations with this one put them.
        along = own / own[i] if own[i] else np.zeros_like(own)

        def limit(side: int) -> float | None:
            bound, end = self.parameters[i].bounds[side], _RANGES[self.parameters[i].link][side]
            sign, bounds = 2 * side - 1, np.array([each.bounds for each in self.parameters]).T

            def rise(distance: float) -> float:
                bounds[:2, i] = np.clip(
                    wald.value + sign * distance, *self.parameters[i].bounds[:2]
                )
                starts = (self.values + sign * distance * along, self.values)
                tries = (maximise(self.likelihood, start, bounds, 1e-7)[1] for start in starts)
                found = next(filter(math.isfinite, tries), math.inf)
                return (found - self.deviance) / self.dispersion

            step = min(2.2 * math.sqrt(own[i]) or 0.01, max(abs(wald.value), 1))
            if (reach := profile_reach(rise, abs(bound - wald.value), step)) is None:
                return end if bound == end and math.isfinite(end) else None
            return wald.value + sign * min(math.hypot(reach, carried), abs(end - wald.value))

        return replace(wald, lower=limit(0), upper=limit(1))
