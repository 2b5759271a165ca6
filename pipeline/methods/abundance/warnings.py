"""The warnings that only the abundance methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "classes_pooled": Entry(
        "warning",
        "Year classes within a plus group share one stock.",
        "To part them, give the releases and catches by single ages.",
    ),
    "few_years": Entry(
        "warning",
        "Fewer than three years of returns cannot measure the scatter between years.",
        "Take the intervals as too narrow until more years are loaded.",
    ),
    "release_year_unknown": Entry(
        "by size",
        "Returns are left out, as they may be from releases of several years.",
        "Give them their release_group or released_on.",
    ),
    "released_without_age": Entry(
        "warning",
        "Fish that were released without an age are left out, with their returns.",
        "Give them an age or a year_class.",
    ),
    "total_incomplete": Entry(
        "warning",
        "A total lacks year classes that have no stock.",
        "Choose ages that all have returns.",
    ),
    "trend_with_time": Entry(
        "by size",
        "Tags per fish searched rise or fall with time at large.",
        "If tags mix slowly, start years_at_large later. If they are lost, the stock is too high.",
    ),
    "window_incomplete": Entry(
        "warning",
        "Some years of the window have no searched catch.",
        "Expect those stocks to move when the years are loaded, or shorten years_at_large.",
    ),
    "few_factories": Entry(
        "warning",
        "Two factories are too few to measure the scatter between them.",
        "Take the interval as too narrow unless tags mixed evenly; three factories can tell.",
    ),
    "empty_stratum": Entry(
        "by size",
        "A stratum without recaptures is left out.",
        "To count its fish, pool the stratum with a neighbour.",
    ),
    "group_not_estimable": Entry(
        "warning",
        "One release group alone gives no stock.",
        "Use the stock of all groups together.",
    ),
    "groups_disagree": Entry(
        "warning",
        "Release groups give different stocks, beyond chance.",
        "Choose among them with release_group.",
    ),
    "impossible_stratum": Entry(
        "unreliable",
        "A stratum's estimate is negative, or below the fish seen.",
        "Pool some strata.",
    ),
    "large_removal": Entry(
        "warning",
        "Much of the stock was caught and not put back.",
        "If untagged fish went back, set untagged_put_back.",
    ),
    "limit_raised": Entry(
        "warning",
        "The lower limit is raised to the fish seen.",
        "Quote it as a count, not as a 95% limit.",
    ),
    "more_release_strata": Entry(
        "warning",
        "There are more release strata than catch strata.",
        "Pool release strata if that is in doubt.",
    ),
    "occasions_joined": Entry(
        "warning",
        "Catch periods that overlap count as one occasion.",
        "Date the catches more closely to keep them apart.",
    ),
    "release_spans_catch": Entry(
        "warning", "A catch began within a period of release.", "Give the days of release."
    ),
    "same_occasion": Entry(
        "warning", "Fish were recaptured on the occasion of their tagging.", "Check their dates."
    ),
    "singular_table": Entry(
        "unreliable", "The table of recaptures cannot be solved.", "Pool some strata."
    ),
}
