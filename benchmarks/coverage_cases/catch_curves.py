"""Numbers by age at the sizes of Hovgård, Riget and Lassen (1989), and from single fish."""

from functools import partial

import numpy as np
from coverage_case import Case
from filed_years import Fishery, Release, filed, follow, random_day
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.mortality.catch_curve import Estimator, catch_curve

MORTALITY, AGES = 0.83, np.arange(40)


def season(
    rng: np.random.Generator,
    estimator: Estimator,
    n_first: float,
    n_ages: int | None,
    scatter: float,
) -> tuple[Estimate, float]:
    """Without `n_ages` the curve runs to the last age with any fish, as it does by default."""
    numbers = rng.poisson(n_first * np.exp(rng.normal(-MORTALITY * AGES, scatter)))
    end = n_ages or np.flatnonzero(numbers)[-1] + 1
    curve = catch_curve(ages=AGES[:end], numbers=numbers[:end], estimator=estimator)
    return curve.total_mortality, MORTALITY


def case(
    estimator: Estimator, design: str, n_first: float, n_ages: int | None, scatter: float = 0.0
) -> Case:
    simulate = partial(season, estimator=estimator, n_first=n_first, n_ages=n_ages, scatter=scatter)
    return Case("catch_curve", "total_mortality", f"{estimator}, {design}", simulate)


def fish_case(estimator: Estimator, design: str, n_groups: int, spread: float) -> Case:
    """Groups are tagged each summer for four years. Their F differs by a CV of `spread`."""

    def simulate(rng: np.random.Generator) -> tuple[Estimate, float]:
        releases = [
            Release(
                f"{year}-06-01", 1200 // n_groups, fishing=1 + spread * rng.uniform(-1, 1) * 3**0.5
            )
            for year in range(2010, 2014)
            for _ in range(n_groups)
        ]
        fish = follow(rng, releases, Fishery(), random_day(rng, "2015-01-01", 730))
        result = run_method("catch_curve", {"estimator": estimator}, filed(fish))
        return figure(result, "total_mortality"), 0.5

    return Case("catch_curve", "total_mortality", f"{estimator}, {design}", simulate, n_seasons=200)


REGRESSIONS: tuple[Estimator, ...] = ("regression", "weighted")
DESIGNS = (
    ("2,200 returns, 8 years", 1240, 8, 0.0),
    ("2,200 returns, all years", 1240, None, 0.0),
    ("175 returns, 5 years", 100, 5, 0.0),
    ("large catches, 8 ages, recruitment CV 0.3", 100_000, 8, 0.3),
)
CASES = [
    *(case(estimator, *design) for estimator in REGRESSIONS for design in DESIGNS),
    case("chapman-robson", "2,200 returns, all years", 1240, None),
    case("chapman-robson", "175 returns, all years", 100, None),
    case("chapman-robson", "2,200 returns, all years, yearly CV 0.3", 1240, None, 0.3),
    case("chapman-robson", "175 returns, all years, yearly CV 0.3", 100, None, 0.3),
    case("chapman-robson", *DESIGNS[-1]),
    fish_case("regression", "single fish of 4 years, stopped on a random day", 1, 0.0),
    fish_case("chapman-robson", "single fish of 12 groups that differ in F, stopped", 3, 0.3),
]
