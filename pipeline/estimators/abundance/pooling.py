"""One stock from cohorts that went out on different days."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class Pool:
    """Cohorts that share one stock, V on the first release day. For cohort g::

        expected returns = exposure_g / (V - removed_g)

    `exposure` is marked fish times the corrected catch after the cohort's release, and `removed`
    the catch between the first release and its own. V makes the expected returns add up to those
    observed. With nothing removed, this is Petersen's estimate from the sums.

    >>> pool = Pool(exposure=np.array([9000.0, 4000.0]), removed=np.array([0.0, 100.0]))
    >>> round(pool.stock(n_recaptured=15))
    900
    """

    exposure: Floats
    removed: Floats

    def stock(self, n_recaptured: float) -> float:
        if not n_recaptured:
            return math.inf
        exposure, removed = self.exposure[self.exposure > 0], self.removed[self.exposure > 0]
        gaps, plain = removed.max() - removed, exposure.sum() / n_recaptured
        if not gaps.any():
            return float(removed.max() + plain)
        left = scipy.optimize.brentq(
            lambda left: (exposure / (left + gaps)).sum() - n_recaptured,
            exposure[removed.argmax()] / n_recaptured / 2,
            plain * 2,
        )
        return float(removed.max() + left)

    def enrichment(self, n_recaptured: float) -> Floats:
        """How much more each group's tags count for having gone into a smaller stock."""
        left = 1 - self.removed / self.stock(n_recaptured)
        return np.divide(1, left, out=np.ones_like(left), where=self.exposure > 0)

    def corrected(self, plain: Estimate, n_recaptured: float) -> Estimate:
        """An estimate made from the enriched exposures, with its limits on the scale of V."""
        if not self.removed.any():
            return plain
        enrichment = self.enrichment(n_recaptured)
        product = float(self.exposure @ enrichment)
        slope = product / float(self.exposure @ enrichment**2)
        lower, upper = (
            limit and self.stock(product / limit) for limit in (plain.lower, plain.upper)
        )
        error = plain.standard_error and plain.standard_error * slope
        return Estimate(self.stock(product / plain.value), error, lower, upper)
