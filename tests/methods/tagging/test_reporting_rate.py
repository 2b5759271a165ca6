import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis
from tagledger.pipeline.estimators.tagging.reporting import seeded_rate


@pytest.mark.parametrize("spread", [0.001, 0.19])
def test_the_interval_holds_whether_or_not_trials_scatter(spread):
    rng, size = np.random.default_rng(1), 0.24 / spread**2 - 1
    found = rng.binomial(100, rng.beta(0.6 * size, 0.4 * size, (1000, 12)))
    rates = [seeded_rate(n_seeded=[100] * 12, n_recovered=trials) for trials in found]
    assert 0.93 < np.mean([rate.lower < 0.6 < rate.upper for rate in rates]) < 0.98


def test_the_rows_of_one_trial_are_one_unit_of_error(lite):
    halves = pd.DataFrame(
        {"trial": list("aabbccdd"), "n_recovered": np.repeat([15, 25, 35, 45], 2)}
    )
    tests = halves.assign(factory="North", n_seeded=50, note=range(8))
    lite.run(lite.season(analysis("reporting_rate"), magnet_tests=tests))
    row = lite.estimate("reporting_rate", stratum="North")
    error = np.std([0.3, 0.5, 0.7, 0.9], ddof=1) / 2
    assert (row["value"], row["standard_error"]) == approx((0.6, error))
