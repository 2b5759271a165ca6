"""The releases of a box model, which have been followed up for different times and may differ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.delta_method import Function, numeric_jacobian
from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.estimators.common.fit import Fit
from tagledger.pipeline.estimators.common.group_scatter import Scatter, scatter_of_mean
from tagledger.pipeline.estimators.movement.box_model import return_patterns


@dataclass(frozen=True, slots=True, kw_only=True)
class BoxReleases:
    """Returns by release group, release area, recapture area and year at large from `first_year`.

    Each group is of a `cohort`, with its own `release_time`, that is followed up for `n_years`.
    """

    counts: Floats
    first_year: int
    cohort: NDArray[np.int64]
    release_time: Floats
    n_years: NDArray[np.int64]

    def by_cohort(self) -> Floats:
        summed = np.zeros((len(self.n_years), *self.counts.shape[1:]))
        np.add.at(summed, self.cohort, self.counts)
        return summed

    def patterns(self, mortality: Floats, routes: Floats, n_years: int = 0) -> Floats:
        """`return_pattern` by cohort, over the years of the counts or over `n_years`.

        With several rows of `mortality` there is one for each, along a first axis.
        """
        years = self.first_year, self.first_year + (n_years or self.counts.shape[3]) - 1
        times, position = np.unique(self.release_time, return_inverse=True)
        found = return_patterns(np.atleast_2d(mortality), routes, years, times)[:, position]
        return found if mortality.ndim > 1 else np.asarray(found[0])

    def followed(self, patterns: Floats) -> Floats:
        """The same, with nothing in the years that a cohort has not reached."""
        reached = np.arange(patterns.shape[-1]) < self.n_years[:, None]
        return np.asarray(patterns * reached[:, None, None])

    def raised_totals(self, mortality: Floats, routes: Floats, n_years: int) -> Floats:
        """Returns by release and recapture area, with those still to come within `n_years`."""
        shares = self.followed(self.patterns(mortality, routes, n_years)).sum(axis=3)
        return np.asarray((self.by_cohort().sum(axis=3) / np.maximum(shares, 1e-300)).sum(axis=0))


def group_scatters(
    fit: Fit, releases: BoxReleases, shares: Function, rows: Flags
) -> dict[int, Scatter]:
    """What groups that differ add to the error of each ln Z that these rows have fitted."""
    if len(releases.counts) < 3:
        return {}
    found, seen = {}, releases.counts[:, rows]
    chances = shares(fit.values)[:, rows]
    moves = numeric_jacobian(lambda at: shares(at)[:, rows].ravel(), fit.values).reshape(
        *chances.shape, -1
    )
    fitted = seen.sum(axis=2, keepdims=True) * chances[releases.cohort]
    for area in np.flatnonzero(fit.own_covariance.diagonal()).tolist():
        own = fit.own_covariance[area]
        pull = (moves @ own / np.where(chances > 1e-150, chances, np.inf))[releases.cohort]
        parts = (fitted * pull**2).sum(axis=(1, 2)) / own[area]
        # A group that holds next to none of the information would only add a degree of freedom.
        informative = parts > 0.1 / len(parts)
        shifts = (seen * pull).sum(axis=(1, 2))[informative]
        found[area] = scatter_of_mean(shifts / parts[informative], parts[informative] / own[area])
    return found
