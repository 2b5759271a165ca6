"""Simulated fish, one by one: those taken in passes, and smolts that pass a trap."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
from scipy.special import expit, logit

A_MONDAY = date(2020, 3, 2)


def removed(rng, n_fish, hazards):
    """The catch of each pass. A fish is taken once the fishing exceeds what it can elude."""
    taken_in = np.searchsorted(np.cumsum(hazards), rng.exponential(size=n_fish))
    return np.bincount(taken_in, minlength=len(hazards) + 1)[:-1]


def smolts(rng, *, n_fish, n_periods, n_marked, efficiency, step=7, travel=0, closed=(), idle=()):
    """Records by kind. The trap is `closed` in some periods, and none are marked in the `idle`.

    Marked fish take `travel` periods to the trap, on average. Each release has its own pace.
    """
    times = (np.arange(n_periods) + 0.5) / n_periods
    run = np.exp(-(((times - 0.45) / 0.18) ** 2) / 2 + rng.normal(0, 0.3, n_periods))
    p = np.append(expit(rng.normal(logit(efficiency), 0.3, n_periods)), 0)
    p[list(closed)] = 0
    passing = rng.choice(n_periods, n_fish, p=run / run.sum())
    released = np.repeat(np.setdiff1d(np.arange(n_periods), idle), n_marked)
    pace = travel * np.exp(rng.normal(0, 0.3, n_periods) + 0.5 - times)
    arriving = np.minimum(released + rng.poisson(pace[released]), n_periods)
    is_back = rng.random(len(released)) < p[arriving]
    caught = [*passing[rng.random(n_fish) < p[passing]], *arriving[is_back]]

    def day(period):
        return str(A_MONDAY + timedelta(int(period) * step))

    back = Counter(zip(released[is_back], arriving[is_back], strict=True))
    return {
        "releases": [{"released_on": day(r), "n_released": n_marked} for r in np.unique(released)],
        "recaptures": [
            {"released_on": day(r), "recaptured_on": day(t), "n_recaptured": count}
            for (r, t), count in back.items()
        ],
        "catches": [
            {"caught_on": day(t), "n_caught": int(count)}
            for t, count in enumerate(np.bincount(caught, minlength=n_periods))
            if t not in closed
        ],
    }
