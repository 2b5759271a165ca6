"""Tags released in several years and returned by year.

A fish released at the start of year i is returned in year j with the chance
S_i ... S_(j-1) f_j, and each release is multinomial (Brownie et al. 1985). One that is released
later has its own S and f for the rest of that year. Young fish have rows of their own, as may each
kind of tag, and each way in which a tag can come back has its own columns and f.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.group_scatter import ScatteredFit, with_group_scatter
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.common.residuals import deviance_residuals, pooled_pearson
from tagledger.pipeline.estimators.mortality.part_years import FIRST, Timing
from tagledger.pipeline.estimators.mortality.recovery_checks import spread_of_groups
from tagledger.pipeline.estimators.mortality.recovery_losses import (
    NO_LOSSES,
    Losses,
    Mixing,
    Values,
)

MOST_YEARS = 100
# In the order of a table's rows, and of its columns.
AGES, FATES = ("adult", "young"), ("harvested", "put back")
_TILT, _STEP = 1e-4, 1e-30

# S by row of a timing, f by fate and row, and then the derivatives of each by parameter.
Rates = tuple[Floats, Floats, Floats, Floats]
# Of the values, a timing, and the weights of the values that give the rate at which tags go.
YearlyRates = Callable[[Floats, Timing, Floats], Rates]
Chances = tuple[Floats, Callable[[], Floats]]


@dataclass(frozen=True, slots=True)
class YearlyModel:
    """`natural` gives M by year, on a last axis. Fish die at that rate while they mix."""

    rates: YearlyRates
    natural: Callable[[Values], Values]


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

    With two ages, the rows of the young follow those of the adults, and all those of one kind of
    tag follow those of another. With two fates, the columns of fish put back without their tags
    follow those of the harvested. Tags that came back during `mixing` are not among the returns.
    """

    def __init__(
        self,
        n_released: ArrayLike,
        n_recaptured: ArrayLike,
        groups: ReleaseGroups | None = None,
        *,
        n_ages: int = 1,
        n_fates: int = 1,
        n_kinds: int = 1,
        losses: Losses = NO_LOSSES,
        mixing: Mixing | None = None,
    ) -> None:
        released = counts(n_released, "releases")
        returned = (amounts if groups else counts)(n_recaptured, "returns")
        if returned.ndim != 2 or released.shape != returned.shape[:1]:
            raise NotEstimableError("Give one row of returns for each year of release.")
        self.n_years: int = returned.shape[1] // n_fates
        self.n_ages, self.n_fates, self.n_kinds = n_ages, n_fates, n_kinds
        self.losses, self.mixing = losses, mixing
        n_cohorts = max(len(released) // (n_ages * n_kinds), 1)
        if not max(n_cohorts, 1 if groups else 2) <= self.n_years <= MOST_YEARS:
            raise NotEstimableError(
                f"Give a column of returns for each year from the first release on: 2 to "
                f"{MOST_YEARS} of them, and no fewer than there are years of release."
            )
        rows = np.arange(len(released))
        block, year = np.divmod(rows, n_cohorts)
        self.years_out = np.arange(self.n_years) - np.arange(self.n_years + 1)[:, None]
        if returned[np.tile(self.years_out[year] < 0, n_fates)].any():
            raise NotEstimableError("Some returns lie in a year before that of their release.")
        self.unreturned = released - (mixing.returned.sum(axis=1) if mixing else 0)
        if (returned.sum(axis=1) > self.unreturned).any():
            raise NotEstimableError("A year's release has more returns than fish.")
        if not returned.any():
            raise NotEstimableError("No tag was returned, so there is nothing to fit.")
        self.released, self.returned, self.groups = released, returned, groups
        season = groups.season if groups else None
        self.timing = Timing(year, season=season, phase=FIRST + block % n_ages)
        self.double = np.zeros(len(rows))
        if groups:
            self.double = np.bincount(groups.row, groups.n_double, len(rows)) / released.clip(1)
        if groups and groups.released[:, 1:].any():
            days = np.zeros((len(rows), groups.released.shape[1]))
            np.add.at(days, groups.row, groups.released)
            days[released == 0, 0] = 1
            self.timing = replace(self.timing, days=days / days.sum(axis=1, keepdims=True))
        self.possible = np.tile(self._fished() & (released > 0)[:, None], n_fates)
        if mixing and (self._caught_unmixed(losses.values, rows) >= 1).any():
            raise NotEstimableError(
                "More tags came back within mixing_days than the reporting rate and the losses "
                "allow."
            )

    @property
    def n_held(self) -> int:
        """How many parameters follow those of a model."""
        return len(self.losses.sources)

    def _once_mixed(self, timing: Timing) -> list[Timing]:
        return timing.delayed(self.mixing.n_days if self.mixing else 0, self.n_years)

    def _fished(self) -> NDArray[np.bool_]:
        """The rows and years in which mixed fish meet any fishing."""
        found = np.zeros((len(self.released), self.n_years), bool)
        for timing in self._once_mixed(self.timing):
            out = self.years_out[timing.year]
            if timing.days is None:
                return np.asarray(out >= 0)
            at_large = timing.days.cumsum(axis=1)
            exposed = at_large[:, -1] if timing.season is None else at_large @ timing.season
            found |= np.where(out > 0, at_large[:, -1:], exposed[:, None] * (out == 0)) > 0
        return found

    def in_blocks(self, cells: Floats) -> Floats:
        """Cells of the table by kind of tag, age, year of release, fate and year of return."""
        return cells.reshape(self.n_kinds, self.n_ages, -1, self.n_fates, self.n_years)

    def pooled(self, cells: Floats) -> Floats:
        """Cells of the table by year of release and year of return alone."""
        return np.asarray(np.nansum(self.in_blocks(cells), axis=(0, 1, 3)))

    @property
    def released_by_year(self) -> Floats:
        return np.asarray(self.released.reshape(self.n_kinds * self.n_ages, -1).sum(axis=0))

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

    def _caught_unmixed(self, values: Values, row: Ints) -> Values:
        assert self.mixing
        return self.losses.caught_unmixed(values, row, self.double[row], self.mixing, self.released)

    def _left_to_mix(
        self, model: YearlyModel, values: Values, timing: Timing, row: Ints
    ) -> tuple[Values, Values]:
        """The shares of live fish that escape natural death while they mix, and that are caught.

        The second is net of those that would have died by then anyway.
        """
        assert self.mixing
        dying = model.natural(values) @ timing.time_within(self.mixing.n_days, self.n_years).T
        rest = 1 - self.mixing.years_out[row] * 365 / self.mixing.n_days
        return np.exp(-dying), self._caught_unmixed(values, row) * np.exp(-dying * rest)

    def _chances(
        self, model: YearlyModel, values: Floats, timing: Timing, double: Floats, row: Ints
    ) -> Chances:
        """The chance of a return by row of `timing` and column, and a function for its Jacobian.

        Each is of a `row` of the table. Where a share d is `double`-tagged, (1 + d) Q - d Q^2 of
        the fish carry a tag. Q^2 is a tag that is lost twice as fast, so each term is the model
        of a single tag.
        """
        losses, units = self.losses, np.eye(len(values))
        if losses.is_none and not self.mixing:
            return self._of_one_loss(model.rates, values, timing, units[-1])
        shed_at, delay = losses.shedding_at(row), self.mixing.n_days / 365 if self.mixing else 0
        shares = {1: 1 + double, 2: -double} if losses.loses_tags else {1: np.ones(len(row))}
        terms = [
            (k, share, *self._of_one_loss(model.rates, values, part, k * units[shed]))
            for k, shed, part in product(shares, np.unique(shed_at), self._once_mixed(timing))
            if (share := shares[k] * (shed_at == shed)).any()
        ]

        def weights(at: Values) -> list[Values]:
            returned = losses.returned_share(at, row)
            if self.mixing:
                returned = (
                    returned * np.subtract(*self._left_to_mix(model, at, timing, row))[..., None]
                )
            if returned.shape[-1] > 1:
                returned = np.tile(returned, self.n_fates)
            kept = losses.retention(at, row) * np.exp(-at[..., shed_at] * delay)
            return [returned * (share * kept**k)[..., None] for k, share, _, _ in terms]

        here = weights(values)

        def jacobian() -> Floats:
            moved = (
                w.imag.transpose(1, 2, 0) / _STEP for w in weights(values + 1j * _STEP * units)
            )
            parts = zip(terms, here, moved, strict=True)
            return np.asarray(
                sum(w[..., None] * of() + c[..., None] * of_w for (*_, c, of), w, of_w in parts)
            )

        return np.asarray(sum(w * t[2] for t, w in zip(terms, here, strict=True))), jacobian

    def rough_rates(self) -> tuple[float, float]:
        """A constant survival and recovery rate to start from, by the mean time at large."""
        returned, rows = self.pooled(self.returned), np.arange(len(self.released))
        mean_years = np.average(self.years_out[: len(returned)], weights=returned)
        survival = min(max(float(mean_years / (1 + mean_years)), 0.3), 0.9)
        alive = self._alive(np.full(self.n_years, survival))[self.timing.year]
        at_large = self.released @ (alive * self.losses.returned_share(self.losses.values, rows))
        return survival, min(float(self.returned.sum() / at_large.sum()), 0.9 * (1 - survival))

    def _error_of_mixing(
        self, fit: Fit, model: YearlyModel, chances: Floats, gain: Floats
    ) -> Floats:
        """The covariance that comes from judging the early catch by the tags that came back."""
        rows, early = np.arange(len(chances)), self.released - self.unreturned
        spared, caught = self._left_to_mix(model, fit.values, self.timing, rows)
        per_tag = 1 / self.unreturned.clip(1) - caught / (spared - caught) / early.clip(1e-9)
        error = per_tag * np.sqrt(early * self.unreturned / self.released.clip(1))
        shifts = np.einsum("r,rc,rcp->rp", error * self.released, chances, gain)
        return np.asarray(shifts.T @ shifts)

    def _with_errors_of_records(
        self, fit: Fit, model: YearlyModel, gain: Floats, groups: ReleaseGroups
    ) -> tuple[ScatteredFit, float]:
        """The fit and its groups' spread. `gain` is how a return in each cell moves the fit."""
        rows, own = np.arange(len(self.released)), self._once_mixed(self.timing)[0]
        season = own.tilted(groups.n_in_season, _TILT).season
        here, tilted = (
            self._chances(model, fit.values, timing, self.double, rows)[0]
            for timing in (self.timing, replace(self.timing, season=season))
        )
        shift = np.tensordot(self.released[:, None] * (tilted - here) / _TILT, gain, 2)
        cells = gain.reshape(-1, len(shift))
        added = np.outer(shift, shift) + (cells.T * groups.shared_variance.ravel()) @ cells
        if self.mixing:
            added += self._error_of_mixing(fit, model, here, gain)

        released = groups.released.sum(axis=1)
        days = None if self.timing.days is None else groups.released / released[:, None]
        year, phase = np.array([self.timing.year, self.timing.phase])[:, groups.row]
        timing = Timing(year, days, groups.season, phase)
        double = groups.n_double / released
        chances, jacobian = self._chances(model, fit.values, timing, double, groups.row)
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
        model: YearlyModel,
        parameters: Mapping[str, Parameter],
        held_variances: Mapping[str, float] | None = None,
        **options: Any,
    ) -> tuple[Fit, RecoveryFit]:
        """Fit a model of the yearly rates, with the options of `fit_model`.

        `held_variances` are those of the model's own held `parameters`. The losses follow them.
        """
        rows, parameters = np.arange(len(self.released)), {**parameters, **self.losses.parameters}

        # A fit asks for the returns at a point and then for their derivatives, often again.
        @lru_cache(maxsize=2)
        def chances(point: bytes) -> Chances:
            return self._chances(model, np.frombuffer(point), self.timing, self.double, rows)

        def expected(values: Floats) -> Floats:
            return self.released[:, None] * chances(values.tobytes())[0]

        def jacobian(values: Floats) -> Floats:
            return self.released[:, None, None] * chances(values.tobytes())[1]()

        held = np.diag([(held_variances or {}).get(name, 0.0) for name in parameters])
        held[-self.n_held :, -self.n_held :] = self.losses.covariance
        returns = Returns(self.unreturned, self.returned, expected, jacobian)
        fit = fit_model(
            returns,
            parameters,
            held_covariance=held,
            n_cells=int(self.possible.sum()),
            chi_square=lambda at: pooled_pearson(returns.seen, returns.model(at)),
            **options,
        )
        spread = 0.0
        if self.groups:
            gain = returns.score_jacobian(fit.values) @ fit.own_covariance / fit.dispersion
            gain = gain.reshape(*self.returned.shape, -1)
            fit, spread = self._with_errors_of_records(fit, model, gain, self.groups)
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
