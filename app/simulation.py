"""Writing a simulated season folder of any size, in bounded memory."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tagledger.pipeline.estimators.abundance.fish_by_fish import BLANK, Office, run_season
from tagledger.pipeline.estimators.abundance.planning import Counts, Design
from tagledger.pipeline.read import SEASON_TOML
from tagledger.templates import prepare_folder

_CHUNK = 250_000
_SETTINGS = """\
# Simulated by `tagledger simulate`. None of these fish existed.
# {design}
# {office}
study = {study}
season = "{year}"
simulated = true
source = "tagledger simulate, seed {seed}"

[[outside_figure]]
name = "simulated truth"
value = {stock}
unit = "t"

{cage}[[analysis]]
name = "stock"
method = "petersen"
tagging_survival = {survival}
"""
_CAGE = '[[analysis]]\nname = "survival"\nmethod = "cage_survival"\n\n'


class _Fish:
    """A fish's attributes follow from its number, so that none need be held in memory."""

    def __init__(self, design: Design, office: Office, year: int) -> None:
        self._prefix, self._width = f"S{year}-", len(str(design.n_tags))
        self.first_day = np.datetime64(f"{year}-03-01")
        self._n_tags, self._office = design.n_tags, office

    def codes(self, numbers: Counts) -> pa.Array:
        digits = pc.utf8_lpad(pa.array(numbers).cast(pa.string()), self._width, "0")
        return pc.binary_join_element_wise(self._prefix, digits, "")

    def released(self, numbers: Counts) -> dict[str, pa.Array]:
        day = self._office.release_day(numbers, self._n_tags)
        return {
            "released_on": pa.array(self.first_day + day),
            "release_group": pa.repeat("1", len(numbers)),
            "area": pa.array(["east", "west"]).take(day % 2),
            "vessel": pa.array(["vessel A", "vessel B", "vessel C"]).take(day % 3),
        }


def _releases(fish: _Fish, n_released: int, rng: np.random.Generator) -> Iterator[pa.Table]:
    order = rng.permutation(np.arange(n_released, dtype=np.int32))
    for start in range(0, n_released, _CHUNK):
        numbers = order[start : start + _CHUNK].astype(np.int64)
        measured = {
            "sex": pa.array(["female", "male"]).take(rng.integers(0, 2, len(numbers))),
            "age": rng.integers(3, 6, len(numbers)),
            "length_cm": rng.normal(17, 1, len(numbers)).round(1),
        }
        yield pa.table({"tag_code": fish.codes(numbers), **fish.released(numbers), **measured})


def _series(fish: _Fish, n_released: int, size: int) -> Iterator[pa.Table]:
    first = np.arange(0, n_released, size)
    last = np.minimum(first + size, n_released) - 1
    ends = {"tag_code": fish.codes(first), "last_tag_code": fish.codes(last)}
    yield pa.table(ends | fish.released(first))


def _write(path: Path, tables: Iterator[pa.Table]) -> None:
    with path.open("wb") as stream:
        for position, table in enumerate(tables):
            if position == 0:
                stream.write((",".join(table.column_names) + "\n").encode())
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, stream, options)


def simulate_season(
    folder: Path, design: Design, office: Office, *, study: str, year: int, seed: int
) -> tuple[int, int]:
    """Write the folder, and return the numbers of releases and of recaptures in it."""
    kinds = ["releases", "recaptures", "catches", "magnet_tests"]
    kinds += ["survival_trials"] if design.n_caged else []
    prepare_folder(folder, [study], [SEASON_TOML, *(f"{kind}.csv" for kind in kinds)])
    rng = np.random.default_rng(seed)
    season, fish = run_season(design, office, rng), _Fish(design, office, year)
    names = pa.array([f"factory {number + 1}" for number in range(design.n_factories)])

    def place(table: Mapping[str, Any], date: str) -> dict[str, Any]:
        factories = pa.array(table["factory"], mask=table["factory"] == BLANK)
        return {date: fish.first_day + table["day"], "factory": names.take(factories)}

    returns, tests = season.returns, season.tests
    tables = {
        "recaptures": {"tag_code": fish.codes(returns["fish"]), **place(returns, "recaptured_on")},
        "catches": place(season.landings, "caught_on") | {"weight_t": season.landings["weight_t"]},
        "magnet_tests": place(tests, "tested_on")
        | {n: tests[n] for n in ("n_seeded", "n_recovered")},
        "survival_trials": {
            "trial": ["cage"],
            "n_held": [design.n_caged],
            "n_survived": [season.n_survived],
        },
    }
    for kind in kinds[1:]:
        _write(folder / f"{kind}.csv", iter([pa.table(tables[kind])]))
    if office.series > 1:
        _write(folder / "releases.csv", _series(fish, season.n_released, office.series))
    else:
        _write(folder / "releases.csv", _releases(fish, season.n_released, rng))
    exact = f"{{ value = {design.survival}, standard_error = 0.0 }}"
    settings = _SETTINGS.format(
        design=design,
        office=office,
        study=json.dumps(study, ensure_ascii=False),
        year=year,
        seed=seed,
        stock=design.stock_t,
        cage=_CAGE if design.n_caged else "",
        survival='"survival"' if design.n_caged else exact,
    )
    (folder / SEASON_TOML).write_text(settings, "utf-8")
    return season.n_released, len(returns["fish"])
