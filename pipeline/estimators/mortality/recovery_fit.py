"""What a fit to yearly tag returns can support: its errors, its fit, and what it cannot tell."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.common.information import (
    inseparable_groups,
    invert,
    observed_information,
)
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.common.search import Search
from tagledger.pipeline.estimators.mortality.recovery_likelihood import (
    RecoveryModel,
    RecoveryTable,
)

_LEAST_EXPECTED = 2.0


@dataclass(frozen=True, slots=True, kw_only=True)
class RecoveryFit:
    """How a model fits. `fitted` and `residuals` have the shape of the returns.

    `c_hat` and `fit_p` are None when no degrees of freedom are left. `inseparable` has groups of
    positions among the parameters; one that stands alone has no bearing on the returns.
    """

    converged: bool
    deviance: float
    degrees_of_freedom: int
    n_parameters: int
    aic: float
    c_hat: float | None
    fit_p: float | None
    fitted: Floats
    residuals: Floats
    inseparable: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Parameters:
    """Fitted parameters. `pull` is how each moves with each parameter that was given.

    `zero_limits` has the upper limit of each rate that is zero for want of returns, and else NaN.
    """

    values: Floats
    covariance: Floats
    pull: Floats
    known: Flags
    zero_limits: Floats

    def error(self, slopes: Floats) -> float:
        """The standard error of a function of the parameters, by the delta method."""
        return math.sqrt(max(float(slopes @ self.covariance @ slopes), 0.0))

    def rate(self, value: float, slopes: Floats, highest: float = math.inf) -> Estimate | None:
        """A function of the parameters, with a log interval. None if the data cannot tell it."""
        used = slopes != 0
        if not self.known[used].all():
            return None
        if value > 0:
            estimate = log_interval(value, self.error(slopes))
        else:
            estimate = Estimate(0.0, None, 0.0, float(slopes[used] @ self.zero_limits[used]))
        upper = estimate.upper
        upper = highest if upper is None or math.isnan(upper) else min(upper, highest)
        return replace(estimate, upper=upper if math.isfinite(upper) else None)


def _flat_by_design(table: RecoveryTable, model: RecoveryModel, n_fitted: int) -> Floats:
    """The directions that no returns of these releases could tell, whatever their numbers."""
    values = model.start.copy()
    # Uneven values, since equal ones could hide a direction by coincidence.
    values[:n_fitted] *= 0.9 + 0.1 * np.sin(np.arange(n_fitted))
    chances, slopes = table.chances(model.rates(values))
    relative = slopes[: table.n_cells, :n_fitted] / chances[: table.n_cells, None]
    return invert(relative.T @ relative)[1]


def _pearson(table: RecoveryTable, expected: Floats) -> tuple[float, int]:
    """Chi-square and its number of free cells, pooling each release's smallest expectations."""
    statistic, n_free = 0.0, 0
    for owner in range(len(table.first_cells)):
        own = table.owner == owner
        pools = [[0.0, 0.0]]
        for fitted, observed in sorted(zip(expected[own], table.observed[own], strict=True)):
            if pools[-1][0] >= _LEAST_EXPECTED:
                pools.append([0.0, 0.0])
            pools[-1][0] += fitted
            pools[-1][1] += observed
        statistic += sum((observed - fitted) ** 2 / fitted for fitted, observed in pools)
        n_free += len(pools) - 1
    return float(statistic), n_free


def fit_recoveries(
    table: RecoveryTable, model: RecoveryModel, *, inflate_errors: bool
) -> tuple[Parameters, RecoveryFit]:
    """Fit a model. Errors are from the observed information, or at a bound from the expected."""
    size = len(model.start)
    n_fitted = size - model.n_given
    fitted = np.arange(size) < n_fitted
    search = Search(
        lambda at: table.point(model.rates(at)),
        np.zeros(size),
        model.highest,
        fitted,
        rounding=1e-14 * float(table.observed.sum()),
    )
    values, deviance, converged = search.maximise(model.start)
    if deviance == math.inf:
        raise NotEstimableError("Some returns come too long after their release to be fitted.")
    chances, slopes = table.chances(model.rates(values))
    score = table.score(chances, slopes)
    empty = chances < 1e-150
    zero = (values == 0) & slopes[: table.n_cells][empty[: table.n_cells]].any(axis=0)
    free = np.ix_(fitted & ~zero, fitted & ~zero)

    information = (slopes[~empty].T * (table.released[~empty] / chances[~empty])) @ slopes[~empty]
    flat, covariance = np.zeros((size, size)), np.zeros((size, size))
    covariance[free], flat[free] = invert(information[free])
    inside = ((values > 0) & (values < model.highest))[fitted].all()
    if converged and inside and not flat.any() and not model.is_closed_form:
        observed = observed_information(
            lambda at: table.score(*table.chances(model.rates(at))),
            values,
            1e-7 * np.maximum(values, 1e-3),
        )
        if np.linalg.eigvalsh(observed[free]).min() > 0:
            information, covariance[free] = observed, np.linalg.inv(observed[free])
    pull = -covariance @ information[:, n_fitted:]

    by_design = _flat_by_design(table, model, n_fitted)
    n_parameters = n_fitted - round(np.trace(by_design))
    n_spent = int((fitted & ~zero).sum()) - round(np.trace(flat))
    flat = np.abs(flat) + np.pad(np.abs(by_design), (0, model.n_given))

    expected = table.released * chances
    statistic, n_free = _pearson(table, expected)
    freedom = n_free - n_spent
    c_hat = statistic / freedom if freedom > 0 else None
    inflation = max(c_hat or 1.0, 1.0) if inflate_errors else 1.0
    # The rate at which the chance of still seeing no return falls to the tail's.
    limits = np.full(size, np.nan)
    np.divide(inflation * math.log(TAIL), score, out=limits, where=zero & (score < 0))
    log_likelihood = float(table.observed[table.seen] @ np.log(chances[table.seen]))
    parameters = Parameters(
        values=values,
        covariance=covariance * inflation,
        pull=pull,
        known=np.diag(flat) <= 1e-8,
        zero_limits=limits,
    )
    return parameters, RecoveryFit(
        converged=converged,
        deviance=max(deviance, 0.0),
        degrees_of_freedom=table.n_cells - n_parameters,
        n_parameters=n_parameters,
        aic=2 * (n_parameters - log_likelihood),
        c_hat=c_hat,
        fit_p=float(scipy.special.chdtrc(freedom, statistic)) if freedom > 0 else None,
        fitted=table.by_year(expected),
        residuals=table.by_year(deviance_residuals(table.observed, expected)),
        inseparable=inseparable_groups(flat),
    )
