"""The warnings that only the methods for open populations raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "covariate_unknown": Entry(
        "warning",
        "Fish that lack a covariate are left out.",
        "Give it for those releases, or fit a model without it.",
    ),
    "histories_untested": Entry(
        "warning",
        "Errors were to be widened, but the capture histories give no c-hat.",
        "Add occasions or fish, or do without inflate_errors.",
    ),
    "none_put_back": Entry(
        "warning",
        "A method for live recaptures has only fish that were kept.",
        "Set released_again on those that went back. For a fishery's returns, use brownie.",
    ),
    "occasions_skipped": Entry(
        "warning",
        "An occasion has no record, so one interval spans it.",
        "If there was sampling then, load its records.",
    ),
    "rates_vary": Entry(
        "warning",
        "A survival or capture probability that is taken as constant is not.",
        'Set survival or capture to "occasion", and compare by AIC.',
    ),
    "untagged_not_counted": Entry(
        "by size",
        "Untagged fish seem to have been caught and not recorded, which makes the stock too low.",
        "File each occasion's whole catch as n_caught, and set untagged_from_catches. If the "
        "catches are of another fishery, set it to false.",
    ),
    "occasion_not_told": Entry(
        "warning",
        "An occasion has too few recaptures to tell its figures.",
        "Use longer occasions, or POPAN with constant rates.",
    ),
    "negative_recruits": Entry(
        "warning",
        "The stock fell by more than deaths explain.",
        'Take it as chance if the interval holds 0. With estimator = "popan" none is negative.',
    ),
}
