"""Tags that come off, as an input to the models of yearly returns."""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats


@dataclass(frozen=True, slots=True)
class TagLoss:
    """A tag is still on after t years with chance Q = `retention` exp(-`rate` t).

    A fish that was given two has at least one with chance 2 Q - Q^2. `correlation` is that of
    the two errors.
    """

    retention: Estimate
    rate: Estimate
    correlation: float = 0.0

    @property
    def covariance(self) -> Floats:
        errors = [each.standard_error or 0.0 for each in (self.retention, self.rate)]
        return np.asarray(np.outer(errors, errors) * np.where(np.eye(2), 1, self.correlation))


NO_LOSS = TagLoss(Estimate(1.0, 0.0), Estimate(0.0, 0.0))
