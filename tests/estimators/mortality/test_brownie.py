import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.mortality.brownie import brownie

# Hoenig, Barrowman, Hearn and Pollock (1998).
RELEASED, RETURNED = [1048, 844, 989], [[72, 44, 8], [0, 74, 30], [0, 0, 54]]


def test_c_hat_is_pearsons_and_can_widen_the_errors():
    data = {"n_released": RELEASED, "n_recaptured": RETURNED, "survival": "constant"}
    plain, wide = (brownie(**data, recovery="constant", inflate_errors=i) for i in (False, True))
    fitted, observed = np.nan_to_num(plain.fit.fitted), np.array(RETURNED)
    expected = np.append(fitted[fitted > 0], RELEASED - fitted.sum(axis=1))
    found = np.append(observed[fitted > 0], RELEASED - observed.sum(axis=1))
    assert plain.fit.c_hat == approx(((found - expected) ** 2 / expected).sum() / 4)
    ratio = wide.survival[0].standard_error / plain.survival[0].standard_error
    assert ratio == approx(plain.fit.c_hat**0.5)


def test_sparse_simulated_tables_give_possible_rates():
    rng = np.random.default_rng(1)
    for _ in range(40):
        released = rng.choice([0, 10, 60], 5)
        returned = np.triu(rng.binomial(1, 0.3, (5, 5))) * (released > 0)[:, None]
        if returned.any():
            model = brownie(n_released=released, n_recaptured=returned)
            assert model.fit.converged
            for rate in filter(None, model.survival + model.recovery_rate):
                assert 0 <= rate.lower <= rate.value <= rate.upper <= 1


@pytest.mark.parametrize(
    ("returned", "reason"),
    [
        ([[1, 2], [1, 2]], "before"),
        ([[9, 2], [0, 2]], "more returns than fish"),
        ([[1.5, 2], [0, 2]], "not a count"),
        ([[0, 0], [0, 0]], "No tag"),
        ([[1, 2]], "one row"),
    ],
)
def test_impossible_tables_are_refused(returned, reason):
    with pytest.raises(NotEstimableError, match=reason):
        brownie(n_released=[10, 10], n_recaptured=returned)
