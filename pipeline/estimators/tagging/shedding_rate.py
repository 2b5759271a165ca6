"""Tags that are lost at once and tags that are lost over time, from fish that were given two."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts
from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.common.residuals import pooled_pearson

# At this rate a year, a tag lasts for a few days.
_FASTEST = 100.0


@dataclass(frozen=True, slots=True, kw_only=True)
class SheddingRateFit(FitSummary):
    """`share_with_both` is the fitted share at each time. What is not identifiable is None."""

    immediate_retention: Estimate | None
    shedding_rate: Estimate | None
    correlation: float | None
    share_with_both: Floats


def _profile(fit: Fit, name: str) -> Estimate | None:
    """On a bound the curvature says little, so the profile gives the standard error too."""
    found = fit.profile(name)
    if found is None or not fit.on_bound or found.lower is None or found.upper is None:
        return found
    reach = max(found.upper - found.value, found.value - found.lower)
    return replace(found, standard_error=reach / Z_95)


def shedding_over_time(*, years: ArrayLike, n_both: ArrayLike, n_one: ArrayLike) -> SheddingRateFit:
    """Fit the share q of tags that stay on at first, and the rate L a year at which they then go.

    After t `years` at large, a tag is still on with chance Q, and a double-tagged fish that comes
    back has both with chance P::

        Q = q exp(-L t)          P = Q / (2 - Q)

    The fit is by binomial likelihood, given each return's time, so fishing and mortality do not
    enter. Limits come from the profile. Assumes tags that are alike and are lost independently.

    Source: Bayliff and Mobrand (1972).

    >>> fit = shedding_over_time(years=[0, 1], n_both=[80, 40], n_one=[40, 120])
    >>> round(fit.immediate_retention.value, 3), round(fit.shedding_rate.value, 3)
    (0.8, 0.693)
    """
    times, both = amounts(years, "times at large"), amounts(n_both, "recaptures")
    returned = both + amounts(n_one, "recaptures")
    if not returned.any():
        raise NotEstimableError("No double-tagged fish came back with a known time at large.")
    if not both.any():
        raise NotEstimableError("No fish came back with both tags, so the loss has no upper limit.")

    def share_with_both(at: Floats) -> Floats:
        kept = at[0] * np.exp(-at[1] * times)
        return np.asarray(kept / (2 - kept))

    likelihood = Returns(
        returned, both[:, None], lambda at: (returned * share_with_both(at))[:, None]
    )
    parameters = {
        "immediate_retention": Parameter(0.9, "logit"),
        "shedding_rate": Parameter(0.5 / max(times.max(), 1), "log", highest=_FASTEST),
    }
    fit = fit_model(likelihood, parameters, n_cells=len(times))
    if not both[times > 0].any() and returned[times > 0].any():
        raise NotEstimableError(
            "No fish kept both tags beyond its day of release, so the rate has no upper limit."
        )
    spread = math.sqrt(fit.covariance[0, 0] * fit.covariance[1, 1])
    is_inside = spread and not fit.on_bound and not fit.inseparable
    # With a fish or two at each time, the deviance is no test of fit.
    return SheddingRateFit(
        **replace(fit, c_hat=None, fit_p=None).summary(),
        immediate_retention=_profile(fit, "immediate_retention"),
        shedding_rate=_profile(fit, "shedding_rate"),
        correlation=float(fit.covariance[0, 1] / spread) if is_inside else None,
        share_with_both=share_with_both(fit.values),
    )


def steady_rate_p(observed: Floats, fitted: Floats) -> float | None:
    """Chi-square test of that fit, from returns with one tag and with both: a row a class of time.

    None where the classes leave no degrees of freedom.
    """
    statistic, n_free = pooled_pearson(observed, fitted)
    return float(scipy.special.chdtrc(n_free - 2, statistic)) if n_free > 2 else None
