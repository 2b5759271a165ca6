"""Fitting named parameters to a likelihood, and what follows from the fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import with_limits
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
    normal_interval,
)
from tagledger.pipeline.estimators.common.information import (
    inseparable_groups,
    invert,
    observed_information,
)
from tagledger.pipeline.estimators.common.likelihoods import Function, exact_slopes
from tagledger.pipeline.estimators.common.search import Likelihood, Search, profile_reach


@dataclass(frozen=True, slots=True)
class Parameter:
    """A start, and bounds. These set the scale of the limits: plain, log from one, logit in two."""

    start: float
    lowest: float = -math.inf
    highest: float = math.inf


def _wald(value: float, error: float, lowest: float, highest: float) -> Estimate:
    if lowest == -math.inf:
        return normal_interval(value, error)
    whole = highest - lowest if highest < math.inf else None
    return with_limits(value - lowest, error, whole).scaled(1, lowest)


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """A fitted model. `aic` compares models of the same data and kind of likelihood.

    A parameter on a bound is held there for the covariance, so only `profile` gives its limits.
    """

    names: list[str]
    values: Floats
    covariance: Floats
    deviance: float
    n_parameters: int
    dispersion: float
    converged: bool
    on_bound: Flags
    inseparable: tuple[tuple[int, ...], ...]
    flat: Floats
    search: Search

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.n_parameters

    def derived(
        self, function: Function, lowest: float = -math.inf, highest: float = math.inf
    ) -> Estimate | None:
        """A function of the parameters, by the delta method. None if the data cannot tell it."""
        slopes = exact_slopes(function, self.values)[0]
        if np.abs(self.flat @ slopes).max() > 1e-5 * np.abs(slopes).max():
            return None
        error = math.sqrt(max(float(slopes @ self.covariance @ slopes), 0))
        value = float(function(self.values))
        return _wald(value, error, lowest, highest) if error else Estimate(value)

    def wald(self, name: str) -> Estimate | None:
        """A parameter, with limits from its standard error."""
        i = self.names.index(name)
        return self.derived(lambda at: at[i], self.search.lowest[i], self.search.highest[i])

    def profile(self, name: str) -> Estimate | None:
        """A parameter, with limits from the profile likelihood."""
        if (wald := self.wald(name)) is None:
            return None
        i = self.names.index(name)
        unit = np.eye(len(self.names))[i]
        others = replace(self.search, free=unit == 0)
        step = 2 * (wald.standard_error or 0.01)

        def limit(sign: int, bound: float) -> float | None:
            def rise(distance: float) -> float:
                moved = np.clip(self.values + sign * distance * unit, others.lowest, others.highest)
                return (others.maximise(moved)[1] - self.deviance) / self.dispersion

            reach = profile_reach(rise, abs(bound - wald.value), step, 1e-8 * step)
            if reach is None:
                return float(bound) if math.isfinite(bound) else None
            return wald.value + sign * reach

        return replace(wald, lower=limit(-1, others.lowest[i]), upper=limit(1, others.highest[i]))


def fit_model(
    likelihood: Likelihood, parameters: Mapping[str, Parameter], *, n_free_cells: int = 0
) -> Fit:
    """Fit parameters, which the likelihood gets as an array in this order.

    Errors are from the observed information, or from the search's curvature where some parameters
    are inseparable. Given the `n_free_cells` of a table of counts, variances are multiplied by the
    deviance per degree of freedom where that is above 1.
    """
    start, lowest, highest = np.array(
        [(p.start, p.lowest, p.highest) for p in parameters.values()], dtype=np.float64
    ).T
    search = Search(likelihood, lowest, highest, np.ones(len(start), dtype=bool))
    values, deviance, converged = search.maximise(start)
    if deviance == math.inf:
        raise NotEstimableError("The records are impossible at the starting values of the model.")
    inside = (values > lowest) & (values < highest)
    block, curvature = np.ix_(inside, inside), likelihood(values).derivatives()[1]
    covariance, flat = np.zeros((2, *curvature.shape))
    covariance[block], flat[block] = invert(curvature[block])
    if inside.any() and not flat.any():
        steps = np.where(inside, 1e-7, -1e-7) * np.maximum(np.abs(values), 1e-3)
        steps[values >= highest] *= -1
        observed = observed_information(lambda at: likelihood(at).derivatives()[0], values, steps)
        if np.linalg.eigvalsh(observed[block]).min() > 0:
            covariance[block] = np.linalg.inv(observed[block])
    n_parameters = len(values) - round(np.trace(flat))
    freedom = n_free_cells - n_parameters
    dispersion = max(deviance / freedom, 1.0) if freedom > 0 else 1.0
    # `invert` works on parameters scaled by their curvature, so a function's slopes must be too.
    scale = np.sqrt(np.diag(curvature))
    unscaled = flat / np.where(scale > 1e-50, scale, 1.0)
    sizes = np.where(np.diag(flat) > 1e-8, np.linalg.norm(unscaled, axis=1), np.inf)
    return Fit(
        names=list(parameters),
        values=values,
        covariance=covariance * dispersion,
        deviance=deviance,
        n_parameters=n_parameters,
        dispersion=dispersion,
        converged=converged,
        on_bound=~inside,
        inseparable=inseparable_groups(flat),
        flat=unscaled / sizes[:, None],
        search=search,
    )
