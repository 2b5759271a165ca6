"""How far counts lie from those that a model expects."""

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats

_LEAST_EXPECTED = 2.0


def deviance_residuals(observed: Floats, expected: Floats, floor: float = 1e-300) -> Floats:
    """Signed roots of each cell's deviance. `floor` keeps that finite where nothing is expected."""
    gap = scipy.special.kl_div(observed, np.maximum(expected, floor))
    residuals: Floats = np.sign(observed - expected) * np.sqrt(2 * np.maximum(gap, 0))
    return residuals


def pooled_pearson(observed: Floats, expected: Floats) -> tuple[float, int]:
    """Chi-square of multinomial rows and its free cells, pooling each row's least expectations."""
    statistic, n_free = 0.0, 0
    for seen, means in zip(observed.tolist(), expected.tolist(), strict=True):
        pools = [[0.0, 0.0]]
        for mean, count in sorted(zip(means, seen, strict=True)):
            if pools[-1][0] >= _LEAST_EXPECTED:
                pools.append([0.0, 0.0])
            pools[-1][0] += mean
            pools[-1][1] += count
        statistic += sum((count - mean) ** 2 / mean for mean, count in pools if mean)
        n_free += len(pools) - 1
    return statistic, n_free


def sparse_chi_square(observed: Floats, expected: Floats) -> float:
    """A measure of scatter that holds in sparse tables.

    The deviance understates it there, and Pearson's statistic is ruled by single stray fish
    unless corrected as by Fletcher (2012). The larger of those two is taken.
    """
    expected = np.maximum(expected, 1e-100)
    pearson = ((observed - expected) ** 2 / expected).sum() / (observed / expected).mean()
    return float(max(pearson, 2 * scipy.special.kl_div(observed, expected).sum()))
