"""What became of each record that an analysis chose: it was used, or left out for a reason."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.results.result import Result, Row

USED, NO_ESTIMATE = "used", "no estimate"
# A column of the first reading, if any of its records has an open finding.
DOUBTED = "n_doubted"
# The measures that can say how much a kind's records hold, the best first.
_AMOUNTS = {
    "releases": {"n_released": "fish"},
    "recaptures": {"n_recaptured": "fish"},
    "catches": {"weight_t": "t", "n_caught": "fish"},
    "magnet_tests": {"n_seeded": "tags"},
    "mesh_catches": {"n_caught": "fish"},
    "survival_trials": {"n_held": "fish"},
}
Columns = Mapping[str, NDArray[Any]]


def _sums(kind: str, columns: Columns, share: ArrayLike = 1.0) -> Floats:
    names = ["n_records", *_AMOUNTS[kind]]
    return np.array([np.nansum(columns[name] * np.asarray(share)) for name in names])


@dataclass
class Account:
    """The records of one kind. What is not left out is used, so the parts always add up.

    `measure` is the column in which they are counted.
    """

    kind: str
    result: Result
    measure: str
    chosen: Floats
    left_out: dict[str, Floats] = field(default_factory=dict)
    _by_reading: dict[str, Floats] = field(default_factory=dict)
    _n_doubted: float | None = None

    @classmethod
    def of(cls, kind: str, columns: Columns, result: Result) -> "Account":
        """In the measure that most of the rows have."""
        measure = min(_AMOUNTS[kind], key=lambda name: np.isnan(columns[name]).sum())
        n_doubted = float(columns[DOUBTED].sum()) if DOUBTED in columns else None
        return cls(kind, result, measure, _sums(kind, columns), _n_doubted=n_doubted)

    def leave_out(self, columns: Columns, reason: str, share: ArrayLike = 1.0) -> None:
        if (sums := _sums(self.kind, columns, share))[0] > 1e-9:
            self.left_out[reason] = self.left_out.get(reason, 0) + sums
            if self._n_doubted and DOUBTED in columns:
                self._n_doubted -= float(np.sum(columns[DOUBTED] * np.asarray(share)))

    @property
    def has_left_out_all_doubted(self) -> bool:
        return self._n_doubted is not None and self._n_doubted < 1e-6

    def include(self, columns: Columns) -> None:
        """Take in records that the first reading could not."""
        self.chosen = self.chosen + _sums(self.kind, columns)

    def end_reading(self) -> None:
        """From here on, it is the method that leaves records out."""
        self._by_reading = dict(self.left_out)

    def left_out_after_reading(self) -> dict[str, Floats]:
        return {why: sums - self._by_reading.get(why, 0) for why, sums in self.left_out.items()}

    @property
    def remainder(self) -> Floats:
        """The records that are not left out, and then their measures."""
        return np.asarray(self.chosen - sum(self.left_out.values())).round(6)

    def in_words(self, amount: float) -> str:
        if self.kind == "recaptures":
            return plural(round(amount, 1), "return")
        counted = f"{amount:,.0f} {_AMOUNTS[self.kind][self.measure]}"
        return f"A catch of {counted}" if self.kind == "catches" else counted

    def rows(self, rest: str = USED) -> Iterator[Row]:
        """The rows of `record_use`. `rest` is what became of the records not left out."""
        remainder = self.remainder
        if rest == USED and remainder[0] < -1e-4:
            raise ValueError(f"the method left out more {self.kind} than it read")
        at = 1 + list(_AMOUNTS[self.kind]).index(self.measure)
        for use, sums in ({rest: remainder} | self.left_out).items():
            if sums[0] > 1e-4:
                yield {
                    "kind": self.kind,
                    "use": use,
                    "n_rows": round(float(sums[0]), 6),
                    "amount": round(float(sums[at]), 6) if self.chosen[at] else None,
                    "unit": _AMOUNTS[self.kind][self.measure],
                }
