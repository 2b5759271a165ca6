"""Catch and release, mixing, young fish and tag loss, on fish that are followed one by one."""

from functools import partial

import numpy as np
import pandas as pd
from coverage_case import Case
from filed_years import filed
from method_runner import figure, run_method

from support.yearly_fates import REPORTING, follow

_RATES = {"reporting_rate": REPORTING, "fishing_mortality": "constant"}
_STEADY = [0.2] * 6


def _records(fish):
    dates = {name: pd.to_datetime(fish[name]) for name in ("released_on", "recaptured_on")}
    fish = fish.assign(**dates, n_tags=1, area="sea", went_back=fish["tag_removed"])
    return filed(fish.assign(release_group="all", release_known=True))


def season(rng, method, options, ages, wanted, truth):
    """`ages` has the design of the fish of each age."""
    fish = [follow(rng, 600, **own).assign(release_age=age) for age, own in enumerate(ages)]
    options = options | {"complete_until": "2015-12-31"}
    return figure(run_method(method, options, _records(pd.concat(fish))), *wanted), truth


def _case(method, words, options, ages, wanted, truth):
    given = {"method": method, "options": options, "ages": ages, "wanted": wanted, "truth": truth}
    words = f"single fish, 6 years of 600; {words}"
    return Case(method, wanted[0], words, partial(season, **given), n_seasons=400)


_mortality = partial(_case, "instantaneous_rates")
CASES = [
    _mortality(
        "catch and release, M rises in the fourth year",
        _RATES | {"hooking_mortality": 0.0, "natural_mortality_from": 2013},
        [{"natural": [0.15] * 3 + [0.5] * 3, "put_back": 0.2}],
        ("natural_mortality", "2013"),
        0.5,
    ),
    _mortality(
        "twice the fishing until they mix",
        _RATES | {"mixing_periods": 1},
        [{"natural": _STEADY, "new": (2, 1)}],
        ("fishing_mortality",),
        0.3,
    ),
    _mortality(
        "tags are shed at a known rate",
        _RATES | {"retention": 0.85, "shedding_rate": 0.2},
        [{"natural": _STEADY, "shedding": (0.85, 0.2)}],
        ("natural_mortality",),
        0.2,
    ),
    _case(
        "brownie",
        "the young, beside as many adults",
        {"survival": "constant", "recovery": "constant", "by_age": True},
        [{"natural": _STEADY, "new": (1.5, 3)}, {"natural": _STEADY}],
        ("survival", "young"),
        np.exp(-1.05),
    ),
]
