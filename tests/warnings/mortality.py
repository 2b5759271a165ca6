"""Examples of the warnings of the mortality methods."""

from support.warning_examples import Example


def at_age(*numbers):
    """A case of catch_curve, with the catch of ages 1, 2 and so on."""
    rows = [f"2020,{age},{n}" for age, n in enumerate(numbers, 1)]
    return {"method": "catch_curve", "catches": " | ".join(["caught_on,age,n_caught", *rows])}


def yearly(*table, day=""):
    """A case of brownie: 1,000 fish a year from 2016, and each cohort's returns by year."""
    releases = [f"{2016 + i}{day},1000" for i in range(len(table))]
    cells = [
        f"{2016 + i}{day},{2016 + i + j}{day},{n},no"
        for i, row in enumerate(table)
        for j, n in enumerate(row)
    ]
    return {
        "method": "brownie",
        "releases": " | ".join(["released_on,n_released", *releases]),
        "recaptures": " | ".join(["released_on,recaptured_on,n_recaptured,released_again", *cells]),
    }


CURVE = at_age(100, 50, 26, 12)
YEAR_CLASS = "caught_on,age,n_caught | 2016,1,100 | 2017,2,50 | 2019,4,12"
TABLE = ([100, 50, 25], [100, 50], [100])
YEARS, JULY = yearly(*TABLE), yearly(*TABLE, day="-07-01")
RATES = {"method": "instantaneous_rates", "reporting_rate": 0.8}
AGEING = yearly(*([200, 160, 100, 30, 5, 1][: 6 - i] for i in range(6)))
PUT_BACK = YEARS | {
    "method": "instantaneous_rates",
    "recaptures": "released_on,recaptured_on,n_recaptured,released_again,tag_removed | "
    + " | ".join(
        f"{2016 + i},{2016 + i + j},{n // 2},{back},{back}"
        for i, row in enumerate(TABLE)
        for j, n in enumerate(row)
        for back in ("no", "yes")
    ),
}


def in_groups(*shares):
    """A case of instantaneous_rates, whose groups have these shares of the returns of TABLE."""
    groups = [(f"g{k}-{2016 + i}", i, share) for i in range(3) for k, share in enumerate(shares)]
    releases = [f"{name},{2016 + i},1000" for name, i, _ in groups]
    cells = [
        f"{name},{2016 + i + j},{round(n * share)}"
        for name, i, share in groups
        for j, n in enumerate(TABLE[i])
    ]
    return RATES | {
        "releases": " | ".join(["release_group,released_on,n_released", *releases]),
        "recaptures": " | ".join(["release_group,recaptured_on,n_recaptured", *cells]),
    }


HOME = {
    "method": "exploitation",
    "fishing_mortality": [0.2],
    "emigration": 0.3,
    "catch_t": 100,
    "home_catch_t": 200,
    "home_exploitation_rate": 0.3,
}
DYNAMICS = {
    "method": "tag_dynamics",
    "releases": "released_on,n_released | 2020-01-01,1000",
    "recaptures": "recaptured_on,area,n_recaptured | 2020-02-01,Bank,100 | 2020-08-01,River,10",
    "fishing_mortality": [0.1],
    "emigration": 0.3,
}
GROUND = {"method": "exploitation", "fishing_mortality": [0.1], "area": "ground"}
NO_AREA = "caught_on,area,weight_t | 2020-06-01,ground,100 | 2020-06-02,{}"

EXAMPLES = [
    Example("age_unknown", "warning", CURVE | {"catches": CURVE["catches"] + " | 2020,,1"}, CURVE),
    Example("age_unknown", "unreliable", CURVE | {"catches": CURVE["catches"] + " | 2020,,90"}),
    Example("catch_without_area", "warning", GROUND | {"catches": NO_AREA.format(",1")}),
    Example(
        "catch_without_area",
        "unreliable",
        GROUND | {"catches": NO_AREA.format(",50")},
        {"catches": NO_AREA.format("ground,50")},
    ),
    Example("cohort_without_returns", "warning", yearly([100, 50, 25], [], [100]), YEARS),
    Example(
        "interval_at_bound",
        "warning",
        at_age(100, 50, 26, 12, 6, 3) | {"ages": [4, 6]},
        {"ages": [1, 6]},
    ),
    Example("early_catch_unknown", "warning", YEARS | {"mixing_days": 5}, {"reporting_rate": 0.8}),
    Example("late_releases", "warning", JULY, {"year_start_month": 7}),
    Example("mortality_changes", "unreliable", AGEING, {"method": "catch_curve", "ages": [2, 4]}),
    Example("survival_too_high", "unreliable", in_groups(0.1, 1, 2), {"survival": 0.6}),
    Example("survival_too_high", "warning", in_groups(0.8, 1, 1.2)),
    Example("mortality_unbounded", "unreliable", YEARS | RATES | {"reporting_rate": 0.05}, RATES),
    Example("negative_loss", "warning", HOME, {"home_exploitation_rate": 0.8}),
    Example(
        "negative_tag_loss", "warning", CURVE | {"stock_mortality": 0.9}, {"stock_mortality": 0.5}
    ),
    Example(
        "no_c_hat",
        "warning",
        yearly([100, 50], [100]) | {"inflate_errors": True},
        {"recovery": "constant"},
    ),
    Example("no_tag_removed", "warning", YEARS | RATES | {"hooking_mortality": 0}, PUT_BACK),
    Example("put_back_as_harvested", "warning", PUT_BACK | RATES, {"hooking_mortality": 0}),
    Example("no_home_rate", "warning", HOME | {"catch_t": None}, {"catch_t": 100}),
    Example(
        "no_home_returns", "warning", HOME | {"home_return_rate": 0}, {"home_return_rate": 0.1}
    ),
    Example(
        "older_fish_cut",
        "warning",
        CURVE | {"estimator": "chapman-robson", "ages": [1, 3]},
        {"estimator": "regression"},
    ),
    Example(
        "released_again",
        "warning",
        YEARS | {"recaptures": YEARS["recaptures"] + " | 2016,2017,3,yes"},
        YEARS,
    ),
    Example("returns_outside_fishing", "warning", DYNAMICS, {"home_area": "River"}),
    Example(
        "year_missing",
        "warning",
        {"method": "catch_curve", "catches": YEAR_CLASS, "year_class": 2015},
        {"catches": YEAR_CLASS + " | 2018,3,26"},
    ),
    Example("year_taken_as_fishing_year", "warning", YEARS | {"year_start_month": 7}, JULY),
    Example("year_without_returns", "warning", yearly([100, 0, 25], [0, 50], [100]), YEARS),
    Example("zero_counts", "warning", CURVE | {"ages": [1, 5]}, {"estimator": "chapman-robson"}),
]
