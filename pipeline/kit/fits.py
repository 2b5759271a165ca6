"""Turning a fit into the figures, rows and warnings of a result."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, Term, stratum_name
from tagledger.pipeline.results.result import Result, finite
from tagledger.pipeline.results.support import Support

Estimates = Mapping[Term, Estimate | None]
TOO_NARROW = "The intervals are too narrow."


def describe_inseparable(fit: FitSummary, names: Sequence[object]) -> str:
    """Which parameters are not identifiable, in sentences. Empty if all are."""
    groups = [listing((names[i] for i in g), most=20) for g in fit.inseparable if len(g) > 1]
    sentences = [f"The data cannot separate {group}." for group in groups]
    if alone := [names[group[0]] for group in fit.inseparable if len(group) == 1]:
        sentences.append(f"The data cannot tell {listing(alone, most=20)}.")
    return " ".join(sentences)


def add_fit(
    result: Result,
    fit: FitSummary,
    parameters: Estimates | None = None,
    *,
    derived: Estimates | None = None,
    measures: Sequence[Quantity] = (),
    stratum: Stratum | None = None,
    names: Sequence[object] = (),
    inseparable: str = "These have no estimate.",
    needs_all: bool = False,
    confounded: Collection[int] = (),
    by_design: str = "They have no estimate.",
    on_bound: Callable[[int], str | None] = lambda _: "",
    poor_fit: str | None = TOO_NARROW,
    level: float = 0.05,
    sample_size: float | None = None,
    interval_unit: str = "",
) -> None:
    """Store a fit's `parameters`, what is `derived` from them, its `measures` and its warnings.

    `parameters` are in the fit's order. By default they are those that were named by terms, as in
    `fit_model(likelihood, {SURVIVAL.at(year=2021): ...})`. `names` are for messages, where some
    parameters are no figures. `measures` such as `AIC` are stored under `stratum`. With the
    `sample_size` of its likelihood, the result is ranked and averaged with its rivals. An
    `interval_unit`, such as "per year", says that a rate over an interval is also one in that unit.

    The rest is what the method has to add. `inseparable` follows the names of such parameters,
    and with `needs_all` they make the result unreliable. `confounded` has the positions of those
    that no records could separate in this model: they get only a note, which `by_design` ends.
    `on_bound` explains a parameter's bound by its position, or gives None to pass over it.
    `poor_fit` follows a test that is under `level`, and None passes over that.
    """
    called = names or list(parameters or fit.names)
    if parameters is None and isinstance(fit, Fit):
        parameters = fit.estimates()
    result.add_all({**(parameters or {}), **(derived or {})})
    if sample_size is not None:
        add_support(result, fit, sample_size, interval_unit)
    start = f"{name}: " if (name := stratum_name(stratum or {})) else ""
    if not fit.converged:
        message = "The fit did not converge, so the figures are only where it stopped."
        result.warn("not_converged", start + message)
    always = [group for group in fit.inseparable if all(i in confounded for i in group)]
    for group in always:
        tied = listing((called[i] for i in group), most=20)
        verb = "separate" if len(group) > 1 else "tell"
        result.warn("confounded", f"{start}This model can never {verb} {tied}. {by_design}")
    others = tuple(group for group in fit.inseparable if group not in always)
    if gaps := describe_inseparable(replace(fit, inseparable=others), called):
        result.warn("not_separable", f"{start}{gaps} {inseparable}", serious=needs_all)
    reasons = {i: why for i in fit.on_bound if (why := on_bound(i)) is not None}
    for why in dict.fromkeys(reasons.values()):
        held = listing((called[i] for i in reasons if reasons[i] == why), most=20)
        result.warn("at_bound", f"{start}The fit sits on a bound for {held}. {why}".strip())
    for quantity in measures:
        result.add(quantity, getattr(fit, quantity.name), stratum)
    if poor_fit is not None and fit.fit_p is not None and fit.fit_p < level:
        result.warn(
            "poor_fit",
            f"{start}The data stray from the model beyond chance (c-hat {fit.c_hat:.2f}, "
            f"p = {fit.fit_p:.2g}). {poor_fit}",
        )


def add_support(result: Result, fit: FitSummary, sample_size: float, interval_unit: str) -> None:
    """What `add_fit` stores for the ranking of models. Fits to separate fish add up."""
    result.support = Support(
        minus_2_log_likelihood=float(fit.minus_2_log_likelihood),
        n_parameters=int(fit.n_parameters),
        sample_size=float(sample_size),
        c_hat=finite(fit.c_hat),
        degrees_of_freedom=int(fit.degrees_of_freedom),
        dispersion=float(fit.dispersion),
        interval_unit=interval_unit,
    ).beside(result.support)


def compare_models(result: Result, fits: Mapping[str, FitSummary]) -> None:
    """Fill `model_fits` with models of the same observations, the best first."""
    best = min(fit.aic for fit in fits.values())
    # Rounded, so that models which fit alike keep their order on every machine.
    for model, fit in sorted(fits.items(), key=lambda item: round(item[1].aic, 6)):
        result.add_row(
            "model_fits",
            model=model or None,
            deviance=fit.deviance,
            degrees_of_freedom=fit.degrees_of_freedom,
            n_parameters=fit.n_parameters,
            aic=fit.aic,
            delta_aic=fit.aic - best,
            converged=fit.converged,
        )


def add_fitted_returns(
    result: Result,
    periods: ArrayLike,
    period_unit: str,
    *,
    fitted: ArrayLike,
    observed: ArrayLike | None = None,
    residuals: ArrayLike | None = None,
    cohort: str | None = None,
    area: str | None = None,
    model: str | None = None,
    least: float = 0.0,
) -> None:
    """One cohort's and area's rows of `fitted_returns`.

    A period gets none if its fit is NaN, or is under `least` with nothing observed.
    """
    expected = np.asarray(fitted, float)
    total = np.nansum(expected)
    given = (repeat(None) if each is None else np.asarray(each) for each in (observed, residuals))
    for period, value, seen, residual in zip(np.asarray(periods), expected, *given, strict=False):
        if not (np.isnan(value) or (0 <= value < least and not seen)):
            result.add_row(
                "fitted_returns",
                model=model,
                cohort=cohort,
                area=area,
                period=period,
                period_unit=period_unit,
                observed=seen,
                fitted=value,
                fitted_share=value / total if total else None,
                residual=residual,
            )
