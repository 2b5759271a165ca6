"""Tags released in several years and returned by year.

A fish released at the start of year i is returned in year j with the chance
S_i ... S_(j-1) f_j, and each release is multinomial (Brownie et al. 1985). One that is released
later has its own S and f for the rest of that year. Young fish have rows of their own, and each way
in which a tag can come back has its own columns and f.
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
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.estimators.mortality.part_years import FIRST, Timing
from tagledger.pipeline.estimators.mortality.recovery_checks import spread_of_groups

MOST_YEARS = 100
# In the order of a table's rows, and of its columns.
AGES, FATES = ("adult", "young"), ("harvested", "put back")
_TILT = 1e-4

# S by row of a timing, f by fate and row, and then the derivatives of each by parameter.
Rates = tuple[Floats, Floats, Floats, Floats]
# Of the values, a timing, and the weights of the values that give the rate at which tags go.
YearlyRates = Callable[[Floats, Timing, Floats], Rates]
Chances = tuple[Floats, Callable[[], Floats]]


@dataclass(frozen=True, slots=True, kw_only=True)
class ReleaseGroups:
    """What records tell beyond a table: each group's row, its fish by day, its returns by column.

    `season` is as in `Timing`, and rests on `n_in_season` returns. `shared_variance` is what
    sharing out returns has added to each cell of the table. `n_double` fish were given two tags.
    """

    row: NDArray[np.int64]
    released: Floats
    n_double: Floats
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
    """Returns by year of release and year of return. `groups` add up to them.

    With two ages, the rows of the young follow those of the adults. With two fates, the columns
    of fish put back without their tags follow those of the harvested.
    """

    def __init__(
        self,
        n_released: ArrayLike,
        n_recaptured: ArrayLike,
        groups: ReleaseGroups | None = None,
        *,
        n_ages: int = 1,
        n_fates: int = 1,
        loss: TagLoss = NO_LOSS,
    ) -> None:
        released = counts(n_released, "releases")
        returned = (amounts if groups else counts)(n_recaptured, "returns")
        if returned.ndim != 2 or released.shape != returned.shape[:1]:
            raise NotEstimableError("Give one row of returns for each year of release.")
        self.n_years: int = returned.shape[1] // n_fates
        self.n_ages, self.n_fates, self.loss = n_ages, n_fates, loss
        if not max(len(released) // n_ages, 2) <= self.n_years <= MOST_YEARS:
            raise NotEstimableError(
                f"Give a column of returns for each year from the first release on: 2 to "
                f"{MOST_YEARS} of them, and no fewer than there are years of release."
            )
        rows = np.arange(len(released))
        age, year = np.divmod(rows, max(len(released) // n_ages, 1))
        self.years_out = np.arange(self.n_years) - np.arange(self.n_years + 1)[:, None]
        if returned[np.tile(self.years_out[year] < 0, n_fates)].any():
            raise NotEstimableError("Some returns lie in a year before that of their release.")
        if (returned.sum(axis=1) > released).any():
            raise NotEstimableError("A year's release has more returns than fish.")
        if not returned.any():
            raise NotEstimableError("No tag was returned, so there is nothing to fit.")
        self.released, self.returned, self.groups = released, returned, groups
        possible = (self.years_out[year] >= 0) & (released > 0)[:, None]
        self.timing = Timing(year, season=groups.season if groups else None, phase=FIRST + age)
        self.double = np.zeros(len(rows))
        if groups:
            self.double = np.bincount(groups.row, groups.n_double, len(rows)) / released.clip(1)
        if groups and groups.released[:, 1:].any():
            days = np.zeros((len(rows), groups.released.shape[1]))
            np.add.at(days, groups.row, groups.released)
            days[released == 0, 0] = 1
            self.timing = replace(self.timing, days=days / days.sum(axis=1, keepdims=True))
            if groups.season is not None:
                possible[rows, year] &= days.cumsum(axis=1) @ groups.season > 0
        self.possible = np.tile(possible, n_fates)

    def in_blocks(self, cells: Floats) -> Floats:
        """Cells of the table by age, year of release, fate and year of return."""
        return cells.reshape(self.n_ages, -1, self.n_fates, self.n_years)

    def pooled(self, cells: Floats) -> Floats:
        """Cells of the table by year of release and year of return alone."""
        return np.asarray(np.nansum(self.in_blocks(cells), axis=(0, 2)))

    def _alive(self, survival: Floats) -> Floats:
        """The share of those alive at the start of a row's year that lives to a column's."""
        # Products without division, since a survival may be zero.
        factors = np.where(self.years_out > 0, survival[np.arange(self.n_years) - 1], 1)
        return np.where(self.years_out >= 0, factors.cumprod(axis=1), 0.0)

    def _of_one_loss(
        self, rates: YearlyRates, values: Floats, timing: Timing, of_loss: Floats
    ) -> Chances:
        """The chances of fish that all start with a tag, and lose it at one rate."""
        whole = rates(values, Timing(np.arange(self.n_years), season=timing.season), of_loss)
        survival, recovery, of_survival, of_recovery = whole
        rows, year = np.arange(len(timing.year)), timing.year
        first = rates(values, timing, of_loss)
        alive = self._alive(survival)
        later = alive[year + 1]
        at_large = first[0][:, None] * later
        chances = at_large[:, None] * recovery
        chances[rows, :, year] = first[1].T

        def jacobian() -> Floats:
            of_at_large = (at_large[:, None, :] * alive[1:].T) @ of_survival
            of_at_large += later[:, :, None] * first[2][:, None, :]
            found = of_at_large[:, None] * recovery[:, :, None]
            found += at_large[:, None, :, None] * of_recovery
            found[rows, :, year] = first[3].swapaxes(0, 1)
            return np.reshape(found, (len(rows), -1, len(values)))

        return chances.reshape(len(rows), -1), jacobian

    def _chances(
        self, rates: YearlyRates, values: Floats, timing: Timing, double: Floats
    ) -> Chances:
        """The chance of a return by row of `timing` and column, and a function for its Jacobian.

        Where a share d is `double`-tagged, (1 + d) Q - d Q^2 of the fish carry a tag. Q^2 is a
        tag that is lost twice as fast, so each term is the model of a single tag.
        """
        of_loss, retention = np.eye(1, len(values), len(values) - 1)[0], values[-2]
        if self.loss == NO_LOSS:
            return self._of_one_loss(rates, values, timing, of_loss)
        terms = [
            (power, share[:, None], *self._of_one_loss(rates, values, timing, power * of_loss))
            for power, share in ((1, 1 + double), (2, -double))
            if share.any()
        ]

        def jacobian() -> Floats:
            found = np.sum([(w * retention**k)[:, :, None] * of() for k, w, _, of in terms], 0)
            found[:, :, -2] = sum(w * k * retention ** (k - 1) * c for k, w, c, _ in terms)
            return np.asarray(found)

        return np.sum([w * retention**k * c for k, w, c, _ in terms], 0), jacobian

    def rough_rates(self) -> tuple[float, float]:
        """A constant survival and recovery rate to start from, by the mean time at large."""
        returned = self.pooled(self.returned)
        mean_years = np.average(self.years_out[: len(returned)], weights=returned)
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
            self._chances(rates, fit.values, timing, self.double)[0]
            for timing in (self.timing, self.timing.tilted(groups.n_in_season, _TILT))
        )
        shift = np.tensordot(self.released[:, None] * (tilted - here) / _TILT, gain, 2)
        cells = gain.reshape(-1, len(shift))
        added = np.outer(shift, shift) + (cells.T * groups.shared_variance.ravel()) @ cells

        released = groups.released.sum(axis=1)
        days = None if self.timing.days is None else groups.released / released[:, None]
        year, phase = np.array([self.timing.year, self.timing.phase])[:, groups.row]
        timing = Timing(year, days, groups.season, phase)
        chances, jacobian = self._chances(rates, fit.values, timing, groups.n_double / released)
        fitted = released[:, None] * chances
        # One group a year is the published model. Its errors stand, and its limits unless it fails.
        is_published = len(set(groups.row)) == len(groups.row)
        scattered = with_group_scatter(
            replace(fit, covariance=fit.covariance + added),
            released=released,
            returned=groups.returned.sum(axis=1),
            fitted=fitted.sum(axis=1),
            jacobian=released[:, None] * jacobian().sum(axis=1),
            pull=(fitted[:, :, None] * gain[groups.row]).sum(axis=1),
            level=0.05 if is_published else 1.0,
        )
        totals = groups.returned.sum(axis=1), fitted.sum(axis=1)
        return replace(scattered, limits_only=is_published), spread_of_groups(groups.row, *totals)

    def fit(
        self,
        rates: YearlyRates,
        parameters: Mapping[str, Parameter],
        held_variances: ArrayLike = (),
        **options: Any,
    ) -> tuple[Fit, RecoveryFit]:
        """Fit a model of the yearly rates, with the options of `fit_model`.

        `held_variances` are those of the last `parameters`. The two of the tag loss follow them.
        """

        def expected(values: Floats) -> Floats:
            chances, _ = self._chances(rates, values, self.timing, self.double)
            return self.released[:, None] * chances

        def jacobian(values: Floats) -> Floats:
            _, of_chances = self._chances(rates, values, self.timing, self.double)
            return self.released[:, None, None] * of_chances()

        variances = np.append(held_variances, [0, 0])
        held = np.diag(np.pad(variances, (len(parameters) + 2 - len(variances), 0)))
        held[-2:, -2:] = self.loss.covariance
        returns = Returns(self.released, self.returned, expected, jacobian)
        fit = fit_model(
            returns,
            {**parameters, **self.loss.parameters},
            held_covariance=held,
            n_cells=int(self.possible.sum()),
            chi_square=lambda at: pooled_pearson(returns.seen, returns.model(at)),
            **options,
        )
        spread = 0.0
        if self.groups:
            gain = returns.score_jacobian(fit.values) @ fit.own_covariance / fit.dispersion
            gain = gain.reshape(*self.returned.shape, -1)
            fit, spread = self._with_errors_of_records(fit, rates, gain, self.groups)
        fitted = np.where(self.possible, expected(fit.values), np.nan)
        residuals = deviance_residuals(self.returned, fitted)
        return fit, RecoveryFit(
            **fit.summary(), fitted=fitted, residuals=residuals, group_spread=spread
        )


def as_share(estimate: Estimate | None) -> Estimate | None:
    """The same, ending at 1."""
    if estimate is None:
        return None
    upper = math.inf if estimate.upper is None else estimate.upper
    return replace(estimate, value=min(estimate.value, 1.0), upper=min(upper, 1.0))
