"""The linear model of Hovgård, Riget and Lassen (1989), with the returns of 1955-59."""

import numpy as np
from coverage_case import Case
from filed_years import Fishery, filed, follow, random_day, yearly
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.movement.box_fit import fit_boxes
from tagledger.pipeline.estimators.movement.box_model import return_pattern

MORTALITY, N_RETURNS = np.array([0.83, 0.83, 1.4]), np.array([2194, 48, 116])
ROUTES = 0.1 * np.eye(3, k=1)
SHARES = return_pattern(total_mortality=MORTALITY, routes=ROUTES, years=(1, 10))[0]


def _last_area(rng: np.random.Generator, given: list[Estimate | None]) -> tuple[Estimate, float]:
    n = len(given)
    returns = np.zeros((n, n, 10))
    returns[0] = rng.poisson(N_RETURNS[:, None] * SHARES)[:n]
    fit = fit_boxes(n_recaptured=returns, routes=ROUTES[:n, :n], total_mortality=given)
    if (mortality := fit.total_mortality[-1]) is None:
        raise NotEstimableError("No returns bear on this area.")
    return mortality, MORTALITY[n - 1]


def two_fitted(rng: np.random.Generator) -> tuple[Estimate, float]:
    return _last_area(rng, [None, None])


def two_measured(rng: np.random.Generator) -> tuple[Estimate, float]:
    west, east = (Estimate(rng.normal(0.83, error), error) for error in (0.03, 0.1))
    return _last_area(rng, [west, east, None])


def single_fish(rng: np.random.Generator) -> tuple[Estimate, float]:
    fishery = Fishery(natural={"sea": 0.2, "bank": 0.6}, moves={"sea": ("bank", 0.3)})
    fish = follow(rng, yearly(2010, 3, 2000, "07-01"), fishery, random_day(rng, "2014-01-01", 730))
    result = run_method("box_migration", {"routes": {"sea": "bank"}}, filed(fish))
    return figure(result, "total_mortality", "sea"), 0.8


CASES = [
    Case(
        "box_migration",
        "total_mortality",
        "second of 2 areas fitted jointly, 48 returns",
        two_fitted,
    ),
    Case(
        "box_migration",
        "total_mortality",
        "last of 3 areas, 116 returns; the other Z given with errors",
        two_measured,
    ),
    Case(
        "box_migration",
        "total_mortality",
        "first of 2 areas; single fish of 3 years, stopped on a random day",
        single_fish,
        n_seasons=200,
    ),
]
