"""Cage trials and returns by sex, at the sizes of Dommasnes (1978) and Møller Jensen (1974)."""

from functools import partial

import numpy as np
from coverage_case import Case

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.tagging.survival import (
    Cage,
    product,
    return_ratio,
    survival_over_trials,
)

SURVIVAL, RETENTION, CONTROL_SURVIVAL = 0.92, 0.96, 0.87
MALE, FEMALE = SURVIVAL * RETENTION, 0.51


def _cage(rng: np.random.Generator, n_held: int, survival: float, retention: float = 1) -> Cage:
    alive = rng.binomial(n_held, survival)
    kept = rng.binomial(alive, retention)
    return Cage(n_dead=n_held - alive, n_survived=alive, retention=kept / alive)


def controlled_trials(rng: np.random.Generator) -> tuple[Estimate, float]:
    trials: list[tuple[Cage, Cage | None]] = [
        (
            _cage(rng, n_tagged, SURVIVAL * CONTROL_SURVIVAL, RETENTION),
            _cage(rng, n_controls, CONTROL_SURVIVAL),
        )
        for n_tagged, n_controls in ((180, 292), (188, 181))
    ]
    return survival_over_trials(trials), MALE


def keep_nets(rng: np.random.Generator) -> tuple[Estimate, float]:
    return survival_over_trials([(_cage(rng, 59, 0.68), None) for _ in range(2)]), 0.68


def scattered_trials(
    rng: np.random.Generator, n_trials: int, spread: float, controls: bool
) -> tuple[Estimate, float]:
    """Each trial has its own survival about 0.7, and each fish its own fate."""
    size = 0.7 * 0.3 / spread**2 - 1 if spread else 1e9

    def cage(survival: float) -> Cage:
        alive = rng.random(rng.integers(60, 140)) < survival
        return Cage(n_dead=(~alive).sum(), n_survived=alive.sum())

    trials = [
        (cage(survival * CONTROL_SURVIVAL), cage(CONTROL_SURVIVAL))
        if controls
        else (cage(survival), None)
        for survival in rng.beta(0.7 * size, 0.3 * size, n_trials)
    ]
    return survival_over_trials(trials), 0.7


def by_sex(rng: np.random.Generator, *, from_cages: bool) -> tuple[Estimate, float]:
    ratio = return_ratio(
        n_released=6850,
        n_recaptured=rng.binomial(6850, 0.185 * FEMALE),
        reference_released=5650,
        reference_recaptured=rng.binomial(5650, 0.185 * MALE),
    )
    return product(ratio, controlled_trials(rng)[0] if from_cages else Estimate(MALE)), FEMALE


CASES = [
    Case("cage_survival", "survival", "2 trials, 368 tagged and 473 controls", controlled_trials),
    Case("cage_survival", "survival", "118 fish, no controls", keep_nets),
    *(
        Case(
            "cage_survival",
            "survival",
            f"{n} trials that differ by an SD of {spread}, {'with' if controls else 'no'} controls",
            partial(scattered_trials, n_trials=n, spread=spread, controls=controls),
        )
        for n, spread, controls in (
            (3, 0.12, False),
            (4, 0.12, True),
            (10, 0.12, False),
            (6, 0, False),
        )
    ),
    Case(
        "relative_survival",
        "survival",
        "12,500 tags, reference survival known",
        partial(by_sex, from_cages=False),
    ),
    Case(
        "relative_survival",
        "survival",
        "12,500 tags, reference survival from cages",
        partial(by_sex, from_cages=True),
    ),
]
