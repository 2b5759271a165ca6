"""Examples of the warnings of the methods on tagging itself."""

from support.warning_examples import Example

SHEDDING = {
    "method": "tag_shedding",
    "releases": "released_on,n_tags,n_released | 2020-01-01,2,1000",
}
AGAIN = "n_tags,released_again,n_recaptured | 2,yes,20 | 1,no,10"
BY_TIME = (
    "recaptured_on,n_tags,n_recaptured | 2020-01-10,2,40 | 2020-01-10,1,2 | "
    "2020-12-01,2,10 | 2020-12-01,1,30"
)
TRIALS = "trial,sex,n_held,n_dead,n_survived | a,male,10,1,9 | b,female,{},5,9"
CAGES = {"method": "cage_survival", "survival_trials": TRIALS.format(10)}

EXAMPLES = [
    Example("repeat_recaptures", "warning", SHEDDING | {"recaptures": AGAIN}),
    Example("retention_changes", "warning", SHEDDING | {"recaptures": BY_TIME}),
    Example("stratum_not_estimable", "warning", CAGES | {"by": "sex"}, {"by": None}),
    Example("trial_left_out", "warning", CAGES, {"survival_trials": TRIALS.format(14)}),
]
