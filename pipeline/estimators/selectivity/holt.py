"""Normal selection curves of gillnets, from the ratio of the catches of two meshes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, require_same_length
from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Estimate,
    Floats,
    NotEstimableError,
    normal_interval,
    t_quantile,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class HoltFit:
    """K in cm per mm, sigma in cm, and their line. `correlation` is that of K with sigma."""

    selection_factor: Estimate
    sigma: Estimate
    slope: Estimate
    intercept: Estimate
    r_squared: float
    degrees_of_freedom: int
    correlation: float | None = None


def holt(
    *,
    lengths_cm: ArrayLike,
    small_catch: ArrayLike,
    large_catch: ArrayLike,
    small_mesh_mm: float,
    large_mesh_mm: float,
    rng: np.random.Generator | None = None,
    n_simulations: int = 10_000,
) -> HoltFit:
    """Fit normal curves of one spread, whose modes are proportional to the mesh.

    With catches c1 and c2 at equal effort, at length x in meshes m1 < m2::

        ln(c2 / c1) = a x + b
        K           = -2 b / (a (m1 + m2))                    [cm per mm]
        sigma^2     = -2 b (m2 - m1) / (a^2 (m1 + m2))        [cm^2]

    Classes with a zero in either net are left out. The errors of K and sigma are their spread
    over lines simulated with independent normal residuals. Their limits also draw the residual
    variance, as a t interval does, and are open if the slope may be zero.

    Source: Holt (1963); the simulation is that of Doubleday and Reddin.

    >>> fit = holt(lengths_cm=[40, 45, 50], small_catch=[40, 30, 10], large_catch=[10, 30, 40],
    ...            small_mesh_mm=80, large_mesh_mm=100)
    >>> round(fit.selection_factor.value, 3), round(fit.sigma.value, 2)
    (0.5, 6.01)
    """
    if not 0 < small_mesh_mm < large_mesh_mm:
        raise ValueError("The small mesh must be above 0 and below the large one.")
    require_same_length(lengths_cm=lengths_cm, small_catch=small_catch, large_catch=large_catch)
    lengths = amounts(lengths_cm, "lengths")
    small, large = amounts(small_catch, "catches"), amounts(large_catch, "catches")
    both = (small > 0) & (large > 0)
    lengths, ratios = lengths[both], np.log(large[both] / small[both])
    if (n_classes := len(np.unique(lengths))) < 2:
        raise NotEstimableError(
            f"{'Only one' if n_classes else 'No'} length class has fish in both nets, and a line "
            "needs two. Try other lengths, classes or meshes."
        )
    centre, level = float(lengths.mean()), float(ratios.mean())
    spread = float(((lengths - centre) ** 2).sum())
    slope = float((lengths - centre) @ (ratios - level)) / spread
    intercept = level - slope * centre
    # The margin keeps the rounding error of a flat line from passing as a slope.
    if slope <= 1e-12:
        raise NotEstimableError(
            f"The slope of the log ratio on length is {slope:.4f}, and must be positive: the "
            "larger mesh did not catch the larger fish. Check the meshes and the lengths."
        )
    if intercept >= 0:
        raise NotEstimableError(
            "The line has the larger mesh catch more at every length, which puts the modes below "
            "zero. Check the effort of each mesh."
        )

    # The nets catch equally half way between their modes, where the line crosses zero.
    mean_mesh, gap = (small_mesh_mm + large_mesh_mm) / 2, large_mesh_mm - small_mesh_mm
    factor = -intercept / slope / mean_mesh
    sigma = math.sqrt(factor * gap / slope)
    unexplained = float(((ratios - intercept - slope * lengths) ** 2).sum())
    r_squared = 1 - unexplained / float(((ratios - level) ** 2).sum())
    freedom = len(lengths) - 2
    if not freedom:
        return HoltFit(
            selection_factor=Estimate(factor),
            sigma=Estimate(sigma),
            slope=Estimate(slope),
            intercept=Estimate(intercept),
            r_squared=r_squared,
            degrees_of_freedom=0,
        )

    variance = unexplained / freedom
    level_error, slope_error = math.sqrt(variance / len(lengths)), math.sqrt(variance / spread)
    quantile = t_quantile(freedom)
    # Normal residuals move the mean and the slope independently, so those two are drawn directly.
    rng = rng or np.random.default_rng(1)
    noise = rng.standard_normal((2, n_simulations))

    def simulate(scale: Floats | float) -> Floats:
        """K and sigma of each line. Lines that give no curve are left out."""
        slopes = slope + slope_error * noise[0] * scale
        factors = (centre - (level + level_error * noise[1] * scale) / slopes) / mean_mesh
        valid = (slopes > 0) & (factors > 0)
        return np.array([factors[valid], np.sqrt(factors[valid] * gap / slopes[valid])])

    draws = simulate(1.0)
    errors = draws.std(axis=1, ddof=1)
    limits: list[list[float | None]] = [[None, None], [None, None]]
    if slope > quantile * slope_error:
        wide = simulate(np.sqrt(freedom / rng.chisquare(freedom, n_simulations)))
        # A line that gives no curve lies beyond every limit: at either end for K, above for sigma.
        lost = 1 - wide.shape[1] / n_simulations
        for row, below in enumerate((lost / 2, 0.0)):
            shares = [(share - below) / (1 - lost) for share in (TAIL, 1 - TAIL)]
            limits[row] = [float(np.quantile(wide[row], s)) if 0 < s < 1 else None for s in shares]
    return HoltFit(
        selection_factor=Estimate(factor, float(errors[0]), *limits[0]),
        sigma=Estimate(sigma, float(errors[1]), *limits[1]),
        slope=normal_interval(slope, slope_error, quantile),
        intercept=normal_interval(
            intercept, math.hypot(level_error, centre * slope_error), quantile
        ),
        r_squared=r_squared,
        degrees_of_freedom=freedom,
        correlation=float(np.asarray(np.corrcoef(draws))[0, 1]) if errors.all() else 0.0,
    )
