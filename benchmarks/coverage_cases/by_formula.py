"""Rates by formula, on single fish that are caught alive, or returned dead."""

from functools import partial

import numpy as np
from coverage_case import Case
from scipy.special import expit

from support.resighted_fish import follow
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.mortality.brownie import fit_brownie
from tagledger.pipeline.estimators.mortality.recovery_fit import RecoveryTable
from tagledger.pipeline.estimators.open_population.popan import fit_popan
from tagledger.pipeline.estimators.open_population.samples import count_samples
from tagledger.pipeline.estimators.open_population.survival_formulas import FormulaSurvival

X, EFFECT = np.array([0.0, 1, -1, 0.5, -0.5]), 0.5
BY_X, CONSTANT = Design(parse_formula("~ x"), {"x": X}), Design(parse_formula("~ 1"))


def _told(estimate, truth):
    if estimate is None:
        raise NotEstimableError("The figure has no estimate.")
    return estimate, truth


def resighted(rng, quantity):
    survival = expit(1 + EFFECT * X[:4])
    seen, lost, _ = follow(rng, [150] * 5, survival, 0.5, kept=0.1).values()
    fit = FormulaSurvival(seen, lost, np.ones(750), survival=BY_X, capture=CONSTANT).fit()
    if quantity == "coefficient":
        return _told(fit.coefficients("survival")["x"], EFFECT)
    return _told(next(c.estimate for c in fit.rates if c.values == {"x": 1}), survival[1])


def sampled(rng):
    entered = rng.choice(5, (1000, 1), p=[0.5, *[0.125] * 4])
    alive = (entered <= range(5)) & (entered + rng.geometric(0.3, entered.shape) > range(5))
    seen = alive & (rng.random(alive.shape) < expit(EFFECT * X - 1))
    seen = seen[seen.any(axis=1)]
    samples = count_samples(seen, np.zeros(len(seen), bool), np.ones(len(seen)))
    return _told(
        fit_popan(samples, np.ones(4), capture=OccasionRate.of(BY_X, 5)).superpopulation, 1000
    )


def returned(rng):
    survival, returns = expit(0.5 + EFFECT * X), np.zeros((5, 5))
    for cohort in range(5):
        alive = np.ones(1000, bool)
        for year in range(cohort, 5):
            fate = rng.random(1000)
            returns[cohort, year] = (alive & (fate < 0.1)).sum()
            alive &= fate > 1 - survival[year]
    fit = fit_brownie(
        RecoveryTable([1000] * 5, returns), OccasionRate.of(BY_X, 4), "constant", False
    )
    return _told(fit.coefficients["survival"]["x"], EFFECT)


_LIVE = "150 fish on each of 5 occasions, survival by a covariate of them"
CASES = [
    *(
        Case("cormack_jolly_seber", name, _LIVE, partial(resighted, quantity=name), n_seasons=1000)
        for name in ("apparent_survival", "coefficient")
    ),
    Case(
        "jolly_seber",
        "superpopulation",
        "POPAN, 1,000 fish, capture by effort",
        sampled,
        n_seasons=1000,
    ),
    Case(
        "brownie",
        "coefficient",
        "1,000 fish in each of 5 years, survival by a covariate",
        returned,
        n_seasons=1000,
    ),
]
