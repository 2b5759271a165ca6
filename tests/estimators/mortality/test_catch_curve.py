import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.mortality.age_decline import AgeTable
from tagledger.pipeline.estimators.mortality.catch_curve import catch_curve, curve_of


def test_chapman_robson_refuses_catch_rates():
    with pytest.raises(NotEstimableError, match="catch rates"):
        catch_curve(ages=[1, 2, 3], numbers=[4.5, 2.1, 0.7], estimator="chapman-robson")


def test_chapman_robson_allows_for_ages_that_are_cut_short():
    halving = {"ages": [1, 2, 3], "estimator": "chapman-robson"}
    assert catch_curve(**halving, numbers=[800, 400, 200]).survival.value == approx(0.5)
    assert catch_curve(**halving, numbers=[8, 4, 2]).survival.value == approx(8 / 21)
    young = catch_curve(**halving, numbers=[8, 4, 2], older_unknown=True)
    assert young.survival.value == approx(0.5)
    with pytest.raises(NotEstimableError, match="do not fall"):
        catch_curve(**halving, numbers=[2, 4, 8])


def test_chapman_robson_covers_the_truth_when_counts_scatter():
    rng, ages = np.random.default_rng(1), np.arange(10)
    seasons = rng.poisson(2000 * np.exp(rng.normal(-0.5 * ages, 0.3, (200, 10))))
    found = [catch_curve(ages=ages, numbers=n, estimator="chapman-robson") for n in seasons]
    assert 0.92 <= np.mean([c.survival.lower < np.exp(-0.5) < c.survival.upper for c in found]) < 1


def test_groups_that_differ_in_z_widen_the_interval():
    ages, followed = np.arange(4.0), np.ones((4, 4), dtype=bool)
    numbers = np.round(1000 * np.exp(-np.outer([0.35, 0.45, 0.55, 0.65], ages)))
    for estimator in ("regression", "chapman-robson"):
        table = AgeTable(ages, numbers, followed)
        apart, pooled = (
            curve_of(each, estimator, older_unknown=True).total_mortality
            for each in (table, table.pooled())
        )
        assert apart.value == approx(pooled.value)
        # The four differ with an SD of 0.129, so their mean has an error of about half that.
        assert apart.standard_error == approx(0.065, rel=0.1)
        assert apart.upper - apart.lower > 4 * (pooled.upper - pooled.lower)
