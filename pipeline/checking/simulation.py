"""Made-up studies, in which every fish has its own fate and nothing is lost or misfiled."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]
FIRST_DAY = np.datetime64("2011-01-01")
_YEAR = 365.25
_AT_RELEASE = ["tag_code", "released_on", "release_group", "year_class", "sex", "condition"]
_AT_RELEASE += ["tag_type", "tagger"]
_AT_CAPTURE = ["area", "fleet", "gear"]


@dataclass(frozen=True, slots=True)
class Design:
    """`truths` has the value of each quantity that is the same in every stratum."""

    simulate: Callable[[np.random.Generator], Tables]
    truths: dict[str, float]


def _dates(days: np.ndarray) -> np.ndarray:
    return np.asarray(np.datetime_as_string(FIRST_DAY + days.astype(int).astype("m8[D]")))


def _fish(rng: np.random.Generator, days: np.ndarray) -> pd.DataFrame:
    """Fish of age 3 on the day on which they may be tagged. No attribute bears on their fate."""
    attributes = {
        "sex": ["female", "male"],
        "condition": ["good", "fair"],
        "tag_type": ["dart", "disc"],
        "tagger": ["Berg", "Dahl"],
        "release_area": ["East", "West"],
        "fleet": ["coastal", "offshore"],
        "gear": ["line", "trawl"],
    }
    fish = pd.DataFrame({name: rng.choice(both, len(days)) for name, both in attributes.items()})
    return fish.assign(
        tag_code=[f"T{number:06}" for number in range(len(days))],
        released_on=_dates(days),
        release_group=fish["release_area"] + " " + _dates(days),
        year_class=2008 + (days / 365).astype(int),
        release_length_cm=rng.integers(30, 60, len(days)),
        area=fish["release_area"],
    )


def _caught(
    rng: np.random.Generator, fish: pd.DataFrame, days: np.ndarray, at_large: np.ndarray
) -> pd.DataFrame:
    length = 90 - (90 - fish["release_length_cm"]) * np.exp(-0.25 * at_large / _YEAR)
    length += rng.normal(0, 0.5, len(fish))
    return fish.assign(recaptured_on=_dates(days), length_cm=length.round(1))


def _tables(tagged: pd.DataFrame, returned: pd.DataFrame, caught: pd.DataFrame) -> Tables:
    """`caught` has every fish of the catch, with the period `caught_on`."""
    keys = ["caught_on", *_AT_CAPTURE, "year_class"]
    catches = caught.groupby(keys).size().reset_index(name="n_caught")
    catches["weight_t"] = catches["n_caught"] / 500
    catches["crew"] = np.where(catches["fleet"] == "coastal", "Berg", "Dahl")
    releases = tagged[_AT_RELEASE].assign(
        area=tagged["release_area"], length_cm=tagged["release_length_cm"], n_tags=1
    )
    found = ["tag_code", "recaptured_on", *_AT_CAPTURE, "length_cm"]
    tables = {"releases": releases, "recaptures": returned[found].assign(n_tags=1)}
    return {
        kind: rows.assign(species="cod").reset_index(drop=True)
        for kind, rows in (tables | {"catches": catches}).items()
    }


def _nets_and_cages(rng: np.random.Generator) -> Tables:
    count = 12_000
    fish = pd.DataFrame({"mesh_mm": rng.choice([60, 70, 80], count), "species": "cod"})
    fish = fish.assign(
        length_cm=rng.integers(20, 45, count), crew=rng.choice(["Berg", "Dahl"], count)
    )
    held = rng.random(count) < np.exp(-((fish["length_cm"] - 0.45 * fish["mesh_mm"]) ** 2) / 40)
    caged = pd.DataFrame({"trial": rng.choice(["A", "B", "C", "D"], 400), "n_held": 1})
    caged = caged.assign(
        sex=rng.choice(["female", "male"], 400),
        crew=np.where(caged["trial"] < "C", "Berg", "Dahl"),
        n_survived=rng.binomial(1, 0.8, 400),
    )
    trials = caged.groupby(["trial", "sex", "crew"], as_index=False).sum()
    return {
        "mesh_catches": fish[held].groupby(list(fish)).size().reset_index(name="n_caught"),
        "survival_trials": trials.assign(n_retained=trials["n_survived"]),
    }


def _one_season(rng: np.random.Generator) -> Tables:
    """A closed stock is tagged in January, and fished from February to May."""
    count = 20_000
    released = rng.choice([4, 11], count)
    fish, is_tagged = _fish(rng, released), np.arange(count) < 2_400
    days = 31 + rng.exponential(250, count)
    has_moved = rng.random(count) < 0.2
    fish["area"] = np.where((fish["release_area"] == "East") ^ has_moved, "East", "West")
    caught = _caught(rng, fish, days, days - released)[days < 151]
    caught = caught.assign(caught_on=caught["recaptured_on"].str[:7])
    return _tables(fish[is_tagged], caught[is_tagged[caught.index]], caught) | _nets_and_cages(rng)


def _double_tags(rng: np.random.Generator) -> Tables:
    tables = _one_season(rng)
    returns = tables["recaptures"].assign(n_tags=lambda rows: rng.binomial(2, 0.9, len(rows)))
    releases = tables["releases"].assign(n_tags=2)
    return tables | {"releases": releases, "recaptures": returns[returns["n_tags"] > 0]}


def _several_years(rng: np.random.Generator) -> Tables:
    """A year class is tagged on each of five New Year's Days. F is 0.3 and M is 0.2."""
    released = np.repeat([0, 365, 731, 1096, 1461], 8_000)
    count = len(released)
    fish, is_tagged = _fish(rng, released), np.arange(count) % 10 == 0
    at_large = rng.exponential(_YEAR / 0.5, count)
    # Fish change their area between one year and the next.
    has_moved = rng.binomial((at_large / _YEAR).astype(int), 0.2) % 2 == 1
    fish["area"] = np.where((fish["release_area"] == "East") ^ has_moved, "East", "West")
    is_caught = (rng.random(count) < 0.6) & (released + at_large < 1826)
    caught = _caught(rng, fish, released + at_large, at_large)[is_caught]
    caught = caught.assign(caught_on=caught["recaptured_on"].str[:4])
    return _tables(fish[is_tagged], caught[is_tagged[caught.index]], caught)


def _live_recaptures(rng: np.random.Generator) -> Tables:
    """Each June 40% are caught, tagged if they are new, and put back. 70% live through a year."""
    born = np.repeat(np.arange(5), [2_000, 600, 600, 600, 600])
    years, days = np.arange(5), np.array([165, 531, 896, 1261, 1626])
    died = born + rng.geometric(0.3, len(born))
    is_alive = (born[:, None] <= years) & (years < died[:, None])
    tables = _put_back(rng, is_alive & (rng.random(is_alive.shape) < 0.4), days)
    # A fifth change their area each year.
    again, fish = tables["recaptures"], tables["releases"].set_index("tag_code")
    row = fish.index.get_indexer(pd.Index(again["tag_code"]))
    n_moves = rng.binomial(1, 0.2, (len(fish), 5))
    first, then = (
        np.searchsorted(_dates(days), on) for on in (fish["released_on"], again["recaptured_on"])
    )
    n_moves = np.cumsum(n_moves * (years > first[:, None]), axis=1)[row, then]
    again["area"] = np.where((again["area"] == "East") ^ (n_moves % 2 == 1), "East", "West")
    return tables


def _live_and_dead(rng: np.random.Generator) -> Tables:
    """As `_live_recaptures`, but a fifth leave each year, and 30% of all deaths are reported."""
    born = np.repeat(np.arange(5), [4_000, 1_500, 1_500, 1_500, 1_500])
    years, days = np.arange(5), np.array([165, 531, 896, 1261, 1626])
    died, left = (born + rng.geometric(rate, len(born)) for rate in (0.3, 0.2))
    is_there = (born[:, None] <= years) & (years < np.minimum(died, left)[:, None])
    seen = is_there & (rng.random(is_there.shape) < 0.4)
    tables, died = _put_back(rng, seen, days), died[seen.any(axis=1)]
    found = (died <= 5) & (rng.random(len(died)) < 0.3)
    dead = tables["releases"].loc[found, ["tag_code", "area", "n_tags", "species"]]
    dead = dead.assign(
        recaptured_on=_dates(days[died[found] - 1] + rng.integers(1, 365, len(dead))),
        gear=rng.choice(["line", "trawl"], len(dead)),
        released_again=False,
    )
    return tables | {"recaptures": pd.concat([tables["recaptures"], dead], ignore_index=True)}


def _put_back(rng: np.random.Generator, seen: np.ndarray, days: np.ndarray) -> Tables:
    """`seen` has a row for each fish, and a column for each of the days."""
    first = seen.argmax(axis=1)
    fish, (which, year) = _fish(rng, days[first]), np.nonzero(seen)
    caught = _caught(rng, fish.iloc[which], days[year], days[year] - days[first[which]])
    caught = caught.assign(caught_on=caught["recaptured_on"])
    tables = _tables(
        fish.iloc[np.flatnonzero(seen.any(axis=1))], caught[year > first[which]], caught
    )
    again = tables["recaptures"].assign(released_again=True)
    return {"releases": tables["releases"], "recaptures": again}


def _repeated_samples(rng: np.random.Generator) -> Tables:
    """On four days of each of three Junes, a fifth are caught and put back. 70% live a year."""
    born, years = np.repeat(np.arange(3), [1_000, 300, 300]), np.repeat(np.arange(3), 4)
    died = born + rng.geometric(0.3, len(born))
    is_alive = (born[:, None] <= years) & (years < died[:, None])
    days = 165 + 365 * years + np.arange(len(years)) % 4
    return _put_back(rng, is_alive & (rng.random(is_alive.shape) < 0.2), days)


def _smolts(rng: np.random.Generator) -> Tables:
    """In three weeks 20,000 unmarked fish pass a trap, and 2,000 that were marked above it."""
    days, is_tagged = 120 + rng.binomial(20, 0.5, 22_000), np.arange(22_000) < 2_000
    days[is_tagged] = rng.integers(120, 141, 2_000)
    fish, at_large = _fish(rng, days), is_tagged * rng.binomial(2, 0.4, len(days))
    efficiency = rng.uniform(0.2, 0.3, 150)[days + at_large]
    caught = _caught(rng, fish, days + at_large, at_large)[rng.random(len(days)) < efficiency]
    caught = caught.assign(caught_on=caught["recaptured_on"])
    return _tables(fish[is_tagged], caught[is_tagged[caught.index]], caught)


_GROWTH = {"asymptotic_length": 90.0, "growth_coefficient": 0.25}
_RATES = {"fishing_mortality": 0.3, "natural_mortality": 0.2, "total_mortality": 0.5}
DESIGNS = {
    "years": Design(_several_years, _GROWTH | _RATES | {"survival": math.exp(-0.5), "stock": 8e3}),
    "season": Design(_one_season, {"stock": 2e4, "reporting_rate": 1.0, "selection_factor": 0.45}),
    "live": Design(_live_recaptures, {"apparent_survival": 0.7, "stock": 2e3}),
    "deaths": Design(_live_and_dead, {"survival": 0.7, "fidelity": 0.8}),
    "samples": Design(_repeated_samples, {"apparent_survival": 0.7, "stock": 1e3}),
    "run": Design(_smolts, {"total_stock": 2e4}),
    "double": Design(_double_tags, {"retention": 0.9}),
}
