"""The best coefficients of a model of rates, from several starts, and the profile of a chance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.likelihoods import Likelihood, Point
from tagledger.pipeline.estimators.common.rates import Rates
from tagledger.pipeline.estimators.common.search import maximise, profile_reach

# -2 ln L that differs by less is of one optimum.
SAME_OPTIMUM = 0.01
_LONGEST_STEP, _TOLERANCE, _FARTHEST_LOGIT, _PULL = 2.0, 1e-8, 16.0, 400.0
_STUCK_LOGIT = 6.0


class RateModel(Protocol):
    @property
    def rates(self) -> Rates: ...

    def at(self, coefficients: Floats) -> tuple[float, Floats]:
        """-2 ln L, and the gradient of ln L."""

    def information(self, coefficients: Floats) -> Floats:
        """A sum of squares of the cells' log chances' gradients. Its rank counts the parameters."""


class _QuasiNewton(Likelihood):
    """A likelihood whose curvature is learnt from its scores, by BFGS."""

    rounding = 1e-9

    def __init__(self, at: Callable[[Floats], tuple[float, Floats]], curvature: Floats) -> None:
        self._at, self._curvature = at, curvature
        self._last: tuple[Floats, Floats] | None = None

    def at(self, values: Floats) -> Point:
        deviance, score = self._at(values)

        def derivatives() -> tuple[Floats, Floats]:
            known = self._curvature
            if self._last:
                step, fall = values - self._last[0], self._last[1] - score
                expected = known @ step
                if (size := step @ expected) > 0:
                    # Powell's damping keeps the curvature positive.
                    part = 0.8 * size / max(size - step @ fall, 0.8 * size)
                    fall = part * fall + (1 - part) * expected
                    known = known + np.outer(fall, fall / (step @ fall))
                    known -= np.outer(expected, expected / size)
            self._curvature, self._last = known, (values, score)
            return score, known

        return deviance, derivatives

    @np.errstate(all="ignore")
    def best(self, start: Floats, tolerance: float = _TOLERANCE) -> "Optimum":
        bounds = np.tile([[-np.inf], [np.inf], [_LONGEST_STEP]], len(start))
        return Optimum(*maximise(self, start, bounds, tolerance))


@dataclass(frozen=True, slots=True)
class Optimum:
    values: Floats
    deviance: float
    converged: bool


def _positive(curvature: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(curvature)
    return np.asarray((axes * (np.abs(sizes) + 1e-8)) @ axes.T)


def _observed(model: RateModel, values: Floats) -> Floats:
    steps = 1e-4 * np.eye(len(values))
    falls = np.array([model.at(values - step)[1] - model.at(values + step)[1] for step in steps])
    return np.asarray((falls + falls.T) / 4e-4)


def _constant_rates(model: RateModel) -> Floats:
    """The best coefficients if each rate is the same in all its cells."""
    rates, start = model.rates, model.rates.start()
    ones = rates.nearest(np.ones(rates.size))
    places = np.arange(len(ones))
    axes = np.array([ones * np.isin(places, places[own]) for own in rates.coefficients.values()])
    axes = axes[axes.any(axis=1)]

    def at(shift: Floats) -> tuple[float, Floats]:
        deviance, score = model.at(start + shift @ axes)
        return deviance, axes @ score

    curvature = _positive(axes @ model.information(start) @ axes.T)
    shift = _QuasiNewton(at, curvature).best(np.zeros(len(axes)), 1e-2).values
    return np.asarray(start + shift @ axes)


def search(
    model: RateModel, n_restarts: int, first: Floats | None
) -> tuple[Optimum, Floats, list[float]]:
    """The best optimum, the observed information there, and -2 ln L from each start.

    The search starts from constant rates, and again from seeded starts about them: three times as
    many if they disagree. A logit that has run far is as good as stuck, so it is also pulled back.
    """
    rates, random = model.rates, np.random.default_rng(0)

    def climb(start: Floats) -> Optimum:
        return _QuasiNewton(model.at, _positive(model.information(start))).best(start)

    simple = rates.clipped(_constant_rates(model), 4) if first is None else first
    found = [climb(simple)]
    for i in range(3 * n_restarts):
        if i < n_restarts or np.ptp([each.deviance for each in found]) > SAME_OPTIMUM:
            found.append(climb(simple + random.normal(0, 1, len(simple))))
    best = min(found, key=lambda each: round(each.deviance, 4))
    if np.abs(rates.basis @ best.values).max() > _FARTHEST_LOGIT / 2:
        again = climb(rates.clipped(best.values, 4))
        best = again if again.deviance < best.deviance - 1e-4 else best
    for _ in range(4):
        information = _observed(model, best.values)
        last, best = best, _QuasiNewton(model.at, _positive(information)).best(best.values)
        if last.deviance - best.deviance < 1e-6:
            break
    return best, information, [each.deviance for each in found]


def refit(model: RateModel, start: Floats, information: Floats) -> float:
    """The least -2 ln L of a model that is close to one with this information."""
    curvature = _positive(information) + 0.1 * np.eye(len(start))
    return _QuasiNewton(model.at, curvature).best(start, 1e-5).deviance


def logit_of(rates: Rates, values: Floats, powers: Floats) -> tuple[float, Floats]:
    """The logit of the product of all chances to these powers, and its gradient."""
    log = min(float(powers[powers != 0] @ rates.logs(values)[powers != 0]), -1e-100)
    return log - math.log(-math.expm1(log)), rates.score(values, powers) / -math.expm1(log)


def profile_limit(
    model: RateModel, best: Optimum, information: Floats, powers: Floats, side: int, c_hat: float
) -> float | None:
    """The logit at one 95% limit of a product of chances. None if the profile never falls so far.

    A penalty draws the logit to each value in turn. Wherever the fit then ends is on the profile.
    Each fit starts from the last that was nearer, since logits that ran off beyond it stay stuck.
    """
    rates, curvature = model.rates, _positive(information)
    centre = min(max(logit_of(rates, best.values, powers)[0], -_FARTHEST_LOGIT), _FARTHEST_LOGIT)
    reached = {0.0: best.values}

    def rise(distance: float) -> float:
        def at(values: Floats) -> tuple[float, Floats]:
            deviance, score = model.at(values)
            logit, slope = logit_of(rates, values, powers)
            gap = logit - centre - side * distance
            return deviance + _PULL * gap**2, score - _PULL * gap * slope

        nearer = reached[max(other for other in reached if other <= distance)]
        start = rates.clipped(nearer, _STUCK_LOGIT)
        slope = logit_of(rates, start, powers)[1]
        penalised = curvature + _PULL * np.outer(slope, slope) + 0.1 * np.eye(len(slope))
        reached[distance] = _QuasiNewton(at, penalised).best(start, 1e-5).values
        return (model.at(reached[distance])[0] - best.deviance) / c_hat

    room = _FARTHEST_LOGIT - side * centre
    step = max(1.0, -side * centre - 4)
    if room <= 0 or (reach := profile_reach(rise, room, step, 1e-3)) is None:
        return None
    return logit_of(rates, reached[reach], powers)[0]
