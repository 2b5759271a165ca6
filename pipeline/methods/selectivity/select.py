"""Gillnet selection curves of several shapes, fitted to all meshes at once."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.averaging import akaike_weights, average
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Floats,
    NotEstimableError,
    t_quantile,
)
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum
from tagledger.pipeline.estimators.selectivity.select import CurveError, SelectFit
from tagledger.pipeline.estimators.selectivity.select import select as fit_curve
from tagledger.pipeline.estimators.selectivity.selection_curves import (
    PARAMETERS,
    log_selection,
    parameter_pairs,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.fits import add_fit, compare_models
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.mesh_catches import (
    MeshOptions,
    MeshTable,
    in_span,
    read_mesh_table,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

AKAIKE_WEIGHT = Quantity(
    "akaike_weight",
    "Each curve's share in the mean of K, from its deviance over the best curve's dispersion. 0 "
    "for one that the catches hardly fix.",
)
DISPERSION = Quantity(
    "dispersion",
    "The larger of the deviance and Pearson's statistic with Fletcher's correction, over the "
    "degrees of freedom. At least 1.",
)
_MEASURES = [quantities.DEVIANCE, quantities.DEGREES_OF_FREEDOM, quantities.AIC, DISPERSION]
_OF_CURVES = [
    quantities.SIGMA,
    Quantity(
        "spread_factor",
        "w, the standard deviation of the normal-scale curve for each mm of mesh.",
        "cm per mm",
    ),
    Quantity("variance_factor", "w squared, Millar and Holst's k2.", "cm^2 per mm^2"),
    Quantity("shape", "alpha of the gamma curve."),
    Quantity("scale_factor", "k of the gamma curve.", "cm per mm"),
    Quantity("log_sigma", "v of the lognormal curve."),
    Quantity("log_mean", "ln(K m) + v^2 at the smallest mesh, Millar and Holst's mu.", "ln cm"),
    Quantity(
        "first_mode_factor",
        "K1, of the part of a bimodal curve that keeps the shorter fish.",
        "cm per mm",
    ),
    Quantity("first_spread_factor", "w1.", "cm per mm"),
    Quantity("first_log_sigma", "v1."),
    Quantity("second_mode_factor", "K2.", "cm per mm"),
    Quantity("second_spread_factor", "w2.", "cm per mm"),
    Quantity("second_log_sigma", "v2."),
    Quantity("second_height", "h, the height of the second part over that of the first."),
]
_BY_NAME = {each.name: each for each in (quantities.SELECTION_FACTOR, *_OF_CURVES)}
_WARNINGS = {
    "curve_not_fitted": WarningCode(
        "warning", "One of the curves cannot be fitted.", "Use the other curves.", bears_on=()
    ),
    "curve_uncertain": WarningCode(
        "by size",
        "The catches hardly fix a curve.",
        "Use a curve of fewer parameters, or more meshes.",
    ),
    "no_check": WarningCode(
        "unreliable",
        "The curve has as many parameters as the catches can fix.",
        "Use more length classes or meshes.",
    ),
    "overdispersed": WarningCode(
        "warning",
        "Catches vary more than counts of independent fish would.",
        "Look for a pattern in the residuals.",
    ),
}

Curve = Literal[
    "normal-location", "normal-scale", "gamma", "lognormal", "bimodal-normal", "bimodal-lognormal"
]


class SelectOptions(MeshOptions):
    curve: Annotated[list[Curve], Field(min_length=1), BeforeValidator(as_list)] | None = Field(
        None,
        description=f"One or more of {', '.join(f'`{c}`' for c in PARAMETERS)}. By default all.",
    )
    fishing_power: Literal["equal", "mesh"] = Field(
        "equal", description="`equal` for all meshes, or in proportion to the `mesh`."
    )


def _fit_curves(
    table: MeshTable, curves: list[str], fishing_power: str
) -> tuple[list[SelectFit], dict[str, CurveError]]:
    """The fits, the best first, and why each other curve has none."""
    fits, failed = [], {}
    for curve in curves:
        try:
            fit = fit_curve(
                lengths_cm=np.tile(table.lengths, len(table.experiments)),
                meshes_mm=table.meshes,
                n_caught=table.counts.reshape(-1, len(table.meshes)),
                effort=np.repeat(table.effort, len(table.lengths), axis=0),
                curve=curve,
                fishing_power=fishing_power,
            )
            fits.append(fit)
        except CurveError as error:
            failed[curve] = error
    if not fits:
        reasons: dict[str, list[str]] = {}
        for curve, reason in failed.items():
            reasons.setdefault(str(reason), []).append(curve)
        raise NotEstimableError(
            " ".join(f"No {' or '.join(names)} curve. {why}" for why, names in reasons.items())
        )
    # Rounded, so that curves which fit alike keep their order on every machine.
    return sorted(fits, key=lambda fit: round(fit.aic, 6)), failed


def _add_figures(result: Result, fit: SelectFit, meshes: Floats, stratum: Stratum) -> None:
    parameters = {_BY_NAME[name].at(stratum): each for name, each in fit.parameters.items()}
    factor = fit.parameters["selection_factor"]
    modes = {
        quantities.MODAL_LENGTH.at(stratum, mesh_mm=mesh): factor.scaled(mesh)
        for mesh in meshes.tolist()
    }
    # The errors allow for the dispersion, so `overdispersed` stands in for a poor fit.
    add_fit(
        result, fit, parameters, derived=modes, measures=_MEASURES, stratum=stratum, poor_fit=None
    )
    for at, pair in parameter_pairs(fit.curve).items():
        result.add(quantities.PARAMETER_CORRELATION, fit.correlation[at], {**stratum, **pair})


def _add_curve(
    result: Result, fit: SelectFit, table: MeshTable, recorded: MeshTable, span: list[float] | None
) -> None:
    """Rows for the classes fitted, and for the recorded lengths outside `span`."""
    outside = ~in_span(recorded.lengths, span)
    lengths = np.concatenate([table.lengths, recorded.lengths[outside]])
    caught = np.concatenate([table.counts, recorded.counts[:, outside]], axis=1)
    fitted, residuals = np.full((2, *caught.shape), np.nan)
    fitted[:, : len(table.lengths)] = fit.fitted.reshape(table.counts.shape)
    residuals[:, : len(table.lengths)] = fit.residuals.reshape(table.counts.shape)
    values = [fit.parameters[name].value for name in PARAMETERS[fit.curve]]
    logs = log_selection(
        curve=fit.curve, parameters=values, lengths_cm=lengths, meshes_mm=table.meshes
    )
    for trial, experiment in enumerate(table.experiments):
        # Many experiments of single fish would otherwise store mostly empty lengths.
        places = [p for p in np.argsort(lengths) if not experiment or caught[trial, p].any()]
        for mesh, fished in enumerate(table.fished[trial]):
            for place in places:
                cell = trial, place, mesh
                result.add_row(
                    "selection_curves",
                    curve=fit.curve,
                    experiment=experiment,
                    mesh_mm=table.meshes[mesh],
                    length_cm=lengths[place],
                    selection=math.exp(logs[place, mesh]),
                    observed=caught[cell] if fished else None,
                    fitted=fitted[cell],
                    residual=residuals[cell],
                    used=not math.isnan(fitted[cell]),
                )


def _averaged(fits: list[SelectFit]) -> tuple[SelectFit, dict[str, float]]:
    """The best fit with the selection factor of all shapes, and the weight of each in that."""
    best = fits[0]
    shapes = [best, *(fit for fit in fits[1:] if not fit.vague and not best.vague)]
    weights = akaike_weights(shapes, best.dispersion)
    quantile = t_quantile(best.degrees_of_freedom) if best.degrees_of_freedom else Z_95
    factors = [fit.parameters["selection_factor"] for fit in shapes]
    factor = average(factors, weights, quantile)
    return (
        replace(best, parameters=best.parameters | {"selection_factor": factor}),
        {fit.curve: weight for fit, weight in zip(shapes, weights.tolist(), strict=True)},
    )


def _warn_of_weak_fits(result: Result, fits: list[SelectFit]) -> None:
    best = fits[0]
    for fit in fits:
        if fit.vague:
            result.warn(
                "curve_uncertain",
                f"The catches hardly fix the {fit.curve} curve: the limits of {fit.vague[0]} lie "
                "over ten times from its value.",
                serious=fit is best,
            )
    if not best.degrees_of_freedom:
        result.warn(
            "no_check",
            f"The {best.curve} curve has as many parameters as the catches can fix, so neither "
            "its fit nor the dispersion can be checked.",
        )
    elif best.fit_p is not None and best.fit_p < 0.01:
        result.warn(
            "overdispersed",
            f"Catches vary {best.dispersion:.2f} times as much about the {best.curve} curve as "
            "counts of independent fish would, and the errors are widened to match. That does "
            "not allow for a wrong shape.",
        )


def _add_failure(result: Result, curve: str, error: CurveError) -> None:
    result.add_row(
        "model_fits",
        model=curve,
        deviance=error.deviance,
        n_parameters=len(PARAMETERS[curve]),
        converged=False,
    )
    for quantity in (quantities.SELECTION_FACTOR, quantities.DEVIANCE):
        result.add(quantity, None, {"model": curve}, unit="")
    result.warn("curve_not_fitted", f"No {curve} curve. {error}")


@method(
    version=3,
    gives=[
        quantities.SELECTION_FACTOR,
        quantities.DELTA_AIC,
        AKAIKE_WEIGHT,
        quantities.MODAL_LENGTH,
        *_MEASURES,
        *_OF_CURVES,
        quantities.PARAMETER_CORRELATION,
    ],
    reads=["mesh_catches"],
    tables=["selection_curves", "model_fits"],
    warnings=_WARNINGS,
    n_shown=2,
)
def select(records: Records, options: SelectOptions, result: Result) -> None:
    """Which shape of selection curve fits the catches of several gillnet meshes best?"""
    recorded = read_mesh_table(records, options)
    table, _ = recorded.classes(options.lengths, options.bin_cm)
    has_one_mesh = table.fished.sum(axis=1) < 2
    if not (idle := has_one_mesh | ~table.counts.any(axis=(1, 2))).all():
        table.warn_of_left_out(result, idle, "having one mesh or no fish of the lengths used")
    unused = {
        "experiment with one mesh": has_one_mesh[:, None, None],
        "outside the lengths": ~in_span(recorded.lengths, options.lengths)[:, None],
    }
    recorded.leave_out(unused)
    curves: list[str] = list(dict.fromkeys(options.curve or PARAMETERS))
    fits, failed = _fit_curves(table, curves, options.fishing_power)

    overall, weights = _averaged(fits)
    _add_figures(result, overall, table.meshes, {})
    for fit in fits:
        if len(curves) > 1:
            stratum = {"model": fit.curve}
            _add_figures(result, fit, table.meshes, stratum)
            result.add(quantities.DELTA_AIC, fit.aic - fits[0].aic, stratum)
            result.add(AKAIKE_WEIGHT, weights.get(fit.curve, 0.0), stratum)
        _add_curve(result, fit, table, recorded, options.lengths)
    _warn_of_weak_fits(result, fits)
    compare_models(result, {fit.curve: fit for fit in fits})
    for curve, error in failed.items():
        _add_failure(result, curve, error)
