"""Rates, densities and means from returns, at the sizes of Møller Jensen (1974)."""

from functools import partial

import numpy as np
from counted_season import Season
from coverage_case import Case
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate, proportion
from tagledger.pipeline.estimators.common.fish_means import change_per_day, mean_of_fish
from tagledger.pipeline.estimators.tagging.reporting import (
    corrected_return_rate,
    reporting_rate,
    seeded_rate,
)

Outcome = tuple[Estimate, float]
REPORTING, RECAPTURE, TAGS_PER_FISH = 0.83, 0.086, 0.00117
OBSERVED_CATCH, OTHER_CATCH = 88_830, 495_667
GROWTH_CM_PER_DAY, MEAN_DAYS = 0.04, 25


def observed_fleet(rng: np.random.Generator) -> Outcome:
    rate = reporting_rate(
        n_reported=rng.poisson(OTHER_CATCH * TAGS_PER_FISH * REPORTING),
        catch=OTHER_CATCH,
        observed_reported=rng.poisson(OBSERVED_CATCH * TAGS_PER_FISH),
        observed_catch=OBSERVED_CATCH,
    )
    return rate, REPORTING


def seeded_tags(rng: np.random.Generator) -> Outcome:
    return proportion(rng.binomial(100, REPORTING), 100), REPORTING


def scattered_trials(rng: np.random.Generator, n_trials: int) -> Outcome:
    found = rng.binomial(100, rng.beta(3.4, 3.4 * 0.4 / 0.6, n_trials))
    return seeded_rate(n_seeded=[100] * n_trials, n_recovered=found), 0.6


def staggered_fleets(rng: np.random.Generator) -> Outcome:
    season = Season(rng, blank=0.1, sea=100_000)
    for week, observed in enumerate([5000, 3000, 1000, 500]):
        season.tag(7 * week + 2, "sea", 600)
        season.catch(7 * week + 3, "sea", observed, fleet="observed")
        season.catch(7 * week + 4, "sea", 6000, found=REPORTING, fleet="other")
    result = run_method("reporting_rate", {"observed_fleets": ["observed"]}, season.records())
    return figure(result, "reporting_rate"), REPORTING


def raw_returns(rng: np.random.Generator) -> Outcome:
    return proportion(rng.binomial(2364, RECAPTURE), 2364), RECAPTURE


def corrected_returns(rng: np.random.Generator) -> Outcome:
    caught = rng.binomial(2364, RECAPTURE)
    observed = rng.binomial(caught, 1 / 3)
    rate = corrected_return_rate(
        n_released=2364,
        n_observed=observed,
        n_unobserved=rng.binomial(caught - observed, REPORTING),
        reporting=observed_fleet(rng)[0],
    )
    return rate, RECAPTURE


def density(rng: np.random.Generator) -> Outcome:
    days = ("1972-08-01", "1972-10-31")
    caught = dict(zip(("caught_on", "caught_until"), days, strict=True))
    found = dict(zip(("recaptured_on", "recaptured_until"), days, strict=True))
    catches = {"north": 300_000, "south": 195_667}
    tags = {area: rng.poisson(n * TAGS_PER_FISH * REPORTING * 0.9) for area, n in catches.items()}
    unplaced = rng.poisson(OTHER_CATCH * TAGS_PER_FISH * REPORTING * 0.1)
    records = {
        "catches": [caught | {"area": area, "n_caught": n} for area, n in catches.items()],
        "recaptures": [
            found | {"area": area, "n_recaptured": n, "tag_origin": "foreign"}
            for area, n in [*tags.items(), (None, unplaced)]
        ],
    }
    rate = seeded_tags(rng)[0]
    options = {"reporting_rate": {"value": rate.value, "standard_error": rate.standard_error}}
    result = run_method("tag_density", options, records)
    return figure(result, "tags_per_1000"), 1000 * TAGS_PER_FISH


def stayed(rng: np.random.Generator) -> Outcome:
    n_placed = rng.poisson(135)
    return proportion(rng.binomial(n_placed, 0.57), n_placed), 0.57


def distance(rng: np.random.Generator) -> Outcome:
    kilometres = rng.exponential(150, 135)
    return mean_of_fish(values=kilometres, n_fish=np.ones(135), positive=True)[0], 150


def _measured_fish(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Days at large, and increments between two lengths that were read to the centimetre."""
    days, length = rng.geometric(1 / MEAN_DAYS, 60), rng.normal(65, 4, 60)
    grown = length + days * rng.gamma(9, GROWTH_CM_PER_DAY / 9, 60)
    first, second = np.round(rng.normal([length, grown], 1))
    return days, second - first


def increment(rng: np.random.Generator) -> Outcome:
    mean, _ = mean_of_fish(values=_measured_fish(rng)[1], n_fish=np.ones(60))
    return mean, GROWTH_CM_PER_DAY * MEAN_DAYS


def growth_rate(rng: np.random.Generator) -> Outcome:
    days, changes = _measured_fish(rng)
    return change_per_day(changes=changes, days=days, n_fish=np.ones(60)), GROWTH_CM_PER_DAY


CASES = [
    Case("reporting_rate", "reporting_rate", "104 observed and 480 other tags", observed_fleet),
    Case("reporting_rate", "reporting_rate", "100 seeded tags", seeded_tags),
    *(
        Case(
            "reporting_rate",
            "reporting_rate",
            f"{n_trials} trials of 100 seeded tags that scatter with an SD of 0.19",
            partial(scattered_trials, n_trials=n_trials),
        )
        for n_trials in (5, 16)
    ),
    Case(
        "reporting_rate",
        "reporting_rate",
        "tagging during fishing, observers early, 10% of dates blank",
        staggered_fleets,
        n_seasons=300,
    ),
    Case("recapture_rates", "recapture_rate", "2,364 tags, 8.6% caught", raw_returns),
    Case("recapture_rates", "corrected_rate", "2,364 tags, reporting estimated", corrected_returns),
    Case(
        "tag_density",
        "tags_per_1000",
        "480 tags, 10% unplaced, reporting estimated",
        density,
        n_seasons=300,
    ),
    Case("movement", "share_stayed", "135 returns", stayed),
    Case("movement", "distance", "135 returns, exponential distances", distance),
    Case("growth", "increment", "60 fish, lengths read with an SD of 1 cm", increment),
    Case("growth", "growth_rate", "60 fish, lengths read with an SD of 1 cm", growth_rate),
]
