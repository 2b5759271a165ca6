"""What the curvature of a likelihood says of its parameters' errors, and which it cannot tell."""

from collections.abc import Callable

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats


def invert(information: Floats) -> tuple[Floats, Floats]:
    """A generalised inverse, and the projection on the directions that have no information."""
    scale = np.sqrt(np.diag(information))
    scale = np.where(scale > 1e-50, scale, 1.0)
    scales = np.outer(scale, scale)
    sizes, axes = np.linalg.eigh(information / scales)
    flat = sizes < 1e-10
    inverse = (axes[:, ~flat] / sizes[~flat]) @ axes[:, ~flat].T
    return inverse / scales, axes[:, flat] @ axes[:, flat].T


def inseparable_groups(flat: Floats) -> tuple[tuple[int, ...], ...]:
    """The positions that `invert`'s flat directions tie together."""
    groups: list[set[int]] = []
    for position in np.flatnonzero(np.diag(flat) > 1e-8):
        tied = set(np.flatnonzero(np.abs(flat[position]) > 1e-8).tolist())
        apart = [group for group in groups if not group & tied]
        groups = [*apart, tied.union(*(group for group in groups if group & tied))]
    return tuple(sorted(tuple(sorted(group)) for group in groups))


def observed_information(score: Callable[[Floats], Floats], at: Floats, steps: Floats) -> Floats:
    """The curvature of the log likelihood, from its exact score a step below each value."""
    moved = np.array([score(at - step) for step in np.diag(steps)])
    information = (moved - score(at)) / steps[:, None]
    return np.asarray((information + information.T) / 2)
