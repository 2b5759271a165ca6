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
GROUPS, SHARING = "between release groups", "returns shared out"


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


def _excess(returns: Floats, weights: Floats) -> float:
    """What disagreement between samples adds to the squared CV. By chance it may be negative.

    If tag density has the squared CV v between k samples whose shares of the whole are w, then
    Pearson's chi-square has the mean k - 1 + v R (1 - sum w^2), and the estimate gains v sum w^2.
    """
    statistic, degrees_of_freedom, _ = homogeneity(returns, weights)
    concentration = float(weights @ weights)
    return (
        (statistic - degrees_of_freedom)
        / float(returns.sum())
        * concentration
        / (1 - concentration)
    )


def _degrees_of_freedom(weights: Floats) -> float:
    """Satterthwaite's degrees of freedom of that scatter: fewer where a few samples dominate."""
    squares, cubes = float(weights @ weights), float(weights**2 @ weights)
    effective = (1 - squares) ** 2 / (squares - 2 * cubes + squares**2)
    return max(effective, min(len(weights) - 1, 3))


def _between_factories(
    returns: Floats, weights: Floats, by_chance: float, magnets: float
) -> tuple[float, float]:
    """The variance that the factories add, and what they add to the squared reach of the limits.

    The limits are the wider of two: the t limits of the factories' own scatter, and those of the
    returns and magnet tests alone. Giving t only to the excess covers too seldom, since a few
    factories often agree by luck. With two, the t limits would be of no use.
    """
    excess = _excess(returns, weights)
    variance, quantile = max(excess - magnets, 0.0), t_quantile(_degrees_of_freedom(weights))
    if len(weights) < 3:
        return variance, quantile**2 * variance
    statistic, degrees_of_freedom, _ = homogeneity(returns, weights)
    scatter = by_chance + excess if excess > 0 else by_chance * statistic / degrees_of_freedom
    return variance, max(quantile**2 * scatter - Z_95**2 * (by_chance + magnets), 0.0)


def _between_groups(returns: Floats, expected: Floats) -> tuple[float, float]:
    """The same for release groups. Two count only if they disagree beyond chance."""
    weights = expected / expected.sum()
    if len(weights) < 3 and homogeneity(returns, weights)[2] >= 2 * TAIL:
        return 0.0, 0.0
    variance = max(_excess(returns, weights), 0.0)
    return variance, t_quantile(_degrees_of_freedom(weights)) ** 2 * variance


def _can_differ(returns: Floats, weights: Floats) -> bool:
    return bool(len(weights) > 1 and weights.max() < weights.sum() and returns.sum())


def full_interval(
    *,
    n_marked: float,
    catch: ArrayLike,
    n_recaptured: ArrayLike,
    efficiency: ArrayLike | None = None,
    n_seeded: ArrayLike | None = None,
    factors: Mapping[str, Estimate] | None = None,
    shared_out: Estimate | None = None,
    by_group: tuple[Floats, Floats] | None = None,
) -> FullInterval:
    """Petersen's V = M sum(e c) / R, with an interval on the log scale.

    The arrays have a value for each factory. `n_seeded` is NaN where a test's size is unknown.
    `factors` are the uncertain shares, such as survival, that `n_marked` already includes::

        CV^2 = (1 - R/M)/R + magnets + sum (se/factor)^2 + between factories + between groups

    The last two are the scatter beyond what the first two explain, and have t quantiles. The
    returns have Poisson limits, so that few of them give a lopsided interval and none an open
    one. The reaches of the sources add in squares.

    `shared_out` is the returns of no known factory, with the error of all sharing out; counts may
    then be fractions. `by_group` has each release group's returns, and those expected of it.

    >>> found = full_interval(n_marked=1000, catch=[500, 500], n_recaptured=[10, 10])
    >>> round(found.stock.value), round(found.stock.lower), round(found.stock.upper)
    (50000, 33163, 78952)
    """
    given = {"efficiency": efficiency, "n_seeded": n_seeded}
    by_factory = {name: v for name, v in given.items() if v is not None and np.ndim(v)}
    require_same_length(catch=catch, n_recaptured=n_recaptured, **by_factory)
    returns = (amounts if shared_out else counts)(n_recaptured, "recaptures")
    share = np.broadcast_to(1.0 if efficiency is None else efficiency, returns.shape).astype(float)
    examined = amounts(catch, "catches") * amounts(share, "efficiencies")
    total = float(returns.sum()) + (shared_out.value if shared_out else 0)
    product = n_marked * float(examined.sum())
    require_possible(n_marked, total, float(examined.sum()), by_weight=True)
    searched = examined > 0
    weights = examined[searched] / examined.sum()

    unsampled = max(1 - total / n_marked, 1 / (total + 1))
    variances: dict[str, float | None] = {RETURNS: unsampled / total if total else None}
    if shared_out and shared_out.standard_error and total:
        variances[SHARING] = (shared_out.standard_error / total) ** 2
    if efficiency is not None:
        seeded = np.broadcast_to(math.nan if n_seeded is None else n_seeded, returns.shape)
        amounts(seeded[~np.isnan(seeded)], "seeded tags")
        variances[MAGNETS] = _magnet_variance(weights, share[searched], seeded[searched])
    for name, factor in (factors or {}).items():
        error = factor.standard_error
        variances[name] = None if error is None else (error / factor.value) ** 2
    reach_squared = Z_95**2 * sum(v for name, v in variances.items() if v and name != RETURNS)
    variances[FACTORIES] = None
    if _can_differ(returns[searched], weights):
        variances[FACTORIES], reach = _between_factories(
            returns[searched], weights, unsampled / total, variances.get(MAGNETS) or 0
        )
        reach_squared += reach
    if by_group and _can_differ(*by_group):
        variances[GROUPS], reach = _between_groups(*by_group)
        reach_squared += reach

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
