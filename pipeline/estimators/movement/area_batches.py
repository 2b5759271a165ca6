"""Batches of tagged fish, and the share of each that is returned within one period and area."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, Ints
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss

NATURAL, LATE, _FIRST_LOSS = range(3)
_EXACTLY_ALL = Estimate(1.0, 0.0)


@dataclass(frozen=True, slots=True)
class FishingSeason:
    """Parts of a period between `edges`, with each area's `shares` of a whole period's returns."""

    edges: Floats
    shares: Floats

    def hazards(self, fishing: Floats, decline: Floats) -> Floats:
        """The F of each part that gives those shares, where tags also go at the rate `decline`."""
        caught = self.shares * np.exp(decline * (self.edges[1:] + self.edges[:-1]) / 2)
        to_come = np.pad(caught[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        spared = np.exp(-fishing)[..., None]
        return np.asarray(-np.diff(np.log(spared + (1 - spared) * to_come / to_come[:, :1])))


@dataclass(frozen=True, kw_only=True)
class Batches:
    """Fish that share a `cohort`, a time of release and their losses, in the order of the cohorts.

    Times are in periods. Fish are released at `start`, and fished as others are from `mixed`. Those
    that are `is_undated` start later by the value `LATE`. `survival` and `tag_loss` are positions
    among the given losses, and so is `reporting`, by period and batch. Of each cohort,
    `n_unmixed` tags were reported before they had mixed, after `unmixed_years` on average.

    A model's first values are M, `LATE`, the survivals, each retention with its rate of shedding,
    and the reporting rates.
    """

    n_released: Floats
    cohort: Ints
    area: Ints
    start: Floats
    mixed: Floats
    is_undated: Flags
    is_double: Flags
    survival: Ints
    tag_loss: Ints
    reporting: Ints
    n_unmixed: Floats
    unmixed_years: Floats
    survivals: Sequence[Estimate] = (_EXACTLY_ALL,)
    tag_losses: Sequence[TagLoss] = (NO_LOSS,)
    reporting_rates: Sequence[Estimate] = (_EXACTLY_ALL,)

    @classmethod
    def alike(cls, n_released: Floats, period: Ints, area: Ints, **others: Any) -> "Batches":
        """One for each cohort: single tags that are out and mixed from a period's start."""
        zeros = np.zeros(len(period), np.int64)
        usual: dict[str, Any] = {"cohort": np.arange(len(period)), "reporting": zeros[None]}
        usual |= dict.fromkeys(["survival", "tag_loss", "n_unmixed", "unmixed_years"], zeros)
        usual |= dict.fromkeys(["is_undated", "is_double"], zeros > 0)
        usual |= dict.fromkeys(["start", "mixed"], period.astype(float))
        return cls(n_released=n_released, area=area, **usual | others)

    @cached_property
    def period(self) -> Ints:
        return self.start.astype(np.int64)

    @cached_property
    def firsts(self) -> Ints:
        """The first batch of each cohort."""
        return np.flatnonzero(np.diff(self.cohort, prepend=-1))

    @cached_property
    def losses(self) -> list[Estimate]:
        of_tags = [each for loss in self.tag_losses for each in (loss.retention, loss.rate)]
        return [*self.survivals, *of_tags, *self.reporting_rates]

    @cached_property
    def covariance(self) -> Floats:
        """Of the first values. Tags that were given the same rate of shedding share its error."""
        errors = np.array([0, 0, *(each.standard_error or 0.0 for each in self.losses)])
        tied, first = np.eye(len(errors)), _FIRST_LOSS + len(self.survivals)
        for i, one in enumerate(self.tag_losses):
            for j, other in enumerate(self.tag_losses):
                if one.rate == other.rate:
                    kept, shed = first + 2 * i, first + 2 * j + 1
                    tied[kept + 1, shed] = 1
                    tied[kept, shed] = tied[shed, kept] = one.correlation
        return np.asarray(tied * np.outer(errors, errors))

    def _own(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each batch's survival, retention, rate of shedding and reporting rates."""
        first = _FIRST_LOSS + len(self.survivals)
        kept = first + 2 * self.tag_loss
        reporting = values[first + 2 * len(self.tag_losses) + self.reporting]
        return values[_FIRST_LOSS + self.survival], values[kept], values[kept + 1], reporting

    def caught_unmixed(self, values: Floats) -> Floats:
        """The share of each cohort that was caught before it had mixed."""
        survival, retention, shedding, reporting = self._own(values)
        years = self.unmixed_years[self.cohort]
        kept = retention * np.exp(-shedding * years)
        seen = reporting[self.period.clip(max=len(reporting) - 1), np.arange(len(years))]
        seen = seen * survival * np.exp(-values[NATURAL] * years) * kept
        seen *= self.n_released * (1 + self.is_double * (1 - kept))
        return np.asarray(self.n_unmixed / np.add.reduceat(seen, self.firsts))

    def fished(
        self, values: Floats, fishing: Floats, season: FishingSeason | None, a_year: int
    ) -> tuple[Floats, Floats]:
        """By period, batch and area: the share returned of the fish that fishing has so far
        spared, and the F that they meet. The values and `fishing` may be complex.

        A tag is on with chance Q = retention exp(-shedding t), and one of two with 2 Q - Q^2.
        """
        survival, retention, shedding, reporting = self._own(values)
        natural, edges, hazards = values[NATURAL], np.arange(2.0), fishing[..., None]
        if season:
            lost = np.average(shedding * ~self.is_double, weights=self.n_released)
            edges, hazards = season.edges, season.hazards(fishing, (natural + lost) / a_year)
        late = values[LATE] * self.is_undated
        start, mixed = ((time + late)[:, None, None] for time in (self.start, self.mixed))
        times = np.arange(len(fishing))[:, None, None, None] + edges
        opens = np.where(mixed.real >= times[..., :-1], mixed, times[..., :-1])
        length = (times[..., 1:] - opens) * (times[..., 1:] > opens.real)
        mortality = hazards[:, None] * (length / np.diff(edges))
        caught = mortality * np.exp(mortality - mortality.cumsum(axis=-1)) if season else mortality

        def returned(kept: Floats, shed: Floats) -> Floats:
            rate = ((natural + shed) / a_year)[:, None, None]
            total = mortality + (rate * length + 1e-12)
            tagged = kept[:, None, None] * np.exp(rate * (start - opens))
            return np.asarray((caught * -tagged * np.expm1(-total) / total).sum(axis=-1))

        found = returned(retention * (1 + self.is_double), shedding)
        if self.is_double.any():
            found -= returned(retention**2 * self.is_double, 2 * shedding)
        left = 1 - self.caught_unmixed(values)[self.cohort]
        found *= (survival * reporting * np.where(left.real > 0, left, 1e-9))[..., None]
        return found, mortality.sum(axis=-1)
