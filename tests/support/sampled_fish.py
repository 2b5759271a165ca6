"""Simulated fish that are sampled several times within each period, one by one."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from support.open_stock import OpenFish
from support.site import public_data
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.common.sample_model import Sampled, SampleModel


def sampled_fish(rng, n_fish, capture, samples, *, recapture=None, kept=0.0, **between):
    """`samples` has the number in each period, and `alive` marks the fish that are present.

    `capture` broadcasts to (fish, samples). Between periods act `survival`, `leave` and
    `stay_away`, and `recruits` of the fish join before each later period.
    """
    survival = np.broadcast_to(between.get("survival", 1.0), len(samples) - 1)
    joins = np.zeros(n_fish, int)
    later = np.repeat(np.arange(1, len(samples)), between.get("recruits", 0))
    joins[: len(later)] = later
    capture = np.broadcast_to(capture, (n_fish, sum(samples)))
    alive, seen = np.zeros((2, *capture.shape), bool)
    living, away, lost = np.zeros((3, n_fish), bool)
    for period, end in enumerate(np.cumsum(samples)):
        if period:
            living &= rng.random(n_fish) < survival[period - 1]
            chance = np.where(away, between.get("stay_away", 0), between.get("leave", 0))
            away = living & (rng.random(n_fish) < chance)
        living |= joins == period
        before = np.zeros(n_fish, bool)
        for at in range(end - samples[period], end):
            alive[:, at] = living & ~away
            first = capture[:, at]
            chance = first if recapture is None else np.where(before, recapture, first)
            seen[:, at] = alive[:, at] & (rng.random(n_fish) < chance)
            before |= seen[:, at]
            lost |= seen[:, at] & (rng.random(n_fish) < kept)
            living &= ~lost
    return OpenFish(alive, seen, lost)


def days_of(samples, years=None):
    """Days in a row from 1 June of each year."""
    years = years or range(2001, 2001 + len(samples))
    pairs = zip(years, samples, strict=True)
    return [str(date(year, 6, 1) + timedelta(i)) for year, n in pairs for i in range(n)]


def model_of(seen, capture="~ 1", samples=None, *rates, lost=False, n_fish=1.0, x=None, **options):
    """A `SampleModel`. `rates` are those beside survival, and are constant like it."""
    samples, rows = samples or [seen.shape[1]], seen.any(axis=1)
    period = np.repeat(np.arange(len(samples)), samples)
    lost, n_fish, x = (
        np.broadcast_to(v, len(seen))[rows] for v in (lost, n_fish, 0 if x is None else x)
    )
    data = {"occasion": np.arange(len(period)), "period": period, "x": x[:, None]}
    levels = {"occasion": range(len(period)), "period": range(len(samples))}
    designs = {"capture": Design(parse_formula(capture), data, levels, means={"x": 0})}
    if len(samples) > 1:
        designs |= {name: Design(parse_formula("~ 1")) for name in ("survival", *rates)}
    return SampleModel(
        Sampled(seen[rows], lost, n_fish, period), designs, **{"full": False} | options
    )


def published(name, *arguments, **options):
    rows = pd.read_csv(public_data(f"models/{name}/histories.csv"), dtype={"history": str})
    seen = np.array([list(history) for history in rows["history"]]) == "1"
    return model_of(seen, *arguments, n_fish=rows["n"] * 1.0, x=rows.get("x"), **options)
