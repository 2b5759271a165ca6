"""What the binomial error of a return rate leaves out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats, Ints
from tagledger.pipeline.estimators.common.group_scatter import Scatter, scatter_of_mean


def repeat_scatter(n_released: float, n_recaptures: Iterable[int]) -> Scatter:
    """A fish that comes back k times adds k squared to the variance of the count, and not k.

    >>> repeat_scatter(10, [2, 3]).variance
    0.08
    """
    return Scatter(sum(k * (k - 1) for k in n_recaptures) / n_released**2)


def repeat_scatter_of_mean(fish: Ints, deviations: Floats, n_values: float) -> Scatter:
    """The values of one fish err together, which adds their products to a mean's variance.

    Each deviation from the mean has the number of its `fish`. NaN adds nothing.

    >>> repeat_scatter_of_mean(np.array([0, 0, 1]), np.array([1.0, 2, -3]), 4).variance
    0.25
    """
    known = np.nan_to_num(deviations)
    products = (np.bincount(fish, known) ** 2 - np.bincount(fish, known**2)).sum()
    return Scatter(max(float(products), 0) / n_values**2)


def group_scatter(n_released: ArrayLike, n_recaptured: ArrayLike) -> Scatter:
    """What release groups that differ beyond chance add to the error of their pooled rate."""
    released, found = np.asarray(n_released, dtype=float), np.asarray(n_recaptured, dtype=float)
    rate, is_released = found.sum() / released.sum(), released > 0
    if not 0 < rate < 1:
        return Scatter()
    return scatter_of_mean(
        found[is_released] / released[is_released], released[is_released] / (rate * (1 - rate))
    )
