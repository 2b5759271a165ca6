import numpy as np

from tagledger.pipeline.estimators.tagging.survival import common_return_ratio


def test_the_interval_holds_over_many_small_releases():
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        released = rng.integers(1, 60, (30, 2))
        returned = rng.binomial(released, rng.uniform(0.02, 0.3, (30, 1)) * [0.6, 1])
        ratio = common_return_ratio(n_released=released, n_recaptured=returned)
        covered.append(ratio.lower < 0.6 < ratio.upper)
    assert 0.93 < np.mean(covered) < 0.98
    none = common_return_ratio(n_released=[[50, 50]] * 2, n_recaptured=[[0, 20]] * 2)
    assert none.value == none.lower == 0 < none.upper < 0.1
