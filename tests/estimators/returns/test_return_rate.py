import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.returns.return_rate import group_scatter, repeat_scatter_of_mean
from tagledger.pipeline.estimators.tagging.reporting import corrected_return_rate, reporting_rate


def test_groups_that_differ_add_what_the_binomial_lacks_of_their_variance():
    between_groups = np.var([0.1, 0.2, 0.3], ddof=1) / 3
    found = group_scatter([1000, 1000, 1000, 0], [100, 200, 300, 0])
    assert found.variance == approx(between_groups - 0.2 * 0.8 / 3000)
    assert group_scatter([1000] * 3, [200] * 3).variance == 0


def test_only_the_values_of_one_fish_err_together():
    deviations = np.array([2.0, 2, -4, np.nan])
    assert repeat_scatter_of_mean(np.arange(4), deviations, 3).variance == 0
    assert repeat_scatter_of_mean(np.array([0, 0, 1, 1]), deviations, 3).variance == approx(8 / 9)


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(1)
    covered = []
    for _ in range(2000):
        rate = reporting_rate(
            n_reported=rng.poisson(120),
            catch=5,
            observed_reported=rng.poisson(40),
            observed_catch=1,
        )
        seen, unseen, _ = rng.multinomial(500, [0.03, 0.07 * 0.6, 0.928])
        corrected = corrected_return_rate(
            n_released=500, n_observed=seen, n_unobserved=unseen, reporting=rate
        )
        covered.append((rate.lower < 0.6 < rate.upper, corrected.lower < 0.1 < corrected.upper))
    assert np.mean(covered, axis=0) == approx([0.955, 0.955], abs=0.025)


def test_no_returns_give_zero_with_an_upper_limit():
    rate = reporting_rate(n_reported=0, catch=10, observed_reported=20, observed_catch=10)
    corrected = corrected_return_rate(
        n_released=100, n_observed=0, n_unobserved=0, reporting=Estimate(0.5)
    )
    for estimate in (rate, corrected):
        assert estimate.value == estimate.lower == 0 < estimate.upper < 0.2
