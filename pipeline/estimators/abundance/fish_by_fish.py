"""A season in which each tagged fish is followed to its end, and what an office files of it.

Nothing here uses an estimator's formula, so it shows the faults of one that a real season would.
"""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.abundance.planning import Counts, Design
from tagledger.pipeline.estimators.common.estimate import Floats

OPENING_DAY, FISHING_DAYS = 10, 40
BLANK = -1
_FISH_AT_ONCE = 250_000
_TESTS_OF_A_WEARING_MAGNET = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Office:
    """What makes a season untidy. Days count from the first release.

    Tagging goes on for `release_days`, in series of `series` tags. Each magnet loses up to the
    share `wear` of its efficiency over the season. The records are those filed by `stop_day`,
    when each factory is up to `late_days` behind with its landings. The factory is blank on the
    share `blank_share` of returns and of landings.
    """

    release_days: int = 10
    series: int = 1
    wear: float = 0.0
    stop_day: int | None = None
    late_days: int = 0
    blank_share: float = 0.0

    def release_day(self, fish: Counts, n_tags: int) -> Counts:
        return fish // self.series * self.series * self.release_days // n_tags


@dataclass(frozen=True, slots=True)
class Filed:
    """The tables, as columns. A factory is a number from 0, or `BLANK`.

    The first `n_released` fish had been tagged, and `n_survived` of the caged ones lived.
    """

    n_released: int
    returns: dict[str, Counts]
    landings: dict[str, Counts | Floats]
    tests: dict[str, Counts]
    n_survived: int


def _landings(design: Design, rng: np.random.Generator) -> Floats:
    """Tonnes by day and factory. A factory has no landing on about one day in five."""
    shape = (FISHING_DAYS, design.n_factories)
    sizes = rng.gamma(4, size=shape) * (rng.random(shape) > 0.2)
    sizes[0] += ~sizes.any(axis=0)
    tonnes = sizes / sizes.sum(axis=0) * design.catches_t
    return np.vstack([np.zeros((OPENING_DAY, design.n_factories)), tonnes])


def _follow(
    design: Design, office: Office, landings: Floats, magnets: Floats, rng: np.random.Generator
) -> dict[str, Counts]:
    """The fish whose tags were found, with the day and the factory."""
    density = np.ones(design.n_factories)
    if design.density_cv:
        density = rng.gamma(design.density_cv**-2, design.density_cv**2, design.n_factories)
    # Each landing takes its share of the fish that those before it have left.
    tonnes = landings.ravel()
    left = np.maximum(design.stock_t - tonnes.cumsum() + tonnes, 1e-9)
    taken = np.minimum((landings * density).ravel() / left, 1 - 1e-12)
    risk = np.append(0, -np.log1p(-taken).cumsum())
    found = []
    for first in range(0, design.n_tags, _FISH_AT_ONCE):
        fish = np.arange(first, min(first + _FISH_AT_ONCE, design.n_tags))
        fish = fish[rng.random(len(fish)) < design.survival]
        joins = np.minimum(
            office.release_day(fish, design.n_tags) * design.n_factories, len(tonnes)
        )
        landing = np.searchsorted(risk, risk[joins] + rng.exponential(size=len(fish))) - 1
        is_found = rng.random(len(fish)) < np.append(magnets.ravel(), 0)[landing]
        found.append(np.stack([fish[is_found], *np.divmod(landing[is_found], design.n_factories)]))
    return dict(zip(("fish", "day", "factory"), np.hstack(found), strict=True))


def _tests(
    design: Design, n_tests: int, magnets: Floats, rng: np.random.Generator
) -> dict[str, Counts]:
    """Each factory's seeded tags, in tests that are spread evenly over the fishing."""
    days = OPENING_DAY + (np.arange(n_tests) + 0.5) * FISHING_DAYS // n_tests * (n_tests > 1)
    day, factory = (
        grid.ravel().astype(np.int64) for grid in np.meshgrid(days, range(design.n_factories))
    )
    n_seeded = np.full(len(day), max(design.n_seeded // n_tests, 1))
    n_recovered = rng.binomial(n_seeded, magnets[day, factory])
    return {"day": day, "factory": factory, "n_seeded": n_seeded, "n_recovered": n_recovered}


def run_season(design: Design, office: Office, rng: np.random.Generator) -> Filed:
    landings = _landings(design, rng)
    worn = (np.arange(len(landings)) - OPENING_DAY).clip(0)[:, None] / FISHING_DAYS
    magnets = design.efficiency * (1 - worn * office.wear * rng.random(design.n_factories))
    returns = _follow(design, office, landings, magnets, rng)
    tests = _tests(design, _TESTS_OF_A_WEARING_MAGNET if office.wear else 1, magnets, rng)

    stop = max(len(landings), office.release_days) if office.stop_day is None else office.stop_day
    behind = rng.integers(0, office.late_days + 1, design.n_factories)
    day, factory = np.nonzero(landings)
    is_filed = day <= stop - behind[factory]
    day, factory = day[is_filed], factory[is_filed]
    returns, tests = ({n: v[t["day"] <= stop] for n, v in t.items()} for t in (returns, tests))

    def blanked(factories: Counts) -> Counts:
        return np.where(rng.random(len(factories)) < office.blank_share, BLANK, factories)

    n_series = -(-(stop + 1) * design.n_tags // (office.release_days * office.series))
    return Filed(
        min(n_series * office.series, design.n_tags),
        returns | {"factory": blanked(returns["factory"])},
        {"day": day, "factory": blanked(factory), "weight_t": landings[day, factory]},
        tests,
        int(rng.binomial(design.n_caged, design.survival)),
    )
