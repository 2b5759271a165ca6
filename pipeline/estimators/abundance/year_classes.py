"""The stock of each year class at release, from the tags found in it over several years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    Floats,
    log_interval,
    normal_interval,
    t_quantile,
)
from tagledger.pipeline.estimators.common.group_scatter import Scatter
from tagledger.pipeline.estimators.common.poisson import exact_limits, jeffreys_limits

# One degree of freedom has a t of 12.7, which would say nothing.
_LEAST_DEGREES_OF_FREEDOM = 2
_STEEPEST = 5.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    shape = np.broadcast_shapes(top.shape, bottom.shape)
    return np.asarray(np.divide(top, bottom, out=np.zeros(shape), where=bottom > 0))


@dataclass(frozen=True, slots=True)
class Release:
    """One year's release: a row for each year class, and a column for each year at large.

    `exposure` is the tags that could come back times the fish searched at full efficiency.
    """

    exposure: Floats
    n_recaptured: Floats

    def within(self, years: Flags) -> "Release":
        return Release(self.exposure * years, self.n_recaptured * years)

    def compared(self, years: Flags) -> "Release":
        """The cells of these years in which a return could be expected."""
        return self.within(years & (self.exposure > 0))

    def expected(self, slope: float = 0.0) -> Floats:
        """Each class's returns, shared among its years. `slope` tilts them, on the log scale."""
        weights = self.exposure * np.exp(slope * np.arange(self.exposure.shape[1]))
        shares = _ratio(weights, weights.sum(1, keepdims=True))
        return np.asarray(shares * self.n_recaptured.sum(1)[:, None])

    def centred_years(self, expected: Floats) -> Floats:
        years = np.arange(expected.shape[1], dtype=float)
        return np.asarray(years - _ratio(expected @ years, expected.sum(1))[:, None])


@dataclass(frozen=True, slots=True)
class YearScatter:
    """Relative variances beyond chance: `common` to a year's classes, and a class's `own`."""

    common: float
    own: float
    degrees_of_freedom: int

    def of(self, parts: Floats) -> Scatter:
        """What it adds to a sum of `parts`, by year class and year."""
        variance = self.common * (parts.sum(0) ** 2).sum() + self.own * (parts**2).sum()
        return Scatter(float(variance), max(self.degrees_of_freedom, _LEAST_DEGREES_OF_FREEDOM))


def year_scatter(releases: Sequence[Release], slope: float | None = None) -> YearScatter:
    """The scatter that makes the squared residuals what they are expected to be.

    It is pooled over the releases, and taken about a trend if its `slope` is given.
    """
    degrees_of_freedom, sums = -int(slope is not None), np.zeros(5)
    for release in releases:
        found, expected = release.n_recaptured, release.expected(slope or 0.0)
        by_year = expected.sum(0)
        if np.count_nonzero(by_year) < 2:
            continue
        degrees_of_freedom += int(np.count_nonzero(by_year)) - 1
        free = 1 - _ratio(expected, expected.sum(1, keepdims=True))
        chance, weights = (expected * free).sum(0), 1 / (by_year + 1)
        sums[0] += weights @ ((found.sum(0) - by_year) ** 2 - chance)
        sums[1] += weights @ (chance * by_year)
        sums[2] += weights @ (expected**2 * free).sum(0)
        fitted = expected * _ratio(found.sum(0), by_year)
        free *= 1 - _ratio(expected, by_year)
        sums[3] += (((found - fitted) ** 2 - fitted * free) / (fitted + 1)).sum()
        sums[4] += (fitted**2 * free / (fitted + 1)).sum()
    if degrees_of_freedom < 1 or sums[1] < 1e-9:
        return YearScatter(0.0, 0.0, 0)
    own = max(sums[3], 0) / sums[4] if sums[4] > 1e-9 else 0.0
    return YearScatter(max(sums[0] - own * sums[2], 0) / sums[1], own, degrees_of_freedom)


def _widened(stock: Estimate, parts: Floats, scatter: YearScatter, shared: float) -> Estimate:
    stock = scatter.of(parts).widen(stock, log=True)
    return Scatter(shared * stock.value**2).widen(stock, log=True)


def class_stocks(release: Release, scatter: YearScatter, shared: float = 0.0) -> list[Estimate]:
    """Each year class at release. `shared` is the relative variance of survival and the like.

    With R tags, of which a share s is at large and reported, and r found among n fish that were
    searched at efficiency e::

        N = R s sum(e n) / sum(r)                                    [fish]

    Tagged and untagged fish die alike, so no mortality is needed. The limits are those of a
    Poisson count, widened on the log scale. A class without returns has only a lower limit, and
    one that was not searched has nothing: the value of both is NaN.

    Source: the two-sample estimate (Seber 2002), within a year class.

    >>> release = Release(500 * np.array([[30e3, 10e3]]), np.array([[75.0, 25.0]]))
    >>> (stock,) = class_stocks(release, year_scatter([release]))
    >>> round(stock.value), round(stock.standard_error)
    (200000, 20000)
    """
    stocks = []
    for exposure, found in zip(release.exposure, release.n_recaptured.sum(1), strict=True):
        whole = float(exposure.sum())
        if not whole or not found:
            lower = whole / exact_limits(0)[1] * math.exp(-2 * math.sqrt(shared))
            stocks.append(Estimate(math.nan, None, lower or None))
            continue
        value, (least, most) = whole / found, jeffreys_limits(found)
        counted = Estimate(value, value / math.sqrt(found), whole / most, whole / min(least, found))
        stocks.append(_widened(counted, exposure[None] / found, scatter, shared))
    return stocks


def total_stock(release: Release, scatter: YearScatter, shared: float = 0.0) -> Estimate:
    """The sum of the classes that have a stock. What they have in common does not average out."""
    found = release.n_recaptured.sum(1)
    parts = _ratio(release.exposure, found[:, None])
    stocks = parts.sum(1)
    counted = log_interval(float(stocks.sum()), math.sqrt(_ratio(stocks**2, found).sum()))
    return _widened(counted, parts, scatter, shared)


def _score(slope: float, releases: Sequence[Release]) -> float:
    return sum(
        float((each.n_recaptured * each.centred_years(each.expected(slope))).sum())
        for each in releases
    )


def _score_variance(
    releases: Sequence[Release], slope: float, scatter: YearScatter
) -> tuple[float, float, float]:
    """The information, the score's variance with the scatter, and its degrees of freedom."""
    information = beyond = 0.0
    for release in releases:
        expected = release.expected(slope)
        years = release.centred_years(expected)
        information += float((expected * years**2).sum())
        beyond += scatter.of(expected * years).variance
    variance = information + beyond
    if not beyond:
        return information, variance, math.inf
    return information, variance, scatter.degrees_of_freedom * (variance / beyond) ** 2


def trend(releases: Sequence[Release]) -> tuple[Estimate | None, float] | None:
    """The yearly change in the log of tags per fish searched, and the p of its score test.

    Each year class has a level of its own, and the error allows for the scatter about the trend.
    None if no class has returns and two years. The slope is None if all returns are at one end.

    >>> slope, p = trend([Release(np.ones((1, 3)), np.array([[400.0, 200, 100]]))])
    >>> round(math.exp(slope.value), 3), p < 0.001
    (0.5, True)
    """
    if _score_variance(releases, 0.0, YearScatter(0, 0, 0))[0] < 1e-9:
        return None
    at_zero = _score(0.0, releases)
    slope = math.copysign(_STEEPEST, at_zero)
    is_finite = _score(-_STEEPEST, releases) > 0 > _score(_STEEPEST, releases)
    if is_finite:
        slope = scipy.optimize.brentq(_score, -_STEEPEST, _STEEPEST, (releases,), xtol=1e-9)
    scatter = year_scatter(releases, slope)
    _, variance, degrees_of_freedom = _score_variance(releases, 0.0, scatter)
    statistic = abs(at_zero) / math.sqrt(variance)
    p_value = 2 * float(scipy.special.stdtr(degrees_of_freedom, -statistic))
    if not is_finite:
        return None, p_value
    information, variance, degrees_of_freedom = _score_variance(releases, slope, scatter)
    error = math.sqrt(variance) / information
    return normal_interval(slope, error, t_quantile(degrees_of_freedom)), p_value
