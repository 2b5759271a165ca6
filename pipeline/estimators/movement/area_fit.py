"""Natural mortality, fishing mortality and movement, from returns by cohort, period and area."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.group_scatter import ScatteredFit, with_group_scatter
from tagledger.pipeline.estimators.common.likelihoods import Counts, Point
from tagledger.pipeline.estimators.common.overdispersion import fit_size, minus_2_log_likelihood
from tagledger.pipeline.estimators.common.search import maximise
from tagledger.pipeline.estimators.movement.area_batches import LATE, NATURAL
from tagledger.pipeline.estimators.movement.area_model import AreaModel

HIGHEST_RATE = 20.0
# The gain in deviance that shows a late start, at 1% on one side, and the least that matters.
_LATE_GAIN, _LEAST_LATE = 5.41, 0.05
_ENOUGH_EXPECTED = 1.0


class _Returns(Counts):
    """Keeps its last point, whose score every rate of zero needs for its limit."""

    _last: tuple[tuple[bytes, float], Point] | None = None

    def at(self, values: Floats) -> Point:
        key = values.tobytes(), self.size
        if self._last is None or self._last[0] != key:
            deviance, derivatives = super().at(values)
            self._last = key, (deviance, cache(derivatives))
        return self._last[1]


@dataclass(frozen=True, slots=True)
class AreaFit:
    """`expected` has the model's fitted cells. `size` is infinite for Poisson returns."""

    model: AreaModel
    fit: ScatteredFit
    expected: Floats
    size: float

    def _estimate(
        self, value: float, gradient: Floats, most: float, *, even: bool
    ) -> Estimate | None:
        """Limits are `even` about the value if asked, or on a bound, and end with the range."""
        if value in (0, most) and not gradient @ self.fit.own_covariance @ gradient > 0:
            gap = self.fit.estimate(0.0, -gradient if value else gradient, "log")
            if gap is None or not value:
                return gap and replace(gap, upper=gap.upper and min(gap.upper, most))
            return Estimate(most, None, gap.upper and max(most - gap.upper, 0), most)
        found = self.fit.estimate(value, gradient, "identity")
        if found is None or found.lower is None or found.upper is None:
            return found
        # Close to a bound, limits on the scale of ratios would take in the whole range.
        if even or found.lower <= 0 or found.upper >= most:
            return replace(found, lower=max(found.lower, 0.0), upper=min(found.upper, most))
        return self.fit.estimate(value, gradient, "logit" if most == 1 else "log")

    def rate(self, position: int, factor: float = 1.0) -> Estimate | None:
        """M or a parameter of fishing, times a factor. None if it is not identifiable."""
        gradient = factor * (np.arange(len(self.fit.values)) == position)
        value = factor * float(self.fit.values[position])
        return self._estimate(value, gradient, math.inf, even=position == NATURAL)

    def movement(self) -> dict[tuple[int, int, int], Estimate | None]:
        """The share that moves, by season, from and to."""
        shares, by_row = self.model.shares(self.fit.values)
        n, found = shares.shape[1], {}
        for (season, origin, target), share in np.ndenumerate(shares):
            first = self.model.first_move + (season * n + origin) * (n - 1)
            gradient = np.zeros(len(self.fit.values))
            gradient[first : first + n - 1] = by_row[season, origin, target]
            found[season, origin, target] = self._estimate(float(share), gradient, 1.0, even=False)
        return found


def _starts(model: AreaModel, seen: Floats, natural: Estimate | None) -> Floats:
    """Little movement, and the fishing that then gives about the returns seen."""
    n, (_, period, area) = model.effort.shape[1], model.cells
    numbers, usual = model.fishing[period, area], 0.1 / model.periods_a_year
    fishing = np.full(
        model.first_move - model.first_fishing, usual / model.effort[period, area].mean()
    )
    moves = np.full((int(model.season.max()) + 1) * n * (n - 1), 0.1 / n)
    given = [natural.value if natural else 0.5, 0, *(each.value for each in model.batches.losses)]
    values = np.concatenate([given, fishing, moves])
    found, mean = (np.bincount(numbers, x, len(fishing)) for x in (seen, model.expected(values)))
    values[model.first_fishing : model.first_move] *= np.minimum((found + 0.5) / (mean + 0.5), 10)
    return values


def _parameters(
    model: AreaModel, starts: Floats, fits_natural: bool, late: float = 0.0
) -> dict[str, Parameter]:
    """A `late` start of the undated releases is fitted from that value."""
    most_effort = np.zeros(model.first_move - model.first_fishing)
    np.maximum.at(most_effort, model.fishing, model.effort)
    each = [Parameter(starts[NATURAL], "log", highest=HIGHEST_RATE, held=not fits_natural)]
    each += [Parameter(late, "logit", highest=0.999, held=not late)]
    each += [Parameter(value, held=True) for value in starts[LATE + 1 : model.first_fishing]]
    each += [
        Parameter(value, "log", highest=HIGHEST_RATE / (effort or 1))
        for value, effort in zip(starts[model.first_fishing :], most_effort, strict=False)
    ]
    each += [Parameter(value, "logit") for value in starts[model.first_move :]]
    return {str(position): parameter for position, parameter in enumerate(each)}


def _bounds(parameters: dict[str, Parameter]) -> Floats:
    return np.array([each.bounds for each in parameters.values()]).T


def _chi_square(model: AreaModel, seen: Floats, mean: Floats, size: float) -> tuple[float, int]:
    """Pearson's statistic. Cells that expect little are pooled in order of time, by area."""
    order = np.argsort(model.cells[2], kind="stable")
    seen, mean = seen[order], mean[order]
    is_small = mean < _ENOUGH_EXPECTED
    pools = (np.cumsum(mean * is_small) // (2 * _ENOUGH_EXPECTED)).astype(int)
    pools = np.where(is_small, np.minimum(pools, max(pools[-1] - 1, 0)), pools[-1] + 1 + order)
    gap, variance = np.bincount(pools, seen - mean), np.bincount(pools, mean + mean**2 / size)
    used = variance > 1e-6
    return float((gap[used] ** 2 / variance[used]).sum()), int(used.sum())


def _late_start(model: AreaModel, seen: Floats, starts: Floats, fits_natural: bool) -> float:
    """How far into their period the undated releases were, or 0 if the returns do not show it."""
    if not model.batches.is_undated.any():
        return 0.0
    season, middle = model.fishing_season, 0.5
    if season:
        middle = float(np.interp(0.5, np.append(0, season.shares.mean(0).cumsum()), season.edges))
    counts, values = _Returns(seen, model.expected, model.jacobian), starts.copy()
    at_start = maximise(counts, values, _bounds(_parameters(model, starts, fits_natural)), 1e-2)[1]
    values[LATE], bounds = middle, _bounds(_parameters(model, starts, fits_natural, middle))
    values, deviance, _ = maximise(counts, values, bounds, 1e-2)
    statistic, n_cells = _chi_square(model, seen, model.expected(values), math.inf)
    n_free = n_cells - int((bounds[0] < bounds[1]).sum())
    gain = (at_start - deviance) / max(statistic / max(n_free, 1), 1)
    return float(values[LATE]) if gain > _LATE_GAIN and values[LATE] > _LEAST_LATE else 0.0


def _with_other_errors(
    model: AreaModel, fit: Fit, counts: Counts, efficiency_errors: Floats | None
) -> ScatteredFit:
    """Add the errors of the efficiencies, and the scatter between cohorts."""
    (cohort, period, area), mean = model.cells, model.expected(fit.values)
    jacobian, spread = model.jacobian(fit.values), 1 + mean / counts.size
    # How the values move when a cell's returns are doubled.
    pull = (jacobian * ((mean > 0) / spread)[:, None]) @ fit.own_covariance

    def summed(by: Floats, groups: np.ndarray, count: int) -> Floats:
        sums = np.zeros((count, *by.shape[1:]))
        np.add.at(sums, groups, by)
        return sums

    if efficiency_errors is not None and len(efficiency_errors):
        places = period * model.effort.shape[1] + area
        by_place = summed(pull / model.efficiency[period, area, None], places, model.effort.size)
        moved = efficiency_errors.reshape(len(efficiency_errors), -1) @ by_place
        fit = replace(fit, covariance=fit.covariance + moved.T @ moved)
    n = len(model.batches.firsts)
    return with_group_scatter(
        fit,
        released=np.add.reduceat(model.batches.n_released, model.batches.firsts),
        returned=summed(counts.seen, cohort, n),
        fitted=summed(mean, cohort, n),
        jacobian=summed(jacobian, cohort, n),
        pull=summed(pull, cohort, n),
        level=0.05,
        variance=summed(mean * spread, cohort, n),
    )


@np.errstate(all="ignore")
def fit_areas(
    model: AreaModel,
    n_recaptured: Floats,
    *,
    natural_mortality: Estimate | None = None,
    overdispersion: bool = False,
    efficiency_errors: Floats | None = None,
) -> AreaFit:
    """Fit returns by cohort, period and area. M and shedding are rates a year.

    Each period the fish at large move, releases are added, and then::

        Z       = F + (M + shedding) / periods a year
        returns = N (F / Z) (1 - exp(-Z)) x efficiency x reporting

    That is for single tags and even fishing; `Batches.fished` has the rest. `efficiency_errors` has
    a table by period and area for each independent error.

    Source: the design of Liljestrand, Wilberg and Schueller (2019), by maximum likelihood.

    >>> is_fitted = np.arange(3)[None, :, None] >= np.arange(2)[:, None, None]
    >>> from tagledger.pipeline.estimators.movement.area_batches import Batches
    >>> model = AreaModel(
    ...     batches=Batches.alike(np.full(2, 1000.0), np.arange(2), np.zeros(2, int)),
    ...     effort=np.ones((3, 1)), efficiency=np.ones((3, 1)), fishing=np.zeros((3, 1), int),
    ...     season=np.zeros(3, int), is_fitted=is_fitted, periods_a_year=1,
    ... )
    >>> found = fit_areas(model, np.array([[200.0, 100, 50], [0, 200, 100]])[..., None])
    >>> round(found.rate(NATURAL).value, 3), round(found.rate(model.first_fishing).value, 3)
    (0.416, 0.277)
    """
    seen = n_recaptured[model.cells]
    if not seen.sum():
        raise NotEstimableError("No tag came back in a period and area that can be fitted.")
    fits_natural, n_seasons = natural_mortality is None, int(model.season.max()) + 1

    # Constant movement is fitted first, as the start for movement by season.
    constant = replace(model, season=np.zeros_like(model.season))
    values = _starts(constant, seen, natural_mortality)
    values[LATE] = late = _late_start(constant, seen, values, fits_natural)
    counts, settled = _Returns(seen, constant.expected, constant.jacobian), True
    for stage in (constant, model) if n_seasons > 1 else (constant,):
        if stage is not constant:
            moves = np.tile(values[model.first_move :].clip(1e-3, 0.9), n_seasons)
            values = np.concatenate([values[: model.first_move], moves])
            counts = _Returns(seen, model.expected, model.jacobian, counts.size)
        bounds = _bounds(_parameters(stage, values, fits_natural, late))
        if overdispersion:
            values, settled = fit_size(counts, values, bounds)
        else:
            values = maximise(counts, values, bounds, 1e-2)[0]

    if (model.batches.caught_unmixed(values) >= 0.99).any():
        raise NotEstimableError(
            "More tags came back within mixing_days than the reporting rate and the losses allow."
        )
    held = np.pad(model.batches.covariance, (0, len(values) - model.first_fishing))
    held[NATURAL, NATURAL] = ((natural_mortality and natural_mortality.standard_error) or 0.0) ** 2
    fit = fit_model(
        counts,
        _parameters(model, _starts(model, seen, natural_mortality), fits_natural, late),
        n_cells=len(seen),
        chi_square=lambda at: _chi_square(model, seen, model.expected(at), counts.size),
        expected_information=True,
        held_covariance=held,
        search_from=values,
        tolerance=1e-6,
    )
    mean = model.expected(fit.values)
    aic = minus_2_log_likelihood(seen, mean, counts.size) + 2 * (fit.n_parameters + overdispersion)
    fit = replace(fit, aic=aic, converged=fit.converged and settled)
    scattered = _with_other_errors(model, fit, counts, efficiency_errors)
    return AreaFit(model, scattered, mean, counts.size)
