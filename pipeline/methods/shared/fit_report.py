"""Turning a fit into the figures, rows and warnings of a result."""

from collections.abc import Callable, Mapping, Sequence

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.fit import FitSummary
from tagledger.pipeline.results.result import Result

TOO_NARROW = "The intervals are too narrow."


def describe_inseparable(fit: FitSummary, names: Sequence[str]) -> str:
    """Which parameters the data cannot tell, in sentences. Empty if they tell all."""
    groups = [listing((names[i] for i in g), most=20) for g in fit.inseparable if len(g) > 1]
    sentences = [f"The data cannot separate {group}." for group in groups]
    if alone := [names[group[0]] for group in fit.inseparable if len(group) == 1]:
        sentences.append(f"The data cannot tell {listing(alone, most=20)}.")
    return " ".join(sentences)


def _add_comparison(result: Result, fits: Mapping[str, FitSummary]) -> None:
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


def report_fit(
    result: Result,
    fits: FitSummary | Mapping[str, FitSummary],
    *,
    chosen: str | None = None,
    names: Sequence[str] = (),
    quantities: Sequence[str] = (),
    inseparable: str = "These have no estimate.",
    needs_all: bool = False,
    on_bound: Callable[[int], str | None] = lambda _: "",
    poor_fit: str = TOO_NARROW,
    level: float = 0.05,
) -> None:
    """Report one fit, or several by name, which are also compared in `model_fits`.

    The `chosen` model, or else each, gets its warnings and the `quantities`, which are fields of
    its summary. `names` are the parameters' names for the reader, if not the fit's own.

    The rest is what the method has to add. `inseparable` follows the names of such parameters,
    and with `needs_all` they make the result unreliable. `on_bound` explains a parameter's bound
    by its position, or gives None to pass over it. `poor_fit` follows a test of the best model
    that is under `level`.
    """
    models = {"": fits} if isinstance(fits, FitSummary) else fits
    shown = models if chosen is None else {"": models[chosen]}
    for model, fit in shown.items():
        called, start = names or fit.names, f"{model}: " if model else ""
        if not fit.converged:
            result.warn(
                "not_converged",
                f"{start}The fit did not converge, so the figures are only where it stopped.",
            )
        if gaps := describe_inseparable(fit, called):
            result.warn("not_separable", f"{start}{gaps} {inseparable}", serious=needs_all)
        reasons = {i: why for i in fit.on_bound if (why := on_bound(i)) is not None}
        for why in dict.fromkeys(reasons.values()):
            held = listing((called[i] for i in reasons if reasons[i] == why), most=20)
            result.warn("at_bound", f"{start}The fit sits on a bound for {held}. {why}".strip())
        for quantity in quantities:
            result.add(quantity, getattr(fit, quantity), stratum=model)
    best = min(shown.values(), key=lambda fit: fit.aic)
    if best.fit_p is not None and best.fit_p < level:
        result.warn(
            "poor_fit",
            f"The data stray from {'even the best' if len(shown) > 1 else 'the'} model beyond "
            f"chance (c-hat {best.c_hat:.2f}, p = {best.fit_p:.2g}). {poor_fit}",
        )
    if not isinstance(fits, FitSummary):
        _add_comparison(result, fits)
