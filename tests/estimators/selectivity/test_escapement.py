"""Escapees of one net, worked by hand."""

import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.selectivity.escapement import escapement


def test_each_fish_caught_stands_for_one_over_its_selection():
    encounters, rate = escapement(n_caught=[10, 30, 0], selection=[0.5, 1.0, 0.0])
    assert (encounters.value, encounters.standard_error**2) == approx((50, 10 * 4 + 30))
    assert (rate.value, rate.standard_error**2) == approx((0.25, 0.25 * 0.75 / 40))


def test_a_fish_that_the_curve_rules_out_gives_no_estimate():
    with pytest.raises(NotEstimableError):
        escapement(n_caught=[10, 1], selection=[1.0, 0.0])
