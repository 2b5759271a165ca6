"""Tags released in several years and returned by year.

A fish released at the start of year i is returned in year j with the chance
S_i ... S_(j-1) f_j, and each release is multinomial (Brownie et al. 1985).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import counts
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.common.residuals import deviance_residuals, pooled_pearson

MOST_YEARS = 100

# S and f of each year, and then the derivatives of each by year and parameter.
YearlyRates = Callable[[Floats], tuple[Floats, Floats, Floats, Floats]]


@dataclass(frozen=True, slots=True, kw_only=True)
class RecoveryFit(FitSummary):
    """`fitted` and `residuals` have the shape of the returns, with NaN where none can be."""

    fitted: Floats
    residuals: Floats


class RecoveryTable:
    """Returns by year of release and year of return."""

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
        self.released, self.returned = released, returned
        self.years_out = np.arange(self.n_years) - np.arange(self.n_years + 1)[:, None]
        self.possible = (self.years_out[: len(released)] >= 0) & (released > 0)[:, None]

    def _alive(self, survival: Floats) -> tuple[Floats, Floats]:
        """The share of a row's fish alive at the start of a column's year, and their number."""
        # Products without division, since a survival may be zero.
        factors = np.where(self.years_out > 0, survival[np.arange(self.n_years) - 1], 1)
        alive = np.where(self.years_out >= 0, factors.cumprod(axis=1), 0.0)
        return alive, self.released[:, None] * alive[: len(self.released)]

    def rough_rates(self) -> tuple[float, float]:
        """A constant survival and recovery rate to start from, by the mean time at large."""
        mean_years = np.average(self.years_out[: len(self.released)], weights=self.returned)
        survival = min(max(float(mean_years / (1 + mean_years)), 0.3), 0.9)
        at_large = self._alive(np.full(self.n_years, survival))[1].sum()
        return survival, min(float(self.returned.sum() / at_large), 0.9 * (1 - survival))

    def fit(
        self, rates: YearlyRates, parameters: Mapping[str, Parameter], **options: Any
    ) -> tuple[Fit, RecoveryFit]:
        """Fit a model of the yearly rates, with the options of `fit_model`."""

        def expected(values: Floats) -> Floats:
            survival, recovery, _, _ = rates(values)
            return self._alive(survival)[1] * recovery

        def slopes(values: Floats) -> Floats:
            survival, recovery, of_survival, of_recovery = rates(values)
            alive, at_large = self._alive(survival)
            by_survival = at_large[:, None, :] * (alive[1:] * recovery).T
            return by_survival @ of_survival + at_large[:, :, None] * of_recovery

        returns = Returns(self.released, self.returned, expected, slopes)
        fit = fit_model(
            returns,
            parameters,
            n_cells=int(self.possible.sum()),
            chi_square=lambda at: pooled_pearson(returns.seen, returns.model(at)),
            **options,
        )
        fitted = np.where(self.possible, expected(fit.values), np.nan)
        residuals = deviance_residuals(self.returned, fitted)
        return fit, RecoveryFit(**fit.summary(), fitted=fitted, residuals=residuals)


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
