"""POPAN: an open population as shares of a superpopulation that enter in turn."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
    normal_interval,
)
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.open_population.popan_likelihood import (
    Points,
    PopanLikelihood,
    PopanModel,
    jacobian_at_once,
    never_seen,
)
from tagledger.pipeline.estimators.open_population.samples import OpenStock, Samples

# Beyond this many parameters, the observed information and profiles are slow.
_MANY = 100
# A power of a rate has no derivative at zero.
_LEAST_RATE = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class Popan(OpenStock):
    """`fit` has the survivals first, then the capture probabilities, and then the entries."""

    superpopulation: Estimate | None
    coefficients: dict[str, dict[str, Estimate | None]]
    model: PopanModel
    fit: FitSummary


def _parameters(model: PopanModel) -> dict[str, Parameter]:
    """A capture probability identifiable only in a product is held at 1, which loses no fit."""
    samples, last = model.samples, len(model.power)
    known = samples.n_tagged + samples.n_missed
    usual = float(np.clip((samples.n_tagged[:-1].sum() + 1) / (known[:-1].sum() + 2), 0.01, 0.9))
    survivals = model.survival.parameters(
        Parameter(0.7 ** (1 / model.power.mean()), "logit", _LEAST_RATE)
    )
    captures = model.capture.parameters(Parameter(usual, "logit", _LEAST_RATE))
    for occasion in model.held:
        captures[model.capture.own(occasion) or 0] = Parameter(1, "logit", _LEAST_RATE, held=True)
    found = {f"survival {i}": each for i, each in enumerate(survivals)}
    found |= {f"capture {i}": each for i, each in enumerate(captures)}
    entry = (samples.n_untagged + 1) / usual * np.append(1, np.full(last, 0.5))
    return found | {f"entry {i}": Parameter(start, "log") for i, start in enumerate(entry.tolist())}


def _fit(model: PopanModel, likelihood: PopanLikelihood) -> Fit:
    samples, parameters = model.samples, _parameters(model)
    known = (samples.n_tagged + samples.n_missed)[1:-1]
    n_cells = int((samples.n_released[:-1] > 0).sum() + (known > 0).sum()) + len(samples.n_tagged)
    is_tested = model.survival.size + model.capture.size < 2 * len(model.power) + 1
    return fit_model(
        likelihood,
        parameters,
        n_cells=n_cells,
        chi_square=lambda at: (likelihood.counts(at)[0], n_cells * is_tested),
        expected_information=len(parameters) > _MANY,
    )


def _rate(fit: Fit, name: str) -> Estimate | None:
    """Limits on the logit scale fail near 1, so there they are from the profile."""
    position = fit.names.index(name)
    if fit.parameters[position].held or (wald := fit.wald(name)) is None:
        return None
    if fit.parameters[position].link == "identity":
        return wald
    is_near = wald.value + Z_95 * (wald.standard_error or 0) > 1 and len(fit.names) <= _MANY
    return fit.profile(name) if is_near or position in fit.on_bound else wald


def _above(least: float, value: float, error: float) -> Estimate:
    """Limits for which the excess over `least` is log-normal, as if it were one fish or more."""
    excess = max(value - least, 1)
    factor = math.exp(Z_95 * math.sqrt(math.log1p((error / excess) ** 2)))
    lower, upper = (value + excess * (ratio - 1) for ratio in (1 / factor, factor))
    return Estimate(value, error, max(lower, least), upper)


def _not_below_zero(value: float, error: float) -> Estimate:
    return replace(normal_interval(value, error), lower=max(value - Z_95 * error, 0))


def _numbers(model: PopanModel, fit: Fit) -> list[Estimate | None]:
    """The superpopulation, each entry and each stock, with their standard errors.

    N moves with the share that is seen, and has an error of its own at any one share.
    """
    n_seen, n_lost = float(model.samples.n_untagged.sum()), model.samples.n_lost
    share = float(model.share_seen(fit.values[:, None])[0])
    n_unseen = never_seen(n_seen, share)
    curvature = scipy.special.polygamma(1, [n_unseen + 1, n_seen + n_unseen + 1]) @ [1, -1]
    slope = -1 / (curvature * (1 - share)) if n_unseen else -n_seen / share**2

    def numbers(points: Points) -> Points:
        values, own_error = points[:-1], points[-1]
        total = n_seen + n_unseen + own_error + slope * (model.share_seen(values) - share)
        survival, _, entry = model.rates(values)
        entry = total * entry / entry.sum(axis=0)
        stock = entry.copy()
        for i in range(len(survival)):
            stock[i + 1] += (stock[i] - n_lost[i]) * survival[i]
        return np.vstack([total, entry, stock])

    at = np.append(fit.values, 0)
    values, jacobian = numbers(at[:, None])[:, 0], jacobian_at_once(numbers, at)
    own = np.array([[1 / curvature]])
    covariance = scipy.linalg.block_diag(fit.covariance, own)
    errors = np.sqrt(np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0))
    # Through N every figure depends on every parameter, but by no more than a part of a fish.
    tied = [position for group in fit.inseparable for position in group]
    reach = np.abs(jacobian[:, tied]) @ np.maximum(fit.values[tied], 1)
    is_identifiable = reach < 0.01 * np.maximum(np.abs(values), 1)
    return [
        Estimate(v, e).correlated((fit.covariance, row[:-1]), (own, row[-1:])) if known else None
        for v, e, row, known in zip(values, errors, jacobian, is_identifiable, strict=True)
    ]


def _each(
    numbers: list[Estimate | None],
    limits: Callable[[float, float], Estimate],
    unknown: list[int],
) -> list[Estimate | None]:
    return [
        None if n is None or i in unknown else limits(n.value, n.standard_error or 0.0).following(n)
        for i, n in enumerate(numbers)
    ]


def fit_popan(
    samples: Samples,
    intervals: Floats,
    *,
    constant_survival: bool = True,
    constant_capture: bool = True,
    survival: OccasionRate | None = None,
    capture: OccasionRate | None = None,
) -> Popan:
    """Fit survival phi, capture p and the share b of N fish that enters before each occasion.

    With u fish seen in all, of which u_i were first caught on occasion i::

        psi_1 = b_1,   psi_(i+1) = psi_i (1 - p_i) phi_i + b_(i+1)
        L = N! / ((N - u)! prod u_i!) prod (psi_i p_i)^u_i (1 - sum psi_i p_i)^(N - u) L_CJS

    With capture by occasion the first p is not separable from the first two entries, so there is no
    first stock and no N. With survival by occasion too, nor is the last p from the last phi.
    `survival`, for one unit of the intervals, and `capture` give the rates any other form.

    Source: Schwarz and Arnason (1996).

    >>> counts = {"n_untagged": [100, 75, 75], "n_tagged": [0, 25, 31], "n_missed": [0, 6, 0]}
    >>> counts |= {"n_released": [100, 100, 106], "n_seen_again": [31, 25, 0]}
    >>> samples = Samples(**{name: np.array(n, float) for name, n in counts.items()})
    >>> round(fit_popan(samples, np.ones(2)).survival[0].value, 1)
    0.5
    """
    if len(intervals) < 2 or not samples.n_tagged.any():
        raise NotEstimableError("It takes three occasions, and a fish that is seen on two of them.")
    last = len(intervals)
    model = PopanModel(
        samples,
        survival or OccasionRate.plain(last, constant=constant_survival),
        capture or OccasionRate.plain(last + 1, constant=constant_capture),
        intervals if survival or constant_survival else np.ones(last),
    )
    likelihood = PopanLikelihood(model)
    fit, n = _fit(model, likelihood), model.survival.size
    own = [_rate(fit, name) for name in fit.names[: n + model.capture.size]]
    if last in model.held:
        own[model.survival.own(last - 1) or 0] = None
    parts = {"survival": (model.survival, 0, own[:n]), "capture": (model.capture, n, own[n:])}
    survivals, captures = (rate.estimates(fit, at, its) for rate, at, its in parts.values())
    # Where no tagged fish was caught, only the bounds on entry keep the stock finite.
    alone = (i for i in range(last + 1) if model.capture.own(i) is not None)
    blind = [i for i in alone if captures[i] is None or not samples.n_tagged[i]]
    total, _, *numbers = _numbers(model, fit)
    return Popan(
        stock=_each(numbers[last:], log_interval, blind),
        capture=captures,
        survival=survivals,
        coefficients={name: r.coefficients(fit, at, its) for name, (r, at, its) in parts.items()},
        model=model,
        recruits=_each(numbers[:last], _not_below_zero, blind + [i - 1 for i in blind]),
        superpopulation=None
        if blind
        else _each([total], partial(_above, likelihood.n_seen), [])[0],
        fit=fit,
    )
