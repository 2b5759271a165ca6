"""Whether all tagged fish at large share their rates, whatever their past.

These are tests 2 and 3 of Burnham, Anderson, White, Brownie and Pollock (1987). They need no
fit, and hold for any survival and capture by occasion.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Flags, Floats

TRANSIENCE, TRAP_RESPONSE, TIMING, MEMORY = "transience", "trap_response", "timing", "memory"
_LACK_OF_FIT = {
    TRANSIENCE: "Newly tagged fish are not seen again as often as others. They may be passing "
    "through, be younger, or die of the tagging.",
    TRAP_RESPONSE: "A fish's capture depends on whether it was caught the time before. Fish may "
    "shun or seek the gear, or differ in how easily they are caught.",
    TIMING: "The time until a fish is seen again depends on its past.",
    MEMORY: "Where a fish goes next depends on where it was before, as if it had a home.",
}
LEAST_EXPECTED = 2.0
# In the place of a state: a fish that is not seen, and one that is seen in no one known state.
UNSEEN, UNKNOWN_STATE = -1, -2
_RECAPTURES_A_TABLE, _MOST_CLASSES = 50, 20


@dataclass(frozen=True, slots=True)
class Check:
    """A chi-square. Those of independent tables add up."""

    statistic: float = 0.0
    degrees_of_freedom: float = 0.0

    @property
    def c_hat(self) -> float | None:
        return self.statistic / self.degrees_of_freedom if self.degrees_of_freedom >= 0.5 else None

    @property
    def dispersion(self) -> float:
        """What variances are multiplied by: c-hat where it is above 1."""
        return max(self.c_hat or 1, 1)

    @property
    def p(self) -> float | None:
        if self.c_hat is None:
            return None
        return float(scipy.special.chdtrc(self.degrees_of_freedom, self.statistic))


def together(checks: Iterable[Check]) -> Check:
    parts = list(checks)
    return Check(sum(c.statistic for c in parts), sum(c.degrees_of_freedom for c in parts))


def lack_of_fit(checks: Mapping[str, Check]) -> str:
    """What may be wrong, by the test that fails worst."""
    return _LACK_OF_FIT[min(checks, key=lambda name: 1 if (p := checks[name].p) is None else p)]


def next_captures(seen: Flags) -> NDArray[np.int16]:
    """After each occasion, when each history is next seen. The number of occasions if never."""
    n_occasions = seen.shape[1]
    when = np.full(seen.shape, n_occasions, np.int16)
    when[:, :-1] = np.where(seen[:, 1:], np.arange(1, n_occasions, dtype=np.int16), n_occasions)
    return np.minimum.accumulate(when[:, ::-1], axis=1)[:, ::-1]


def pool_columns(table: Floats) -> Floats:
    """With neighbouring columns pooled until every cell expects enough."""
    rows = table.sum(axis=1)
    needed = LEAST_EXPECTED * rows.sum() / rows.min()
    starts, held = [0], 0.0
    for column, total in enumerate(table.sum(axis=0).tolist(), 1):
        if (held := held + total) >= needed:
            starts, held = [*starts, column], 0.0
    return np.add.reduceat(table, starts[:-1] or [0], axis=1)


def homogeneity(table: Floats) -> Check:
    """Pearson's test. While the table is too thin for one, its smallest row is passed over."""
    table = table[np.argsort(-table.sum(axis=1), kind="stable")][: table.any(axis=1).sum()]
    while len(table) > 1:
        if (pooled := pool_columns(table)).shape[1] > 1:
            expected = np.outer(pooled.sum(axis=1), pooled.sum(axis=0)) / pooled.sum()
            degrees_of_freedom = (len(pooled) - 1) * (pooled.shape[1] - 1)
            return Check(float(((pooled - expected) ** 2 / expected).sum()), degrees_of_freedom)
        table = table[:-1]
    return Check()


def _split(table: Floats, column: int) -> Floats:
    return np.column_stack([table[:, :column].sum(axis=1), table[:, column:].sum(axis=1)])


def _tables(seen: Flags, lost: Flags, n_fish: Floats) -> Iterator[tuple[str, Floats]]:
    following, first, n_occasions = next_captures(seen), seen.argmax(axis=1), seen.shape[1]
    for now in range(1, n_occasions - 1):
        then, is_old = following[:, now], first < now
        went_back = seen[:, now] & ~(lost & (then == n_occasions))
        new, old, missed = (
            np.bincount(then, n_fish * which, n_occasions + 1)[now + 1 :].astype(float)
            for which in (went_back & ~is_old, went_back & is_old, ~seen[:, now] & is_old)
        )
        by_past, by_capture = np.array([new, old]), np.array([new + old, missed])[:, :-1]
        yield TRANSIENCE, _split(by_past, -1)
        yield TIMING, by_past[:, :-1]
        yield TRAP_RESPONSE, _split(by_capture, 1)
        yield TIMING, by_capture[:, 1:]


def check_histories(seen: Flags, lost: Flags, n_fish: Floats, classes: Floats) -> dict[str, Check]:
    """The tests by what they look for, summed over the occasions and the `classes` of fish.

    Transience (3.SR): are newly tagged fish seen again as often as those tagged earlier? Trap
    response (2.CT): are fish just caught as likely to be caught next time as those just missed?
    Timing (3.Sm and 2.CL): do both pairs otherwise come back after the same time?
    """
    found: dict[str, list[Check]] = {TRANSIENCE: [], TRAP_RESPONSE: [], TIMING: []}
    for each in np.unique(classes):
        rows = classes == each
        for name, table in _tables(seen[rows], lost[rows], n_fish[rows]):
            found[name].append(homogeneity(table))
    return {name: together(checks) for name, checks in found.items()}


def covariate_classes(seen: Flags, n_fish: Floats, covariates: Floats) -> Floats:
    """As many classes of like fish as recaptures allow, so that an effect is no lack of fit."""
    n_recaptures = n_fish @ (seen.sum(axis=1) - 1)
    n_classes = min(n_recaptures / seen.shape[1] / _RECAPTURES_A_TABLE, _MOST_CLASSES)
    classes = np.zeros(len(n_fish))
    for values in covariates.T:
        n_parts = max(int(n_classes ** (1 / covariates.shape[1])), 1)
        position = np.unique(values, return_inverse=True)[1]
        counts = np.bincount(position, n_fish)
        middles = (np.cumsum(counts) - counts / 2) / counts.sum()
        classes = classes * n_parts + np.floor(middles * n_parts)[position]
    return classes
