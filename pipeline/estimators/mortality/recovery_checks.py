"""Two ways in which yearly returns fail their model, and which bias its rates."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, t_quantile

LEVEL = 0.01
_LEAST_DEGREES_OF_FREEDOM = 2
_STEEPEST = 5.0


def extra_mortality(
    returned: Floats, fitted: Floats, years_out: int, level: float
) -> Estimate | None:
    """How much higher Z is than fitted, in fish that are `years_out` years from release or more.

    Releases are compared within each year of return, so effort and reporting cancel::

        R_ij = fitted_ij a_j exp(-extra (j - i)),   j - i >= years_out

    The error is quasi-Poisson. None unless the difference is significant at `level`. Cells that
    expect less than one tag are not used, since one mistyped year there would decide the slope.

    >>> out = np.arange(8) - np.arange(6)[:, None]
    >>> fitted = np.where(out >= 0, 900 * 0.6**out, np.nan)
    >>> round(extra_mortality(fitted * np.exp(-0.3 * out), fitted, 1, 0.01).value, 2)
    0.3
    """
    out = np.arange(fitted.shape[1]) - np.arange(len(fitted))[:, None]
    cells = (out >= years_out) & (np.nan_to_num(fitted) >= 1)
    years = (cells.sum(axis=0) > 1) & ((returned * cells).sum(axis=0) > 0)
    degrees_of_freedom = int(cells[:, years].sum() - years.sum() - 1)
    if degrees_of_freedom < _LEAST_DEGREES_OF_FREEDOM:
        return None
    seen, model, out = (np.where(cells, each, 0)[:, years] for each in (returned, fitted, out))

    def expected(extra: float) -> Floats:
        tilted = model * np.exp(-extra * out)
        return np.asarray(tilted * seen.sum(axis=0) / tilted.sum(axis=0))

    def deviance(extra: float) -> float:
        return float(2 * scipy.special.kl_div(seen, expected(extra)).sum())

    best = scipy.optimize.minimize_scalar(deviance, bounds=(-_STEEPEST, _STEEPEST))
    dispersion = max(best.fun / degrees_of_freedom, 1)
    if (
        scipy.special.fdtrc(1, degrees_of_freedom, max(deviance(0) - best.fun, 0) / dispersion)
        >= level
    ):
        return None
    at = expected(best.x)
    centred = out - (at * out).sum(axis=0) / at.sum(axis=0)
    extra, error = float(best.x), math.sqrt(dispersion / (at * centred**2).sum())
    reach = t_quantile(degrees_of_freedom) * error
    return Estimate(extra, error, extra - reach, extra + reach)


def spread_of_groups(year: NDArray[np.int64], returned: Floats, fitted: Floats) -> float:
    """The coefficient of variation of return rates among one year's groups, beyond counting.

    It is 0 unless they differ at `LEVEL`. A share with mean s varies by s (1 - s) at most, so if
    the spread c is in tagging survival, then s <= 1 / (1 + c^2).

    >>> round(spread_of_groups(np.zeros(4, int), np.array([0, 0, 200, 200]), np.full(4, 90)), 2)
    1.0
    """
    seen, model = (np.bincount(year, each)[year] for each in (returned, fitted))
    kept = (seen > 0) & (fitted > 0)
    expected = fitted[kept] * seen[kept] / model[kept]
    # Groups that expect less than one tag would give a chi-square that is not to be trusted.
    large = expected >= 1
    degrees_of_freedom = int(large.sum()) - len(set(year[kept][large]))
    if degrees_of_freedom < _LEAST_DEGREES_OF_FREEDOM:
        return 0.0
    statistic = float(((returned[kept] - expected) ** 2 / expected)[large].sum())
    if scipy.special.chdtrc(degrees_of_freedom, statistic) >= LEVEL:
        return 0.0
    return math.sqrt((statistic - degrees_of_freedom) / expected[large].sum())
