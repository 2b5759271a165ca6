"""The kinds of likelihood. Each takes a model, which is a function of the parameters' values.

`jacobian` gives that function's derivatives, with the parameters on a last axis. Without it they
come from `exact_jacobian`, and the model must carry complex values through.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.delta_method import Function, exact_jacobian
from tagledger.pipeline.estimators.common.estimate import Flags, Floats

# A deviance, which is infinite at impossible values, and a function that gives the score there
# and a curvature, nowhere negative, for the search.
Point = tuple[float, Callable[[], tuple[Floats, Floats]]]
_EMPTY = 1e-150


class Likelihood(ABC):
    """`offset` turns the deviance into -2 ln L. `rounding` is what floating point hides of it."""

    offset, rounding = 0.0, 0.0

    def __init__(self, model: Function, jacobian: Function | None = None) -> None:
        self.model, self.jacobian = model, jacobian or partial(exact_jacobian, model)

    @abstractmethod
    def at(self, values: Floats) -> Point: ...

    def information(self, values: Floats) -> tuple[Floats, Flags]:
        """The expected information, and the parameters that would fill a cell expected empty."""
        return self.at(values)[1]()[1], np.zeros(len(values), dtype=bool)


class Counts(Likelihood):
    """Poisson counts, or negative binomial ones with variance m + m^2 / `size`.

    The model gives their means. They are multinomial where those keep each group's total.
    """

    def __init__(
        self,
        seen: Floats,
        model: Function,
        jacobian: Function | None = None,
        size: float = math.inf,
    ) -> None:
        super().__init__(model, jacobian)
        self.seen, self.size, self.rounding = seen, size, 1e-14 * float(seen.sum())

    def at(self, values: Floats) -> Point:
        seen, mean = self.seen.ravel(), self.model(values).ravel()

        def derivatives() -> tuple[Floats, Floats]:
            jacobian, some = self.jacobian(values).reshape(len(seen), -1), np.maximum(mean, _EMPTY)
            ratios, spread = seen / some, 1 + mean / self.size
            # Empty cells weigh little, so that a rate without returns reaches zero, not creeps.
            weights = np.where(seen > 0, ratios, 0.1 * (mean > 0)) / (some * spread)
            return ((ratios - 1) / spread) @ jacobian, (jacobian.T * weights) @ jacobian

        gap = scipy.special.kl_div(seen, mean)
        if self.size < math.inf:
            gap -= scipy.special.kl_div(seen + self.size, mean + self.size)
        return 2 * float(gap.sum()), derivatives

    def information(self, values: Floats) -> tuple[Floats, Flags]:
        mean = self.model(values).ravel()
        jacobian, empty = self.jacobian(values).reshape(len(mean), -1), mean < _EMPTY
        variance = np.where(empty, np.inf, mean + mean**2 / self.size)
        return (jacobian.T / variance) @ jacobian, np.asarray(jacobian[empty].any(axis=0))


class Returns(Counts):
    """Multinomial returns, with a row for each release. The fish never seen become a last cell."""

    def __init__(
        self, released: Floats, returned: Floats, model: Function, jacobian: Function | None = None
    ) -> None:
        def completed(cells: Floats, total: Floats | float = 0.0) -> Floats:
            return np.concatenate([cells, (total - cells.sum(axis=1))[:, None]], axis=1)

        seen = completed(returned, released)
        super().__init__(
            seen,
            lambda at: completed(model(at), released),
            (lambda at: completed(jacobian(at))) if jacobian else None,
        )
        self.offset = -2 * float(scipy.special.rel_entr(seen, released[:, None]).sum())

    def score_jacobian(self, values: Floats) -> Floats:
        """How the score moves with a return more in each cell, which is a fish less never seen."""
        mean = self.model(values)
        relative = self.jacobian(values) / np.where(mean < _EMPTY, np.inf, mean)[:, :, None]
        return np.reshape(relative[:, :-1] - relative[:, -1:], (-1, len(values)))


class Shares(Likelihood):
    """How each row's fish fall into its cells. The model gives the logarithms of their weights.

    Every row needs a fish. A weight too small for floating point does no harm.
    """

    def __init__(self, seen: Floats, model: Function, jacobian: Function | None = None) -> None:
        super().__init__(model, jacobian)
        self.seen, self._totals = seen, seen.sum(axis=1, keepdims=True)
        self._cells, self.rounding = np.flatnonzero(seen), 1e-14 * float(seen.sum())
        self._saturated = float(scipy.special.rel_entr(seen, self._totals).sum())
        self._last = seen, seen, seen

    def _shares(self, values: Floats) -> tuple[Floats, Floats]:
        """Each cell's share and its logarithm. The last are kept, as a fit asks for them again."""
        if values is not self._last[0]:
            logs = self.model(values)
            logs = logs - logs.max(axis=1, keepdims=True)
            sums = (weights := np.exp(logs)).sum(axis=1, keepdims=True)
            self._last = values, weights / sums, logs - np.log(sums)
        return self._last[1:]

    def fitted(self, values: Floats) -> Floats:
        return np.asarray(self._totals * self._shares(values)[0])

    def at(self, values: Floats) -> Point:
        shares, logs = self._shares(values)

        def derivatives() -> tuple[Floats, Floats]:
            jacobian = self.jacobian(values)
            centred = (jacobian - shares[:, None] @ jacobian).reshape(shares.size, -1)
            fitted = (self._totals * shares).ravel()
            return (self.seen.ravel() - fitted) @ centred, (centred.T * fitted) @ centred

        reached = self.seen.take(self._cells) @ logs.take(self._cells)
        return 2 * (self._saturated - float(reached)), derivatives


class ChiSquare(Likelihood):
    """Minimum chi-square, where the means of `seen` and their variances follow from the values."""

    def __init__(self, seen: Floats, model: Function, variance: Function) -> None:
        super().__init__(model)
        self.seen, self.variance = seen, variance

    def residuals(self, values: Floats) -> Floats:
        return (self.seen - self.model(values)) / np.sqrt(self.variance(values))

    def at(self, values: Floats) -> Point:
        gaps = self.residuals(values)

        def derivatives() -> tuple[Floats, Floats]:
            jacobian = exact_jacobian(self.residuals, values)
            return -gaps @ jacobian, jacobian.T @ jacobian

        return float(gaps @ gaps), derivatives

    def information(self, values: Floats) -> tuple[Floats, Flags]:
        jacobian = self.jacobian(values)
        return (jacobian.T / self.variance(values)) @ jacobian, np.zeros(len(values), dtype=bool)
