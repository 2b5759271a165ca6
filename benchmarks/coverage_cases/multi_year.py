"""Survival, recovery and mortality from several years of simulated releases."""

import numpy as np
from coverage_case import Case
from filed_years import Fishery, Release, filed, follow, random_day
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import NotEstimableError, proportion
from tagledger.pipeline.estimators.mortality.brownie import brownie
from tagledger.pipeline.estimators.mortality.instantaneous_rates import instantaneous_rates

SURVIVAL = np.array([0.55, 0.65, 0.6, 0.7, 0.6])
RECOVERY = np.array([0.06, 0.08, 0.07, 0.05, 0.09])
FISHING = np.array([0.3, 0.45, 0.35, 0.25, 0.4])
NATURAL, REPORTING, TAGGING_SURVIVAL = 0.2, 0.4, 0.9
N_YEARS = 5


def simulate(rng, n_tagged, survival, recovery):
    returned, at_large = np.zeros((N_YEARS, N_YEARS)), np.zeros(N_YEARS, dtype=int)
    for year in range(N_YEARS):
        at_large[year] = n_tagged[year]
        fates = [recovery[year], survival[year], 1 - recovery[year] - survival[year]]
        returned[:, year], at_large, _ = rng.multinomial(at_large, fates).T
    return returned


def chosen(model, quantity, position):
    estimate = getattr(model, quantity)[position]
    if estimate is None or not model.fit.converged:
        raise NotEstimableError(quantity)
    return estimate


def brownie_case(quantity, form, n_tagged):
    rates = {"survival": SURVIVAL, "recovery_rate": RECOVERY}
    if form == "constant":
        rates = {name: np.full(N_YEARS, values[2]) for name, values in rates.items()}

    def season(rng):
        released = [n_tagged] * N_YEARS
        returned = simulate(rng, released, *rates.values())
        model = brownie(n_released=released, n_recaptured=returned, survival=form, recovery=form)
        return chosen(model, quantity, 2 if form == "year" else 0), rates[quantity][2]

    which = "third year's rate" if form == "year" else "constant rates"
    return Case("brownie", quantity, f"5 years of {n_tagged:,} tags, {which}", season)


def mortality_case(quantity, measured):
    total = FISHING + NATURAL
    recovery = REPORTING * FISHING / total * (1 - np.exp(-total))

    def season(rng):
        released = [1000] * N_YEARS
        survivors = rng.binomial(released, TAGGING_SURVIVAL)
        returned = simulate(rng, survivors, np.exp(-total), recovery)
        given = {"reporting_rate": REPORTING, "tagging_survival": TAGGING_SURVIVAL}
        if measured:
            for name, truth in list(given.items()):
                share = proportion(rng.binomial(100, truth), 100)
                given |= {name: share.value, f"{name}_error": share.standard_error}
        model = instantaneous_rates(n_released=released, n_recaptured=returned, **given)
        if quantity == "natural_mortality":
            return chosen(model, quantity, 0), NATURAL
        return chosen(model, quantity, 2), FISHING[2]

    inputs = "each from 100 fish" if measured else "known"
    design = f"5 years of 1,000 tags, reporting and tagging survival {inputs}"
    return Case("instantaneous_rates", quantity, design, season)


def fish_case(method, quantity, truth, design, *, months=range(1, 13), n_groups=1, spread=0.0):
    """Fish are tagged in April and May of four years, and the records stop in the next two.

    Tagging survival is 0.7, give or take `spread` for each group.
    """
    constant = {
        "brownie": {"survival": "constant", "recovery": "constant"},
        "instantaneous_rates": {
            "fishing_mortality": "constant",
            "reporting_rate": 0.8,
            "survival": 0.7,
        },
    }

    def season(rng):
        releases = [
            Release(f"{year}-04-01", 900 // n_groups, f"{year}-05-31", 0.7 + spread * shift)
            for year in range(2010, 2014)
            for shift in rng.uniform(-1, 1, n_groups)
        ]
        stop = random_day(rng, "2014-01-01", 730)
        fish = follow(rng, releases, Fishery(months=tuple(months)), stop)
        return figure(run_method(method, constant[method], filed(fish)), quantity), truth

    design = f"single fish, tagged in spring, stopped on a random day; {design}"
    return Case(method, quantity, design, season, n_seasons=200)


def return_rate(rng):
    releases = [Release("2010-01-01", 150, survival=s) for s in rng.uniform(0.4, 1, 6)]
    fish = follow(rng, releases, Fishery(), "2010-12-31")
    truth = 0.7 * 0.8 * 0.6 * (1 - np.exp(-0.5))
    return figure(run_method("recapture_rates", {}, filed(fish)), "recapture_rate"), truth


CASES = [
    *(
        brownie_case(quantity, form, n_tagged)
        for form, n_tagged in (("constant", 200), ("year", 1000), ("year", 200))
        for quantity in ("survival", "recovery_rate")
    ),
    *(
        mortality_case(quantity, measured)
        for measured in (False, True)
        for quantity in ("fishing_mortality", "natural_mortality")
    ),
    fish_case("brownie", "survival", np.exp(-0.5), "even fishing"),
    fish_case(
        "instantaneous_rates",
        "natural_mortality",
        0.2,
        "fished from March to June",
        months=range(3, 7),
    ),
    fish_case(
        "instantaneous_rates",
        "fishing_mortality",
        0.3,
        "12 groups differ in tagging survival",
        n_groups=3,
        spread=0.3,
    ),
    Case(
        "recapture_rates",
        "recapture_rate",
        "single fish; 6 groups differ in tagging survival",
        return_rate,
        n_seasons=200,
    ),
]
