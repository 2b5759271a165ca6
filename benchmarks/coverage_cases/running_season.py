"""`petersen` on seasons in which each fish is followed, as an office would have filed them."""

from datetime import date, timedelta
from functools import partial

import numpy as np
from coverage_case import Case
from method_runner import figure, run_method

from tagledger.pipeline.estimators.abundance.fish_by_fish import BLANK, Office, run_season
from tagledger.pipeline.estimators.abundance.planning import Design


def span(stem, day):
    return dict.fromkeys([f"{stem}_on", f"{stem}_until"], str(date(2020, 3, 1) + timedelta(day)))


def rows(table, stem):
    for values in zip(*(column.tolist() for column in table.values()), strict=True):
        row = dict(zip(table, values, strict=True))
        factory = None if row["factory"] == BLANK else f"factory {row['factory']}"
        yield row | span(stem, row["day"]) | {"factory": factory}


def season(rng, design, **untidy):
    office = Office(stop_day=int(rng.integers(25, 56)), **untidy)
    filed = run_season(design, office, rng)
    tagged = np.bincount(office.release_day(np.arange(filed.n_released), design.n_tags))
    records = {
        "releases": [
            span("released", day) | {"n_released": count, "n_tags": 1}
            for day, count in enumerate(tagged.tolist())
        ],
        "recaptures": [row | {"n_recaptured": 1} for row in rows(filed.returns, "recaptured")],
        "catches": list(rows(filed.landings, "caught")),
        "magnet_tests": list(rows(filed.tests, "tested")),
    }
    survival = {"value": design.survival, "standard_error": 0.0}
    result = run_method("petersen", {"survival": survival}, records)
    return figure(result, "stock"), design.stock_t


_DESIGN = Design(n_tags=10_000, catch_share=0.2, n_seeded=500)
_UNTIDY = {"release_days": 30, "wear": 0.5, "late_days": 10, "blank_share": 0.1}
CASES = [
    Case(
        "petersen",
        "stock",
        "single fish, stopped on a random day: tagging for 30 days, wearing magnets, landings up "
        "to 10 days late, 10% of factories blank",
        partial(season, design=_DESIGN, **_UNTIDY),
        n_seasons=1_000,
    )
]
