"""Refusing input that cannot be true, with the reason."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError


def amounts(values: ArrayLike, what: str) -> Floats:
    """The values as an array, refusing negative or missing ones. They need not be whole."""
    array = np.asarray(values, dtype=np.float64)
    if (bad := ~np.isfinite(array) | (array < 0)).any():
        raise NotEstimableError(
            f"The {what} include {array[bad].flat[0]:g}, which is impossible. Give numbers of "
            "zero or more."
        )
    return array


def counts(values: ArrayLike, what: str) -> Floats:
    """The values as an array, refusing anything but whole numbers of fish."""
    array = amounts(values, what)
    if (bad := array != np.round(array)).any():
        raise NotEstimableError(
            f"The {what} include {array[bad].flat[0]:g}, which is not a count. This method's "
            "errors rest on numbers of fish, so it cannot use catch rates or raised figures."
        )
    return array


def require_same_length(**lists: ArrayLike) -> None:
    """Refuse lists that do not pair up, where numpy might stretch one to fit."""
    shapes = {name: np.shape(values) for name, values in lists.items()}
    if len(set(shapes.values())) > 1 or any(len(shape) != 1 for shape in shapes.values()):
        sizes = (
            f"{name} has {' by '.join(map(str, s)) or 'no list'}" for name, s in shapes.items()
        )
        raise ValueError(f"Give lists of the same length: {', '.join(sizes)}.")


def require_choice(given: str, choices: Any, what: str) -> None:
    """Refuse a word that is not in the `Literal` type `choices`."""
    if given not in get_args(choices):
        raise ValueError(f"{what} is {given!r}. Choose from: {', '.join(get_args(choices))}.")


def require_enough(recaptured: Floats, possible: Floats, what: str, place: str) -> None:
    """Refuse more recaptures than there were fish, naming the first such place by its number."""
    for i in np.flatnonzero(recaptured > possible + 1e-9):
        raise NotEstimableError(
            f"In {place} {i + 1} there are more recaptures ({recaptured[i]:,.10g}) than {what} "
            f"({possible[i]:,.10g})."
        )
