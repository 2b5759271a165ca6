"""Mortality and movement, from single fish whose tags are found on tested magnets."""

from functools import partial

import filed_years  # noqa: F401  It puts the tests' simulators on the path.
import numpy as np
import pandas as pd
from coverage_case import Case
from method_runner import Record, figure, run_method

from support.moving_fish import MOVES, NATURAL, SURVIVAL, programme
from tagledger.pipeline.estimators.common.estimate import Estimate

TRUTH = {"natural_mortality": ("", NATURAL), "movement": ("East / Middle", MOVES[0, 1])}


def _records(tables: dict[str, pd.DataFrame]) -> dict[str, list[Record]]:
    released = tables["releases"].rename(columns={"area": "release_area"})
    released["released_until"] = released["released_on"]
    found = tables["recaptures"].merge(released.drop(columns="n_released"))
    found["recaptured_until"] = found["recaptured_on"]
    found["recapture_year"] = found["recaptured_on"].dt.year
    tables = tables | {"releases": released, "recaptures": found}
    return {
        kind: rows.assign(**{n: rows[n].dt.date for n in rows.select_dtypes("datetime")}).to_dict(
            "records"
        )
        for kind, rows in tables.items()
    }


def _season(
    quantity: str, design: dict, options: dict, rng: np.random.Generator
) -> tuple[Estimate, float]:
    records = _records(programme(rng, **design))
    if options["period"] == "year":
        del records["catches"]
    survival = {"value": rng.normal(SURVIVAL, 0.02), "standard_error": 0.02}
    stratum, truth = TRUTH[quantity]
    result = run_method("movement_rates", options | {"survival": survival}, records)
    return figure(result, quantity, stratum), truth


BY_EFFORT = {"period": "quarter", "fishing": "effort"}
CASES = [
    Case("movement_rates", quantity, name, partial(_season, quantity, *how), n_seasons=150)
    for quantity, name, *how in (
        (
            "natural_mortality",
            "3 areas by quarter, F by effort; single fish",
            {"n_fish": 500},
            BY_EFFORT,
        ),
        (
            "movement",
            "3 areas by quarter, patchy fishing, overdispersion; single fish",
            {"n_fish": 500, "patchy": 0.4},
            BY_EFFORT | {"overdispersion": True},
        ),
        (
            "natural_mortality",
            "1 area by year, free F, no catches; single fish",
            {"moves": [np.ones((1, 1))], "months": 12, "n_periods": 8},
            {"period": "year"},
        ),
    )
]
