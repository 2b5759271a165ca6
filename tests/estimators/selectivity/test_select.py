"""Millar's SELECT, on catches from known curves."""

import numpy as np
import pytest
from pytest import approx

from support.gillnets import LENGTHS, MESHES, TRUTH, selection
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.selectivity.select import CurveError, select
from tagledger.pipeline.estimators.selectivity.selection_curves import PARAMETERS


@pytest.mark.parametrize("curve", TRUTH)
def test_a_large_catch_of_unequal_effort_and_power_gives_the_truth(curve):
    effort = np.array([1, 2, 1, 0.5, 3])
    caught = np.round(1e4 * effort * MESHES * selection(curve, TRUTH[curve]))
    caught[::2, 1] = np.nan
    nets = {"lengths_cm": LENGTHS, "meshes_mm": MESHES, "effort": effort}
    fit = select(**nets, n_caught=caught, curve=curve, fishing_power="mesh")
    assert [fit.parameters[n].value for n in PARAMETERS[curve]] == approx(TRUTH[curve], rel=1e-3)
    fine = np.arange(40, 80, 0.001)
    smallest = selection(curve, TRUTH[curve], fine)[:, 0]
    assert smallest.max() == approx(1)
    mode = fit.parameters["selection_factor"].value * MESHES[0]
    assert mode == approx(fine[smallest.argmax()], abs=0.01)


def test_catch_rates_and_too_few_cells_are_refused():
    nets = {"lengths_cm": [40], "meshes_mm": [80, 100], "curve": "gamma"}
    with pytest.raises(NotEstimableError, match="catch rates"):
        select(**nets, n_caught=[[4.5, 3]])
    with pytest.raises(CurveError, match="too few"):
        select(**nets, n_caught=[[4, 3]])
