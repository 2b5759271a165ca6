"""How fitted selection curves are stored, and how another analysis recovers their error."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.estimators.selectivity.escapement import CurveUncertainty, curve_uncertainty
from tagledger.pipeline.estimators.selectivity.select import SelectFit
from tagledger.pipeline.estimators.selectivity.selection_curves import PARAMETERS, log_selection
from tagledger.pipeline.methods.selectivity.mesh_table import MeshTable, in_span
from tagledger.pipeline.results.result import Result, stratum_name


def correlation_stratum(curve: str, one: int, other: int, place: Sequence[str]) -> str:
    """The pair of parameters is named only where a curve has more than two."""
    names = PARAMETERS[curve]
    return stratum_name(*place, *((names[one], names[other]) if len(names) > 2 else ()))


def add_selection_rows(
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


def read_uncertainty(
    source: Result, curve: str, lengths: Floats, meshes: Floats, selection: Floats
) -> CurveUncertainty | None:
    """The error of a stored curve. None unless the source's figures describe that very curve."""
    if curve not in PARAMETERS:
        return None
    place = [curve] if source.find("selection_factor", curve) else []
    stratum, names = stratum_name(*place), PARAMETERS[curve]

    def value(quantity: str, stratum: str) -> float:
        figure = source.find(quantity, stratum)
        return math.nan if figure is None or figure.value is None else figure.value

    parameters = {
        name: Estimate(figure.value, figure.standard_error)
        for name in names
        if (figure := source.find(name, stratum))
        and figure.value is not None
        and figure.standard_error is not None
    }
    correlation = np.eye(len(names))
    for one, other in combinations(range(len(names)), 2):
        pair = correlation_stratum(curve, one, other, place)
        correlation[one, other] = correlation[other, one] = value("parameter_correlation", pair)
    freedom = value("degrees_of_freedom", stratum)
    if len(parameters) < len(names) or math.isnan(correlation.sum() + freedom):
        return None
    values = [estimate.value for estimate in parameters.values()]
    logs = log_selection(curve=curve, parameters=values, lengths_cm=lengths, meshes_mm=meshes)
    if not np.allclose(np.exp(logs), selection):
        return None
    uncertainty = curve_uncertainty(
        curve=curve,
        parameters=parameters,
        correlation=correlation,
        degrees_of_freedom=int(freedom),
        dispersion=float(np.fmax(value("dispersion", stratum), 1)),
        lengths_cm=lengths,
        meshes_mm=meshes,
    )
    rows = [row for row in source.tables["selection_curves"] if row["curve"] == curve]
    # Only a fit by likelihood has deviance residuals.
    if all(row.get("residual") is None for row in rows):
        return uncertainty
    trials = {name: n for n, name in enumerate(dict.fromkeys(row["experiment"] for row in rows))}
    cells = np.full((len(trials), len(lengths), len(meshes), 2), np.nan)
    cells[
        [trials[row["experiment"]] for row in rows],
        np.searchsorted(lengths, [row["length_cm"] for row in rows]),
        np.searchsorted(meshes, [row["mesh_mm"] for row in rows]),
    ] = np.array([[row["observed"], row["fitted"]] for row in rows], dtype=np.float64)
    return uncertainty.fitted_to(cells[..., 0], cells[..., 1])
