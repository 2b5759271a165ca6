"""One estimate from several models of the same data."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats, log_interval
from tagledger.pipeline.estimators.common.fit import FitSummary


def akaike_weights(fits: Sequence[FitSummary], dispersion: float = 1.0) -> Floats:
    """Each model's share of the support, exp(-QAIC / 2), with deviances over the dispersion."""
    support = [-fit.deviance / dispersion / 2 - fit.n_parameters for fit in fits]
    return np.asarray(scipy.special.softmax(support))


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
