"""Tags released in several years and returned by year.

A fish released at the start of year i is returned in year j with the chance
S_i ... S_(j-1) f_j, and each release is multinomial (Brownie et al. 1985). One that is released
later has its own S and f for the rest of that year.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.group_scatter import ScatteredFit, with_group_scatter
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.common.residuals import deviance_residuals, pooled_pearson
from tagledger.pipeline.estimators.mortality.part_years import Timing
from tagledger.pipeline.estimators.mortality.recovery_checks import spread_of_groups

MOST_YEARS = 100
_TILT = 1e-4

# S and f of each row of a timing, and then the derivatives of each by row and parameter.
Rates = tuple[Floats, Floats, Floats, Floats]
YearlyRates = Callable[[Floats, Timing], Rates]


@dataclass(frozen=True, slots=True, kw_only=True)
class ReleaseGroups:
    """What records tell beyond a table: each group's year, its fish by day, its returns by year.

    `season` is as in `Timing`, and rests on `n_in_season` returns. `shared_variance` is what
    sharing out returns has added to each cell of the table.
    """

    year: NDArray[np.int64]
    released: Floats
    returned: Floats
    season: Floats | None
    n_in_season: float
    shared_variance: Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class RecoveryFit(FitSummary):
    """`fitted` and `residuals` have the shape of the returns, with NaN where none can be.

    `group_spread` is as in `spread_of_groups`.
    """

    fitted: Floats
    residuals: Floats
    group_spread: float = 0.0


class RecoveryTable:
    """Returns by year of release and year of return. `groups` add up to them."""

    def __init__(
        self, n_released: ArrayLike, n_recaptured: ArrayLike, groups: ReleaseGroups | None = None
    ) -> None:
        released = counts(n_released, "releases")
        returned = (amounts if groups else counts)(n_recaptured, "returns")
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
        self.released, self.returned = released, returned
        self.years_out = np.arange(self.n_years) - np.arange(self.n_years + 1)[:, None]
        self.possible = (self.years_out[: len(released)] >= 0) & (released > 0)[:, None]
        self.groups, rows = groups, np.arange(len(released))
        self.timing = Timing(rows, season=groups.season if groups else None)
        if groups and groups.released[:, 1:].any():
            days = np.zeros((len(rows), groups.released.shape[1]))
            np.add.at(days, groups.year, groups.released)
            days[released == 0, 0] = 1
            self.timing = replace(self.timing, days=days / days.sum(axis=1, keepdims=True))
            if groups.season is not None:
                self.possible[rows, rows] &= days.cumsum(axis=1) @ groups.season > 0

    def _alive(self, survival: Floats) -> Floats:
        """The share of those alive at the start of a row's year that lives to a column's."""
        # Products without division, since a survival may be zero.
        factors = np.where(self.years_out > 0, survival[np.arange(self.n_years) - 1], 1)
        return np.where(self.years_out >= 0, factors.cumprod(axis=1), 0.0)

    def _chances(
        self, rates: YearlyRates, values: Floats, timing: Timing
    ) -> tuple[Floats, Callable[[], Floats]]:
        """The chance of a return by row of `timing` and year, and a function for its slopes."""
        whole = rates(values, Timing(np.arange(self.n_years), season=timing.season))
        survival, recovery, of_survival, of_recovery = whole
        rows, year = np.arange(len(timing.year)), timing.year
        first = [each[year] for each in whole] if timing.days is None else rates(values, timing)
        alive = self._alive(survival)
        later = alive[year + 1]
        at_large = first[0][:, None] * later
        chances = at_large * recovery
        chances[rows, year] = first[1]

        def slopes() -> Floats:
            found = (at_large[:, None, :] * (alive[1:] * recovery).T) @ of_survival
            found += at_large[:, :, None] * of_recovery
            found += (later * recovery)[:, :, None] * first[2][:, None, :]
            found[rows, year] = first[3]
            return found

        return chances, slopes

    def rough_rates(self) -> tuple[float, float]:
        """A constant survival and recovery rate to start from, by the mean time at large."""
        mean_years = np.average(self.years_out[: len(self.released)], weights=self.returned)
        survival = min(max(float(mean_years / (1 + mean_years)), 0.3), 0.9)
        at_large = self.released @ self._alive(np.full(self.n_years, survival))[
            self.timing.year
        ].sum(1)
        return survival, min(float(self.returned.sum() / at_large), 0.9 * (1 - survival))

    def _with_errors_of_records(
        self, fit: Fit, rates: YearlyRates, gain: Floats, groups: ReleaseGroups
    ) -> tuple[ScatteredFit, float]:
        """The fit and its groups' spread. `gain` is how a return in each cell moves the fit."""
        here, tilted = (
            self._chances(rates, fit.values, timing)[0]
            for timing in (self.timing, self.timing.tilted(groups.n_in_season, _TILT))
        )
        shift = np.tensordot(self.released[:, None] * (tilted - here) / _TILT, gain, 2)
        cells = gain.reshape(-1, len(shift))
        added = np.outer(shift, shift) + (cells.T * groups.shared_variance.ravel()) @ cells

        released = groups.released.sum(axis=1)
        days = None if self.timing.days is None else groups.released / released[:, None]
        chances, slopes = self._chances(rates, fit.values, Timing(groups.year, days, groups.season))
        fitted = released[:, None] * chances
        scattered = with_group_scatter(
            replace(fit, covariance=fit.covariance + added),
            released=released,
            returned=groups.returned.sum(axis=1),
            fitted=fitted.sum(axis=1),
            slopes=released[:, None] * slopes().sum(axis=1),
            pull=(fitted[:, :, None] * gain[groups.year]).sum(axis=1),
            # One group a year is the published model, whose errors stand unless it fails.
            level=0.05 if len(set(groups.year)) == len(groups.year) else 1.0,
        )
        totals = groups.returned.sum(axis=1), fitted.sum(axis=1)
        return scattered, spread_of_groups(groups.year, *totals)

    def fit(
        self, rates: YearlyRates, parameters: Mapping[str, Parameter], **options: Any
    ) -> tuple[Fit, RecoveryFit]:
        """Fit a model of the yearly rates, with the options of `fit_model`."""

        def expected(values: Floats) -> Floats:
            return self.released[:, None] * self._chances(rates, values, self.timing)[0]

        def slopes(values: Floats) -> Floats:
            return self.released[:, None, None] * self._chances(rates, values, self.timing)[1]()

        returns = Returns(self.released, self.returned, expected, slopes)
        fit = fit_model(
            returns,
            parameters,
            n_cells=int(self.possible.sum()),
            chi_square=lambda at: pooled_pearson(returns.seen, returns.model(at)),
            **options,
        )
        spread = 0.0
        if self.groups:
            gain = returns.score_slopes(fit.values) @ fit.own_covariance / fit.dispersion
            gain = gain.reshape(*self.returned.shape, -1)
            fit, spread = self._with_errors_of_records(fit, rates, gain, self.groups)
        fitted = np.where(self.possible, expected(fit.values), np.nan)
        residuals = deviance_residuals(self.returned, fitted)
        return fit, RecoveryFit(
            **fit.summary(), fitted=fitted, residuals=residuals, group_spread=spread
        )


def year_design(form: str, n_years: int, what: str) -> Floats:
    """Which parameter each year takes: its own, or one for all."""
    if form not in ("constant", "year"):
        raise NotEstimableError(f"{what} is '{form}'. Choose 'constant' or 'year'.")
    return np.eye(n_years) if form == "year" else np.ones((n_years, 1))


def as_share(estimate: Estimate | None) -> Estimate | None:
    """The same, ending at 1."""
    if estimate is None:
        return None
    upper = math.inf if estimate.upper is None else estimate.upper
    return replace(estimate, value=min(estimate.value, 1.0), upper=min(upper, 1.0))
