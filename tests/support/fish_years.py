"""Single tagged fish followed through several years, and what an office files about them.

Nothing here uses an estimator's formula: each fish has its own release day, and is caught, dies
or moves at a time that is drawn for it.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

YEAR = 365.25


@dataclass(frozen=True)
class Release:
    """Fish tagged on random days from `on` to `until`. `fishing` multiplies the F they meet."""

    on: str
    n_fish: int
    until: str | None = None
    survival: float = 1.0
    fishing: float = 1.0
    area: str = "sea"


@dataclass(frozen=True)
class Fishery:
    """Yearly rates. F falls in `months`, times `by_year`. `moves` gives a next area and a rate."""

    fishing: float = 0.3
    natural: float | dict[str, float] = 0.2
    reporting: float = 0.8
    months: tuple[int, ...] = tuple(range(1, 13))
    by_year: dict[int, float] = field(default_factory=dict)
    moves: dict[str, tuple[str, float]] = field(default_factory=dict)

    def daily_fishing(self, days):
        is_open = days.month.isin(self.months)
        factor = np.array([self.by_year.get(year, 1.0) for year in range(days[-1].year + 1)])
        n_open = pd.Series(is_open).groupby(days.year).transform("sum").to_numpy()
        return self.fishing * factor[days.year] * is_open / n_open


def yearly(first, n_years, n_fish, day="01-01", **more):
    """A release on the same day of each year."""
    return [Release(f"{first + i}-{day}", n_fish, **more) for i in range(n_years)]


def follow(rng, releases, fishery, stop):
    """A row for each fish released by `stop`, with `recaptured_on` if its tag is in by then."""
    stop = pd.Timestamp(stop)
    days = pd.date_range(f"{min(r.on for r in releases)[:4]}-01-01", f"{stop.year}-12-31")
    effort = np.append(0, np.cumsum(fishery.daily_fishing(days)))
    group = np.repeat(np.arange(len(releases)), [r.n_fish for r in releases])

    def each(values):
        return np.array(list(values))[group]

    first = each((pd.Timestamp(r.on) - days[0]).days for r in releases)
    last = each((pd.Timestamp(r.until or r.on) - days[0]).days for r in releases)
    released, home = rng.integers(first, last + 1), each(r.area for r in releases).astype(object)
    now, area, caught = released.astype(float), home.copy(), np.full(len(group), np.inf)
    at_large = rng.random(len(group)) < each(r.survival for r in releases)
    exposed, clock = each(r.fishing for r in releases), np.arange(len(effort))
    while at_large.any():
        name = area[at_large][0]
        here = np.flatnonzero(at_large & (area == name))
        natural = fishery.natural[name] if isinstance(fishery.natural, dict) else fishery.natural
        target, moving = fishery.moves.get(name, (name, 0.0))
        draws = rng.exponential(size=(2, len(here)))
        leaves = now[here] + YEAR * draws[0] / (natural + moving)
        fatal = np.interp(now[here], clock, effort) + draws[1] / exposed[here]
        meets = np.interp(fatal, effort, clock, right=np.inf)
        caught[here] = np.where(meets < leaves, meets, np.inf)
        at_large[here] = (meets > leaves) & (rng.random(len(here)) * (natural + moving) < moving)
        now[here], area[here[at_large[here]]] = leaves, target
    end = (stop - days[0]).days + 1
    filed = (caught < end) & (rng.random(len(group)) < fishery.reporting)
    start = np.datetime64(days[0], "D")
    found = start + np.where(filed, caught, 0).astype(int)
    fish = {
        "release_group": each(f"g{i}" for i in range(len(releases))),
        "released_on": start + released,
        "release_area": home,
        "recaptured_on": np.where(filed, found, np.datetime64("NaT", "D")),
        "area": area,
    }
    return pd.DataFrame(fish)[released < end].reset_index(drop=True)


def single_tags(fish):
    """The files of an office that writes down every tag."""
    fish = fish.assign(tag_code=[f"T{i}" for i in range(len(fish))])
    releases = fish[["tag_code", "release_group", "released_on"]].assign(area=fish["release_area"])
    return {
        "releases": releases,
        "recaptures": fish[["tag_code", "recaptured_on", "area"]].dropna(),
    }


def batches(fish, dates="%Y-%m-%d"):
    """The files of an office that counts, and dates its returns in this format."""
    keys = ["release_group", "released_on", "release_area"]
    releases = fish.groupby(keys).size().reset_index(name="n_released")
    found = fish.dropna()
    found = found.assign(recaptured_on=found["recaptured_on"].dt.strftime(dates))
    return {
        "releases": releases.rename(columns={"release_area": "area"}),
        "recaptures": found.groupby(list(found)).size().reset_index(name="n_recaptured"),
    }
