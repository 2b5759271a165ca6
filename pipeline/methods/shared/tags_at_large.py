"""How common tags were on each day of a search."""

import numpy as np
import pandas as pd

from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.exposure.days import day_numbers, from_each_day
from tagledger.pipeline.methods.shared.exposure.reading import Exposure


def worth_at_release(exposure: Exposure, searched: pd.DataFrame, n_found: float) -> Floats:
    """Each cohort's fish, raised for the share of the stock that was gone since the first.

    That share follows from the `n_found` tags in the `searched` cells.
    """
    cohorts = exposure.cohorts
    fish, gone = cohorts["n_released"].to_numpy(float), exposure.catch_before(cohorts["day"])
    if searched.empty:
        return fish
    left = share_left(
        marked=fish,
        searched=from_each_day(searched, "corrected", cohorts["day"], np.zeros(len(searched), int)),
        gone=gone[:, None] - gone[0],
        returned=np.array([n_found]),
    )
    return np.asarray(fish / left)


def relative_density(
    exposure: Exposure, returns: pd.DataFrame, found: "pd.Series[float]", searched: pd.DataFrame
) -> Floats:
    """How common tags were in each cell that is used, as a multiple of their mean.

    `found` has the tags that each row of `returns` shows to have been in the `searched` cells.
    Tags from elsewhere are at large throughout.
    """
    cells, cohorts, counts = exposure.used, exposure.cohorts, returns["n_counted"]
    own = returns["release_season"].isin(cohorts["release_season"])
    if not own.any():
        return np.ones(len(cells))
    out_by = np.searchsorted(day_numbers(cohorts["day"]), day_numbers(cells["day"]), "right")
    density = np.append(0, worth_at_release(exposure, searched, found[own].sum()).cumsum())[out_by]
    mean, share = np.average(density, weights=cells["corrected"]), counts[own].sum() / counts.sum()
    return np.asarray(1 - share + share * density / mean) if mean else np.ones(len(cells))
