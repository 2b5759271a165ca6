"""How much of each row of returns came from catch that is used."""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.kit.rows import Column, Rows

NO_CATCH = "no catch filed for it"
_SHARED_AWAY = "shared out to catch that is not used"
# Fewer dated returns than this say too little of where the undated ones fell.
_ENOUGH_DATED = 10


@dataclass(frozen=True, slots=True)
class Placing:
    """For each row: the `share` that counts, and the `reason` why the rest does not.

    `basis` is the number of other returns by which a row was shared out, and infinite where the
    catch alone decided.
    """

    share: Floats
    basis: Floats
    reason: Column


class _Grid:
    """The catch in which tags could be found, by place and day. The last place is the blank one."""

    def __init__(self, cells: Rows, returns: Rows, place: str) -> None:
        is_named, used = cells.known(place), cells["used"]
        names = sorted({*cells.distinct(place), *returns.distinct(place)}) if is_named.any() else []
        places = Rows({place: np.array(names, object)})
        origin, self.n_days = cells["day"].min(), int(np.ptp(cells["day"])) + 1
        # Untested catch gives returns too, about as often as the rest.
        usual = cells["efficiency"][used].mean() if used.any() else 1.0
        weights = cells["amount"] * np.nan_to_num(cells["efficiency"], nan=usual or 1).clip(1e-9)
        weights *= is_named | used
        self.all, self.used = np.zeros((2, len(names) + 1, self.n_days))
        at = (cells.positions_in(places, place), (cells["day"] - origin).astype(int))
        np.add.at(self.all, at, weights)
        np.add.at(self.used, at, weights * used)
        self.day_all, self.day_used = self.all.sum(axis=0), self.used.sum(axis=0)
        # Catch that names no place may be of any that has none of its own.
        self.used = np.where(self.all > 0, self.used, self.used[-1])
        self.all = np.where(self.all > 0, self.all, self.all[-1])
        self.place = returns.positions_in(places, place)
        self.is_known: Flags = (self.place >= 0) | (not names)
        self.first = np.nan_to_num(returns["first"] - origin).clip(0, self.n_days).astype(int)
        end = np.nan_to_num(returns["last"] - origin + 1, nan=self.n_days)
        self.end = np.maximum(end.clip(0, self.n_days).astype(int), self.first)

    def within(self, values: Floats | Flags) -> Floats:
        """For each return, the sum over its days, at its place if the values are by place."""
        sums = np.insert(np.cumsum(values, axis=-1, dtype=float), 0, 0.0, axis=-1)
        rows = (self.place,) if values.ndim == 2 else ()
        return np.asarray(sums[(*rows, self.end)] - sums[(*rows, self.first)])

    def share_of(self, used: Floats, whole: Floats) -> Floats:
        part, total = self.within(used), self.within(whole)
        share = np.divide(part, total, out=np.zeros_like(part), where=self.within(used > 0) > 0)
        return np.where(self.within(whole > used) > 0, share, share > 0)

    def leaky_days(self, lost: Flags) -> Flags:
        """The days on which a return may have come from catch that is not used, or not filed."""
        leaky = self.day_all > self.day_used
        for place, first, end in set(
            zip(self.place[lost], self.first[lost], self.end[lost], strict=True)
        ):
            filed = np.flatnonzero(self.all[place])
            unfiled_from = filed[-1] + 1 if len(filed) else 0
            leaky[slice(unfiled_from, None) if first >= unfiled_from else slice(first, end)] = True
        return np.asarray(leaky)


def place_returns(cells: Rows, returns: Rows, place: str) -> Placing:
    """Set returns against the cells of their `place`, between their `first` and `last` day.

    One that lacks its date is shared out as the dated ones of its place are. One that lacks its
    place counts in full on a day when all catch is used, and else as the others of such days.
    """
    grid, counts = _Grid(cells, returns, place), returns["n_recaptured"]
    known, dated = grid.is_known, returns.known("recaptured_on")
    share, basis = grid.share_of(grid.used, grid.all), np.full(len(returns), np.inf)

    def count_like(rows: Flags, others: Flags) -> None:
        if n_others := counts[others].sum():
            share[rows], basis[rows] = counts[others] @ share[others] / n_others, n_others

    in_use = grid.used.sum(axis=1)[grid.place] > 0
    for code in np.unique(grid.place[known & ~dated & (share > 0)]):
        rows = known & ~dated & (share > 0) & (grid.place == code)
        for others in (known & dated & (grid.place == code), known & dated & in_use):
            if counts[others].sum() >= _ENOUGH_DATED:
                count_like(rows, others)
                break

    if not known.all():
        share[~known] = grid.share_of(grid.day_used, grid.day_all)[~known]
        leaky = grid.leaky_days(known & (share < 1) & (counts > 0)) & (grid.day_used > 0)
        in_doubt = grid.within(leaky) > 0
        count_like(~known & dated & in_doubt, known & in_doubt)
        count_like(~known & ~dated & (share > 0), known)

    unused = cells.subset(np.flatnonzero(~cells["used"])[::-1])
    of_place = np.append(unused["reason"], NO_CATCH)[returns.positions_in(unused, place)]
    met_unused = known & (grid.within(grid.all > grid.used) > 0)
    reason = np.where(met_unused, of_place, np.where(share > 0, _SHARED_AWAY, NO_CATCH))
    return Placing(share, basis, reason.astype(object))
