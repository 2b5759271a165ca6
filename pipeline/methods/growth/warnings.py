"""The warnings that only the growth methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "growth_not_positive": Entry(
        "warning",
        "A mean increment is zero or negative.",
        "Check for errors of measurement, and shrinkage after death.",
    ),
    "length_unknown": Entry(
        "warning",
        "Returns without both lengths are left out.",
        "Give their lengths at release and recapture.",
    ),
    "beyond_lengths": Entry(
        "warning",
        "A reference length lies outside the lengths at release.",
        "Choose reference_lengths_cm among the lengths of the fish.",
    ),
    "no_asymptote": Entry(
        "unreliable",
        "Growth does not slow with length, so there is no asymptotic length.",
        "Add larger fish, or fish that were longer at large.",
    ),
    "no_growth_curve": Entry(
        "warning",
        "A stratum, or all fish together, gives no curve.",
        "Add measured returns, or use fewer strata.",
    ),
    "stray_lengths": Entry(
        "by size",
        "Some increments lie far from the curve.",
        'Check their lengths in fitted_growth, or set model = "francis" and outliers = true.',
    ),
    "no_growth_rate": Entry(
        "warning",
        "A stratum has increments but no growth rate.",
        "Add dated returns, or use fewer strata.",
    ),
}
