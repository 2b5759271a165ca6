"""The maximum of a likelihood within bounds, and the limits of its profile."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Flags, Floats

_MOST_STEPS = 400
_AT_BOUND = 1e-12


class Point(NamedTuple):
    """A likelihood at some values. The deviance is infinite where those are impossible.

    `derivatives` gives the score, and a curvature that is nowhere negative to steer by.
    """

    deviance: float
    derivatives: Callable[[], tuple[Floats, Floats]]


Likelihood = Callable[[Floats], Point]


def _step(curvature: Floats, score: Floats, free: Flags, damping: float) -> Floats:
    scale = np.sqrt(np.diag(curvature)[free])
    scaled = curvature[np.ix_(free, free)] / np.outer(scale, scale)
    step = np.zeros(len(score))
    step[free] = np.linalg.solve(scaled + damping * np.eye(len(scale)), score[free] / scale) / scale
    return step


@dataclass(frozen=True, slots=True)
class Search:
    """A likelihood, the bounds of its parameters, and which of them may move.

    A search ends when the deviance still to be gained is under `tolerance`, whose root is in
    standard errors. `rounding` is the gain that floating point may hide.
    """

    likelihood: Likelihood
    lowest: Floats
    highest: Floats
    free: Flags
    tolerance: float = 1e-11
    rounding: float = 0.0

    def maximise(self, start: Floats) -> tuple[Floats, float, bool]:
        """The best values by damped scoring, their deviance, and whether it converged."""
        values, point, damping = start, self.likelihood(start), 1e-3
        if not math.isfinite(point.deviance):
            return values, math.inf, False
        for _ in range(_MOST_STEPS):
            score, curvature = point.derivatives()
            held = (values <= self.lowest) & (score <= 0) | (values >= self.highest) & (score >= 0)
            free = self.free & ~held & (np.diag(curvature) > 1e-100)
            remaining = float(score @ _step(curvature, score, free, 1e-9))
            if remaining < self.tolerance:
                return values, point.deviance, True
            while True:
                trial = np.minimum(values + _step(curvature, score, free, damping), self.highest)
                trial = np.where(trial < self.lowest + _AT_BOUND, self.lowest, trial)
                if (tried := self.likelihood(trial)).deviance < point.deviance:
                    break
                damping *= 10
                if damping > 1e9:
                    return values, point.deviance, remaining < max(1e-6, self.rounding)
            # A step that gains much less than it promised went too far.
            gain, promised = point.deviance - tried.deviance, float(score @ (trial - values))
            damping = max(damping * (0.1 if gain > promised / 2 else 4), 1e-9)
            values, point = trial, tried
        return values, point.deviance, remaining < 1e-6


def profile_reach(
    rise: Callable[[float], float], room: float, step: float, tolerance: float
) -> float | None:
    """How far a parameter can move within its 95% profile interval. None if all the `room`.

    `rise` is the deviance lost at a distance, with the other parameters fitted again. Its root
    is nearly straight, so the limit takes few fits to find.
    """
    known = {0.0: -Z_95}

    def excess(distance: float) -> float:
        if distance not in known:
            known[distance] = math.sqrt(min(max(rise(distance), 0), 1e12)) - Z_95
        return known[distance]

    near, far = 0.0, min(step, room)
    while excess(far) < 0:
        if far >= room or far > 1e12 * step:
            return None
        near, far = far, min(2 * far, room)
    return float(scipy.optimize.brentq(excess, near, far, xtol=tolerance))
