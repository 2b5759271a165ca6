"""Carrying the errors of parameters into what is computed from them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats, log_interval

Function = Callable[[Floats], Floats]


def exact_jacobian(function: Function, at: Floats) -> Floats:
    """Derivatives as Im f(x + ih) / h, in which nothing cancels. Parameters are the last axis.

    The function must carry complex values: no `abs`, `float`, `math` or filling of a real array.
    """
    moved = np.stack([function(at + 1e-30j * unit) for unit in np.eye(len(at))], axis=-1)
    if not np.iscomplexobj(moved):
        raise TypeError("The model drops complex values. Keep them, or give its Jacobian.")
    return np.asarray(moved.imag / 1e-30)


def numeric_jacobian(function: Function, at: Floats) -> Floats:
    """The same for any function, by forward steps, which never make a rate negative."""
    return stacked_jacobian(lambda points: np.array([function(point) for point in points]), at)


def stacked_jacobian(function: Function, at: Floats) -> Floats:
    """`numeric_jacobian` of a function that takes all its points at once, along a first axis."""
    step = 1e-7
    values = np.moveaxis(function(np.vstack([at, at + step * np.eye(len(at))])), 0, -1).copy()
    base, moved = values[..., :1], values[..., 1:] - values[..., :1]
    return np.where(np.abs(moved) > 4e-15 * np.abs(base), moved / step, 0.0)


def error_of(gradient: Floats, covariance: Floats) -> float:
    """The standard error of a value with this gradient."""
    return math.sqrt(max(float(gradient @ covariance @ gradient), 0.0))


def propagate(function: Function, at: Floats, covariance: Floats) -> Floats:
    """Standard errors of a function's values, by the delta method."""
    if not covariance.any():
        return np.zeros_like(function(at))
    jacobian = numeric_jacobian(function, at)
    variance: Floats = ((jacobian @ covariance) * jacobian).sum(axis=1)
    return np.sqrt(np.maximum(variance, 0))


def changes(
    function: Callable[[Floats], Floats | Sequence[float] | float], values: Floats, errors: Floats
) -> Floats:
    """The delta method: how far each independent error moves a function of the values.

    Each row of `errors` is what one such error does to the values, so their covariance is
    `errors.T @ errors`. The answer has the same rows.
    """
    # Steps far smaller than the values keep a positive value positive, however large its error.
    step = 1e-5 / max(1.0, float((np.abs(errors) / np.maximum(np.abs(values), 1e-3)).max()))
    moved = [np.subtract(function(values + e), function(values - e)) for e in step * errors]
    return np.array(moved, dtype=np.float64) / (2 * step)


def with_limits(value: float, error: float, whole: float | None = None) -> Estimate:
    """Limits on the log scale, or the logit scale for a part of `whole`. No error gives none."""
    if not error > 0:
        return Estimate(value)
    if whole is None or not 0 < value < whole:
        return log_interval(value, error)
    centre = math.log(value / (whole - value))
    reach = Z_95 * error * whole / (value * (whole - value))
    lower, upper = whole * scipy.special.expit([centre - reach, centre + reach])
    return Estimate(value, error, float(lower), float(upper))
