"""A rate that all fish share on each occasion, as parameters of `fit_model`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.rates import Design, Rate, distinct_rows

_FARTHEST_LOGIT = 30.0


@dataclass(frozen=True, slots=True, eq=False)
class OccasionRate:
    """`design` has a row for each occasion, which is empty where the rate is `given`.

    Where a formula only says which occasions share a rate, those rates are the parameters, and can
    reach 0 and 1. Otherwise the parameters act `on_logit`. `contrasts` turn their logits into the
    coefficients of the formula's terms. A rate that is not `by_occasion` is reported once.
    """

    design: Floats
    given: Floats
    by_occasion: bool
    on_logit: bool = False
    contrasts: Mapping[str, Floats | None] = field(default_factory=dict)

    @classmethod
    def plain(cls, n: int, *, constant: bool) -> "OccasionRate":
        return cls(np.ones((n, 1)) if constant else np.eye(n), np.zeros(n), not constant)

    @classmethod
    def of(cls, design: Design, n: int) -> "OccasionRate":
        rate = Rate(design, np.zeros(n, np.int64), np.arange(n))
        rows, fixed, contrasts = rate.basis[rate.uses], rate.fixed[rate.uses], rate.contrasts
        free = np.flatnonzero(np.isnan(fixed))
        first = np.sort(free[distinct_rows(list(rows[free].round(9).T + 0.0), len(free))[0]])
        if not (on_logit := len(first) > rows.shape[1]):
            inverse = np.linalg.inv(rows[first])
            rows, contrasts = np.abs(rows @ inverse).round(), contrasts @ inverse
        terms = zip(rate.terms, contrasts.round(12), rate.aliased, strict=True)
        of_terms = {term: None if is_aliased else row for term, row, is_aliased in terms}
        return cls(rows, np.nan_to_num(fixed), bool(design.names), on_logit, of_terms)

    @property
    def size(self) -> int:
        return int(self.design.shape[1])

    @property
    def main_occasions(self) -> list[int]:
        """For each parameter, the first occasion of those on which it bears most."""
        return list(np.abs(self.design).argmax(axis=0).tolist())

    def own(self, occasion: int) -> int | None:
        """The parameter that is this occasion's rate and no other's, if there is one."""
        alone = self.design[occasion] * (self.design.sum(axis=0) == 1)
        return int(alone.argmax()) if alone.any() and not self.on_logit else None

    def parameters(self, rate: Parameter) -> list[Parameter]:
        """Those to fit, where `rate` is what a rate that is a parameter itself would be."""
        if not self.on_logit:
            return [rate] * self.size
        logit = math.log(rate.start / (1 - rate.start))
        starts = logit * self.design.sum(axis=0) / (self.design**2).sum(axis=0)
        far = _FARTHEST_LOGIT * len(self.design)
        return [Parameter(x, "identity", -far, far, longest_step=2.0) for x in starts.tolist()]

    def linked(self, sums: NDArray[Any], occasions: Ints) -> tuple[NDArray[Any], NDArray[Any]]:
        """The rates and their slopes, from rows of the design times the parameters."""
        if not self.on_logit:
            return sums + self.given[occasions], np.ones(sums.shape)
        share = self.design[occasions].any(axis=-1) / (1 + np.exp(-sums))
        return share + self.given[occasions], share * (1 - share)

    def at(self, values: NDArray[Any]) -> NDArray[Any]:
        """A row for each occasion, from a row for each parameter."""
        return self.linked(self.design @ values, np.arange(len(self.design))[:, None])[0]

    def gradients(self, fit: Fit, first: int) -> tuple[Floats, Floats]:
        """Each occasion's rate and gradient, in a fit whose parameters start at `first`."""
        rows = np.pad(self.design, ((0, 0), (first, len(fit.values) - first - self.size)))
        rates, slopes = self.linked(rows @ fit.values, np.arange(len(rows)))
        return rates, rows * slopes[:, None]

    def estimates(
        self, fit: Fit, first: int, own: Sequence[Estimate | None]
    ) -> list[Estimate | None]:
        """The rates to report, from the estimates of its `own` parameters."""
        found: list[Estimate | None] = []
        for row, rate, gradient in zip(self.design, *self.gradients(fit, first), strict=True):
            if not row.any():
                found.append(Estimate(float(rate)))
            else:
                found.append(
                    fit.estimate(rate, gradient, "logit") if self.on_logit else own[row.argmax()]
                )
        return found if self.by_occasion else found[:1]

    def coefficients(
        self, fit: Fit, first: int, own: Sequence[Estimate | None]
    ) -> dict[str, Estimate | None]:
        """None for one that rests on a parameter without an estimate, or on a bound."""
        if not self.contrasts:
            return {}
        logits, slopes = fit.values[first : first + self.size], np.ones(self.size)
        is_estimated = np.array(
            [e is not None and first + i not in fit.on_bound for i, e in enumerate(own)], bool
        )
        if not self.on_logit:
            rates = np.where(is_estimated, logits, 0.5)
            logits, slopes = np.log(rates / (1 - rates)), 1 / (rates * (1 - rates))
        found = dict[str, Estimate | None].fromkeys(self.contrasts)
        for term, row in self.contrasts.items():
            if row is not None and is_estimated[row != 0].all():
                gradient = np.pad(row * slopes, (first, len(fit.values) - first - self.size))
                found[term] = fit.estimate(float(row @ logits), gradient, "identity")
        return found
