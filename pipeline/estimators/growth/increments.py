"""The likelihood of length increments under a von Bertalanffy curve.

The curve is written through K and the speed of growth at the mean length at release. Unlike the
asymptotic length, these pass smoothly through K = 0, so the search ends even where growth does
not slow with length, and can say so.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.delta_method import exact_jacobian
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.likelihoods import Likelihood, Point

# No length is read to better than 0.01 mm. Without a floor, a perfect fit has no maximum.
LEAST_VARIANCE = 1e-6
_UNLESS_FITTED = dict.fromkeys(
    ["mean_error", "variability", "amplitude", "peak", "outlier_share"], 0.0
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Increments:
    """A row for each recapture, which stands for `n_fish` alike. Lengths are in cm.

    Rows with the same `fish`, numbered from 0, are recaptures of one fish. `start` is the time of
    year at which the increment began, as a share of the year. `sd_years` is the standard
    deviation of a time that is known only as a span, whose mean is `years`.
    """

    length: Floats
    increment: Floats
    years: Floats
    start: Floats
    n_fish: Floats
    fish: NDArray[np.intp]
    sd_years: Floats | float = 0.0

    @property
    def weights(self) -> Floats:
        """A fish counts once, however often it was caught."""
        return np.asarray(self.n_fish / np.bincount(self.fish)[self.fish])


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])


def grown(speed: Floats, coefficient: Floats, years: Floats | float) -> Floats:
    """The increment of a fish that starts at this speed, in cm a year.

    >>> round(float(grown(np.array(10.0), np.array(0.5), 2.0)), 3)
    12.642
    """
    x = coefficient * years
    is_small = np.abs(np.real(x)) < 1e-5
    slowing = np.where(is_small, 1 - x / 2 + x * x / 6, -np.expm1(-x) / np.where(is_small, 1, x))
    return np.asarray(speed * years * slowing)


class IncrementLikelihood(Likelihood):
    """Normal increments, among which a share of outliers lies evenly over their range.

    `names` are the parameters that are fitted. The model gives each row's mean and variance.
    """

    def __init__(self, rows: Increments, names: Sequence[str]) -> None:
        super().__init__(self._moments)
        self.rows, self.names, self.weights = rows, tuple(names), rows.weights
        self.centre = float(np.average(rows.length, weights=self.weights))
        self._log_range = math.log(max(float(np.ptp(rows.increment)), 0.1))
        # The least that -2 ln L can be, so that the deviance is never negative.
        self.offset = float(self.weights.sum()) * math.log(2 * math.pi * LEAST_VARIANCE)
        self.rounding = -1e-13 * self.offset

    def _named(self, values: Floats) -> dict[str, Floats]:
        return _UNLESS_FITTED | dict(zip(self.names, values, strict=True))  # type: ignore[return-value]

    def growth(self, values: Floats, length: Floats | float, years: Floats | float) -> Floats:
        speed, coefficient = values[:2]
        return grown(speed - coefficient * (length - self.centre), coefficient, years)

    def _moments(self, values: Floats) -> Floats:
        at, rows = self._named(values), self.rows
        # Two times with a span's mean and variance give its mean growth, to second order in K.
        sides = np.array([[-1], [1]] if np.any(rows.sd_years) else [[0]])
        years = rows.years + sides * rows.sd_years
        if "amplitude" in self.names:
            first, last = (np.sin(math.tau * (rows.start + t - at["peak"])) for t in (0, years))
            years = years + at["amplitude"] * (last - first) / math.tau
        growth = self.growth(values, rows.length, years)
        variance = at["variability"] * (growth**2).mean(axis=0) + at["variance"]
        if "variability" in self.names:
            variance = variance + ((growth[-1] - growth[0]) / 2) ** 2
        return np.stack([growth.mean(axis=0) + at["mean_error"], variance])

    def _densities(self, values: Floats, moments: Floats) -> tuple[Floats, Floats]:
        """Each row's log density, and that of its normal part alone."""
        (mean, variance), share = moments, self._named(values)["outlier_share"]
        normal = -((self.rows.increment - mean) ** 2 / variance + np.log(math.tau * variance)) / 2
        if not share:
            return normal, normal
        return np.logaddexp(np.log1p(-share) + normal, np.log(share) - self._log_range), normal

    def outlier_chance(self, values: Floats) -> Floats:
        logs = self._densities(values, self.model(values))[0]
        share = self._named(values)["outlier_share"]
        return np.exp(np.log(share) - self._log_range - logs) if share else np.zeros_like(logs)

    def scores(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's score; the gradient of its mean, in SDs; and the information of all rows."""
        mean, variance = moments = self.model(values)
        of_mean, of_variance = exact_jacobian(self.model, values)
        of_mean, of_variance = of_mean / np.sqrt(variance)[:, None], of_variance / variance[:, None]
        gap = ((self.rows.increment - mean) / np.sqrt(variance))[:, None]
        is_sound = (1 - self.outlier_chance(values))[:, None]
        scores = is_sound * (gap * of_mean + (gap**2 - 1) * of_variance / 2)
        weights = self.weights[:, None] * is_sound
        information = (weights * of_mean).T @ of_mean + (weights * of_variance).T @ of_variance / 2
        if "outlier_share" in self.names:
            i, (logs, normal) = self.names.index("outlier_share"), self._densities(values, moments)
            scores[:, i] = np.exp(np.minimum(-self._log_range - logs, 50)) - np.exp(normal - logs)
            information[i, i] = self.weights @ scores[:, i] ** 2
        return scores, np.sqrt(is_sound) * of_mean, information

    def at(self, values: Floats) -> Point:
        def derivatives() -> tuple[Floats, Floats]:
            scores, _, information = self.scores(values)
            return self.weights @ scores, information

        logs = self._densities(values, self.model(values))[0]
        return -2 * float(self.weights @ logs) - self.offset, derivatives
