import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.mortality.instantaneous_rates import instantaneous_rates


def test_exact_expectations_give_back_their_rates():
    # Half survive each year, half of the deaths are from fishing, and 0.5 * 0.8 of those show.
    model = instantaneous_rates(
        n_released=[1600] * 3,
        n_recaptured=[[160, 80, 40], [0, 160, 80], [0, 0, 160]],
        reporting_rate=0.5,
        tagging_survival=0.8,
    )
    rates = [rate.value for rate in model.fishing_mortality + model.natural_mortality]
    assert rates == approx([np.log(2) / 2] * 4)
    assert [rate.value for rate in model.exploitation_rate] == approx([0.25] * 3)
