"""Fish simulated one by one, whose tags fall off or go unreported."""

import numpy as np
import pandas as pd


def double_tagged(rng, count, at_first=0.9, rate=0.2):
    """The fish that are caught within five years with a tag left: `days` and `n_tags`."""
    caught, died = rng.exponential(1 / 0.3, count), rng.exponential(1 / 0.2, count)
    lasts = rng.exponential(1 / rate, (2, count)) * (rng.random((2, count)) < at_first)
    fish = pd.DataFrame({"days": np.ceil(365.25 * caught), "n_tags": (lasts > caught).sum(axis=0)})
    return fish[(caught < np.minimum(died, 5)) & (fish["n_tags"] > 0)]


def with_rewards(rng, releases, reporting=0.4):
    """`releases` has the standard tags, the reward tags and the share caught of each."""
    fish = pd.DataFrame(
        [
            (number, kind, caught)
            for number, (*counts, caught) in enumerate(releases)
            for kind in np.repeat(["standard", "reward"], counts)
        ],
        columns=["release", "tag_type", "chance"],
    )
    told = (fish["tag_type"] == "reward") | (rng.random(len(fish)) < reporting)
    return fish.assign(back=(rng.random(len(fish)) < fish["chance"]) & told)
