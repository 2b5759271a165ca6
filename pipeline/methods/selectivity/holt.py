"""Gillnet selection from the catches of two meshes, with a check on any others."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Positive
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError, normal_interval
from tagledger.pipeline.estimators.selectivity.holt import HoltFit, holt
from tagledger.pipeline.estimators.selectivity.selection_curves import log_selection
from tagledger.pipeline.methods.selectivity.mesh_table import (
    NETS_HELP,
    LengthSpan,
    MeshOptions,
    MeshTable,
    in_span,
    mesh_names,
    read_mesh_table,
)
from tagledger.pipeline.results.result import Result, stratum_name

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


def _choose_pair(table: MeshTable, meshes: list[float] | None) -> list[int]:
    table.require_two_meshes()
    return sorted(map(table.position, meshes)) if meshes else [0, len(table.meshes) - 1]


def _fished_together(result: Result, table: MeshTable, pair: list[int]) -> NDArray[np.bool_]:
    together = np.asarray(table.fished[:, pair].all(axis=1))
    nets = "the nets of {:g} and {:g} mm".format(*table.meshes[pair])
    if not together.any():
        raise NotEstimableError(
            f"No experiment fished both {nets}. Choose two meshes of one experiment from "
            f"{mesh_names(table.meshes)}."
        )
    if not together.all():
        names = [str(table.experiments[place]) for place in np.flatnonzero(~together)]
        result.warn(
            "experiments_left_out", f"Left out, for not fishing both {nets}: {listing(names)}."
        )
    return together


def _add_fit(result: Result, fit: HoltFit, meshes: Floats) -> None:
    result.add("selection_factor", fit.selection_factor, "cm per mm")
    result.add("sigma", fit.sigma, "cm")
    for mesh in meshes.tolist():
        result.add("modal_length", fit.selection_factor.scaled(mesh), "cm", stratum_name(mesh))
    result.add("slope", fit.slope, "per cm")
    result.add("intercept", fit.intercept)
    result.add("r_squared", fit.r_squared)
    result.add("degrees_of_freedom", fit.degrees_of_freedom)
    result.add("parameter_correlation", fit.correlation)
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


def _check(
    result: Result, table: MeshTable, terms: Floats, mesh: int, span: list[float] | None
) -> None:
    """Observed less predicted catch. `terms` is each cell's part in this mesh's prediction."""
    name = stratum_name(table.meshes[mesh])
    strata = {name: in_span(table.lengths, None)}
    if span:
        strata[f"{name} / {span[0]:g} to {span[1]:g} cm"] = in_span(table.lengths, span)
    for stratum, inside in strata.items():
        observed, weights = terms[0][:, inside].sum(), terms[1:, :, inside].sum(axis=(1, 2))
        difference = normal_interval(observed - weights[0], math.sqrt(observed + weights[1]))
        result.add("catch_difference", difference, "fish", stratum)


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


def run(context: Context, options: HoltOptions) -> None:
    result = context.result
    table = read_mesh_table(context, options)
    pair = _choose_pair(table, options.meshes)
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
    fit = holt(
        lengths_cm=classes.lengths,
        small_catch=catch[:, 0],
        large_catch=catch[:, 1],
        small_mesh_mm=float(table.meshes[pair[0]]),
        large_mesh_mm=float(table.meshes[pair[1]]),
        rng=context.rng,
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
    table.leave_out(context, reasons)
    for mesh, mesh_mm in enumerate(table.meshes):
        terms = _predict(table, logs, pair, mesh)
        predicted = together & table.fished[:, mesh]
        if mesh not in pair and predicted.any():
            _check(result, table, terms, mesh, options.check_lengths)
        elif mesh not in pair:
            result.add("catch_difference", None, "fish", stratum_name(mesh_mm))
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


METHOD = Method(
    version=2,
    options=HoltOptions,
    run=run,
    question="Which lengths of fish does a gillnet of a given mesh keep?",
    formula="""\
ln(c2 / c1) = a x + b
K = -2 b / (a (m1 + m2))
sigma^2 = -2 b (m2 - m1) / (a^2 (m1 + m2))
selection = exp(-(x - K m)^2 / (2 sigma^2))""",
    details=f"""\
c1 and c2 are the catches per unit of effort at length x in the meshes m1 and m2. Classes with a
zero in either net are dropped and named. Classes of few fish scatter widely and flatten the line,
so choose `lengths` and `bin_cm` to keep them out. The result warns when the variances of the log
ratios differ more than tenfold. A class stands at the middle of the lengths it can hold:
60 and 61 cm make a class at 60.5.

**Errors.** The values and standard errors are the paper's: those of the unweighted line, and of
lines simulated with normal residuals. The limits are not, since a log ratio of few fish is noisier
than one of many, and biased. They come from a binomial fit to the counts of all classes, zeros
included, with any scatter beyond counting added. They lie evenly about the reported value and are
as wide as it takes to hold 95% of the lines that this fit allows, so a poor unweighted line gets
wide limits. With `weighted = true` the values and standard errors are the binomial fit's too, which
is more precise.

**Nets.** {NETS_HELP}

Experiments that fished both meshes are pooled with Mantel-Haenszel weights, and named in a warning.

Every further mesh is a check. Catch over selection gives the fish that met each of the two fitted
nets; their mean, times the further net's selection and effort, is its predicted catch.""",
    assumptions=(
        "Selection is a normal curve of length, with the same spread and height for every mesh.",
        "The mode is proportional to the mesh.",
        "The nets of an experiment meet the same fish, in proportion to their effort.",
        "Length classes are independent. Unweighted standard errors take them as equally precise.",
    ),
    quantities={
        "selection_factor": "K, the modal length for each mm of mesh.",
        "sigma": "Standard deviation of the selection curve.",
        "modal_length": "The length that each mesh keeps best.",
        "slope": "a.",
        "intercept": "b.",
        "r_squared": "Share of the variance of the log ratios that the unweighted line explains.",
        "degrees_of_freedom": "Length classes with fish in both nets, less two.",
        "parameter_correlation": "Correlation of the errors of K and sigma.",
        "catch_difference": "Observed less predicted catch of each further mesh, over all lengths "
        "and over `check_lengths`. Its error is that of the counts, with the curves held fixed.",
    },
    reads=("mesh_catches",),
    tables=("selection_curves",),
    example="""\
[[analysis]]
name = "selectivity"
method = "holt"
meshes = [127, 155]
lengths = [60, 73]
bin_cm = 2
""",
    source="Holt (1963), ICNAF Spec. Publ. 5: 106-115; Doubleday and Reddin, equations 1 to 8.",
)
