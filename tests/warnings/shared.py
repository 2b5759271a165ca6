"""Examples of the warnings that several families raise."""

from datetime import date

from support import live_recaptures
from support.site import analysis
from support.warning_examples import Example

CATCHES = "caught_on,factory,n_caught | 2020-06-01,A,200 | 2020-06-01,B,200"
RETURNS = "recaptured_on,factory,n_recaptured | 2020-06-01,A,{} | 2020-06-01,B,{}"
TESTS = "factory,n_seeded,n_recovered | A,100,80"
STOCK = {
    "method": "petersen",
    "releases": "released_on,n_released | 2020-05-01,1000",
    "catches": CATCHES,
    "recaptures": RETURNS.format(20, 20),
}
NONE_BACK = STOCK | {"recaptures": RETURNS.format(0, 0)}
RATES, DENSITY = {"method": "recapture_rates"}, {"method": "tag_density"}
PERIODS = "caught_on,caught_until,n_caught | "
SHEDDING = {
    "method": "tag_shedding",
    "releases": "released_on,n_tags,n_released | 2020-05-01,2,100",
}
ALL_KEPT = SHEDDING | {"recaptures": "n_tags,n_recaptured | 2,20"}
CENSUS = {
    "method": "schnabel",
    "releases": "released_on,n_released | 2020-05-01,100",
    "catches": "caught_on,n_caught | 2020-06-01,100 | 2020-07-01,100",
}
OCCASIONS = "recaptured_on,released_again,n_recaptured | 2020-06-01,yes,{} | 2020-07-01,yes,{}"
UNEVEN = CENSUS | {"recaptures": OCCASIONS.format(2, 30)}
AGES = "caught_on,age,n_caught | 2020,1,100 | 2020,2,50"
TWO_CLASSES = "mesh_mm,length_cm,n_caught | 50,20,60 | 60,20,20 | 50,24,20 | 60,24,60"
ONE_COHORT = {
    "releases": "released_on,n_released | 2020-01-01,1000",
    "recaptures": "recaptured_on,n_recaptured | 2020-02-01,100 | 2020-03-01,60 | 2020-04-01,30",
    "method": "tag_dynamics",
}
TWO_COHORTS = {
    "method": "brownie",
    "releases": "released_on,n_released | 2017,1000 | 2018,1000",
    "recaptures": "released_on,recaptured_on,n_recaptured | 2017,2017,100 | 2017,2018,50 | "
    "2017,2019,25 | 2018,2018,100 | 2018,2019,50",
}
ONE_RELEASE = {
    "method": "catch_curve",
    "releases": "released_on,n_released | 2010,5000",
    "recaptures": "released_on,recaptured_on,n_recaptured | 2010,2011,400 | 2010,2012,180 | "
    "2010,2013,100",
}


def and_returns(rows):
    return ONE_RELEASE | {"recaptures": f"{ONE_RELEASE['recaptures']} | {rows}"}


TRIALS = "trial,treatment,n_dead,n_survived | a,tagged,0,50 | a,control,10,40"

TESTED = STOCK | {"magnet_tests": TESTS + " | B,100,80"}
BY_SEX = STOCK | {
    "releases": "released_on,sex,n_released | 2020-05-01,male,1000",
    "catches": "caught_on,sex,n_caught | 2020-06-01,male,200 | 2020-06-01,female,200",
}
MANY_BACK = STOCK | {
    "releases": "released_on,n_released | 2020-05-01,10000",
    "recaptures": "recaptured_on,n_recaptured | 2020-06-15,400",
}
PUT_BACK = "recaptured_on,released_again,n_recaptured | 2020-06-01,no,40 | 2020-06-01,yes,{}"


def by_size(code, case, small, large, mend):
    """A warning where its cause is small, and unreliable where it is large."""
    sizes = {"warning": small, "unreliable": large}
    return [Example(code, status, case(size), mend) for status, size in sizes.items()]


KINDS = "released_on,tag_type,n_released | 2020-01-01,reward,500 | 2020-01-01,plain,500"
BY_KIND = "recaptured_on,tag_type,n_recaptured | 2020-06-01,reward,53 | 2020-06-01,plain,{}"
ONE_RATE = ONE_COHORT | {"tagging_survival": {"tag_type": {"reward": 0.9, "plain": 0.7}}}

FLEETS = "caught_on,fleet,n_caught | 2020-06,x,200 | 2020-06,y,200"
EXAMPLES = [
    *live_recaptures.EXAMPLES,
    *by_size(
        "kinds_of_tag_pooled",
        lambda n: STOCK | {"releases": KINDS, "recaptures": BY_KIND.format(n)},
        27,
        5,
        {"tag_type": "reward"},
    ),
    Example("mean_loss", "note", ONE_RATE | {"releases": KINDS}, {"tagging_survival": 0.8}),
    Example(
        "losses_averaged",
        "warning",
        ONE_RATE | {"releases": KINDS.replace("2020-01-01,plain", "2019-12-01,plain")},
        {"tagging_survival": 0.8},
    ),
    Example(
        "includes_magnets",
        "note",
        STOCK
        | {
            "method": "reporting_rate",
            "observed_fleets": "x",
            "magnet_tests": TESTS,
            "catches": "caught_on,fleet,factory,n_caught | 2020-06,x,,200 | 2020-06,y,A,200",
            "recaptures": "recaptured_on,fleet,n_recaptured | 2020-06,x,20 | 2020-06,y,15",
        },
    ),
    *(
        Example(
            "catch_without_fleet",
            status,
            STOCK
            | {
                "method": "reporting_rate",
                "observed_fleets": "x",
                "catches": f"{FLEETS} | 2020-06,,{n_caught}",
                "recaptures": "recaptured_on,fleet,n_recaptured | 2020-06,x,20 | 2020-06,y,15",
            },
            {"catches": FLEETS},
        )
        for status, n_caught in (("warning", 5), ("unreliable", 600))
    ),
    *by_size(
        "catch_after_returns",
        lambda later: MANY_BACK | {"catches": f"{PERIODS}2020-06,,4000 | 2020-07,,{later}"},
        90,
        4000,
        {"complete_until": date(2020, 6, 30)},
    ),
    *by_size(
        "catch_shared_out",
        lambda blank: BY_SEX | {"catches": BY_SEX["catches"] + f" | 2020-06-01,,{blank}"},
        10,
        400,
        BY_SEX,
    ),
    *by_size(
        "catch_without_factory",
        lambda blank: TESTED | {"catches": CATCHES + f" | 2020-06-01,,{blank}"},
        10,
        400,
        {"catches": CATCHES + " | 2020-06-01,others,400"},
    ),
    *by_size(
        "put_back_unclear",
        lambda back: STOCK | {"catches": BY_SEX["catches"], "recaptures": PUT_BACK.format(back)},
        2,
        30,
        {"put_back_in_catch": True},
    ),
    *by_size(
        "release_date_coarse",
        lambda when: (
            STOCK
            | {
                "releases": f"released_on,n_released | {when},1000",
                "catches": f"{PERIODS}2020-06,,400",
            }
        ),
        "2020",
        "2020-06",
        STOCK,
    ),
    *by_size(
        "returns_between_landings",
        lambda late: (
            STOCK
            | {
                "catches": CATCHES + " | 2020-06-09,A,1",
                "recaptures": STOCK["recaptures"] + f" | 2020-06-03,A,{late}",
            }
        ),
        1,
        20,
        {"return_lag_days": 2},
    ),
    Example("part_of_stock", "note", BY_SEX),
    Example(
        "no_recent_test",
        "unreliable",
        STOCK | {"earlier": {"magnet_tests": TESTS}},
        {"magnet_tests": "factory,efficiency | A,1 | B,1"},
    ),
    Example(
        "same_returns_twice",
        "unreliable",
        STOCK
        | {
            "releases": "released_on,sex,n_released | 2020-05-01,male,500 | 2020-05-01,female,500",
            "recaptures": "sex,n_recaptured | male,40 | female,20",
            "settings": analysis("relative_survival"),
            "survival": "relative_survival",
        },
        {"sex": "male", "survival": 0.9},
    ),
    Example(
        "catch_split",
        "unreliable",
        STOCK | {"catches": PERIODS + "2020-04-01,2020-06-01,5000"},
        {"catches": PERIODS + "2020-04-01,2020-04-30,2500 | 2020-05-01,2020-06-01,2500"},
    ),
    Example(
        "adjusted_returns",
        "warning",
        STOCK | DENSITY | {"recaptures": "n_adjusted | 40.5"},
        STOCK | DENSITY,
    ),
    Example("at_bound", "warning", ALL_KEPT),
    Example("at_bound", "unreliable", SHEDDING | {"recaptures": "n_tags,n_recaptured | 1,20"}),
    Example("below_fish_seen", "warning", CENSUS | {"recaptures": OCCASIONS.format(55, 55)}),
    Example(
        "below_fish_seen",
        "unreliable",
        STOCK
        | {
            "method": "schnabel",
            "releases": "released_on,n_released | 2020-05-01,100 | 2020-07-01,1000",
            "catches": "caught_on,n_caught | 2020-06-01,100 | 2020-08-01,1",
            "recaptures": "recaptured_on,n_recaptured | 2020-06-01,50",
        },
    ),
    Example(
        "catch_split",
        "warning",
        STOCK | {"catches": PERIODS + "2020-04-21,2020-06-09,500"},
        {"catches": PERIODS + "2020-04-21,2020-04-30,100 | 2020-05-01,2020-06-09,400"},
    ),
    Example(
        "corrected_once",
        "note",
        STOCK
        | {"magnet_tests": TESTS + " | B,100,80", "settings": analysis("reporting_rate")}
        | DENSITY
        | {"reporting_rate": "reporting_rate"},
        {"reporting_rate": None},
    ),
    Example(
        "error_left_out",
        "note",
        STOCK | {"survival": 0.9},
        {"survival": {"value": 0.9, "standard_error": 0.02}},
    ),
    Example(
        "factory_left_out", "warning", STOCK | {"magnet_tests": TESTS}, {"exclude_factories": "B"}
    ),
    Example("few_recaptures", "warning", STOCK | {"recaptures": RETURNS.format(2, 2)}),
    Example("no_recaptures", "warning", NONE_BACK, STOCK),
    Example("no_returns", "warning", NONE_BACK | RATES, STOCK | RATES),
    Example(
        "no_standard_error",
        "warning",
        {"method": "catch_curve", "catches": AGES + " | 2020,3,20", "ages": [1, 2]},
        {"ages": [1, 3]},
    ),
    Example(
        "no_standard_error",
        "unreliable",
        {"method": "holt", "mesh_catches": TWO_CLASSES},
        {"mesh_catches": TWO_CLASSES + " | 50,22,40 | 60,22,41"},
    ),
    Example(
        "no_stock",
        "warning",
        {"method": "exploitation", "fishing_mortality": [0.2]},
        STOCK | {"method": "exploitation"},
    ),
    Example(
        "not_separable", "warning", TWO_COHORTS, {"survival": "constant", "recovery": "constant"}
    ),
    Example(
        "not_separable",
        "unreliable",
        ONE_COHORT | {"fit": ["emigration", "survival"]},
        {"fit": None},
    ),
    Example(
        "observer_without_returns",
        "warning",
        STOCK | RATES | {"recaptures": "fleet,n_recaptured | North,5", "observed_fleets": "Nrth"},
        {"observed_fleets": "North"},
    ),
    Example("open_interval", "warning", UNEVEN | {"estimator": "schumacher"}),
    Example("part_year", "warning", and_returns("2010,2014-02,9"), and_returns("2010,2014,50")),
    Example("stray_returns", "warning", and_returns("2010,2021,1"), and_returns("2010,2012,1")),
    Example(
        "stray_returns", "unreliable", and_returns("2010,2024,150"), and_returns("2010,2014,50")
    ),
    Example("poor_fit", "warning", UNEVEN),
    Example(
        "interval_widened",
        "note",
        ONE_RELEASE | {"recaptures": ONE_RELEASE["recaptures"].replace("2013,100", "2013,82")},
    ),
    Example(
        "rate_above_one",
        "warning",
        STOCK | RATES | {"reporting_rate": 0.02},
        {"reporting_rate": 0.2},
    ),
    Example(
        "returns_without_catch",
        "warning",
        STOCK | DENSITY | {"recaptures": STOCK["recaptures"] + " | 2020-07-01,A,1"},
        {"catches": CATCHES + " | 2020-07-01,A,10"},
    ),
    Example(
        "survival_above_one", "warning", {"method": "cage_survival", "survival_trials": TRIALS}
    ),
    Example(
        "tags_missed",
        "unreliable",
        STOCK
        | {"method": "schnabel", "magnet_tests": TESTS}
        | {"catches": "caught_on,n_caught | 2020-06-01,400"},
        {"catches": CATCHES},
    ),
    Example(
        "time_at_large_unknown",
        "warning",
        STOCK | RATES | {"recaptures": STOCK["recaptures"] + " | 2020,A,1"},
        {"recaptures": STOCK["recaptures"] + " | 2020-07-01,A,1"},
    ),
    Example("uneven_mixing", "warning", STOCK | {"recaptures": RETURNS.format(35, 5)}),
    Example(
        "unknown_factory", "warning", STOCK | {"exclude_factories": "C"}, {"exclude_factories": "B"}
    ),
    Example(
        "repeats_unknown",
        "warning",
        {
            "method": "movement",
            "recaptures": "tag_origin,release_area,area,released_again | unpublished,A,B,yes",
        },
    ),
    Example(
        "years_pooled",
        "warning",
        {
            "method": "catch_curve",
            "catches": AGES,
            "earlier": {"catches": "caught_on,age,n_caught | 2019,3,20"},
            "seasons": "all",
        },
        {"seasons": None},
    ),
]
