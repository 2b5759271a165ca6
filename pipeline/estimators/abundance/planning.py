"""A tagging season drawn from a known truth, and the number of tags that a precision needs."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Floats

Counts = NDArray[np.int64]
MOST_TAGS = 100_000_000
_N_SEASONS = 4_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Design:
    """A season with magnets. `catch_share` of the stock is processed after the release.

    `density_cv` is how much the tags per tonne vary between factories. `n_caged` tagged fish are
    held to measure the survival; with none, it is taken as known.
    """

    n_tags: int = 5_000
    stock_t: float = 1_000_000.0
    catch_share: float = 0.08
    survival: float = 0.89
    n_caged: int = 300
    n_factories: int = 5
    efficiency: float = 0.75
    n_seeded: int = 100
    density_cv: float = 0.0

    @property
    def catches_t(self) -> Floats:
        """Unequal, as they are in life: the largest factory takes three times the smallest."""
        weights = np.linspace(1, 3, self.n_factories)
        return np.asarray(self.stock_t * self.catch_share * weights / weights.sum())


@dataclass(frozen=True, slots=True)
class Seasons:
    """What was observed: a row for each season, and a column for each factory."""

    n_returned: Counts
    n_recovered: Counts
    n_survived: Counts


def draw_seasons(design: Design, rng: np.random.Generator, n_seasons: int = 1) -> Seasons:
    shape = (n_seasons, design.n_factories)
    density = np.ones(shape)
    if design.density_cv:
        density = rng.gamma(design.density_cv**-2, design.density_cv**2, shape)
    found = design.survival * design.efficiency * density * design.catches_t / design.stock_t
    # However the tags cluster, no more than all of them can be found.
    found /= np.maximum(found.sum(axis=1, keepdims=True), 1)
    fates = np.column_stack([found, np.maximum(1 - found.sum(axis=1), 0)])
    return Seasons(
        rng.multinomial(design.n_tags, fates)[:, :-1],
        rng.binomial(design.n_seeded, design.efficiency, shape),
        rng.binomial(design.n_caged, design.survival, n_seasons),
    )


def precision_of(design: Design, seed: int = 1) -> float:
    """The relative error of the stock estimate that 95% of simulated seasons stay within."""
    seasons = draw_seasons(design, np.random.default_rng(seed), _N_SEASONS)
    survival = seasons.n_survived / design.n_caged if design.n_caged else design.survival
    examined = seasons.n_recovered / design.n_seeded @ design.catches_t
    returned = seasons.n_returned.sum(axis=1)
    stock = examined * design.n_tags * survival / np.maximum(returned, 1)
    errors = np.where(returned > 0, np.abs(stock / design.stock_t - 1), math.inf)
    return float(np.quantile(errors, 0.95, method="higher"))


def tags_needed(design: Design, precision: float, seed: int = 1) -> int | None:
    """The tags that bring the error within `precision`, to two digits, or None if none would.

    With exact magnets and survival, 1.96^2 / 0.1^2 = 384 returns give 10%:

    >>> exact = Design(catch_share=0.05, survival=1, efficiency=1)
    >>> 7_000 < tags_needed(exact, precision=0.1) < 8_500
    True
    """

    def is_enough(n_tags: float) -> bool:
        return precision_of(replace(design, n_tags=round(n_tags)), seed) <= precision

    low, high = 1.0, float(MOST_TAGS)
    if not is_enough(high):
        return None
    while high / low > 1.01:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    step = 10 ** max(int(math.log10(high)) - 1, 0)
    return int(math.ceil(high / step) * step)
