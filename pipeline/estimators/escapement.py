"""Fish that meet a gillnet and get away."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.estimate import (
    TAIL,
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    counts,
    log_interval,
)
from tagledger.pipeline.estimators.selection_curves import PARAMETERS, changes, log_selection

# Below this, a curve says that the fish cannot have been caught, and squares would overflow.
LEAST_SELECTION = 1e-100


def escapement(*, n_caught: ArrayLike, selection: ArrayLike) -> tuple[Estimate, Estimate]:
    """Fish that met one net, and its escapees for each fish caught.

    With c fish caught in a length class whose selection is s::

        encounters = sum(c / s)                      [fish]
        rate       = sum(c / s - c) / sum(c)

    The standard errors are those of Poisson counts, with the selection taken as exact.

    Source: Doubleday and Reddin, Table 1.

    >>> encounters, rate = escapement(n_caught=[10, 30], selection=[0.5, 1.0])
    >>> encounters.value, rate.value
    (50.0, 0.25)
    """
    caught = counts(n_caught, "catches")
    kept, caught = np.asarray(selection, dtype=np.float64)[caught > 0], caught[caught > 0]
    if not (total := float(caught.sum())):
        raise NotEstimableError("It caught no fish of the lengths used.")
    if not (kept > LEAST_SELECTION).all():
        raise NotEstimableError(
            "It caught fish at a length where its selection is zero. Narrow the lengths."
        )
    odds = 1 / kept - 1
    rate = float(caught @ odds) / total
    return (
        Estimate(total * (1 + rate), math.sqrt(caught @ kept**-2)),
        Estimate(rate, math.sqrt(caught @ (odds - rate) ** 2) / total),
    )


@dataclass(frozen=True, slots=True)
class CurveUncertainty:
    """Independent standard errors of the log selection, as sources by lengths by meshes.

    `dispersion` is the variance of the catches over that of Poisson counts.
    """

    shifts: Floats
    quantile: float = Z_95
    dispersion: float = 1.0


def curve_uncertainty(
    *,
    curve: str,
    parameters: Mapping[str, Estimate],
    correlation: ArrayLike,
    degrees_of_freedom: int,
    lengths_cm: ArrayLike,
    meshes_mm: ArrayLike,
    dispersion: float = 1.0,
) -> CurveUncertainty:
    """What the errors of a curve's parameters do to the selection, by the delta method."""
    own = [parameters[name] for name in PARAMETERS[curve]]
    sizes, directions = np.linalg.eigh(np.asarray(correlation, dtype=np.float64))
    errors = (directions * np.sqrt(np.maximum(sizes, 0))).T * [e.standard_error or 0 for e in own]
    shifts = changes(
        lambda values: log_selection(
            curve=curve, parameters=values, lengths_cm=lengths_cm, meshes_mm=meshes_mm
        ),
        np.array([estimate.value for estimate in own]),
        errors,
    )
    quantile = scipy.special.stdtrit(degrees_of_freedom, 1 - TAIL) if degrees_of_freedom else Z_95
    return CurveUncertainty(shifts, float(quantile), dispersion)


def escapement_with_curve_error(
    *, n_caught: Floats, selection: Floats, uncertainty: CurveUncertainty, meshes: Sequence[int]
) -> tuple[Estimate, Estimate]:
    """The means of `escapement` over some columns of a table of lengths by meshes.

    The errors of the counts and of the curve are joined as if independent, each with its own
    quantile, into limits on the log scale. All meshes share the error of the curve.
    """
    nets = [escapement(n_caught=n_caught[:, m], selection=selection[:, m]) for m in meshes]
    caught = n_caught[:, meshes]
    met = caught / np.where(caught > 0, selection[:, meshes], 1)
    moved = (met * uncertainty.shifts[:, :, meshes]).sum(axis=1)

    def mean(parts: list[Estimate], by_curve: Floats) -> Estimate:
        own = math.hypot(*(part.standard_error or 0.0 for part in parts)) / len(parts)
        own *= math.sqrt(uncertainty.dispersion)
        curve = math.hypot(*by_curve.mean(axis=1))
        error = math.hypot(own, curve)
        reach = math.hypot(Z_95 * own, uncertainty.quantile * curve)
        value = sum(part.value for part in parts) / len(parts)
        return log_interval(value, error, reach / error if error else Z_95)

    return (
        mean([net[0] for net in nets], moved),
        mean([net[1] for net in nets], moved / caught.sum(axis=0)),
    )
