import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.tagging.shedding_rate import shedding_over_time
from tagledger.pipeline.estimators.tagging.tag_shedding import (
    joint_retention,
    simple_retention,
    staggered_retention,
)


def test_expected_returns_give_back_the_retention_and_the_stock():
    kept, caught = 0.7, 0.1
    double = {"n_both": 2000 * kept**2 * caught, "n_one": 4000 * kept * (1 - kept) * caught}
    simple = simple_retention(**double, whole_fish=False)
    joint = joint_retention(
        n_single_released=1000,
        n_double_released=2000,
        n_single_recaptured=1000 * kept * caught,
        n_caught=40_000 * caught,
        whole_fish=False,
        **double,
    )
    assert (simple.value, joint.retention.value) == approx((kept, kept), rel=1e-5)
    assert joint.stock.value == approx(40_000, rel=1e-5)
    assert joint.retention.standard_error < simple.standard_error


def test_expected_returns_give_back_both_losses():
    years = np.array([0.1, 0.5, 1, 3])
    kept = 0.9 * np.exp(-0.2 * years)
    fit = shedding_over_time(years=years, n_both=100 * kept**2, n_one=200 * kept * (1 - kept))
    assert (fit.immediate_retention.value, fit.shedding_rate.value) == approx((0.9, 0.2), rel=1e-4)


def test_a_cohort_that_met_half_the_catch_is_worth_half():
    fit = staggered_retention(
        n_released=np.array([1000.0, 2000.0]),
        n_tags=np.array([1, 2]),
        searched=np.array([5000.0, 2500.0]),
        gone=np.zeros(2),
        in_catch=np.array([80.0, 32.0, 64.0]),
        elsewhere=np.zeros(3),
        n_returned=176,
    )
    assert (fit.retention.value, fit.stock.value) == approx((0.8, 50_000), rel=1e-5)
