"""An interval for a stock that carries every known source of error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.abundance.two_sample import require_possible
from tagledger.pipeline.estimators.common.checks import amounts, counts, require_same_length
from tagledger.pipeline.estimators.common.estimate import TAIL, Z_95, Estimate, Floats, t_quantile
from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.estimators.common.poisson import jeffreys_limits

RETURNS, MAGNETS, FACTORIES = "tag returns", "magnet tests", "between factories"


@dataclass(frozen=True, slots=True)
class FullInterval:
    """The stock, and each source's part of its squared CV. None is unknown, and left out."""

    stock: Estimate
    variances: dict[str, float | None]


def _magnet_variance(weights: Floats, efficiency: Floats, n_seeded: Floats) -> float | None:
    tested = np.isfinite(n_seeded)
    if not tested.any():
        return None
    share, seeded = efficiency[tested], n_seeded[tested]
    # A test that found every tag has not shown the magnet to be perfect.
    smoothed = (share * seeded + 0.5) / (seeded + 1)
    return float((weights[tested] ** 2 * smoothed * (1 - smoothed) / seeded / share**2).sum())


def _scatter(returns: Floats, weights: Floats) -> float:
    """What the factories' disagreement adds to the squared CV. By chance it may be negative.

    If tag density has the squared CV v between k factories whose shares of the catch are w, then
    Pearson's chi-square has the mean k - 1 + v R (1 - sum w^2), and the estimate gains v sum w^2.
    """
    statistic, freedom, _ = homogeneity(returns, weights)
    concentration = float(weights @ weights)
    return (statistic - freedom) / float(returns.sum()) * concentration / (1 - concentration)


def full_interval(
    *,
    n_marked: float,
    catch: ArrayLike,
    n_recaptured: ArrayLike,
    efficiency: ArrayLike | None = None,
    n_seeded: ArrayLike | None = None,
    factors: Mapping[str, Estimate] | None = None,
) -> FullInterval:
    """Petersen's V = M sum(e c) / R, with an interval on the log scale.

    The arrays have a value for each factory. `n_seeded` is NaN where a test's size is unknown.
    `factors` are the uncertain shares, such as survival, that `n_marked` already includes::

        CV^2 = (1 - R/M)/R + magnets + sum (se/factor)^2 + between factories

    The last is the scatter of the factories beyond what the first two explain, and has a t
    quantile. The returns have Poisson limits, so that few of them give a lopsided interval and
    none an open one. The reaches of the sources add in squares.

    >>> found = full_interval(n_marked=1000, catch=[500, 500], n_recaptured=[10, 10])
    >>> round(found.stock.value), round(found.stock.lower), round(found.stock.upper)
    (50000, 33163, 78952)
    """
    given = {"efficiency": efficiency, "n_seeded": n_seeded}
    by_factory = {name: v for name, v in given.items() if v is not None and np.ndim(v)}
    require_same_length(catch=catch, n_recaptured=n_recaptured, **by_factory)
    returns = counts(n_recaptured, "recaptures")
    share = np.broadcast_to(1.0 if efficiency is None else efficiency, returns.shape).astype(float)
    examined = amounts(catch, "catches") * amounts(share, "efficiencies")
    total, product = float(returns.sum()), n_marked * float(examined.sum())
    require_possible(n_marked, total, float(examined.sum()), by_weight=True)
    searched = examined > 0
    weights = examined[searched] / examined.sum()

    unsampled = max(1 - total / n_marked, 1 / (total + 1))
    variances: dict[str, float | None] = {RETURNS: unsampled / total if total else None}
    if efficiency is not None:
        seeded = np.broadcast_to(math.nan if n_seeded is None else n_seeded, returns.shape)
        amounts(seeded[~np.isnan(seeded)], "seeded tags")
        variances[MAGNETS] = _magnet_variance(weights, share[searched], seeded[searched])
    for name, factor in (factors or {}).items():
        error = factor.standard_error
        variances[name] = None if error is None else (error / factor.value) ** 2
    reach_squared = Z_95**2 * sum(v for name, v in variances.items() if v and name != RETURNS)
    variances[FACTORIES] = None
    if len(weights) > 1 and weights.max() < 1 and returns[searched].sum():
        # The magnet tests' errors scatter the factories too, and have been counted.
        scatter = _scatter(returns[searched], weights) - (variances.get(MAGNETS) or 0)
        variances[FACTORIES] = between = max(scatter, 0.0)
        reach_squared += t_quantile(len(weights) - 1) ** 2 * between

    if not total:
        lower = product / -math.log(TAIL) * math.exp(-math.sqrt(reach_squared))
        return FullInterval(Estimate(math.inf, lower=lower), variances)
    value = product / total
    up, down = (
        math.sqrt(unsampled * math.log(limit / total) ** 2 + reach_squared)
        for limit in jeffreys_limits(total)
    )
    error = value * math.sqrt(sum(filter(None, variances.values())))
    upper = value * math.exp(up) if up < 700 else None
    return FullInterval(Estimate(value, error, value * math.exp(-down), upper), variances)
