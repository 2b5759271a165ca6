"""Tags that fall off or go unreported, on fish that are followed one by one."""

from functools import partial

from coverage_case import Case
from method_runner import figure, run_method

from support.tag_fates import double_tagged, with_rewards

_TRUTH = {"immediate_retention": 0.9, "shedding_rate": 0.2}
_REPORTING = 0.4


def shedding(rng, quantity, count):
    fish = double_tagged(rng, count, *_TRUTH.values())
    days = fish.pop("days").astype(int)
    returns = fish.assign(min_days_at_large=days, max_days_at_large=days, n_recaptured=1.0)
    records = {
        "releases": [{"n_tags": 2, "n_released": count}],
        "recaptures": returns.assign(release_n_tags=2).to_dict("records"),
    }
    result = run_method("tag_shedding", {"model": "over-time"}, records)
    return figure(result, quantity), _TRUTH[quantity]


def rewards(rng, releases):
    fish = with_rewards(rng, releases, _REPORTING)
    sums = fish.groupby(["release", "tag_type"])["back"].agg(n_released="size", n_recaptured="sum")
    rows = sums.reset_index()
    day = (2010 + rows["release"]).astype(str) + "-03-01"
    rows = rows.assign(released_on=day, released_until=day).to_dict("records")
    options = {"reward_tag_type": "reward"}
    result = run_method("reporting_rate", options, {"releases": rows, "recaptures": rows})
    return figure(result, "reporting_rate"), _REPORTING


CASES = [
    Case(
        "tag_shedding",
        quantity,
        "over time; 1,000 double-tagged fish, 10% of tags lost at once and 0.2 a year",
        partial(shedding, quantity=quantity, count=1_000),
        n_seasons=600,
    )
    for quantity in _TRUTH
] + [
    Case("reporting_rate", "reporting_rate", words, partial(rewards, releases=each), n_seasons=600)
    for words, each in (
        ("500 reward tags in 2 releases, fished unevenly", [(2000, 100, 0.3), (500, 400, 0.1)]),
        ("15 reward tags in each of 8 releases", [(200, 15, 0.1), (100, 15, 0.3)] * 4),
    )
]
