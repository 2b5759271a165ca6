"""Fish that meet a gillnet and get away, from the selection curves of another analysis."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Name, Positive, as_list
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, stratum_name
from tagledger.pipeline.estimators.selectivity.escapement import (
    LEAST_SELECTION,
    CurveUncertainty,
    curve_uncertainty,
    escapement_with_curve_error,
)
from tagledger.pipeline.estimators.selectivity.selection_curves import (
    PARAMETERS,
    log_selection,
    parameter_pairs,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Parameter, RateParameter, Reference, within
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.mesh_catches import LengthSpan, in_span, mesh_names
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

ESCAPEMENT_RATE = Quantity(
    "escapement_rate",
    "Escapees over the catch, within `lengths`, for the whole and by mesh.",
    "of catch",
)
ESCAPEMENT_SHARE = Quantity(
    "escapement_share",
    "Escapees over the fish that met the net, within `lengths`.",
    "of encounters",
)
WEIGHT_ESCAPED = Quantity("weight_escaped", "`catch_t` times the rate.", "t")
WEIGHT_DEAD = Quantity("weight_dead", "That weight times `mortality`.", "t")
ENCOUNTERS = Quantity("encounters", "Fish that met each net, at all recorded lengths.", "fish")
_MORTALITY = Quantity("mortality", "Share of the escapees that die of the encounter.")
_WARNINGS = {
    "catch_missing": WarningCode(
        "warning",
        "A mortality is given without the catch that it needs.",
        "Give catch_t, or leave mortality out.",
    ),
    "catches_of_source": WarningCode(
        "note",
        "The catches at length come from the selectivity analysis.",
        "Choose the seasons in that analysis.",
    ),
    "curve_chosen": WarningCode(
        "note", "One of several fitted curves is used.", "Set curve to compare the others."
    ),
    "mesh_not_estimable": WarningCode(
        "warning", "One net gives no escapement.", "Check its catches and the lengths used."
    ),
    "tails_dominate": WarningCode(
        "warning", "Many escapees rest on the tails of the curve.", "Consider narrower lengths."
    ),
}
# Below this, one fish stands for over twenty, on the least certain part of a curve.
_TAIL_SELECTION = 0.05


class EscapementOptions(Options):
    selectivity: Reference = Field(description="The analysis that fitted the selection curves.")
    curve: Name | None = Field(None, description="Which of its curves. By default the best.")
    lengths: LengthSpan | None = Field(
        None, description="[first, last] length that counts in the rates, in cm. By default all."
    )
    meshes: Annotated[list[Positive], Field(min_length=1), BeforeValidator(as_list)] | None = Field(
        None, description="The fishery's meshes, whose rates are averaged. By default all."
    )
    catch_t: RateParameter | None = Field(
        None, description="The fishery's catch in tonnes, to turn the rate into a weight."
    )
    mortality: Annotated[Parameter, within(0, 1)] | None = Field(
        None, description=_MORTALITY.meaning
    )


@dataclass(frozen=True, slots=True)
class _Curve:
    """A stored curve. `selection` is lengths by meshes, and the catches have experiments first.

    `fitted` is None unless the curve was fitted to those catches by likelihood.
    """

    name: str
    lengths: Floats
    meshes: Floats
    selection: Floats
    observed: Floats
    fitted: Floats | None


def _read_curve(result: Result, source: Result, analysis: str, curve: str | None) -> _Curve:
    rows = source.tables.get("selection_curves", [])
    curves = list(dict.fromkeys(row["curve"] for row in rows))
    if not curves:
        raise NotEstimableError(f"{analysis} has no selection curves. Name one that has.")
    chosen = [name for name in curves if curve is None or name_key(name) == name_key(curve)]
    if not chosen:
        raise NotEstimableError(f"{analysis} has no curve {curve}. It has {listing(curves)}.")
    if curve is None and len(curves) > 1:
        result.warn(
            "curve_chosen",
            f"Of the curves of {analysis}, {chosen[0]} is used. The limits leave out the doubt "
            "about the shape.",
        )
    rows = [row for row in rows if row["curve"] == chosen[0]]
    experiments, trial = np.unique([str(r.get("experiment")) for r in rows], return_inverse=True)
    if len(experiments) > 1:
        result.warn(
            "experiments_pooled",
            f"The catches of {len(experiments)} experiments are added up "
            f"({listing(experiments.tolist())}).",
        )

    def column(name: str) -> Floats:
        return np.array([row.get(name) for row in rows], np.float64)

    lengths, length = np.unique(column("length_cm"), return_inverse=True)
    meshes, net = np.unique(column("mesh_mm"), return_inverse=True)
    selection = np.full((len(lengths), len(meshes)), np.nan)
    selection[length, net] = column("selection")
    observed, fitted = np.full((2, len(experiments), *selection.shape), np.nan)
    observed[trial, length, net], fitted[trial, length, net] = column("observed"), column("fitted")
    # Only a fit by likelihood has deviance residuals.
    by_likelihood = not np.isnan(column("residual")).all()
    return _Curve(
        chosen[0], lengths, meshes, selection, observed, fitted if by_likelihood else None
    )


def _read_uncertainty(source: Result, curve: _Curve) -> CurveUncertainty | None:
    """The error of a stored curve. None unless the source's figures describe that very curve."""
    if curve.name not in PARAMETERS:
        return None
    model = curve.name if source.find(quantities.SELECTION_FACTOR.name, curve.name) else ""

    def stored(quantity: str, stratum: Stratum | None = None) -> Floats:
        """A figure's value and standard error, with NaN for what it lacks."""
        figure = source.find(quantity, stratum_name({"model": model, **(stratum or {})}))
        return np.array([figure and figure.value, figure and figure.standard_error], np.float64)

    parameters = {name: stored(name) for name in PARAMETERS[curve.name]}
    values, errors = np.transpose(list(parameters.values()))
    correlation = np.eye(len(values))
    for at, pair in parameter_pairs(curve.name).items():
        correlation[at] = correlation[at[::-1]] = stored("parameter_correlation", pair)[0]
    degrees_of_freedom = stored("degrees_of_freedom")[0]
    if np.isnan([*values, *errors, *correlation.flat, degrees_of_freedom]).any():
        return None
    logs = log_selection(
        curve=curve.name, parameters=values, lengths_cm=curve.lengths, meshes_mm=curve.meshes
    )
    if not np.allclose(np.exp(logs), curve.selection):
        return None
    uncertainty = curve_uncertainty(
        curve=curve.name,
        parameters={name: Estimate(*each) for name, each in parameters.items()},
        correlation=correlation,
        degrees_of_freedom=int(degrees_of_freedom),
        dispersion=float(np.fmax(stored("dispersion")[0], 1)),
        lengths_cm=curve.lengths,
        meshes_mm=curve.meshes,
    )
    if curve.fitted is None:
        return uncertainty
    return uncertainty.fitted_to(curve.observed, curve.fitted)


def _add_rates(result: Result, rate: Estimate | None, stratum: Stratum) -> None:
    result.add(ESCAPEMENT_RATE, rate, stratum)
    share = None
    if rate is not None:
        ends = [None if end is None else end / (1 + end) for end in (rate.lower, rate.upper)]
        error = (rate.standard_error or 0.0) / (1 + rate.value) ** 2
        share = Estimate(rate.value / (1 + rate.value), error, *ends)
    result.add(ESCAPEMENT_SHARE, share, stratum)


def _times(first: Estimate, second: Estimate) -> Estimate:
    """A product of independent figures, in which the first keeps the reach of its limits."""
    if not (first.value and second.value and second.standard_error):
        return first.scaled(second.value)
    scaled = first.scaled(second.value)
    own, added = scaled.standard_error or 0.0, first.value * second.standard_error
    error = math.hypot(own, added)
    if scaled.upper is None:
        return Estimate(scaled.value, error)
    reach = math.hypot(scaled.value * math.log(scaled.upper / scaled.value), Z_95 * added)
    return log_interval(scaled.value, error, reach / error)


def _add_weights(records: Records, options: EscapementOptions, rate: Estimate | None) -> None:
    if options.catch_t is None:
        if options.mortality is not None:
            records.result.warn("catch_missing", "The mortality is not used without catch_t.")
        return
    catch = records.inputs.parameter(options.catch_t, replace(quantities.CATCH, unit="t"))
    escaped = rate and _times(rate, catch)
    records.result.add(WEIGHT_ESCAPED, escaped)
    if options.mortality is not None:
        mortality = records.inputs.parameter(options.mortality, _MORTALITY)
        if not 0 <= mortality.value <= 1:
            raise NotEstimableError(f"A mortality of {mortality.value:g} is not a share.")
        records.result.add(WEIGHT_DEAD, escaped and _times(escaped, mortality))


def _warn_of_tails(result: Result, meshes: Floats, selection: Floats, escaped: Floats) -> None:
    in_tails = np.where(selection < _TAIL_SELECTION, escaped, 0).sum(axis=0)
    if (heavy := in_tails > escaped.sum(axis=0) / 4).any():
        result.warn(
            "tails_dominate",
            f"Over a quarter of the escapees of {mesh_names(meshes[heavy])} mm rest on fish "
            f"caught where selection is below {_TAIL_SELECTION}.",
        )


@method(
    version=4,
    gives=[ESCAPEMENT_RATE, ESCAPEMENT_SHARE, WEIGHT_ESCAPED, WEIGHT_DEAD, ENCOUNTERS],
    reads=["mesh_catches"],
    tables=["escapements"],
    warnings=_WARNINGS,
)
def escapement(records: Records, options: EscapementOptions, result: Result) -> None:
    """How many fish meet a gillnet and get away, and what weight of them dies?"""
    upstream = records.inputs.analysis(options.selectivity)
    curve = _read_curve(result, upstream.result, upstream.name, options.curve)
    if options.seasons or options.selectivity.season:
        result.warn("catches_of_source", f"The catches at length are those of {upstream.name}.")
    lengths, meshes, selection = curve.lengths, curve.meshes, curve.selection
    caught = np.nansum(curve.observed, axis=0)
    used = in_span(lengths, options.lengths)
    if unknown := sorted(set(options.meshes or []) - set(meshes)):
        raise NotEstimableError(
            f"{upstream.name} has no mesh of {mesh_names(unknown)} mm, only {mesh_names(meshes)}."
        )
    if not caught[used].any():
        raise NotEstimableError("No fish was caught in the range of lengths asked for.")
    error = _read_uncertainty(upstream.result, curve)
    if error is None:
        error = CurveUncertainty(np.zeros((1, *selection.shape)))
        result.warn(
            "error_left_out",
            f"The error of the curves of {upstream.name} is left out of the limits.",
        )
    encountered = np.where(caught > 0, np.nan, 0.0)
    np.divide(caught, selection, out=encountered, where=selection > LEAST_SELECTION)

    def estimate(chosen: list[int], catch: Floats) -> tuple[Estimate | None, Estimate | None]:
        """The encounters and the rate, as means over the chosen nets."""
        try:
            return escapement_with_curve_error(
                n_caught=catch, selection=selection, uncertainty=error, meshes=chosen
            )
        except NotEstimableError as reason:
            # A mean fails only through one of its nets, which gives the reason.
            if len(chosen) == 1:
                result.warn("mesh_not_estimable", f"The {meshes[chosen[0]]:g} mm net: {reason}")
            return None, None

    counted = caught * used[:, None]
    _, rate = estimate(np.flatnonzero(np.isin(meshes, options.meshes or meshes)).tolist(), counted)
    _add_rates(result, rate, {})
    _add_weights(records, options, rate)
    for mesh, mesh_mm in enumerate(meshes.tolist()):
        _add_rates(result, estimate([mesh], counted)[1], {"mesh_mm": mesh_mm})
        result.add(ENCOUNTERS, estimate([mesh], caught)[0], {"mesh_mm": mesh_mm})

    escaped = encountered - caught
    _warn_of_tails(result, meshes, selection[used], escaped[used])
    for mesh, place in np.ndindex(len(meshes), len(lengths)):
        result.add_row(
            "escapements",
            mesh_mm=meshes[mesh],
            length_cm=lengths[place],
            n_caught=caught[place, mesh],
            selection=selection[place, mesh],
            n_encountered=encountered[place, mesh],
            n_escaped=escaped[place, mesh],
            used=used[place],
        )
