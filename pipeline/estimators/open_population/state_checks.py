"""The tests of `history_checks`, for fish that move between states or are also found dead."""

from collections.abc import Iterator

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.estimators.open_population.history_checks import (
    LEAST_EXPECTED,
    MEMORY,
    TIMING,
    TRANSIENCE,
    TRAP_RESPONSE,
    Check,
    check_histories,
    homogeneity,
    next_captures,
    pool_columns,
    together,
)
from tagledger.pipeline.estimators.open_population.state_models import ALIVE, DEAD, Encounters

_MOST_ROUNDS, _THIN = 2_000, 5.0


def _mixture(bases: Floats, mixed: Floats) -> Check:
    """Pearson's test that the row `mixed` is a mixture of the rows `bases`, fitted by EM."""
    bases = bases[bases.any(axis=1)]
    if not len(bases) or not mixed.any():
        return Check()
    table = pool_columns(np.vstack([bases, mixed]))
    if table.shape[1] <= len(bases):
        return Check()
    bases, mixed = table[:-1], table[-1]
    parts = np.tile(mixed / len(bases), (len(bases), 1))
    for _ in range(_MOST_ROUNDS):
        shares = (bases + parts) / (bases + parts).sum(axis=1, keepdims=True)
        each = shares * parts.sum(axis=1, keepdims=True)
        parts, before = each * mixed / np.maximum(each.sum(axis=0), 1e-300), parts
        if np.abs(parts - before).max() < 1e-5:
            break
    expected = np.vstack([shares * bases.sum(axis=1, keepdims=True), each.sum(axis=0)])
    statistic = ((table - expected) ** 2 / np.maximum(expected, 1e-9)).sum()
    return Check(float(statistic), table.shape[1] - len(bases))


def _of_states(fish: Encounters) -> Iterator[tuple[str, Check]]:
    seen, at_large, n = fish.seen, fish.at_large, fish.n_kinds
    following, n_occasions, rows = next_captures(seen), seen.shape[1], np.arange(len(seen))
    kinds, before = np.column_stack([fish.kinds, np.zeros(len(seen), int)]), fish.kinds[:, 0]
    is_old = seen[:, 0]

    def table(which: Flags, row: Ints | Flags, column: Ints | Flags) -> Floats:
        found = np.zeros((n + 1, (n_occasions + 1) * n))
        np.add.at(found, (row[which] * 1, column[which] * 1), fish.n_fish[which])
        return found[:, found.any(axis=0)]

    for now in range(1, n_occasions - 1):
        then, state = following[:, now].astype(np.int64), fish.kinds[:, now]
        where = kinds[rows, then]
        is_known, future = (then < n_occasions) & (where >= 0), then * n + where
        for here in (at_large[:, now] & (state == i) for i in range(n)):
            yield TRANSIENCE, homogeneity(table(here, is_old, then < n_occasions))
            yield TIMING, homogeneity(table(here & is_known, is_old, future))
            yield MEMORY, homogeneity(table(here & is_known & (before >= 0), before, where))
        is_missed = is_old & ~seen[:, now]
        both = table(is_known & (is_missed | (state >= 0)), np.where(is_missed, n, state), future)
        if both[n].sum() >= LEAST_EXPECTED:
            yield TRAP_RESPONSE, _mixture(both[:n], both[n])
        before, is_old = np.where(seen[:, now], state, before), is_old | seen[:, now]


def check_states(fish: Encounters, classes: Floats) -> dict[str, Check]:
    """After tests 3G and M of Pradel, Wintrebert and Gimenez (2003), summed over the `classes`.

    Among the fish caught in one state on one occasion: are the newly tagged seen again as often as
    others (transience), and at the same times and places (timing)? Does the state before bear on
    the next (memory)? And do the fish just missed come back as a mixture of those just caught do?
    """
    found: dict[str, list[Check]] = {TRANSIENCE: [], TRAP_RESPONSE: [], TIMING: [], MEMORY: []}
    for each in np.unique(classes):
        for name, check in _of_states(fish.subset(classes == each)):
            found[name].append(check)
    return {name: together(checks) for name, checks in found.items()}


def check_formulas(seen: Floats, expected: Floats) -> Check:
    """Pearson's test of the m-array against a fit's, with the thin cells as one.

    No parameter is taken off the degrees of freedom, so only a plain misfit fails it.
    """
    is_thin = expected < _THIN
    seen, expected = (np.append(each[~is_thin], each[is_thin].sum()) for each in (seen, expected))
    return Check(float(((seen - expected) ** 2 / np.maximum(expected, _THIN)).sum()), len(expected))


def check_live_and_dead(fish: Encounters, classes: Floats) -> dict[str, Check]:
    """The tests of the live captures, and one more among the fish that are not caught again.

    Are those that were newly tagged at their last capture found dead as often and as soon as the
    others? That adds to the test of transience.
    """
    alive, dead = fish.kinds[:, :-1] == ALIVE, fish.kinds == DEAD
    is_found, n_occasions = dead.any(axis=1), dead.shape[1]
    checks = check_histories(alive, fish.lost & ~is_found, fish.n_fish, classes)
    last = n_occasions - 2 - alive[:, ::-1].argmax(axis=1)
    died = np.where(is_found, dead.argmax(axis=1), n_occasions)
    cell = (alive.sum(axis=1) > 1) * (n_occasions + 1) + died
    n_fish, found = fish.n_fish * (is_found | ~fish.lost), [checks[TRANSIENCE]]
    for each in np.unique(classes):
        for now in range(1, n_occasions - 1):
            rows = (classes == each) & (last == now)
            counts = np.bincount(cell[rows], n_fish[rows], 2 * (n_occasions + 1))
            found.append(homogeneity(counts.reshape(2, -1).astype(float)))
    return checks | {TRANSIENCE: together(found)}
