"""Closed stocks: a multiple census, a stratified one, and double tagging."""

from functools import partial

import numpy as np
from counted_season import Season
from coverage_case import Case
from method_runner import figure, run_method

from tagledger.pipeline.estimators.abundance.darroch import darroch
from tagledger.pipeline.estimators.abundance.schnabel import schnabel
from tagledger.pipeline.estimators.tagging.tag_shedding import joint_retention, simple_retention


def census(rng, *, stock, catch, n_occasions, estimator):
    """Every unmarked fish that is caught is marked, and all go back."""
    marked, recaptured = [0], []
    for _ in range(n_occasions):
        recaptured.append(rng.hypergeometric(marked[-1], stock - marked[-1], catch))
        marked.append(marked[-1] + catch - recaptured[-1])
    fit = schnabel(
        n_caught=[catch] * n_occasions,
        n_recaptured=recaptured,
        n_marked=marked[:-1],
        estimator=estimator,
    )
    return fit.stock, stock


def stratified(rng, *, marked, unmarked, moves, capture):
    chances = np.array(moves) * capture
    chances = np.column_stack([chances, 1 - chances.sum(axis=1)])
    table = rng.multinomial(marked, chances)[:, :-1]
    caught = table.sum(axis=0) + rng.multinomial(unmarked, chances)[:, :-1].sum(axis=0)
    fit = darroch(n_marked=marked, n_caught=caught, n_recaptured=table)
    return fit.stock, sum(marked) + sum(unmarked)


def shedding(rng, *, quantity, stock=100_000, single=2800, double=500, retention=0.75, share=0.11):
    caught = rng.binomial([single, double, stock - single - double], share)
    _, n_one, n_both = np.bincount(rng.binomial(2, retention, caught[1]), minlength=3)
    if quantity == "simple":
        return simple_retention(n_both=n_both, n_one=n_one), retention
    fit = joint_retention(
        n_single_released=single,
        n_double_released=double,
        n_single_recaptured=rng.binomial(caught[0], retention),
        n_both=n_both,
        n_one=n_one,
        n_caught=caught.sum(),
    )
    return (fit.stock, stock) if quantity == "stock" else (fit.retention, retention)


def running_strata(rng):
    season = Season(rng, blank=0.1, East=60_000, West=40_000)
    magnets = {"East": 0.9, "West": 0.6}
    for area, efficiency in magnets.items():
        season.test(area, efficiency, 300)
    for week, tagged in enumerate(["East", "East", "West", "West", None, None]):
        if tagged:
            season.tag(7 * week, tagged, 700)
        for area, efficiency in magnets.items():
            filed = week < 5 or area == "East"
            season.catch(7 * week + 3, area, 2000, found=efficiency, factory=area, filed=filed)
    return figure(run_method("darroch", {}, season.records()), "stock"), 100_000


def running_shedding(rng):
    season = Season(rng, blank=0.1, sea=100_000)
    season.test("North", 0.7, 300)
    for week, n_tags in enumerate([1, 2, 2, None, None]):
        if n_tags:
            season.tag(7 * week, "sea", 800, n_tags=n_tags, retention=0.75)
        season.catch(7 * week + 3, "sea", 4000, found=0.7, factory="North", filed=week < 4)
    return figure(run_method("tag_shedding", {}, season.records()), "stock"), 100_000


CENSUSES = {
    "450 fish, 14 catches of 12": {"stock": 450, "catch": 12, "n_occasions": 14},
    "10,000 fish, 8 catches of 200": {"stock": 10_000, "catch": 200, "n_occasions": 8},
}
TABLES = {
    "3 by 3 strata": {
        "marked": [500, 1500, 400],
        "unmarked": [5000, 15_000, 30_000],
        "moves": [[0.75, 0.2, 0.05], [0.15, 0.6, 0.25], [0.02, 0.23, 0.75]],
        "capture": [0.15, 0.3, 0.09],
    },
    "2 release by 4 catch strata": {
        "marked": [800, 400],
        "unmarked": [10_000, 20_000],
        "moves": [[0.5, 0.3, 0.15, 0.05], [0.05, 0.15, 0.3, 0.5]],
        "capture": [0.2, 0.1, 0.15, 0.08],
    },
    "4 release by 2 catch strata": {
        "marked": [400, 300, 300, 200],
        "unmarked": [4000, 6000, 10_000, 10_000],
        "moves": [[0.9, 0.1], [0.7, 0.3], [0.3, 0.7], [0.1, 0.9]],
        "capture": [0.2, 0.1],
    },
}
DOUBLES = "500 double tags, retention 0.75, 11% caught"
RUNNING = "magnets, landings unfiled, 10% of dates and areas blank"

CASES = [
    *(
        Case("schnabel", "stock", f"{name}: {design}", partial(census, estimator=name, **sizes))
        for name in ("schnabel", "schumacher")
        for design, sizes in CENSUSES.items()
    ),
    *(
        Case("darroch", "stock", design, partial(stratified, **table))
        for design, table in TABLES.items()
    ),
    Case("darroch", "stock", f"one area tagged later: {RUNNING}", running_strata, n_seasons=300),
    Case("tag_shedding", "stock", f"double tags later: {RUNNING}", running_shedding, n_seasons=300),
    Case("tag_shedding", "retention", f"simple: {DOUBLES}", partial(shedding, quantity="simple")),
    *(
        Case("tag_shedding", name, f"joint: {DOUBLES}", partial(shedding, quantity=name))
        for name in ("retention", "stock")
    ),
]
