"""Tags per fish caught, and whether they are evenly mixed (Møller Jensen 1974, section B.4.b)."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.estimate import TAIL, Z_95, Estimate, NotEstimableError, counts

PER = 1000
_DRAWS, _DRAWS_AT_ONCE = 9999, 1111


def tags_per_1000(
    *, n_tags: float, n_caught: float, n_counted: float | None, relative_error: float = 0.0
) -> Estimate:
    """1000 R / C, where the R tags were raised from a Poisson count of `n_counted`.

    The limits are Jeffreys's for that count, widened on the log scale by the `relative_error` of
    the raising. Without a count there are none.

    >>> density = tags_per_1000(n_tags=25, n_caught=10_000, n_counted=25)
    >>> density.value, density.standard_error, round(density.lower, 2), round(density.upper, 2)
    (2.5, 0.5, 1.66, 3.63)
    """
    if n_caught <= 0:
        raise NotEstimableError("No fish were caught.")
    value = PER * n_tags / n_caught
    if n_counted is None or (n_tags and not n_counted):
        return Estimate(value)
    low, high = map(float, scipy.special.gammaincinv(n_counted + 0.5, [TAIL, 1 - TAIL]))
    if not n_counted:
        return Estimate(0.0, None, 0.0, PER * high / n_caught)
    down, up = (math.hypot(math.log(x / n_counted), Z_95 * relative_error) for x in (low, high))
    error = value * math.sqrt(1 / n_counted + relative_error**2)
    return Estimate(value, error, value * math.exp(-down), value * math.exp(min(up, 700)))


def density_deviation(*, n_tags: ArrayLike, n_caught: ArrayLike) -> float:
    """The standard deviation of tags per 1,000 fish between cells, weighted by their catches.

    >>> density_deviation(n_tags=[1, 3], n_caught=[1000, 1000])
    1.0
    """
    tags, catch = np.asarray(n_tags, dtype=float), np.asarray(n_caught, dtype=float)
    if not catch.size or (catch <= 0).any():
        raise NotEstimableError("Every cell needs a catch.")
    density = PER * tags / catch
    mean = np.average(density, weights=catch)
    return math.sqrt(np.average((density - mean) ** 2, weights=catch))


def mixing_p(*, n_tags: ArrayLike, n_examined: ArrayLike, rng: np.random.Generator) -> float:
    """The p of Pearson's chi-square, for tags that fall in proportion to the fish examined.

    Where a cell expects fewer than five tags, p comes from multinomial draws (Hope 1968).

    >>> round(mixing_p(n_tags=[30, 20], n_examined=[1, 1], rng=np.random.default_rng(1)), 3)
    0.157
    """
    tags, examined = counts(n_tags, "tags"), np.asarray(n_examined, dtype=float)
    if tags.size < 2 or not tags.sum() or (examined <= 0).any():
        raise NotEstimableError("A test of mixing needs a tag, and a catch in two cells or more.")
    shares = examined / examined.sum()
    expected = tags.sum() * shares
    statistic = ((tags - expected) ** 2 / expected).sum()
    if expected.min() >= 5:
        return float(scipy.special.chdtrc(tags.size - 1, statistic))
    as_uneven = 0
    for _ in range(_DRAWS // _DRAWS_AT_ONCE):
        drawn = rng.multinomial(int(tags.sum()), shares, _DRAWS_AT_ONCE)
        as_uneven += int((((drawn - expected) ** 2 / expected).sum(1) >= statistic - 1e-9).sum())
    return (as_uneven + 1) / (_DRAWS + 1)
