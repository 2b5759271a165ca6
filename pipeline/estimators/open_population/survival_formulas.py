"""The Cormack-Jolly-Seber likelihood, for rates that follow formulas."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, Ints
from tagledger.pipeline.estimators.common.rate_fit import RateFit, fit_rates
from tagledger.pipeline.estimators.common.rates import (
    Design,
    Rate,
    Rates,
    distinct_rows,
    fish_columns,
)
from tagledger.pipeline.estimators.open_population.survival_model import SurvivalModel, tally


@dataclass(frozen=True, slots=True)
class _ByFormula:
    """A rate as `SurvivalModel` takes it. `cells` has its cell for each interval and class."""

    rate: Rate
    coefficients: slice
    cells: Ints

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        rate, is_free = self.rate, np.isnan(self.rate.fixed)
        logits = (rate.basis @ values[self.coefficients]).clip(-30, 30)
        chance = np.where(is_free, scipy.special.expit(logits), rate.fixed) ** rate.power
        slope = (rate.power * chance * scipy.special.expit(-logits))[self.cells]
        return chance[self.cells], slope, slope

    def add_derivatives(self, jacobian: Floats, _: Floats, by_logit: Floats, /) -> None:
        jacobian[..., self.coefficients] += by_logit[..., None] * self.rate.basis[self.cells]


def _last_alone(rate: Rate) -> Floats | None:
    """The coefficients that raise the logits of the last occasion and no others, if any do."""
    if "occasion" not in rate.cells:
        return None
    is_last = rate.cells["occasion"] == rate.cells["occasion"].max()
    direction = is_last @ rate.basis / (rate.basis**2).sum(axis=0)
    return direction if np.allclose(rate.basis @ direction, is_last, atol=1e-6) else None


class FormulaSurvival:
    """A model for `fit_rates`. Fish that are alike in all design data are tallied together."""

    def __init__(
        self, seen: Flags, lost: Flags, n_fish: Floats, *, survival: Design, capture: Design
    ) -> None:
        designs = {"survival": survival, "capture": capture}
        example, classes = distinct_rows(fish_columns(designs), len(seen))
        self._first = np.full(len(example), seen.shape[1])
        np.minimum.at(self._first, classes, seen.argmax(axis=1))
        at_large = np.arange(seen.shape[1] - 1)[:, None] >= self._first
        step, of_class = np.nonzero(at_large)
        self.rates = Rates({n: Rate(d, example[of_class], step) for n, d in designs.items()})
        self._each = {}
        for name, rate in self.rates.each.items():
            cells = np.zeros(at_large.shape, np.int64)
            cells[at_large] = rate.uses
            self._each[name] = _ByFormula(rate, self.rates.coefficients[name], cells)
        self.model = SurvivalModel(tally(seen, lost, n_fish, classes), **self._each)
        self.model.require_room(self.rates.n_coefficients)
        self._likelihood = self.model.likelihood()

    def at(self, coefficients: Floats) -> tuple[float, Floats]:
        rates, scores = [each.at(coefficients) for each in self._each.values()], []
        slopes = self.model.slopes(*(rate for rate, *_ in rates))
        for each, (*_, by_logit), slope in zip(self._each.values(), rates, slopes, strict=True):
            by_cell = np.bincount(each.cells.ravel(), (slope * by_logit).ravel(), each.rate.size)
            scores.append(by_cell @ each.rate.basis)
        deviance = self._likelihood.at(coefficients)[0] + self._likelihood.offset
        return deviance, np.concatenate(scores)

    def information(self, coefficients: Floats) -> Floats:
        return self._likelihood.information(coefficients)[0]

    def fit(self, dispersion: float = 1.0) -> RateFit:
        """Last rates that only the bend of the logit could separate have no estimates."""
        fit, rates = fit_rates(self, dispersion=dispersion), self.rates.each
        directions = [d for rate in rates.values() if (d := _last_alone(rate)) is not None]
        if len(directions) < len(rates):
            return fit
        at_end: list[bool] = []
        for rate, direction in zip(rates.values(), directions, strict=True):
            rate.aliased |= np.abs(rate.contrasts @ direction) > 1e-6
            at_end += (rate.basis[rate.reported] @ direction > 0.5).tolist()
        last = set(np.flatnonzero(at_end).tolist())
        if last <= set(fit.confounded):
            return fit
        others = (tuple(i for i in group if i not in last) for group in fit.inseparable)
        return replace(
            fit,
            rates=[replace(c, estimate=None) if i in last else c for i, c in enumerate(fit.rates)],
            on_bound=[i for i in fit.on_bound if i not in last],
            inseparable=(*filter(None, others), tuple(sorted(last))),
            confounded=sorted({*last, *fit.confounded}),
        )

    def cumulative(self, fit: RateFit) -> Iterator[tuple[dict[str, object], int, Estimate | None]]:
        """For each kind of fish, the survival from its first release to each later area."""
        rate, cells = self._each["survival"].rate, self._each["survival"].cells
        design = rate.design
        of_fish = [n for n in design.names if np.shape(design.data[n])[1:] == (1,)]
        of_fish = [name for name in of_fish if name not in design.means]
        places = {(*c.values.values(),): c for c in fit.rates if c.rate == "survival"}
        order = np.argsort(self._first, kind="stable")[: (self._first < len(cells)).sum()]
        kinds = [rate.cells[name][cells[-1, order]] for name in of_fish]
        for each in order[distinct_rows(kinds, len(order))[0]]:
            path = cells[self._first[each] :, each]
            values = {n: v for n, v in rate.values(path[0]).items() if n in of_fish}
            steps = [places[*rate.values(cell).values()] for cell in path]
            for n, step in enumerate(steps, 1):
                positions, powers = [c.position for c in steps[:n]], rate.power[path[:n]].tolist()
                found = step.estimate and fit.product(positions, powers)
                yield values, int(self._first[each]) + n - 1, found
