"""Fish that meet a gillnet and get away, from the selection curves of another analysis."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
import scipy
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.mesh_table import LengthSpan, in_span, mesh_names
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import (
    Name,
    Options,
    Parameter,
    Positive,
    Reference,
    as_list,
    within,
)
from tagledger.pipeline.estimators.escapement import LEAST_SELECTION, escapement
from tagledger.pipeline.estimators.estimate import (
    TAIL,
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.holt import log_selection
from tagledger.pipeline.result import Result, Upstream, stratum_name
from tagledger.pipeline.text import listing, name_key

# Below this, one fish stands for over twenty, on the least certain part of a curve.
_TAIL_SELECTION = 0.05


class EscapementOptions(Options):
    selectivity: Reference = Field(description="The analysis that fitted the selection curves.")
    curve: Name | None = Field(None, description="Which of its curves. By default the first.")
    lengths: LengthSpan | None = Field(
        None, description="[first, last] length that counts in the rates, in cm. By default all."
    )
    meshes: Annotated[list[Positive], Field(min_length=1), BeforeValidator(as_list)] | None = Field(
        None, description="The fishery's meshes, whose rates are averaged. By default all."
    )
    catch_t: Annotated[Parameter, within(0)] | None = Field(
        None, description="The fishery's catch in tonnes, to turn the rate into a weight."
    )
    mortality: Annotated[Parameter, within(0, 1)] | None = Field(
        None, description="Share of the escapees that die of the encounter."
    )


@dataclass(frozen=True, slots=True)
class _CurveError:
    """Independent standard errors of the log selection, as sources by lengths by meshes."""

    shifts: Floats
    quantile: float = Z_95


def _read_curve(context: Context, upstream: Upstream, curve: str | None) -> pd.DataFrame:
    """Selection and catch, with a row for each length and a column for each mesh."""
    rows = upstream.result.tables.get("selection_curves", [])
    curves = list(dict.fromkeys(row["curve"] for row in rows))
    if not curves:
        raise NotEstimableError(f"{upstream.name} has no selection curves. Name one that has.")
    chosen = [name for name in curves if curve is None or name_key(name) == name_key(curve)]
    if not chosen:
        raise NotEstimableError(f"{upstream.name} has no curve {curve}. It has {listing(curves)}.")
    rows = [row for row in rows if row["curve"] == chosen[0]]
    if len(experiments := {str(row.get("experiment")) for row in rows}) > 1:
        context.result.warn(
            "experiments_pooled",
            f"The catches of {len(experiments)} experiments are added up "
            f"({listing(sorted(experiments))}).",
        )
    cells = pd.DataFrame(rows, columns=["length_cm", "mesh_mm", "selection", "observed"])
    sums = cells.astype(float).groupby(["length_cm", "mesh_mm"])
    return pd.DataFrame(sums.agg({"selection": "first", "observed": "sum"}).unstack())


def _curve_error(
    source: Result, lengths: Floats, meshes: Floats, selection: Floats
) -> _CurveError | None:
    """The error of curves that the source's K and sigma describe. None for any other curves."""
    names = ("selection_factor", "sigma", "parameter_correlation", "degrees_of_freedom")
    figures = [source.find(name) for name in names]
    values = [f.value for f in figures if f and f.value is not None]
    errors = [f.standard_error for f in figures[:2] if f and f.standard_error is not None]
    if len(values) < len(names) or len(errors) < 2:
        return None
    factor, sigma, correlation, freedom = values
    logs = log_selection(lengths_cm=lengths, meshes_mm=meshes, selection_factor=factor, sigma=sigma)
    if not np.allclose(np.exp(logs), selection):
        return None
    by_factor = (lengths[:, None] - factor * meshes) * meshes / sigma**2 * errors[0]
    by_sigma = -2 * logs / sigma * errors[1]
    apart = math.sqrt(max(1 - correlation**2, 0))
    return _CurveError(
        np.array([by_factor + correlation * by_sigma, apart * by_sigma]),
        float(scipy.special.stdtrit(freedom, 1 - TAIL)),
    )


def _with_curve_error(counted: Estimate, changes: Floats, quantile: float) -> Estimate:
    """Add the changes that the curve's errors make. Each part keeps its own quantile."""
    own, curve = counted.standard_error or 0.0, math.hypot(*changes)
    error = math.hypot(own, curve)
    reach = math.hypot(Z_95 * own, quantile * curve)
    return log_interval(counted.value, error, reach / error if error else Z_95)


def _add_rates(result: Result, rate: Estimate | None, stratum: str = "") -> None:
    result.add("escapement_rate", rate, "of catch", stratum)
    share = None
    if rate is not None:
        ends = [None if end is None else end / (1 + end) for end in (rate.lower, rate.upper)]
        error = (rate.standard_error or 0.0) / (1 + rate.value) ** 2
        share = Estimate(rate.value / (1 + rate.value), error, *ends)
    result.add("escapement_share", share, "of encounters", stratum)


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


def _add_weights(context: Context, options: EscapementOptions, rate: Estimate | None) -> None:
    if options.catch_t is None:
        if options.mortality is not None:
            context.result.warn("catch_missing", "The mortality is not used without catch_t.")
        return
    catch = context.parameter(options.catch_t, "catch")
    escaped = rate and _times(rate, catch)
    context.result.add("weight_escaped", escaped, "t")
    if options.mortality is not None:
        mortality = context.parameter(options.mortality, "mortality")
        if not 0 <= mortality.value <= 1:
            raise NotEstimableError(f"A mortality of {mortality.value:g} is not a share.")
        context.result.add("weight_dead", escaped and _times(escaped, mortality), "t")


def _check_tails(result: Result, meshes: Floats, selection: Floats, escaped: Floats) -> None:
    in_tails = np.where(selection < _TAIL_SELECTION, escaped, 0).sum(axis=0)
    if (heavy := in_tails > escaped.sum(axis=0) / 4).any():
        result.warn(
            "tails_dominate",
            f"Over a quarter of the escapees of {mesh_names(meshes[heavy])} mm rest on fish caught "
            f"where selection is below {_TAIL_SELECTION}. Consider narrower lengths.",
        )


def run(context: Context, options: EscapementOptions) -> None:
    result, upstream = context.result, context.upstream(options.selectivity)
    cells = _read_curve(context, upstream, options.curve)
    if options.seasons or options.selectivity.season:
        result.warn("catches_of_source", f"The catches at length are those of {upstream.name}.")
    lengths, meshes = cells.index.to_numpy(float), cells["selection"].columns.to_numpy(float)
    selection, caught = cells["selection"].to_numpy(float), cells["observed"].fillna(0).to_numpy()
    used = in_span(lengths, options.lengths)
    if unknown := sorted(set(options.meshes or []) - set(meshes)):
        raise NotEstimableError(
            f"{upstream.name} has no mesh of {mesh_names(unknown)} mm, only {mesh_names(meshes)}."
        )
    if not caught[used].any():
        raise NotEstimableError("No fish was caught in the range of lengths asked for.")
    error = _curve_error(upstream.result, lengths, meshes, selection)
    if error is None:
        error = _CurveError(np.zeros((1, *selection.shape)))
        result.warn(
            "error_left_out",
            f"The error of the curves of {upstream.name} is left out of the limits.",
        )
    met = np.where(caught > 0, np.nan, 0.0)
    np.divide(caught, selection, out=met, where=selection > LEAST_SELECTION)
    changes = -met * error.shifts

    def estimate(mesh: int, rows: Floats, part: int) -> Estimate | None:
        try:
            return escapement(n_caught=caught[:, mesh] * rows, selection=selection[:, mesh])[part]
        except NotEstimableError as reason:
            result.warn("mesh_not_estimable", f"The {meshes[mesh]:g} mm net: {reason}")
            return None

    rates = [estimate(mesh, used.astype(np.float64), 1) for mesh in range(len(meshes))]
    rate_changes = changes[:, used].sum(axis=1) / np.maximum(caught[used].sum(axis=0), 1)

    def mean_rate(chosen: list[int]) -> Estimate | None:
        known = [rate for mesh in chosen if (rate := rates[mesh])]
        if len(known) < len(chosen):
            return None
        own = math.hypot(*(rate.standard_error or 0.0 for rate in known)) / len(known)
        counted = Estimate(sum(rate.value for rate in known) / len(known), own)
        return _with_curve_error(counted, rate_changes[:, chosen].mean(axis=1), error.quantile)

    whole = mean_rate(np.flatnonzero(np.isin(meshes, options.meshes or meshes)).tolist())
    _add_rates(result, whole)
    _add_weights(context, options, whole)
    for mesh, name in enumerate(map(stratum_name, meshes)):
        _add_rates(result, mean_rate([mesh]), name)
        if total := estimate(mesh, np.ones(len(lengths)), 0):
            total = _with_curve_error(total, changes[:, :, mesh].sum(axis=1), error.quantile)
        result.add("encounters", total, "fish", name)

    escaped = met - caught
    _check_tails(result, meshes, selection[used], escaped[used])
    for mesh, place in np.ndindex(len(meshes), len(lengths)):
        result.add_row(
            "escapements",
            mesh_mm=meshes[mesh],
            length_cm=lengths[place],
            n_caught=caught[place, mesh],
            selection=selection[place, mesh],
            n_encountered=met[place, mesh],
            n_escaped=escaped[place, mesh],
            used=used[place],
        )


METHOD = Method(
    version=1,
    options=EscapementOptions,
    run=run,
    question="How many fish meet a gillnet and get away, and what weight of them dies?",
    formula="""\
encounters = sum(c / s)
rate = sum(c / s - c) / sum(c)
share = rate / (1 + rate)
weight dead = catch * rate * mortality""",
    details="""\
c is a net's catch at a length and s its selection there. Both come from the `selection_curves` of
the analysis that `selectivity` names. The rate of the whole is the plain mean over `meshes`. A fish
caught far from the mode stands for very many, so limit `lengths` to where the curve fits.

The errors join those of the counts and of the curves of `holt`, by the delta method and as if they
were independent. For other curves they are those of the counts alone, with a warning.""",
    assumptions=(
        "A net keeps every fish of its modal length. If it does not, more escape than estimated.",
        "The curve holds at every length used. A length with no catch has no escapees.",
        "The fishery meets fish of the same lengths, and takes equal catches with its meshes.",
        "Escapees weigh as much as the fish caught, on average.",
    ),
    quantities={
        "escapement_rate": "Escapees over the catch, within `lengths`, for the whole and by mesh.",
        "escapement_share": "Escapees over the fish that met the net, within `lengths`.",
        "weight_escaped": "`catch_t` times the rate.",
        "weight_dead": "That weight times `mortality`.",
        "encounters": "Fish that met each net, at all recorded lengths.",
    },
    tables=("escapements",),
    example="""\
[[analysis]]
name = "escapement"
method = "escapement"
selectivity = "selectivity"
lengths = [0, 75]
meshes = [127, 140]
catch_t = 1200
mortality = 0.5
""",
    source="Doubleday and Reddin, Gear selectivity and escapement mortality of Atlantic salmon in "
    "drift nets at West Greenland.",
)
