"""The stratum of catch that a return came from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats, Ints
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup


class ExpectedReturns:
    """For `share_out`: the returns to expect in each stratum on a return's days and at its place.

    `strata` numbers the `used` cells. A blank place is that of the catch which names none, if
    there is any. A return of `one_cohort` has no more chance for the releases that followed it.
    """

    def __init__(self, used: Rows, strata: Ints, places: Sequence[str] = ()) -> None:
        cells = used.assign(stratum=strata, weight=used["corrected"] * used["n_at_large"])
        self._cells = cells.subset(cells["weight"] > 0).sorted_by("day")
        self._places, self._n_strata = places, int(strata.max()) + 1
        self._lookup = Lookup(self._cells)
        self.keys = ["first", "last", *places, "factory"]

    def __call__(self, key: Mapping[str, Any]) -> Floats:
        cells, first, last = self._cells, key.get("first"), key.get("last")
        start = 0 if first is None else np.searchsorted(cells["day"], first)
        end = len(cells) if last is None else np.searchsorted(cells["day"], last, "right")
        days = [start, end] if start < end else [0, len(cells)]
        wishes = {
            name: [key[name]] * (key[name] is not None) + [None] * (name in self._places)
            for name in ((*self._places, "factory") if key else ())
        }
        fits = self._lookup.nearest(wishes, lambda at: at[slice(*np.searchsorted(at, days))])
        weights = cells["corrected" if key.get("one_cohort") else "weight"]
        return np.bincount(cells["stratum"][fits], weights[fits], self._n_strata).astype(float)
