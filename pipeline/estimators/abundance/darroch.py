"""The size of a closed population that is marked and sampled in strata."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts, require_enough
from tagledger.pipeline.estimators.common.closed_stock import above_seen
from tagledger.pipeline.estimators.common.delta_method import Function
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import ChiSquare


@dataclass(frozen=True, slots=True, kw_only=True)
class StratifiedStock(FitSummary):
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
    admissible: bool


def _solve(design: Floats, target: Floats, variance: Function) -> tuple[Fit, Floats]:
    """Solve `design @ x = target` by minimum chi-square, where the variances depend on x.

    Also gives each equation's residual over its variance.
    """
    equations = ChiSquare(target, lambda x: design @ x, lambda x: np.maximum(variance(x), 1e-9))
    scale = np.sqrt(design.sum(axis=1))
    start = np.linalg.lstsq(design / scale[:, None], target / scale, rcond=None)[0]
    parameters = {f"stratum {i + 1}": Parameter(x) for i, x in enumerate(start)}
    fit = fit_model(equations, parameters, n_cells=len(target), expected_information=True)
    if fit.inseparable:
        raise NotEstimableError(
            "The table of recaptures is singular: the returns of some strata are in proportion "
            "to those of others, so they cannot be told apart. Pool them."
        )
    return fit, (target - design @ fit.values) / equations.variance(fit.values)


def _parts(seen: Floats, unseen: Floats, covariance: Floats) -> list[Estimate]:
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return [
        above_seen(float(known + rest), float(error), float(known)).correlated((covariance, unit))
        for known, rest, error, unit in zip(seen, unseen, errors, np.eye(len(seen)), strict=True)
    ]


def _checked(
    n_marked: ArrayLike, n_caught: ArrayLike, n_recaptured: ArrayLike, *, whole_fish: bool
) -> tuple[Floats, Floats, Floats]:
    """The three as arrays, refusing counts that cannot be true."""
    checked = counts if whole_fish else amounts
    marked, caught = amounts(n_marked, "marked fish"), checked(n_caught, "catches")
    table = checked(n_recaptured, "recaptures")
    if marked.ndim != 1 or caught.ndim != 1 or table.shape != (len(marked), len(caught)):
        raise NotEstimableError(
            "The recaptures need a row for each release stratum and a column for each catch."
        )
    require_enough(table.sum(axis=1), marked, "marked fish", "release stratum")
    require_enough(table.sum(axis=0), caught, "fish caught", "catch stratum")
    return marked, caught, table


def darroch(
    *, n_marked: ArrayLike, n_caught: ArrayLike, n_recaptured: ArrayLike, whole_fish: bool = True
) -> StratifiedStock:
    """Estimate a stock from a[i] fish marked, n[j] caught, and m[i, j] of those from stratum i.

    `n_caught` counts marked and unmarked fish alike; u[j] are the unmarked::

        sum_j m[i, j] x[j] = a[i]    N = sum(a) + sum_j u[j] x[j]    release strata >= catch strata
        sum_i m[i, j] y[i] = u[j]    N = sum(a) + sum_i a[i] y[i]    release strata <= catch strata

    In a square table both give N = n' inverse(m) a. Otherwise the equations outnumber the
    unknowns, and are solved by minimum chi-square. Errors come from the delta method, and limits
    lie at equal ratios from the number of fish never seen. Assumes that marked and unmarked fish
    move alike, and are equally catchable within a catch stratum. Turn off `whole_fish` for counts
    that were shared out, or corrected for the share of tags found.

    Source: Darroch (1961).

    >>> fit = darroch(n_marked=[100, 100], n_caught=[200, 150], n_recaptured=[[16, 2], [4, 8]])
    >>> round(fit.stock.value), [round(part.value) for part in fit.at_recapture]
    (2500, [1000, 1500])
    """
    marked, caught, table = _checked(n_marked, n_caught, n_recaptured, whole_fish=whole_fish)
    if not (table.size and table.any(axis=0).all() and table.any(axis=1).all()):
        raise NotEstimableError("Every stratum needs a recapture. Pool or drop those without.")
    found, unmarked = table.sum(axis=0), caught - table.sum(axis=0)
    n_rows, n_columns = table.shape
    at_release = at_recapture = None
    admissible = True
    if n_rows <= n_columns:
        fit, pulls = _solve(table.T, unmarked, lambda y: unmarked + y**2 @ table)
        unseen = marked * fit.values
        # The equations treat each count as Poisson, though a stratum's fish are a fixed number.
        covariance = fit.covariance * np.outer(marked, marked) - np.diag(unseen * (1 + fit.values))
        at_release = _parts(marked, unseen, of_parts := covariance)
        admissible = bool((unseen >= -1e-6).all())
        fitted = table * (1 + np.outer(fit.values, pulls))
    if n_rows >= n_columns:
        missing = marked - table.sum(axis=1)
        fit, pulls = _solve(table, marked, lambda x: table @ (x - 1) ** 2 + missing)
        raising, unseen = fit.values, unmarked * fit.values
        covariance = fit.covariance * np.outer(unmarked, unmarked) + np.diag(unseen * (raising - 1))
        # The marked fish of a stratum are estimated too, and move against its raising factor.
        of_parts = fit.covariance * np.outer(caught, caught)
        of_parts += np.diag((unmarked - found) * raising * (raising - 1))
        at_recapture = _parts(caught, caught * (raising - 1), of_parts)
        admissible &= bool((raising >= 1 - 1e-9).all())
        fitted = table * (1 + np.outer(pulls, raising - 1))

    n_seen = float(marked.sum() + unmarked.sum())
    error = math.sqrt(max(float(covariance.sum()), 0))
    stock = above_seen(float(marked.sum() + unseen.sum()), error, n_seen)
    return StratifiedStock(
        stock=stock.correlated((of_parts, np.ones(len(of_parts)))),
        n_seen=n_seen,
        at_release=at_release,
        at_recapture=at_recapture,
        fitted=np.maximum(fitted, 0),
        admissible=admissible,
        **fit.summary(),
    )
