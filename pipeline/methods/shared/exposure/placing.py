"""How much of each row of returns came from catch that is used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.methods.shared.exposure.days import day_numbers

NO_CATCH = "no catch filed for it"
SHARED_AWAY = "shared out to catch that is not used"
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
    reason: "pd.Series[str]"


class _Grid:
    """The catch in which tags could be found, by place and day. The last place is the blank one."""

    def __init__(self, cells: pd.DataFrame, returns: pd.DataFrame, place: str) -> None:
        named = cells[place].notna().any()
        names = pd.Index(
            pd.concat([cells[place], returns[place]]).dropna().unique() if named else []
        )
        days = day_numbers(cells["day"])
        origin, self.n_days = days.min(), int(np.ptp(days)) + 1
        # Untested catch gives returns too, about as often as the rest.
        usual = cells["efficiency"][cells["used"]].mean()
        weights = cells["amount"] * cells["efficiency"].fillna(usual if usual > 0 else 1).clip(1e-9)
        is_blank = cells[place].isna()
        weights = weights.mask(is_blank & ~cells["used"], 0)
        self.all, self.used = np.zeros((2, len(names) + 1, self.n_days))
        at = (names.get_indexer(pd.Index(cells[place])), (days - origin).astype(int))
        np.add.at(self.all, at, weights.to_numpy())
        np.add.at(self.used, at, (weights * cells["used"]).to_numpy())
        self.day_all, self.day_used = self.all.sum(axis=0), self.used.sum(axis=0)
        # Catch that names no place may be of any that has none of its own.
        self.used = np.where(self.all > 0, self.used, self.used[-1])
        self.all = np.where(self.all > 0, self.all, self.all[-1])
        self.place = names.get_indexer(pd.Index(returns[place]))
        self.is_known: Flags = (self.place >= 0) | (not named)
        self.first = (
            np.nan_to_num(returns["first"].to_numpy() - origin).clip(0, self.n_days).astype(int)
        )
        end = np.nan_to_num(returns["last"].to_numpy() - origin + 1, nan=self.n_days)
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


def _as_the_others(
    share: Floats, basis: Floats, rows: Flags, others: Flags, counts: Floats
) -> None:
    if n_others := counts[others].sum():
        share[rows], basis[rows] = counts[others] @ share[others] / n_others, n_others


def place_returns(cells: pd.DataFrame, returns: pd.DataFrame, place: str) -> Placing:
    """Set returns against the cells of their `place`, between their `first` and `last` day.

    One that lacks its date is shared out as the dated ones of its place are. One that lacks its
    place counts in full on a day when all catch is used, and else as the others of such days.
    """
    grid, counts = _Grid(cells, returns, place), returns["n_recaptured"].to_numpy(float)
    known, dated = grid.is_known, returns["recaptured_on"].notna().to_numpy()
    share, basis = grid.share_of(grid.used, grid.all), np.full(len(returns), np.inf)

    in_use = grid.used.sum(axis=1)[grid.place] > 0
    for code in np.unique(grid.place[known & ~dated & (share > 0)]):
        rows = known & ~dated & (share > 0) & (grid.place == code)
        for others in (known & dated & (grid.place == code), known & dated & in_use):
            if counts[others].sum() >= _ENOUGH_DATED:
                _as_the_others(share, basis, rows, others, counts)
                break

    if not known.all():
        share[~known] = grid.share_of(grid.day_used, grid.day_all)[~known]
        leaky = grid.leaky_days(known & (share < 1) & (counts > 0)) & (grid.day_used > 0)
        in_doubt = grid.within(leaky) > 0
        _as_the_others(share, basis, ~known & dated & in_doubt, known & in_doubt, counts)
        _as_the_others(share, basis, ~known & ~dated & (share > 0), known, counts)

    unused = cells[~cells["used"]].drop_duplicates(place, keep="last").set_index(place)["reason"]
    met_unused = known & (grid.within(grid.all > grid.used) > 0)
    reason = returns[place].map(unused).astype("str").where(met_unused).fillna(NO_CATCH)
    return Placing(share, basis, reason.mask(~met_unused & (share > 0), SHARED_AWAY))
