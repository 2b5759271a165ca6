import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.mortality.tag_dynamics import (
    follow_cohort,
    follow_stock,
    home_return_rate,
)


def test_fish_tagged_on_one_day_are_at_large_from_its_middle():
    rates = {"n_released": 1000, "release_period": 1, "fishing_mortality": [0.3, 0.3]}
    path = follow_cohort(**rates, emigration=0.2, release_days=np.eye(100)[19])
    assert path.caught[0] == approx(600 * (1 - np.exp(-0.5 * 0.805)), rel=1e-5)
    fading = {"emigration": 0.2, "tagging_mortality": 0.5, "decay_power": 2}
    even, daily = (follow_cohort(**rates, **fading, release_days=d) for d in (None, np.ones(42)))
    assert daily.emigrated == approx(even.emigrated)


def test_an_untagged_stock_is_caught_emigrates_or_stays_as_in_moller_jensen_table_25():
    path = follow_stock(fishing_mortality=[0.3, 0.25, 0.05, 0, 0, 0, 0], emigration=0.35)
    # The table gives whole fish, of 100,000.
    assert 1e5 * path.caught[:3] == approx([22059, 9814, 1181], abs=0.5)
    assert path.caught.sum() + path.emigrated[-1] + path.on_ground[-1] == approx(1)


def test_the_home_return_rate_has_the_errors_of_returns_and_arrivals():
    rate = home_return_rate(100, 1000, Estimate(400, 40))
    assert (rate.value, rate.standard_error) == approx((0.25, np.hypot(90**0.5 / 400, 0.025)))
    assert home_return_rate(0, 1000, Estimate(0)) is None
