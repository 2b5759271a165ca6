import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.site import analysis, is_near
from support.tag_fates import with_rewards

REWARDS = analysis("reporting_rate", "rewards", reward_tag_type="reward")


def filed(fish):
    fish = fish.assign(tag_code=[f"T{number}" for number in fish.index])
    fish["release_group"] = "site " + fish["release"].astype(str)
    return {
        "releases": fish[["tag_code", "release_group", "tag_type"]].assign(
            released_on="2020-03-01"
        ),
        "recaptures": fish.loc[fish["back"], ["tag_code"]].assign(recaptured_on="2020-08-01"),
    }


def test_tags_are_compared_within_each_release(site):
    """Pooled, these would give a rate near 0.75: most reward tags are where few are caught."""
    releases = [(4000, 300, 0.3), (1000, 1200, 0.1), (500, 0, 0.9)]
    fish = with_rewards(np.random.default_rng(1), releases, 0.4)
    site.run(site.season(REWARDS, **filed(fish)))
    rate = site.estimate("rewards", "reporting_rate")
    assert is_near(rate, 0.4)
    assert rate["upper"] < 0.55
    use = site.record_use("rewards", "releases")
    assert (use["used"], sum(use.values())) == (6500, 7000)


@pytest.mark.slow
def test_a_stock_raises_the_other_tags_alone_and_carries_the_error(lite):
    fish = with_rewards(np.random.default_rng(2), [(5000, 300, 0.2)], 0.4)
    toml = REWARDS + analysis("petersen", reporting_rate="rewards")
    catches = pd.DataFrame({"caught_on": ["2020-08-01"], "n_caught": 20_000})
    lite.run(lite.season(toml, catches=catches, **filed(fish)))
    stock = lite.estimate("petersen")
    assert is_near(stock, 100_000)
    # The rate is fitted to these same returns, so the stock is that of the reward tags alone.
    n_rewards = fish.query("tag_type == 'reward'")["back"].sum()
    assert stock["value"] == approx(20_000 * 300 / n_rewards, rel=0.02)
    assert stock["standard_error"] / stock["value"] > 0.09


@pytest.mark.slow
def test_without_a_reward_tag_back_there_is_no_rate(lite):
    fish = with_rewards(np.random.default_rng(3), [(500, 20, 0.2)])
    fish["back"] &= fish["tag_type"] != "reward"
    lite.run(lite.season(REWARDS, **filed(fish)))
    row = lite.estimate("rewards")
    assert (row["status"], "No tag of type reward" in row["note"]) == ("not estimable", True)
