"""Examples of the warnings of the movement methods."""

from support.warning_examples import Example

RETURNS = [("A", 1, 100), ("A", 2, 40), ("A", 3, 15), ("B", 1, 20), ("B", 2, 20), ("B", 3, 12)]
BOXES = {
    "method": "box_migration",
    "recaptures": "tag_origin,release_area,area,years_at_large,n_recaptured"
    + "".join(f" | unpublished,A,{area},{years},{n}" for area, years, n in RETURNS),
    "routes": {"A": "B"},
}
MOVES = {"method": "movement", "recaptures": BOXES["recaptures"]}
MODELS = {"routes": None, "models": {"one-way": {"A": "B"}, "circle": {"A": "B", "B": "A"}}}
POSITIONS = {
    "method": "movement",
    "releases": "released_on,tag_code,latitude,longitude | 2020-05-01,T1,60,5 | 2020-05-01,T2,60,5",
}
FOUND = "tag_code,recaptured_on,latitude,longitude | T1,2020-06-01,61,5 | T2,2020-07-01,"

BY_COHORT = {2016: (2000, 1000, 500), 2017: (2000, 1000), 2018: (2000,)}
RELEASES = "released_on,release_group,area,n_released" + "".join(
    f" | {year}-01-01,{year},A,10000" for year in BY_COHORT
)
AT_FACTORY = "release_group,recaptured_on,area,factory,n_recaptured" + "".join(
    f" | {year},{year + i},A,P,{n}" for year in BY_COHORT for i, n in enumerate(BY_COHORT[year])
)
EFFORT = "caught_on,area,effort | 2016,A,10 | 2017,A,10 | 2018,A,10"
TESTS = "factory,n_seeded,n_recovered | P,1000,900"
RATES = {"method": "movement_rates", "releases": RELEASES, "recaptures": AT_FACTORY}
BY_YEAR = RATES | {"releases": RELEASES.replace("-01-01", "")}
BY_EFFORT = RATES | {"fishing": "effort", "catches": EFFORT + " | 2016,B,1 | 2017,B,1 | 2018,B,1"}
BY_EFFORT["recaptures"] += " | 2016,2017,B,P,40 | 2016,2018,B,P,30 | 2017,2018,B,P,40"


def by_size(code, cases, mend):
    """A slight case and a grave one."""
    statuses = zip(("warning", "unreliable"), cases, strict=True)
    return [Example(code, status, case, mend) for status, case in statuses]


EXAMPLES = [
    *by_size(
        "catch_unplaced",
        [BY_EFFORT | {"catches": f"{BY_EFFORT['catches']} | 2017,,{n}"} for n in (0.01, 20)],
        {"catches": BY_EFFORT["catches"]},
    ),
    *by_size(
        "efficiency_assumed",
        [
            RATES | {"magnet_tests": TESTS, "recaptures": f"{AT_FACTORY} | 2016,2017,A,Q,{n}"}
            for n in (1, 3000)
        ],
        {"magnet_tests": TESTS + " | Q,1000,900"},
    ),
    *by_size(
        "released_within_period",
        [
            RATES | {"releases": RELEASES.replace("-01-01", day)} | more
            for day, more in (
                ("-02-15", {"natural_mortality": {"value": 0.4, "standard_error": 0.2}}),
                ("-07-01", {}),
            )
        ],
        {"release_timing": "dated"},
    ),
    *by_size(
        "returns_not_expected",
        [
            BY_EFFORT
            | {"catches": EFFORT, "recaptures": f"{AT_FACTORY} | 2016,2017,B,P,{n}"}
            | {"natural_mortality": {"value": 0.4, "standard_error": 0.01}}
            for n in (1, 900)
        ],
        {"catches": BY_EFFORT["catches"]},
    ),
    Example("release_time_assumed", "note", BY_YEAR, {"releases": RELEASES}),
    Example(
        "release_time_fitted",
        "warning",
        BY_YEAR | {"recaptures": AT_FACTORY.replace("P,2000", "P,900")},
        {"releases": RELEASES.replace("-01-01", "-07"), "release_timing": "dated"},
    ),
    Example(
        "release_area_unknown",
        "warning",
        BY_EFFORT | {"releases": RELEASES + " | 2017-01-01,other,,50"},
        {"releases": RELEASES + " | 2017-01-01,other,A,50"},
    ),
    Example(
        "area_not_ordered",
        "warning",
        MOVES | {"north_to_south": ["A"]},
        {"north_to_south": ["A", "B"]},
    ),
    Example("model_not_estimable", "warning", BOXES | MODELS, {"models": {"one-way": {"A": "B"}}}),
    Example(
        "position_unknown",
        "warning",
        POSITIONS | {"recaptures": FOUND + ","},
        {"recaptures": FOUND + "62,5"},
    ),
    Example("returns_off_route", "warning", BOXES | {"routes": {"B": "A"}}, {"routes": {"A": "B"}}),
]
