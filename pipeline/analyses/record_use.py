"""What became of each record that an analysis chose: it was used, or left out for a reason."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagledger.pipeline.results.result import Row

USED, NO_ESTIMATE = "used", "no estimate"
# The measures that can say how much a kind's records hold, the best first.
_AMOUNTS = {
    "releases": {"n_released": "fish"},
    "recaptures": {"n_recaptured": "fish"},
    "catches": {"weight_t": "t", "n_caught": "fish"},
    "magnet_tests": {"n_seeded": "tags"},
    "mesh_catches": {"n_caught": "fish"},
    "survival_trials": {"n_held": "fish"},
}


def _sums(kind: str, rows: pd.DataFrame, share: ArrayLike = 1.0) -> "pd.Series[float]":
    names = ["n_records", *_AMOUNTS[kind]]
    return pd.Series([np.nansum(rows[n].to_numpy(float) * np.asarray(share)) for n in names], names)


@dataclass
class RecordUse:
    """What is not left out is used, so the parts add up to the records whatever a method does.

    `measures` names the column in which a kind is counted, where a method has chosen one.
    """

    measures: dict[str, str] = field(default_factory=dict)
    _chosen: dict[str, "pd.Series[float]"] = field(default_factory=dict)
    _left_out: dict[tuple[str, str], "pd.Series[float]"] = field(default_factory=dict)

    def has(self, kind: str) -> bool:
        return kind in self._chosen

    def choose(self, kind: str, rows: pd.DataFrame) -> bool:
        """Take a method's first reading of a kind as its records. Says whether this is that."""
        if self.has(kind):
            return False
        self._chosen[kind] = _sums(kind, rows)
        self.measures.setdefault(kind, max(_AMOUNTS[kind], key=lambda name: rows[name].count()))
        return True

    def leave_out(self, kind: str, rows: pd.DataFrame, reason: str, share: ArrayLike = 1.0) -> None:
        if len(rows) and (sums := _sums(kind, rows, share))["n_records"] > 1e-9:
            self._left_out[kind, reason] = self._left_out.get((kind, reason), 0) + sums

    def rows(self, rest: str = USED) -> Iterator[Row]:
        """The rows of `record_use`. `rest` is what became of the records not left out."""
        for kind, chosen in self._chosen.items():
            parts = {why: sums for (of, why), sums in self._left_out.items() if of == kind}
            remainder, measure = (chosen - sum(parts.values())).round(6), self.measures[kind]
            if rest == USED and remainder["n_records"] < -1e-4:
                raise ValueError(f"the method left out more {kind} than it read")
            for use, sums in ({rest: remainder} | parts).items():
                if sums["n_records"] > 1e-4:
                    yield {
                        "kind": kind,
                        "use": use,
                        "n_rows": round(float(sums["n_records"]), 6),
                        "amount": round(float(sums[measure]), 6) if chosen[measure] else None,
                        "unit": _AMOUNTS[kind][measure],
                    }
