"""Examples of the warnings of the methods for samples from a closed stock."""

from support.live_recaptures import as_case
from support.warning_examples import Example

YEARLY = as_case({"111": 5, "110": 10, "101": 10, "011": 10, "100": 20, "010": 20, "001": 20})
YEARLY |= {"method": "closed_captures"}


def dated(*days):
    case = dict(YEARLY)
    for year, day in enumerate(days, 2018):
        for kind in ("releases", "recaptures"):
            case[kind] = case[kind].replace(f"{year}-06-01", day)
    return case


DAILY = dated("2018-06-01", "2018-06-02", "2018-06-03")
LONE_SAMPLE = dated("2018-06-01", "2019-06-01", "2019-06-02") | {"method": "robust_design"}


def tagged_earlier(number):
    """The case of a later year, with so many fish of the year before in its first sample."""
    codes = [f"E{fish}" for fish in range(number)]
    releases = [DAILY["releases"], *(f"{code},2017-06-01" for code in codes)]
    recaptures = [DAILY["recaptures"], *(f"{code},2018-06-01,yes" for code in codes)]
    rows = {"releases": " | ".join(releases), "recaptures": " | ".join(recaptures)}
    return DAILY | rows | {"where": {"release_year": 2018}}


def unsexed(number):
    head, *rows = DAILY["releases"].split(" | ")
    rows = [f"{row},{'' if i < number else 'MF'[i % 2]}" for i, row in enumerate(rows[::-1])]
    return DAILY | {"releases": " | ".join([f"{head},sex", *rows]), "capture": "~ sex"}


EXAMPLES = [
    Example("stock_lacks_fish", "warning", unsexed(1), {"capture": "~ 1"}),
    Example("stock_lacks_fish", "unreliable", unsexed(30), {"capture": "~ 1"}),
    Example("tagged_before", "warning", tagged_earlier(1)),
    Example(
        "tagged_before",
        "unreliable",
        tagged_earlier(40),
        {"method": "robust_design", "where": None},
    ),
    Example("samples_far_apart", "warning", YEARLY, DAILY),
    Example(
        "stock_not_estimable",
        "unreliable",
        DAILY | {"capture": "~ occasion * caught_before"},
        {"capture": "~ caught_before"},
    ),
    Example("stock_not_estimable", "warning", LONE_SAMPLE, {"capture": "~ 1"}),
]
