"""The line of the log ratio of two nets' catches on length, and its errors."""

from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.fit import Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Shares

# Pure counts exceed their expected scatter half the time. Allowing for that would cover 98%.
_BEYOND_CHANCE = 0.2


def _noise(covariance: Floats, rng: np.random.Generator, size: int) -> Floats:
    """Errors of the intercept and slope."""
    if not covariance.any():
        return np.zeros((2, size))
    return np.asarray(np.linalg.cholesky(np.flip(covariance)) @ rng.standard_normal((2, size)))[
        ::-1
    ]


@dataclass(frozen=True, slots=True)
class Line:
    """An intercept and slope, and the two parts of their covariance.

    `counting` is that of binomial counts, which is known. `scatter` comes from the residuals.
    """

    values: Floats
    counting: Floats
    scatter: Floats

    def draw(
        self, rng: np.random.Generator, size: int, degrees_of_freedom: int | None = None
    ) -> Floats:
        """Simulated intercepts and slopes. With degrees of freedom, the scatter is drawn too."""
        scatter, counting = _noise(self.scatter, rng, size), _noise(self.counting, rng, size)
        scale = (
            np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom, size))
            if degrees_of_freedom
            else 1.0
        )
        return np.asarray(self.values[:, None] + counting + scale * scatter)


def least_squares(design: Floats, ratios: Floats, weights: Floats) -> tuple[Line, float]:
    """The line whose errors all come from its residuals, and their weighted sum of squares."""
    inverse = np.linalg.inv(design.T * weights @ design)
    values = inverse @ (design.T * weights) @ ratios
    squares = float(weights @ (ratios - design @ values) ** 2)
    return Line(values, np.zeros((2, 2)), inverse * squares / max(len(ratios) - 2, 1)), squares


def binomial_line(design: Floats, caught: Floats, effort: Floats, start: Floats) -> Line:
    """The line fitted to how each class's fish fell between the nets, zeros included.

    A log ratio has the variance 1/c1 + 1/c2 of its counts, plus a common scatter that is just
    large enough to explain the residuals (Paule and Mandel 1982). The classes are weighted for
    that scatter as by Williams (1982).
    """
    both, some = caught.all(axis=1), caught.any(axis=1)
    ratios, variances = np.log(caught[both]) @ [-1, 1], (1 / caught[both]).sum(axis=1)

    def squares(scatter: float) -> float:
        return least_squares(design[both], ratios, 1 / (variances + scatter))[1]

    scatter, degrees_of_freedom = 0.0, len(ratios) - 2
    if degrees_of_freedom and scipy.special.chdtrc(degrees_of_freedom, squares(0)) < _BEYOND_CHANCE:
        # At the upper end even a flat line would fit.
        scatter = scipy.optimize.brentq(
            lambda at: squares(at) - degrees_of_freedom, 0, 4 * len(ratios) * ratios.var()
        )
    jacobian, caught = np.stack([0 * design, design], axis=1)[some], caught[some]
    for _ in range(2 if scatter else 1):
        shares = scipy.special.softmax(jacobian @ start + np.log(effort), axis=1)
        precision = caught.sum(axis=1) * shares.prod(axis=1)
        weights = 1 / (1 + scatter * precision)
        fit = fit_model(
            Shares(
                caught * weights[:, None],
                lambda at: jacobian @ at + np.log(effort),
                lambda _: jacobian,
            ),
            {"intercept": Parameter(start[0]), "slope": Parameter(start[1])},
            expected_information=True,
        )
        start = fit.values
    gain = fit.covariance @ design[some].T * weights
    return Line(start, gain * precision @ gain.T, gain * (scatter * precision**2) @ gain.T)
