"""Writing a simulated season folder of any size, in bounded memory."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tagledger.pipeline.estimators.abundance.planning import Counts, Design, draw_seasons
from tagledger.pipeline.read import SEASON_TOML
from tagledger.templates import prepare_folder

_CHUNK = 250_000
_RELEASE_DAYS, _FISHING_DAYS = 10, 40
_SETTINGS = """\
# Simulated by `tagledger simulate`. None of these fish existed.
# {design}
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
survival = {survival}
"""
_CAGE = '[[analysis]]\nname = "survival"\nmethod = "cage_survival"\n\n'


class _Fish:
    """A fish's attributes follow from its number, so that none need be held in memory."""

    def __init__(self, design: Design, year: int) -> None:
        self._prefix, self._width = f"S{year}-", len(str(design.n_tags))
        self.first_day = np.datetime64(f"{year}-03-01")
        self._n_tags = design.n_tags

    def codes(self, numbers: Counts) -> pa.Array:
        digits = pc.utf8_lpad(pa.array(numbers).cast(pa.string()), self._width, "0")
        return pc.binary_join_element_wise(self._prefix, digits, "")

    def released(self, numbers: Counts) -> dict[str, pa.Array]:
        day = numbers * _RELEASE_DAYS // self._n_tags
        return {
            "released_on": pa.array(self.first_day + day),
            "release_group": pa.repeat("1", len(numbers)),
            "area": pa.array(["east", "west"]).take(day % 2),
            "vessel": pa.array(["vessel A", "vessel B", "vessel C"]).take(day % 3),
        }


def _releases(fish: _Fish, design: Design, rng: np.random.Generator) -> Iterator[pa.Table]:
    order = rng.permutation(np.arange(design.n_tags, dtype=np.int32))
    for start in range(0, design.n_tags, _CHUNK):
        numbers = order[start : start + _CHUNK].astype(np.int64)
        measured = {
            "sex": pa.array(["female", "male"]).take(rng.integers(0, 2, len(numbers))),
            "age": rng.integers(3, 6, len(numbers)),
            "length_cm": rng.normal(17, 1, len(numbers)).round(1),
        }
        yield pa.table({"tag_code": fish.codes(numbers), **fish.released(numbers), **measured})


def _series(fish: _Fish, design: Design, size: int) -> Iterator[pa.Table]:
    first = np.arange(0, design.n_tags, size)
    last = np.minimum(first + size, design.n_tags) - 1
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
    folder: Path, design: Design, *, study: str, year: int, seed: int, series: int | None = None
) -> int:
    """Write the folder, and return the number of recaptures in it."""
    kinds = ["releases", "recaptures", "catches", "magnet_tests"]
    kinds += ["survival_trials"] if design.n_caged else []
    prepare_folder(folder, [study], [SEASON_TOML, *(f"{kind}.csv" for kind in kinds)])
    rng = np.random.default_rng(seed)
    season, fish = draw_seasons(design, rng), _Fish(design, year)
    factories = pa.array([f"factory {number + 1}" for number in range(design.n_factories)])
    found_at = np.repeat(np.arange(design.n_factories), season.n_returned[0])
    opening = fish.first_day + _RELEASE_DAYS
    tables = {
        "recaptures": {
            "tag_code": fish.codes(rng.choice(design.n_tags, len(found_at), replace=False)),
            "recaptured_on": opening + rng.integers(0, _FISHING_DAYS, len(found_at)),
            "factory": factories.take(found_at),
        },
        "catches": {
            "caught_on": np.full(design.n_factories, opening),
            "caught_until": np.full(design.n_factories, opening + _FISHING_DAYS - 1),
            "factory": factories,
            "weight_t": design.catches_t,
        },
        "magnet_tests": {
            "factory": factories,
            "n_seeded": np.full(design.n_factories, design.n_seeded),
            "n_recovered": season.n_recovered[0],
        },
        "survival_trials": {
            "trial": ["cage"],
            "n_held": [design.n_caged],
            "n_survived": season.n_survived,
        },
    }
    for kind in kinds[1:]:
        _write(folder / f"{kind}.csv", iter([pa.table(tables[kind])]))
    releases = _series(fish, design, series) if series else _releases(fish, design, rng)
    _write(folder / "releases.csv", releases)
    exact = f"{{ value = {design.survival}, standard_error = 0.0 }}"
    settings = _SETTINGS.format(
        design=design,
        study=json.dumps(study, ensure_ascii=False),
        year=year,
        seed=seed,
        stock=design.stock_t,
        cage=_CAGE if design.n_caged else "",
        survival='"survival"' if design.n_caged else exact,
    )
    (folder / SEASON_TOML).write_text(settings, "utf-8")
    return len(found_at)
