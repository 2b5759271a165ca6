"""The cohorts of Møller Jensen (1974), fish by fish. F and X are fitted; E and A are known."""

import numpy as np
from coverage_case import Case
from filed_years import Fishery, Release, filed, follow, random_day
from method_runner import Record, figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.estimators.mortality.tag_dynamics import follow_cohort, follow_stock
from tagledger.pipeline.results.result import Result

FISHING, EMIGRATION, SURVIVAL = np.array([0.3, 0.25, 0.05, 0, 0, 0, 0]), 0.35, 0.5
GROUPS = {
    "research": {"tagging_mortality": 0.35, "decay_power": 2, "fishing_share": 0.5},
    "commercial": {"tagging_mortality": 1.1, "decay_power": 5, "fishing_share": 1.0},
}
COHORTS = [
    ("research", 1, 327),
    ("research", 2, 99),
    ("commercial", 1, 1005),
    ("commercial", 2, 256),
]
START, DAYS = np.datetime64("1972-07-30"), 42
OPTIONS = {
    "start": str(START),
    "complete_until": str(START + 7 * DAYS),
    "fishing_mortality": [0.1, 0.1, 0.1],
    "emigration": EMIGRATION,
    "tagging_survival": SURVIVAL,
    "groups": {name: group | {"tagging_mortality": 0.5} for name, group in GROUPS.items()},
    "fit": ["fishing_mortality", "tagging_mortality"],
}


def _fishing(group: str, period: int) -> np.ndarray:
    return FISHING * np.where(np.arange(7) == period - 1, GROUPS[group]["fishing_share"], 1)


def _returns(rng: np.random.Generator, group: str, period: int, n_released: int) -> list[Record]:
    """Each survivor is caught if that comes before its emigration and its death from the tag."""
    times = np.linspace(0, 4 - period, 100 * (4 - period) + 1)
    middles = times[1:] - 0.005
    fishing = _fishing(group, period)[period - 1 + middles.astype(int)]
    dying = GROUPS[group]["tagging_mortality"] * ((7 - middles) / 6) ** GROUPS[group]["decay_power"]
    tagged = rng.random(rng.binomial(n_released, SURVIVAL))

    def time_of(rate: np.ndarray) -> np.ndarray:
        hazard = np.append(0, np.cumsum(rate) / 100)
        reached = np.interp(tagged, times, hazard) + rng.exponential(size=len(tagged))
        return np.interp(reached, hazard, times, right=np.inf)

    caught = time_of(fishing)
    seen = caught < time_of(dying + EMIGRATION)
    days = ((np.column_stack([tagged, caught])[seen] + period - 1) * DAYS).astype(int)
    return [
        {"release_fleet": group, "n_recaptured": 1}
        | dict.fromkeys(("released_on", "released_until"), str(START + first))
        | dict.fromkeys(("recaptured_on", "recaptured_until"), str(START + last))
        | dict.fromkeys(("min_days_at_large", "max_days_at_large"), last - first)
        for first, last in days.tolist()
    ]


def _dynamics(rng: np.random.Generator) -> Result:
    releases = [
        {
            "release_fleet": group,
            "released_on": str(START + DAYS * (period - 1)),
            "released_until": str(START + DAYS * period - 1),
            "n_released": n_released,
        }
        for group, period, n_released in COHORTS
    ]
    returns = [record for cohort in COHORTS for record in _returns(rng, *cohort)]
    return run_method("tag_dynamics", OPTIONS, {"releases": releases, "recaptures": returns})


def all_returns(rng: np.random.Generator) -> tuple[Estimate, float]:
    return figure(_dynamics(rng), "total_modelled_returns"), ALL_RETURNS


def exploitation(rng: np.random.Generator) -> tuple[Estimate, float]:
    options = {"fishing_mortality": "tag_dynamics"}
    result = run_method("exploitation", options, {}, {"tag_dynamics": _dynamics(rng)})
    truth = follow_stock(fishing_mortality=FISHING, emigration=EMIGRATION).caught.sum()
    return figure(result, "exploitation_rate"), float(truth)


def running_season(rng: np.random.Generator) -> tuple[Estimate, float]:
    releases = [
        Release(f"2021-01-{5 + 3 * i:02}", 200, survival=share)
        for i, share in enumerate(rng.uniform(0.4, 1, 8))
    ]
    fishery = Fishery(0.2 * 365 / DAYS, 0.3 * 365.25 / DAYS, reporting=1)
    fish = follow(rng, releases, fishery, random_day(rng, "2021-04-10", 60))
    options = {"start": "2021-01-01", "tagging_survival": 0.7, "emigration": 0.3, "early_days": 0}
    return figure(run_method("tag_dynamics", options, filed(fish)), "fishing_mortality", "2"), 0.2


ALL_RETURNS = sum(
    follow_cohort(
        n_released=n_released,
        release_period=period,
        fishing_mortality=_fishing(group, period),
        emigration=EMIGRATION,
        survival=SURVIVAL,
        tagging_mortality=GROUPS[group]["tagging_mortality"],
        decay_power=GROUPS[group]["decay_power"],
    ).caught.sum()
    for group, period, n_released in COHORTS
)
DESIGN = "1,687 tags in 4 cohorts, F and X fitted"
CASES = [
    Case("tag_dynamics", "total_modelled_returns", DESIGN, all_returns),
    Case("exploitation", "exploitation_rate", DESIGN, exploitation),
    Case(
        "tag_dynamics",
        "fishing_mortality",
        "single fish; 8 groups differ in tagging survival; stopped on a random day",
        running_season,
        n_seasons=200,
    ),
]
