"""Selection curves of known shape, from which to simulate catches."""

import numpy as np

from tagledger.pipeline.estimators.selectivity.selection_curves import log_selection

LENGTHS, MESHES = np.arange(50.0, 77, 2), np.array([120.0, 130, 140, 150, 160])
TRUTH = {
    "normal-location": [0.45, 7.0],
    "normal-scale": [0.45, 0.05],
    "gamma": [0.45 / 80, 81.0],
    "lognormal": [0.45, 0.11],
    "bimodal-normal": [0.41, 0.025, 0.50, 0.04, 0.5],
    "bimodal-lognormal": [0.41, 0.06, 0.50, 0.08, 2.0],
}


def selection(curve, values, lengths=LENGTHS):
    logs = log_selection(curve=curve, parameters=values, lengths_cm=lengths, meshes_mm=MESHES)
    return np.exp(logs)
