"""Gillnet selection from the catches of two meshes, with a check on any others."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Positive
from tagledger.pipeline.estimators.common.estimate import (
    Flags,
    Floats,
    NotEstimableError,
    normal_interval,
)
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity
from tagledger.pipeline.estimators.selectivity.holt import HoltFit
from tagledger.pipeline.estimators.selectivity.holt import holt as fit_holt
from tagledger.pipeline.estimators.selectivity.selection_curves import log_selection
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.mesh_catches import (
    LengthSpan,
    MeshOptions,
    MeshTable,
    in_span,
    mesh_names,
    read_mesh_table,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SLOPE = Quantity("slope", "a, the slope of the log ratio on length.", "per cm")
INTERCEPT = Quantity("intercept", "b, the intercept of that line.")
R_SQUARED = Quantity(
    "r_squared", "Share of the variance of the log ratios that the unweighted line explains."
)
CATCH_DIFFERENCE = Quantity(
    "catch_difference",
    "Observed less predicted catch of each further mesh, over all lengths and over "
    "`check_lengths`. Its error is that of the counts, with the curves held fixed.",
    "fish",
)
_WARNINGS = {
    "classes_dropped": WarningCode(
        "warning",
        "Length classes with a zero in either net are left out.",
        "Widen bin_cm, set weighted = true, or use the method select.",
    ),
    "mesh_not_checked": WarningCode(
        "warning",
        "A net was never fished beside the two fitted.",
        "Take its curve as untested.",
        bears_on=(),
    ),
    "slope_uncertain": WarningCode(
        "unreliable",
        "The slope of the log ratios cannot be told from zero.",
        "Use more fish, or meshes that differ more.",
    ),
    "uneven_classes": WarningCode(
        "warning",
        "Length classes of very unequal variance count alike.",
        "Set weighted = true, or leave out the classes of few fish with lengths or bin_cm.",
    ),
}
# Beyond this ratio, the standard error of sigma from an unweighted line is clearly too small.
_MOST_VARIANCE_RATIO = 10


class HoltOptions(MeshOptions):
    meshes: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = Field(
        None, description="The two meshes to compare, in mm. By default the smallest and largest."
    )
    weighted: bool = Field(
        False, description="Weight the length classes by their fish, and keep those with a zero."
    )
    n_simulations: int = Field(
        10_000, ge=100, le=1_000_000, strict=True, description="Lines simulated for the errors."
    )
    check_lengths: LengthSpan | None = Field(
        None, description="[first, last] length of a range in which to check further meshes too."
    )

    @field_validator("meshes")
    @classmethod
    def _differ(cls, meshes: list[float] | None) -> list[float] | None:
        if meshes and meshes[0] == meshes[1]:
            raise ValueError("Name two different meshes")
        return meshes


def _fished_together(result: Result, table: MeshTable, pair: list[int]) -> Flags:
    together = np.asarray(table.fished[:, pair].all(axis=1))
    nets = "the nets of {:g} and {:g} mm".format(*table.meshes[pair])
    if not together.any():
        raise NotEstimableError(
            f"No experiment fished both {nets}. Choose two meshes of one experiment from "
            f"{mesh_names(table.meshes)}."
        )
    table.warn_of_left_out(result, ~together, f"not fishing both {nets}")
    return together


def _add_fit(result: Result, fit: HoltFit, meshes: Floats) -> None:
    result.add(quantities.SELECTION_FACTOR, fit.selection_factor)
    result.add(quantities.SIGMA, fit.sigma)
    for mesh in meshes.tolist():
        result.add(quantities.MODAL_LENGTH, fit.selection_factor.scaled(mesh), {"mesh_mm": mesh})
    result.add(SLOPE, fit.slope)
    result.add(INTERCEPT, fit.intercept)
    result.add(R_SQUARED, fit.r_squared)
    result.add(quantities.DEGREES_OF_FREEDOM, fit.degrees_of_freedom)
    result.add(quantities.PARAMETER_CORRELATION, fit.correlation)
    if fit.slope.lower is None:
        result.warn(
            "no_standard_error",
            "The line runs through just two length classes, so its error is unknown.",
            serious=True,
        )
    elif fit.sigma.upper is None:
        result.warn(
            "slope_uncertain",
            "The slope cannot be told from zero, so the curves have no 95% limits and their "
            "standard errors mean little.",
        )


def _warn_if_uneven(result: Result, counts: Floats) -> None:
    """`counts` is the line's classes by the two nets. A log ratio has the variance 1/c1 + 1/c2."""
    variances = (1 / counts).sum(axis=1)
    if (ratio := variances.max() / variances.min()) > _MOST_VARIANCE_RATIO:
        result.warn(
            "uneven_classes",
            "The line counts all length classes alike, but their variances differ "
            f"{ratio:.0f}-fold, so it is imprecise, and the standard error of sigma too small.",
        )


def _add_differences(
    result: Result, table: MeshTable, terms: Floats, mesh: int, check_lengths: list[float] | None
) -> None:
    """Observed less predicted catch. `terms` is what `_predict` gives for this mesh."""
    for span in (None, check_lengths) if check_lengths else (None,):
        observed, predicted, variance = terms[:, :, in_span(table.lengths, span)].sum(axis=(1, 2))
        stratum = {"mesh_mm": table.meshes[mesh]}
        if span:
            stratum["length_cm"] = Labelled(span[0], f"{span[0]:g} to {span[1]:g} cm")
        difference = normal_interval(observed - predicted, math.sqrt(observed + variance))
        result.add(CATCH_DIFFERENCE, difference, stratum)


def _predict(table: MeshTable, logs: Floats, pair: list[int], mesh: int) -> Floats:
    """A mesh's observed catch, the catch predicted from the pair, and the variance of that.

    Each is experiments by lengths, and zero where the three nets were not fished together.
    """
    terms = np.zeros((3, *table.counts.shape[:2]))
    for trial in np.flatnonzero(table.fished[:, [*pair, mesh]].all(axis=1)):
        caught, effort = table.counts[trial][:, pair], table.effort[trial]
        # A stray fish far out in a tail may overflow, and leaves the prediction undefined.
        with np.errstate(over="ignore"):
            ratio = np.exp(np.where(caught > 0, logs[:, [mesh]] - logs[:, pair], 0))
            weight = ratio * effort[mesh] / effort[pair] / 2
            terms[1, trial] = (caught * weight).sum(axis=1)
            terms[2, trial] = (caught * weight**2).sum(axis=1)
        terms[0, trial] = table.counts[trial, :, mesh]
    return terms


@method(
    version=3,
    gives=[
        quantities.SELECTION_FACTOR,
        quantities.SIGMA,
        quantities.MODAL_LENGTH,
        SLOPE,
        INTERCEPT,
        R_SQUARED,
        quantities.DEGREES_OF_FREEDOM,
        quantities.PARAMETER_CORRELATION,
        CATCH_DIFFERENCE,
    ],
    reads=["mesh_catches"],
    tables=["selection_curves"],
    warnings=_WARNINGS,
)
def holt(records: Records, options: HoltOptions, result: Result) -> None:
    """Which lengths of fish does a gillnet of a given mesh keep?"""
    table = read_mesh_table(records, options)
    pair = sorted(map(table.position, options.meshes or table.meshes[[0, -1]]))
    together = _fished_together(result, table, pair)
    classes, class_of = table.classes(options.lengths, options.bin_cm)
    # Mantel-Haenszel weights: each net's catch counts by the other's share of the effort, so
    # that experiments with unlike effort and unlike fish still estimate one ratio.
    effort = table.effort[together][:, pair]
    weights = effort[:, ::-1] / effort.sum(axis=1, keepdims=True)
    counts = classes.counts[together][:, :, pair]
    catch = (counts * weights[:, None, :]).sum(axis=0)
    # The effort that turns such a sum back into as many fish as would be equally precise.
    squares = (counts * weights[:, None, :] ** 2).sum(axis=(0, 1))
    fit = fit_holt(
        lengths_cm=classes.lengths,
        small_catch=catch[:, 0],
        large_catch=catch[:, 1],
        small_mesh_mm=float(table.meshes[pair[0]]),
        large_mesh_mm=float(table.meshes[pair[1]]),
        rng=records.rng,
        n_simulations=options.n_simulations,
        effort=catch.sum(axis=0) / np.maximum(squares, 1e-300),
        weighted=options.weighted,
    )
    _add_fit(result, fit, table.meshes)
    usable = catch.any(axis=1) if options.weighted else catch.all(axis=1)
    if not options.weighted:
        _warn_if_uneven(result, counts.sum(axis=0)[usable])
    if dropped := [f"{length:g}" for length in classes.lengths[catch.any(axis=1) & ~usable]]:
        result.warn(
            "classes_dropped",
            f"Length classes left out for a zero in either net: {listing(dropped, most=40)} cm.",
        )

    logs = log_selection(
        curve="normal-location",
        parameters=[fit.selection_factor.value, fit.sigma.value],
        lengths_cm=table.lengths,
        meshes_mm=table.meshes,
    )
    used = np.isin(class_of, classes.lengths[usable])
    reasons = {
        "experiment without both meshes": ~together[:, None, None],
        "another mesh": ~np.isin(np.arange(len(table.meshes)), pair),
        "outside the lengths": np.isnan(class_of)[:, None],
        "a zero in the length class": ~used[:, None],
    }
    table.leave_out(reasons)
    for mesh, mesh_mm in enumerate(table.meshes):
        terms = _predict(table, logs, pair, mesh)
        predicted = together & table.fished[:, mesh]
        if mesh not in pair and predicted.any():
            _add_differences(result, table, terms, mesh, options.check_lengths)
        elif mesh not in pair:
            result.add(CATCH_DIFFERENCE, None, {"mesh_mm": mesh_mm})
            result.warn(
                "mesh_not_checked", f"The {mesh_mm:g} mm net was never fished with the two fitted."
            )
        for trial, place in np.ndindex(table.counts.shape[:2]):
            result.add_row(
                "selection_curves",
                curve="normal-location",
                experiment=table.experiments[trial],
                mesh_mm=mesh_mm,
                length_cm=table.lengths[place],
                selection=math.exp(logs[place, mesh]),
                observed=table.counts[trial, place, mesh] if table.fished[trial, mesh] else None,
                fitted=terms[1, trial, place] if predicted[trial] else None,
                used=bool(mesh in pair and together[trial] and used[place]),
            )
