"""The warnings that only the mortality methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "age_unknown": Entry(
        "by size",
        "Fish of unknown age or time at large are left out.",
        "Complete those records to count them.",
    ),
    "catch_without_area": Entry(
        "by size", "Catches without an area are left out.", "Give those catches their area."
    ),
    "cohort_without_returns": Entry(
        "warning",
        "No tag came back from a year's releases.",
        "Check that their recaptures are loaded.",
    ),
    "interval_at_bound": Entry(
        "warning", "The interval of Z is cut at zero.", "Use more ages or years, if there are any."
    ),
    "late_releases": Entry(
        "warning",
        "Many fish were released late in their fishing year, whose rest has to be assumed.",
        "Set year_start_month to the month of tagging, with returns dated to the month or day.",
    ),
    "mortality_changes": Entry(
        "unreliable",
        "Returns fall at another rate later on than soon after release.",
        "Fit sizes or ages at tagging apart, or take Z from catch_curve over the later years.",
    ),
    "mortality_unbounded": Entry(
        "unreliable",
        "A fitted mortality rises without limit.",
        "Check the reporting rate and tagging survival, or use constant rates.",
    ),
    "negative_loss": Entry(
        "warning",
        "More fish reach home than the model sends.",
        "Check the home exploitation rate, and whether fish come from elsewhere.",
    ),
    "negative_tag_loss": Entry(
        "warning", "Tagged fish decline more slowly than the stock.", "Check stock_mortality."
    ),
    "no_c_hat": Entry(
        "warning",
        "No degrees of freedom are left to estimate c-hat.",
        "Hold some rates constant, or add years.",
    ),
    "no_home_rate": Entry(
        "warning",
        "The home exploitation rate lacks an input.",
        "Give catch_t if the catch records lack the weight.",
    ),
    "no_home_returns": Entry(
        "warning",
        "Without home returns, tags give no natural loss.",
        "Check that they are loaded, and that home_area names their areas.",
    ),
    "no_tag_removed": Entry(
        "warning",
        "Catch and release is asked for, but no fish went back without its tag.",
        "Set tag_removed on those recaptures, or leave hooking_mortality out.",
    ),
    "older_fish_cut": Entry(
        "warning",
        "Chapman-Robson is given a last age, with older fish beyond it.",
        "Keep the older fish, or use a regression.",
    ),
    "put_back_as_harvested": Entry(
        "warning",
        "Fish that went back without their tags count as harvested.",
        "Set hooking_mortality to tell the two apart.",
    ),
    "released_again": Entry(
        "warning",
        "Recaptures of fish that went back alive are left out.",
        "Check that released_again is true only of those.",
    ),
    "returns_outside_fishing": Entry(
        "warning",
        "Returns from periods without fishing are left out.",
        "If they were taken at home, name their areas in home_area.",
    ),
    "survival_too_high": Entry(
        "by size",
        "Release groups differ more than the tagging survival that was given allows.",
        "Give a survival that was measured, or do not quote F and M.",
    ),
    "year_missing": Entry(
        "warning", "A year class has no record at some ages.", "Load the catches of those years."
    ),
    "year_taken_as_fishing_year": Entry(
        "warning",
        "A date that is only a year is taken as a fishing year.",
        "If calendar years are meant, date those records more closely.",
    ),
    "year_without_returns": Entry(
        "warning",
        "A year without returns counts as an observed zero.",
        "If those returns are not loaded or not read, set seasons, or complete_until.",
    ),
    "zero_counts": Entry(
        "warning",
        "Counts too small for a logarithm leave the regression.",
        "End the curve before them, or use chapman-robson.",
    ),
}
