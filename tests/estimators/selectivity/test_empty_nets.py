"""Nets without rows, on made-up catches."""

import numpy as np
import pytest
from pytest import approx

from tagledger.pipeline.estimators.selectivity.empty_nets import could_be_empty, usual_effort


def test_a_missing_net_gets_its_usual_share_of_the_effort():
    assert usual_effort(np.array([[1.0, 2], [2, 4], [5, 0]]))[2, 1] == approx(10)


@pytest.mark.parametrize(("n_caught", "is_empty"), [(1, True), (100, False)])
def test_a_net_may_be_empty_only_where_the_others_caught_few(n_caught, is_empty):
    counts = np.full((10, 1, 2), float(n_caught))
    counts[0, 0, 1] = 0
    empty = could_be_empty(counts, np.ones((10, 2)), ~counts.any(axis=1))
    assert empty.sum() == empty[0, 1] == is_empty
