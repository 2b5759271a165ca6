"""The SELECT likelihood, and Newton's method on it with analytic derivatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats

# At some coefficients: each cell's log selection, its gradient (coefficients first), and a
# function that sums the second derivatives over the cells with given weights.
Terms = tuple[Floats, Floats, Callable[[Floats], Floats] | None]
Model = Callable[[Floats], Terms]

_MOST_STEPS = 100
# Coefficients are scaled to be of order 1, so these limits suit any lengths and meshes.
_LAST_STEP = 1e-7
_LEAST_INFORMATION = 1e-8


@dataclass(frozen=True, slots=True)
class Optimum:
    """Where a search stopped. `information` is the Hessian of half the deviance."""

    coefficients: Floats
    deviance: float
    fitted: Floats
    information: Floats
    converged: bool


class Likelihood:
    """How the fish of each row were shared between the meshes. Every row has some fish.

    `offset` is the logarithm of effort times fishing power, and -inf where a mesh was not fished.
    """

    def __init__(self, caught: Floats, offset: Floats) -> None:
        self.caught, self.offset = caught, offset
        self.totals = caught.sum(axis=1, keepdims=True)
        self._cells = np.flatnonzero(caught)
        self._counts = caught.take(self._cells)
        self._saturated = float(self._counts @ np.log((caught / self.totals).take(self._cells)))

    def _evaluate(self, logs: Floats) -> tuple[float, Floats]:
        """The deviance, and each cell's share of its row."""
        logs = logs + self.offset
        logs -= logs.max(axis=1, keepdims=True)
        weights = np.exp(logs)
        sums = weights.sum(axis=1, keepdims=True)
        reached = self._counts @ logs.take(self._cells) - np.vdot(self.totals, np.log(sums))
        return 2 * (self._saturated - float(reached)), weights / sums

    def maximise(self, model: Model, start: Floats, longest_step: float = math.inf) -> Optimum:
        """Converged means that the steps vanished where the likelihood falls in every direction."""
        at, terms, converged = start, model(start), False
        deviance, shares = self._evaluate(terms[0])
        for _ in range(_MOST_STEPS):
            _, gradient, second = terms
            fitted = self.totals * shares
            excess = self.caught - fitted
            centred = (gradient - (gradient * shares).sum(axis=2, keepdims=True)).reshape(
                len(at), -1
            )
            information = (centred * fitted.ravel()) @ centred.T
            if second:
                information -= second(excess)
            sizes, directions = np.linalg.eigh(information)
            # Taking the sizes as positive turns a step towards a saddle into one away from it.
            pull = (centred @ excess.ravel()) @ directions
            step = directions @ (pull / np.maximum(np.abs(sizes), _LEAST_INFORMATION))
            if (length := float(np.abs(step).max())) < _LAST_STEP:
                converged = bool(sizes[0] > _LEAST_INFORMATION)
                break
            step *= min(1.0, longest_step / length)
            for _ in range(30):
                terms = model(at + step)
                tried, new_shares = self._evaluate(terms[0])
                # The margin is for rounding, which hides the gain of the last steps.
                if tried <= deviance + 1e-12 * (1 - self._saturated):
                    break
                step /= 2
            else:
                break
            at, deviance, shares = at + step, tried, new_shares
        return Optimum(at, max(deviance, 0.0), fitted, information, converged)


def log_linear(design: Floats) -> Model:
    """A log selection that is linear in the coefficients. Its likelihood has one maximum."""
    flat = design.reshape(len(design), -1)
    return lambda coefficients: ((coefficients @ flat).reshape(design.shape[1:]), design, None)


def two_bells(places: Floats) -> Model:
    """Two normal curves added up.

    The coefficients are the centre and log spread of each, and the log height of the second.
    """

    def model(coefficients: Floats) -> Terms:
        spreads = np.exp(coefficients[[1, 3], None, None])
        z = (places - coefficients[[0, 2], None, None]) / spreads
        slopes, squares = z / spreads, z * z
        first, second = -0.5 * squares[0], coefficients[4] - 0.5 * squares[1]
        logs = np.logaddexp(first, second)
        parts = np.exp(np.array([first, second]) - logs)
        own = np.array([slopes[0], squares[0], slopes[1], squares[1], np.ones_like(places)])

        def curvature(weights: Floats) -> Floats:
            apart = own.reshape(5, -1) * np.array([[1], [1], [-1], [-1], [-1]])
            total = (apart * (weights * parts[0] * parts[1]).ravel()) @ apart.T
            for bell, part in enumerate(weights * parts):
                mixed = 2 * np.vdot(part, slopes[bell])
                block = slice(2 * bell, 2 * bell + 2)
                total[block, block] -= [
                    [part.sum() / spreads[bell].item() ** 2, mixed],
                    [mixed, 2 * np.vdot(part, squares[bell])],
                ]
            return np.asarray(total, dtype=np.float64)

        return logs, own * parts[[0, 0, 1, 1, 1]], curvature

    return model
