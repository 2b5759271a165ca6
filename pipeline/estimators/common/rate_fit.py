"""A fitted model of rates: what is identifiable, what lies on a bound, and the limits."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.delta_method import error_of
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    normal_interval,
)
from tagledger.pipeline.estimators.common.fit import FitSummary
from tagledger.pipeline.estimators.common.fitting import measures
from tagledger.pipeline.estimators.common.information import inseparable_groups
from tagledger.pipeline.estimators.common.rate_search import (
    SAME_OPTIMUM,
    Optimum,
    RateModel,
    logit_of,
    profile_limit,
    search,
)

# Less information than this leaves a logit with an error of over 30.
_FLAT = 1e-3
# A logit that is further out, and flat, has run off to a bound.
_RUN_OFF = 6.0
# Logits with a greater error are too skewed for limits at equal distances.
_SKEWED = 1.0


@dataclass(frozen=True, slots=True)
class Reported:
    """A cell of a `rate`, with the `values` on which it depends, and its place in `Rates`."""

    rate: str
    values: Mapping[str, object]
    position: int
    is_fixed: bool
    estimate: Estimate | None


def _moves_in(gradient: Floats, space: Floats, part: float) -> bool:
    """Whether more than this `part` of the gradient lies in a space with orthonormal columns."""
    return bool(np.linalg.norm(gradient @ space) > part * np.linalg.norm(gradient))


@dataclass(frozen=True, slots=True, kw_only=True)
class RateFit(FitSummary):
    """`deviance` is -2 ln L. `names`, `on_bound` and `inseparable` are of `rates`.

    `flat` has the directions in which the likelihood does not bend at the estimate. `null_space`
    has those in which no chance of a history moves at `probe`, a point away from all bounds. The
    rates that move in it are `confounded`. `optima` has -2 ln L from each start.
    """

    model: RateModel = field(repr=False)
    values: Floats
    information: Floats
    covariance: Floats
    flat: Floats
    probe: Floats
    null_space: Floats
    optima: Sequence[float]
    rates: Sequence[Reported] = ()
    confounded: Sequence[int] = ()

    @property
    def n_starts_at_best(self) -> int:
        return sum(each < self.deviance + SAME_OPTIMUM for each in self.optima)

    def _limit(self, powers: Floats, side: int) -> float:
        best = Optimum(self.values, self.deviance, self.converged)
        logit = profile_limit(self.model, best, self.information, powers, side, self.dispersion)
        return float(side > 0) if logit is None else float(scipy.special.expit(logit))

    def product(
        self, positions: Sequence[int], powers: Sequence[float] = (), *, profile: bool = False
    ) -> Estimate | None:
        """A product of chances, or one alone. None if it is not identifiable.

        Limits are on the logit. Near a bound, or with `profile`, they are from the profile
        likelihood. On a bound the value is 0 or 1, with no error.
        """
        rates = self.model.rates
        weights = np.asarray(np.bincount(positions, powers or None, 2 * rates.size), float)
        logit, slope = logit_of(rates, self.values, weights)
        value, at_probe = float(scipy.special.expit(logit)), rates.score(self.probe, weights)
        if not at_probe.any() or logit == -math.inf:
            return Estimate(round(value, 12))
        if _moves_in(at_probe, self.null_space, 1e-5):
            return None
        if abs(logit) > _RUN_OFF and _moves_in(slope, self.flat, 0.01):
            value = float(logit > 0)
            limit = self._limit(weights, -1 if value else 1)
            return None if limit == 1 - value else Estimate(value, None, *sorted([value, limit]))
        if _moves_in(slope, self.flat, 0.01):
            return None
        error, stretch = error_of(slope, self.covariance), value * (1 - value)
        lower, upper = scipy.special.expit([logit - Z_95 * error, logit + Z_95 * error]).tolist()
        if profile or error > _SKEWED:
            lower, upper = self._limit(weights, -1), self._limit(weights, 1)
        found = Estimate(value, stretch * error, lower, upper)
        return found.correlated((self.covariance, stretch * slope))

    def gradient(self, function: Callable[[Floats], float], slight: float = 1e-4) -> Floats | None:
        """That of a function of the coefficients. None if that is not identifiable.

        A `slight` change in it is as good as none.
        """

        def at(values: Floats) -> Floats:
            steps = 1e-4 * np.eye(len(values))
            return np.array([(function(values + s) - function(values - s)) / 2e-4 for s in steps])

        if self.null_space.size and _moves_in(at(self.probe), self.null_space, 1e-4):
            return None
        # Rates on a bound barely move the function, and so count as known.
        gradient = at(self.values)
        moves = np.linalg.norm(gradient @ self.flat) > max(
            1e-4 * abs(function(self.values)), slight
        )
        return None if moves and _moves_in(gradient, self.flat, 0.01) else gradient

    def coefficients(self, name: str) -> dict[str, Estimate | None]:
        """Those of a rate's formula, on the logit. One that rests on a bound is None."""
        rates, found = self.model.rates, dict[str, Estimate | None]()
        rate = rates.each[name]
        for term, contrast, is_aliased in zip(
            rate.terms, rate.contrasts, rate.aliased, strict=True
        ):
            slope, found[term] = np.zeros(rates.n_coefficients), None
            slope[rates.coefficients[name]] = contrast
            is_confounded = is_aliased or _moves_in(slope, self.null_space, 1e-5)
            if not (is_confounded or _moves_in(slope, self.flat, 0.01)):
                value, error = float(slope @ self.values), error_of(slope, self.covariance)
                found[term] = normal_interval(value, error).correlated((self.covariance, slope))
        return found


def _reported(fit: RateFit, profiled: Collection[str]) -> list[Reported]:
    rates, found, known = fit.model.rates, [], dict[bytes, Estimate | None]()
    for name, rate in rates.each.items():
        for cell in rate.reported.tolist():
            position, is_fixed = rates.cells[name].start + cell, not np.isnan(rate.fixed[cell])
            # Cells with one row of the design are one rate, unless they exclude others.
            row = rates.basis[position].round(10) + 0.0
            key = row.tobytes() if not (is_fixed or rate.design.among) else str(position).encode()
            if key not in known:
                known[key] = fit.product([position], profile=name in profiled)
            found.append(Reported(name, rate.values(cell), position, is_fixed, known[key]))
    return found


def _with_rates(fit: RateFit, rates: Sequence[Reported]) -> RateFit:
    """With the rates that have no estimate, in the groups that move together."""
    positions = [each.position for each in rates]
    slopes = fit.model.rates.log_jacobian(fit.probe)[positions]
    is_missing = np.array([each.estimate is None for each in rates])
    is_confounded = np.array([_moves_in(slope, fit.null_space, 1e-5) for slope in slopes])
    by_design = (slopes @ fit.null_space) * is_confounded[:, None]
    by_data = fit.model.rates.basis[positions] @ fit.flat * (is_missing & ~is_confounded)[:, None]
    along = np.hstack([by_design, by_data])
    along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
    ties = (np.abs(along @ along.T) > 0.01) + np.diag(is_missing)
    return replace(
        fit,
        rates=rates,
        names=tuple(" ".join(map(str, [each.rate, *each.values.values()])) for each in rates),
        on_bound=[
            i
            for i, each in enumerate(rates)
            if each.estimate
            and each.estimate.lower is not None
            and not each.estimate.standard_error
        ],
        inseparable=inseparable_groups(ties * 1.0),
        confounded=np.flatnonzero(is_confounded).tolist(),
    )


@np.errstate(all="ignore")
def fit_rates(
    model: RateModel,
    *,
    dispersion: float = 1.0,
    n_restarts: int = 3,
    n_other_parameters: int = 0,
    first: Floats | None = None,
    profiled: Collection[str] = (),
) -> RateFit:
    """Fit by maximum likelihood, with variances that are multiplied by `dispersion`.

    The parameters that count are those that are identifiable by design, on a bound or not, and any
    others that the model finds for itself. `first` is a start in the place of constant rates.
    The rates that are `profiled` always take their limits from the profile likelihood.
    """
    start = model.rates.start()
    if not len(start):
        raise NotEstimableError("Every rate is fixed, so there is nothing to estimate.")
    if not math.isfinite(model.at(start)[0]):
        raise NotEstimableError("The records are impossible with the rates that are fixed.")
    best, information, optima = search(model, n_restarts, first)
    # Uneven values, since equal ones could hide a direction by coincidence.
    probe = start + np.random.default_rng(1).normal(0, 0.5, len(start))
    sizes, axes = np.linalg.eigh(model.information(probe))
    null_space = axes[:, sizes <= 1e-13 * sizes[-1]]
    sizes, axes = np.linalg.eigh(information)
    is_flat = sizes < max(_FLAT, 1e-9 * sizes[-1], *sizes[: null_space.shape[1]] + 1e-12)
    n_parameters = len(start) - null_space.shape[1] + n_other_parameters
    fit = RateFit(
        **measures(best.deviance, n_parameters, n_parameters),
        converged=best.converged,
        on_bound=[],
        inseparable=(),
        model=model,
        values=best.values,
        information=information,
        covariance=dispersion * (axes[:, ~is_flat] / sizes[~is_flat]) @ axes[:, ~is_flat].T,
        dispersion=dispersion,
        flat=axes[:, is_flat],
        probe=probe,
        null_space=null_space,
        optima=optima,
    )
    return _with_rates(fit, _reported(fit, profiled))
