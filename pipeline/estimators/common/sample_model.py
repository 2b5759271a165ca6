"""Runs of samples between which a stock is closed, as moves between hidden states.

One period is a study of closed captures, whose fish may be of hidden classes (Pledger 2000).
Several are a robust design: between them a fish may die, or be away for a while (Kendall, Nichols
and Hines 1997). Each history is divided by the chance of being caught at all in its first period.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats, Ints
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.hidden_markov import Chance, HiddenMarkov, Move, Unseen
from tagledger.pipeline.estimators.common.never_seen import NeverSeen
from tagledger.pipeline.estimators.common.rate_fit import RateFit, fit_rates
from tagledger.pipeline.estimators.common.rates import Design, distinct_rows
from tagledger.pipeline.estimators.common.sample_checks import chi_square, sample_cells

CAUGHT_BEFORE, CLASS = "caught_before", "hidden_class"
# A symbol is one of these kinds of step, and one more if the fish is caught.
_WITHIN, _NEW_PERIOD, _FIRST = 0, 2, 4
_PRESENT, _AWAY, _DEAD = range(3)


@dataclass(frozen=True, slots=True)
class Sampled:
    """Histories over samples, and the `period` of each. A `lost` fish was kept when last seen."""

    seen: Flags
    lost: Flags
    n_fish: Floats
    period: Ints

    @property
    def starts(self) -> Ints:
        """Each period's first sample."""
        return np.flatnonzero(np.diff(self.period, prepend=-1))

    @property
    def in_periods(self) -> Flags:
        return np.asarray(np.logical_or.reduceat(self.seen, self.starts, axis=1))

    @property
    def caught_before(self) -> Flags:
        """In an earlier sample of the same period."""
        so_far = self.seen.cumsum(axis=1) - self.seen
        return np.asarray(so_far > so_far[:, self.starts[self.period]])


@dataclass(frozen=True, slots=True)
class Stock:
    """The fish of one `group` that were present in a period. None if not identifiable."""

    period: int
    group: Mapping[str, float]
    n_seen: float
    estimate: Estimate | None


def _moves(rates: Mapping[str, Design], n_classes: int) -> list[Move]:
    def sampling(start: int, end: int, kind: int, *before: Chance) -> list[Move]:
        caught = Chance("capture", **{CLASS: end})
        return [Move(start, end, kind + i, *before, c) for i, c in enumerate([~caught, caught])]

    shares = [[Chance("share", **{CLASS: i})] for i in range(n_classes - 1)]
    moves = []
    for i, share in enumerate([*shares, [~Chance("share")] if shares else []]):
        moves += sampling(0, i, _FIRST, *share) + sampling(i, i, _WITHIN)
    if "survival" not in rates:
        return moves
    lives, leaves = Chance("survival"), Chance("emigration")
    moves += [Move(_DEAD, _DEAD, _WITHIN), Move(_DEAD, _DEAD, _NEW_PERIOD)]
    moves += [Move(state, _DEAD, _NEW_PERIOD, ~lives) for state in (_PRESENT, _AWAY)]
    if "emigration" not in rates:
        return moves + sampling(_PRESENT, _PRESENT, _NEW_PERIOD, lives)
    stays = Chance("staying_away") if "staying_away" in rates else leaves
    for state, away in ((_PRESENT, leaves), (_AWAY, stays)):
        moves += sampling(state, _PRESENT, _NEW_PERIOD, lives, ~away)
        moves += [Move(state, _AWAY, _NEW_PERIOD, lives, away)]
    return [*moves, Move(_AWAY, _AWAY, _WITHIN)]


def _with_unobserved(fish: Sampled) -> tuple[Sampled, Ints]:
    """With further histories that have no fish, and the row whose design data each history has.

    A few fish have too few histories to show all that is identifiable.
    """
    random, (n_rows, n_samples) = np.random.default_rng(0), fish.seen.shape
    like = random.integers(n_rows, size=(n_more := 20 + 3 * n_samples))
    first = fish.seen[like].argmax(axis=1)
    seen = random.random((n_more, n_samples)) < random.random((n_more, 1))
    seen &= fish.period >= fish.period[first, None]
    seen[np.arange(n_more), first] = True
    lost, n_fish = np.pad(fish.lost, (0, n_more)), np.pad(fish.n_fish, (0, n_more))
    every = Sampled(np.vstack([fish.seen, seen]), lost, n_fish, fish.period)
    return every, np.append(np.arange(n_rows), like)


def _symbols(fish: Sampled, n_kinds: int) -> Ints:
    """Those of the histories, and then those of each period's fish never seen, kind by kind."""
    samples, starts = np.arange(len(fish.period)), fish.starts
    periods = np.repeat(np.arange(len(starts)), n_kinds)
    ends = np.append(starts[1:], len(samples))
    first = starts[np.append(fish.in_periods.argmax(axis=1), periods)][:, None]
    after = np.append(len(samples) - fish.lost * fish.seen[:, ::-1].argmax(axis=1), ends[periods])
    symbols = np.where(samples == first, _FIRST, np.isin(samples, starts) * _NEW_PERIOD)
    symbols[: len(fish.seen)] += fish.seen
    return np.where((samples >= first) & (samples < after[:, None]), symbols, -1)


def _spread(design: Design, rows: Ints, steps: Ints) -> Design:
    """With the data of these rows and steps, in their order."""

    def spread(values: object) -> Floats:
        table = np.atleast_2d(np.asarray(values, float))
        table = table[rows] if len(table) > 1 else table
        return table[:, steps] if table.shape[1] > 1 else table

    data = {name: spread(table) for name, table in design.tables.items()}
    return replace(design, data=data, power=spread(design.power))


def _in_order(model: HiddenMarkov, values: Floats, n_classes: int) -> Floats:
    """The same fit, with its classes numbered from the least catchable.

    If one class does as well alone, all are made like it, since an empty one could hide any stock.
    """
    rates = model.rates
    logits = rates.basis @ values
    capture, share = (logits[rates.cells[name]] for name in ("capture", "share"))
    of_capture, of_share = (rates.each[name].cells[CLASS] for name in ("capture", "share"))
    each = [capture[of_capture == i] for i in range(n_classes)]
    order = np.argsort([own.mean() for own in each], kind="stable")
    odds = np.append(share[: n_classes - 1], 0)[order]
    for i, was in enumerate(order):
        capture[of_capture == i], share[of_share == i] = each[was], odds[i] - odds[-1]
    ordered = rates.nearest(logits)
    for i, was in enumerate([order[odds.argmax()]] * n_classes):
        capture[of_capture == i], share[of_share == i] = each[was], 0
    alike = rates.nearest(logits)
    return alike if model.at(alike)[0] < model.at(ordered)[0] + 1e-4 else ordered


class SampleModel:
    """`designs` has `capture` by sample, and for a robust design `survival` by interval, with
    `emigration` and `staying_away` if fish may be away. Capture may name `CAUGHT_BEFORE`, and with
    several classes it names `CLASS`. Fish that are alike in its other data are of one `kind`.
    """

    def __init__(
        self, fish: Sampled, designs: Mapping[str, Design], *, n_classes: int = 1, full: bool
    ) -> None:
        fish, rows = _with_unobserved(fish)
        samples = np.arange(len(fish.period))
        self.fish, self.n_classes, n_rows = fish, n_classes, len(rows)
        capture = designs["capture"]
        tables = {name: t for name, t in capture.tables.items() if name != CAUGHT_BEFORE}
        own = {name: table[rows, 0] for name, table in tables.items() if len(table) > 1}
        examples, self.kind = distinct_rows(list(own.values()), n_rows)
        self.kinds = {name: column[examples] for name, column in own.items()}
        n_kinds, n_periods = len(examples), len(fish.starts)
        source = np.append(rows, np.tile(rows[examples], n_periods))
        intervals = np.maximum(fish.period - 1, 0)
        rates = {
            name: _spread(design, source, samples if name == "capture" else intervals)
            for name, design in designs.items()
        }
        before = np.pad(fish.caught_before, ((0, n_kinds * n_periods), (0, 0)))
        data = {**rates["capture"].data, CAUGHT_BEFORE: before}
        levels = {**capture.levels, CLASS: list(range(1, n_classes + 1))}
        rates["capture"] = replace(rates["capture"], data=data, levels=levels)
        if n_classes > 1:
            rates["share"] = Design(parse_formula(f"~ {CLASS}"), levels=levels, among=CLASS)

        of = fish.in_periods.argmax(axis=1) * n_kinds + self.kind
        n_seen = [np.bincount(self.kind, fish.n_fish * seen) for seen in fish.in_periods.T]
        n_new = np.bincount(of, fish.n_fish, n_kinds * n_periods).astype(float)
        self.never_seen = NeverSeen(np.ravel(n_seen), n_new, full=full)
        self.model = HiddenMarkov(
            _moves(rates, n_classes),
            rates,
            np.zeros(len(source), np.int64),
            _symbols(fish, n_kinds),
            np.pad(fish.n_fish, (0, len(n_new))),
            unseen=Unseen(np.append(n_rows + of, np.full(len(n_new), -1)), self.never_seen.term),
            describe=lambda row: "".join(map(str, fish.seen[row] * 1)),
        )

    def fit(self, dispersion: float = 1.0) -> RateFit:
        rates, n_stocks = self.model.rates, self.never_seen.n_parameters
        fitted = partial(fit_rates, self.model, dispersion=dispersion, n_other_parameters=n_stocks)
        if self.n_classes == 1:
            # A fish that stays away looks dead, which skews the likelihood of survival.
            return fitted(profiled=["survival"] * ("staying_away" in rates.each))
        # Classes that start alike would stay so.
        logits = np.zeros(rates.size)
        logits[rates.cells["capture"]] = 1.5 * rates.each["capture"].cells[CLASS] - 1.5
        fit = fitted(first=rates.nearest(logits))
        if np.allclose(ordered := _in_order(self.model, fit.values, self.n_classes), fit.values):
            return fit
        return replace(fitted(first=ordered, n_restarts=0), optima=fit.optima)

    def stocks(self, fit: RateFit, by: Sequence[str] = ()) -> list[Stock]:
        """That of each period, or of each group with the same data `by` in each period."""
        n_kinds, n_seen = self.kind.max() + 1, self.never_seen.n_seen
        first, group = distinct_rows([self.kinds[name] for name in by], n_kinds)
        keys = list(itertools.product(range(len(self.fish.starts)), first))
        period, kind = np.divmod(np.arange(len(n_seen)), n_kinds)
        parts = [(period == at) & (group[kind] == group[like]) for at, like in keys]
        found = self.never_seen.stocks(self.model, fit, parts)
        return [
            Stock(at, {name: self.kinds[name][like] for name in by}, n_seen[rows].sum(), estimate)
            for (at, like), rows, estimate in zip(keys, parts, found, strict=True)
        ]

    @cached_property
    def _capture_cells(self) -> Ints:
        """That of each class, history and sample. Where the fish is not at large, any."""
        rate = self.model.rates.each["capture"]
        of_class, history, step = np.indices(shape := (self.n_classes, *self.fish.seen.shape))
        wanted = rate.design.columns(history.ravel(), step.ravel()) | {CLASS: of_class.ravel()}
        n_used, names = rate.reported[0], rate.design.names
        both = [np.append(rate.cells[name][:n_used], wanted[name]) for name in names]
        first, alike = distinct_rows(both, n_used + history.size)
        return np.asarray(np.minimum(first[alike[n_used:]], n_used - 1).reshape(shape))

    def cells(self, values: Floats) -> Floats:
        """The `sample_cells` at these coefficients, of the fish seen in each sample's period."""
        fish, rates = self.fish, self.model.rates
        chances, seen = rates.at(values), fish.in_periods
        shares = chances[rates.cells.get("share", slice(0))][: self.n_classes - 1]
        shares = np.append(shares, 1 - shares.sum())
        capture = chances[rates.cells["capture"]][self._capture_cells]
        p_unseen = self.never_seen.chances(self.model.log_chances(values)).reshape(
            seen.shape[1], -1
        )
        last, cells = fish.period[-1 - fish.seen[:, ::-1].argmax(axis=1)], []
        for period, rows in enumerate(seen.T):
            at, lost = fish.period == period, fish.lost & (last == period)
            own = fish.seen[rows][:, at], lost[rows], fish.n_fish[rows], capture[:, rows][..., at]
            cells.append(sample_cells(*own, shares, p_unseen[period, self.kind[rows]]))
        return np.concatenate(cells, axis=2)

    def chi_square(self, fit: RateFit) -> tuple[float, float]:
        """The test of fit within the periods, and its degrees of freedom."""
        places, cells = self.model.rates.coefficients, self.cells(fit.values)
        own = np.r_[places["capture"], places.get("share", slice(0))]
        steps = 1e-5 * np.eye(len(fit.values))[own]
        slopes = np.array([self.cells(fit.values + step)[1] - cells[1] for step in steps]) / 1e-5
        return chi_square(cells, slopes, fit.covariance[np.ix_(own, own)] / fit.dispersion)
