"""Fish that meet a gillnet and get away."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.estimate import Estimate, NotEstimableError, counts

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
