"""Fitting named parameters to a likelihood."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.information import (
    inseparable_groups,
    invert,
    nearly_flat,
    observed_information,
    scale_of,
)
from tagledger.pipeline.estimators.common.likelihoods import Likelihood
from tagledger.pipeline.estimators.common.quantity import Term
from tagledger.pipeline.estimators.common.search import maximise


def measures(
    deviance: float, n_cells: int, n_parameters: int, test: tuple[float, int] | None = None
) -> dict[str, Any]:
    """The figures of a `FitSummary`. `test` is a chi-square and its degrees of freedom."""
    statistic, degrees_of_freedom = test or (deviance, n_cells - n_parameters)
    c_hat = fit_p = None
    if degrees_of_freedom > 0:
        c_hat = statistic / degrees_of_freedom
        fit_p = float(scipy.special.chdtrc(degrees_of_freedom, statistic))
    return {
        "deviance": deviance,
        "degrees_of_freedom": n_cells - n_parameters,
        "n_parameters": n_parameters,
        "aic": deviance + 2 * n_parameters,
        "c_hat": c_hat,
        "fit_p": fit_p,
    }


@np.errstate(all="ignore")
def fit_model(
    likelihood: Likelihood,
    parameters: Mapping[str, Parameter] | Mapping[Term, Parameter],
    *,
    n_cells: int = 0,
    chi_square: Callable[[Floats], tuple[float, int]] | None = None,
    inflate_errors: bool = False,
    expected_information: bool = False,
    held_covariance: Floats | None = None,
    search_from: Floats | None = None,
    tolerance: float = 1e-12,
) -> Fit:
    """Fit parameters, which the likelihood gets as an array in this order.

    Those that are named by terms, as in `SURVIVAL.at(year=2021)`, can be stored as figures.

    Errors are from the observed information. They are from the expected if that is asked for, or
    a parameter is on a bound or inseparable. `held_covariance`, which has a row for every
    parameter, is carried from the held ones into the others. Rates that the data can barely
    separate count as inseparable.

    The fit is tested by its deviance on `n_cells` free cells, or by the statistic and number of
    free cells that `chi_square` gives at the fitted values. `inflate_errors` multiplies the
    variances by c-hat where that is above 1.

    `search_from` has the values of an earlier, rough fit. They may lie on bounds, unlike the
    parameters' own starts, near which the design is tested.

    >>> from tagledger.pipeline.estimators.common.likelihoods import Counts
    >>> returns = Counts(np.array([80.0, 40, 20]), lambda at: at[0] * at[1] ** np.arange(3))
    >>> fit = fit_model(returns, {"first": Parameter(50, "log"), "S": Parameter(0.7, "logit")})
    >>> round(fit.wald("S").value, 3), round(fit.profile("S").upper, 3)
    (0.5, 0.625)
    """
    start = np.array([each.start for each in parameters.values()], dtype=np.float64)
    bounds = np.array([each.bounds for each in parameters.values()], dtype=np.float64).T
    lowest, highest, free = bounds[0], bounds[1], bounds[0] < bounds[1]
    first = start if search_from is None else search_from
    values, deviance, converged = maximise(likelihood, first, bounds, tolerance)
    if deviance == math.inf:
        raise NotEstimableError("The records are impossible at the starting values of the model.")
    on_bound = free & ((values <= lowest) | (values >= highest))
    information, empties = likelihood.information(values)
    pinned = on_bound & empties
    own, flat = invert(information, free & ~pinned)
    by_design = flat
    if on_bound.any() or flat.any():
        # Uneven values, since equal ones could hide a direction by coincidence.
        probe = np.clip(start * (0.9 + 0.1 * np.sin(np.arange(len(start)))), lowest, highest)
        by_design = invert(likelihood.information(probe)[0], free)[1]
    elif converged and not expected_information:
        steps = 1e-7 / scale_of(information) * np.where(values - lowest < highest - values, 1, -1)
        observed = observed_information(likelihood, values, steps)
        if not (found := invert(observed, free))[1].any():
            information, own = observed, found[0]

    if test := chi_square and chi_square(values):
        test = test[0], test[1] - int((free & ~pinned).sum()) + round(flat.trace())
    figures = measures(max(deviance, 0.0), n_cells, round(free.sum() - by_design.trace()), test)
    figures["aic"] += likelihood.offset
    dispersion = max(figures["c_hat"] or 1.0, 1.0) if inflate_errors else 1.0
    carry = (np.eye(len(values)) - own @ information) * ~free
    carried = 0.0 if held_covariance is None else carry @ held_covariance @ carry.T
    is_rate = np.array([each.link != "identity" for each in parameters.values()])
    barely = nearly_flat(information, free & ~pinned, values, is_rate)
    return Fit(
        **figures,
        names=tuple(map(str, parameters)),
        terms=tuple(name for name in parameters if isinstance(name, Term)),
        converged=converged,
        on_bound=np.flatnonzero(on_bound).tolist(),
        inseparable=inseparable_groups(np.abs(flat) + np.abs(by_design) + barely),
        likelihood=likelihood,
        parameters=tuple(parameters.values()),
        values=values,
        dispersion=dispersion,
        information=information,
        own_covariance=own * dispersion,
        covariance=own * dispersion + carried,
        carry=carry,
        flat=flat,
    )
