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
EXAMPLES = [
    Example("samples_far_apart", "warning", YEARLY, DAILY),
    Example(
        "stock_not_told",
        "unreliable",
        DAILY | {"capture": "~ occasion * caught_before"},
        {"capture": "~ caught_before"},
    ),
    Example("stock_not_told", "warning", LONE_SAMPLE, {"capture": "~ 1"}),
]
