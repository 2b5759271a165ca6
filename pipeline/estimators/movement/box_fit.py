"""Total mortality in each area, from the pattern of its returns over the years."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.common.search import profile_reach
from tagledger.pipeline.estimators.movement.box_model import (
    checked_routes,
    reachable,
    return_pattern,
)

# Limits of the search, per year. At the upper one a fish lasts less than three weeks.
LEAST_MORTALITY, MOST_MORTALITY = 1e-3, 20.0

Residuals = Callable[[Floats], Floats]


@dataclass(kw_only=True)
class BoxFit:
    """Z by area, None where no returns bear on it. Arrays have the shape of the returns."""

    total_mortality: list[Estimate | None]
    shares: Floats
    residuals: Floats
    fitted_areas: list[int]
    converged: bool
    separable: bool = True
    on_bound: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Search:
    """The deviance as a sum of squares in ln Z, and the areas whose Z may move."""

    residuals: Residuals
    free: list[int]
    floor: Floats

    def minimise(self, start: Floats, tolerance: float = 1e-13) -> tuple[Floats, float, bool]:
        point = start.copy()
        if not self.free:
            return point, float(np.sum(self.residuals(point) ** 2)), True

        def at(values: Floats) -> Floats:
            point[self.free] = values
            return self.residuals(point)

        bounds = self.floor[self.free], math.log(MOST_MORTALITY)
        found = scipy.optimize.least_squares(
            at, np.clip(start[self.free], *bounds), bounds=bounds, ftol=tolerance
        )
        point[self.free] = found.x
        return point, 2 * found.cost, bool(found.success)

    def reach(self, best: Floats, area: int, bound: float, step: float) -> float | None:
        """How far ln Z can go towards a bound within the 95% profile interval. None is open."""
        others = _Search(self.residuals, [k for k in self.free if k != area], self.floor)
        least = float(np.sum(self.residuals(best) ** 2))

        def rise(distance: float) -> float:
            point = best.copy()
            point[area] += math.copysign(distance, bound - best[area])
            return others.minimise(point, 1e-7)[1] - least

        return profile_reach(rise, abs(bound - best[area]), min(step, 1.0), 1e-4)


def _add_errors(
    fit: BoxFit, searches: list[_Search], best: Floats, slopes: Floats, given_errors: Floats
) -> None:
    """Profile each Z, and widen its interval by the errors of the Z that its search held fixed.

    `slopes` are those of 2 sqrt(fitted) in ln Z, whose cross-products are the information.
    """
    covariance = np.diag(given_errors**2)
    for search in searches:
        free = search.free
        rows = (slopes if len(searches) == 1 else slopes[:, :, free]).reshape(len(best), -1).T
        information = rows[:, free].T @ rows[:, free]
        sizes = np.linalg.eigvalsh(information)
        if sizes[0] <= 1e-8 * max(sizes[-1], 1.0):
            fit.separable = False
            return
        own = np.linalg.inv(information)
        pull = -own @ rows[:, free].T @ rows
        pull[:, free] = 0
        shared = pull @ covariance
        carried = shared @ pull.T
        covariance[free], covariance[:, free] = shared, shared.T
        covariance[np.ix_(free, free)] = own + carried
        for k, area in enumerate(free):
            value, extra = math.exp(best[area]), Z_95 * math.sqrt(max(carried[k, k], 0))
            limits: list[float | None] = []
            for sign, bound in ((-1, search.floor[area]), (1, math.log(MOST_MORTALITY))):
                reach = search.reach(best, area, bound, 2.2 * math.sqrt(own[k, k]))
                wide = math.inf if reach is None else math.hypot(reach, extra)
                limits.append(value * math.exp(sign * wide) if wide < 50 else None)
            error = value * math.sqrt(covariance[area, area])
            fit.total_mortality[area] = Estimate(value, error, *limits)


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
    totals = observed.sum(axis=2, keepdims=True)
    years = first_year, first_year + observed.shape[2] - 1
    reach, seen = reachable(routes), totals[:, :, 0] > 0
    if (seen & ~reach).any():
        raise NotEstimableError("Some returns come from an area that no route leads to.")
    on_the_way = (reach & (seen @ reach.T)).any(axis=0)
    free = [k for k, given in enumerate(total_mortality) if given is None and on_the_way[k]]
    if any(given and given.value <= 0 for given in total_mortality):
        raise NotEstimableError("A total mortality must be above zero.")
    floor = np.log(np.clip(known, LEAST_MORTALITY, MOST_MORTALITY / 2))

    def shares(point: Floats) -> Floats:
        return return_pattern(
            total_mortality=np.exp(point), routes=routes, years=years, release_time=release_time
        )

    def residuals_in(areas: list[int] | slice) -> Residuals:
        return lambda at: deviance_residuals(observed, totals * shares(at))[:, areas].ravel()

    everywhere = residuals_in(slice(None))
    if stepwise:
        if (reach & reach.T).sum() > len(routes) or not seen.any(axis=0)[free].all():
            raise NotEstimableError(
                "A stepwise fit needs one-way routes, and returns from each area whose Z it "
                'fits. Give that Z, or use fit = "joint".'
            )
        downstream = sorted(free, key=lambda k: reach[:, k].sum())
        searches = [_Search(residuals_in([k]), [k], floor) for k in downstream]
    else:
        searches = [_Search(everywhere, free, floor)] if free else []

    # Unequal starts, since equal Z along a chain can be a saddle of the likelihood.
    best = np.log([z.value if z else 0.7 + 0.1 * k for k, z in enumerate(total_mortality)])
    converged = True
    for search in searches:
        best, _, success = search.minimise(best)
        converged &= success
    fit = BoxFit(
        total_mortality=[
            Estimate(math.exp(best[k])) if k in free else z for k, z in enumerate(total_mortality)
        ],
        shares=shares(best),
        residuals=everywhere(best).reshape(observed.shape),
        fitted_areas=free,
        converged=converged,
        on_bound=[
            k for k in free if min(best[k] - floor[k], math.log(MOST_MORTALITY) - best[k]) < 1e-2
        ],
    )
    # The pattern at the end of a chain is the same in whichever order the fish meet its Z.
    for one, other in combinations(free, 2):
        probe = np.log(np.linspace(0.6, 1.4, len(best)))
        swapped = probe.copy()
        swapped[[one, other]] = probe[[other, one]]
        if np.allclose(shares(probe)[seen], shares(swapped)[seen], rtol=0, atol=1e-10):
            fit.separable = False
    if fit.separable and searches:
        slopes = np.array(
            [
                (np.sqrt(totals * shares(best + step)) - np.sqrt(totals * shares(best - step)))
                / 1e-4
                for step in 1e-4 * np.eye(len(best))
            ]
        )
        if stepwise and len(free) == 1:
            slopes = slopes[:, :, free]
        errors = [(z.standard_error or 0) / z.value if z else 0.0 for z in total_mortality]
        _add_errors(fit, searches, best, slopes, np.array(errors))
    return fit
