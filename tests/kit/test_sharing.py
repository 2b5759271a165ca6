"""Records that lack a value."""

import pytest
from pytest import approx

from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import matching, share_out

AREAS = Rows({"area": ["East", "West"]})


def shared(areas, counts, **how):
    rows = Rows({"area": areas, "n": [float(count) for count in counts]}, ["n"])
    return share_out(rows, ["area"], matching(AREAS), "n", **how)


def test_blanks_fall_as_the_others_do_and_add_their_variance():
    shares = shared(["East", "West", None, "North"], [30, 10, 20, 5])
    assert shares.sums().tolist() == [45, 15]
    assert (shares.n_shared, shares.unplaced.total()) == (20, 5)
    assert shares.variance([1, 0]) == approx(20 * 0.75 * 0.25 * (1 + 20 / 40))
    assert shares.bias == approx(5 / 60)


@pytest.mark.parametrize(("cautious", "sums"), [(False, [1001, 0]), (True, [501, 500])])
def test_with_caution_one_record_does_not_decide_for_many(cautious, sums):
    assert shared(["East", None], [1, 1000], cautious=cautious).sums().tolist() == sums
