"""Simulated single fish that are tagged, caught alive again, and die between occasions."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

MEAN_LENGTH = 30.0


def follow(rng, n_tagged, survival, capture, *, steps=1, kept=0.0, effects=(0, 0), passing=0.0):
    """`seen`, `lost` and `length_cm` of the fish tagged on each occasion.

    `survival` is for one of an interval's `steps`, and `effects` are of a centimetre on its logit
    and on that of `capture`. A share of each catch is `kept`, and one of new fish is `passing`.
    """
    n_occasions = len(n_tagged)
    first = np.repeat(np.arange(n_occasions), n_tagged)
    length = rng.normal(MEAN_LENGTH, 4, len(first)).round(1)
    seen = first[:, None] == np.arange(n_occasions)
    alive, lost = rng.random(len(first)) >= passing, np.zeros(len(first), bool)
    rates = (np.broadcast_to(x, n_occasions - 1) for x in (survival, capture, steps))
    for now, (phi, p, n_steps) in enumerate(zip(*rates, strict=True), 1):
        phi, p = (
            expit(logit(rate) + effect * (length - MEAN_LENGTH))
            for rate, effect in zip((phi, p), effects, strict=True)
        )
        alive &= (first >= now) | (rng.exponential(-1 / np.log(phi)) > n_steps)
        caught = alive & (first < now) & (rng.random(len(first)) < p)
        seen[:, now] |= caught
        lost |= caught & (rng.random(len(first)) < kept)
        alive &= ~lost
    return {"seen": seen, "lost": lost, "length_cm": length}


def records(fish, days, areas=None, prefix="T", **at_release):
    """The releases and recaptures of those fish, with a day and perhaps an area an occasion."""
    seen, days = fish["seen"], np.array(days)
    codes, first = np.char.add(prefix, np.arange(len(seen)).astype(str)), seen.argmax(axis=1)
    last = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    row, then = np.nonzero(seen & (first[:, None] < np.arange(seen.shape[1])))
    is_kept = fish["lost"][row] & (then == last[row])
    releases = {"tag_code": codes, "released_on": days[first], "length_cm": fish["length_cm"]}
    recaptures = {"tag_code": codes[row], "recaptured_on": days[then]}
    recaptures["released_again"] = np.where(is_kept, "no", "yes")
    if areas:
        releases["area"], recaptures["area"] = np.array(areas)[first], np.array(areas)[then]
    return {"releases": pd.DataFrame(releases | at_release), "recaptures": pd.DataFrame(recaptures)}


def summers(count, first=2015):
    return [f"{first + year}-06-01" for year in range(count)]
