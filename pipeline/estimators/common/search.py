"""The maximum of a likelihood within bounds, and the limits of its profile."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Z_95, Floats
from tagledger.pipeline.estimators.common.likelihoods import Likelihood

_MOST_STEPS = 400
_AT_BOUND = 1e-12
# Up to here one call for the axes of a curvature is quicker than a factor for each damping.
_FEW_PARAMETERS = 40


def _stepper(curvature: Floats, scale: Floats, score: Floats) -> Callable[[float], Floats]:
    """The scoring step for each damping, which is in units of `scale`."""
    scaled = curvature * scale * scale[:, None]
    axes: list[Floats] = []

    def step(damping: float) -> Floats:
        if len(score) > _FEW_PARAMETERS:
            damped = scaled + damping * np.eye(len(score))
            _, found, is_singular = scipy.linalg.lapack.dposv(
                damped.T, scale * score, overwrite_a=1
            )
            if not is_singular:
                return np.asarray(scale * found)
        if not axes:
            sizes, directions = np.linalg.eigh(scaled)
            axes.extend([np.abs(sizes), directions * scale[:, None]])
        sizes, directions = axes
        return directions @ (score @ directions / (sizes + damping))

    return step


def maximise(
    likelihood: Likelihood, start: Floats, bounds: Floats, tolerance: float = 1e-12
) -> tuple[Floats, float, bool]:
    """The best values by damped scoring, their deviance, and whether the search converged.

    It ends when the deviance still to be gained is under `tolerance`, whose root is in standard
    errors. `bounds` has the lowest values, the highest, and the longest step that each may take.
    """
    lowest, highest, longest = bounds
    values, damping = np.clip(start, lowest, highest), 1e-4
    deviance, derivatives = likelihood.at(values)
    if not math.isfinite(deviance):
        return values, math.inf, False
    for _ in range(_MOST_STEPS):
        score, curvature = derivatives()
        if not math.isfinite((sizes := curvature.diagonal()).sum()):
            return values, deviance, False
        free = np.where(score > 0, values < highest, values > lowest) & (sizes > 1e-100)
        scale = free / np.sqrt(np.maximum(sizes, 1e-100))
        step_for = _stepper(curvature, scale, score)
        if (remaining := float(score @ step_for(1e-9))) < tolerance:
            return values, deviance, True
        while True:
            step = step_for(damping)
            trial = np.minimum(values + step / max((np.abs(step) / longest).max(), 1), highest)
            trial = np.where(trial < lowest + _AT_BOUND, lowest, trial)
            tried, derivatives = likelihood.at(trial)
            if tried < deviance:
                break
            damping = max(10 * damping, 1e-6)
            if remaining < likelihood.rounding or damping > 1e9:
                return values, deviance, remaining < max(1e-6, likelihood.rounding)
        # A step that gains much less than it promised went too far.
        promised = float(score @ (trial - values))
        damping = max(damping * (0.1 if deviance - tried > promised / 2 else 4), 1e-9)
        values, deviance = trial, tried
    return values, deviance, remaining < 1e-6


def profile_reach(
    rise: Callable[[float], float], room: float, step: float, precision: float = 1e-6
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
    return float(scipy.optimize.brentq(excess, near, far, xtol=precision * far))
