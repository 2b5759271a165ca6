"""The likelihood of Schwarz and Arnason (1996), in five counts an occasion.

Of the R fish put back, r are seen again, and of the m + z known to be alive, m are caught. These
binomials hold all that the histories say after first capture. First captures are multinomial,
which is Poisson counts of any total, times the binomial chance of seeing u fish of N.

The best N follows from the chance of being seen at all, so the search needs no parameter for it.
The weights of entry are free of the sum that shares must keep, and their scale takes N's place.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.likelihoods import Counts, Point
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.open_population.samples import Samples

# Real or complex, with the occasions or parameters in rows and a column for each point tried.
Points = NDArray[Any]


def jacobian_at_once(function: Callable[[Points], Points], at: Floats) -> Floats:
    """`exact_jacobian` in one evaluation, for a function that takes a column for each point."""
    return np.asarray(function(at[:, None] + 1e-30j * np.eye(len(at))).imag / 1e-30)


@dataclass(frozen=True, slots=True)
class PopanModel:
    """The parameters are the survivals, the capture probabilities and the weights of entry.

    Over an interval, survival is raised to its `power`.
    """

    samples: Samples
    survival: OccasionRate
    capture: OccasionRate
    power: Floats

    def parts(self, values: Points) -> list[Points]:
        return np.split(values, [self.survival.size, self.survival.size + self.capture.size])

    def rates(self, values: Points) -> tuple[Points, Points, Points]:
        """Survival over each interval, and capture and entry by occasion."""
        survival, capture, entry = self.parts(values)
        return self.survival.at(survival) ** self.power[:, None], self.capture.at(capture), entry

    @property
    def held(self) -> list[int]:
        """The occasions whose capture is identifiable only in a product."""
        last = len(self.power)
        ends = [0, last] if self.survival.own(last - 1) is not None else [0]
        return [i for i in ends if self.capture.own(i) is not None]

    def first_captures(self, values: Points) -> Points:
        survival, capture, entry = self.rates(values)
        untagged, passed_on = entry.copy(), survival * (1 - capture[:-1])
        for i in range(len(survival)):
            untagged[i + 1] += untagged[i] * passed_on[i]
        return untagged * capture

    def share_seen(self, values: Points) -> Points:
        return np.asarray(
            self.first_captures(values).sum(axis=0) / self.parts(values)[2].sum(axis=0)
        )

    def expected(self, values: Points) -> Points:
        """The means of `observed`."""
        samples, (survival, capture, entry) = self.samples, self.rates(values)
        again, now_or_later = np.zeros_like(entry), capture.copy()
        for i in reversed(range(len(survival))):
            again[i] = survival[i] * now_or_later[i + 1]
            now_or_later[i] += (1 - capture[i]) * again[i]
        now, again = (capture / now_or_later)[1:-1], again[:-1]
        released = samples.n_released[:-1, None]
        known = (samples.n_tagged + samples.n_missed)[1:-1, None]
        cells = [released * again, released * (1 - again), known * now, known * (1 - now)]
        return np.concatenate([*cells, self.first_captures(values)])

    @property
    def observed(self) -> Floats:
        samples = self.samples
        again, never = samples.n_seen_again, samples.n_released - samples.n_seen_again
        cells = [again[:-1], never[:-1], samples.n_tagged[1:-1], samples.n_missed[1:-1]]
        return np.concatenate([*cells, samples.n_untagged])


def never_seen(n_seen: float, share: float) -> float:
    """The N - u that maximises N! / (N - u)! (1 - share)^(N - u)."""
    if share >= 1:
        return 0.0

    def slope(n_unseen: float) -> float:
        digamma = scipy.special.digamma
        return float(digamma(n_seen + n_unseen + 1) - digamma(n_unseen + 1)) + math.log1p(-share)

    most = n_seen * (1 - share) / share
    if slope(0) <= 0:
        return 0.0
    # The root is half a fish under `most`, which rounding hides in the largest stocks.
    return float(scipy.optimize.brentq(slope, 0, most)) if slope(most) < 0 else most


class PopanLikelihood(Counts):
    """`counts` is the part that tests the fit. It leaves out the chance of seeing u fish of N."""

    def __init__(self, model: PopanModel) -> None:
        super().__init__(
            model.observed,
            lambda at: np.maximum(model.expected(at[:, None])[:, 0], 0),
            lambda at: jacobian_at_once(model.expected, at),
        )
        samples, special = model.samples, scipy.special
        self.share_seen, self.n_seen = model.share_seen, float(samples.n_untagged.sum())
        known = (samples.n_tagged + samples.n_missed)[1:-1]
        totals = np.concatenate([samples.n_released[:-1], known, [self.n_seen]])
        saturated = special.xlogy(self.seen, self.seen).sum()
        saturated -= special.xlogy(totals, totals).sum()
        orders = special.gammaln(self.n_seen + 1) - special.gammaln(samples.n_untagged + 1).sum()
        self.offset = -2 * float(saturated + orders)
        self.rounding += 1e-14 * self.n_seen * math.log(self.n_seen + 1)

    def counts(self, values: Floats) -> Point:
        return super().at(values)

    def at(self, values: Floats) -> Point:
        deviance, of_counts = self.counts(values)
        share, n_seen = min(float(self.share_seen(values[:, None])[0]), 1.0), self.n_seen
        if not (math.isfinite(deviance) and share > 0):
            return math.inf, of_counts
        n_unseen = never_seen(n_seen, share)
        ways = -scipy.special.betaln(n_seen + 1, n_unseen + 1) - math.log(n_seen + n_unseen + 1)
        chance = ways + n_seen * math.log(share) + scipy.special.xlog1py(n_unseen, -share)

        def derivatives() -> tuple[Floats, Floats]:
            score, curvature = of_counts()
            pull = n_seen / share - (n_unseen and n_unseen / (1 - share))
            return score + pull * jacobian_at_once(self.share_seen, values), curvature

        return deviance - 2 * float(chance), derivatives
