"""The size of a closed population that is marked and sampled in strata."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts, require_enough
from tagledger.pipeline.estimators.common.closed_stock import above_seen
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError


@dataclass(frozen=True, slots=True, kw_only=True)
class StratifiedStock:
    """A stock in fish, and its parts.

    `at_release` is None with more release strata than catch strata, and `at_recapture` with
    fewer. `admissible` is false if some stratum holds fewer fish than were seen in it. `fitted`
    has the recaptures under the model, and `fit_p` tests them, unless the table is square.
    """

    stock: Estimate
    n_seen: float
    at_release: list[Estimate] | None
    at_recapture: list[Estimate] | None
    fitted: Floats
    fit_p: float | None
    admissible: bool
    converged: bool


@dataclass(frozen=True, slots=True)
class _Solution:
    values: Floats
    covariance: Floats
    # Each equation's residual over its variance.
    pulls: Floats
    chi_square: float
    converged: bool


def _solve(design: Floats, target: Floats, variance: Callable[[Floats], Floats]) -> _Solution:
    """Solve `design @ x = target` by minimum chi-square, where the variances depend on x."""

    def residuals(values: Floats) -> Floats:
        return (target - design @ values) / np.sqrt(np.maximum(variance(values), 1e-9))

    scale = np.sqrt(design.sum(axis=1))
    values = np.linalg.lstsq(design / scale[:, None], target / scale, rcond=None)[0]
    converged = True
    if design.shape[0] > design.shape[1]:
        fit = scipy.optimize.least_squares(residuals, values, method="lm", x_scale="jac")
        values, converged = fit.x, bool(fit.success)
    deviation = np.sqrt(np.maximum(variance(values), 1e-9))
    inverse = np.linalg.pinv(design / deviation[:, None])
    gaps = residuals(values)
    return _Solution(values, inverse @ inverse.T, gaps / deviation, float(gaps @ gaps), converged)


def _parts(seen: Floats, unseen: Floats, variances: Floats) -> list[Estimate]:
    errors = np.sqrt(np.maximum(variances, 0))
    return [
        above_seen(float(known + rest), float(error), float(known))
        for known, rest, error in zip(seen, unseen, errors, strict=True)
    ]


def _by_release(marked: Floats, unmarked: Floats, table: Floats) -> tuple[_Solution, Floats]:
    """Unmarked fish per marked one in each release stratum, and the covariance of the sizes."""
    ratios = _solve(table.T, unmarked, lambda x: unmarked + x**2 @ table)
    # The equations treat each count as Poisson, though the fish of a stratum are a fixed number.
    fixed = np.diag(marked * ratios.values * (1 + ratios.values))
    return ratios, ratios.covariance * np.outer(marked, marked) - fixed


def _by_catch(marked: Floats, unmarked: Floats, table: Floats) -> tuple[_Solution, Floats]:
    """Fish per fish caught in each catch stratum, and the covariance of the unmarked sizes."""
    missing = marked - table.sum(axis=1)
    raising = _solve(table, marked, lambda x: table @ (x - 1) ** 2 + missing)
    sampling = np.diag(unmarked * raising.values * (raising.values - 1))
    return raising, raising.covariance * np.outer(unmarked, unmarked) + sampling


def _checked(
    n_marked: ArrayLike, n_caught: ArrayLike, n_recaptured: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The three as arrays, refusing counts that cannot be true."""
    marked, caught = amounts(n_marked, "marked fish"), counts(n_caught, "catches")
    table = counts(n_recaptured, "recaptures")
    if marked.ndim != 1 or caught.ndim != 1 or table.shape != (len(marked), len(caught)):
        raise NotEstimableError(
            "The recaptures need a row for each release stratum and a column for each catch."
        )
    require_enough(table.sum(axis=1), marked, "marked fish", "release stratum")
    require_enough(table.sum(axis=0), caught, "fish caught", "catch stratum")
    return marked, caught, table


def darroch(
    *, n_marked: ArrayLike, n_caught: ArrayLike, n_recaptured: ArrayLike
) -> StratifiedStock:
    """Estimate a stock from a[i] fish marked, n[j] caught, and m[i, j] of those from stratum i.

    `n_caught` counts marked and unmarked fish alike; u[j] are the unmarked::

        sum_j m[i, j] x[j] = a[i]    N = sum(a) + sum_j u[j] x[j]    release strata >= catch strata
        sum_i m[i, j] y[i] = u[j]    N = sum(a) + sum_i a[i] y[i]    release strata <= catch strata

    In a square table both give N = n' inverse(m) a. Otherwise the equations outnumber the
    unknowns, and are solved by minimum chi-square. Errors come from the delta method, and limits
    lie at equal ratios from the number of fish never seen. Assumes that marked and unmarked fish
    move alike, and are equally catchable within a catch stratum.

    Source: Darroch (1961).

    >>> fit = darroch(n_marked=[100, 100], n_caught=[200, 150], n_recaptured=[[16, 2], [4, 8]])
    >>> round(fit.stock.value), [round(part.value) for part in fit.at_recapture]
    (2500, [1000, 1500])
    """
    marked, caught, table = _checked(n_marked, n_caught, n_recaptured)
    if not (table.size and table.any(axis=0).all() and table.any(axis=1).all()):
        raise NotEstimableError("Every stratum needs a recapture. Pool or drop those without.")
    if np.linalg.matrix_rank(table) < min(table.shape):
        raise NotEstimableError(
            "The table of recaptures is singular: the returns of some strata are in proportion "
            "to those of others, so they cannot be told apart. Pool them."
        )
    found, unmarked = table.sum(axis=0), caught - table.sum(axis=0)
    n_rows, n_columns = table.shape
    at_release = at_recapture = None
    admissible = True
    if n_rows <= n_columns:
        solution, covariance = _by_release(marked, unmarked, table)
        unseen = marked * solution.values
        at_release = _parts(marked, unseen, np.diag(covariance))
        admissible = bool((unseen >= -1e-6).all())
        fitted = table * (1 + np.outer(solution.values, solution.pulls))
    if n_rows >= n_columns:
        solution, covariance = _by_catch(marked, unmarked, table)
        raising = solution.values
        unseen = unmarked * raising
        # The marked fish of a stratum are estimated too, and move against its raising factor.
        variances = caught**2 * np.diag(solution.covariance)
        variances += (unmarked - found) * raising * (raising - 1)
        at_recapture = _parts(caught, caught * (raising - 1), variances)
        admissible &= bool((raising >= 1 - 1e-9).all())
        fitted = table * (1 + np.outer(solution.pulls, raising - 1))

    n_seen = float(marked.sum() + unmarked.sum())
    error = math.sqrt(max(float(covariance.sum()), 0))
    freedom = abs(n_rows - n_columns)
    return StratifiedStock(
        stock=above_seen(float(marked.sum() + unseen.sum()), error, n_seen),
        n_seen=n_seen,
        at_release=at_release,
        at_recapture=at_recapture,
        fitted=np.maximum(fitted, 0),
        fit_p=float(scipy.special.chdtrc(freedom, solution.chi_square)) if freedom else None,
        admissible=admissible,
        converged=solution.converged,
    )
