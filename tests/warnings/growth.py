"""Examples of the warnings of the growth methods."""

from support.warning_examples import Example

HEADER = "tag_origin,released_on,recaptured_on,release_length_cm,length_cm | "
ONE_FISH = HEADER + "unpublished,2020-01-01,2020-06-01,30,35"
FISH = (
    ONE_FISH + " | unpublished,2020-01-01,2020-09-01,30,38 | unpublished,2020-01-01,2020-12-01,30,"
)
GROWTH = {"method": "growth"}

EXAMPLES = [
    Example(
        "growth_not_positive",
        "warning",
        GROWTH | {"recaptures": HEADER + "unpublished,2020-01-01,2020-06-01,30,29"},
    ),
    Example(
        "length_unknown", "warning", GROWTH | {"recaptures": FISH}, {"recaptures": FISH + "40"}
    ),
    Example(
        "no_growth_rate",
        "warning",
        GROWTH | {"recaptures": HEADER + "unpublished,,,30,35"},
        {"recaptures": ONE_FISH},
    ),
]
