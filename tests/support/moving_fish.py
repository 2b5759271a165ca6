"""Simulated single fish that move between areas, and whose tags are found on factory magnets.

In each period every fish draws its next area, and its own times to capture, death and shedding.
"""

import numpy as np
import pandas as pd

AREAS = np.array(["East", "Middle", "West"])
MOVES = np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.1, 0.85]])
CATCHABILITY = np.array([0.0006, 0.001, 0.0008])
NATURAL, SURVIVAL = 0.4, 0.8
# Each area has two factories: their shares of its catch, and their magnets.
LANDED, MAGNETS = np.array([0.75, 0.25]), np.array([0.8, 0.3])


def programme(
    rng, n_fish=1500, *, moves=(MOVES,), months=3, n_periods=12, shedding=0.0, late=0.0, patchy=0.0
):
    """The tables of an office, from 2018. `moves` has a matrix for each period in turn.

    Fish are released when the share `late` of every second period has passed. `patchy` is the CV
    of the fishing that one release meets in one period and area.
    """
    n, years = len(moves[0]), months / 12
    edges = pd.date_range("2018-01-01", periods=n_periods + 1, freq=f"{months}MS")
    lengths, starts = np.diff(edges).astype("m8[D]").astype(int), edges.to_numpy("M8[D]")
    tagged = np.repeat(np.arange(0, n_periods - 2, 2), n)
    groups = pd.DataFrame({"area": np.resize(AREAS[:n], len(tagged)), "n_released": n_fish})
    groups["released_on"] = starts[tagged] + (late * lengths[tagged]).astype(int)
    groups["release_group"] = [f"g{i}" for i in groups.index]
    group = np.repeat(groups.index.to_numpy(), n_fish)
    area, alive = group % n, rng.random(len(group)) < SURVIVAL
    efforts, returns = rng.integers(60, 180, (n_periods, n)), []
    for t in range(n_periods):
        old = np.flatnonzero(alive & (tagged[group] < t))
        chances = moves[t % len(moves)].cumsum(axis=1)[area[old], :-1]
        area[old] = (rng.random((len(old), 1)) > chances).sum(axis=1)
        fish = np.flatnonzero(alive & (tagged[group] <= t))
        fishing = (CATCHABILITY[:n] * efforts[t])[area[fish]]
        if patchy:
            fishing *= rng.gamma(patchy**-2, patchy**2, (len(groups), n))[group[fish], area[fish]]
        waits, since = rng.exponential(size=(2, len(fish))), late * (tagged[group[fish]] == t)
        caught, lost = since + waits[0] / fishing, since + waits[1] / ((NATURAL + shedding) * years)
        alive[fish] = np.minimum(caught, lost) > 1
        factory = (rng.random(len(fish)) > LANDED[0]).astype(int)
        found = (caught < np.minimum(lost, 1)) & (rng.random(len(fish)) < MAGNETS[factory])
        days = starts[t] + (caught[found] * lengths[t]).astype(int)
        returns.append((group[fish[found]], days, area[fish[found]], factory[found]))
    group, day, area, factory = map(np.concatenate, zip(*returns, strict=True))
    names = np.array([[f"{name} {i}" for i in (1, 2)] for name in AREAS[:n]])
    found = {"release_group": groups["release_group"].to_numpy()[group], "recaptured_on": day}
    found = pd.DataFrame(found | {"area": AREAS[area], "factory": names[area, factory]})
    t, area, factory = np.indices((n_periods, n, 2)).reshape(3, -1)
    effort = efforts[t, area] * LANDED[factory]
    catches = {"caught_on": starts[t], "caught_until": starts[t + 1] - 1, "area": AREAS[area]}
    catches |= {"factory": names[area, factory], "effort": effort, "weight_t": 40 * effort}
    tests = {"tested_on": starts[t], "tested_until": starts[t + 1] - 1, "n_seeded": 200}
    tests |= {"factory": names[area, factory], "n_recovered": rng.binomial(200, MAGNETS[factory])}
    return {
        "releases": groups,
        "recaptures": found.groupby(list(found)).size().reset_index(name="n_recaptured"),
        "catches": pd.DataFrame(catches),
        "magnet_tests": pd.DataFrame(tests),
    }
