import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis
from support.tag_fates import double_tagged

METHOD = analysis("tag_shedding", model="over-time")
RELEASES = "released_on,n_tags,n_released\n2020-01-01,2,6000"


def fitted(site, recaptures):
    site.run(site.season(METHOD, releases=RELEASES, recaptures=recaptures))
    return [site.estimate("tag_shedding", q) for q in ("immediate_retention", "shedding_rate")]


def test_both_losses_are_found_and_every_return_is_accounted_for(lite):
    fish = double_tagged(np.random.default_rng(1), 6000)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(fish.pop("days"), "D")
    returns = fish.assign(recaptured_on=dates.mask(fish.index % 50 == 0))
    returns = returns.value_counts(dropna=False).reset_index(name="n_recaptured")
    for row, truth in zip(fitted(lite, returns), (0.9, 0.2), strict=True):
        assert row["lower"] < truth < row["upper"]
        assert row["upper"] - row["lower"] == approx(3.92 * row["standard_error"], rel=0.03)
    n_undated = sum(fish.index % 50 == 0)
    assert lite.record_use("tag_shedding", "recaptures") == {
        "used": len(fish) - n_undated,
        "time at large unknown": n_undated,
    }
    assert lite.value("tag_shedding", "shedding_correlation") > 0.3


@pytest.mark.slow
def test_no_lost_tag_still_leaves_errors(lite):
    at_first, rate = fitted(
        lite, "recaptured_on,n_tags,n_recaptured\n2020-01-01,2,5\n2020-06-01,2,30\n2022-01-01,2,20"
    )
    assert (at_first["value"], rate["value"]) == (1, 0)
    assert 0 < at_first["standard_error"] < 0.02
    assert 0 < rate["standard_error"] < rate["upper"] < 0.03


@pytest.mark.slow
def test_one_time_at_large_cannot_separate_the_losses(lite):
    rows = fitted(lite, "recaptured_on,n_tags,n_recaptured\n2021-01-01,2,30\n2021-01-01,1,20")
    assert [row["value"] for row in rows] == [None, None]
    assert "not_separable" in lite.warnings("tag_shedding")
