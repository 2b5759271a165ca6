"""Stocks that gain and lose fish, against the fish that were actually there."""

from functools import partial

import numpy as np
from coverage_case import Case

from support.open_stock import open_fish
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.open_population.jolly_seber import jolly_seber
from tagledger.pipeline.estimators.open_population.popan import fit_popan

ENTRY, SURVIVAL, MIDDLE = [4, 1, 2, 1, 1, 2, 1], 0.7, 3
DESIGNS = {"3,000 fish, 30% caught": (3000, 0.3), "600 fish, 40% caught": (600, 0.4)}


def season(rng, *, estimator, quantity, n_fish, capture):
    fish = open_fish(rng, n_fish, ENTRY, SURVIVAL, capture, kept=0.05)
    if estimator == "classic":
        found = jolly_seber(fish.samples())
    else:
        found = fit_popan(fish.samples(), np.ones(len(ENTRY) - 1))
    if quantity == "superpopulation":
        return found.superpopulation, n_fish
    estimate, truth = {
        "stock": (found.stock[MIDDLE], fish.alive[:, MIDDLE].sum()),
        "recruits": (found.recruits[MIDDLE], fish.recruits(MIDDLE)),
        "apparent_survival": (found.survival[MIDDLE * (estimator == "classic")], SURVIVAL),
    }[quantity]
    if estimate is None:
        raise NotEstimableError("The occasion has no recapture.")
    return estimate, truth


CASES = [
    Case(
        "jolly_seber",
        quantity,
        f"{estimator}: {design} on each of 7 occasions, some kept",
        partial(season, estimator=estimator, quantity=quantity, n_fish=n_fish, capture=capture),
        n_seasons=1000,
    )
    for estimator, more in (("classic", ()), ("popan", ("superpopulation",)))
    for quantity in ("stock", "apparent_survival", "recruits", *more)
    for design, (n_fish, capture) in DESIGNS.items()
]
