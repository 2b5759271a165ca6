"""The fish of a closed stock that no sample caught.

With M fish seen, and P0 the chance of being missed by every sample::

    Huggins:  ln L = sum ln [P(history) / (1 - P0)]        N = sum 1 / (1 - P0)
    full:     ln L = Huggins' + ln N! - ln (N - M)! + M ln (1 - P0) + (N - M) ln P0

Given P0 the full form's best N is known, so N is no parameter of the search. In either form its
variance is that for a known P0, plus what the error of P0 brings.

Source: Otis, Burnham, White and Anderson (1978); Huggins (1989).
"""

import math

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Floats

_MOST_STEPS = 60


def _trigamma(x: Floats) -> Floats:
    return np.asarray(scipy.special.zeta(2, x))


def full_missed(n_seen: Floats, never: Floats) -> tuple[Floats, Floats]:
    """The full form's N - M for these chances P0, and its variance if they were known.

    That variance is also the slope of N in ln P0.

    >>> full_missed(np.array([100.0, 10.0]), np.array([0.5, 0.01]))[0].round(1).tolist()
    [99.5, 0.0]
    """
    never = np.clip(never, 1e-300, 1 - 1e-9)
    missed = np.maximum(n_seen * never / (1 - never) - 0.5, 0)
    for _ in range(_MOST_STEPS):
        rise = scipy.special.digamma(n_seen + missed + 1) - scipy.special.digamma(missed + 1)
        bend = np.maximum(_trigamma(missed + 1) - _trigamma(n_seen + missed + 1), 1e-300)
        before, missed = missed, np.maximum(missed + (rise + np.log(never)) / bend, 0)
        if (np.abs(missed - before) <= 1e-9 * (1 + missed)).all():
            break
    return missed, (missed > 0) / bend


def full_term(n_seen: Floats, never: Floats) -> tuple[float, Floats]:
    """What the full form adds to Huggins' ln L at its best N, and the slope of that in P0."""
    never = np.clip(never, 1e-300, 1 - 1e-9)
    missed, gammaln = full_missed(n_seen, never)[0], scipy.special.gammaln
    ways = gammaln(n_seen + missed + 1) - gammaln(missed + 1)
    value = ways + n_seen * np.log1p(-never) + missed * np.log(never)
    return float(value.sum()), missed / never - n_seen / (1 - never)


def stock_limits(n_seen: float, missed: float, error: float) -> Estimate:
    """Log-normal limits on the fish never seen (Burnham, Anderson, White, Brownie, Pollock 1987).

    Fish are whole, so a lower limit that leaves less than one unseen is the fish seen.

    >>> size = stock_limits(168, 48.917, 27.87)
    >>> round(size.lower, 1), round(size.upper, 1)
    (185.3, 306.3)
    """
    ratio = math.exp(Z_95 * math.sqrt(math.log1p((error / missed) ** 2))) if missed else 1.0
    least = missed / ratio
    return Estimate(n_seen + missed, error, n_seen + least * (least >= 1), n_seen + missed * ratio)
