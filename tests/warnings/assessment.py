"""Examples of the warnings of averages and means."""

from support.live_recaptures import as_case
from support.site import analysis
from support.warning_examples import Example

CJS = "cormack_jolly_seber"
FOUR = {"1111": 20, "1110": 20, "1101": 20, "1011": 20, "1100": 30, "1000": 90, "0100": 60}
FOUR |= {"0110": 20, "0111": 20, "0101": 10, "0010": 50, "0011": 30, "0001": 90}
MODELS = analysis(CJS, "yearly", capture="constant")
MODELS += analysis(CJS, "full") + analysis(CJS, "constant", survival="constant", capture="constant")
AVERAGE = as_case(FOUR) | {"method": "model_average", "settings": MODELS}
POPANS = MODELS.replace(f'"{CJS}"', '"jolly_seber"\nestimator = "popan"')
UNEVEN = {kind: AVERAGE[kind].replace("2019-06", "2019-02") for kind in ("releases", "recaptures")}
RETURNS = "released_on,sex,recaptured_on,n_recaptured | "
MEAN = {
    "method": "mean_of_years",
    "years": [2018, 2019],
    "of": {"analysis": "rates", "quantity": "recapture_rate"},
    "settings": analysis("recapture_rates", "rates", by="release_year"),
    "releases": "released_on,sex,n_released | 2018,male,100 | 2019,male,100 | 2019,female,100",
    "recaptures": RETURNS + "2018,male,2020,20 | 2019,male,2020,30 | 2019,female,2020,30",
}
BY_SEX = {"settings": analysis("recapture_rates", "rates", by=["sex", "release_year"])}

EXAMPLES = [
    Example(
        "model_lacks_figure",
        "note",
        AVERAGE | {"of": ["yearly", "full"]},
        {"of": ["yearly", "constant"]},
    ),
    Example(
        "not_averaged",
        "warning",
        AVERAGE | UNEVEN | {"of": ["yearly", "constant"], "settings": POPANS},
        {"of": ["yearly", "full"]},
    ),
    Example("covariances_unknown", "warning", MEAN),
    Example(
        "mean_without_error",
        "warning",
        MEAN | {"of": {"analysis": "rates", "quantity": "tags_returned"}},
    ),
    Example("years_missing", "warning", MEAN | BY_SEX, {"years": [2019, 2019]}),
]
