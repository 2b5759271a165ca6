"""Rates whose logits follow formulas: from design data to chances, and back to a score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.formulas import Formula, Levels

_POWER, _REPORTED = " power", " reported"
_MOST_ENTRIES = 30_000_000


def distinct_rows(columns: Sequence[ArrayLike], n_rows: int) -> tuple[Ints, Ints]:
    """The first row of each combination of values, in their order, and each row's combination."""
    key, size = np.zeros(n_rows, np.int64), 1
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        if size * len(values) > 2**60:
            key, size = np.unique(key, return_inverse=True)[1], n_rows
        key, size = key * len(values) + codes, size * len(values)
    return np.unique(key, return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True, slots=True)
class Design:
    """The design data of one rate.

    Each of `data`, and `power`, has numbers that broadcast to a row for each history and a column
    for each step. A name with `levels` is a class. `fixed` has rates that are given, each with the
    values for which it holds. The chance over a step is the rate to the step's `power`.

    A rate is reported for one unit of `power`, at the `means` of the names that have one, and for
    each value of the formula's other names and of `by`. Rates that differ only in `among` exclude
    one another, as a multinomial logit whose base is none of them.
    """

    formula: Formula
    data: Mapping[str, ArrayLike] = field(default_factory=dict)
    levels: Levels = field(default_factory=dict)
    fixed: Sequence[tuple[Mapping[str, float], float]] = ()
    power: ArrayLike = 1.0
    by: Sequence[str] = ()
    means: Mapping[str, float] = field(default_factory=dict)
    among: str | None = None
    start: float = 0.5
    # Classes that join two keys, with a level for each pair of their levels.
    pairs: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """All on which the rate depends."""
        chosen = [name for values, _ in self.fixed for name in values]
        return list(dict.fromkeys([*self.by, *self.formula.names, *chosen]))

    @property
    def tables(self) -> dict[str, Floats]:
        """The data on which the rate depends, each with two axes."""
        given = (name for name in self.names if name in self.data)
        return {name: np.atleast_2d(np.asarray(self.data[name], float)) for name in given}

    def columns(self, history: Ints, step: Ints) -> dict[str, Floats]:
        """The data on which the chance depends, at these places."""
        tables = self.tables
        tables[_POWER] = np.atleast_2d(np.asarray(self.power, float))
        return {n: t[history * (len(t) > 1), step * (t.shape[1] > 1)] for n, t in tables.items()}


def fish_columns(designs: Mapping[str, Design]) -> list[Floats]:
    """The design data in which histories can differ, as columns for `distinct_rows`."""
    tables = (table for design in designs.values() for table in design.tables.values())
    return [column for table in tables if len(table) > 1 for column in table.T]


class Rate:
    """The distinct cells of a rate: those that a likelihood uses, and then those `reported`.

    `uses` is the cell of each of the given places. The coefficients that are fitted are those of
    `basis`, whose columns are orthogonal. `contrasts` turns them into those of the formula's
    `terms`, of which some may be `aliased` with others.
    """

    def __init__(
        self,
        design: Design,
        history: Ints,
        step: Ints,
        keys: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """`keys` has further data for each place, such as a hidden state."""
        self.design, columns = design, design.columns(history, step)
        for name, values in (keys or {}).items():
            if design.among or name in design.names:
                columns[name] = np.asarray(values, float)
        for name, (one, other) in design.pairs.items():
            columns[name] = columns[one] * len(design.levels[other]) + columns[other]
        first, self.uses = distinct_rows(list(columns.values()), len(history))
        used = {name: column[first] for name, column in columns.items()}
        held = {name: value for name, value in design.means.items() if name in used} | {_POWER: 1}
        shown = used | {name: np.full(len(first), float(value)) for name, value in held.items()}
        again = distinct_rows(list(shown.values()), len(first))[0]
        self.cells = {name: np.append(used[name], shown[name][again]) for name in used}
        self.size = len(first) + len(again)
        self.reported = np.arange(len(first), self.size)
        self.power, self.fixed = self.cells.pop(_POWER), np.full(self.size, np.nan)
        for chosen, rate in design.fixed:
            holds = [self.cells[name] == value for name, value in chosen.items()]
            self.fixed[np.all([np.ones(self.size, bool), *holds], axis=0)] = rate
        self.cells[_REPORTED] = (np.arange(self.size) >= len(first)).astype(float)
        others = [c for name, c in self.cells.items() if name not in (design.among, *design.pairs)]
        self.group = distinct_rows(others, self.size)[1] if design.among else np.arange(self.size)
        self._find_basis()

    def _find_basis(self) -> None:
        free, formula, levels = np.isnan(self.fixed), self.design.formula, self.design.levels
        if not free.any():
            self.basis, self.contrasts = np.zeros((self.size, 0)), np.zeros((0, 0))
            self.terms, self.aliased = list[str](), np.zeros(0, bool)
            return
        cells = {name: column[free] for name, column in self.cells.items()}
        classes = [name for name in formula.names if name in levels or name in formula.classes]
        if free.sum() * sum(len(np.unique(cells[name])) for name in classes) > _MOST_ENTRIES:
            raise NotEstimableError(
                f'"{formula.text}" has too many classes and different values to fit. Use fewer '
                "terms, or round the covariates."
            )
        matrix, terms = formula.matrix(cells, levels)
        sizes = np.abs(matrix).max(axis=0)
        self.terms = [term for term, size in zip(terms, sizes, strict=True) if size]
        matrix, sizes = matrix[:, sizes > 0], sizes[sizes > 0]
        left, spread, right = np.linalg.svd(matrix / sizes, full_matrices=False)
        kept = spread > 1e-10 * spread[0]
        # A unit of the coefficients moves no logit by more than 1.
        longest = np.linalg.norm(left[:, kept], axis=1).max()
        self.basis = np.zeros((self.size, kept.sum()))
        self.basis[free] = left[:, kept] / longest
        self.contrasts = right[kept].T / spread[kept] / longest / sizes[:, None]
        self.aliased = (right[kept] ** 2).sum(axis=0) < 1 - 1e-8

    def values(self, cell: int) -> dict[str, object]:
        """What a reported cell is of: a level of each class, and each number that is no mean."""
        levels, apart = self.design.levels, (*self.design.means, _REPORTED)
        found = {name: column[cell] for name, column in self.cells.items() if name not in apart}
        return {n: levels[n][int(v)] if n in levels else float(v) for n, v in found.items()}


class Rates:
    """All rates of a model, as functions of one array of coefficients.

    Chances stand in one array: that of each cell, and then `size` further on its complement.
    `cells` and `coefficients` say where each rate's are.
    """

    def __init__(self, rates: Mapping[str, Rate]) -> None:
        self.each, parts = rates, list(rates.values())
        ends = np.cumsum([(0, 0), *(rate.basis.shape for rate in parts)], axis=0).tolist()
        self.cells = {name: slice(ends[i][0], ends[i + 1][0]) for i, name in enumerate(rates)}
        self.coefficients = {n: slice(ends[i][1], ends[i + 1][1]) for i, n in enumerate(rates)}
        self.size, self.n_coefficients = ends[-1]
        self.basis = np.zeros(ends[-1])
        for name, rate in rates.items():
            self.basis[self.cells[name], self.coefficients[name]] = rate.basis
        self._group = np.concatenate([r.group + self.cells[n].start for n, r in rates.items()])
        self._power = np.concatenate([rate.power for rate in parts])
        self._raised = np.flatnonzero(self._power != 1)
        fixed = np.concatenate([rate.fixed for rate in parts])
        self.is_free, self._given = np.isnan(fixed), np.nan_to_num(fixed)
        self._alone = self._sum(self.is_free * 1.0) == 1
        self._room = 1 - self._sum(self._given)
        if (self._room < -1e-9).any():
            raise NotEstimableError("Fixed rates that exclude one another add up to more than 1.")
        self._room = self._room.clip(0)

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._group, values)[self._group], float)

    def nearest(self, logits: Floats) -> Floats:
        """The coefficients whose logits come closest to these, one for each cell."""
        return np.asarray(logits @ self.basis / (self.basis**2).sum(axis=0))

    def clipped(self, coefficients: Floats, most: float) -> Floats:
        """With the logits that have run further than `most` pulled back."""
        return self.nearest((self.basis @ coefficients).clip(-most, most))

    def like(self, other: "Rates", coefficients: Floats) -> Floats:
        """The coefficients that give the logits of `other`, whose cells are among these."""
        logits, found = other.basis @ coefficients, []
        for name, rate in self.each.items():
            cells = [np.append(c, other.each[name].cells[n]) for n, c in rate.cells.items()]
            first, row = distinct_rows(cells, len(cells[0]))
            same = rate.basis[first[row[rate.size :]]]
            found.append(np.linalg.lstsq(same, logits[other.cells[name]], rcond=None)[0])
        return np.concatenate(found)

    def start(self) -> Floats:
        starts = [np.full(rate.size, rate.design.start) for rate in self.each.values()]
        rates = np.concatenate(starts)
        return self.nearest(np.log(rates / (1 - rates)))

    def _shares(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Of what the fixed rates leave: each cell's share, all but that, and the share of none."""
        odds = np.exp((self.basis @ coefficients).clip(-200, 200)) * self.is_free
        none = 1 / (1 + self._sum(odds))
        return odds * none, np.where(self._alone, none, 1 - odds * none), none

    def _logs(self, share: Floats, others: Floats, none: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            rate = share * self._room + self._given
            # Near 1, a rate is known more exactly by its complement.
            logs = np.where(self._alone & (rate > 0.5) & (self._room == 1), np.log1p(-others), 0)
            logs = np.where(logs < 0, logs, np.log(rate)) * self._power
            rest = np.log(none * self._room)
            rest[self._raised] = np.log(-np.expm1(logs[self._raised]))
        return np.append(logs, rest)

    def logs(self, coefficients: Floats) -> Floats:
        """The logarithm of every chance."""
        return self._logs(*self._shares(coefficients))

    def at(self, coefficients: Floats) -> Floats:
        return np.exp(self.logs(coefficients))

    def _against(self, shares: tuple[Floats, Floats, Floats]) -> Floats:
        """The odds of the chances that have a power: how their complements' logs fall as theirs."""
        logs = self._logs(*shares)
        odds = logs[self._raised] - logs[self._raised + self.size]
        return np.asarray(np.exp(np.minimum(odds, 600)))

    def score(self, coefficients: Floats, counts: Floats) -> Floats:
        """The gradient of the sum of each chance's logarithm times its count."""
        shares = share, others, _ = self._shares(coefficients)
        own, rest = counts[: self.size] * self.is_free, counts[self.size :].copy()
        if len(at := self._raised):
            own[at] = self._power[at] * (own[at] - rest[at] * self._against(shares))
            own, rest[at] = own * self.is_free, 0
        return np.asarray(
            (own * others - share * (self._sum(own) - own + self._sum(rest))) @ self.basis
        )

    def log_jacobian(self, coefficients: Floats) -> Floats:
        """How each chance's logarithm moves with each coefficient."""
        shares = share, others, _ = self._shares(coefficients)
        part = share[:, None] * self.basis
        whole = np.zeros_like(part)
        np.add.at(whole, self._group, part)
        rest = -whole[self._group]
        own = (others[:, None] * self.basis + (rest + part)) * (self._power * self.is_free)[:, None]
        rest[self._raised] = -own[self._raised] * self._against(shares)[:, None]
        return np.vstack([own, rest])
