"""The fish of a closed stock that no sample caught.

With M fish seen, and P0 the chance of being missed by every sample::

    Huggins:  ln L = sum ln [P(history) / (1 - P0)]        N = sum 1 / (1 - P0)
    full:     ln L = Huggins' + ln N! - ln (N - M)! + M ln (1 - P0) + (N - M) ln P0

Given P0 the full form's best N is known, so N is no parameter of the search. In either form its
variance is that for a known P0, plus what the error of P0 brings.

Source: Otis, Burnham, White and Anderson (1978); Huggins (1989).
"""

import math
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, Flags, Floats
from tagledger.pipeline.estimators.common.hidden_markov import HiddenMarkov
from tagledger.pipeline.estimators.common.rate_fit import RateFit
from tagledger.pipeline.estimators.common.rate_search import refit
from tagledger.pipeline.estimators.common.search import profile_reach

_MOST_STEPS, _NONE_MISSED = 60, 0.01
# For each fish seen. Beyond this the stock has run off to infinity.
_MOST_MISSED = 1e4


def _trigamma(x: Floats) -> Floats:
    return np.asarray(scipy.special.zeta(2, x))


def full_missed(n_seen: Floats, p_unseen: Floats) -> tuple[Floats, Floats]:
    """The full form's N - M for these chances P0, and its variance if they were known.

    >>> full_missed(np.array([100.0, 10.0]), np.array([0.5, 0.01]))[0].round(1).tolist()
    [99.5, 0.0]
    """
    missed = np.maximum(n_seen * p_unseen / (1 - p_unseen) - 0.5, 0)
    for _ in range(_MOST_STEPS):
        rise = scipy.special.digamma(n_seen + missed + 1) - scipy.special.digamma(missed + 1)
        bend = np.maximum(_trigamma(missed + 1) - _trigamma(n_seen + missed + 1), 1e-300)
        before, missed = missed, np.maximum(missed + (rise + np.log(p_unseen)) / bend, 0)
        if (np.abs(missed - before) <= 1e-9 * (1 + missed)).all():
            break
    return missed, (missed > 0) / bend


def _binomial(n_seen: Floats, missed: Floats, p_unseen: Floats) -> tuple[float, Floats]:
    """What the full form adds to Huggins' ln L, and the slope of that in ln P0."""
    ways = scipy.special.gammaln(n_seen + missed + 1) - scipy.special.gammaln(missed + 1)
    value = ways + n_seen * np.log1p(-p_unseen) + missed * np.log(p_unseen)
    return float(value.sum()), missed - n_seen * p_unseen / (1 - p_unseen)


def log_normal_limits(n_seen: float, missed: float, error: float) -> Estimate:
    """Log-normal limits on the fish never seen (Burnham, Anderson, White, Brownie, Pollock 1987).

    Fish are whole, so a lower limit that leaves less than one unseen is the fish seen.

    >>> size = log_normal_limits(168, 48.917, 27.87)
    >>> round(size.lower, 1), round(size.upper, 1)
    (185.3, 306.3)
    """
    ratio = math.exp(Z_95 * math.sqrt(math.log1p((error / missed) ** 2)))
    least = missed / ratio
    return Estimate(n_seen + missed, error, n_seen + least * (least >= 1), n_seen + missed * ratio)


@dataclass(frozen=True, slots=True)
class NeverSeen:
    """The last rows of a model: for each period and kind of fish, the history of no capture.

    `n_seen` has the fish of that kind which were seen in the period, and `n_new` those of them that
    were first seen then.
    """

    n_seen: Floats
    n_new: Floats
    full: bool

    @property
    def n_parameters(self) -> int:
        return self.full * int((self.n_seen > 0).sum())

    def chances(self, logs: Floats) -> Floats:
        """P0, from the logarithms of the chances of all rows."""
        return np.asarray(np.exp(logs[-len(self.n_seen) :]).clip(1e-300, 1 - 1e-9))

    def term(self, logs: Floats, held: tuple[Flags, float] | None = None) -> tuple[float, Floats]:
        """What is added to ln L, and its slopes. `held` has rows with a given N - M between them.

        Those are taken as one stock, with the P0 that gives their sum of Huggins' N.
        """
        p_unseen = self.chances(logs)
        odds = p_unseen / (1 - p_unseen)
        value, slopes, more = -float(self.n_new @ np.log1p(-p_unseen)), self.n_new * odds, 0.0
        if held:
            n_seen = self.n_seen * held[0]
            total, missed = n_seen.sum(), n_seen @ odds
            more, slope = _binomial(total, np.array(held[1]), missed / (total + missed))
            slopes += slope * total / (total + missed) * n_seen * odds / missed / (1 - p_unseen)
        elif self.full:
            more, slope = _binomial(self.n_seen, full_missed(self.n_seen, p_unseen)[0], p_unseen)
            slopes += slope
        return value + more, np.pad(slopes, (len(logs) - len(p_unseen), 0))

    def _missed(self, p_unseen: Floats) -> tuple[Floats, Floats]:
        """N - M of each row, and its variance if P0 were known."""
        if self.full:
            return full_missed(self.n_seen, p_unseen)
        return self.n_seen * p_unseen / (1 - p_unseen), self.n_seen * p_unseen / (1 - p_unseen) ** 2

    def _most_missed(
        self, model: HiddenMarkov, fit: RateFit, rows: Flags, missed: float
    ) -> float | None:
        """The upper limit of N - M, by the profile likelihood."""
        other, start = copy(model), model.rates.clipped(fit.values, 9)

        def deviance(n_missed: float) -> float:
            assert model.unseen
            other.unseen = replace(model.unseen, term=partial(self.term, held=(rows, n_missed)))
            return refit(other, start, fit.information)

        best = min(deviance(0), deviance(missed))
        room = _MOST_MISSED * float(self.n_seen[rows].sum())
        reach = profile_reach(
            lambda d: (deviance(missed + d) - best) / fit.dispersion, room, 1, 1e-3
        )
        return None if reach is None else missed + reach

    def stocks(
        self, model: HiddenMarkov, fit: RateFit, parts: Iterable[Flags]
    ) -> Iterator[Estimate | None]:
        """The sum of N over the rows of each part. None if their P0 is not identifiable.

        With under one fish missed, log-normal limits would be far too close. Those are from the
        profile likelihood, and a stock that is the fish seen has no standard error.
        """

        @cache
        def p_unseen(values: bytes) -> Floats:
            return self.chances(model.log_chances(np.frombuffer(values)))

        def missed(rows: Flags, values: Floats) -> float:
            return float(self._missed(p_unseen(values.tobytes()))[0][rows].sum())

        def odds(rows: Flags, values: Floats) -> float:
            chances = p_unseen(values.tobytes())[rows]
            return float(self.n_seen[rows] @ (chances / (1 - chances)))

        for rows in parts:
            n_seen, n_missed = float(self.n_seen[rows].sum()), missed(rows, fit.values)
            if not n_seen:
                yield Estimate(0.0, None, 0.0)
                continue
            is_identifiable = fit.gradient(partial(odds, rows), slight=_NONE_MISSED) is not None
            gradient = fit.gradient(partial(missed, rows), slight=_NONE_MISSED)
            if not is_identifiable or gradient is None or n_missed >= _MOST_MISSED * n_seen:
                yield None
                continue
            own = self._missed(p_unseen(fit.values.tobytes()))[1][rows].sum()
            error = math.sqrt(fit.dispersion * own + max(gradient @ fit.covariance @ gradient, 0))
            if n_missed >= 1:
                found = log_normal_limits(n_seen, n_missed, error)
            else:
                most = self._most_missed(model, fit, rows, n_missed)
                found = Estimate(n_seen + n_missed, error, n_seen, most and n_seen + most)
            if n_missed < _NONE_MISSED:
                yield replace(found, value=n_seen, standard_error=None)
            else:
                yield found.correlated((fit.covariance, gradient))
