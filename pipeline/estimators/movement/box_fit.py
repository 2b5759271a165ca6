"""Total mortality in each area, from the pattern of its returns over the years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.delta_method import (
    Function,
    stacked_jacobian,
)
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model, measures
from tagledger.pipeline.estimators.common.group_scatter import Scatter
from tagledger.pipeline.estimators.common.likelihoods import Counts
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.movement.box_model import (
    checked_routes,
    reachable,
)
from tagledger.pipeline.estimators.movement.box_releases import BoxReleases, group_scatters

# Limits of the search, per year. At the upper one a fish lasts less than three weeks.
LEAST_MORTALITY, MOST_MORTALITY = 1e-3, 20.0
# A variance of ln Z at which the returns say nothing.
_NO_INFORMATION = 1e8


@dataclass(frozen=True, slots=True, kw_only=True)
class BoxFit(FitSummary):
    """Z by area, None where no returns bear on it. Arrays have the shape of one release's returns.

    `shares` is the pattern over all the years. `fitted` is for those that each release has reached.
    """

    total_mortality: list[Estimate | None]
    shares: Floats
    fitted: Floats
    residuals: Floats
    area_deviances: Floats
    fitted_areas: list[int]
    separable: bool


def _profiled(fit: Fit, area: int, scatter: Scatter) -> Estimate:
    """Z, from the profile of its logarithm."""
    logged, value = fit.profile(fit.names[area]), math.exp(fit.values[area])
    assert logged
    logged = scatter.widen(logged)
    ends = (None if x is None or abs(x) > 50 else math.exp(x) for x in (logged.lower, logged.upper))
    return Estimate(value, value * (logged.standard_error or 0), *ends)


def _can_swap(pattern: Function, n_areas: int, pair: tuple[int, int]) -> bool:
    """The pattern at the end of a chain is the same in whichever order the fish meet its Z."""
    probe = np.log(np.linspace(0.6, 1.4, n_areas))
    swapped = probe.copy()
    swapped[[*pair]] = probe[[*reversed(pair)]]
    return np.allclose(pattern(probe), pattern(swapped), rtol=0, atol=1e-10)


def _checked(
    n_recaptured: ArrayLike, routes: ArrayLike, n_areas: int, least_mortality: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    observed, rates = counts(n_recaptured, "returns"), checked_routes(routes, n_areas)
    if observed.ndim != 3 or observed.shape[:2] != rates.shape:
        raise ValueError("Give n_recaptured a list of years for each pair of areas in routes.")
    known = amounts([0] * n_areas if least_mortality is None else least_mortality, "mortalities")
    if known.shape != (n_areas,):
        raise ValueError("Give one least_mortality for each area.")
    return observed, rates, known


def fit_boxes(
    *,
    n_recaptured: ArrayLike,
    routes: ArrayLike,
    total_mortality: Sequence[Estimate | None],
    first_year: int = 1,
    release_time: float = 0.5,
    stepwise: bool = False,
    least_mortality: ArrayLike | None = None,
) -> BoxFit:
    """Fit each Z that is None to returns by release area, recapture area and year at large.

    The returns of each release area in each recapture area are multinomial over the years, with
    the shares of `return_pattern`, so neither F nor reporting enters::

        deviance = 2 sum(observed ln(observed / fitted))

    A joint fit minimises this over all areas. A stepwise one goes downstream, fitting each Z to
    its own area's returns. `least_mortality` holds the parts of each Z that are known.

    Source: Hovgård, Riget and Lassen (1989), who fitted stepwise and by eye.

    >>> fit = fit_boxes(n_recaptured=[[[400, 200, 100]]], routes=[[0]], total_mortality=[None])
    >>> round(fit.total_mortality[0].value, 3)
    0.693
    """
    observed, routes, known = _checked(n_recaptured, routes, len(total_mortality), least_mortality)
    releases = BoxReleases(
        counts=observed[None],
        first_year=first_year,
        cohort=np.zeros(1, dtype=np.int64),
        release_time=np.array([release_time]),
        n_years=np.array([observed.shape[2]]),
    )
    return fit_releases(releases, routes, total_mortality, known, stepwise=stepwise)


def _steps(free: list[int], reach: Flags, seen: Flags, stepwise: bool) -> list[list[int]]:
    if not stepwise:
        return [free] if free else []
    if (reach & reach.T).sum() > len(reach) or not seen[:, free].any(axis=0).all():
        raise NotEstimableError(
            "A stepwise fit needs one-way routes, and returns from each area whose Z it "
            'fits. Give that Z, or use fit = "joint".'
        )
    return [[k] for k in sorted(free, key=lambda k: reach[:, k].sum())]


def fit_releases(
    releases: BoxReleases,
    routes: Floats,
    total_mortality: Sequence[Estimate | None],
    known: Floats,
    *,
    stepwise: bool,
) -> BoxFit:
    """The same for several releases, whose years are compared only within each."""
    observed = releases.by_cohort()
    totals = observed.sum(axis=3, keepdims=True)
    reach, seen = reachable(routes), np.asarray(totals.any(axis=(0, 3)))
    if (seen & ~reach).any():
        raise NotEstimableError("Some returns come from an area that no route leads to.")
    on_the_way = (reach & (seen @ reach.T)).any(axis=0)
    free = [k for k, given in enumerate(total_mortality) if given is None and on_the_way[k]]
    if any(given and given.value <= 0 for given in total_mortality):
        raise NotEstimableError("A total mortality must be above zero.")
    floor = np.log(np.clip(known, LEAST_MORTALITY, MOST_MORTALITY / 2))
    ceiling = math.log(MOST_MORTALITY)

    def shares(point: Floats) -> Floats:
        followed = releases.followed(releases.patterns(np.exp(point), routes))
        return np.asarray(followed / np.maximum(followed.sum(axis=-1, keepdims=True), 1e-300))

    def fit_step(areas: list[int], used: Flags, start: Floats, covariance: Floats) -> Fit:
        def expected(at: Floats) -> Floats:
            return np.asarray((totals * shares(at))[..., used, :])

        parameters = {
            f"ln Z {k}": Parameter(x, "identity", floor[k], ceiling, held=k not in areas)
            for k, x in enumerate(start)
        }
        returns = Counts(observed[used], expected, partial(stacked_jacobian, expected))
        return fit_model(returns, parameters, expected_information=True, held_covariance=covariance)

    # Unequal starts, since equal Z along a chain can be a saddle of the likelihood.
    best = np.log([z.value if z else 0.7 + 0.1 * k for k, z in enumerate(total_mortality)])
    covariance = np.diag([(z.standard_error or 0) / z.value if z else 0 for z in total_mortality])
    covariance, mortality, converged = covariance**2, list(total_mortality), True
    pairs = combinations(free, 2)
    separable = not any(_can_swap(lambda at: shares(at)[:, seen], len(best), p) for p in pairs)
    for areas in _steps(free, reach, seen, stepwise):
        rows = seen & np.isin(np.arange(len(best)), areas) if stepwise else seen
        fit = fit_step(areas, (totals[..., 0] > 0) & rows, best, covariance)
        best, covariance, converged = fit.values, fit.covariance, converged and fit.converged
        separable &= not fit.inseparable and bool(fit.own_covariance.max() < _NO_INFORMATION)
        scatters = group_scatters(fit, releases, shares, rows) if separable else {}
        for k in areas:
            scatter = scatters.get(k, Scatter())
            mortality[k] = _profiled(fit, k, scatter) if separable else Estimate(math.exp(best[k]))

    for k, z in enumerate(mortality):
        mortality[k] = z and z.correlated((covariance, z.value * np.eye(len(best))[k]))
    fitted = totals * shares(best)
    deviances = (deviance_residuals(observed, fitted) ** 2).sum(axis=(0, 3))
    n_cells = int((totals > 0).sum(axis=(1, 2, 3)) @ (releases.n_years - 1))
    weights = totals.sum(axis=(1, 2, 3)) + 1e-9
    return BoxFit(
        **measures(float(deviances.sum()), n_cells, len(free)),
        converged=converged,
        on_bound=[k for k in free if min(best[k] - floor[k], ceiling - best[k]) < 1e-2],
        inseparable=() if separable else (tuple(free),),
        separable=separable,
        total_mortality=mortality,
        shares=np.average(releases.patterns(np.exp(best), routes), axis=0, weights=weights),
        fitted=fitted.sum(axis=0),
        residuals=deviance_residuals(observed.sum(axis=0), fitted.sum(axis=0)),
        area_deviances=deviances,
        fitted_areas=free,
    )
