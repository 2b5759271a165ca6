"""Fish that meet a gillnet and get away."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import counts, require_same_length
from tagledger.pipeline.estimators.common.delta_method import changes
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
    t_quantile,
)
from tagledger.pipeline.estimators.selectivity.selection_curves import PARAMETERS, log_selection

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
    require_same_length(n_caught=n_caught, selection=selection)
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

    `dispersion` is the variance of the catches over that of Poisson counts. For a curve that was
    fitted to these very catches by likelihood, `caught` holds them as experiments by lengths by
    meshes, and `pulls` how far one more fish in a cell would move each source.
    """

    shifts: Floats
    quantile: float = Z_95
    dispersion: float = 1.0
    caught: Floats | None = None
    pulls: Floats | None = None

    def fitted_to(self, caught: Floats, fitted: Floats) -> "CurveUncertainty":
        """The same error, traced to the catches of a SELECT fit. NaN marks a cell not fitted."""
        expected, shifts = np.nan_to_num(fitted), self.shifts[:, None]
        shares = expected / np.maximum(expected.sum(axis=2, keepdims=True), LEAST_SELECTION)
        centred = shifts - (shifts * shares).sum(axis=3, keepdims=True)
        pulls = np.where(np.isnan(fitted), 0, centred) / self.dispersion
        return replace(self, caught=np.nan_to_num(caught), pulls=pulls)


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
    quantile = t_quantile(degrees_of_freedom) if degrees_of_freedom else Z_95
    return CurveUncertainty(shifts, quantile, dispersion)


def escapement_with_curve_error(
    *, n_caught: Floats, selection: Floats, uncertainty: CurveUncertainty, meshes: Sequence[int]
) -> tuple[Estimate, Estimate]:
    """The means of `escapement` over some columns of a table of lengths by meshes.

    Where the curve's error is traced to the catches, each fish counts once, for its effect on the
    sum and through the curve together: the two partly cancel. Otherwise they are joined as if
    independent, each with its own quantile. Limits are on the log scale.
    """
    nets = [escapement(n_caught=n_caught[:, m], selection=selection[:, m]) for m in meshes]
    caught = n_caught[:, meshes]
    stands_for = (caught > 0) / np.where(caught > 0, selection[:, meshes], 1)
    moved = (caught * stands_for * uncertainty.shifts[:, :, meshes]).sum(axis=1)

    def mean(parts: list[Estimate], by_fish: Floats, by_curve: Floats) -> Estimate:
        value = sum(part.value for part in parts) / len(parts)
        if uncertainty.pulls is not None and uncertainty.caught is not None:
            effects = -np.tensordot(by_curve.mean(axis=1), uncertainty.pulls, axes=1)
            effects[:, :, meshes] += by_fish / len(parts)
            variance = uncertainty.dispersion * (uncertainty.caught * effects**2).sum()
            return log_interval(value, math.sqrt(variance), uncertainty.quantile)
        own = math.hypot(*(part.standard_error or 0.0 for part in parts)) / len(parts)
        own *= math.sqrt(uncertainty.dispersion)
        curve = math.hypot(*by_curve.mean(axis=1))
        error = math.hypot(own, curve)
        reach = math.hypot(Z_95 * own, uncertainty.quantile * curve)
        return log_interval(value, error, reach / error if error else Z_95)

    totals, rates = caught.sum(axis=0), [net[1] for net in nets]
    beyond_mean = (caught > 0) * (stands_for - [1 + rate.value for rate in rates])
    return (
        mean([net[0] for net in nets], stands_for, moved),
        mean(rates, beyond_mean / totals, moved / totals),
    )
