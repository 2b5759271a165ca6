"""Which parameter each year's rate takes, and how derivatives pass from rates to parameters."""

from collections.abc import Callable, Sequence

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError

# "constant", "year", or the years, counted from 0, in which the rate changes.
Form = str | Sequence[int]


def year_design(form: Form, n_years: int, what: str) -> Floats:
    """A row for each year, with a 1 in the column of its parameter.

    >>> year_design([2], 3, "M").tolist()
    [[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]]
    """
    if not isinstance(form, str):
        return np.eye(len(form) + 1)[np.searchsorted(form, np.arange(n_years), side="right")]
    if form not in ("constant", "year"):
        raise NotEstimableError(f"{what} is '{form}'. Choose 'constant' or 'year'.")
    return np.eye(n_years) if form == "year" else np.ones((n_years, 1))


def side_by_side(designs: Sequence[Floats], n_held: int) -> tuple[list[Floats], list[slice]]:
    """Each design among the columns of all and of the held parameters, and which are its own."""
    ends = np.cumsum([design.shape[1] for design in designs]).tolist()
    places = list(map(slice, [0, *ends], ends))
    wide = [np.zeros((len(design), ends[-1] + n_held)) for design in designs]
    for whole, design, place in zip(wide, designs, places, strict=True):
        whole[:, place] = design
    return wide, places


def chained(
    function: Callable[..., Sequence[Floats]], rates: Sequence[Floats], of_rates: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The results of a function of rates, by row, and their derivatives by row and parameter.

    This takes a complex step for each rate, where the engine would take one for each parameter.
    The function gets all the steps at once, on a first axis.
    """
    steps = 1e-30j * np.eye(len(rates))[:, :, None]
    moved = np.array(function(*(np.array(rates)[:, None] + steps)))
    return moved[:, 0].real, np.einsum("okr,krp->orp", moved.imag * 1e30, np.array(of_rates))
