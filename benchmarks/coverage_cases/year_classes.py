"""`year_class_stock` on a stock of three year classes in which each fish is followed."""

from functools import partial

from coverage_case import Case
from method_runner import figure, run_method

from support.aged_stock import AGES, programme

_SURVIVAL, _CAGED = 0.6, 300


def _filed(tables):
    """The rows with the columns that the database would derive."""
    releases, catches, returns, tests = tables.values()
    released = {"released_on": "2020-05-10", "released_until": "2020-05-10", "release_year": 2020}
    year = catches["caught_on"].str[:4].astype(int)
    frames = (
        releases.assign(**released, n_tags=1),
        catches.assign(caught_until=catches["caught_on"], year_class=year - catches["age"]),
        returns.assign(**released, recaptured_until=returns["recaptured_on"]),
        tests.assign(tested_until=tests["tested_on"]),
    )
    return {kind: rows.to_dict("records") for kind, rows in zip(tables, frames, strict=True)}


def season(rng, quantity, **design):
    records = _filed(programme(rng, survival=_SURVIVAL, **design))
    survived = float((rng.random(_CAGED) < _SURVIVAL).mean())
    error = (survived * (1 - survived) / _CAGED) ** 0.5
    options = {"survival": {"value": survived, "standard_error": error}}
    result = run_method("year_class_stock", options, records)
    if quantity == "stock":
        return figure(result, quantity, "2020 / 2017"), AGES[3][0]
    return figure(result, quantity, "2020"), sum(n_fish for n_fish, _ in AGES.values())


CASES = [
    Case(
        "year_class_stock",
        quantity,
        f"single fish of 3 year classes, 2 magnets, survival from 300 caged fish; {words}",
        partial(season, quantity=quantity, **design),
        n_seasons=400,
    )
    for quantity, words, design in (
        ("stock", "4 years, tags evenly mixed", {}),
        ("total_stock", "6 years that differ by 20%", {"years": 6, "patchiness": 0.2}),
    )
]
