"""Gillnet selection from how the fish of each length are shared between meshes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import counts
from tagledger.pipeline.estimators.common.delta_method import Function, changes
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
    normal_interval,
    t_quantile,
)
from tagledger.pipeline.estimators.common.fit import Fit, FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Shares
from tagledger.pipeline.estimators.common.residuals import deviance_residuals, sparse_chi_square
from tagledger.pipeline.estimators.selectivity.selection_curves import (
    PARAMETERS,
    axis,
    is_bimodal,
    selection_factor,
)

# The centre and log spread of each of two bells, in standard deviations of the fish caught, and
# the log height of the second.
_STARTS = (
    (-0.3, -0.5, 1.0, 0.5, -1.5),
    (-0.5, -0.7, 2.0, -0.3, -1.0),
    (0.3, -0.5, -1.0, 0.5, -1.5),
    (-0.8, -0.7, 0.8, -0.7, 0.0),
    (0.0, 0.0, 3.0, 1.0, -3.0),
)
# Coefficients are scaled to be of order 1, so this suits any lengths and meshes.
_NO_INFORMATION = 1e8

# Turns the coefficients of a search into the parameters of the curve.
_Reader = Callable[[Floats], list[float]]


class CurveError(NotEstimableError):
    """One curve cannot be fitted, though others may. `deviance` is where its search stopped."""

    def __init__(self, reason: str, deviance: float | None = None) -> None:
        super().__init__(reason)
        self.deviance = deviance


@dataclass(frozen=True, slots=True, kw_only=True)
class SelectFit(FitSummary):
    """A converged fit.

    `parameters` holds `selection_factor`, the curve's own parameters, and any other form that
    Millar and Holst give them. `correlation` is that of the curve's own. `fitted` and the deviance
    `residuals` have the shape of the catches, with NaN in the cells that were not used.
    """

    curve: str
    parameters: dict[str, Estimate]
    correlation: Floats
    fitted: Floats
    residuals: Floats

    @property
    def vague(self) -> list[str]:
        """The curve's parameters whose limits lie over ten times from their value."""
        own = {name: self.parameters[name] for name in PARAMETERS[self.curve]}
        return [name for name, e in own.items() if e.upper is None or e.upper > 10 * e.value]


class _Nets:
    """The catches of the rows that compare meshes. `power` is 0 where a mesh was not fished."""

    def __init__(self, caught: Floats, power: Floats) -> None:
        self.caught, self.fished, self.offset = caught, power > 0, np.log(power)
        self.n_cells = int(self.fished.sum()) - len(caught)

    def fit(self, logs: Function, jacobian: Function, start: Sequence[float]) -> Fit:
        """Fit a log selection. It has not converged where the likelihood is level."""
        shares = Shares(self.caught, lambda at: logs(at) + self.offset, jacobian)
        # A curve of one mode is log-linear: it has one maximum, and one kind of information.
        linear = len(start) == 2
        step, fished, seen = math.inf if linear else 1.0, self.fished, self.caught[self.fished]
        fit = fit_model(
            shares,
            {str(i): Parameter(x, longest_step=step) for i, x in enumerate(start)},
            n_cells=self.n_cells,
            chi_square=lambda at: (
                sparse_chi_square(seen, shares.fitted(at)[fished]),
                self.n_cells,
            ),
            inflate_errors=True,
            expected_information=linear,
        )
        level = fit.inseparable or fit.covariance.max() > _NO_INFORMATION * fit.dispersion
        return replace(fit, converged=False) if level else fit


def _one_mode(curve: str, nets: _Nets, lengths: Floats, meshes: Floats) -> tuple[Fit, _Reader]:
    """Fit log s = a u - b v, leaving out the terms that all meshes share at a length."""
    x = axis(curve, lengths / meshes)
    if curve == "normal-location":
        design = np.array([lengths * meshes, np.broadcast_to(-(meshes**2) / 2, x.shape)])
    else:
        design = np.array([np.log(x), -x] if curve == "gamma" else [x, -(x**2) / 2])
    design -= design.mean(axis=2, keepdims=True)
    scales = np.sqrt((design**2).mean(axis=(1, 2)))
    scales[scales == 0] = 1
    design = np.stack([*design], axis=-1) / scales
    fit = nets.fit(lambda at: design @ at, lambda _: design, (0, 0))
    a, b = fit.values
    if fit.converged and (b < 1e-9 or (a < 1e-9 and curve != "lognormal")):
        raise CurveError(
            "The best curve has no peak at a positive length: larger meshes did not catch larger "
            "fish as it requires. Check the meshes and their effort.",
            fit.deviance,
        )

    def read(coefficients: Floats) -> list[float]:
        a, b = coefficients / scales
        if curve == "normal-location":
            return [b / a, np.sqrt(b) / a]
        if curve == "gamma":
            return [1 / b, a + 1]
        return [np.exp(a / b) if curve == "lognormal" else a / b, b**-0.5]

    return fit, read


def _two_modes(curve: str, nets: _Nets, lengths: Floats, meshes: Floats) -> tuple[Fit, _Reader]:
    """The best of several searches, with the bell of the shorter fish first."""
    x = axis(curve, lengths / meshes)
    centre = np.average(x, weights=nets.caught)
    spread = math.sqrt(np.average((x - centre) ** 2, weights=nets.caught)) or 1.0
    places = (x - centre) / spread

    def bells(at: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        one, two = (places - at[0]) / np.exp(at[1]), (places - at[2]) / np.exp(at[3])
        return -0.5 * one**2, at[4] - 0.5 * two**2, one, two

    def jacobian(at: Floats) -> Floats:
        first, second, one, two = bells(at)
        part = 1 / (1 + np.exp(first - second))
        pull, push = (1 - part) * one, part * two
        return np.stack(
            [pull / np.exp(at[1]), pull * one, push / np.exp(at[3]), push * two, part], axis=-1
        )

    found = [nets.fit(lambda at: np.logaddexp(*bells(at)[:2]), jacobian, each) for each in _STARTS]
    # A maximum does not count if a search that ran away found a clearly better fit.
    fit = min(found, key=lambda one: one.deviance - 2 * one.converged)
    swap = fit.values[0] > fit.values[2]

    def read(coefficients: Floats) -> list[float]:
        ordered = coefficients[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1] if swap else coefficients
        modes, widths = centre + spread * ordered[[0, 2]], spread * np.exp(ordered[[1, 3]])
        modes = np.exp(modes) if curve == "bimodal-lognormal" else modes
        return [modes[0], widths[0], modes[1], widths[1], np.exp(ordered[4])]

    return fit, read


def _estimates(
    curve: str, values: Floats, errors: Floats, quantile: float, smallest_mesh: float
) -> dict[str, Estimate]:
    def figures(at: Floats) -> dict[str, float]:
        found = {"selection_factor": selection_factor(curve, at)}
        found |= zip(PARAMETERS[curve], at.tolist(), strict=True)
        if curve == "normal-scale":
            found["variance_factor"] = at[1] ** 2
        if curve == "lognormal":
            found["log_mean"] = math.log(at[0] * smallest_mesh) + at[1] ** 2
        return found

    moves = changes(lambda at: [*figures(at).values()], values, errors).T
    independent = np.eye(len(errors))
    return {
        name: (normal_interval if name == "log_mean" else log_interval)(
            float(value), float(np.linalg.norm(move)), quantile
        ).correlated((independent, move))
        for (name, value), move in zip(figures(values).items(), moves, strict=True)
    }


def _checked(
    lengths_cm: ArrayLike, meshes_mm: ArrayLike, n_caught: ArrayLike, effort: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """Lengths, meshes, counts and effort, with both of the last 0 where a mesh was not fished."""
    lengths, meshes, caught, power = (
        np.asarray(values, dtype=np.float64) for values in (lengths_cm, meshes_mm, n_caught, effort)
    )
    if lengths.ndim != 1 or meshes.ndim != 1 or caught.shape != (len(lengths), len(meshes)):
        raise ValueError("Give n_caught a row for each length and a column for each mesh.")
    if not all((np.isfinite(sizes) & (sizes > 0)).all() for sizes in (lengths, meshes)):
        raise ValueError("Lengths and meshes must be numbers above 0.")
    if power.shape not in ((), meshes.shape, caught.shape):
        raise ValueError("Give one effort for each mesh, or one for each cell of n_caught.")
    power = np.where(np.isnan(caught), 0.0, power)
    caught = counts(np.where(np.isnan(caught), 0.0, caught), "catches")
    if not (np.isfinite(power) & (power >= 0)).all() or caught[power == 0].any():
        raise ValueError("Effort must be 0 or more, and above 0 wherever fish were caught.")
    return lengths, meshes, caught, power


def select(
    *,
    lengths_cm: ArrayLike,
    meshes_mm: ArrayLike,
    n_caught: ArrayLike,
    curve: str,
    effort: ArrayLike = 1.0,
    fishing_power: str = "equal",
) -> SelectFit:
    """Fit one selection curve s to catches of lengths by meshes.

    Of the fish of length l, the share in mesh m with effort E and fishing power p is::

        E p s(l, m) / sum over the meshes fished of E p s(l, m)

    p is 1 (`equal`) or m (`mesh`). A catch of NaN or an effort of 0 marks a mesh that was not
    fished. A length may have several rows, one for each experiment. Errors come from the observed
    information times the dispersion, with t limits on the log scale. A curve that does not
    converge, or has no peak, raises `CurveError`.

    Source: Millar and Holst (1997).

    >>> fit = select(lengths_cm=[40, 45, 50], meshes_mm=[80, 100], curve="normal-location",
    ...              n_caught=[[40, 10], [30, 30], [10, 40]])
    >>> [round(fit.parameters[name].value, 2) for name in ("selection_factor", "sigma")]
    [0.5, 6.01]
    """
    if curve not in PARAMETERS:
        raise ValueError(f"There is no curve {curve}. Choose from {', '.join(PARAMETERS)}.")
    if fishing_power not in ("equal", "mesh"):
        raise ValueError(f"The fishing power is equal or mesh, not {fishing_power}.")
    lengths, meshes, caught, power = _checked(lengths_cm, meshes_mm, n_caught, effort)
    rows = caught.any(axis=1) & ((power > 0).sum(axis=1) > 1)
    if not rows.any():
        raise NotEstimableError("No fish were caught where two meshes were fished together.")
    used, n_parameters = (power > 0) & rows[:, None], len(PARAMETERS[curve])
    with np.errstate(all="ignore"):
        nets = _Nets(caught[rows], power[rows] * (meshes if fishing_power == "mesh" else 1))
        if (degrees_of_freedom := nets.n_cells - n_parameters) < 0:
            raise CurveError(f"There are too few lengths and meshes for {n_parameters} parameters.")
        search = _two_modes if is_bimodal(curve) else _one_mode
        best, read = search(curve, nets, lengths[rows, None], meshes)
        values, deviance = np.array(read(best.values)), best.deviance
    if not best.converged:
        raise CurveError(
            "The fit did not converge: the catches do not fix all its parameters. It needs more "
            "lengths that several meshes caught, or a simpler curve.",
            deviance,
        )
    if not ((values > 1e-30) & (values < 1e30)).all():
        raise CurveError("The best curve has no peak at a length that a fish can have.", deviance)

    assert isinstance(best.likelihood, Shares)
    fitted = np.full(caught.shape, np.nan)
    fitted[used] = best.likelihood.fitted(best.values)[nets.fished]
    errors = changes(read, best.values, np.linalg.cholesky(best.covariance).T.astype(float))
    quantile = t_quantile(degrees_of_freedom) if degrees_of_freedom else Z_95
    unit = errors / np.sqrt((errors**2).sum(axis=0))
    fit = SelectFit(
        **best.summary(),
        curve=curve,
        parameters=_estimates(curve, values, errors, quantile, float(meshes.min())),
        correlation=unit.T @ unit,
        fitted=fitted,
        residuals=deviance_residuals(caught, fitted),
    )
    if is_bimodal(curve) and fit.vague:
        raise CurveError(
            f"The catches do not fix two modes: the limits of {fit.vague[0]} lie over ten times "
            "from its value.",
            deviance,
        )
    return fit
