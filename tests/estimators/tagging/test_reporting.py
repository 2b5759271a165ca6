import numpy as np
import pytest

from tagledger.pipeline.estimators.tagging.reporting import seeded_rate


@pytest.mark.parametrize("spread", [0.001, 0.19])
def test_the_interval_holds_whether_or_not_trials_scatter(spread):
    rng, size = np.random.default_rng(1), 0.24 / spread**2 - 1
    found = rng.binomial(100, rng.beta(0.6 * size, 0.4 * size, (1000, 12)))
    rates = [seeded_rate(n_seeded=[100] * 12, n_recovered=trials) for trials in found]
    assert 0.93 < np.mean([rate.lower < 0.6 < rate.upper for rate in rates]) < 0.98
