"""One estimate from several models of the same data."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats, log_interval
from tagledger.pipeline.estimators.common.fit import FitSummary


def akaike_weights(fits: Sequence[FitSummary], dispersion: float = 1.0) -> Floats:
    """Each model's share of the support, exp(-QAIC / 2), with deviances over the dispersion."""
    return qaicc_weights([fit.deviance / dispersion + 2 * fit.n_parameters for fit in fits])


def average(estimates: Sequence[Estimate], weights: Floats, quantile: float = Z_95) -> Estimate:
    """The weighted mean of a positive quantity, with an error that includes the choice of model::

        var = sum(w (var_i + (x_i - mean)^2))

    Source: Burnham and Anderson (2004).

    >>> both = average([Estimate(7, 4), Estimate(13, 4)], np.array([0.5, 0.5]))
    >>> both.value, both.standard_error
    (10.0, 5.0)
    """
    mean = float(weights @ [each.value for each in estimates])
    squares = [(each.standard_error or 0) ** 2 + (each.value - mean) ** 2 for each in estimates]
    return log_interval(mean, math.sqrt(weights @ squares), quantile)


def qaicc(minus_2_log_likelihood: float, n_parameters: int, size: float, c_hat: float) -> float:
    """Akaike's criterion for a small sample of `size` n, and for scatter beyond chance::

        QAICc = -2 ln L / c + 2K + 2K(K + 1) / (n - K - 1)

    As in MARK, K has no extra 1 for c. Source: Burnham and Anderson (2002).

    >>> round(qaicc(666.8377, 2, 426, 1.0), 3)
    670.866
    """
    correction = 2 * n_parameters * (n_parameters + 1) / (size - n_parameters - 1)
    return minus_2_log_likelihood / c_hat + 2 * n_parameters + correction


def qaicc_weights(scores: Sequence[float]) -> Floats:
    """Each model's share of the support, exp(-QAICc / 2)."""
    return np.asarray(scipy.special.softmax(-np.array(scores) / 2))


def average_jointly(values: Floats, covariances: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The means of several figures over models, which are the first axis, and their covariance::

        cov = sum(w (cov_i + (x_i - mean)(x_i - mean)'))

    A figure that is NaN in a model is averaged over the others.
    """
    shares = weights[:, None] * np.isfinite(values)
    shares /= shares.sum(axis=0)
    means = (shares * np.nan_to_num(values)).sum(axis=0)
    apart, roots = np.nan_to_num(values - means), np.sqrt(shares)
    squares = covariances + apart[:, :, None] * apart[:, None, :]
    return means, np.einsum("mi,mj,mij->ij", roots, roots, squares)
