"""Examples of the warnings of the methods on returns."""

from support.warning_examples import Example

CATCHES = "caught_on,area,n_caught | 2020-06-01,A,200 | 2020-06-01,{},200"
RETURNS = "recaptured_on,area,n_recaptured | 2020-06-01,A,20 | 2020-06-01,{},20"
DENSITY = {
    "method": "tag_density",
    "releases": "released_on,n_released | 2020-05-01,1000",
    "catches": CATCHES.format("B"),
    "recaptures": RETURNS.format("B"),
}
GROUPS = "release_group,n_recaptured | a,{} | {},5"
RATES = {
    "method": "recapture_rates",
    "releases": "released_on,release_group,n_released | 2020,a,10 | 2020,b,100",
    "recaptures": GROUPS.format(5, "b"),
    "by": "release_group",
}
OVERDRAWN = {
    "settings": 'rules = { too_many_returns = "off" }',
    "recaptures": GROUPS.format(15, "b"),
}
YOUNG = RATES | {
    "releases": "released_on,release_group,n_released | 2018-01-01,a,100 | 2020-01-01,b,100",
    "recaptures": "release_group,recaptured_on,n_recaptured | a,2018,20 | a,2020,9 | b,2020,20",
}

EXAMPLES = [
    Example("areas_pooled", "warning", DENSITY | {"catches": CATCHES.format("")}, DENSITY),
    Example(
        "mixing_not_tested", "note", DENSITY | {"catches": "caught_on,n_caught | 2020-06-01,400"}
    ),
    Example(
        "release_attribute_unknown",
        "warning",
        RATES | {"recaptures": "released_on,n_recaptured | 2020,5"},
        RATES,
    ),
    Example("returns_exceed_releases", "warning", RATES | OVERDRAWN, RATES | {"settings": None}),
    Example("tags_shared_out", "warning", DENSITY | {"recaptures": RETURNS.format("")}, DENSITY),
    Example("unequal_time_at_large", "warning", YOUNG),
]
