"""A stock of several year classes in which every fish is followed, and its simulated records."""

import numpy as np
import pandas as pd

FACTORIES = {"North": 0.8, "South": 0.5}
AGES = {3: (60_000, 2_500), 4: (40_000, 3_500), 5: (20_000, 1_500)}


def programme(rng, *, years=4, survival=0.6, patchiness=0.0, shedding=0.0, ages=AGES):
    """Tag in 2020, and fish for some years. `ages` gives the stock and the fish tagged.

    Older fish are caught and die more often. In each year, the tagged fish are more or less exposed
    to the fleet than the rest, by a factor whose coefficient of variation is `patchiness`.
    """
    releases, catches, returns, tests = [], [], [], []
    exposed = np.exp(rng.normal(-(patchiness**2) / 2, patchiness, years))
    for age, (n_fish, n_tagged) in ages.items():
        group = {"release_group": f"age {age}", "year_class": 2020 - age}
        releases.append({"released_on": "2020-05-10", "n_released": n_tagged} | group)
        # The fish that tagging cost have lost the tag, and stay in the stock.
        tagged = (np.arange(n_fish) < n_tagged) & (rng.random(n_fish) < survival)
        for at, year in enumerate(range(2021, 2021 + years)):
            tagged = tagged[rng.random(len(tagged)) < np.exp(-0.04 * (age + at))]
            tagged &= rng.random(len(tagged)) >= shedding
            for factory, efficiency in FACTORIES.items():
                chance = 0.01 * (age + at) * np.where(tagged, exposed[at], 1)
                caught = rng.random(len(tagged)) < chance
                n_found = int((rng.random((caught & tagged).sum()) < efficiency).sum())
                day, place = f"{year}-09-15", {"factory": factory}
                landed = {"caught_on": day, "age": age + at + 1, "n_caught": int(caught.sum())}
                catches.append(landed | place)
                returns.append({"recaptured_on": day, "n_recaptured": n_found} | place | group)
                tagged = tagged[~caught]
    for year in range(2021, 2021 + years):
        for factory, efficiency in FACTORIES.items():
            found = {"n_seeded": 200, "n_recovered": int((rng.random(200) < efficiency).sum())}
            tests.append({"factory": factory, "tested_on": f"{year}-09-01"} | found)
    tables = {
        "releases": releases,
        "catches": catches,
        "recaptures": returns,
        "magnet_tests": tests,
    }
    return {kind: pd.DataFrame(rows) for kind, rows in tables.items()}
