"""Fish that meet a gillnet and get away, from the selection curves of another analysis."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Parameter, Reference, within
from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Name, Positive, as_list
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.selectivity.escapement import (
    LEAST_SELECTION,
    CurveUncertainty,
    escapement_with_curve_error,
)
from tagledger.pipeline.methods.selectivity.mesh_table import LengthSpan, in_span, mesh_names
from tagledger.pipeline.methods.selectivity.selection_rows import read_uncertainty
from tagledger.pipeline.results.result import Result, Upstream, stratum_name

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
    catch_t: Annotated[Parameter, within(0)] | None = Field(
        None, description="The fishery's catch in tonnes, to turn the rate into a weight."
    )
    mortality: Annotated[Parameter, within(0, 1)] | None = Field(
        None, description="Share of the escapees that die of the encounter."
    )


def _read_curve(
    context: Context, upstream: Upstream, curve: str | None
) -> tuple[str, pd.DataFrame]:
    """The curve's name, and its selection and catch as lengths by meshes."""
    rows = upstream.result.tables.get("selection_curves", [])
    curves = list(dict.fromkeys(row["curve"] for row in rows))
    if not curves:
        raise NotEstimableError(f"{upstream.name} has no selection curves. Name one that has.")
    chosen = [name for name in curves if curve is None or name_key(name) == name_key(curve)]
    if not chosen:
        raise NotEstimableError(f"{upstream.name} has no curve {curve}. It has {listing(curves)}.")
    if curve is None and len(curves) > 1:
        context.result.warn(
            "curve_chosen",
            f"Of the curves of {upstream.name}, {chosen[0]} is used. The limits leave out the "
            "doubt about the shape.",
        )
    rows = [row for row in rows if row["curve"] == chosen[0]]
    if len(experiments := {str(row.get("experiment")) for row in rows}) > 1:
        context.result.warn(
            "experiments_pooled",
            f"The catches of {len(experiments)} experiments are added up "
            f"({listing(sorted(experiments))}).",
        )
    cells = pd.DataFrame(rows, columns=["length_cm", "mesh_mm", "selection", "observed"])
    sums = cells.astype(float).groupby(["length_cm", "mesh_mm"])
    return chosen[0], pd.DataFrame(sums.agg({"selection": "first", "observed": "sum"}).unstack())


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
            f"Over a quarter of the escapees of {mesh_names(meshes[heavy])} mm rest on fish "
            f"caught where selection is below {_TAIL_SELECTION}.",
        )


def run(context: Context, options: EscapementOptions) -> None:
    result, upstream = context.result, context.upstream(options.selectivity)
    curve, cells = _read_curve(context, upstream, options.curve)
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
    error = read_uncertainty(upstream.result, curve, lengths, meshes, selection)
    if error is None:
        error = CurveUncertainty(np.zeros((1, *selection.shape)))
        result.warn(
            "error_left_out",
            f"The error of the curves of {upstream.name} is left out of the limits.",
        )
    met = np.where(caught > 0, np.nan, 0.0)
    np.divide(caught, selection, out=met, where=selection > LEAST_SELECTION)

    def estimate(chosen: list[int], catch: Floats) -> tuple[Estimate, Estimate] | None:
        try:
            return escapement_with_curve_error(
                n_caught=catch, selection=selection, uncertainty=error, meshes=chosen
            )
        except NotEstimableError as reason:
            # A mean fails only through one of its nets, which gives the reason.
            if len(chosen) == 1:
                result.warn("mesh_not_estimable", f"The {meshes[chosen[0]]:g} mm net: {reason}")
            return None

    counted = caught * used[:, None]
    whole = estimate(np.flatnonzero(np.isin(meshes, options.meshes or meshes)).tolist(), counted)
    _add_rates(result, whole[1] if whole else None)
    _add_weights(context, options, whole[1] if whole else None)
    for mesh, name in enumerate(map(stratum_name, meshes)):
        within_lengths, in_all = estimate([mesh], counted), estimate([mesh], caught)
        _add_rates(result, within_lengths[1] if within_lengths else None, name)
        result.add("encounters", in_all[0] if in_all else None, "fish", name)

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
    version=3,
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

The errors join those of the counts and of the curve, whatever its shape, by the delta method. With
`select` they allow for its `dispersion`, and for the curve resting on the same fish. With `holt`
the two are taken as independent. The shape is taken as known, and shapes that fit alike can give
very different rates: compare them with `curve`.""",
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
