"""Growth and movement of single fish, some of which go back alive and are caught again."""

from functools import partial

import numpy as np
from coverage_case import Case

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.common.fish_means import (
    change_per_day,
    mean_of_fish,
    share_of_fish,
)

GROWTH_CM_PER_DAY, MEAN_DAYS, MEAN_KM, RESIDENT = 0.04, 100, 150, 0.57


def season(
    rng: np.random.Generator, quantity: str, n_fish: int, again: float
) -> tuple[Estimate, float]:
    """Each fish has its own growth, range and loyalty. `again` is its chance of another capture."""
    fish = np.repeat(np.arange(n_fish), rng.geometric(1 - again, n_fish))
    rows = {"n_fish": np.ones(len(fish)), "fish": fish}
    if quantity == "share_stayed":
        loyalty = rng.beta(RESIDENT, 1 - RESIDENT, n_fish)
        return share_of_fish(has=rng.random(len(fish)) < loyalty[fish], **rows), RESIDENT
    if quantity == "distance":
        kilometres = rng.gamma(2, MEAN_KM / 2, n_fish)[fish] * rng.gamma(4, 1 / 4, len(fish))
        return mean_of_fish(values=kilometres, positive=True, **rows)[0], MEAN_KM
    days, length = rng.geometric(1 / MEAN_DAYS, len(fish)), rng.normal(65, 4, n_fish)
    grown = length[fish] + days * rng.gamma(9, GROWTH_CM_PER_DAY / 9, n_fish)[fish]
    changes = np.round(rng.normal(grown, 1)) - np.round(rng.normal(length, 1))[fish]
    if quantity == "increment":
        return mean_of_fish(values=changes, **rows)[0], GROWTH_CM_PER_DAY * MEAN_DAYS
    return change_per_day(changes=changes, days=days, **rows), GROWTH_CM_PER_DAY


CASES = [
    Case(method, quantity, design, partial(season, quantity=quantity, n_fish=n_fish, again=again))
    for method, quantities in (
        ("growth", ("increment", "growth_rate")),
        ("movement", ("share_stayed", "distance")),
    )
    for quantity in quantities
    for design, n_fish, again in (
        ("60 fish, each caught once", 60, 0),
        ("40 fish, caught 3 times on average", 40, 2 / 3),
    )
]
