"""The warnings that only the selectivity methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "catch_missing": Entry(
        "warning",
        "A mortality is given without the catch that it needs.",
        "Give catch_t, or leave mortality out.",
    ),
    "catches_of_source": Entry(
        "warning",
        "The catches at length come from the selectivity analysis.",
        "Choose the seasons in that analysis.",
    ),
    "classes_dropped": Entry(
        "warning",
        "Length classes with a zero in either net are left out.",
        "Widen bin_cm, set weighted = true, or use the method select.",
    ),
    "curve_chosen": Entry(
        "warning", "One of several fitted curves is used.", "Set curve to compare the others."
    ),
    "curve_not_fitted": Entry(
        "warning", "One of the curves cannot be fitted.", "Use the other curves."
    ),
    "curve_uncertain": Entry(
        "by size",
        "The catches hardly fix a curve.",
        "Use a curve of fewer parameters, or more meshes.",
    ),
    "experiments_left_out": Entry(
        "warning",
        "Experiments that cannot compare meshes are left out.",
        "Check their meshes and lengths.",
    ),
    "experiments_pooled": Entry(
        "warning",
        "Several experiments are taken together.",
        "Analyse them apart if their gear or fish differ.",
    ),
    "mesh_not_checked": Entry(
        "warning", "A net was never fished beside the two fitted.", "Take its curve as untested."
    ),
    "mesh_not_estimable": Entry(
        "warning", "One net gives no escapement.", "Check its catches and the lengths used."
    ),
    "nets_taken_as_empty": Entry(
        "warning",
        "A net without rows in an experiment counts as fished and empty.",
        "Give it a row with n_caught 0, and with effort 0 if it was not fished.",
    ),
    "no_check": Entry(
        "unreliable",
        "The curve has as many parameters as the catches can fix.",
        "Use more length classes or meshes.",
    ),
    "overdispersed": Entry(
        "warning",
        "Catches vary more than counts of independent fish would.",
        "Look for a pattern in the residuals.",
    ),
    "slope_uncertain": Entry(
        "unreliable",
        "The slope of the log ratios cannot be told from zero.",
        "Use more fish, or meshes that differ more.",
    ),
    "tails_dominate": Entry(
        "warning", "Many escapees rest on the tails of the curve.", "Consider narrower lengths."
    ),
    "uneven_classes": Entry(
        "warning",
        "Length classes of very unequal variance count alike.",
        "Set weighted = true, or leave out the classes of few fish with lengths or bin_cm.",
    ),
}
