"""The counts by occasion from which the size of an open population is estimated."""

from dataclasses import dataclass, replace

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class Samples:
    """Jolly's (1965) summary of capture histories, with a count for each occasion."""

    n_untagged: Floats  # u: caught for the first time.
    n_tagged: Floats  # m: caught, and caught before.
    n_released: Floats  # R: put back with a tag, old or new.
    n_seen_again: Floats  # r: of those put back, caught later.
    n_missed: Floats  # z: caught before and after, but not now.

    @property
    def n_caught(self) -> Floats:
        return self.n_untagged + self.n_tagged

    @property
    def n_lost(self) -> Floats:
        return self.n_caught - self.n_released

    def with_kept(self, n_kept: Floats) -> "Samples":
        """With further untagged fish, which were caught and not put back."""
        return replace(self, n_untagged=self.n_untagged + n_kept)


@dataclass(frozen=True, slots=True, kw_only=True)
class OpenStock:
    """`stock` and `capture` by occasion, the rest by interval. None is not identifiable.

    A rate that is constant has one entry.
    """

    stock: list[Estimate | None]
    capture: list[Estimate | None]
    survival: list[Estimate | None]
    recruits: list[Estimate | None]


def count_samples(seen: Flags, lost: Flags, n_fish: Floats) -> Samples:
    """Each row is of `n_fish` alike, which were not put back at their last capture if `lost`.

    >>> seen = np.array([[1, 0, 1], [1, 1, 0]], bool)
    >>> samples = count_samples(seen, np.array([False, True]), np.array([4.0, 3]))
    >>> samples.n_released.tolist(), samples.n_missed.tolist()
    ([7.0, 0.0, 4.0], [0.0, 4.0, 0.0])
    """
    so_far = seen.cumsum(axis=1, dtype=np.int16)
    before, after = so_far > seen, so_far < so_far[:, -1:]
    return Samples(
        n_untagged=n_fish @ (seen & ~before),
        n_tagged=n_fish @ (seen & before),
        n_released=n_fish @ (seen & (after | ~lost[:, None])),
        n_seen_again=n_fish @ (seen & after),
        n_missed=n_fish @ (~seen & before & after),
    )
