"""Petersen's estimate, from two samples or from cohorts that went out on different days."""

import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.abundance.full_interval import full_interval
from tagledger.pipeline.estimators.abundance.staggered import level_releases
from tagledger.pipeline.estimators.abundance.stock import Recoveries, petersen, stock_size
from tagledger.pipeline.estimators.common.estimate import Estimate


def test_chapman_in_krebs_1989():
    size = petersen(n_marked=948, n_examined=421, n_recaptured=167, estimator="chapman")
    assert (size.value, size.standard_error) == approx((2382.798, 129.056), abs=5e-4)


def test_late_tags_count_for_the_smaller_stock_that_they_went_into():
    # Of 1,000 t, 400 t are searched for the first tags, and 200 t of the 800 t left for the rest.
    recoveries = Recoveries(
        n_marked=np.array([100.0, 100.0]),
        catch=np.array([[400.0], [200.0]]),
        n_recaptured=np.array([40.0 + 25.0]),
        removed=np.array([0.0, 200.0]),
        by_weight=True,
    )
    assert stock_size(recoveries).size.value == approx(1000)


def test_the_squared_errors_of_returns_and_survival_add_up():
    survival = {"survival": Estimate(0.8, 0.08)}
    found = full_interval(n_marked=800, catch=[1000], n_recaptured=[40], factors=survival)
    assert found.stock.standard_error == approx(20_000 * (0.95 / 40 + 0.01) ** 0.5)


def test_a_table_that_was_tagged_before_any_catch_is_level_already():
    level = level_releases(
        fish=np.array([100.0, 50.0]),
        stratum=np.array([0, 1]),
        searched=np.array([[200.0, 150.0]] * 2),
        gone=np.zeros((2, 2)),
        recaptured=np.array([[16.0, 2.0], [2.0, 4.0]]),
    )
    assert (level.released.tolist(), level.caught.tolist()) == ([100, 50], [200, 150])
    assert (level.weights == 1).all()
