"""Examples of the warnings of the abundance methods."""

from support.warning_examples import Example


def strata(released, caught, table):
    """A case of darroch, with areas A, B and C. `table` has a row for each area of release."""
    releases = [f"2020-05-01,{area},{n}" for area, n in zip("ABC", released, strict=False)]
    catches = [f"2020-06-01,{area},{n}" for area, n in zip("ABC", caught, strict=False)]
    cells = [f"{'ABC'[i]},{'ABC'[j]},{n}" for i, row in enumerate(table) for j, n in enumerate(row)]
    return {
        "method": "darroch",
        "releases": " | ".join(["released_on,area,n_released", *releases]),
        "catches": " | ".join(["caught_on,area,n_caught", *catches]),
        "recaptures": " | ".join(["release_area,area,n_recaptured", *cells]),
    }


GROUPS = {
    "method": "petersen",
    "releases": "released_on,release_group,n_released | 2020-05-01,a,500 | 2020-05-01,b,500",
    "catches": "caught_on,n_caught | 2020-06-01,400",
    "recaptures": "release_group,n_recaptured | a,35 | b,5",
}
RETURNS = "recaptured_on,released_again,n_recaptured | 2020-06-01,yes,{} | 2020-07-01,yes,{}"
CENSUS = {
    "method": "schnabel",
    "releases": "released_on,n_released | 2020-05-01,100",
    "catches": "caught_on,n_caught | 2020-06-01,100 | 2020-07-01,100",
    "recaptures": RETURNS.format(20, 20),
}
SPANS = "released_on,released_until,n_released | 2020-05-01,,100 | "
POOL = [["A", "B"]]

FACTORIES = "caught_on,factory,weight_t | 2020-06,A,100 | 2020-06,B,100"
MAGNETS = GROUPS | {
    "catches": FACTORIES,
    "magnet_tests": "factory,n_seeded,n_recovered | A,100,80 | B,100,80 | C,100,80",
    "recaptures": "release_group,factory,n_recaptured | a,A,20 | b,B,20",
}

EXAMPLES = [
    Example("few_factories", "note", MAGNETS, {"catches": FACTORIES + " | 2020-06,C,10"}),
    Example(
        "empty_stratum",
        "warning",
        strata([100, 100], [200, 150, 3], [[16, 2], [4, 8]]),
        {"pool_catches": [["B", "C"]]},
    ),
    Example(
        "empty_stratum",
        "unreliable",
        strata([100, 100], [200, 150, 300], [[16, 2], [4, 8]]),
        {"pool_catches": [["B", "C"]]},
    ),
    Example(
        "group_not_estimable",
        "warning",
        GROUPS
        | {
            "releases": "released_on,release_group,n_released | 2020-05-01,a,40 | 2020-05-01,b,500",
            "survival": 0.5,
        },
    ),
    Example("groups_disagree", "warning", GROUPS, {"release_group": "a"}),
    Example(
        "impossible_stratum",
        "unreliable",
        strata([100, 100], [200, 150], [[10, 9], [12, 14]]),
        {"pool_releases": POOL, "pool_catches": POOL},
    ),
    Example("large_removal", "warning", CENSUS, {"untagged_put_back": True}),
    Example("limit_raised", "note", CENSUS | {"recaptures": RETURNS.format(37, 37)}),
    Example(
        "more_release_strata",
        "note",
        strata([100] * 3, [200, 150], [[16, 2], [4, 8], [10, 5]]),
        {"pool_releases": [["B", "C"]]},
    ),
    Example(
        "occasions_joined",
        "warning",
        CENSUS | {"catches": CENSUS["catches"] + " | 2020-07,10"},
        {"catches": CENSUS["catches"] + " | 2020-07-15,10"},
    ),
    Example(
        "release_spans_catch",
        "warning",
        CENSUS | {"releases": SPANS + "2020-06-20,2020-07-10,50"},
        {"releases": SPANS + "2020-06-20,,25 | 2020-07-10,,25"},
    ),
    Example(
        "same_occasion",
        "warning",
        CENSUS
        | {
            "releases": SPANS + "2020-06-01,,50",
            "recaptures": "released_on,recaptured_on,n_recaptured | "
            "2020-05-01,2020-07-01,20 | 2020-06-01,2020-06-01,2",
        },
    ),
    Example(
        "singular_table",
        "unreliable",
        strata([100, 200], [200, 100], [[10, 5], [20, 10]]),
        {"pool_releases": POOL},
    ),
]


def by_year(header, *rows):
    """A table with a row for each year from 2021, which stands first in it."""
    return " | ".join([header, *(f"{2021 + at},{row}" for at, row in enumerate(rows))])


AGED = "released_on,release_group,age,n_released | 2020-05-01,a,3,1000"
FOUND = "recaptured_on,release_group,n_recaptured"
CLASSES = {
    "method": "year_class_stock",
    "releases": AGED,
    "catches": by_year("caught_on,age,n_caught", "4,9000", "5,9000", "6,9000"),
    "recaptures": by_year(FOUND, "a,100", "a,100", "a,100"),
}
LOST = by_year(FOUND, "a,200", "a,100", "a,50")
TWO_YEARS = {
    "releases": AGED + " | 2020-05-01,b,3,1000 | 2019-05-01,b,2,1000 | 2019-05-01,c,2,1000",
    "recaptures": "recaptured_on,release_group,n_recaptured | 2021,a,90 | 2022,a,70 | 2022,{},40",
}
EXAMPLES += [
    Example(
        "classes_pooled",
        "note",
        CLASSES | {"releases": AGED.replace("age,", "age,plus_group,").replace(",3,", ",3,yes,")},
        {"releases": AGED},
    ),
    Example(
        "few_years",
        "note",
        CLASSES | {"recaptures": by_year(FOUND, "a,100", "a,100")},
        {"recaptures": CLASSES["recaptures"]},
    ),
    Example(
        "release_year_unknown",
        "unreliable",
        CLASSES | TWO_YEARS | {"recaptures": TWO_YEARS["recaptures"].format("b")},
        {"recaptures": TWO_YEARS["recaptures"].format("a")},
    ),
    Example(
        "released_without_age",
        "warning",
        CLASSES | {"releases": AGED + " | 2020-05-01,b,,50"},
        {"releases": AGED + " | 2020-05-01,b,3,50"},
    ),
    Example(
        "total_incomplete",
        "warning",
        CLASSES | {"releases": AGED + " | 2020-05-01,b,9,50"},
        {"ages": [3, 3]},
    ),
    Example(
        "release_year_unknown",
        "warning",
        CLASSES | TWO_YEARS | {"recaptures": TWO_YEARS["recaptures"].format("a") + " | 2022,b,1"},
    ),
    Example(
        "trend_with_time",
        "warning",
        CLASSES
        | {
            "releases": AGED + "00",
            "catches": by_year("caught_on,age,n_caught", "4,900000", "5,900000", "6,900000"),
            "recaptures": by_year(FOUND, "a,10400", "a,10000", "a,9615"),
        },
    ),
    Example("trend_with_time", "unreliable", CLASSES | {"recaptures": LOST}),
    Example(
        "window_incomplete",
        "note",
        CLASSES | {"years_at_large": [1, 4]},
        {"years_at_large": [1, 3]},
    ),
]
