import numpy as np
import pandas as pd
from pytest import approx

from support.site import analysis


def test_the_rows_of_one_trial_are_one_unit_of_error(lite):
    halves = pd.DataFrame(
        {"trial": list("aabbccdd"), "n_recovered": np.repeat([15, 25, 35, 45], 2)}
    )
    tests = halves.assign(factory="North", n_seeded=50, note=range(8))
    lite.run(lite.season(analysis("reporting_rate"), magnet_tests=tests))
    row = lite.estimate("reporting_rate", stratum="North")
    error = np.std([0.3, 0.5, 0.7, 0.9], ddof=1) / 2
    assert (row["value"], row["standard_error"]) == approx((0.6, error))
