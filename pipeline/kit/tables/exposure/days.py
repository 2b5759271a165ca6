"""Running sums over days."""

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.rows import Rows


def sum_until(days: Floats, values: ArrayLike, until: ArrayLike) -> Floats:
    """For each of `until`, the sum of the values whose day is that or earlier."""
    order = np.argsort(days, kind="stable")
    sums = np.append(0, np.asarray(values, float)[order].cumsum())
    return np.asarray(sums[np.searchsorted(days[order], until, "right")])


def from_each_day(cells: Rows, column: str, days: ArrayLike, by: ArrayLike = 0) -> Floats:
    """Sums of a column from each of `days` on: a row a day, and a column a code of `by`."""
    starts, place = np.unique(days, return_inverse=True)
    latest, codes = np.searchsorted(starts, cells["day"], "right"), np.asarray(by)
    sums = np.zeros((len(starts) + 1, codes.max(initial=-1) + 1))
    np.add.at(sums, (latest, codes), cells[column])
    # Rounded, so that a period of whole fish that was spread over its days is whole again.
    return np.asarray(sums[:0:-1].cumsum(axis=0)[::-1][place].round(7))
