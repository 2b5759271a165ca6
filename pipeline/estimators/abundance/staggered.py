"""A stratified table whose fish were tagged while fishing went on, as if all were tagged first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class Levelled:
    """Each cell's recaptures count `weights` times, from `released` fish in each row.

    Of each catch stratum, `caught` was searched, and `before` was taken before its tags were out.
    """

    released: Floats
    weights: Floats
    caught: Floats
    before: Floats


def level_releases(
    *, fish: Floats, stratum: NDArray[np.intp], searched: Floats, gone: Floats, recaptured: Floats
) -> Levelled:
    """Put each release stratum's cohorts on the footing of one release before all its catch.

    Cohort c has `fish[c]` in a release `stratum`. In catch stratum j, `searched[c, j]` was
    examined from its release on, and `gone[c, j]` taken before. The cohorts are in order of time.
    A catch stratum opens with the first cohort of any release stratum that is found in it, and
    is taken to hold the same mix of release strata throughout. Each row keeps its total, so that
    it is as precise as it was.

    >>> level = level_releases(
    ...     fish=np.array([100.0, 100.0]), stratum=np.array([0, 0]),
    ...     searched=np.array([[400.0], [200.0]]), gone=np.array([[0.0], [200.0]]),
    ...     recaptured=np.array([[65.0]]),
    ... )
    >>> round(float(level.released[0] * level.caught[0]) / 65)
    1000
    """
    opening, columns = (recaptured[stratum] > 0).argmax(axis=0), np.arange(recaptured.shape[1])
    caught, before = searched[opening, columns], gone[opening, columns]
    searched, gone = np.minimum(searched, caught), np.maximum(gone - before, 0)
    released, weights = np.zeros(len(recaptured)), np.ones_like(recaptured)
    for i, returned in enumerate(recaptured):
        own = stratum == i
        left = share_left(
            marked=fish[own], searched=searched[own], gone=gone[own], returned=returned
        )
        exposure = (fish[own] / left) @ searched[own]
        found = (returned > 0) & (exposure > 0)
        released[i] = exposure.sum() / caught.sum()
        if found.any():
            worth = exposure[found] / caught[found]
            released[i] = returned[found].sum() / (returned[found] / worth).sum()
            weights[i, found] = released[i] / worth
    return Levelled(
        released=released.round(7), weights=weights.round(12), caught=caught, before=before
    )
