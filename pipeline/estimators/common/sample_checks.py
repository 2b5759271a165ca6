"""Whether a fish's chance in each sample of a closed stock is what a model says, given its past.

Fish are sorted by the sample and by their earlier captures: none, one, or more. Those caught are
set against the sum of their chances, given their histories so far and that they are seen at all.
Such cells are uncorrelated, so their squares add up. Cells that expect too little are pooled.
"""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Flags, Floats

_N_PASTS, _LEAST_VARIANCE = 3, 2.0


@dataclass(frozen=True, slots=True)
class SampleCells:
    """Fish caught, by sample and by earlier captures, with their mean and variance."""

    observed: Floats
    expected: Floats
    variance: Floats

    def chi_square(self) -> tuple[float, int]:
        """Pearson's statistic, and its number of cells."""
        statistic, n_cells, excess, held = 0.0, 0, 0.0, 0.0
        # Neighbouring samples of fish with the same past are pooled first.
        excesses = (self.observed - self.expected).T.ravel().tolist()
        for more, variance in zip(excesses, self.variance.T.ravel().tolist(), strict=True):
            excess, held = excess + more, held + variance
            if held >= _LEAST_VARIANCE:
                statistic, n_cells, excess, held = statistic + excess**2 / held, n_cells + 1, 0, 0
        return statistic, n_cells


def sample_cells(
    seen: Flags, lost: Flags, n_fish: Floats, capture: Floats, shares: Floats, never: Floats
) -> SampleCells:
    """The cells of fish that were all seen. A `lost` one was kept at its last capture.

    `capture[class, history, sample]` is the chance given the history so far, `shares[class,
    history]` that of the class, and `never[history]` that of being missed throughout.
    """
    so_far = seen.cumsum(axis=1) - seen
    at_large = ~(lost[:, None] & (so_far == seen.sum(axis=1)[:, None]))
    steps = np.where(seen, capture, 1 - capture)
    weights = np.cumprod(np.concatenate([shares[..., None], steps[..., :-1]], axis=2), axis=2)
    of_past = weights.sum(axis=0) - (so_far == 0) * never[:, None]
    chances = ((weights * capture).sum(axis=0) / np.maximum(of_past, 1e-300)).clip(0, 1)
    pasts = (np.minimum(so_far, _N_PASTS - 1) == np.arange(_N_PASTS)[:, None, None]) & at_large
    parts = (seen, chances, chances * (1 - chances))
    return SampleCells(*((n_fish @ (pasts * part)).T for part in parts))
