"""The figures are those of FSA's `removal` and `depletion`, to the digits that it prints."""

import numpy as np
import pytest
from pytest import approx

from support.trapped_fish import removed
from tagledger.pipeline.estimators.abundance.removal import removal
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

DARTERS = [180, 115, 94, 84, 75, 58, 60]
BASS = {"caught": [131, 69, 99, 78, 56, 76, 49, 42, 63, 47], "effort": [7] * 10}


def test_mahons_darters():
    found, whole = removal(caught=DARTERS), removal(caught=DARTERS, estimator="carle-strub").stock
    assert (found.stock.lower, found.stock.upper) == approx((822.6, 1021.2), abs=0.1)
    assert (found.stock.value, found.capture.value) == approx((900.40, 0.1747), rel=2e-4)
    assert (whole.value, whole.standard_error) == approx((897, 47.76), abs=0.005)


@pytest.mark.parametrize(
    ("estimator", "stock", "q"), [("leslie", 1060.30, 0.014844), ("delury", 1098.50, 0.013194)]
)
def test_omands_bass(estimator, stock, q):
    found = removal(**BASS, estimator=estimator)
    assert (found.stock.value, found.catchability.value) == approx((stock, q), rel=5e-5)


@pytest.mark.parametrize("estimator", ["likelihood", "carle-strub", "leslie", "delury"])
@pytest.mark.parametrize("caught", [[10, 10, 10], [5, 9, 14]])
def test_catches_that_do_not_fall_give_no_estimate(estimator, caught):
    with pytest.raises(NotEstimableError, match="do not fall"):
        removal(caught=caught, estimator=estimator)


def test_catches_may_rise_with_the_effort():
    effort = np.array([1, 2, 5, 20])
    caught = removed(np.random.default_rng(1), 5000, 0.08 * effort)
    found = removal(caught=caught, effort=effort)
    assert found.stock.lower < 5000 < found.stock.upper
    with pytest.raises(NotEstimableError, match="same effort"):
        removal(caught=caught, effort=effort, estimator="carle-strub")


def test_empty_passes_put_the_stock_at_the_catch():
    found = removal(caught=[12, 0, 0])
    assert (found.stock.value, found.stock.lower, found.fit.on_bound) == (12, 12, [0])
    with pytest.raises(NotEstimableError, match="a catch in every pass"):
        removal(caught=[12, 3, 0], estimator="delury")


def test_falling_catchability_fails_the_test_of_fit_and_scatter_can_widen_the_interval():
    caught = removed(np.random.default_rng(1), 3000, [0.8, 0.3, 0.3, 0.3, 0.3])
    plain, wide = removal(caught=caught), removal(caught=caught, overdispersion=True)
    assert plain.fit.fit_p < 0.001
    assert wide.stock.upper > plain.stock.upper
