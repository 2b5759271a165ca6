"""`removal` and `smolt_run`, against the fish that were actually there."""

from functools import partial

import numpy as np
from coverage_case import Case
from method_runner import figure, run_method

from support.trapped_fish import removed, smolts
from tagledger.pipeline.estimators.abundance.removal import removal


def passes(rng, *, estimator, n_fish, effort, catchability):
    caught = removed(rng, n_fish, catchability * np.array(effort))
    return removal(caught=caught, effort=effort, estimator=estimator).stock, n_fish


def run(rng, *, options, **design):
    records = {
        kind: [
            row | {name.replace("_on", "_until"): row[name] for name in row if name.endswith("_on")}
            for row in rows
        ]
        for kind, rows in smolts(rng, **design).items()
    }
    return figure(run_method("smolt_run", options, records), "total_stock"), design["n_fish"]


THREE = "300 fish, three passes of 45%", {"n_fish": 300, "effort": [1] * 3, "catchability": 0.6}
UNEVEN = (
    "2,000 fish, 70% taken in ten days of uneven effort",
    {"n_fish": 2000, "effort": [3, 5, 4, 2, 6, 4, 3, 5, 4, 4], "catchability": 0.03},
)
WEEKS = {"n_fish": 50_000, "n_periods": 16, "n_marked": 300, "efficiency": 0.08}
DAYS = {"n_fish": 30_000, "n_periods": 45, "n_marked": 80, "efficiency": 0.15, "step": 1}
RUNS = {
    "carlson: 16 weeks, 300 marked in each, 8% caught": (WEEKS, {"estimator": "carlson"}),
    "smooth: the same, with two weeks unfished and three without marks": (
        WEEKS | {"closed": [5, 11], "idle": [0, 5, 8]},
        {},
    ),
    "smooth: 45 days, three unfished, 15% caught, about 2 days of travel that vary by release": (
        DAYS | {"travel": 2, "closed": [15, 16, 30], "idle": range(0, 45, 3)},
        {"period": "day"},
    ),
}
CASES = [
    *(
        Case("removal", "stock", f"{name}: {words}", partial(passes, estimator=name, **design))
        for name, (words, design) in [
            ("likelihood", THREE),
            ("likelihood", UNEVEN),
            ("carle-strub", THREE),
            ("leslie", UNEVEN),
            ("delury", UNEVEN),
        ]
    ),
    *(
        Case(
            "smolt_run",
            "total_stock",
            words,
            partial(run, options=options, **design),
            n_seasons=800,
        )
        for words, (design, options) in RUNS.items()
    ),
]
