"""Normal selection curves of gillnets, from the ratio of the catches of two meshes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, counts, require_same_length
from tagledger.pipeline.estimators.common.estimate import TAIL, Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.selectivity.log_ratios import binomial_line, least_squares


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


def _require_curve(intercept: float, slope: float) -> None:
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


def _limits(value: float, draws: Floats, positive: bool) -> tuple[float | None, float | None]:
    """The narrowest limits about a value that hold 95% of the draws. NaN is beyond them all."""
    gaps = np.abs(np.log(draws / value) if positive else draws - value)
    if positive and np.isnan(gaps).mean() > TAIL:
        return None, None
    reach = float(np.quantile(np.nan_to_num(gaps, nan=np.inf), 1 - 2 * TAIL, method="lower"))
    if positive:
        return value * math.exp(-reach), value * math.exp(reach)
    return value - reach, value + reach


def holt(
    *,
    lengths_cm: ArrayLike,
    small_catch: ArrayLike,
    large_catch: ArrayLike,
    small_mesh_mm: float,
    large_mesh_mm: float,
    rng: np.random.Generator | None = None,
    n_simulations: int = 10_000,
    effort: ArrayLike | None = None,
    weighted: bool = False,
) -> HoltFit:
    """Fit normal curves of one spread, whose modes are proportional to the mesh.

    With catches c1 and c2 at equal effort, at length x in meshes m1 < m2::

        ln(c2 / c1) = a x + b
        K           = -2 b / (a (m1 + m2))                    [cm per mm]
        sigma^2     = -2 b (m2 - m1) / (a^2 (m1 + m2))        [cm^2]

    The line is unweighted, and leaves out classes with a zero in either net. The errors of K and
    sigma are their spread over lines simulated with independent normal residuals. A `weighted`
    line is that of `binomial_line`, with its errors.

    The limits of either lie evenly about its values, and hold 95% of the binomial lines that the
    counts allow. They are open if the slope may be zero. The counts are the catches times each
    net's `effort`. Without that, catches that are not whole get their limits from the residuals.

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
    catch = np.column_stack([small, large])
    both = catch.all(axis=1)
    if (n_classes := len(np.unique(lengths[both]))) < 2:
        raise NotEstimableError(
            f"{'Only one' if n_classes else 'No'} length class has fish in both nets, and a line "
            "needs two. Try other lengths, classes or meshes."
        )
    design, ratios = np.vander(lengths, 2, increasing=True), np.log(large[both] / small[both])
    plain, unexplained = least_squares(design[both], ratios, np.ones(len(ratios)))
    best, degrees_of_freedom = plain, len(ratios) - 2
    if effort is None and (weighted or not (catch % 1).any()):
        catch, effort = counts(catch, "catches"), (1, 1)
    if effort is not None:
        power = amounts(effort, "efforts")
        best = binomial_line(design, catch * power, power, plain.values)
    line = best if weighted else plain
    _require_curve(*line.values)

    def figures(intercept: Floats, slope: Floats) -> Floats:
        """K, sigma, slope and intercept. The nets catch equally half way between their modes."""
        slope_if_curve = np.where((slope > 0) & (intercept < 0), slope, np.nan)
        factor = -2 * intercept / slope_if_curve / (small_mesh_mm + large_mesh_mm)
        sigma = np.sqrt(factor * (large_mesh_mm - small_mesh_mm) / slope_if_curve)
        return np.array([factor, sigma, slope, intercept])

    values, correlation = figures(*line.values).tolist(), None
    found = [Estimate(value) for value in values]
    if degrees_of_freedom:
        rng = rng or np.random.default_rng(1)
        draws = figures(*line.draw(rng, n_simulations))
        draws = draws[:, ~np.isnan(draws[0])]
        errors = [
            *draws[:2].std(axis=1, ddof=1),
            *(line.counting + line.scatter).diagonal()[::-1] ** 0.5,
        ]
        correlations = np.asarray(np.corrcoef(draws)) if all(errors) else np.eye(4)
        correlation = float(correlations[0, 1])
        allowed = figures(*best.draw(rng, n_simulations, degrees_of_freedom))
        found = [
            Estimate(value, float(errors[i]), *_limits(value, allowed[i], positive=i < 2))
            for i, value in enumerate(values)
        ]
        found = [
            e.correlated((correlations, g)) for e, g in zip(found, np.diag(errors), strict=True)
        ]
    return HoltFit(
        **dict(zip(("selection_factor", "sigma", "slope", "intercept"), found, strict=True)),
        r_squared=1 - unexplained / (len(ratios) * float(ratios.var()) or 1.0),
        degrees_of_freedom=degrees_of_freedom,
        correlation=correlation,
    )
