"""One line of the coverage table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate


@dataclass(frozen=True)
class Case:
    """`season` simulates once, and returns the method's estimate with the true value.

    `target` is the range that the coverage should lie in. None marks a case that is shown for
    comparison, such as an interval that is not the default.
    """

    method: str
    quantity: str
    design: str
    season: Callable[[np.random.Generator], tuple[Estimate, float]]
    target: tuple[float, float] | None = (0.93, 0.98)
    n_seasons: int = 2_000
