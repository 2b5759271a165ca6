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
SEXES = "released_on,sex,n_released | 2020-01-01,male,1000 | {},female,1000"
APART = {
    "method": "relative_survival",
    "releases": SEXES.format("2020-03-01"),
    "recaptures": "recaptured_on,sex,n_recaptured | 2020-04-01,male,100 | 2020-04-01,female,80",
}
UNSEXED = "trial,sex,n_dead,n_survived | a,male,10,90 | a,female,10,90 | a,,{},"
MALES = {"method": "cage_survival", "sex": "male"}

EXAMPLES = [
    Example("fates_shared_out", "warning", MALES | {"survival_trials": UNSEXED.format(1)}),
    Example(
        "fates_shared_out",
        "unreliable",
        MALES | {"survival_trials": UNSEXED.format(60)},
        {"sex": None},
    ),
    Example("released_apart", "warning", APART),
    Example(
        "released_apart",
        "unreliable",
        APART | {"recaptures": APART["recaptures"] + " | 2020-02-01,male,100"},
        {"releases": SEXES.format("2020-01-01")},
    ),
    Example("repeat_recaptures", "warning", SHEDDING | {"recaptures": AGAIN}),
    Example("retention_changes", "warning", SHEDDING | {"recaptures": BY_TIME}),
    Example("stratum_not_estimable", "warning", CAGES | {"by": "sex"}, {"by": None}),
    Example("trial_left_out", "warning", CAGES, {"survival_trials": TRIALS.format(14)}),
]
