"""The rows of a table that are sums of others, told by arithmetic and by where they stand.

Small numbers add up by chance. So a sum counts only under a label that marks little but sums,
and only if such sums account for the table, or are too exact to be chance.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.intp]
Numbers = NDArray[np.float64]
# A sum of two proves nothing.
_PARTS = 3
# The share of a table's rows that a pattern of sums must account for.
_COVERED = 0.75
# The odds that a total needs if it stands among its parts, or has a label like theirs.
_TELLING = np.log(50)
_MOST_KEYS = 8
_LETTERS = r"[^\W\d_]+"


@dataclass(frozen=True, slots=True)
class Labels:
    """A column that is no amount: its distinct `texts`, and each row's place among them."""

    header: str
    type: Literal["name", "date", "other"]
    texts: list[str]
    codes: Rows

    def words(self, row: int) -> list[str]:
        return self.texts[self.codes[row]].casefold().split() or [""]

    def shape(self, code: int) -> str:
        """G4 has the shape of G1, and May 2020 that of June 2020."""
        shape = re.sub(r"\d+", "9", self.texts[code])
        return re.sub(_LETTERS, "a", shape) if self.type == "date" else shape


@dataclass(frozen=True, slots=True)
class Total:
    """A row that is the sum of `parts`. `odds` is the logarithm of the odds against chance."""

    row: int
    parts: Rows
    n_parts: int
    odds: float


def in_units(amounts: Numbers) -> Numbers:
    """Each column as multiples of its finest step, so that round numbers prove less.

    >>> in_units(np.array([[100, 0.5], [250, 1.25]])).tolist()
    [[2.0, 2.0], [5.0, 5.0]]
    """
    whole = np.round(np.clip(np.nan_to_num(amounts), 0, 1e12) * 1e6).astype(np.int64)
    return np.asarray(whole // np.maximum(np.gcd.reduce(whole, axis=0), 1), dtype=float)


def _slack(units: Numbers) -> Numbers:
    """A total and its parts are rounded one by one, which only a long number can show."""
    return np.digitize(units, [500, 2000]).astype(float)


@dataclass(frozen=True, slots=True)
class Table:
    """`amounts` has a column for each thing that is summed. `after_gap` rows follow a blank one."""

    amounts: Numbers
    labels: list[Labels]
    after_gap: NDArray[np.bool_]

    def _total(self, row: int, parts: Rows) -> Total | None:
        own, theirs = self.amounts[row], self.amounts[parts]
        agrees = (own > 0) & (abs(own - theirs.sum(axis=0)) <= _slack(own))
        if not agrees.any() or 3 * agrees.sum() < 2 * (own > 0).sum():
            return None
        odds = np.log(own[agrees] / (2 * _slack(own[agrees]) + 1)).sum()
        if odds < _TELLING and parts.min() < row < parts.max():
            return None
        return Total(row, parts, int(theirs.any(axis=1).sum()), float(odds))

    def _in_groups(
        self, rows: Rows, lead: Numbers, keys: tuple[Labels, ...]
    ) -> Iterator[tuple[int, Rows]]:
        """Rows that hold half of what all the rows with their values in some columns hold."""
        groups = np.zeros(len(rows), np.intp)
        for key in keys:
            groups = np.unique(groups * len(key.texts) + key.codes[rows], return_inverse=True)[1]
        sums, sizes = np.bincount(groups, lead), np.bincount(groups)
        halves = np.flatnonzero((lead > 0) & (abs(2 * lead - sums[groups]) <= _slack(lead)))
        order, ends = np.argsort(groups, kind="stable"), sizes.cumsum()
        for at in halves if len(halves) and sizes.max() > 2 else ():
            members = order[ends[groups[at]] - sizes[groups[at]] : ends[groups[at]]]
            yield int(rows[at]), rows[members[members != at]]

    def _in_runs(self, rows: Rows, lead: Numbers) -> Iterator[tuple[int, Rows]]:
        """Rows that sum those before them, back to the edge, a gap, a sum or another value."""
        before = np.concatenate([[0], lead.cumsum()])
        wanted, slack = before[:-1] - lead, _slack(lead)
        firsts = before.searchsorted(wanted - slack)
        lasts = before.searchsorted(wanted + slack, "right")
        starts = np.concatenate([[True], self.after_gap[np.maximum(rows[1:], rows[:-1])]])
        # For each column and row, where the stretch of rows with that value began.
        began = np.zeros((len(self.labels) + 1, len(rows)), np.intp)
        for own, column in zip(began, self.labels, strict=False):
            changes = np.diff(column.codes[rows], prepend=-1) != 0
            own[:] = np.maximum.accumulate(changes * np.arange(len(rows)))
        for at in np.flatnonzero((lead > 0) & (firsts < lasts)).tolist():
            for first in range(firsts[at], min(lasts[at], at)):
                if starts[first] or (first < at - 1 and first in began[:, at - 1]):
                    starts[at + 1 : at + 2] = True
                    yield int(rows[at]), rows[first:at]
                    break

    def _ways(self, rows: Rows) -> Iterator[list[Total]]:
        """For each way in which a table can hold totals, the rows that fit it."""
        keys = [c for c in self.labels if 1 < len(c.texts) <= len(self.amounts) / 2][:_MOST_KEYS]
        groupings = [g for n in range(4) for g in combinations(keys, n) if n < 3 or len(keys) < 6]
        for column in np.argsort(-(self.amounts > 0).sum(axis=0), kind="stable")[:2]:
            lead = self.amounts[rows, column]
            if lead.min() == lead.max():
                continue
            ways = [self._in_groups(rows, lead, grouping) for grouping in groupings]
            for way in (*ways, self._in_runs(rows, lead), self._in_runs(rows[::-1], lead[::-1])):
                pairs = list(way)
                if any(len(parts) > 1 for _, parts in pairs):
                    yield [total for pair in pairs if (total := self._total(*pair))]

    def _is_label(self, column: Labels, total: Total) -> bool:
        """Whether the total's cell sets it apart from its parts."""
        code, theirs = column.codes[total.row], set(column.codes[total.parts].tolist())
        text = column.texts[code]
        # A blank on another date than the one that all the parts have is a gap in a record.
        if code in theirs or (not text and self._is_dated(total, most_dates=1)):
            return False
        if all(column.shape(code) != column.shape(other) for other in theirs):
            return column.type != "other" or not text or bool(re.search(_LETTERS, text))
        # A code such as 99 among 11, 12 and 13 needs more proof.
        return column.type == "name" and total.odds > _TELLING and not self._is_dated(total)

    def _is_dated(self, total: Total, most_dates: float = np.inf) -> bool:
        """Whether it has a date of its own, as a release of the same planned size has."""
        return any(
            column.texts[own := column.codes[total.row]]
            and own not in (theirs := column.codes[total.parts])
            and column.shape(own) == column.shape(theirs[0])
            and len(set(theirs)) <= most_dates
            for column in self.labels
            if column.type == "date"
        )

    def _labelled(self, column: Labels, found: list[Total]) -> list[Total]:
        """Those with a label that few other rows have. If it is no word, no other may have it."""
        found = [total for total in found if self._is_label(column, total)]
        # A part of a total is a record, and so is a row that only equals the one before it.
        parts = {row for t in found if t.n_parts >= _PARTS for row in t.parts.tolist()}
        words = {word for t in found if t.n_parts > 1 for word in column.words(t.row)}
        found = [
            t for t in found if t.row not in parts and not words.isdisjoint(column.words(t.row))
        ]
        codes = column.codes[[total.row for total in found]]
        n_sums, n_rows = np.bincount(codes), np.bincount(column.codes)
        return [
            total
            for total, code in zip(found, codes, strict=True)
            if n_sums[code] == n_rows[code]
            or (2 * n_sums[code] > n_rows[code] and re.search(_LETTERS, column.texts[code]))
        ]

    def _proven(self, rows: Rows, column: Labels, found: list[Total]) -> list[tuple[Labels, Total]]:
        sure = [total for total in found if total.n_parts >= _PARTS]
        several = [total for total in found if total.n_parts > 1]
        covered = {row for total in found for row in (total.row, *total.parts.tolist())}
        if several and len(covered) >= (_COVERED if len(found) > 1 else 1) * len(rows):
            rest = self._search(np.setdiff1d(rows, [total.row for total in found]))
            is_pattern = len(several) >= _PARTS and sum(t.odds for t in several) > np.log(1e5)
            if sure or is_pattern or (rest and len(several) > 1):
                return [*((column, total) for total in found), *rest]
        # Each label that is as rare is one more chance of a coincidence.
        n_rows = np.bincount(column.codes)
        needed = np.log(np.maximum(np.sort(n_rows).searchsorted(n_rows, "right") ** 2, 5))
        exact = {column.codes[t.row] for t in sure if t.odds > needed[column.codes[t.row]]}
        found = [total for total in found if column.codes[total.row] in exact]
        rest = self._search(np.setdiff1d(rows, [total.row for total in found])) if found else []
        return [*((column, total) for total in found), *rest]

    def _search(self, rows: Rows) -> list[tuple[Labels, Total]]:
        if len(rows) <= 2:
            return []
        options = [
            (column, labelled)
            for found in filter(None, self._ways(rows))
            for column in self.labels
            if (labelled := self._labelled(column, found))
        ]
        options.sort(key=lambda option: self._rank(*option))
        proven = (self._proven(rows, *option) for option in options)
        return next(filter(None, proven), [])

    def _rank(self, column: Labels, found: list[Total]) -> tuple[int, bool, int]:
        """The most totals first, and then a word before a blank, and the fewest labels."""
        texts = {column.texts[column.codes[total.row]] for total in found}
        return -len(found), "" in texts, len(texts)

    def totals(self) -> list[tuple[Labels, Total]]:
        """The rows that are probably totals, each with the column of its label."""
        table = replace(self, amounts=in_units(self.amounts))
        found = table._search(np.arange(len(self.amounts)))
        return sorted(found, key=lambda pair: pair[1].row)
