"""A closed stock that is fished without replacement, and its records as `run_method` takes them."""

from collections import Counter
from datetime import date, timedelta

import numpy as np


def span(stem, day):
    text = None if day is None else str(date(2020, 1, 1) + timedelta(day))
    return dict.fromkeys([f"{stem}_on", f"{stem}_until"], text)


class Season:
    """Fish are held as numbers by area, release and tags carried. A share `blank` of returns lacks
    each of its date and its area.
    """

    def __init__(self, rng, blank=0.0, **stocks):
        self.rng, self.blank, self.returns = rng, blank, Counter()
        self.fish = {area: Counter({(None, 0): n}) for area, n in stocks.items()}
        self.releases, self.catches, self.tests = [], [], []

    def tag(self, day, area, n, *, n_tags=1, retention=1.0):
        self.releases.append(
            span("released", day) | {"release_area": area, "n_tags": n_tags, "n_released": n}
        )
        self.fish[area][None, 0] -= n
        for kept, count in enumerate(np.bincount(self.rng.binomial(n_tags, retention, n))):
            self.fish[area][len(self.releases) - 1, kept] += count

    def test(self, factory, efficiency, n_seeded):
        found = self.rng.binomial(n_seeded, efficiency)
        self.tests.append({"factory": factory, "n_seeded": n_seeded, "n_recovered": found})

    def catch(self, day, area, n, *, found=1.0, filed=True, factory=None, fleet=None):
        place = {"area": area, "factory": factory, "fleet": fleet}
        if filed:
            self.catches.append(span("caught", day) | place | {"n_caught": n})
        fish = self.fish[area]
        taken = self.rng.multivariate_hypergeometric(list(fish.values()), n)
        for (release, kept), count in zip(list(fish), taken, strict=True):
            fish[release, kept] -= count
            for lacks in self.rng.random((self.rng.binomial(count, found * (kept > 0)), 2)):
                when, where = (
                    v if x >= self.blank else None for v, x in zip((day, area), lacks, strict=True)
                )
                self.returns[release, kept, when, where, factory, fleet] += 1

    def records(self):
        returns = []
        for (release, kept, day, area, factory, fleet), count in self.returns.items():
            origin = self.releases[release]
            returns.append(
                origin
                | span("recaptured", day)
                | {"release_n_tags": origin["n_tags"], "n_tags": kept, "n_recaptured": count}
                | {"area": area, "factory": factory, "fleet": fleet}
            )
        return {
            "releases": self.releases,
            "catches": self.catches,
            "recaptures": returns,
            "magnet_tests": self.tests,
        }
