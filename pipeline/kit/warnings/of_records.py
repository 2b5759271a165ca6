"""Warnings on records that are left out, shared out, pooled or in doubt."""

from tagledger.pipeline.kit.warnings.code import WarningCode

OF_RECORDS = {
    "adjusted_returns": WarningCode(
        "warning",
        "The returns were adjusted before publication.",
        "Load the raw counts if they can be had.",
    ),
    "age_unknown": WarningCode(
        "by size",
        "Fish of unknown age or time at large are left out.",
        "Complete those records to count them.",
    ),
    "catch_after_returns": WarningCode(
        "by size",
        "The latest catch has no returns, though many were expected.",
        "File its returns, or set complete_until to the last day for which they are complete.",
    ),
    "catch_and_returns_differ": WarningCode(
        "by size",
        "A condition chooses among the returns or the catches, but the others lack its column.",
        "Give both that column, unless they are of the same fishing.",
    ),
    "catch_shared_out": WarningCode(
        "by size",
        "Catch that lacks a sex or year class is shared out as the rest is.",
        "Fill in the blanks of those catches.",
    ),
    "catch_split": WarningCode(
        "by size",
        "A catch period that spans a release is split by days.",
        "Give the catches before and after the release apart.",
    ),
    "catch_without_area": WarningCode(
        "by size", "Catches without an area are left out.", "Give those catches their area."
    ),
    "catch_without_factory": WarningCode(
        "by size",
        "Catch that names no factory is taken as not searched.",
        "Name its factory; if that has no magnet, any name without a test will do.",
    ),
    "choice_unused": WarningCode(
        "warning",
        "A choice of records applies to none that the analysis uses.",
        "Take it out of the options.",
    ),
    "cohort_without_returns": WarningCode(
        "warning",
        "No tag came back from a year's releases.",
        "Check that their recaptures are loaded.",
    ),
    "covariate_unknown": WarningCode(
        "warning",
        "Fish that lack a covariate are left out.",
        "Give it for those releases, or fit a model without it.",
    ),
    "deaths_stop_early": WarningCode(
        "warning",
        "The records of deaths seem to stop within the last interval, which lowers recovery.",
        "Load the rest, or set complete_until to the last day for which they are complete.",
    ),
    "experiments_left_out": WarningCode(
        "warning",
        "Experiments that cannot compare meshes are left out.",
        "Check their meshes and lengths.",
    ),
    "experiments_pooled": WarningCode(
        "warning",
        "Several experiments are taken together.",
        "Analyse them apart if their gear or fish differ.",
        bears_on=(),
    ),
    "factory_left_out": WarningCode(
        "warning",
        "A factory's catch and returns are left out.",
        "Check its records, its magnet tests and exclude_factories.",
    ),
    "histories_unknown": WarningCode(
        "by size",
        "Fish without tag codes went back alive, so their capture histories cannot be told.",
        "Give those recaptures their tag codes.",
    ),
    "intervals_uneven": WarningCode(
        "note",
        "Fish were handled at different times of the year or month, which set the intervals.",
        "A survival by occasion is over its own interval, and a constant one over a whole step.",
    ),
    "late_releases": WarningCode(
        "warning",
        "Many fish were released late in their fishing year, whose rest has to be assumed.",
        "Set year_start_month to the month of tagging, with returns dated to the month or day.",
    ),
    "later_returns": WarningCode(
        "note",
        "Later returns of these fish are in seasons that are not read.",
        "To count them, list those in seasons.",
    ),
    "length_unknown": WarningCode(
        "warning",
        "Returns without both lengths are left out.",
        "Give their lengths at release and recapture.",
    ),
    "nets_taken_as_empty": WarningCode(
        "warning",
        "A net without rows in an experiment counts as fished and empty.",
        "Give it a row with n_caught 0, and with effort 0 if it was not fished.",
    ),
    "no_recent_test": WarningCode(
        "unreliable",
        "A factory's efficiency is from a test of another season.",
        "Add this season's test, or efficiency 1 for a catch that was inspected by hand.",
    ),
    "none_put_back": WarningCode(
        "warning",
        "A method for live recaptures has only fish that were kept.",
        "Set released_again on those that went back. For a fishery's returns, use brownie.",
    ),
    "observer_without_returns": WarningCode(
        "warning",
        "A fleet or vessel named as observed has no returns.",
        "Check the spelling of its name.",
    ),
    "occasions_joined": WarningCode(
        "warning",
        "Catch periods that overlap count as one occasion.",
        "Date the catches more closely to keep them apart.",
    ),
    "occasions_skipped": WarningCode(
        "warning",
        "An occasion has no record, so one interval spans it.",
        "If there was sampling then, load its records.",
    ),
    "occasions_too_long": WarningCode(
        "warning",
        "Within an occasion, fish are tagged at another time than they are recaptured.",
        'Use shorter occasions, such as "month" or "recorded".',
    ),
    "open_finding": WarningCode(
        "warning",
        "A load doubted a value that this result rests on.",
        "The view findings has the file and line. Correct it, or relax the rule if it is true.",
    ),
    "open_finding_unread": WarningCode(
        "note",
        "A load doubted a record that this result uses, in a column that it does not read.",
        "The view findings has the file and line. Check that it is the right fish.",
    ),
    "part_of_stock": WarningCode(
        "note",
        "Only the catch of the sex or year classes that were tagged counts.",
        "Quote the figures for those fish alone.",
        bears_on=("stock", "stock_at_release"),
    ),
    "part_year": WarningCode(
        "warning",
        "The records stop within their last year or period, which is left out.",
        "Load the rest. If fishing had ended, set complete_until to that year's or period's end.",
    ),
    "put_back_unclear": WarningCode(
        "by size",
        "The records do not tell whether fish that went back alive are in the catch.",
        "Say which with put_back_in_catch.",
    ),
    "records_unassigned": WarningCode(
        "by size",
        "Records are left out, as a blank leaves it open whether they are among those chosen.",
        "Fill in those blanks.",
    ),
    "release_date_coarse": WarningCode(
        "by size",
        "A release is dated by its month or year, and there was fishing in it.",
        "Give the day, or the period with released_until.",
    ),
    "release_not_read": WarningCode(
        "warning",
        "Returns are left out, as their releases are not read.",
        "Name the season of release in seasons to count them.",
    ),
    "released_again": WarningCode(
        "warning",
        "Recaptures of fish that went back alive are left out.",
        "Check that released_again is true only of those.",
    ),
    "released_apart": WarningCode(
        "by size",
        "The classes that are compared were not released together.",
        "Compare fish that were released on one date in one area.",
    ),
    "releases_unassigned": WarningCode(
        "warning",
        "Fish released with a blank in a chosen column are left out, with their returns.",
        "Fill in those blanks. Until then the figures are for the other fish alone.",
    ),
    "releases_unplaced": WarningCode(
        "warning",
        "Fish are left out, as their release fits no one occasion.",
        "Give those releases a closer date or their area, or use longer occasions.",
    ),
    "repeats_unknown": WarningCode(
        "warning",
        "Fish without tag codes went back alive, and may count as several.",
        "Give those recaptures their tag codes.",
    ),
    "returns_between_landings": WarningCode(
        "by size",
        "Returns that are left out were found soon after a landing.",
        "File their own landings, or set return_lag_days.",
    ),
    "returns_not_read": WarningCode(
        "warning",
        "Returns of these fish are filed under seasons that are not read.",
        "List those in seasons, or set complete_until to the last day that should count.",
    ),
    "returns_shared_out": WarningCode(
        "by size",
        "Returns that lack a factory, date or attribute are shared out as the others are.",
        "Fill in the blanks of those returns.",
    ),
    "returns_unassigned": WarningCode(
        "by size",
        "Returns are left out, for want of a known cohort, period or attribute.",
        "Complete those records, or their dates, to count them.",
    ),
    "returns_without_catch": WarningCode(
        "warning", "Returns are left out, as no catch goes with them.", "Add the missing catch."
    ),
    "rows_set_aside": WarningCode(
        "by size",
        "Rows that may belong to the analysis are in quarantine.",
        "Correct those rows and run again.",
    ),
    "samples_far_apart": WarningCode(
        "warning",
        "Samples between which the stock is taken as closed lie far apart.",
        "Use robust_design, with periods that each hold one run of samples.",
    ),
    "season_not_loaded": WarningCode(
        "warning",
        "A season that the analysis names is not loaded.",
        "Load it, or take it out of seasons.",
    ),
    "seen_after_removal": WarningCode(
        "by size",
        "Fish were seen again after a capture at which they, or their tags, did not go back.",
        "Set released_again on every recapture that went back.",
    ),
    "simulated": WarningCode(
        "warning",
        "Some of the records are simulated.",
        "Do not quote the figures for a real stock.",
    ),
    "species_unknown": WarningCode(
        "by size",
        "Rows that name no species count, in a study that has several.",
        "Give those rows their species.",
    ),
    "states_differ": WarningCode(
        "by size",
        "Fish were seen in two states on one occasion, so their state on it is in doubt.",
        "Use shorter occasions, or a column with broader states.",
    ),
    "states_unknown": WarningCode(
        "by size",
        "Recaptures have no state. They count as if a blank were equally likely in every state.",
        "Fill in those blanks.",
    ),
    "stock_lacks_fish": WarningCode(
        "by size",
        "Fish that lack a covariate are in no history, so the stock is too low.",
        "Fill in the blanks, give them a class of their own, or leave that column out.",
    ),
    "stray_returns": WarningCode(
        "by size",
        "Returns that are dated after the others have stopped are left out.",
        "Correct their year. If it is right, set complete_until.",
    ),
    "tagged_before": WarningCode(
        "by size",
        "Fish that were tagged before the first sample are not counted in the stock.",
        "Read the earlier samples too, with robust_design, which gives each period's whole stock.",
        bears_on=("stock",),
    ),
    "tags_missed": WarningCode(
        "unreliable",
        "Magnets missed tags, but the catch cannot be corrected for them.",
        "Name the factory of each catch.",
    ),
    "time_at_large_unknown": WarningCode(
        "warning",
        "Some returns have no exact time at large.",
        "Date their release and recapture more closely.",
    ),
    "unknown_factory": WarningCode(
        "warning",
        "exclude_factories names a factory without records.",
        "Check the spelling of its name.",
    ),
    "untagged_not_counted": WarningCode(
        "by size",
        "Untagged fish seem to have been caught and not recorded, which makes the stock too low.",
        "File each occasion's whole catch as n_caught, and set untagged_from_catches. If the "
        "catches are of another fishery, set it to false.",
    ),
    "year_taken_as_fishing_year": WarningCode(
        "warning",
        "A date that is only a year is taken as a fishing year.",
        "If calendar years are meant, date those records more closely.",
    ),
    "year_without_returns": WarningCode(
        "warning",
        "A year without returns counts as an observed zero.",
        "If those returns are not loaded or not read, set seasons, or complete_until.",
    ),
    "years_pooled": WarningCode(
        "warning",
        "Several years or seasons are taken as one.",
        "Analyse each year apart, unless they belong together.",
    ),
}
