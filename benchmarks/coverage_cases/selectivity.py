"""Simulated gillnet catches, for `select`, `holt` and `escapement`."""

from functools import partial

import numpy as np
from coverage_case import Case
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.estimators.selectivity.escapement import (
    curve_uncertainty,
    escapement_with_curve_error,
)
from tagledger.pipeline.estimators.selectivity.holt import HoltFit, holt
from tagledger.pipeline.estimators.selectivity.select import SelectFit, select
from tagledger.pipeline.estimators.selectivity.selection_curves import (
    PARAMETERS,
    log_selection,
    selection_factor,
)

Season = tuple[Estimate, float]

LENGTHS = np.arange(50.0, 77, 2)
MESHES = np.array([120.0, 130, 140, 150, 160])
EFFORT = np.array([1, 2, 1, 0.5, 1.5])
# Fish that meet a net for each unit of effort. About 2,000 are caught in all.
FISH = 80 * np.exp(-0.5 * ((LENGTHS - 63) / 7) ** 2)
TRUTH = {
    "normal-location": [0.45, 7.0],
    "normal-scale": [0.45, 0.05],
    "gamma": [0.45 / 80, 81.0],
    "lognormal": [0.45, 0.11],
    "bimodal-lognormal": [0.41, 0.06, 0.50, 0.08, 0.5],
}
PAIR = [1, 3]


def _selection(curve: str, values: list[float]) -> Floats:
    return np.exp(
        log_selection(curve=curve, parameters=values, lengths_cm=LENGTHS, meshes_mm=MESHES)
    )


def _expected(curve: str) -> Floats:
    return FISH[:, None] * EFFORT * _selection(curve, TRUTH[curve])


def _catch(rng: np.random.Generator, curve: str, dispersion: float = 1, scale: float = 1) -> Floats:
    """Each fish that meets a net is kept or not. With dispersion they come in schools."""
    meeting = scale * FISH[:, None] * EFFORT
    cell = np.repeat(np.arange(meeting.size), rng.poisson(meeting.ravel() / ((dispersion + 1) / 2)))
    kept = cell[rng.random(len(cell)) < _selection(curve, TRUTH[curve]).ravel()[cell]]
    schools = rng.geometric(2 / (dispersion + 1), len(kept))
    return np.bincount(kept, schools, meeting.size).reshape(meeting.shape)


def _records(caught: Floats, experiment: str = "") -> list[dict[str, object]]:
    """As a list of the fish caught would sum up: without zeros."""
    return [
        {"length_cm": LENGTHS[i], "mesh_mm": MESHES[j], "effort": EFFORT[j]}
        | {"experiment": experiment, "n_caught": caught[i, j]}
        for i, j in np.argwhere(caught)
    ]


def _select(caught: Floats, curve: str) -> SelectFit:
    return select(lengths_cm=LENGTHS, meshes_mm=MESHES, n_caught=caught, effort=EFFORT, curve=curve)


def _holt(rng: np.random.Generator, caught: Floats, pair=PAIR, **options) -> HoltFit:
    small, large = (caught / EFFORT)[:, pair].T
    return holt(
        lengths_cm=LENGTHS,
        small_catch=small,
        large_catch=large,
        small_mesh_mm=MESHES[pair[0]],
        large_mesh_mm=MESHES[pair[1]],
        rng=rng,
        n_simulations=2000,
        effort=EFFORT[pair],
        **options,
    )


def _true(curve: str, quantity: str) -> float:
    known = dict(zip(PARAMETERS[curve], TRUTH[curve], strict=True))
    return known.get(quantity) or selection_factor(curve, np.array(TRUTH[curve]))


def select_season(rng: np.random.Generator, curve: str, quantity: str, **catch: float) -> Season:
    return _select(_catch(rng, curve, **catch), curve).parameters[quantity], _true(curve, quantity)


def averaged_season(rng: np.random.Generator, curve: str, **catch: float) -> Season:
    records = {"mesh_catches": _records(_catch(rng, curve, **catch))}
    result = run_method("select", {"curve": list(TRUTH)[:4]}, records)
    return figure(result, "selection_factor"), _true(curve, "selection_factor")


def small_sets_season(rng: np.random.Generator) -> Season:
    sets = [_records(_catch(rng, "lognormal", scale=0.004), str(number)) for number in range(40)]
    records = {"mesh_catches": [row for rows in sets for row in rows]}
    result = run_method("select", {"curve": "lognormal"}, records)
    return figure(result, "log_sigma"), _true("lognormal", "log_sigma")


def holt_season(rng: np.random.Generator, quantity: str, catch: dict | None, **options) -> Season:
    curve = "normal-location"
    if catch is None:
        caught = np.round(
            100 * _expected(curve) * rng.lognormal(0, 0.2, (len(LENGTHS), len(MESHES)))
        )
    else:
        caught = _catch(rng, curve, **catch)
    return getattr(_holt(rng, caught, **options), quantity), _true(curve, quantity)


def escapement_season(rng: np.random.Generator, curve: str, source: str, **catch: float) -> Season:
    """The mean rate of the three middle meshes."""
    caught, meshes = _catch(rng, curve, **catch), [1, 2, 3]
    if source == "holt":
        line = _holt(rng, caught)
        parameters = {"selection_factor": line.selection_factor, "sigma": line.sigma}
        correlation = np.array([[1, line.correlation], [line.correlation, 1]])
        residual_df, dispersion = line.degrees_of_freedom, 1.0
    else:
        fit = _select(caught, curve)
        parameters, correlation = fit.parameters, fit.correlation
        residual_df, dispersion = fit.degrees_of_freedom, fit.dispersion
    uncertainty = curve_uncertainty(
        curve=curve,
        parameters=parameters,
        correlation=correlation,
        degrees_of_freedom=residual_df,
        dispersion=dispersion,
        lengths_cm=LENGTHS,
        meshes_mm=MESHES,
    )
    if source == "select":
        uncertainty = uncertainty.fitted_to(caught[None], fit.fitted[None])
    selection = _selection(curve, [parameters[name].value for name in PARAMETERS[curve]])
    _, rate = escapement_with_curve_error(
        n_caught=caught, selection=selection, uncertainty=uncertainty, meshes=meshes
    )
    return rate, float(np.mean(FISH.sum() / (FISH @ _selection(curve, TRUTH[curve]))[meshes] - 1))


def _select_case(curve: str, quantity: str, design: str = "", **catch: float) -> Case:
    season = partial(select_season, curve=curve, quantity=quantity, **catch)
    return Case(
        "select", quantity, f"{curve}, 5 meshes of unequal effort{design}", season, n_seasons=1000
    )


def _escapement_case(curve: str, source: str, design: str = "", **catch: float) -> Case:
    season = partial(escapement_season, curve=curve, source=source, **catch)
    return Case(
        "escapement",
        "escapement_rate",
        f"{curve} curve from {source}{design}",
        season,
        n_seasons=1000,
    )


CASES = [
    *(_select_case(curve, "selection_factor") for curve in TRUTH),
    _select_case("normal-location", "sigma"),
    _select_case("lognormal", "log_sigma", ", a tenth of the fish", scale=0.1),
    _select_case("lognormal", "selection_factor", ", dispersion 5", dispersion=5),
    *(
        Case(
            "select",
            "selection_factor",
            f"{curve}, four shapes averaged{design}",
            partial(averaged_season, curve=curve, **catch),
            n_seasons=500,
        )
        for curve, design, catch in (
            ("gamma", "", {}),
            ("normal-scale", "", {}),
            ("lognormal", ", dispersion 5", {"dispersion": 5}),
        )
    ),
    Case(
        "select",
        "log_sigma",
        "40 sets of 8 fish, empty nets unlisted",
        small_sets_season,
        n_seasons=300,
    ),
    *(
        Case(
            "holt",
            quantity,
            design,
            partial(holt_season, quantity=quantity, catch=catch, **options),
            n_seasons=1000,
        )
        for design, catch, options in (
            ("14 classes, normal residuals", None, {}),
            ("Poisson counts", {}, {}),
            ("Poisson counts, thin tails", {"scale": 0.5}, {"pair": [0, 4]}),
            ("Poisson counts, weighted", {}, {"weighted": True}),
        )
        for quantity in ("selection_factor", "sigma")
    ),
    _escapement_case("normal-location", "holt"),
    _escapement_case("normal-location", "select"),
    _escapement_case("gamma", "select"),
    _escapement_case("lognormal", "select", ", dispersion 5", dispersion=5),
]
