"""The warnings of the shared helpers, and those that several families raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "adjusted_returns": Entry(
        "warning",
        "The returns were adjusted before publication.",
        "Load the raw counts if they can be had.",
    ),
    "at_bound": Entry(
        "by size",
        "An estimate lies on a bound of its range.",
        "Quote its interval rather than its standard error.",
    ),
    "below_fish_seen": Entry(
        "by size",
        "The estimated stock does not exceed the fish seen.",
        "Check that tags mixed, and that no fish came in.",
    ),
    "catch_after_returns": Entry(
        "by size",
        "The latest catch has no returns, though many were expected.",
        "File its returns, or set complete_until to the last day for which they are complete.",
    ),
    "catch_shared_out": Entry(
        "by size",
        "Catch that lacks a sex or year class is shared out as the rest is.",
        "Fill in the blanks of those catches.",
    ),
    "catch_without_factory": Entry(
        "by size",
        "Catch that names no factory is taken as not searched.",
        "Name its factory; if that has no magnet, any name without a test will do.",
    ),
    "histories_unknown": Entry(
        "by size",
        "Fish without tag codes went back alive, so their capture histories cannot be told.",
        "Give those recaptures their tag codes.",
    ),
    "seen_after_removal": Entry(
        "by size",
        "Fish were seen again after a capture at which they, or their tags, did not go back.",
        "Set released_again on every recapture that went back.",
    ),
    "no_recent_test": Entry(
        "unreliable",
        "A factory's efficiency is from a test of another season.",
        "Add this season's test, or efficiency 1 for a catch that was inspected by hand.",
    ),
    "part_of_stock": Entry(
        "warning",
        "Only the catch of the sex or year classes that were tagged counts.",
        "Quote the figures for those fish alone.",
    ),
    "put_back_unclear": Entry(
        "by size",
        "The records do not tell whether fish that went back alive are in the catch.",
        "Say which with put_back_in_catch.",
    ),
    "release_date_coarse": Entry(
        "by size",
        "A release is dated by its month or year, and there was fishing in it.",
        "Give the day, or the period with released_until.",
    ),
    "returns_between_landings": Entry(
        "by size",
        "Returns that are left out were found soon after a landing.",
        "File their own landings, or set return_lag_days.",
    ),
    "catch_split": Entry(
        "by size",
        "A catch period that spans a release is split by days.",
        "Give the catches before and after the release apart.",
    ),
    "corrected_once": Entry(
        "warning",
        "Two inputs correct for the same loss, and only one of them is applied.",
        "Take the second out of the options.",
    ),
    "error_left_out": Entry(
        "warning",
        "The error of an input is left out of the intervals.",
        "Take the intervals as too narrow.",
    ),
    "factory_left_out": Entry(
        "warning",
        "A factory's catch and returns are left out.",
        "Check its records, its magnet tests and exclude_factories.",
    ),
    "few_recaptures": Entry(
        "warning",
        "The estimate rests on few recaptures.",
        "Expect bias, and take the intervals as rough.",
    ),
    "no_recaptures": Entry(
        "warning",
        "No tag came back, so the stock has only a lower limit.",
        "Check that the recaptures are loaded.",
    ),
    "no_returns": Entry(
        "warning",
        "No return bears on a figure.",
        "Check that the recaptures are loaded and selected.",
    ),
    "no_standard_error": Entry(
        "by size", "A line runs through only two points.", "Use more ages or length classes."
    ),
    "no_stock": Entry(
        "warning",
        "The stock cannot be given, though other figures can.",
        "Check the catch records and options that it needs.",
    ),
    "not_converged": Entry(
        "unreliable",
        "The fit did not converge.",
        "Fit fewer parameters: pool the data, or hold rates fixed or constant.",
    ),
    "not_separable": Entry(
        "by size",
        "The data cannot tell some parameters apart.",
        "Fit fewer parameters, or add returns from more years or areas.",
    ),
    "observer_without_returns": Entry(
        "warning",
        "A fleet or vessel named as observed has no returns.",
        "Check the spelling of its name.",
    ),
    "open_interval": Entry(
        "warning",
        "The data leave a limit of an interval open.",
        "Quote only the limits that are given.",
    ),
    "part_year": Entry(
        "warning",
        "The records stop within their last year or period, which is left out.",
        "Load the rest. If fishing had ended, set complete_until to that year's or period's end.",
    ),
    "poor_fit": Entry(
        "warning",
        "The data stray from the model beyond chance.",
        "Check the method's assumptions before quoting an interval.",
    ),
    "rate_above_one": Entry(
        "warning",
        "A rate that is a share comes out above 1.",
        "Check the rates and catches that it rests on.",
    ),
    "releases_unplaced": Entry(
        "warning",
        "Fish are left out, as their release fits no one occasion.",
        "Give those releases a closer date or their area, or use longer occasions.",
    ),
    "repeats_unknown": Entry(
        "warning",
        "Fish without tag codes went back alive, and may count as several.",
        "Give those recaptures their tag codes.",
    ),
    "returns_without_catch": Entry(
        "warning", "Returns are left out, as no catch goes with them.", "Add the missing catch."
    ),
    "reward_tags_uneven": Entry(
        "warning",
        "One reporting rate is used for releases with unlike shares of reward tags.",
        "Choose one kind of tag with tag_type.",
    ),
    "same_returns_twice": Entry(
        "unreliable",
        "A relative survival is applied to the returns that it was worked out from.",
        "Choose the reference fish alone, with their own survival.",
    ),
    "stray_returns": Entry(
        "by size",
        "Returns that are dated after the others have stopped are left out.",
        "Correct their year. If it is right, set complete_until.",
    ),
    "survival_above_one": Entry(
        "warning",
        "Tagged fish did better than those they are compared with.",
        "Check that the two groups were alike.",
    ),
    "tags_missed": Entry(
        "unreliable",
        "Magnets missed tags, but the catch cannot be corrected for them.",
        "Name the factory of each catch.",
    ),
    "time_at_large_unknown": Entry(
        "warning",
        "Some returns have no exact time at large.",
        "Date their release and recapture more closely.",
    ),
    "uneven_mixing": Entry(
        "warning",
        "Tags per unit of catch differ beyond chance.",
        "Check how tags mixed and were found.",
    ),
    "unknown_factory": Entry(
        "warning",
        "exclude_factories names a factory without records.",
        "Check the spelling of its name.",
    ),
    "years_pooled": Entry(
        "warning",
        "Several years or seasons are taken as one.",
        "Analyse each year apart, unless they belong together.",
    ),
}
