"""Examples of the warnings of the growth methods."""

from support.warning_examples import Example

HEADER = "tag_origin,released_on,recaptured_on,release_length_cm,length_cm | "
ONE_FISH = HEADER + "unpublished,2020-01-01,2020-06-01,30,35"
FISH = (
    ONE_FISH + " | unpublished,2020-01-01,2020-09-01,30,38 | unpublished,2020-01-01,2020-12-01,30,"
)
GROWTH = {"method": "growth"}


def curve(*more, slowing=0.3, count=30):
    """Fish of 20 cm and up, a year at large. `more` are further lengths at release and return."""
    first = [20 + 30 * i / count for i in range(count)]
    pairs = [(x, x + 10 + slowing * (40 - x) + (i % 3 - 1) / 2) for i, x in enumerate(first)]
    rows = [f"unpublished,2019-01-01,2020-01-01,{x:.1f},{y:.1f}" for x, y in (*pairs, *more)]
    return {"method": "growth_curve", "recaptures": HEADER + " | ".join(rows)}


FRANCIS = {"model": "francis", "measurement_bias": False}
ONE_MALE = curve()["recaptures"].replace(" | ", ",female | ").replace("female", "sex", 1) + ",male"

EXAMPLES = [
    Example(
        "beyond_lengths",
        "warning",
        curve() | {"reference_lengths_cm": 60},
        {"reference_lengths_cm": 40},
    ),
    Example(
        "no_asymptote",
        "unreliable",
        curve(slowing=-0.05) | FRANCIS,
        curve(*[(80, 81), (90, 90)] * 5, slowing=-0.05),
    ),
    Example(
        "no_growth_curve", "warning", curve() | {"recaptures": ONE_MALE, "by": "sex"}, {"by": None}
    ),
    Example("stray_lengths", "warning", curve((35, 55)), FRANCIS | {"outliers": True}),
    Example("stray_lengths", "unreliable", curve((49, 70))),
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
