"""The returns expected from fish that move between areas, and their exact derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints

NATURAL, SHEDDING, SURVIVAL, REPORTING, FIRST_FISHING = range(5)


@dataclass(frozen=True, kw_only=True)
class AreaModel:
    """Cohorts, in order of their `release_period`, followed through periods and areas.

    `effort` and `efficiency` are by period and area. F is the effort times the parameter that
    `fishing` numbers for that cell. `season` numbers the matrix by which fish move at the start
    of each period. `time_left` and `fishing_left` are the shares of its first period that a cohort
    meets. `is_fitted` marks the cells that are fitted, by cohort, period and area.

    The values are M, shedding, survival, reporting, the parameters of fishing, and those of
    movement. These are, for each season and area, the share that goes to each other area in turn
    out of the fish not yet placed. So any values from 0 to 1 give shares that add up to 1.
    """

    n_released: Floats
    release_period: Ints
    release_area: Ints
    time_left: Floats
    fishing_left: Floats
    effort: Floats
    efficiency: Floats
    fishing: Ints
    season: Ints
    is_fitted: Flags
    periods_a_year: int

    @cached_property
    def first_move(self) -> int:
        return FIRST_FISHING + int(self.fishing.max()) + 1

    @cached_property
    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The cohort, period and area of each fitted cell, in the order of `expected`."""
        period, cohort, area = np.nonzero(self.is_fitted.transpose(1, 0, 2))
        return cohort, period, area

    def shares(self, values: Floats) -> tuple[Floats, Floats]:
        """Movement by season, from and to; and its derivatives by the values of its own row."""
        n, n_seasons = self.effort.shape[1], int(self.season.max()) + 1
        moves = values[self.first_move :].reshape(n_seasons, n, 1, n - 1)
        moves = moves + 1e-30j * np.eye(n, n - 1)
        whole = np.ones((n_seasons, n, n, 1))
        unplaced = np.concatenate([whole, np.cumprod(1 - moves, axis=-1)], axis=-1)
        in_turn = (unplaced * np.concatenate([moves, whole], axis=-1)).swapaxes(2, 3)
        origin, target = np.indices((n, n))
        shares = in_turn[:, origin, np.where(target == origin, n - 1, target - (target > origin))]
        return shares[..., -1].real, shares[..., :-1].imag / 1e-30

    def _rates(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By period, cohort and area: the effort met, the years at large, F and Z."""
        is_first = (np.arange(len(self.effort))[:, None] == self.release_period)[..., None]
        effort = self.effort[:, None] * np.where(is_first, self.fishing_left[:, None], 1)
        years = np.where(is_first, self.time_left[:, None], 1) / self.periods_a_year
        fishing = effort * values[FIRST_FISHING + self.fishing][:, None]
        total = fishing + years * (values[NATURAL] + values[SHEDDING])
        return effort, years, fishing, np.maximum(total, 1e-12)

    def _at_large(self, shares: Floats, living: Floats) -> Floats:
        """Fish at the start of each period, after moving, had all survived tagging."""
        fish = np.zeros_like(living)
        fish[self.release_period, np.arange(fish.shape[1]), self.release_area] = self.n_released
        for t in range(1, len(fish)):
            fish[t] += (fish[t - 1] * living[t - 1]) @ shares[self.season[t]]
        return fish

    def expected(self, values: Floats) -> Floats:
        _, _, fishing, total = self._rates(values)
        caught = self._at_large(self.shares(values)[0], np.exp(-total))
        caught *= -np.expm1(-total) / total * fishing * self.efficiency[:, None]
        cohort, period, area = self.cells
        return np.asarray(caught[period, cohort, area] * values[SURVIVAL] * values[REPORTING])

    def jacobian(self, values: Floats) -> Floats:
        """The derivatives of `expected`, carried forward beside the fish."""
        (shares, share_jacobian), n = self.shares(values), self.effort.shape[1]
        effort, years, fishing, total = self._rates(values)
        living, mean_alive = np.exp(-total), -np.expm1(-total) / total
        fish = self._at_large(shares, living)
        seen = self.efficiency[:, None] * values[SURVIVAL] * values[REPORTING]
        found = seen * fishing * mean_alive
        bend = np.where(total < 1e-5, total / 3 - 0.5, (living - mean_alive) / total)
        by_total = fish * seen * fishing * bend
        by_fishing = (fish * seen * mean_alive + by_total) * effort
        survivors, areas = fish * living, np.arange(n)

        cohort, period, area = self.cells
        starts = np.searchsorted(period, np.arange(len(fish) + 1))
        jacobian, carried = np.empty((len(cohort), len(values))), np.zeros((0, n, len(values)))
        for t, out in enumerate(np.searchsorted(self.release_period, range(len(fish)), "right")):
            before, season = len(carried), self.season[t]
            moved = np.zeros((out, n, len(values)))
            np.matmul(shares[season].T, carried, out=moved[:before])
            first = self.first_move + season * n * (n - 1)
            moved[:before, :, first : first + n * (n - 1)] += (
                survivors[t - 1, :before, None, :, None] * share_jacobian[season].swapaxes(0, 1)
            ).reshape(before, n, n * (n - 1))
            rows = slice(starts[t], starts[t + 1])
            own = cohort[rows], area[rows]
            np.multiply(moved[own], found[t][own][:, None], out=jacobian[rows])
            carried = moved
            carried *= living[t, :out, :, None]
            carried[:, :, NATURAL] -= survivors[t, :out] * years[t, :out]
            carried[:, areas, FIRST_FISHING + self.fishing[t]] -= (survivors[t] * effort[t])[:out]
        at = period, cohort, area
        jacobian[np.arange(len(cohort)), FIRST_FISHING + self.fishing[period, area]] += by_fishing[
            at
        ]
        jacobian[:, NATURAL] += (by_total * years)[at]
        jacobian[:, SHEDDING] = jacobian[:, NATURAL]
        for share in (SURVIVAL, REPORTING):
            jacobian[:, share] = (fish * found)[at] / values[share]
        return jacobian
