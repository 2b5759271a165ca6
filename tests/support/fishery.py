"""A closed stock in which every fish is followed, tagged or not, and the records of it."""

import numpy as np
import pandas as pd
from pytest import approx


class Fishery:
    """Call `tag`, `move` and `catch` in the order of time. Days are of 2020, as "03-01"."""

    def __init__(self, seed=1, **stocks):
        self.rng, self.areas = np.random.default_rng(seed), list(stocks)
        self.area = np.repeat(np.arange(len(stocks)), list(stocks.values()))
        self.alive = np.ones(len(self.area), bool)
        self.n_tags, self.release = np.zeros((2, len(self.area)), int)
        self.releases, self.catches, self.returns = [], [], []

    def _present(self, area):
        return self.alive & (area is None or self.area == self.areas.index(area))

    def tag(self, day, n, area=None, *, survival=1.0, retention=1.0, n_tags=1, **columns):
        fish = self.rng.choice(np.flatnonzero(self._present(area) & (self.release == 0)), n, False)
        row = {"released_on": f"2020-{day}", "release_group": f"g{len(self.releases)}"}
        self.releases.append(row | {"area": area, "n_tags": n_tags, "n_released": n} | columns)
        self.release[fish] = len(self.releases)
        kept = self.rng.binomial(n_tags, retention, n)
        self.n_tags[fish] = kept * (self.rng.random(n) < survival)

    def move(self, origin, destination, share):
        movers = self._present(origin) & (self.rng.random(len(self.area)) < share)
        self.area[movers] = self.areas.index(destination)

    def catch(self, day, n, area=None, *, found=1.0, put_back=False, filed=True, **columns):
        """A share `found` of the tags is returned. They are filed, even if the catch is not."""
        fish = self.rng.choice(np.flatnonzero(self._present(area)), n, replace=False)
        self.alive[fish] = put_back
        if filed:
            self.catches.append({"caught_on": f"2020-{day}", "area": area, "n_caught": n} | columns)
        for one in fish[(self.n_tags[fish] > 0) & (self.rng.random(n) < found)]:
            release = self.releases[self.release[one] - 1]
            self.returns.append(
                {name: release.get(name) for name in ("released_on", "release_group", "sex")}
                | {"release_area": release["area"], "recaptured_on": f"2020-{day}", "area": area}
                | {"n_tags": self.n_tags[one], "released_again": "yes" if put_back else "no"}
                | columns
            )

    def tables(self, **blanks):
        """The files. Each keyword names a column of the returns, and the share that lacks it."""
        returns = pd.DataFrame(self.returns)
        for name, share in blanks.items():
            returns[name] = returns[name].mask(self.rng.random(len(returns)) < share)
        batches = returns.value_counts(dropna=False).rename("n_recaptured").reset_index()
        frames = pd.DataFrame(self.releases), pd.DataFrame(self.catches), batches
        names = "releases", "catches", "recaptures"
        return {n: f.dropna(axis=1, how="all") for n, f in zip(names, frames, strict=True)}


def assert_near(row, truth, precision):
    """The truth is within three standard errors, and those are small enough to tell."""
    assert row["value"] == approx(truth, abs=3 * row["standard_error"]), row["note"]
    assert row["standard_error"] < precision * truth
