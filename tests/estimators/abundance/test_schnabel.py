"""The multiple census on made-up counts."""

import pytest
from pytest import approx

from tagledger.pipeline.estimators.abundance.schnabel import schnabel


def test_points_on_the_line_still_have_an_interval():
    counts = {"n_caught": [100, 100], "n_recaptured": [10, 20], "n_marked": [100, 200]}
    assert schnabel(**counts, estimator="schumacher").stock.lower < 900


def test_untagged_fish_that_go_back_are_not_seen_twice():
    counts = {"n_caught": [50] * 4, "n_recaptured": [10] * 4, "n_marked": [20] * 4}
    assert schnabel(**counts).stock.value == 180
    assert schnabel(**counts, untagged_put_back=True).stock.value == approx(100)
    with pytest.raises(ValueError, match="same length"):
        schnabel(**counts | {"n_marked": [20]})
