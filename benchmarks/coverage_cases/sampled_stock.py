"""Stocks that are closed over a run of samples, against the fish that were actually there."""

from functools import partial

import numpy as np
import scipy
from coverage_case import Case

from support.sampled_fish import model_of, sampled_fish
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

SAMPLES, SURVIVAL, LEAVE, STAY_AWAY, MIDDLE = [3, 4, 2, 3, 3], 0.8, 0.25, 0.5, 2


def told(estimate):
    if estimate is None:
        raise NotEstimableError("The data cannot tell it.")
    return estimate


def closed(rng, *, formula, n_fish, capture, n_samples=5, recapture=None, **options):
    x = rng.normal(size=n_fish).clip(-2, 2).round(1)
    chances = capture(x)[:, None] if callable(capture) else capture
    fish = sampled_fish(rng, n_fish, chances, [n_samples], recapture=recapture, kept=0.03)
    model = model_of(fish.seen, formula, lost=fish.lost, x=x, **options)
    return told(model.stocks(model.fit())[0].estimate), n_fish


def robust(rng, *, quantity, full):
    between = {"survival": SURVIVAL, "leave": LEAVE, "stay_away": STAY_AWAY, "recruits": 120}
    fish = sampled_fish(rng, 1000, 0.3, SAMPLES, kept=0.03, **between)
    rates = "emigration", "staying_away"
    model = model_of(fish.seen, "~ 1", SAMPLES, *rates, lost=fish.lost, full=full)
    fit = model.fit()
    if quantity == "stock":
        return told(model.stocks(fit)[MIDDLE].estimate), fish.alive[:, sum(SAMPLES[:MIDDLE])].sum()
    rate, truth = ("emigration", LEAVE) if quantity == "emigration" else ("survival", SURVIVAL)
    return told(next(each.estimate for each in fit.rates if each.rate == rate)), truth


BY_DAY = {"formula": "~ occasion", "n_fish": 400, "capture": [0.1, 0.3, 0.2, 0.15, 0.25]}
CLOSED = {
    "huggins: 400 fish, 10 to 30% caught on 5 days": BY_DAY,
    "full: 400 fish, 10 to 30% caught on 5 days": BY_DAY | {"full": True},
    "huggins: 400 fish that shun the gear after a capture": {
        "formula": "~ caught_before",
        "n_fish": 400,
        "capture": 0.3,
        "recapture": 0.15,
    },
    "huggins: 400 fish whose capture rises with a covariate": {
        "formula": "~ x",
        "n_fish": 400,
        "capture": lambda x: scipy.special.expit(0.6 * x - 1),
    },
    "full: 600 fish of two hidden classes, on 8 days": {
        "formula": "~ hidden_class",
        "n_fish": 600,
        "capture": lambda x: np.where(x > 0, 0.6, 0.2),
        "n_samples": 8,
        "n_classes": 2,
        "full": True,
    },
    "full: 40 fish, nearly all of which are seen": {
        "formula": "~ 1",
        "n_fish": 40,
        "capture": 0.5,
        "full": True,
    },
}
CASES = [
    *(
        Case("closed_captures", "stock", name, partial(closed, **given), n_seasons=1000)
        for name, given in CLOSED.items()
    ),
    *(
        Case(
            "robust_design",
            quantity,
            f"{form}: 1,000 fish, 5 periods of 2 to 4 samples, Markov emigration",
            partial(robust, quantity=quantity, full=form == "full"),
            n_seasons=600,
        )
        for form, quantity in (
            ("huggins", "stock"),
            ("full", "stock"),
            ("huggins", "apparent_survival"),
            ("huggins", "emigration"),
        )
    ),
]
