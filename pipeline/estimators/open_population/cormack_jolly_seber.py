"""Apparent survival and capture probability from the histories of fish caught alive."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import error_of, with_limits
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.rates import distinct_rows
from tagledger.pipeline.estimators.open_population.history_checks import Check
from tagledger.pipeline.estimators.open_population.survival_model import (
    Rate,
    SurvivalModel,
    Tallies,
    tally,
)

Form = Literal["constant", "occasion"]
# On the logit, for each standard deviation of a covariate. Beyond it the curve is a step.
_STEEPEST = 10.0


@dataclass(frozen=True, slots=True)
class Varies:
    """How a rate varies: by occasion or not, and with covariates, which have a value a history."""

    form: Form = "constant"
    covariates: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class SurvivalFit:
    """The parameters of `fit` are the survivals, the captures, and then the effects on each.

    A constant survival is over an interval of 1, and one by occasion is over its own, while
    `per_step` is always over 1, and `cumulative` runs from the first occasion. Rates are those of
    a fish with the mean covariates. `last_product` is the last survival times the last capture,
    where only that is identifiable. `across_occasions` tests the rates that are constant.
    """

    fit: Fit
    survival: list[Estimate | None]
    capture: list[Estimate | None]
    effects: list[Estimate | None]
    per_step: list[Estimate | None]
    cumulative: list[Estimate | None]
    last_product: Estimate | None
    across_occasions: Check
    next_seen: Floats
    next_expected: Floats


def _share(fit: Fit, position: int) -> Estimate | None:
    """Limits on the logit, which fail near 1 and at 0. There the profile gives them."""
    name = fit.names[position]
    wald = fit.wald(name)
    if wald is None or 0 < wald.value < 1 - 2 * (wald.standard_error or 0):
        return wald
    return fit.profile(name)


def _model(
    tallies: Tallies, forms: tuple[Form, Form], power: Floats, covariates: tuple[Floats, Floats]
) -> tuple[SurvivalModel[Rate], dict[str, Parameter]]:
    n = len(power)
    n_survivals, n_captures = (n if form == "occasion" else 1 for form in forms)
    sizes = [n_survivals, n_captures, *(each.shape[1] for each in covariates)]
    phi, p, on_phi, on_p = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    parameters = [
        *[Parameter(0.7 ** (1 / max(power.max(), 1)), "logit")] * n_survivals,
        *[Parameter(0.4, "logit")] * n_captures,
        *[Parameter(0.0, "identity", -_STEEPEST, _STEEPEST, longest_step=1.0)] * sum(sizes[2:]),
    ]
    survival = Rate(np.resize(phi, n), on_phi, covariates[0], power)
    capture = Rate(np.resize(p, n), on_p, covariates[1], np.ones(n))
    model = SurvivalModel(tallies, survival, capture)
    model.require_room(len(parameters))
    return model, {str(i): v for i, v in enumerate(parameters)}


def _fit(model: SurvivalModel[Rate], parameters: dict[str, Parameter]) -> Fit:
    n_cells = int(np.count_nonzero(model.tallies.trials))
    return fit_model(model.likelihood(), parameters, n_cells=n_cells, tolerance=1e-10)


def _no_more_than(plain: Fit, fit: Fit) -> Fit:
    """Rates that only the bend of a covariate's curve could separate stay inseparable."""
    tied = {position for group in plain.inseparable for position in group}
    others = (tuple(i for i in group if i not in tied) for group in fit.inseparable)
    inseparable = (*plain.inseparable, *filter(None, others))
    n_effects = sum(map(fit.is_identifiable, range(len(plain.names), len(fit.names))))
    n_parameters = plain.n_parameters + n_effects
    aic = fit.aic + 2 * (n_parameters - fit.n_parameters)
    return replace(fit, inseparable=inseparable, n_parameters=n_parameters, aic=aic)


def _last_product(fit: Fit, model: SurvivalModel[Rate]) -> Estimate | None:
    i, j = pair = int(model.survival.base[-1]), int(model.capture.base[-1])
    if pair not in fit.inseparable or not model.tallies.successes[0, -1].any():
        return None
    phi, p, power = fit.values[i], fit.values[j], model.survival.power[-1]
    gradient = np.zeros(len(fit.values))
    gradient[[i, j]] = power * phi ** (power - 1) * p, phi**power
    error = error_of(gradient, fit.covariance)
    return with_limits(float(phi**power * p), error, 1.0).correlated((fit.covariance, gradient))


def _cumulative(fit: Fit, survival: Rate) -> Iterator[Estimate | None]:
    value, relative = 1.0, np.zeros(len(fit.values))
    for position, power in zip(survival.base, survival.power, strict=True):
        value *= fit.values[position] ** power
        relative[position] += power / (fit.values[position] or 1)
        found = fit.estimate(1.0, relative, "identity")
        # The delta method takes a rate on its bound as known.
        is_bound = relative[fit.on_bound].any()
        yield found and with_limits(
            value, 0 if is_bound else value * (found.standard_error or 0), 1
        ).following(found)


def fit_survival(
    seen: Flags,
    lost: Flags,
    n_fish: Floats,
    intervals: Floats,
    *,
    survival: Varies,
    capture: Varies,
    dispersion: float = 1.0,
) -> SurvivalFit:
    """Fit the model of Cormack (1964), Jolly (1965) and Seber (1965) by maximum likelihood.

    `seen` has a row for each history and a column for each occasion, and `n_fish` share a row.
    Those that are `lost` did not go back at their last capture. Variances are multiplied by
    `dispersion`.

    >>> seen = np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]], bool)
    >>> by_occasion = Varies("occasion")
    >>> found = fit_survival(
    ...     seen, np.zeros(4, bool), np.array([10.0, 30, 10, 50]), np.ones(2),
    ...     survival=by_occasion, capture=by_occasion,
    ... )
    >>> round(found.survival[0].value, 3), found.survival[1], round(found.last_product.value, 3)
    (0.8, None, 0.25)
    """
    given = [*survival.covariates.values(), *capture.covariates.values()]
    first, classes = distinct_rows(given, len(seen))
    values, weights = np.reshape(given, (-1, len(seen))).T[first], np.bincount(classes, n_fish)
    centred = (values - np.average(values, 0, weights) if given else values) * (
        np.ptp(values, axis=0) > 0
    )
    spread = np.sqrt(weights @ centred**2 / weights.sum())
    spread[spread == 0] = 1
    on_survival, on_capture = np.hsplit(centred / spread, [len(survival.covariates)])

    tallies, forms = tally(seen, lost, n_fish, classes), (survival.form, capture.form)
    # A covariate acts on survival over an interval of 1, whatever the length of each.
    by_step = survival.form == "constant" or survival.covariates
    power = intervals if by_step else np.ones(len(intervals))
    model, parameters = _model(tallies.pooled(), forms, power, (np.zeros((1, 0)),) * 2)
    fit = plain = _fit(model, parameters)
    if given:
        model, parameters = _model(tallies, forms, power, (on_survival, on_capture))
        fit = _no_more_than(plain, _fit(model, parameters))
    across = (
        model.across_occasions(fit.values, fit.own_covariance) if "constant" in forms else Check()
    )
    widened = fit.covariance * dispersion
    fit = replace(fit, dispersion=dispersion, own_covariance=widened, covariance=widened)

    rates = [_share(fit, position) for position in range(len(plain.names))]
    n_survivals = int(model.capture.base[0])
    spans = power if survival.form == "occasion" else [1.0]
    effects = [fit.wald(name) if any(rates) else None for name in fit.names[len(rates) :]]
    survivals = [
        rate and rate.raised(float(span)) for rate, span in zip(rates, spans, strict=False)
    ]
    steps = intervals if survival.form == "occasion" else [1.0]
    return SurvivalFit(
        fit=fit,
        survival=survivals,
        per_step=[s and s.raised(1 / float(n)) for s, n in zip(survivals, steps, strict=True)],
        cumulative=list(_cumulative(fit, model.survival)),
        capture=rates[n_survivals:],
        effects=[e and e.scaled(1 / float(s)) for e, s in zip(effects, spread, strict=True)],
        last_product=_last_product(fit, model),
        across_occasions=across,
        next_seen=tallies.next_seen,
        next_expected=model.next_seen(fit.values),
    )
