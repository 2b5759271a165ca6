"""Models in which a fish has more states than alive and dead, as lists of moves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.estimators.common.hidden_markov import Chance, HiddenMarkov, Move
from tagledger.pipeline.estimators.common.rates import Design, distinct_rows, fish_columns
from tagledger.pipeline.estimators.open_population.history_checks import (
    UNKNOWN_STATE,
    next_captures,
)

# The symbols of a step in which nothing is seen: at whose end fish are sampled, at whose end they
# are not, and after which they never are.
_MISSED, _UNSAMPLED, _ENDED = _ABSENCES = 0, 1, 2
# The others follow: one for each kind of encounter, and then one for an unknown state.
_SEEN = 3
ALIVE, DEAD = 0, 1
_MOST_ADDED = 3000


@dataclass(frozen=True, slots=True)
class Encounters:
    """`kinds` has for each history and occasion its kind, from 0, or UNSEEN or UNKNOWN_STATE.

    A kind is a state, or `with_deaths` ALIVE or DEAD. A death stands at the end of its interval,
    so an occasion follows the last. A fish that is `lost` is at large no more after its last.
    An occasion with no live fish was not sampled, unless it is among those `searched`.
    """

    kinds: Ints
    n_kinds: int
    lost: Flags
    n_fish: Floats
    with_deaths: bool = False
    searched: tuple[int, ...] = ()

    @property
    def seen(self) -> Flags:
        return np.asarray((self.kinds >= 0) | (self.kinds == UNKNOWN_STATE))

    @property
    def at_large(self) -> Flags:
        """In which intervals each history is followed."""
        seen = self.seen
        has_ended = self.lost[:, None] & (next_captures(seen) == seen.shape[1])
        return np.asarray(np.logical_or.accumulate(seen, axis=1) & ~has_ended)[:, :-1]

    @property
    def absences(self) -> Ints:
        """For each step, the symbol of a fish that is not seen."""
        is_sampled = (self.seen & ~(self.with_deaths & (self.kinds == DEAD))).any(axis=0)[1:]
        is_sampled |= np.isin(np.arange(len(is_sampled)) + 1, self.searched)
        goes_on = np.logical_or.accumulate(is_sampled[::-1])[::-1]
        return np.select([is_sampled, goes_on], [_MISSED, _UNSAMPLED], _ENDED)

    def subset(self, rows: Flags) -> "Encounters":
        return replace(self, kinds=self.kinds[rows], lost=self.lost[rows], n_fish=self.n_fish[rows])

    def model(
        self, designs: Mapping[str, Design], describe: Callable[[int], str] = "history {}".format
    ) -> HiddenMarkov:
        """Burnham's `with_deaths`, and else the multistate model."""
        moves = _burnham_moves() if self.with_deaths else _multistate_moves(self.n_kinds)
        kinds = np.where(self.kinds == UNKNOWN_STATE, self.n_kinds, self.kinds)
        symbols = np.where(kinds[:, 1:] < 0, self.absences, _SEEN + kinds[:, 1:])
        start = kinds[np.arange(len(kinds)), self.seen.argmax(axis=1)]
        symbols = np.where(self.at_large, symbols, -1)
        like, states, cells = self._cells(designs)
        return HiddenMarkov(
            moves,
            designs,
            np.append(start, states),
            np.vstack([symbols, cells]),
            np.pad(self.n_fish, (0, len(like))),
            like=np.append(np.arange(len(start)), like),
            describe=describe,
        )

    def contexts(self, designs: Mapping[str, Design]) -> tuple[Ints, Ints]:
        """The `distinct_rows` of fish with the same first occasion and design data."""
        return distinct_rows([self.seen.argmax(axis=1), *fish_columns(designs)], len(self.kinds))

    def _cells(self, designs: Mapping[str, Design]) -> tuple[Ints, Ints, Ints]:
        """The row, state and symbols of every next encounter that a release could have had.

        Of very many, as with a covariate of each fish, a seeded choice shows as much.
        """
        row, start = np.nonzero(self.at_large & (self.kinds[:, :-1] >= 0))
        state, absences = self.kinds[row, start], self.absences
        first = distinct_rows([self.contexts(designs)[1][row], start, state], len(row))[0]
        steps, kinds = np.arange(len(absences)), np.arange(self.n_kinds)
        can_be = (absences == _MISSED)[:, None] | (self.with_deaths & (kinds == DEAD))
        at, then, kind = np.nonzero((start[first, None] <= steps)[..., None] & can_be)
        some = np.random.default_rng(0).permutation(len(at))[:_MOST_ADDED]
        at, then, kind = first[at[some]], then[some, None], kind[some, None]
        symbols = np.where(steps == then, _SEEN + kind, absences)
        is_out = (start[at, None] <= steps) & (steps <= then)
        return row[at], state[at], np.where(is_out, symbols, -1)


def _multistate_moves(n_states: int) -> list[Move]:
    """A fish survives in its state, then moves, and then may be caught in the new one.

    Source: Brownie, Hines, Nichols, Pollock and Hestbeck (1993). The last state is death. The
    chance that a capture's state is unknown is taken to be the same in all, and so drops out.
    """
    dead = n_states
    moves = [Move(dead, dead, _MISSED)]
    moves += [Move(i, dead, _MISSED, ~Chance("survival", state=i)) for i in range(n_states)]
    for i, j in product(range(n_states), repeat=2):
        route = ~Chance("movement", state=i) if i == j else Chance("movement", state=i, to=j)
        arrives, caught = (Chance("survival", state=i), route), Chance("capture", state=j)
        moves += [Move(i, j, _SEEN + kind, *arrives, caught) for kind in (j, n_states)]
        moves.append(Move(i, j, _MISSED, *arrives, ~caught))
    return moves


def _burnham_moves() -> list[Move]:
    """A fish survives wherever it is, may leave for good, and is caught only if it has stayed.

    A death anywhere may be reported, in its own interval. Source: Burnham (1993).
    """
    present, dead, gone = ALIVE, DEAD, 2
    lives, stays, caught, found = map(Chance, ("survival", "fidelity", "capture", "recovery"))
    moves = [
        Move(present, present, _SEEN + ALIVE, lives, stays, caught),
        Move(present, present, _MISSED, lives, stays, ~caught),
        Move(present, present, _UNSAMPLED, lives, stays),
        Move(present, present, _ENDED, lives),
        *(Move(present, gone, absence, lives, ~stays) for absence in (_MISSED, _UNSAMPLED)),
        *(Move(gone, gone, absence, lives) for absence in _ABSENCES),
        *(Move(dead, dead, absence) for absence in _ABSENCES),
    ]
    for place in (present, gone):
        moves.append(Move(place, dead, _SEEN + DEAD, ~lives, found))
        moves += [Move(place, dead, absence, ~lives, ~found) for absence in _ABSENCES]
    return moves


def next_encounters(
    fish: Encounters, model: HiddenMarkov, coefficients: Floats
) -> tuple[Floats, Floats]:
    """The m-array, observed and expected: by occasion and kind of release, and of next encounter.

    Encounters in an unknown state are shared out as the model expects, and start no row.
    """
    n, n_steps = fish.n_kinds, fish.kinds.shape[1] - 1
    row, start = np.nonzero(fish.at_large & (fish.kinds[:, :-1] >= 0))
    state, then = fish.kinds[row, start], next_captures(fish.seen)[row, start]
    kind = np.column_stack([fish.kinds, np.zeros(len(fish.kinds), int)])[row, then]
    counts = np.zeros((n_steps, n, n_steps + 1, n + 1))
    np.add.at(counts, (start, state, then - 1, np.where(kind < 0, n, kind)), fish.n_fish[row])

    first, (alike, context) = fish.seen.argmax(axis=1), fish.contexts(model.designs)
    at_large = np.zeros((len(alike), n_steps, model.n_states))
    np.add.at(at_large, (context[row], start, state), fish.n_fish[row])
    # The fish that have not been seen since each occasion and state of release.
    waiting = np.zeros((len(alike), n_steps, n, model.n_states))
    expected = np.zeros((n_steps, n, n_steps, n))
    place, step = np.nonzero(first[alike, None] <= np.arange(n_steps))
    chances = model.chances(coefficients, alike[place], step)
    for t, absence in enumerate(fish.absences):
        waiting[:, t] = at_large[:, t, :n, None] * np.eye(n, model.n_states)
        now, after = np.zeros((len(alike), len(model.moves))), np.zeros_like(waiting)
        now[place[step == t]] = chances[step == t]
        for move, chance in zip(model.moves, now.T, strict=True):
            flow = waiting[..., move.start] * chance[:, None, None]
            if move.seen == absence:
                after[..., move.end] += flow
            elif 0 <= move.seen - _SEEN < n and (absence == _MISSED or move.end == DEAD):
                expected[:, :, t, move.seen - _SEEN] += flow.sum(axis=0)
        waiting = after
    shares = expected / np.maximum(expected.sum(axis=-1, keepdims=True), 1e-300)
    return counts[:, :, :-1, :n] + counts[:, :, :-1, n:] * shares, expected
