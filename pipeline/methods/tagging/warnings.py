"""The warnings that only the tagging methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "fates_shared_out": Entry(
        "by size",
        "Caged fish that lack a sex or condition are shared out as the others are.",
        "Give those fish their class, or analyse all fish together.",
    ),
    "released_apart": Entry(
        "by size",
        "The classes that are compared were not released together.",
        "Compare fish that were released on one date in one area.",
    ),
    "repeat_recaptures": Entry(
        "warning",
        "Fish without a tag code went back alive, and count at each recapture.",
        "Give their tag codes, or take the interval as too narrow if many were caught again.",
    ),
    "retention_changes": Entry(
        "warning",
        "Retention changes with time at large.",
        "Use the retention of each class of time at large.",
    ),
    "stratum_not_estimable": Entry(
        "warning", "One stratum gives no survival.", "Check its trials, or use fewer strata."
    ),
    "trial_left_out": Entry(
        "warning",
        "A trial that gives no survival is left out.",
        "Check its counts and its controls.",
    ),
}
