"""Simulated single fish that move between areas, or that leave for good and are found dead."""

import numpy as np
import pandas as pd

from support.site import public_data
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.rate_fit import fit_rates
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.open_population.history_checks import UNKNOWN_STATE, UNSEEN
from tagledger.pipeline.estimators.open_population.state_models import ALIVE, DEAD, Encounters

SURVIVAL, CAPTURE = np.array([0.8, 0.6, 0.7]), np.array([0.6, 0.4, 0.5])
MOVEMENT = np.array([[0.6, 0.3, 0.1], [0.15, 0.65, 0.2], [0.2, 0.2, 0.6]])
AREAS = ["Bay", "Lake", "River"]
RATES = {"survival": 0.7, "capture": 0.45, "recovery": 0.3, "fidelity": 0.85}


def moving(rng, n_tagged, movement=MOVEMENT, *, kept=0.05, blank=0.0, homing=0.0, shy=1.0):
    """A share is `homing` to its area of release at each step. A capture makes the next `shy`."""
    first = np.repeat(np.arange(len(n_tagged)), n_tagged)
    count, n = len(first), len(movement)
    home = rng.integers(n, size=count)
    kinds = np.where(first[:, None] == np.arange(len(n_tagged)), home[:, None], UNSEEN)
    state, alive, lost = home, np.ones(count, bool), np.zeros(count, bool)
    for now in range(1, len(n_tagged)):
        is_out = first < now
        alive &= ~is_out | (rng.random(count) < SURVIVAL[state])
        moved = (rng.random((count, 1)) > np.cumsum(movement, axis=1)[state, :-1]).sum(axis=1)
        state = np.where(is_out & (rng.random(count) >= homing), moved, home)
        chance = CAPTURE[state] * np.where(kinds[:, now - 1] == UNSEEN, 1, shy)
        caught = alive & is_out & (rng.random(count) < chance)
        kinds[caught, now] = np.where(rng.random(count) < blank, UNKNOWN_STATE, state)[caught]
        lost |= caught & (rng.random(count) < kept)
        alive &= ~lost
    return Encounters(kinds, n, lost, np.ones(count))


def dying(rng, n_tagged, *, first_survival=RATES["survival"], untagged=0.03):
    """A death stands in the column after its interval. Some live captures are `untagged`."""
    first, n = np.repeat(np.arange(len(n_tagged)), n_tagged), len(n_tagged)
    count = len(first)
    kinds = np.where(first[:, None] == np.arange(n + 1), ALIVE, UNSEEN)
    alive, present, lost = np.ones(count, bool), np.ones(count, bool), np.zeros(count, bool)
    for now in range(1, n + 1):
        is_out = alive & (first < now)
        survival = np.where(first == now - 1, first_survival, RATES["survival"])
        dies = is_out & (rng.random(count) > survival)
        present &= ~is_out | (rng.random(count) < RATES["fidelity"])
        found = dies & (rng.random(count) < RATES["recovery"])
        caught = is_out & ~dies & present & (rng.random(count) < RATES["capture"]) & (now < n)
        kinds[found, now], kinds[caught, now] = DEAD, ALIVE
        lost |= found | (caught & (rng.random(count) < untagged))
        alive &= ~dies & ~lost
    return Encounters(kinds, 2, lost, np.ones(count), with_deaths=True)


def records(fish, areas=None, **at_release):
    """Captures are on 1 June from 2015. Without `areas`, the second kind is a death in autumn."""
    seen = fish.seen
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    codes = np.array([f"T{number:05}" for number in range(len(seen))])
    days = np.array([f"{2015 + year}-06-01" for year in range(seen.shape[1])])
    row, then = np.nonzero(seen & (first[:, None] < np.arange(seen.shape[1])))
    kinds, ends = fish.kinds[row, then], fish.lost[row] & (then == last[row])
    releases = pd.DataFrame({"tag_code": codes, "released_on": days[first], **at_release})
    recaptures = pd.DataFrame({"tag_code": codes[row], "recaptured_on": days[then]})
    if areas:
        names = np.array([*areas, "", ""])
        releases["area"] = names[fish.kinds[np.arange(len(seen)), first]]
        recaptures = recaptures.assign(area=names[kinds], released_again=~ends)
    else:
        is_dead = kinds == DEAD
        recaptures.loc[is_dead, "recaptured_on"] = [f"{2014 + t}-10-15" for t in then[is_dead]]
        recaptures = recaptures.assign(released_again=~is_dead, tag_removed=ends & ~is_dead)
    return {"releases": releases, "recaptures": recaptures}


def published(name):
    """The single animals of a public set of histories, and its table with a row for each."""
    table = pd.read_csv(public_data(f"models/{name}/histories.csv"), dtype={"history": str})
    table = table.loc[table.index.repeat(table["n"])]
    marks, count = np.array([list(history) for history in table["history"]]), len(table)
    if "dead" not in name:
        kinds = np.unique(marks, return_inverse=True)[1].reshape(marks.shape) - 1
        return Encounters(kinds, kinds.max() + 1, np.zeros(count, bool), np.ones(count)), table
    kinds = np.full((count, marks.shape[1] // 2 + 1), UNSEEN)
    kinds[:, :-1][marks[:, ::2] == "1"], kinds[:, 1:][marks[:, 1::2] == "1"] = ALIVE, DEAD
    is_dead = (kinds == DEAD).any(axis=1)
    return Encounters(kinds, 2, is_dead, np.ones(count), with_deaths=True), table


def fit(fish, **designs):
    """Without a database: rates by state and route, or constant with deaths, but for `designs`."""
    if fish.with_deaths:
        usual = {name: Design(parse_formula("~ 1")) for name in RATES}
    else:
        states = range(fish.n_kinds)
        levels = {"state": states, "to": states, "route": range(fish.n_kinds**2)}
        by_state = Design(parse_formula("~ state"), levels=levels)
        routes = {"among": "to", "pairs": {"route": ("state", "to")}, "start": 0.2}
        usual = {"survival": by_state, "capture": by_state}
        usual["movement"] = Design(parse_formula("~ route"), levels=levels, **routes)
    return fit_rates(fish.model(usual | designs))
