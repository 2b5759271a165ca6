"""Fish that are followed one by one, through mixing and natural deaths, on the ground and home."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from support.site import analysis, is_near
from tagledger.pipeline.estimators.mortality.mixing import Mixing
from tagledger.pipeline.estimators.mortality.tag_dynamics import follow_cohort, follow_stock

START, PERIOD = date(2020, 1, 1), 30
FISHING, EMIGRATION, SURVIVAL, YEARLY_M = [0.2, 0.3, 0.1, 0.15], 0.2, 0.8, 1.2
GIVEN = {"emigration": EMIGRATION, "tagging_survival": SURVIVAL, "period": PERIOD, "periods": 4}
GIVEN |= {"complete_until": START + timedelta(119), "natural_mortality": YEARLY_M}


def fates(n_fish, day, mixing_days, rng):
    """The days of their returns, and the fish that get home. F is 1 until they have mixed."""
    times = np.append(day + 0.5, np.arange(day + 1, 4 * PERIOD + 1))
    rates = np.where(times[:-1] < day + mixing_days, 1.0, np.repeat(FISHING, PERIOD)[day:])
    exposure = np.append(0, np.cumsum(rates / PERIOD * np.diff(times)))
    n_alive = rng.binomial(n_fish, SURVIVAL)
    caught = np.interp(rng.exponential(1, n_alive), exposure, times, right=np.inf)
    left, died = times[0] + rng.exponential(
        [[PERIOD / EMIGRATION], [365.25 / YEARLY_M]], (2, n_alive)
    )
    is_home = (left < np.minimum(caught, times[-1])) & (died > times[-1])
    return caught[caught < np.minimum(left, died)].astype(int), is_home.sum()


def tagging(days, mixing_days):
    rng, n_home = np.random.default_rng(1), 0
    releases, returns = ["released_on,release_group,n_released"], []
    for day in days:
        caught, home = fates(100_000, day, mixing_days, rng)
        releases.append(f"{START + timedelta(day)},g{day},100000")
        returns += [f"{START + timedelta(int(d))},g{day},{n}" for d, n in Counter(caught).items()]
        n_home += home
    header = "recaptured_on,release_group,n_recaptured"
    return {"releases": "\n".join(releases), "recaptures": "\n".join([header, *returns])}, n_home


@pytest.mark.slow
@pytest.mark.parametrize("mixing_days", [10, 35])
def test_returns_before_mixing_leave_the_tags_at_large_and_inform_no_rate(lite, mixing_days):
    files, n_home = tagging([0, 12, 40], mixing_days)
    toml = analysis("tag_dynamics", mixing_days=mixing_days, **GIVEN)
    lite.run(
        lite.season(toml + analysis("exploitation", fishing_mortality="tag_dynamics"), **files)
    )
    rates = [lite.estimate("tag_dynamics", "fishing_mortality", str(i)) for i in (1, 2, 3, 4)]
    assert all(map(is_near, rates[1:], FISHING[1:])), rates
    assert lite.value("tag_dynamics", "home_arrivals") == approx(n_home, rel=0.01)
    assert "poor_fit" not in lite.warnings("tag_dynamics")
    assert lite.record_use("tag_dynamics", "recaptures")["within mixing_days"] > 0
    if mixing_days > PERIOD:
        assert rates[0]["value"] is None
        assert lite.estimate("exploitation")["status"] == "not estimable"
    else:
        assert is_near(rates[0], FISHING[0])
        stock = follow_stock(
            fishing_mortality=FISHING,
            emigration=EMIGRATION,
            natural_mortality=YEARLY_M * PERIOD / 365.25,
        )
        assert is_near(lite.estimate("exploitation"), stock.caught.sum())


def test_natural_deaths_go_on_along_the_way_home():
    rates = {"fishing_mortality": FISHING, "emigration": EMIGRATION, "natural_mortality": 0.1}
    stock = follow_stock(**rates)
    at_once = follow_cohort(n_released=1, release_period=1, release_days=[1] + [0] * 999, **rates)
    assert at_once.caught == approx(stock.caught, rel=0.002)
    assert at_once.emigrated == approx(stock.emigrated, rel=0.002)
    without = follow_stock(**rates | {"natural_mortality": 0})
    assert stock.emigrated[-1] == approx(without.emigrated[-1] * np.exp(-0.4))


@pytest.mark.parametrize("clock", ["calendar", "since-release"])
def test_fish_that_mix_at_once_follow_the_continuous_model(clock):
    given = {"n_released": 1000, "release_period": 2, "fishing_mortality": FISHING, "clock": clock}
    given |= {"emigration": 0.3, "survival": 0.7, "tagging_mortality": 0.5, "decay_power": 2}
    smooth, daily = (
        follow_cohort(**given),
        follow_cohort(**given, mixing=Mixing(days=1, period_days=400)),
    )
    for name in ("caught", "on_ground", "emigrated"):
        assert getattr(daily, name) == approx(getattr(smooth, name), rel=0.004)


@pytest.mark.slow
def test_only_what_is_taken_from_the_ground_counts_as_its_catch(lite):
    toml = analysis("tag_dynamics", home_area="home", period=PERIOD, early_days=0)
    lite.run(
        lite.season(
            toml + analysis("exploitation", fishing_mortality="tag_dynamics"),
            releases="released_on,release_group,n_released\n2020-01-01,a,1000",
            recaptures="recaptured_on,release_group,area,released_again,n_recaptured\n"
            "2020-01-20,a,sea,no,50\n2020-01-20,a,sea,yes,7\n2020-01-20,a,,no,10\n"
            "2020-02-20,a,sea,no,30\n2020-02-20,a,home,no,10\n2020-02-20,a,,no,20\n"
            "2020-06-20,a,home,no,5\n2020-06-20,a,,no,3",
            catches="caught_on,area,n_caught\n2020,sea,900\n2020,home,100\n2020,,500",
        )
    )
    assert lite.value("tag_dynamics", "observed_returns") == approx(50 + 10 + 30 + 15)
    assert lite.value("tag_dynamics", "home_returns") == approx(10 + 5 + 5 + 3)
    assert {"released_again", "returns_shared_out"} <= set(lite.warnings("tag_dynamics"))
    assert lite.value("exploitation", "catch") == approx(900 + 450)
    assert lite.record_use("exploitation", "catches") == approx(
        {"used": 1350, "caught at home": 150}
    )
    assert "catch_shared_out" in lite.warnings("exploitation")


@pytest.mark.slow
def test_a_tag_is_lost_once_and_a_fish_with_two_only_with_both(lite):
    given = {"fishing_mortality": [0.3], "tagging_survival": "cage_survival"}
    toml = analysis("cage_survival") + analysis("tag_dynamics", retention=0.8, **given)
    lite.run(
        lite.season(
            toml + analysis("tag_dynamics", "lossless", fishing_mortality=[0.3]),
            releases="released_on,n_released,n_tags\n2020-01-01,1000,1\n2020-01-01,1000,2",
            survival_trials="trial,n_dead,n_survived,n_retained\na,10,90,72",
        )
    )
    assert lite.value("tag_dynamics") / lite.value("lossless") == approx(0.9 * (0.8 + 0.96) / 2)
