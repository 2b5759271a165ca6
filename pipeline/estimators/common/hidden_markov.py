"""The likelihood of capture histories, for any model that is a list of moves between states.

A fish is in a hidden state, such as alive, away or dead. At each step it makes one move, which
gives what is seen. Histories are cut wherever that shows the state, and pieces that start alike
share their arithmetic, as the branches of a tree. A pass back through the tree gives the expected
count of each chance, and from those the exact score.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.rates import Design, Rate, Rates, distinct_rows


class Chance:
    """A rate, for a state or the like. `~chance` is its complement.

    Of rates that exclude one another, the complement is that of none, and needs no key for
    `among`: `~Chance("movement", state=0)` is staying.
    """

    def __init__(self, rate: str, **keys: float) -> None:
        self.rate, self.keys, self.fails = rate, keys, False

    def __invert__(self) -> "Chance":
        other = Chance(self.rate, **self.keys)
        other.fails = not self.fails
        return other


class Move:
    """From one state to another, with what is `seen`. Its chance is the product of `chances`."""

    def __init__(self, start: int, end: int, seen: int, *chances: Chance) -> None:
        self.start, self.end, self.seen, self.chances = start, end, seen, chances


@dataclass(frozen=True, slots=True)
class Unseen:
    """Histories that nobody has, since a fish with one is never recorded.

    `of` has for each history the row of that which it is known not to be, or -1. Those rows have no
    fish. `term` takes the logarithms of all rows' chances, and gives what it adds to ln L with its
    slope for each row.
    """

    of: Ints
    term: Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, slots=True)
class _Step:
    """The nodes that a step adds, and their edges. A slot is a node's state."""

    nodes: slice
    parents: Ints
    start: Ints
    end: Ints
    edges: slice


class HiddenMarkov:
    """`symbols` has what was seen in each history at each step, and -1 where it has no step.

    Each history has its state at the `start`. One that cannot happen is refused, as `describe`
    names it. A few fish have too few histories to show all that is identifiable, so a model
    adds others that have no fish. Each takes the design data of the row that it is `like`.
    """

    def __init__(
        self,
        moves: Sequence[Move],
        designs: Mapping[str, Design],
        start: Ints,
        symbols: Ints,
        n_fish: Floats,
        *,
        like: Ints | None = None,
        unseen: Unseen | None = None,
        describe: Callable[[int], str] = "history {}".format,
    ) -> None:
        self.moves, self.designs, self.n_fish, self.unseen = moves, designs, n_fish, unseen
        self.n_states = 1 + max(max(move.start, move.end) for move in moves)
        like = np.arange(len(n_fish)) if like is None else like
        history, step, move = self._grow(moves, designs, start, symbols, like)
        self._link(moves, designs, history, step, move)
        self._weights = self._by_node(n_fish)
        logs = self.log_chances(self.rates.start())
        if len(impossible := np.flatnonzero(~np.isfinite(logs) & (n_fish > 0))):
            raise NotEstimableError(
                f"{n_fish[impossible].sum():,.0f} fish cannot have their history in this model: "
                f"{listing(describe(int(row)) for row in impossible)}. Correct their records, or "
                "the rates that are fixed."
            )

    def _grow(
        self,
        moves: Sequence[Move],
        designs: Mapping[str, Design],
        start: Ints,
        symbols: Ints,
        like: Ints,
    ) -> Ints:
        """Build the tree, whose roots are the states. Gives the history, step and move of pairs.

        A pair is a move under one set of design data, and has one chance for all of its edges.
        """
        n = self.n_states
        source, target, seen = np.array([(m.start, m.end, m.seen) for m in moves]).T
        shows = np.full(max(seen.max(), symbols.max()) + 1, -1)
        for symbol in set(seen.tolist()):
            if np.ptp(ends := target[seen == symbol]) == 0:
                shows[symbol] = ends[0]
        node, reached = np.array(start, np.int64), np.eye(n, dtype=bool)
        self._steps: list[_Step] = []
        pieces, pairs, of_edges, n_pairs, n_edges = [], [], [], 0, 0
        for t in np.flatnonzero((symbols >= 0).any(axis=0)):
            rows = np.flatnonzero(symbols[:, t] >= 0)
            symbol, step = symbols[rows, t], np.full(len(rows), t)
            data = [c for d in designs.values() for c in d.columns(like[rows], step).values()]
            alike, context = distinct_rows([c for c in data if (c != c[0]).any()], len(rows))
            first, new = distinct_rows([node[rows], context, symbol], len(rows))
            parents = node[rows[first]]
            at, move = np.nonzero(reached[parents][:, source] & (seen == symbol[first, None]))
            pair, edge = np.unique(context[first][at] * len(moves) + move, return_inverse=True)
            pairs.append([like[rows[alike[pair // len(moves)]]], pair * 0 + t, pair % len(moves)])
            of_edges.append(edge + n_pairs)
            nodes, edges = slice(len(reached), len(reached) + len(first)), len(at)
            slots = parents[at] * n + source[move], at * n + target[move]
            self._steps.append(_Step(nodes, parents, *slots, slice(n_edges, n_edges + edges)))
            reached = np.vstack([reached, np.zeros((len(first), n), bool)])
            reached[nodes.start + at, target[move]] = True
            node[rows], n_pairs, n_edges = nodes.start + new, n_pairs + len(pair), n_edges + edges
            cut = rows[shows[symbol] >= 0]
            pieces.append([cut, node[cut]])
            node[cut] = shows[symbols[cut, t]]
        if not pairs:
            raise NotEstimableError("No fish was at large for long enough to be seen again.")
        self._pieces = np.hstack([*pieces, [np.arange(len(node)), node]])
        self._pair, self._n_nodes = np.concatenate(of_edges), len(reached)
        return np.hstack(pairs)

    def _link(
        self,
        moves: Sequence[Move],
        designs: Mapping[str, Design],
        history: Ints,
        step: Ints,
        move: Ints,
    ) -> None:
        """Make the rates that the pairs need, and find each pair's chances among them."""
        of_move = [np.flatnonzero(move == i) for i in range(len(moves))]
        rates, places = {}, []
        for name, design in designs.items():
            uses = list(_uses(moves, name, design.among))
            pair = np.concatenate([of_move[i] for i, *_ in uses])
            sizes = [len(of_move[i]) for i, *_ in uses]
            keys = {key: np.repeat([use[3][key] for use in uses], sizes) for key in uses[0][3]}
            rates[name] = Rate(design, history[pair], step[pair], keys)
            places.append((pair, *np.repeat([use[1:3] for use in uses], sizes, axis=0).T))
        self.rates = Rates(rates)
        # The place after the last chance holds 1, for moves with fewer chances than others.
        width = max(len(each.chances) for each in moves)
        self._factors = np.full((width + 1, len(move)), 2 * self.rates.size)
        for (name, rate), (pair, factor, fails) in zip(rates.items(), places, strict=True):
            cell = self.rates.cells[name].start + rate.uses
            self._factors[factor, pair] = cell + fails * self.rates.size
        self._factors = self._factors[:-1]

    def _by_node(self, by_history: Floats) -> Floats:
        history, node = self._pieces
        return np.asarray(np.bincount(node, by_history[history], self._n_nodes), float)

    def _by_history(self, by_node: Floats) -> Floats:
        history, node = self._pieces
        return np.asarray(np.bincount(history, by_node[node], len(self.n_fish)), float)

    @np.errstate(divide="ignore")
    def _forward(self, coefficients: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """Each node's log chance and the shares of its states, and each edge's part of its end."""
        n, log_rates = self.n_states, np.append(self.rates.logs(coefficients), 0)
        chances = np.exp(log_rates[self._factors].sum(axis=0))[self._pair]
        states, logs, parts = np.eye(self._n_nodes, n), np.zeros(self._n_nodes), []
        for step in self._steps:
            flows = states.ravel()[step.start] * chances[step.edges]
            sums = np.bincount(step.end, flows, len(step.parents) * n)
            parts.append(flows / (sums[step.end] + 1e-300))
            totals = sums.reshape(-1, n) @ np.ones(n)
            states[step.nodes] = sums.reshape(-1, n) / (totals[:, None] + 1e-300)
            logs[step.nodes] = logs[step.parents] + np.log(totals)
        return logs, states, parts

    def log_chances(self, coefficients: Floats) -> Floats:
        """The logarithm of each history's chance."""
        return self._by_history(self._forward(coefficients)[0])

    def chances(self, coefficients: Floats, history: Ints, step: Ints) -> Floats:
        """The chance of every move at these places, which include all that the histories pass."""
        every, n = copy(self), len(self.moves)
        move = np.tile(np.arange(n), len(step))
        every._link(self.moves, self.designs, history.repeat(n), step.repeat(n), move)
        logs = np.append(every.rates.logs(every.rates.like(self.rates, coefficients)), 0)
        return np.asarray(np.exp(logs[every._factors].sum(axis=0)).reshape(-1, n))

    def at(self, coefficients: Floats) -> tuple[float, Floats]:
        """-2 ln L, and the gradient of ln L."""
        (logs, states, parts), weights = self._forward(coefficients), self._weights
        total = float(weights[weights > 0] @ logs[weights > 0])
        if self.unseen and np.isfinite(total):
            more, slopes = self.unseen.term(self._by_history(logs))
            total, weights = total + more, weights + self._by_node(slopes)
        fish, n = (weights[:, None] * states).ravel(), self.n_states
        moved = np.empty(len(self._pair))
        for step, part in zip(reversed(self._steps), reversed(parts), strict=True):
            moved[step.edges] = fish[step.nodes.start * n :][step.end] * part
            np.add.at(fish, step.start, moved[step.edges])
        by_pair = np.tile(np.bincount(self._pair, moved), len(self._factors))
        counts = np.bincount(self._factors.ravel(), by_pair, 2 * self.rates.size + 1)[:-1]
        deviance = -2 * total if np.isfinite(total) else np.inf
        return deviance, self.rates.score(coefficients, np.asarray(counts, float))

    def _scores(self, slopes: Floats, states: Floats, parts: list[Floats]) -> Floats:
        """How each node's log chance moves, as the logarithms of the chances do by `slopes`."""
        by_edge = np.append(slopes, 0)[self._factors].sum(axis=0)[self._pair]
        moved = np.zeros_like(states)
        for step, part in zip(self._steps, parts, strict=True):
            flows = part * (moved.ravel()[step.start] + by_edge[step.edges])
            sums = np.bincount(step.end, flows, moved[step.nodes].size)
            moved[step.nodes] = sums.reshape(-1, self.n_states)
        return np.asarray((moved * states).sum(axis=1))

    def information(self, coefficients: Floats) -> Floats:
        """The sum of the squared scores of the pieces, or of whole histories if some are unseen."""
        logs, states, parts = self._forward(coefficients)
        slopes = self.rates.log_jacobian(coefficients).T
        # A history without fish still shows what the design could identify.
        n_fish = np.maximum(self.n_fish, 1e-3)
        scores = np.array([self._scores(each, states, parts) for each in slopes])
        if self.unseen:
            scores, of = np.array([self._by_history(each) for each in scores]), self.unseen.of
            p_unseen = np.exp(self._by_history(logs)[of]) * (of >= 0)
            scores = scores + scores[:, of] * p_unseen / (1 - p_unseen)
        weights = n_fish * (self.unseen.of >= 0) if self.unseen else self._by_node(n_fish)
        return np.asarray((scores * weights) @ scores.T)


def _uses(
    moves: Sequence[Move], rate: str, among: str | None
) -> Iterator[tuple[int, int, bool, dict[str, float]]]:
    """Each use of a rate: the move, the place among its chances, whether it fails, and the keys.

    A chance needs all that it excludes. Those have the place -1.
    """
    own = [
        (i, j, c) for i, m in enumerate(moves) for j, c in enumerate(m.chances) if c.rate == rate
    ]
    routes = {tuple(c.keys.items()): c.keys for *_, c in own if among in c.keys}
    for i, j, chance in own:
        if among is None:
            yield i, j, chance.fails, chance.keys
            continue
        for keys in routes.values():
            if all(keys[name] == value for name, value in chance.keys.items() if name != among):
                is_own = chance.fails or keys == chance.keys
                yield i, j if is_own else -1, chance.fails, keys
