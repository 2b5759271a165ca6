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
    "no_growth_rate": Entry(
        "warning",
        "A stratum has increments but no growth rate.",
        "Add dated returns, or use fewer strata.",
    ),
}
