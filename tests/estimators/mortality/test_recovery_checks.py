import numpy as np
from pytest import approx

from tagledger.pipeline.estimators.mortality.recovery_checks import (
    extra_mortality,
    spread_of_groups,
)


def test_only_a_steeper_decline_than_was_fitted_is_extra_mortality():
    out = np.arange(8) - np.arange(6)[:, None]
    fitted = np.where(out >= 0, 900 * 0.6**out, np.nan)
    by_effort = fitted * np.linspace(0.5, 2, 8)
    assert extra_mortality(by_effort, fitted, 1, 0.01) is None
    extra = extra_mortality(by_effort * np.exp(-0.3 * out), fitted, 1, 0.01)
    assert extra.value == approx(0.3, abs=1e-4)


def test_groups_are_compared_only_within_their_year():
    returned, fitted = np.array([50, 50, 50, 150, 150, 150.0]), np.full(6, 100.0)
    assert spread_of_groups(np.repeat([0, 1], 3), returned, fitted) == 0
    assert spread_of_groups(np.zeros(6, int), returned, fitted) == approx(0.5, abs=0.01)
