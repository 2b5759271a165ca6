"""The shapes that a gillnet's selection may have. Each is 1 at its best."""

import math
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.quantity import Stratum

# The parameters that define each curve, in order. All are positive.
PARAMETERS: dict[str, tuple[str, ...]] = {
    "normal-location": ("selection_factor", "sigma"),
    "normal-scale": ("selection_factor", "spread_factor"),
    "gamma": ("scale_factor", "shape"),
    "lognormal": ("selection_factor", "log_sigma"),
    "bimodal-normal": (
        "first_mode_factor",
        "first_spread_factor",
        "second_mode_factor",
        "second_spread_factor",
        "second_height",
    ),
    "bimodal-lognormal": (
        "first_mode_factor",
        "first_log_sigma",
        "second_mode_factor",
        "second_log_sigma",
        "second_height",
    ),
}


def parameter_pairs(curve: str) -> dict[tuple[int, int], Stratum]:
    """The stratum of each correlation. It names the pair only where a curve has several."""
    names = PARAMETERS[curve]
    if len(names) == 2:
        return {(0, 1): {}}
    return {
        (one, other): {"parameter": names[one], "other_parameter": names[other]}
        for one, other in combinations(range(len(names)), 2)
    }


def is_bimodal(curve: str) -> bool:
    return curve.startswith("bimodal")


def axis(curve: str, ratios: ArrayLike) -> Floats:
    """Length over mesh, on the scale on which the curve or its two parts are normal."""
    values = np.asarray(ratios, dtype=np.float64)
    return np.log(values) if curve.endswith("lognormal") else values


def _peak(curve: str, parameters: Floats) -> tuple[float, float]:
    """Where on its axis a sum of two bells is highest, and the logarithm of that height."""
    first, second = axis(curve, parameters[[0, 2]]).tolist()
    _, narrow, _, wide, height = parameters.tolist()
    peaks = []
    for place in (first, second):
        # The weighted mean of the two centres climbs to the nearest peak.
        for _ in range(10_000):
            one = math.exp(-0.5 * ((place - first) / narrow) ** 2)
            two = height * math.exp(-0.5 * ((place - second) / wide) ** 2)
            pull = two / wide**2 / (one / narrow**2 + two / wide**2)
            before, place = place, first + pull * (second - first)
            if abs(place - before) < 1e-14:
                break
        peaks.append((math.log(one + two), place))
    top, place = max(peaks)
    return place, top


def selection_factor(curve: str, parameters: Floats) -> float:
    """The modal length for each mm of mesh."""
    if is_bimodal(curve):
        place = _peak(curve, parameters)[0]
        return math.exp(place) if curve.endswith("lognormal") else place
    return float(parameters[0] * (parameters[1] - 1 if curve == "gamma" else 1))


def log_selection(
    *, curve: str, parameters: ArrayLike, lengths_cm: ArrayLike, meshes_mm: ArrayLike
) -> Floats:
    """The logarithm of the selection, as lengths by meshes. `PARAMETERS` gives their order.

    >>> log_selection(curve="normal-location", parameters=[0.5, 5], lengths_cm=[40],
    ...               meshes_mm=[70, 100]).tolist()
    [[-0.5, -2.0]]
    """
    values = np.asarray(parameters, dtype=np.float64)
    lengths = np.asarray(lengths_cm, dtype=np.float64)[:, None]
    meshes = np.asarray(meshes_mm, dtype=np.float64)

    def bell(mode: float, spread: float) -> Floats:
        return -0.5 * ((axis(curve, lengths / meshes) - axis(curve, mode)) / spread) ** 2

    if curve == "normal-location":
        logs = -0.5 * ((lengths - values[0] * meshes) / values[1]) ** 2
    elif curve == "gamma":
        over_mode = lengths / meshes / selection_factor(curve, values)
        logs = (values[1] - 1) * (np.log(over_mode) + 1 - over_mode)
    elif is_bimodal(curve):
        second = bell(values[2], values[3]) + math.log(values[4])
        logs = np.logaddexp(bell(values[0], values[1]), second) - _peak(curve, values)[1]
    else:
        logs = bell(values[0], values[1])
    return np.asarray(logs, dtype=np.float64)
