"""What the estimators of a closed stock share: checks of counts, and limits."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
)


def amounts(values: ArrayLike, what: str) -> Floats:
    """Numbers of fish that need not be whole, such as releases times their survival."""
    array = np.asarray(values, dtype=np.float64)
    if (bad := ~np.isfinite(array) | (array < 0)).any():
        raise NotEstimableError(f"The {what} include {array[bad].flat[0]:g}, which is impossible.")
    return array


def require_enough(recaptured: Floats, possible: Floats, what: str, place: str) -> None:
    """Refuse more recaptures than there were fish, naming the first such place by its number."""
    for i in np.flatnonzero(recaptured > possible + 1e-9):
        raise NotEstimableError(
            f"In {place} {i + 1} there are more recaptures ({recaptured[i]:,.10g}) than {what} "
            f"({possible[i]:,.10g})."
        )


def above_seen(value: float, standard_error: float, n_seen: float) -> Estimate:
    """Limits at equal ratios from the number of fish never seen, and so above those seen.

    >>> size = above_seen(150, 200, n_seen=100)
    >>> size.lower > 100
    True
    """
    return log_interval(value - n_seen, standard_error).scaled(1, n_seen)


def with_relative_error(size: Estimate, relative_error: float, n_seen: float) -> Estimate:
    """Add an independent error, given as a share of the value, on the log scale."""
    if not relative_error or not 0 < size.value < math.inf:
        return size

    def ratio(limit: float) -> float:
        reach = math.hypot(math.log(limit / size.value), Z_95 * relative_error)
        return math.exp(min(reach, 700))

    error = size.standard_error
    return replace(
        size,
        standard_error=None if error is None else math.hypot(error, size.value * relative_error),
        lower=size.lower and max(size.value / ratio(size.lower), n_seen),
        upper=size.upper and size.value * ratio(size.upper),
    )
