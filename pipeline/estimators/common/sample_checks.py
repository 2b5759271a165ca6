"""Whether a fish's chance in each sample of a closed stock is what a model says, given its past.

Fish are sorted by the sample and by their earlier captures: none, one, or more. Those caught are
set against the sum of their chances, given their histories so far and that they are seen at all.
Such cells are uncorrelated, so their squares add up. Cells that expect too little are pooled.
"""

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats

_N_PASTS, _LEAST_VARIANCE = 3, 2.0


def sample_cells(
    seen: Flags, lost: Flags, n_fish: Floats, capture: Floats, shares: Floats, p_unseen: Floats
) -> Floats:
    """Fish caught by earlier captures and sample, then their means, and then their variances.

    All these fish were seen, and a `lost` one was kept at its last capture.
    `capture[class, history, sample]` is the chance given the history so far, `shares[class]`
    that of the class, and `p_unseen[history]` that of being missed throughout.
    """
    so_far = seen.cumsum(axis=1) - seen
    at_large = ~(lost[:, None] & (so_far == seen.sum(axis=1)[:, None]))
    steps = np.roll(np.where(seen, capture, 1 - capture), 1, axis=2)
    steps[..., 0] = shares[:, None]
    weights = np.cumprod(steps, axis=2)
    of_past = weights.sum(axis=0) - (so_far == 0) * p_unseen[:, None]
    chances = ((weights * capture).sum(axis=0) / np.maximum(of_past, 1e-300)).clip(0, 1)
    pasts = (np.minimum(so_far, _N_PASTS - 1) == np.arange(_N_PASTS)[:, None, None]) & at_large
    parts = (seen, chances, chances * (1 - chances))
    return np.array([n_fish @ (pasts * part) for part in parts])


def chi_square(cells: Floats, slopes: Floats, covariance: Floats) -> tuple[float, float]:
    """Pearson's statistic, and its degrees of freedom: the cells less what the fit absorbs of them.

    `slopes` has, for each coefficient with this `covariance`, how the means move with it.
    """
    observed, expected, variance = cells.reshape(3, -1)
    pools, n_pools, held = np.zeros(len(variance), np.int64), 0, 0.0
    for i, more in enumerate(variance.tolist()):
        pools[i], held = n_pools, held + more
        if held >= _LEAST_VARIANCE:
            n_pools, held = n_pools + 1, 0.0
    pooling = pools.clip(0, n_pools - 1) == np.arange(n_pools)[:, None]
    scaled = pooling / np.sqrt(pooling @ variance)[:, None]
    moved = scaled @ slopes.reshape(-1, len(variance)).T
    absorbed = float(((moved @ covariance) * moved).sum())
    return float(((scaled @ (observed - expected)) ** 2).sum()), max(n_pools - absorbed, 0)
