"""The growth curve, on made-up increments."""

import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.growth.growth_curve import growth_curve
from tagledger.pipeline.estimators.growth.increments import Increments

LENGTHS, NOISE = np.linspace(20, 60, 20), np.tile([0.3, -0.3, -0.3, 0.3], 5)


def after_a_year(lengths, increments, n_fish=1):
    ones = np.ones(len(lengths))
    return Increments(
        length=lengths,
        increment=increments,
        years=ones,
        start=ones,
        n_fish=n_fish * ones,
        fish=np.arange(len(lengths)),
    )


def test_one_time_at_large_gives_the_ford_walford_line():
    increments = (80 - LENGTHS) / 4 + NOISE
    slope, intercept = np.polyfit(LENGTHS, LENGTHS + increments, 1)
    curve = growth_curve(after_a_year(LENGTHS, increments))
    assert curve.growth_coefficient.value == approx(-np.log(slope), rel=1e-5)
    assert curve.asymptotic_length.value == approx(intercept / (1 - slope), rel=1e-5)


def test_a_batch_counts_as_so_many_different_fish():
    increments = (80 - LENGTHS) / 4 + NOISE
    batches = growth_curve(after_a_year(LENGTHS, increments, n_fish=3))
    singles = growth_curve(after_a_year(LENGTHS.repeat(3), increments.repeat(3)))
    errors = [curve.growth_coefficient.standard_error for curve in (batches, singles)]
    assert errors[0] == approx(errors[1], rel=1e-4)


def test_the_asymptote_has_no_upper_limit_where_k_may_be_zero():
    curve = growth_curve(after_a_year(LENGTHS, 10 - LENGTHS / 500 + NOISE))
    assert curve.slows
    assert curve.asymptotic_length.upper is None


def test_fish_that_shrank_give_no_curve():
    with pytest.raises(NotEstimableError, match="did not grow"):
        growth_curve(after_a_year(LENGTHS, NOISE - 1))
