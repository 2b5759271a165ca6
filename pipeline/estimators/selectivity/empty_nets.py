"""Whether a net without rows in an experiment was fished there, and caught nothing.

A list of the fish caught has no row for an empty net. To take such nets as unfished would keep
only their good days, and bias the curve.
"""

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Flags, Floats

_N_CLASSES = 8
_UNLIKELY = 0.001


def usual_effort(effort: Floats) -> Floats:
    """Each net's effort, were it fished as the other nets of its experiment."""
    fished = np.where(effort > 0, effort, np.nan)
    relative = fished / np.nanmean(fished, axis=1, keepdims=True)
    usual = np.nanmedian(relative, axis=0)
    return np.asarray(usual * np.nanmean(fished / usual, axis=1, keepdims=True))


def could_be_empty(counts: Floats, effort: Floats, unlisted: Flags) -> Flags:
    """Which of the `unlisted` nets may have caught nothing by chance, with this effort.

    A net's chance of no fish follows from its share of the catch in the other experiments, in a
    few broad classes of length. Neither that chance, nor the mesh's number of such nets, may be
    very unlikely. An experiment with one unlikely net had another set of nets altogether, and a
    mesh that caught fish only in such experiments is not taken as empty in the rest.
    """
    totals = counts.sum(axis=(0, 2))
    broad = (_N_CLASSES * (totals.cumsum() - totals / 2) / totals.sum()).astype(int)
    caught = np.einsum("elm,lc->ecm", counts, broad[:, None] == np.unique(broad))
    exposure = caught.sum(axis=2, keepdims=True) * effort[:, None, :]
    exposure /= effort.mean(axis=1)[:, None, None]
    elsewhere = (caught.sum(axis=0) - caught) / (exposure.sum(axis=0) - exposure + 1)
    expected = (exposure * elsewhere).sum(axis=1)
    is_full = ~(unlisted & (np.exp(-expected) < _UNLIKELY)).any(axis=1)
    empty = unlisted & is_full[:, None] & counts[is_full].any(axis=(0, 1))
    n_empty, mean = empty.sum(axis=0), (np.exp(-expected) * (effort > 0)).sum(axis=0)
    return np.asarray(empty & (scipy.special.gammainc(np.maximum(n_empty, 1), mean) > _UNLIKELY))
