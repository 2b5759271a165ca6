"""Records that lack a value: sharing them out, and how far that could move an answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats, Ints
from tagledger.pipeline.kit.rows import Rows, expand

Expected = Callable[[Mapping[str, Any]], ArrayLike]
Wishes = Mapping[str, Sequence[Any]]


def misplaced(amounts: ArrayLike, shares: ArrayLike) -> float:
    """How much is in the wrong place if each row, counted by its share, is really all in or out.

    Over the amount that counts, this is the bias of sharing out.
    """
    return float(np.sum(amounts * np.minimum(shares, 1 - np.asarray(shares))))


def sharing_variance(
    amounts: ArrayLike, shares: ArrayLike, n_shared: ArrayLike, basis: ArrayLike
) -> Floats:
    """What counting rows by their shares adds to the variance of a count.

    `n_shared` records were shared out as `basis` others had fallen, which may be infinite.
    """
    share = np.asarray(shares, float)
    return np.asarray(amounts * share * (1 - share) * (1 + np.divide(n_shared, basis)))


@dataclass(frozen=True, slots=True)
class Shares:
    """Each row of records, once for each `stratum` that it may be from.

    A part has the `row` that it came from, its `share` of that row, and that share of its sums.
    Parts that are not `sure` were shared out with the rest of their `batch`, as `basis` other
    records had fallen. Rows that fit no stratum are `unplaced`.
    """

    parts: Rows
    unplaced: Rows
    amount: str
    n_strata: int

    def sums(self, values: ArrayLike | None = None) -> Floats:
        """The amount in each stratum, or other `values` of the parts."""
        weights = np.asarray(self.parts[self.amount] if values is None else values, float)
        return np.bincount(self.parts["stratum"], weights, self.n_strata).astype(float).round(7)

    @property
    def n_shared(self) -> float:
        return round(float(self.parts[self.amount][~self.parts["sure"]].sum()), 6)

    @property
    def bias(self) -> float:
        """The share of all that is `misplaced`, if each row is really of its likeliest stratum."""
        rows, amounts = self.parts["row"], self.parts[self.amount]
        likeliest = np.zeros(rows.max(initial=-1) + 1)
        np.maximum.at(likeliest, rows, amounts)
        return max(float(1 - likeliest.sum() / amounts.sum()), 0.0) if self.n_shared else 0.0

    def _deviations(self, effects: ArrayLike) -> tuple[Rows, Floats, Floats]:
        parts = self.parts.subset(~self.parts["sure"])
        effect, batch = np.asarray(effects, float)[parts["stratum"]], parts["batch"]
        size = np.bincount(batch, parts[self.amount]).astype(float)[batch]
        return parts, size, effect - np.bincount(batch, parts[self.amount] * effect)[batch] / size

    def variance(self, effects: ArrayLike) -> float:
        """What sharing out adds to the variance of a figure.

        `effects` says how far one more record in each stratum would move the figure.
        """
        earlier = self.parts["variance"] if "variance" in self.parts else np.zeros(len(self.parts))
        parts, size, deviation = self._deviations(effects)
        raised = parts[self.amount] * (1 + size / parts["basis"].clip(1))
        return float(raised @ deviation**2 + self.sums(earlier) @ np.square(effects))

    def shift(self, effects: ArrayLike) -> float:
        """How far that figure could be off, if blanks are commoner in some strata than others."""
        parts, _, deviation = self._deviations(effects)
        return float(parts[self.amount] @ np.abs(deviation))


def share_out(
    rows: Rows, keys: Sequence[str], expected: Expected, amount: str, *, cautious: bool = False
) -> Shares:
    """Share out a record that fits several strata as those that fit one are, or else as expected.

    `expected` is given a record's `keys`, with None for a blank, and says how many such records
    to expect in each stratum: 0 where it cannot be from. Given no keys, it speaks of any record.

    A method that cannot carry the `variance` is `cautious`: records then follow those that fit one
    stratum only where those are at least as many.
    """
    positions = np.flatnonzero(rows[amount] > 0)
    counted, whole = rows.subset(positions), np.asarray(expected({}), float)
    numbers = counted.group_numbers(*keys)
    sure, fitting = np.zeros(len(whole)), []
    totals = np.bincount(numbers, counted[amount])
    for key, total in zip(counted.first_of_each(*keys).dicts(*keys), totals, strict=True):
        each = np.asarray(expected(key), float)
        strata = np.flatnonzero(each)
        fitting.append((strata, each[strata]))
        sure[strata] += total * (len(strata) == 1)
    batches: dict[bytes, int] = {}
    links = []
    for number, (strata, each) in enumerate(fitting):
        known = sure[strata] * each / whole[strata]
        weights = known if known.any() and known.sum() >= cautious * totals[number] else each
        batch = batches.setdefault(strata.tobytes(), len(batches))
        total, basis = weights.sum(), sure[strata].sum()
        links += [
            (number, stratum, weight / total, len(strata) == 1, batch, basis)
            for stratum, weight in zip(strata, weights, strict=True)
            if weight
        ]
    table = np.array(links, float).reshape(-1, 6)
    n_links = np.bincount(table[:, 0].astype(int), minlength=len(fitting))
    source, place = expand(n_links[numbers])
    linked = table[(np.cumsum(n_links) - n_links)[numbers][source] + place].T
    parts = counted.subset(source).assign(
        row=positions[source],
        stratum=linked[1].astype(int),
        share=linked[2],
        sure=linked[3] > 0,
        batch=linked[4].astype(int),
        basis=linked[5],
    )
    unplaced = counted.subset(n_links[numbers] == 0)
    return Shares(parts.scaled(parts["share"]), unplaced, amount, len(whole))


class Lookup:
    """Finds the rows that have some values, in a time that does not grow with the other rows."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._places: dict[tuple[str, ...], dict[tuple[Any, ...], Ints]] = {}

    def having(self, key: Mapping[str, Any]) -> Ints:
        """The positions of the rows with all these values, where None is a blank."""
        if (names := tuple(key)) not in self._places:
            rows = Rows({"": np.arange(len(self._rows))} | {n: self._rows[n] for n in names})
            self._places[names] = {tuple(k.values()): own[""] for k, own in rows.split(*names)}
        return self._places[names].get(tuple(key.values()), np.zeros(0, int))

    def agreeing(self, key: Mapping[str, Any]) -> Ints:
        """The same where None leaves a value open."""
        return self.having({name: value for name, value in key.items() if value is not None})

    def nearest(self, wishes: Wishes, within: Callable[[Ints], Ints] = lambda at: at) -> Ints:
        """Narrow the rows `within` by each name in turn, to its first value that any has."""
        if len(found := within(self.having({n: own[0] for n, own in wishes.items() if own}))):
            return found
        key: dict[str, Any] = {}
        for name, values in wishes.items():
            tried = (key | {name: value} for value in values)
            key = next((each for each in tried if len(within(self.having(each)))), key)
        return within(self.having(key))


def matching(strata: Rows, weights: ArrayLike = 1.0) -> Expected:
    """For `share_out`: a record may be of the `strata` that agree with the values which it has."""
    lookup = Lookup(strata)

    def expected(key: Mapping[str, Any]) -> Floats:
        fits = np.zeros(len(strata))
        fits[lookup.agreeing(key)] = 1
        return np.asarray(fits * np.asarray(weights, float))

    return expected
