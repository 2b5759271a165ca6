"""Survival, recovery and mortality from several years of simulated releases."""

import numpy as np
from coverage_case import Case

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
]
