"""How far counts lie from those that a model expects."""

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import Floats


def deviance_residuals(observed: Floats, expected: Floats, floor: float = 1e-300) -> Floats:
    """Signed roots of each cell's deviance. `floor` keeps that finite where nothing is expected."""
    gap = scipy.special.kl_div(observed, np.maximum(expected, floor))
    residuals: Floats = np.sign(observed - expected) * np.sqrt(2 * np.maximum(gap, 0))
    return residuals
