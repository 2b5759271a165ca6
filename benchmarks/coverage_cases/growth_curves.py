"""`growth_curve` on fish that each grow at their own pace, and are measured with error."""

from functools import partial

from coverage_case import Case
from method_runner import figure, run_method

from support.growing_fish import ASYMPTOTE, COEFFICIENT, recaptured, yearly_growth

_TRUTH = {
    "asymptotic_length": ("", ASYMPTOTE),
    "growth_coefficient": ("", COEFFICIENT),
    "growth_at_length": ("35 cm", yearly_growth(35)),
}
_FRANCIS = {"model": "francis"}
_FULL = _FRANCIS | {"seasonal": True, "outliers": True}
_REPEATS = {"count": 60, "again": 2 / 3}


def season(rng, quantity, options, design):
    fish = recaptured(rng, **design)
    days = (fish["recaptured_on"] - fish["released_on"]).dt.days
    dates = {name: fish[name].dt.strftime("%Y-%m-%d") for name in ("released_on", "recaptured_on")}
    rows = fish.assign(**dates, fish=fish["tag_code"], n_recaptured=1.0)
    rows = rows.assign(min_days_at_large=days, max_days_at_large=days)
    rows = rows.assign(released_until=rows["released_on"], recaptured_until=rows["recaptured_on"])
    options = options | {"reference_lengths_cm": [35]}
    result = run_method("growth_curve", options, {"recaptures": rows.to_dict("records")})
    stratum, truth = _TRUTH[quantity]
    return figure(result, quantity, stratum), truth


def _case(quantity, words, options, design, **more):
    simulate = partial(season, quantity=quantity, options=options, design=design)
    return Case("growth_curve", quantity, words, simulate, n_seasons=600, **more)


CASES = [
    _case("asymptotic_length", "fabens; 100 fish, each caught once", {}, {"count": 100}),
    _case("growth_coefficient", "fabens; 60 fish, caught 3 times on average", {}, _REPEATS),
    _case("asymptotic_length", "francis; 60 fish, caught 3 times on average", _FRANCIS, _REPEATS),
    _case(
        "growth_at_length",
        "francis; 200 fish, a seasonal cycle, 4% of lengths mistyped",
        _FULL,
        {"count": 200, "season": 0.6, "mistyped": 0.04},
    ),
    _case(
        "asymptotic_length",
        "fabens; 100 fish whose own asymptotes, with an SD of 7.5%, show in their lengths",
        {},
        {"count": 100, "own_asymptotes": True},
        target=None,
    ),
]
