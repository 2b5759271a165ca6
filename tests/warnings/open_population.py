"""Examples of the warnings of the methods for open populations."""

from support.live_recaptures import HISTORIES, as_case
from support.warning_examples import Example

CONSTANT = {"survival": "constant", "capture": "constant"}
UNMEASURED = as_case(HISTORIES) | {"covariates": "length_cm"}
UNMEASURED["releases"] = " | ".join(
    f"{row},{'length_cm' if i == 0 else '' if i == 1 else 20 + i % 7}"
    for i, row in enumerate(UNMEASURED["releases"].split(" | "))
)
WITH_GAP = {"1101": 10, "1100": 20, "1001": 10, "1000": 60, "0001": 9}
STOCK = {"method": "jolly_seber"}
POPAN = STOCK | {"estimator": "popan"} | CONSTANT
SAMPLED = as_case(HISTORIES | {"001": 60}) | STOCK
CATCHES = "caught_on,n_caught | 2018-06-01,100 | 2019-06-01,{} | 2020-06-01,100"
HARMLESS = "trial,treatment,n_dead,n_survived | a,tagged,4,96 | a,control,5,95"
FOUR = {"1111": 20, "1110": 20, "1101": 20, "1011": 20, "1000": 90, "0100": 200, "0110": 20}


def moved(kinds, day, other):
    case = as_case(HISTORIES)
    return case | {kind: case[kind].replace(day, other) for kind in kinds}


EXAMPLES = [
    Example("intervals_uneven", "note", moved(["releases", "recaptures"], "2019-06", "2019-02")),
    Example(
        "occasions_too_long", "warning", moved(["releases"], "-06-", "-02-"), as_case(HISTORIES)
    ),
    Example("confounded", "note", as_case(HISTORIES), CONSTANT),
    Example(
        "out_of_range_by_chance", "note", {"method": "cage_survival", "survival_trials": HARMLESS}
    ),
    Example(
        "untagged_not_counted",
        "warning",
        SAMPLED | {"catches": CATCHES.format(112)},
        {"untagged_from_catches": True},
    ),
    Example(
        "untagged_not_counted",
        "unreliable",
        SAMPLED | {"catches": CATCHES.format(300)},
        {"untagged_from_catches": False},
    ),
    Example(
        "occasion_not_told",
        "warning",
        as_case({"1100": 20, "1110": 20, "1010": 20, "1101": 20, "0010": 60, "0100": 60}) | STOCK,
        POPAN,
    ),
    Example("negative_recruits", "warning", as_case(FOUR | {"0010": 1}) | STOCK, POPAN),
    Example("covariate_unknown", "warning", UNMEASURED, {"covariates": None}),
    Example(
        "histories_untested",
        "warning",
        as_case({"111": 10, "110": 20, "101": 10, "100": 60}) | {"inflate_errors": True},
        {"inflate_errors": None},
    ),
    Example(
        "none_put_back",
        "warning",
        as_case({"1x0": 30, "10x": 10, "100": 60, "01x": 20, "010": 60}),
        as_case({"110": 30, "101": 10, "100": 60, "011": 20, "010": 60}),
    ),
    Example(
        "local_optima",
        "warning",
        as_case({"1100": 20, "0110": 40, "1011": 40, "0010": 20, "1110": 40})
        | {"survival": "~ time", "capture": "~ time"},
        {"capture": "~ 1"},
    ),
    Example("occasions_skipped", "warning", as_case(WITH_GAP), as_case(WITH_GAP | {"1011": 9})),
    Example(
        "rates_vary",
        "warning",
        as_case({"111": 10, "110": 10, "101": 60, "100": 60}) | CONSTANT,
        {"capture": "occasion"},
    ),
]
