"""How many of the released tags could come back, after each loss."""

from dataclasses import dataclass, replace

import numpy as np

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints, NotEstimableError
from tagledger.pipeline.kit.calendar import year_of
from tagledger.pipeline.kit.differing import weighted
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure.days import from_each_day
from tagledger.pipeline.kit.tables.exposure.table import Exposure
from tagledger.pipeline.kit.tag_fate import TagFate, kept_at_first


@dataclass(frozen=True, slots=True)
class Losses:
    """The share that each loss leaves of some fish, as a mean where they were given several."""

    survival: Estimate
    retention: Estimate
    reporting_rate: Estimate

    @property
    def given(self) -> dict[str, Estimate]:
        """By name, those that are a loss or have an error."""
        names = "survival", "retention", "reporting rate"
        shares = zip(names, (self.survival, self.retention, self.reporting_rate), strict=True)
        return {name: share for name, share in shares if share != Estimate(1.0)}

    @property
    def relative_error(self) -> float:
        errors = [(share.standard_error or 0) / share.value for share in self.given.values()]
        return float(np.linalg.norm(errors))


def _mean(values: list[Estimate], which: Ints, fish: Floats) -> Estimate:
    return weighted(values, np.bincount(which.ravel(), fish.ravel(), len(values)))


def marked_fish(
    cohorts: Rows, fate: TagFate, years: Floats, searched: Floats | float = 1.0
) -> tuple[Floats, Losses]:
    """The fish whose tag would be reported: a row a cohort, and a column one of `years` of return.

    `cohorts` are releases by `day` and `LOSS_KEYS`. What was `searched` for each in each year
    weighs the reporting rates.
    """
    released_in = year_of(np.fmax(cohorts["day"], cohorts["released_on"]))
    fish, kinds = cohorts["n_released"], cohorts["tag_type"]
    survivals, tags, rates = fate.tagging_survivals, fate.tag_losses, fate.reporting_rates
    of_fish, of_tags = (loss.which(released_in, kinds) for loss in (survivals, tags))
    of_returns = rates.which(years, kinds[:, None])

    alive, kept = fish * np.array([each.value for each in survivals.values])[of_fish], fish * 0.0
    retentions = [Estimate(1.0)] * len(tags.values)
    for at in np.unique(of_tags):
        own = of_tags == at
        kept[own], retentions[at] = kept_at_first(
            tags.values[at].retention, alive[own], cohorts["n_tags"][own]
        )
    losses = Losses(
        _mean(survivals.values, of_fish, fish),
        _mean(retentions, of_tags, alive),
        _mean(rates.values, of_returns, kept[:, None] * searched * np.ones(len(years))),
    )
    return kept[:, None] * np.array([each.value for each in rates.values])[of_returns], losses


def with_losses(
    records: Records, exposure: Exposure, *, pools_years: bool = False
) -> tuple[Exposure, Losses]:
    """The exposure with each cohort's `n_marked`: its fish after every loss.

    A model that `pools_years` of catch has room for a reporting rate that changes between them.
    """
    fate = TagFate(records, magnets=exposure.has_magnets)
    cohorts, cells = exposure.cohorts, exposure.used
    years, year = np.unique(year_of(cells["day"]), return_inverse=True)
    searched = from_each_day(cells, "corrected", cohorts["day"], year) + 1e-12
    shares = searched / searched.sum(axis=1, keepdims=True)
    marked, losses = marked_fish(cohorts, fate, years, searched / searched.max())
    changes = np.ptp(marked, axis=1).any()
    if changes and not pools_years:
        raise NotEstimableError(
            f"The reporting rate changes within the catches of {listing(years.astype(int))}, and "
            "this method has room for one. Choose years that share one, or use petersen."
        )
    n_marked = (marked * shares).sum(axis=1) if changes else marked[:, 0]
    return replace(exposure, releases=cohorts.assign_sums(n_marked=n_marked)), losses
