"""The size of a closed population from a series of samples, with marking as it goes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import (
    amounts,
    counts,
    require_choice,
    require_enough,
    require_same_length,
)
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    t_quantile,
)
from tagledger.pipeline.estimators.common.poisson import exact_limits

CensusEstimator = Literal["schnabel", "schumacher"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Census:
    """A stock in fish, and the recaptures that it implies on each occasion.

    `unbounded` is the formula's own result, before anything below `n_seen` was raised to it.
    `fit_p` tests the recaptures against the fitted ones, and is None with too few of them.
    """

    stock: Estimate
    unbounded: Estimate
    n_seen: float
    fitted: Floats
    fit_p: float | None


def _from_inverse(inverse: float, error: float, least: float, most: float) -> Estimate:
    """N from 1/N, its error and its limits."""
    if not inverse:
        return Estimate(math.inf, None, 1 / most, None)
    return Estimate(1 / inverse, error / inverse**2, 1 / most, 1 / least if least > 0 else None)


def _by_count(caught: Floats, recaptured: Floats, marked: Floats) -> Estimate:
    exposure, total = float(caught @ marked), float(recaptured.sum())
    least, most = exact_limits(total)
    return _from_inverse(*(count / exposure for count in (total, math.sqrt(total), least, most)))


def _by_regression(caught: Floats, recaptured: Floats, marked: Floats) -> Estimate:
    degrees_of_freedom = len(caught) - 1
    if not degrees_of_freedom:
        raise NotEstimableError(
            "Schumacher's estimator needs two catches with marked fish at large. With one, use "
            "the schnabel estimator."
        )
    weight = float(caught @ marked**2)
    slope = float(recaptured @ marked) / weight
    scatter = float(caught @ (recaptured / caught - slope * marked) ** 2) / degrees_of_freedom
    error = math.sqrt(scatter / weight)
    # Few points often lie closer to the line than binomial sampling would put them.
    share = np.minimum(slope * marked, 1)
    sampling = math.sqrt(caught @ (marked**2 * share * (1 - share))) / weight
    reach = max(t_quantile(degrees_of_freedom) * error, Z_95 * sampling)
    return _from_inverse(slope, max(error, sampling), slope - reach, slope + reach)


def _fit_p(caught: Floats, recaptured: Floats, fitted: Floats) -> float | None:
    if len(caught) < 2 or recaptured.sum() < len(caught) or (fitted >= caught).any():
        return None
    statistic = ((recaptured - fitted) ** 2 / (fitted * (1 - fitted / caught))).sum()
    return float(scipy.special.chdtrc(len(caught) - 1, statistic))


def schnabel(
    *,
    n_caught: ArrayLike,
    n_recaptured: ArrayLike,
    n_marked: ArrayLike,
    estimator: CensusEstimator = "schnabel",
    untagged_put_back: bool = False,
    whole_fish: bool = True,
) -> Census:
    """Estimate a stock from C fish caught on each occasion, R of them marked, with M at large::

        schnabel    N = sum(C M) / sum(R)        exact Poisson limits for sum(R)
        schumacher  N = sum(C M^2) / sum(R M)    t limits for 1/N, the slope of R/C on M

    Schumacher's limits are never narrower than binomial sampling alone would make them.
    Assumes that no fish enter or leave, that all are equally catchable, and that no mark is lost.
    Without a recapture N is infinite, and both have the Poisson lower limit.

    No figure is below the fish seen: the marked at large on some occasion, and the unmarked
    caught from then on. With `untagged_put_back` an unmarked fish may be caught twice, so only
    that one occasion's are counted. Turn off `whole_fish` for counts that were shared out, or
    corrected for the share of tags found.

    Source: Schnabel (1938); Schumacher and Eschmeyer (1943).

    >>> census = schnabel(n_caught=[50, 40, 60], n_recaptured=[0, 4, 11], n_marked=[0, 50, 86])
    >>> round(census.stock.value, 1), census.n_seen
    (477.3, 135.0)
    """
    require_choice(estimator, CensusEstimator, "estimator")
    require_same_length(n_caught=n_caught, n_recaptured=n_recaptured, n_marked=n_marked)
    checked = counts if whole_fish else amounts
    caught, recaptured = checked(n_caught, "catches"), checked(n_recaptured, "recaptures")
    marked = amounts(n_marked, "marked fish at large")
    require_enough(recaptured, caught, "fish caught", "occasion")
    require_enough(recaptured, marked, "marked fish at large", "occasion")
    used = caught * marked > 0
    if not used.any():
        raise NotEstimableError("No fish were caught while marked fish were at large.")

    regress = estimator == "schumacher" and recaptured.any()
    size = (_by_regression if regress else _by_count)(caught[used], recaptured[used], marked[used])
    unmarked = caught - recaptured
    n_seen = float(
        (marked + (unmarked if untagged_put_back else unmarked[::-1].cumsum()[::-1])).max()
    )
    stock = Estimate(
        max(size.value, n_seen),
        size.standard_error,
        max(size.lower or 0.0, n_seen),
        size.upper if size.upper is not None and size.upper > n_seen else None,
    )
    fitted = caught * marked / stock.value
    return Census(
        stock=stock,
        unbounded=size,
        n_seen=n_seen,
        fitted=np.asarray(fitted),
        fit_p=_fit_p(caught[used], recaptured[used], fitted[used]),
    )
