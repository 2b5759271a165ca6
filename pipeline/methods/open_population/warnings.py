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
}
