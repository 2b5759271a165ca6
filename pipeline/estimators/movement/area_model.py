"""The returns expected from fish that move between areas, and their exact derivatives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.estimators.movement.area_batches import (
    LATE,
    NATURAL,
    Batches,
    FishingSeason,
)

_STEP = 1e-30


@dataclass(frozen=True, kw_only=True)
class AreaModel:
    """Cohorts, in order of their period of release, followed through periods and areas.

    `effort` and `efficiency` are by period and area. F is the effort times the parameter that
    `fishing` numbers for that cell, and is even within a period unless there is a `fishing_season`.
    `season` numbers the matrix by which fish move at the start of each period. `is_fitted` marks
    the cells that are fitted, by cohort, period and area.

    The values are those of the `batches`, the parameters of fishing, and those of movement. These
    are, for each season and area, the share that goes to each other area in turn out of the fish
    not yet placed. So any values from 0 to 1 give shares that add up to 1.
    """

    batches: Batches
    effort: Floats
    efficiency: Floats
    fishing: Ints
    season: Ints
    is_fitted: Flags
    periods_a_year: int
    fishing_season: FishingSeason | None = None

    @cached_property
    def first_fishing(self) -> int:
        return len(self.batches.covariance)

    @cached_property
    def first_move(self) -> int:
        return self.first_fishing + int(self.fishing.max()) + 1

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

    def _rates(self, values: Floats, step: Any = 0.0) -> tuple[Floats, Floats]:
        """By period, batch and area: the share that is found, and the F that acts on it."""
        values = values + step
        fishing = self.effort * values[self.first_fishing + self.fishing]
        found, rate = self.batches.fished(values, fishing, self.fishing_season, self.periods_a_year)
        return found * self.efficiency[:, None], rate

    def _at_large(self, shares: Floats, spared: Floats) -> Floats:
        """Fish at the start of each period, after moving, were fishing their only loss."""
        fish, batches = np.zeros_like(spared), self.batches
        fish[batches.period, np.arange(fish.shape[1]), batches.area] = batches.n_released
        for t in range(1, len(fish)):
            fish[t] += (fish[t - 1] * spared[t - 1]) @ shares[self.season[t]]
        return fish

    def _in_cells(self, table: Floats) -> Floats:
        cohort, period, area = self.cells
        if len(self.batches.firsts) < table.shape[1]:
            table = np.add.reduceat(table, self.batches.firsts, axis=1)
        return np.asarray(table[period, cohort, area])

    def expected(self, values: Floats) -> Floats:
        found, rate = self._rates(values)
        return self._in_cells(self._at_large(self.shares(values)[0], np.exp(-rate)) * found)

    def jacobian(self, values: Floats) -> Floats:
        """The derivatives of `expected`, carried forward beside the fish.

        Those by a value that can neither move nor err are left at zero.
        """
        (shares, share_jacobian), n = self.shares(values), self.effort.shape[1]
        batches, positions = self.batches, np.arange(len(values))

        def slopes(moved: Flags) -> list[Floats]:
            return [each.imag / _STEP for each in self._rates(values, 1j * _STEP * moved)]

        found, rate = self._rates(values)
        spared, areas = np.exp(-rate), np.arange(n)
        fish = self._at_large(shares, spared)
        survivors, of_fishing = fish * spared, self.first_fishing + self.fishing
        # A cell has one parameter of fishing, so one step gives them all.
        found_by_fishing, met_by_fishing = slopes(positions >= self.first_fishing)
        varying = [NATURAL, *[LATE] * bool(batches.is_undated.any())]
        varying += np.flatnonzero(batches.covariance.diagonal()).tolist()
        by_value = {i: slopes(positions == i) for i in varying}
        on_fishing = {i: survivors * own for i, (_, own) in by_value.items() if own.any()}

        cohort, period, area = self.cells
        starts = np.searchsorted(period, np.arange(len(fish) + 1))
        jacobian, carried = np.empty((len(cohort), len(values))), np.zeros((0, n, len(values)))
        for t, out in enumerate(np.searchsorted(batches.period, range(len(fish)), "right")):
            before, season = len(carried), self.season[t]
            moved = np.zeros((out, n, len(values)))
            np.matmul(shares[season].T, carried, out=moved[:before])
            first = self.first_move + season * n * (n - 1)
            moved[:before, :, first : first + n * (n - 1)] += (
                survivors[t - 1, :before, None, :, None] * share_jacobian[season].swapaxes(0, 1)
            ).reshape(before, n, n * (n - 1))
            rows, firsts = slice(starts[t], starts[t + 1]), batches.firsts[batches.firsts < out]
            own = cohort[rows], area[rows]
            if len(firsts) < out:
                jacobian[rows] = np.add.reduceat(moved * found[t, :out, :, None], firsts)[own]
            else:
                np.multiply(moved[own], found[t][own][:, None], out=jacobian[rows])
            carried = moved
            carried *= spared[t, :out, :, None]
            carried[:, areas, of_fishing[t]] -= (survivors[t] * met_by_fishing[t])[:out]
            for i, lost in on_fishing.items():
                carried[:, :, i] -= lost[t, :out]
        by_fishing = self._in_cells(fish * found_by_fishing)
        jacobian[np.arange(len(cohort)), of_fishing[period, area]] += by_fishing
        for i, (slope, _) in by_value.items():
            jacobian[:, i] += self._in_cells(fish * slope)
        return jacobian
