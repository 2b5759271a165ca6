from pytest import approx, raises

from tagledger.estimators import NotEstimableError, natural_loss

# Of 10,000 fish, 2,500 are caught. Half of the other 7,500, at 4 kg, would be 15 t at home.
FISHERY = {
    "n_caught": 2500,
    "mean_weight_kg": 2,
    "exploitation_rate": 0.25,
    "growth": 1,
    "home_exploitation_rate": 0.5,
    "origin_share": 1,
}


def test_a_smaller_home_catch_forces_a_loss_and_a_larger_one_fish_from_elsewhere():
    less, more = (natural_loss(**FISHERY, actual_home_catch_t=t) for t in (9, 20))
    assert (less.least_loss, less.n_lost) == approx((0.4, 3000))
    assert (more.least_loss, more.least_share_elsewhere) == (None, approx(0.25))


def test_no_home_catch_is_refused():
    with raises(NotEstimableError):
        natural_loss(**FISHERY, actual_home_catch_t=0)
