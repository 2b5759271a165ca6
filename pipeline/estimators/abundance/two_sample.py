"""The size of a closed population from one marking and one later sample."""

import math
from collections.abc import Callable
from typing import Literal

import scipy

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.estimate import TAIL, Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.poisson import exact_limits

Estimator = Literal["petersen", "chapman", "bailey"]


def two_sample(
    *, n_marked: float, n_examined: float, n_recaptured: float, estimator: Estimator = "petersen"
) -> Estimate:
    """Estimate a population from M fish marked, C examined and R of those carrying a mark::

        petersen  N = M C / R                      var = M^2 C (C - R) / R^3
        chapman   N = (M + 1)(C + 1)/(R + 1) - 1   var = (M+1)(C+1)(M-R)(C-R) / ((R+1)^2 (R+2))
        bailey    N = M (C + 1) / (R + 1)          var = M^2 (C+1)(C-R) / ((R+1)^2 (R+2))

    Assumes that no fish enter or leave, that all are equally catchable, and that no mark is
    lost or overlooked. Petersen's N is infinite without a recapture.

    Source: Ricker (1975), as cited by Dommasnes (1978); Chapman (1951); Bailey (1951).

    >>> size = two_sample(n_marked=199, n_examined=149, n_recaptured=29, estimator="chapman")
    >>> size.value, round(size.standard_error, 1)
    (999.0, 148.1)
    """
    require_possible(n_marked, n_recaptured, n_examined)
    unmarked = n_examined - n_recaptured
    spread = (n_recaptured + 1) ** 2 * (n_recaptured + 2)
    if estimator == "chapman":
        product = (n_marked + 1) * (n_examined + 1)
        variance = product * (n_marked - n_recaptured) * unmarked / spread
        return Estimate(product / (n_recaptured + 1) - 1, math.sqrt(variance))
    if estimator == "bailey":
        variance = n_marked**2 * (n_examined + 1) * unmarked / spread
        return Estimate(n_marked * (n_examined + 1) / (n_recaptured + 1), math.sqrt(variance))
    if n_recaptured == 0:
        return Estimate(math.inf)
    variance = n_marked**2 * n_examined * unmarked / n_recaptured**3
    return Estimate(n_marked * n_examined / n_recaptured, math.sqrt(variance))


def two_sample_by_weight(
    *, n_marked: float, weight: float, n_recaptured: float, estimator: Estimator = "petersen"
) -> Estimate:
    """`two_sample` for a catch that was weighed, in the unit of the weight.

    One fish is nothing beside such a catch, so C + 1 and C - R both become C.
    """
    require_possible(n_marked, n_recaptured, weight, by_weight=True)
    many = 1e15
    size = two_sample(
        n_marked=n_marked, n_examined=many, n_recaptured=n_recaptured, estimator=estimator
    )
    return size.scaled(weight / many)


def require_possible(
    n_marked: float, n_recaptured: float, n_examined: float, *, by_weight: bool = False
) -> None:
    """Refuse samples that cannot have happened."""
    if n_marked <= 0 or n_examined <= 0:
        raise NotEstimableError("Both the marked fish and the examined catch must be above zero.")
    amounts(n_recaptured, "recaptures")
    n_fish = math.inf if by_weight else n_examined
    for n_possible, what in ((n_marked, "marked fish at large"), (n_fish, "fish examined")):
        if n_recaptured > n_possible:
            raise NotEstimableError(
                f"There are more recaptures ({n_recaptured:,g}) than {what} ({n_possible:,g})."
            )


def inverse_normal_limits(product: float, n_recaptured: float) -> tuple[float | None, float | None]:
    """Limits of `product / R`, with R +- 1.96 sqrt(R) in the place of R (Dommasnes 1978).

    The upper limit is open with three recaptures or fewer.
    """
    reach = 1.96 * math.sqrt(n_recaptured)
    upper = product / (n_recaptured - reach) if n_recaptured > reach else None
    return product / (n_recaptured + reach), upper


def poisson_limits(product: float, n_recaptured: float) -> tuple[float, float | None]:
    """Limits of `product / R`, from the exact limits of a Poisson count."""
    least, most = exact_limits(n_recaptured)
    return product / most, product / least if least else None


def binomial_limits(
    product: float, n_recaptured: float, n_trials: float
) -> tuple[float, float | None]:
    """Limits of `product / R`, from the exact limits of a share (Clopper and Pearson 1934)."""
    missed, quantile = n_trials - n_recaptured, scipy.special.betaincinv
    most = float(quantile(n_recaptured + 1, missed, 1 - TAIL)) if missed else 1
    least = float(quantile(n_recaptured, missed + 1, TAIL)) if n_recaptured else 0
    return product / (n_trials * most), product / (n_trials * least) if least else None


def _first_true(holds: Callable[[int], bool], start: int) -> int:
    """The least whole number from `start` on at which a condition turns true and stays so."""
    low, high = start - 1, max(start, 1)
    while not holds(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def hypergeometric_limits(
    *, n_marked: float, n_examined: float, n_recaptured: float
) -> tuple[float, float | None]:
    """Exact limits for sampling without replacement.

    The lower is the least population that makes so few recaptures credible; the upper is the
    least that makes so many incredible, and is open without a recapture.
    """
    require_possible(n_marked, n_recaptured, n_examined)
    marked, examined, found = map(int, counts([n_marked, n_examined, n_recaptured], "samples"))
    seen = marked + examined - found
    law = scipy.stats.hypergeom
    lower = _first_true(lambda size: bool(law.cdf(found, size, marked, examined) >= TAIL), seen)
    if found == 0:
        return lower, None
    return lower, _first_true(lambda n: bool(law.sf(found - 1, n, marked, examined) < TAIL), lower)
