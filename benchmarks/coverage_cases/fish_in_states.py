"""`multistate` and `live_and_dead` on single fish, of which some are kept or lose their tags."""

from functools import partial

from coverage_case import Case

from support.fish_in_states import CAPTURE, MOVEMENT, RATES, SURVIVAL, dying, fit, moving
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

_STUDIES = {
    "multistate": (
        "300 fish on each of 5 occasions in 3 areas, 5% of recaptures without an area",
        partial(moving, n_tagged=[300] * 5, blank=0.05),
    ),
    "live_and_dead": (
        "300 fish on each of 5 occasions, 30% of deaths reported",
        partial(dying, n_tagged=[300] * 5),
    ),
}
# Each method's quantity, with its rate, the states that it is of, and its true value.
_FIGURES = [
    ("multistate", "apparent_survival", "survival", {"state": 1}, SURVIVAL[1]),
    ("multistate", "capture_probability", "capture", {"state": 1}, CAPTURE[1]),
    ("multistate", "movement", "movement", {"state": 0, "to": 2}, MOVEMENT[0, 2]),
    ("live_and_dead", "survival", "survival", {}, RATES["survival"]),
    ("live_and_dead", "capture_probability", "capture", {}, RATES["capture"]),
    ("live_and_dead", "recovery_probability", "recovery", {}, RATES["recovery"]),
    ("live_and_dead", "fidelity", "fidelity", {}, RATES["fidelity"]),
]


def season(rng, method, rate, states, truth):
    cells = fit(_STUDIES[method][1](rng)).rates
    (cell,) = (c for c in cells if c.rate == rate and states.items() <= c.values.items())
    if cell.estimate is None:
        raise NotEstimableError(rate)
    return cell.estimate, truth


CASES = [
    Case(
        method,
        quantity,
        _STUDIES[method][0],
        partial(season, method=method, rate=rate, states=states, truth=truth),
        n_seasons=1000,
    )
    for method, quantity, rate, states, truth in _FIGURES
]
