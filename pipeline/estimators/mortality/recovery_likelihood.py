"""The likelihood of tags released in several years and returned by year.

A fish released at the start of year i is returned in year j with the chance
S_i ... S_(j-1) f_j, and each release is multinomial (Brownie et al. 1985).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import counts
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.common.search import Point

MOST_YEARS = 100


@dataclass(frozen=True, slots=True)
class YearlyRates:
    """S and f of each year, and their derivatives by year and parameter."""

    survival: Floats
    recovery: Floats
    survival_slopes: Floats
    recovery_slopes: Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class RecoveryModel:
    """Parameters lie between 0 and `highest`. The last `n_given` are not fitted.

    A closed form matches the sufficient statistics, so its observed information is the expected.
    """

    rates: Callable[[Floats], YearlyRates]
    start: Floats
    highest: Floats
    n_given: int = 0
    is_closed_form: bool = False


class RecoveryTable:
    """Returns as a list of cells: each year with releases, by each year from then on."""

    def __init__(self, n_released: ArrayLike, n_recaptured: ArrayLike) -> None:
        released, returned = counts(n_released, "releases"), counts(n_recaptured, "returns")
        if returned.ndim != 2 or released.shape != returned.shape[:1]:
            raise NotEstimableError("Give one row of returns for each year of release.")
        self.n_years: int = returned.shape[1]
        if not max(len(released), 2) <= self.n_years <= MOST_YEARS:
            raise NotEstimableError(
                f"Give a column of returns for each year from the first release on: 2 to "
                f"{MOST_YEARS} of them, and no fewer than there are years of release."
            )
        if np.tril(returned, -1).any():
            raise NotEstimableError("Some returns lie in a year before that of their release.")
        if (returned.sum(axis=1) > released).any():
            raise NotEstimableError("A year's release has more returns than fish.")
        if not returned.any():
            raise NotEstimableError("No tag was returned, so there is nothing to fit.")
        self.shape = returned.shape
        possible = np.triu(np.ones(self.shape, dtype=bool)) & (released > 0)[:, None]
        self.cohort, self.year = np.nonzero(possible)
        self.first_cells = np.flatnonzero(self.cohort == self.year)
        released, unseen = released[released > 0], (released - returned.sum(axis=1))[released > 0]
        # After the cells of returns comes one for each release: the tags never seen again.
        self.n_cells = len(self.cohort)
        self.observed: Floats = np.concatenate([returned[possible], unseen])
        self.owner = np.append(np.cumsum(self.cohort == self.year) - 1, np.arange(len(released)))
        self.released: Floats = released[self.owner]
        self.seen = self.observed > 0

    def chances(self, rates: YearlyRates) -> tuple[Floats, Floats]:
        """The chance of each cell, and its derivatives by cell and parameter."""
        years = np.arange(self.n_years)
        # Products without division, since a survival may be zero.
        factors = np.where(
            years > np.arange(self.n_years + 1)[:, None], rates.survival[years - 1], 1
        )
        alive = np.triu(np.cumprod(factors, axis=1))
        at_large, recovery = alive[self.cohort, self.year], rates.recovery[self.year]
        by_survival = alive[self.cohort] * alive[1:, self.year].T * recovery[:, None]
        slopes = by_survival @ rates.survival_slopes
        slopes += at_large[:, None] * rates.recovery_slopes[self.year]
        chances = at_large * recovery
        return (
            np.concatenate([chances, 1 - np.add.reduceat(chances, self.first_cells)]),
            np.concatenate([slopes, -np.add.reduceat(slopes, self.first_cells)]),
        )

    def deviance(self, chances: Floats) -> float:
        """Twice the log likelihood lost against a perfect fit. Infinite if it is impossible."""
        if not (chances.min() >= 0 and chances[self.seen].min() > 1e-150):
            return math.inf
        observed = self.observed[self.seen]
        return 2 * float(observed @ np.log(observed / (self.released * chances)[self.seen]))

    def score(self, chances: Floats, slopes: Floats) -> Floats:
        """The gradient of the log likelihood."""
        return (self.observed[self.seen] / chances[self.seen]) @ slopes[self.seen]

    def point(self, rates: YearlyRates) -> Point:
        """The likelihood at these rates, for a search."""
        chances, slopes = self.chances(rates)

        def derivatives() -> tuple[Floats, Floats]:
            # Empty cells weigh little, so that a rate without returns reaches zero, not creeps.
            weights = np.where(self.seen, self.observed, 0.1 * self.released * chances)
            curvature = (slopes.T * (weights / np.maximum(chances, 1e-150) ** 2)) @ slopes
            return self.score(chances, slopes), curvature

        return Point(self.deviance(chances), derivatives)

    def by_year(self, cells: Floats) -> Floats:
        """Values of the cells in the shape of the returns, with NaN where none can be."""
        table = np.full(self.shape, np.nan)
        table[self.cohort, self.year] = cells[: self.n_cells]
        return table

    def rough_rates(self) -> tuple[float, float]:
        """A constant survival and recovery rate to start from, by the mean time at large."""
        returns = self.observed[: self.n_cells]
        mean_years = float(returns @ (self.year - self.cohort) / returns.sum())
        survival = min(max(mean_years / (1 + mean_years), 0.3), 0.9)
        at_large = self.released[: self.n_cells] @ survival ** (self.year - self.cohort)
        return survival, min(float(returns.sum() / at_large), 0.9 * (1 - survival))


def year_design(form: str, n_years: int, what: str) -> Floats:
    """Which parameter each year takes: its own, or one for all."""
    if form not in ("constant", "year"):
        raise NotEstimableError(f"{what} is '{form}'. Choose 'constant' or 'year'.")
    return np.eye(n_years) if form == "year" else np.ones((n_years, 1))
