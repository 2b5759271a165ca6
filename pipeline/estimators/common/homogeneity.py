"""Chi-square tests that tags are equally common in several samples."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

_DRAWS, _DRAWS_AT_ONCE = 9999, 1111


def homogeneity(observed: ArrayLike, exposure: ArrayLike) -> tuple[float, int, float]:
    """Pearson's chi-square of counts against their exposure, its degrees of freedom and its p."""
    found, weights = amounts(observed, "returns"), np.asarray(exposure, dtype=np.float64)
    if len(found) < 2 or not found.sum():
        raise NotEstimableError("A test of homogeneity needs two samples and a return.")
    expected = found.sum() * weights / weights.sum()
    statistic = float(((found - expected) ** 2 / expected).sum())
    return statistic, len(found) - 1, float(scipy.special.chdtrc(len(found) - 1, statistic))


def homogeneity_p(*, n_tags: ArrayLike, n_examined: ArrayLike, rng: np.random.Generator) -> float:
    """The p of Pearson's chi-square, for tags that fall in proportion to the fish examined.

    Where a cell expects fewer than five tags, p comes from multinomial draws (Hope 1968).

    >>> round(homogeneity_p(n_tags=[30, 20], n_examined=[1, 1], rng=np.random.default_rng(1)), 3)
    0.157
    """
    tags, examined = counts(n_tags, "tags"), np.asarray(n_examined, dtype=float)
    if tags.size < 2 or not tags.sum() or (examined <= 0).any():
        raise NotEstimableError("A test of mixing needs a tag, and a catch in two cells or more.")
    shares = examined / examined.sum()
    expected = tags.sum() * shares
    statistic, _, p_value = homogeneity(tags, examined)
    if expected.min() >= 5:
        return p_value
    as_uneven = 0
    for _ in range(_DRAWS // _DRAWS_AT_ONCE):
        drawn = rng.multinomial(int(tags.sum()), shares, _DRAWS_AT_ONCE)
        as_uneven += int((((drawn - expected) ** 2 / expected).sum(1) >= statistic - 1e-9).sum())
    return (as_uneven + 1) / (_DRAWS + 1)


def equal_shares_p(*, n_recaptured: ArrayLike, n_fish: ArrayLike) -> float | None:
    """Chi-square test that recaptures are the same share of the fish in every stratum.

    If that holds for the marked fish of the release strata, or for the catches, the strata can be
    pooled. None where there is nothing to compare.

    >>> equal_shares_p(n_recaptured=[10, 20], n_fish=[100, 200])
    1.0
    """
    found, fish = amounts(n_recaptured, "recaptures"), amounts(n_fish, "fish")
    found, fish = found[fish > 0], fish[fish > 0]
    if len(fish) < 2 or not 0 < found.sum() < fish.sum():
        return None
    share = found.sum() / fish.sum()
    statistic = ((found - share * fish) ** 2 / (fish * share * (1 - share))).sum()
    return float(scipy.special.chdtrc(len(fish) - 1, statistic))
