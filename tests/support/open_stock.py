"""A simulated stock in which single fish arrive, die and are caught alive."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.estimators.open_population.samples import count_samples


@dataclass
class OpenFish:
    """A row for each fish that was ever there. A `lost` one was kept at its last capture."""

    alive: np.ndarray
    seen: np.ndarray
    lost: np.ndarray

    def samples(self):
        return count_samples(self.seen, self.lost, np.ones(len(self.seen)))

    def recruits(self, after):
        return int((self.alive.argmax(axis=1) == after + 1).sum())

    def records(self, days):
        """The tables of a season. Fish that were kept untagged are in the catches alone."""
        fish, occasion = np.nonzero(self.seen)
        rows = pd.DataFrame({"tag_code": [f"F{n}" for n in fish], "day": np.array(days)[occasion]})
        is_first = ~rows["tag_code"].duplicated()
        is_kept = ~rows["tag_code"].duplicated(keep="last") & self.lost[fish]
        again = rows.assign(released_again=np.where(is_kept, "no", "yes"))[~is_first]
        return {
            "releases": rows[is_first & ~is_kept].rename(columns={"day": "released_on"}),
            "recaptures": again.rename(columns={"day": "recaptured_on"}),
            "catches": pd.DataFrame({"caught_on": days, "n_caught": self.seen.sum(axis=0)}),
        }


def open_fish(rng, n_fish, entry, survival, capture, kept=0.0):
    """`entry` has the weight of each occasion, and the rates are one number or one for each."""
    arrives = rng.choice(len(entry), n_fish, p=np.divide(entry, np.sum(entry)))
    survival = np.append(np.broadcast_to(survival, len(entry) - 1), 0)
    alive, seen = np.zeros((2, n_fish, len(entry)), bool)
    there, lost = np.zeros((2, n_fish), bool)
    for i, chance in enumerate(np.broadcast_to(capture, len(entry))):
        alive[:, i] = there | (arrives == i)
        seen[:, i] = alive[:, i] & (rng.random(n_fish) < chance)
        lost |= seen[:, i] & (rng.random(n_fish) < kept)
        there = alive[:, i] & ~lost & (rng.random(n_fish) < survival[i])
    return OpenFish(alive, seen, lost)
