"""The returns that count, by the stratum of catch that they came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.exposure.days import day_numbers
from tagledger.pipeline.methods.shared.exposure.reading import Exposure

Fit = Callable[[Mapping[Any, Any]], Floats]


@dataclass(frozen=True, slots=True)
class Parts:
    """Each row of returns, once for each `stratum` that it may be from.

    A part has its `share` of the row, and that of `n_counted` and `variance`. Parts that are not
    `sure` were shared out with the rest of their `batch`, as `basis` other returns had fallen.
    """

    rows: pd.DataFrame
    n_strata: int

    def sums(self, values: ArrayLike | None = None) -> Floats:
        """The returns of each stratum, or other `values` of the parts."""
        weights = np.asarray(self.rows["n_counted"] if values is None else values, float)
        return np.bincount(self.rows["stratum"], weights, self.n_strata).astype(float).round(7)

    @property
    def n_shared(self) -> float:
        return round(float(self.rows["n_counted"][~self.rows["sure"]].sum()), 6)

    def _deviations(self, effects: ArrayLike) -> pd.DataFrame:
        rows = self.rows[~self.rows["sure"]]
        effect, counts = np.asarray(effects, float)[rows["stratum"]], rows["n_counted"]
        size = counts.groupby(rows["batch"]).transform("sum")
        mean = (counts * effect).groupby(rows["batch"]).transform("sum") / size
        return rows.assign(size=size, deviation=effect - mean)

    def variance(self, effects: ArrayLike) -> float:
        """What sharing out adds to the variance of a figure.

        `effects` says how far one more return in each stratum would move the figure.
        """
        own = self.sums(self.rows["variance"]) @ np.square(effects)
        if self.rows["sure"].all():
            return float(own)
        rows = self._deviations(effects)
        raised = rows["n_counted"] * (1 + rows["size"] / rows["basis"].clip(lower=1))
        return float(raised @ rows["deviation"] ** 2 + own)

    def doubt(self, effects: ArrayLike) -> float:
        """How far that figure could be off, if blanks are commoner in some strata than others."""
        rows = self._deviations(effects)
        return float(rows["n_counted"] @ rows["deviation"].abs())


class CatchFit:
    """For a return, how many are to be expected in each stratum on its days and at its place.

    `strata` numbers the cells that are used. A blank place is that of the catch which names none,
    if there is any. A return of `one_cohort` has no more chance for the releases that followed it.
    """

    def __init__(self, exposure: Exposure, strata: ArrayLike, places: Sequence[str] = ()) -> None:
        used, self.places = exposure.used, places
        cells = used.assign(
            stratum=np.asarray(strata), weight=used["corrected"] * used["n_at_large"]
        )
        self.n_strata = int(cells["stratum"].max()) + 1
        cells = cells[cells["weight"] > 0].sort_values("day")
        self.days = day_numbers(cells["day"])
        self.strata, self.weights = cells["stratum"].to_numpy(int), cells["weight"].to_numpy(float)
        self.searched = cells["corrected"].to_numpy(float)
        self.names = {name: cells[name].fillna("").to_numpy(str) for name in (*places, "factory")}
        self.keys = ["first", "last", *self.names]

    def __call__(self, row: Mapping[Any, Any]) -> Floats:
        first, last = row.get("first", np.nan), row.get("last", np.nan)
        start = 0 if np.isnan(first) else np.searchsorted(self.days, first)
        fits = np.arange(start, np.searchsorted(self.days, last, "right"))
        fits = fits if len(fits) else np.arange(len(self.days))
        for name, values in self.names.items() if row else ():
            choices = [] if pd.isna(row[name]) else [row[name]]
            for choice in choices + [""] * (name in self.places):
                if (alike := values[fits] == choice).any():
                    fits = fits[alike]
                    break
        weights = self.searched if row.get("one_cohort") else self.weights
        return np.bincount(self.strata[fits], weights[fits], self.n_strata).astype(float)


def share_among_strata(returns: pd.DataFrame, keys: Sequence[str], fit: Fit) -> Parts:
    """Share out a return that fits several strata as those that fit one are, or else as expected.

    `fit` is given the `keys` of a return, or none for one of which nothing is known.
    """
    rows = returns[returns["n_counted"] > 0].reset_index(drop=True)
    groups, whole = rows.groupby(list(keys), dropna=False), fit({})
    sums = groups["n_counted"].sum().reset_index().to_dict("records")
    sure, fitting = np.zeros(len(whole)), []
    for row in sums:
        expected = fit(row)
        strata = np.flatnonzero(expected)
        fitting.append((strata, expected[strata]))
        sure[strata] += row["n_counted"] * (len(strata) == 1)
    batches: dict[bytes, int] = {}
    links = []
    for number, (strata, expected) in enumerate(fitting):
        known = sure[strata] * expected / whole[strata]
        weights = known if known.any() else expected
        batch = batches.setdefault(strata.tobytes(), len(batches))
        links += [
            (number, stratum, weight / weights.sum(), len(strata) == 1, batch, sure[strata].sum())
            for stratum, weight in zip(strata, weights, strict=True)
            if weight
        ]
    types = {"key": int, "stratum": int, "share": float, "sure": bool, "batch": int, "basis": float}
    table = pd.DataFrame(links, columns=list(types)).astype(types)
    parts = rows.assign(key=groups.ngroup()).merge(table, on="key")
    shared = parts[["n_counted", "variance"]].mul(parts["share"], axis=0)
    return Parts(parts.assign(**shared), len(whole))


def by_catch_stratum(exposure: Exposure, strata: ArrayLike, places: Sequence[str] = ()) -> Parts:
    """The exposure's returns among `strata`, which numbers the cells that are used."""
    fit = CatchFit(exposure, strata, places)
    one_cohort = exposure.returns["released_on"] == exposure.returns["released_until"]
    returns = exposure.returns.assign(one_cohort=one_cohort)
    return share_among_strata(returns, [*fit.keys, "one_cohort"], fit)
