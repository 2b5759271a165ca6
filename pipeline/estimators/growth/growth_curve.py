"""The von Bertalanffy curve from tagged fish, after Fabens (1965) and Francis (1988)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.search import maximise
from tagledger.pipeline.estimators.growth.curve_errors import CurveErrors
from tagledger.pipeline.estimators.growth.increments import (
    LEAST_VARIANCE,
    IncrementLikelihood,
    Increments,
    weighted_median,
)

# At this K a year, a fish does nearly all of its growing in a month.
_FASTEST = 50.0
_OF_SPREAD = ("variance", "variability", "outlier_share")


@dataclass(frozen=True, slots=True, kw_only=True)
class Francis:
    """The parts of Francis's model that can be left out."""

    mean_error: bool = True
    seasonal: bool = False
    outliers: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class GrowthCurve(FitSummary):
    """What is not identifiable is None, as are both parameters unless growth `slows` with length.

    `others` has the further parameters of Francis's model. The arrays have a value for each row:
    `residual` is in standard deviations, and `yearly` is a year's growth from the row's length.
    """

    slows: bool
    asymptotic_length: Estimate | None
    growth_coefficient: Estimate | None
    growth_at_length: list[Estimate | None]
    others: dict[str, Estimate | None]
    fitted: Floats
    yearly: Floats
    residual: Floats
    outlier_chance: Floats


def _parameters(rows: Increments, francis: Francis | None) -> dict[str, Parameter]:
    """The starts are medians, which a mistyped length does not move."""
    timed = rows.years > 0
    speed = weighted_median(
        (rows.increment[timed] / rows.years[timed]), (rows.weights * rows.years)[timed]
    )
    variance = max(
        2 * weighted_median((rows.increment - speed * rows.years) ** 2, rows.weights), 0.01
    )
    start = min(0.3, 1 / float(rows.years.max()))
    parameters = {
        "speed": Parameter(speed or 0.1),
        "coefficient": Parameter(start, lowest=-_FASTEST, highest=_FASTEST, longest_step=2.0),
        "variance": Parameter(variance, "log", lowest=LEAST_VARIANCE),
    }
    if francis:
        parameters["variability"] = Parameter(0.05, "log")
        if francis.mean_error:
            parameters["mean_error"] = Parameter(0.0)
        if francis.seasonal:
            parameters["amplitude"] = Parameter(0.3, "logit")
            parameters["peak"] = Parameter(0.1, longest_step=0.15)
        if francis.outliers:
            parameters["outlier_share"] = Parameter(0.02, "logit", highest=0.5)
    return parameters


def _best_fit(likelihood: IncrementLikelihood, parameters: dict[str, Parameter]) -> Fit:
    """The season of fastest growth is sought from each quarter of the year."""
    first = None
    if "peak" in parameters:
        bounds, tries = np.array([each.bounds for each in parameters.values()]).T, []
        for peak in (0.1, 0.35, 0.6, 0.85):
            start = [peak if name == "peak" else each.start for name, each in parameters.items()]
            tries.append(maximise(likelihood, np.array(start), bounds, 1e-3))
        first = min(tries, key=itemgetter(1))[0]
    # Least squares has its errors from the Jacobian of the curve alone.
    is_plain = "variability" not in parameters
    return fit_model(likelihood, parameters, search_from=first, expected_information=is_plain)


def _with_bounds_held(fit: Fit) -> Fit:
    """The score of a parameter on its bound is not zero, and would distort the others' errors."""
    if not fit.on_bound:
        return fit
    parameters = dict(zip(fit.names, fit.parameters, strict=True))
    for i in fit.on_bound:
        parameters[fit.names[i]] = Parameter(float(fit.values[i]), held=True)
    return fit_model(fit.likelihood, parameters, search_from=fit.values)


def _others(fit: Fit, errors: CurveErrors) -> dict[str, Estimate | None]:
    def parameter(name: str, *ends: float) -> Estimate | None:
        if (i := fit.names.index(name)) not in fit.on_bound:
            return errors.of(itemgetter(i), *ends)
        found = fit.profile(name)
        return found and replace(found, standard_error=None)

    def root(name: str) -> Estimate | None:
        """A spread is fitted as its square, whose slope does not vanish at zero."""
        if (square := parameter(name, 0)) is None:
            return None
        value, error = math.sqrt(square.value), square.standard_error
        lower, upper = (limit and math.sqrt(limit) for limit in (square.lower, square.upper))
        return Estimate(value, error and error / (2 * value), lower, upper).following(square)

    if "variability" not in fit.names:
        return {"residual_sd": root("variance")}
    others = {"growth_variability": root("variability"), "measurement_sd": root("variance")}
    if "mean_error" in fit.names:
        others["measurement_bias"] = parameter("mean_error")
    if "amplitude" in fit.names:
        others["seasonal_amplitude"] = parameter("amplitude", 0, 1)
        peak = parameter("peak")
        others["seasonal_peak"] = peak and peak.scaled(1, -math.floor(peak.value))
    if "outlier_share" in fit.names:
        others["outlier_share"] = parameter("outlier_share", 0, 1)
    return others


def _require_growth(likelihood: IncrementLikelihood, fit: Fit) -> None:
    rows = likelihood.rows
    if likelihood.weights @ likelihood.growth(fit.values, rows.length, rows.years) <= 1e-6:
        raise NotEstimableError(
            "The fish did not grow, taken together. Check their lengths and the units of those."
        )
    if fit.values[1] * rows.years[rows.years > 0].min() > 10 or fit.values[1] >= _FASTEST:
        raise NotEstimableError(
            "The curve has no optimum: length at recapture depends on neither length at release "
            "nor time at large, so K rises without end. It takes smaller fish, or earlier returns."
        )


@np.errstate(all="ignore")
def growth_curve(
    rows: Increments, reference_lengths: Sequence[float] = (), francis: Francis | None = None
) -> GrowthCurve:
    """Fit the increments by least squares, or with `francis` by his likelihood::

        mu = (Linf - L) (1 - exp(-K t))                                         [cm]
        increment ~ (1 - p) Normal(mu + m, (nu mu)^2 + s^2) + p Uniform         (Francis)

    With a season, t becomes t + u (sin 2 pi (t2 - w) - sin 2 pi (t1 - w)) / 2 pi.

    >>> length, ones = np.array([20.0, 30, 40, 50, 60]), np.ones(5)
    >>> rows = Increments(
    ...     length=length, increment=(80 - length) / 4 + [0.1, -0.1, 0, -0.1, 0.1],
    ...     years=ones, start=ones, n_fish=ones, fish=np.arange(5),
    ... )
    >>> curve = growth_curve(rows, [40])
    >>> round(curve.asymptotic_length.value, 2), round(curve.growth_at_length[0].value, 2)
    (80.0, 10.0)
    """
    if not (rows.years > 0).any():
        raise NotEstimableError("No measured fish is known to have been at large for a day.")
    parameters, n_fish = _parameters(rows, francis), round(float(rows.weights.sum()))
    if n_fish <= len(parameters):
        raise NotEstimableError(
            f"The model has {len(parameters)} parameters, so it needs more fish than {n_fish}."
        )
    likelihood = IncrementLikelihood(rows, list(parameters))
    fit = _best_fit(likelihood, parameters)
    _require_growth(likelihood, fit)
    n_in_mean = sum(name not in _OF_SPREAD for name in parameters)
    errors = CurveErrors(likelihood, _with_bounds_held(fit), n_in_mean)
    # Over the longest time at large, a smaller K bends the curve by under a millionth.
    slows = not fit.is_identifiable(1) or bool(fit.values[1] * rows.years.max() > 1e-6)
    mean, variance = likelihood.model(fit.values)
    return GrowthCurve(
        **replace(fit, degrees_of_freedom=n_fish - fit.n_parameters).summary(),
        slows=slows,
        asymptotic_length=errors.asymptote() if slows else None,
        growth_coefficient=errors.of(itemgetter(1), 0) if slows else None,
        growth_at_length=[
            errors.of(lambda at, length=length: likelihood.growth(at, length, 1.0))  # type: ignore[misc]
            for length in reference_lengths
        ],
        others=_others(fit, errors),
        fitted=mean,
        yearly=likelihood.growth(fit.values, rows.length, 1.0),
        residual=(rows.increment - mean) / np.sqrt(variance),
        outlier_chance=likelihood.outlier_chance(fit.values),
    )
