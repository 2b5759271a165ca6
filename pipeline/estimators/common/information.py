"""The information matrix: the errors of parameters, and which are not identifiable."""

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.estimators.common.likelihoods import Likelihood

_FLAT, _NEARLY_FLAT, _LOOSE = 1e-10, 0.02, 0.15


def scale_of(information: Floats) -> Floats:
    """The root of each parameter's own information, or 1 where it has none."""
    return np.sqrt(np.where(information.diagonal() > 1e-100, information.diagonal(), 1.0))


def invert(information: Floats, used: Flags) -> tuple[Floats, Floats]:
    """A generalised inverse for the parameters `used`, and the projection on its flat directions.

    The projection is of parameters that are multiplied by their `scale_of`.
    """
    scale = used / scale_of(information)
    scales = scale * scale[:, None]
    scaled = information * scales
    sizes, axes = np.linalg.eigh(np.where(np.isfinite(scaled), scaled, 0) + np.diag(~used))
    flat = sizes < _FLAT
    return (axes / np.where(flat, np.inf, sizes)) @ axes.T * scales, (axes * flat) @ axes.T


def nearly_flat(information: Floats, used: Flags, values: Floats, is_rate: Flags) -> Floats:
    """Ties, as `invert` has them, among rates of which the data tell little but a combination.

    Along such a direction rates are correlated beyond 0.98. Two have errors of over a third of
    their values, and one of over half and over 0.15, which is no mere rate near zero. Those with
    over half are tied. A rate at zero counts only with an error of over 0.15.
    """
    scale = used / scale_of(information)
    scaled = information * scale * scale[:, None]
    sizes, axes = np.linalg.eigh(np.where(np.isfinite(scaled), scaled, 0) + np.diag(~used))
    weak = (sizes >= _FLAT) & (sizes < _NEARLY_FLAT)
    errors = np.abs(axes[:, weak].T * scale) / np.sqrt(sizes[weak])[:, None]
    relative = is_rate * errors / np.where(values > 0, values, 2 * _LOOSE)
    loose = relative > 1 / 2
    loose = loose[((relative > 1 / 3).sum(axis=1) > 1) & (loose & (errors > _LOOSE)).any(axis=1)]
    return np.asarray(loose.T @ loose, float)


def inseparable_groups(flat: Floats) -> tuple[tuple[int, ...], ...]:
    """The positions that `invert`'s flat directions tie together."""
    groups: list[set[int]] = []
    for position in np.flatnonzero(flat.diagonal() > 1e-8):
        tied = set(np.flatnonzero(np.abs(flat[position]) > 1e-8).tolist())
        apart = [group for group in groups if not group & tied]
        groups = [*apart, tied.union(*(group for group in groups if group & tied))]
    return tuple(sorted(tuple(sorted(group)) for group in groups))


def observed_information(likelihood: Likelihood, at: Floats, steps: Floats) -> Floats:
    """The curvature of the log likelihood, from its exact score a step from each value."""
    here, *moved = (likelihood.at(values)[1]()[0] for values in (at, *(at + np.diag(steps))))
    information = (here - np.array(moved)) / steps[:, None]
    return np.asarray((information + information.T) / 2)
