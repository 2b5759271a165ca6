"""The warnings that only the returns methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "areas_pooled": Entry(
        "warning", "Areas are pooled, as some catches have none.", "Give each catch an area."
    ),
    "mixing_not_tested": Entry(
        "warning",
        "The mixing of tags cannot be tested.",
        "Judge the mixing from what is known of the fishery.",
    ),
    "release_attribute_unknown": Entry(
        "warning",
        "Some returns cannot be put in a stratum of release.",
        "Give their release group or tag code.",
    ),
    "returns_exceed_releases": Entry(
        "warning",
        "A stratum has more returns than fish released.",
        "Check its releases, and look for returns entered twice.",
    ),
    "tags_shared_out": Entry(
        "warning",
        "Tags of unknown area or period are shared among the others.",
        "Give their areas and dates where they are known.",
    ),
    "unequal_time_at_large": Entry(
        "warning",
        "Some strata of release have had less time to come back than others.",
        "Compare them in a class of day_limits that all have passed, or use brownie.",
    ),
}
