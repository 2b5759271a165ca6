"""What is left of a year for fish that are released within it, and when in it they are fished."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Floats

LATER, FIRST, FIRST_AS_YOUNG = range(3)


def _block_size(n_days: int) -> int:
    return math.isqrt(n_days - 1) + 1


def _in_two_steps(daily: NDArray[Any], n_days: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """exp(`daily` d) at the start of each block of days, and within one: 40 powers for 365."""
    within = daily[..., None] * np.arange(size := _block_size(n_days))
    return np.exp(within * size), np.exp(within)


def _daily_powers(daily: NDArray[Any], n_days: int) -> NDArray[Any]:
    coarse, fine = _in_two_steps(daily, n_days)
    return np.reshape(coarse[..., None] * fine[..., None, :], (*daily.shape, -1))[..., :n_days]


@dataclass(frozen=True)
class Timing:
    """Rows of fish, each in one `year`, with the share that is released on each of its `days`.

    Without `days`, all are at large from the start. `season` is the share of a whole year's
    returns that falls on each day; without it, fishing is even. `phase` says whether the year is
    that of release, for the models in which that has rates of its own.
    """

    year: NDArray[np.int64]
    days: Floats | None = None
    season: Floats | None = None
    phase: NDArray[np.int64] | int = LATER

    def rest_of_year(
        self, fishing: NDArray[Any], natural: NDArray[Any]
    ) -> tuple[Floats, Floats, Floats]:
        """By row: survival to the year's end, catch against a whole year's, and that whole catch.

        With g the season, a whole year's catch u and the share A alive at time t are::

            u = (1 - exp(-F)) / K(1),   A(t) = exp(-M t) (1 - u K(t)),   K(t) = int g exp(M s) ds

        which is Baranov's equation where fishing is even. The rates may be complex, and may have
        axes before that of the rows.

        >>> july = Timing(np.array([0]), np.array([[0, 1.0]]))
        >>> round(float(july.rest_of_year(np.array([0.3]), np.array([0.2]))[0][0]), 4)
        0.7788
        """
        if self.season is None:
            return self._evenly_fished(fishing, natural)
        n_days, season = len(self.season), self.season / self.season.sum()
        spared = _daily_powers(natural / n_days, n_days)
        steps = season * spared
        harvest = -np.expm1(-fishing) / steps.sum(axis=-1)
        caught, survival = harvest * np.exp(-natural / n_days / 2), np.exp(-fishing - natural)
        if self.days is None:
            return survival, np.ones_like(survival), caught
        at_start = self.days * spared / (1 - harvest[..., None] * (steps.cumsum(axis=-1) - steps))
        to_come = season[::-1].cumsum()[::-1]
        return survival * at_start.sum(axis=-1), (at_start * to_come).sum(axis=-1), caught

    def _evenly_fished(
        self, fishing: NDArray[Any], natural: NDArray[Any]
    ) -> tuple[Floats, Floats, Floats]:
        """A fish with k days left survives as q^k, and is caught as 1 + q + ... + q^(k-1).

        There q is a day's survival. The series is summed, since its quotient fails at Z = 0.
        """
        n_days = 365 if self.days is None else self.days.shape[1]
        daily = -(fishing + natural) / n_days
        coarse, fine = _in_two_steps(daily, n_days)
        by_block = (coarse[..., None, None, :] @ self._series)[..., 0, :]
        left, part, whole = np.moveaxis((by_block @ fine[..., None])[..., 0], -1, 0)
        caught = -np.expm1(-fishing / n_days) * np.exp(-natural / n_days / 2) * whole
        return left * np.exp(daily), part / whole, caught

    @cached_property
    def _series(self) -> NDArray[Any]:
        """By row, the weights of the powers of q in survival, catch and a whole year's catch."""
        days = np.eye(1, 365) if self.days is None else self.days
        n_days, size = days.shape[1], _block_size(days.shape[1])
        weights = np.zeros((len(days), 3, size * size))
        weights[:, 0, :n_days] = days[:, ::-1]
        weights[:, 1, :n_days] = days.cumsum(axis=1)[:, ::-1]
        weights[:, 2, :n_days] = 1
        return weights.reshape(len(days), 3, size, size)

    def still_tagged(self, total: NDArray[Any], loss: NDArray[Any]) -> Floats:
        """By row: the share of a whole year's catch that has kept a tag since the year began."""
        n_days = 365 if self.season is None else len(self.season)
        times = (np.arange(n_days) + 0.5) / n_days
        season = np.exp(-(total + loss)[..., None] * times) if self.season is None else self.season
        return np.asarray(season.sum(-1) / (season * np.exp(loss[..., None] * times)).sum(-1))

    def delayed(self, n_days: int, n_years: int) -> list["Timing"]:
        """The same fish so many days later: those that are then in one year, and in the next.

        Fish that are then past the last of `n_years` are in neither.
        """
        if not n_days:
            return [self]
        days = self._by_day
        n_whole, rest = divmod(n_days, days.shape[1])
        moved = np.split(np.pad(days, ((0, 0), (rest, days.shape[1] - rest))), 2, axis=1)
        return [
            Timing(
                np.minimum(self.year + later, n_years - 1),
                part * (self.year + later < n_years)[:, None],
                self.season,
                LATER if later else self.phase,
            )
            for later, part in enumerate(moved, n_whole)
            if part.any()
        ]

    def time_within(self, n_days: int, n_years: int) -> Floats:
        """By row and year: how much of the year lies within so many days of release."""
        days = self._by_day
        length = days.shape[1]
        ends = np.arange(1, n_years + 1)[:, None] * length - np.arange(length)
        by_years_out = days @ np.diff(ends.clip(0, n_days), axis=0, prepend=0).T / length
        out = np.arange(n_years) - self.year[:, None]
        return np.asarray(np.take_along_axis(by_years_out, out.clip(0), axis=1) * (out >= 0))

    @property
    def _by_day(self) -> Floats:
        return np.eye(1, 365).repeat(len(self.year), axis=0) if self.days is None else self.days

    def tilted(self, n_returns: float, step: float) -> "Timing":
        """With the season moved past the days of release, by `step` of its standard error."""
        if self.season is None or self.days is None or not 0 < n_returns < math.inf:
            return self
        at_large = self.days.mean(axis=0).cumsum()
        centred = at_large - self.season @ at_large
        spread = math.sqrt(n_returns * self.season @ centred**2)
        if spread < 1e-3:
            return self
        return replace(self, season=self.season * np.exp(step * centred / spread))
