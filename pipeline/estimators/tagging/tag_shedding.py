"""The share of tags that stay on, from fish that were given two."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.checks import counts
from tagledger.pipeline.estimators.common.closed_stock import above_seen
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    proportion,
)
from tagledger.pipeline.estimators.common.search import profile_reach

_EDGE = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class SheddingFit:
    """The joint fit. `fitted` has the returns of single-tagged fish, then of double-tagged fish
    with one tag and with both. `fit_p` tests them, and is None without single-tagged fish.
    A stock that comes out below `n_seen` is NaN, with that as its lower limit.
    """

    retention: Estimate
    stock: Estimate
    n_seen: float
    fitted: Floats
    fit_p: float | None


def simple_retention(*, n_both: float, n_one: float) -> Estimate:
    """The retention of one tag, from D double-tagged fish that came back with both, S with one::

        r = 2 D / (2 D + S)

    The limits are those of Wilson for D / (D + S), carried over. Where D or S is zero, the
    standard error is the interval's length over 1.96. Assumes that the two tags are alike, and
    are lost independently.

    Source: Gulland (1963).

    >>> round(simple_retention(n_both=35, n_one=24).value, 3)
    0.745
    """
    total = float(counts([n_both, n_one], "recaptures").sum())
    if not total:
        raise NotEstimableError("No double-tagged fish was recaptured, so nothing shows tag loss.")
    both = proportion(n_both, total)
    value, lower, upper = (2 * x / (1 + x) for x in (both.value, both.lower or 0, both.upper or 1))
    error = 2 * (both.standard_error or 0) / (1 + both.value) ** 2
    return Estimate(value, error or (upper - lower) / Z_95, lower, upper)


@dataclass(frozen=True, slots=True)
class _Likelihood:
    """`released` is by tags given, and `returned` is in the order of `SheddingFit.fitted`."""

    released: Floats
    returned: Floats

    def at_large(self, retention: float) -> Floats:
        """The fish of each kind of return that are there to be caught."""
        n_single, n_double = self.released
        kept, lost = retention, 1 - retention
        return np.array([n_single * kept, n_double * 2 * kept * lost, n_double * kept**2])

    def expected(self, retention: float) -> Floats:
        fish = self.at_large(retention)
        return fish * float(self.returned.sum() / fish.sum())

    def deviance(self, retention: float) -> float:
        expected = np.maximum(self.expected(retention), 1e-300)
        return 2 * float(scipy.special.kl_div(self.returned, expected).sum())

    def errors(self, retention: float) -> tuple[float, float]:
        """Of r, from the observed information, and the relative one of M that follows from it."""
        single, one, both = self.returned
        n_single, n_double = self.released
        tagged = self.at_large(retention).sum()
        slope = (n_single + 2 * n_double * (1 - retention)) / tagged
        information = (single + one + 2 * both) / retention**2 + one / (1 - retention) ** 2
        information -= self.returned.sum() * (2 * n_double / tagged + slope**2)
        error = 1 / math.sqrt(information)
        return error, float(slope * error)


def joint_retention(
    *,
    n_single_released: float,
    n_double_released: float,
    n_single_recaptured: float,
    n_both: float,
    n_one: float,
    n_caught: float,
) -> SheddingFit:
    """Fit the retention r of one tag together with the stock, by likelihood.

    Of n1 fish given one tag and n2 given two, M still carry a tag. The catch C, which counts
    tagged and untagged fish alike, is a multinomial sample of the stock N, with R returns::

        share single-tagged                  n1 r / N
        share double-tagged, with both       n2 r^2 / N
        share double-tagged, with one        2 n2 r (1 - r) / N
        M = n1 r + n2 r (2 - r)              N = M C / R
        var(N) / N^2 = var(M) / M^2 + (1/R - 1/C) + (1/(n1 + n2) - 1/N)

    The last term takes the number tagged as random, as a Horvitz-Thompson estimate does. The
    variance is too large if much of the stock is caught. The limits of r come from the profile
    likelihood, and those of N lie at equal ratios from the number of fish never seen. Assumes a
    closed stock, and tags that are lost independently.

    Source: the model of Hyun, Reynolds and Galbreath (2012), here by conditional likelihood.

    >>> fit = joint_retention(
    ...     n_single_released=1000, n_double_released=1000, n_single_recaptured=80,
    ...     n_both=64, n_one=32, n_caught=5000,
    ... )
    >>> round(fit.retention.value, 3), round(fit.stock.value)
    (0.8, 50000)
    """
    released = counts([n_single_released, n_double_released], "releases")
    model = _Likelihood(released, counts([n_single_recaptured, n_one, n_both], "recaptures"))
    caught, n_returned = float(counts(n_caught, "catches")), float(model.returned.sum())
    if n_single_recaptured > released[0] or n_one + n_both > released[1]:
        raise NotEstimableError("There are more recaptures than fish released with as many tags.")
    if n_returned > caught:
        raise NotEstimableError(
            f"There are more recaptures ({n_returned:,.10g}) than fish caught ({caught:,.10g})."
        )
    if not n_both:
        raise NotEstimableError(
            "No fish came back with both tags, so the stock has no upper limit."
        )

    search = scipy.optimize.minimize_scalar(
        model.deviance, bounds=(_EDGE, 1 - _EDGE), method="bounded", options={"xatol": 1e-10}
    )
    value = 1.0 if not n_one and model.deviance(1.0) <= search.fun + 1e-9 else float(search.x)
    tagged, deviance = float(model.at_large(value).sum()), model.deviance(value)

    def limit(bound: float) -> float:
        room, sign = abs(bound - value), math.copysign(1, bound - value)
        reach = profile_reach(
            lambda by: model.deviance(min(value + sign * by, 1)) - deviance, room, room, 1e-13
        )
        return float(round(bound)) if reach is None else value + sign * reach

    lower, upper = limit(_EDGE), limit(1.0)
    if n_one:
        error, tagged_error = model.errors(value)
    else:
        # At or near the bound the curvature says nothing, so the profile stands in for it.
        error = (upper - lower) / Z_95
        tagged_error = (1 - float(model.at_large(lower).sum()) / tagged) / Z_95

    size, n_released = tagged * caught / n_returned, float(released.sum())
    # Fish that lost every tag are both among the released and in the untagged catch.
    n_twice = (n_released - tagged) * caught / size
    n_seen = max(n_released + max(caught - n_returned - n_twice, 0), caught)
    stock = Estimate(math.nan, lower=n_seen)
    if size > n_seen:
        relative = tagged_error**2 + 1 / n_returned - 1 / caught + 1 / n_released - 1 / size
        stock = above_seen(size, size * math.sqrt(relative), n_seen)
    return SheddingFit(
        retention=Estimate(value, error, lower, upper),
        stock=stock,
        n_seen=n_seen,
        fitted=model.expected(value),
        fit_p=float(scipy.special.chdtrc(1, max(deviance, 0))) if released[0] else None,
    )
