"""Gillnet selection curves of several shapes, fitted to all meshes at once."""

from dataclasses import replace
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.averaging import akaike_weights, average
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Floats,
    NotEstimableError,
    t_quantile,
)
from tagledger.pipeline.estimators.selectivity.select import CurveError, SelectFit, select
from tagledger.pipeline.estimators.selectivity.selection_curves import PARAMETERS
from tagledger.pipeline.methods.selectivity.mesh_table import (
    NETS_HELP,
    MeshOptions,
    MeshTable,
    in_span,
    read_mesh_table,
)
from tagledger.pipeline.methods.selectivity.selection_rows import (
    add_selection_rows,
    correlation_stratum,
)
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.results.result import Result, stratum_name

Curve = Literal[
    "normal-location", "normal-scale", "gamma", "lognormal", "bimodal-normal", "bimodal-lognormal"
]
_UNITS = {"sigma": "cm", "variance_factor": "cm^2 per mm^2", "log_mean": "ln cm"}


class SelectOptions(MeshOptions):
    curve: Annotated[list[Curve], Field(min_length=1), BeforeValidator(as_list)] | None = Field(
        None,
        description=f"One or more of {', '.join(f'`{c}`' for c in PARAMETERS)}. By default all.",
    )
    fishing_power: Literal["equal", "mesh"] = Field(
        "equal", description="`equal` for all meshes, or in proportion to the `mesh`."
    )


def _check_experiments(result: Result, table: MeshTable) -> None:
    table.require_two_meshes()
    idle = ~table.counts.any(axis=(1, 2)) | (table.fished.sum(axis=1) < 2)
    if idle.any() and not idle.all():
        names = [str(table.experiments[place]) for place in np.flatnonzero(idle)]
        result.warn(
            "experiments_left_out",
            f"Left out, for having one mesh or no fish of the lengths used: {listing(names)}.",
        )


def _add_figures(result: Result, fit: SelectFit, meshes: Floats, *place: str) -> None:
    stratum = stratum_name(*place)
    for name, estimate in fit.parameters.items():
        unit = _UNITS.get(name, "cm per mm" if name.endswith("_factor") else "")
        result.add(name, estimate, unit, stratum)
    for mesh in meshes.tolist():
        mode = fit.parameters["selection_factor"].scaled(mesh)
        result.add("modal_length", mode, "cm", stratum_name(*place, mesh))
    for name in ("deviance", "degrees_of_freedom", "aic", "dispersion"):
        result.add(name, getattr(fit, name), "", stratum)
    for one, other in combinations(range(len(fit.correlation)), 2):
        pair = correlation_stratum(fit.curve, one, other, place)
        result.add("parameter_correlation", fit.correlation[one, other], "", pair)


def _averaged(fits: list[SelectFit]) -> tuple[SelectFit, dict[str, float]]:
    """The best fit with the selection factor of all shapes, and the weight of each in that."""
    best = fits[0]
    shapes = [best, *(fit for fit in fits[1:] if not fit.vague and not best.vague)]
    weights = akaike_weights(shapes, best.dispersion)
    freedom = best.degrees_of_freedom
    factors = [fit.parameters["selection_factor"] for fit in shapes]
    factor = average(factors, weights, t_quantile(freedom) if freedom else Z_95)
    return (
        replace(best, parameters=best.parameters | {"selection_factor": factor}),
        {fit.curve: weight for fit, weight in zip(shapes, weights.tolist(), strict=True)},
    )


def _judge(result: Result, fits: list[SelectFit]) -> None:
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


def _add_comparison(result: Result, fits: list[SelectFit], failed: dict[str, CurveError]) -> None:
    # The errors allow for the dispersion, so `_judge` speaks of that in place of a poor fit.
    report_fit(result, {fit.curve: fit for fit in fits}, level=0)
    for curve, error in failed.items():
        result.add_row(
            "model_fits",
            model=curve,
            deviance=error.deviance,
            n_parameters=len(PARAMETERS[curve]),
            converged=False,
        )
        for name in ("selection_factor", "deviance"):
            result.add(name, None, "", curve)
        result.warn("curve_not_fitted", f"No {curve} curve. {error}")


def run(context: Context, options: SelectOptions) -> None:
    result = context.result
    recorded = read_mesh_table(context, options)
    table, _ = recorded.classes(options.lengths, options.bin_cm)
    _check_experiments(result, table)
    unused = {
        "experiment with one mesh": (table.fished.sum(axis=1) < 2)[:, None, None],
        "outside the lengths": ~in_span(recorded.lengths, options.lengths)[:, None],
    }
    recorded.leave_out(context, unused)
    curves: list[str] = list(dict.fromkeys(options.curve or PARAMETERS))
    fits, failed = [], {}
    for curve in curves:
        try:
            fit = select(
                lengths_cm=np.tile(table.lengths, len(table.experiments)),
                meshes_mm=table.meshes,
                n_caught=table.counts.reshape(-1, len(table.meshes)),
                effort=np.repeat(table.effort, len(table.lengths), axis=0),
                curve=curve,
                fishing_power=options.fishing_power,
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
    fits.sort(key=lambda fit: round(fit.aic, 6))
    overall, weights = _averaged(fits)
    _add_figures(result, overall, table.meshes)
    for fit in fits:
        if len(curves) > 1:
            _add_figures(result, fit, table.meshes, fit.curve)
            result.add("delta_aic", fit.aic - fits[0].aic, "", fit.curve)
            result.add("akaike_weight", weights.get(fit.curve, 0.0), "", fit.curve)
        add_selection_rows(result, fit, table, recorded, options.lengths)
    _judge(result, fits)
    _add_comparison(result, fits, failed)


METHOD = Method(
    version=2,
    options=SelectOptions,
    run=run,
    question="Which shape of selection curve fits the catches of several gillnet meshes best?",
    formula="""\
share of mesh m at length l = E p s(l, m) / sum of that over the meshes fished

normal-location    s = exp(-(l - K m)^2 / (2 sigma^2))
normal-scale       s = exp(-(l / m - K)^2 / (2 w^2))
gamma              s = (l / (K m))^(alpha - 1) exp(alpha - 1 - l / (k m)),  K = (alpha - 1) k
lognormal          s = exp(-ln(l / (K m))^2 / (2 v^2))
bimodal-normal     s = normal-scale(K1, w1) + h normal-scale(K2, w2), scaled to a peak of 1
bimodal-lognormal  s = lognormal(K1, v1) + h lognormal(K2, v2), scaled to a peak of 1""",
    details=f"""\
E is a mesh's total `effort` in an experiment, and p its fishing power. The catches cannot tell the
two fishing powers apart for the gamma and lognormal curves, though the modes differ. Meshes are in
mm, so a factor is a tenth of one published for meshes in cm.

**Nets.** {NETS_HELP}

A blank `n_caught` is read as one fish: where it means "not fished", skip those rows with a
[mapping](../mappings.md). Each experiment and season has its own fish, and they share one curve.

**Strata.** The empty stratum has the curve of lowest AIC, and its `modal_length` has the mesh. When
several are asked for, each is also stored under its name: `gamma`, or `gamma / 135` for a mode.
The typed tables list the best curve first.

**Averaging.** Millar and Holst report each shape alone. But shapes that fit alike can have
different modes, and the interval of the one that AIC picks is too narrow. So in the empty stratum,
`selection_factor` and `modal_length` are means over the shapes by `akaike_weight`, and their
errors include the differences between shapes. Name one `curve` for that shape's own figures.

**Convergence.** The curves of one mode are log-linear, and have one maximum. Those of two are the
best of five searches, and in thin data a better maximum may exist. A curve that does not converge,
has no peak, or has two modes that the catches do not fix gets a warning and no figures. Its row of
`model_fits` has `converged` false, and the deviance at which the search stopped.

**Errors.** Variances are multiplied by `dispersion`, and limits are t limits on the log scale.
Those of a named curve take its shape as known. `aic` is not corrected for dispersion, but the
weights are.

**Against TropFishR 1.6.5.** On Holt's sockeye the curves of one mode agree to the digits printed.
Its bimodal searches stop at deviances of 550.494 and 545.535; the maxima are at 549.959 and
543.950. On the trammel nets of Millar and Holst it stops at a sigma of 4.9551, for 4.9545.""",
    assumptions=(
        "The nets of an experiment meet the same fish, in proportion to effort and fishing power.",
        "Every mesh has a curve of the same shape and height, with a mode in proportion to it.",
        "Catches are counts of fish, with a variance in proportion to their mean.",
    ),
    quantities={
        "selection_factor": "K, the modal length for each mm of mesh. With two modes, the higher.",
        "delta_aic": "Each curve's AIC less that of the best, when several are asked for.",
        "akaike_weight": "Each curve's share in the mean of K, from its deviance over the best "
        "curve's dispersion. 0 for one that the catches hardly fix.",
        "modal_length": "The length that each mesh keeps best.",
        "deviance": "Deviance of the fit.",
        "degrees_of_freedom": "Cells fished, less one for each length of each experiment, less "
        "the parameters. Lengths with no fish do not count.",
        "aic": "Deviance plus twice the number of parameters.",
        "dispersion": "The larger of the deviance and Pearson's statistic with Fletcher's "
        "correction, over the degrees of freedom. At least 1.",
        "sigma": "Standard deviation of the normal-location curve.",
        "spread_factor": "w, the standard deviation of the normal-scale curve for each mm of mesh.",
        "variance_factor": "w squared, Millar and Holst's k2.",
        "shape": "alpha of the gamma curve.",
        "scale_factor": "k of the gamma curve.",
        "log_sigma": "v of the lognormal curve.",
        "log_mean": "ln(K m) + v^2 at the smallest mesh, Millar and Holst's mu.",
        "first_mode_factor": "K1, of the part of a bimodal curve that keeps the shorter fish.",
        "first_spread_factor": "w1.",
        "first_log_sigma": "v1.",
        "second_mode_factor": "K2.",
        "second_spread_factor": "w2.",
        "second_log_sigma": "v2.",
        "second_height": "h, the height of the second part over that of the first.",
        "parameter_correlation": "Correlation of the errors of K and the spread, or of k and "
        "alpha. For a bimodal curve the stratum names each pair of parameters.",
    },
    reads=("mesh_catches",),
    tables=("selection_curves", "model_fits"),
    n_shown=2,
    example="""\
[[analysis]]
name = "selectivity"
method = "select"
curve = ["normal-location", "lognormal"]
fishing_power = "mesh"
""",
    source="Millar and Holst (1997), ICES J. Mar. Sci. 54: 471-477; Fletcher (2012), Biometrika "
    "99: 230-237.",
)
