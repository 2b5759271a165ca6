"""Warnings on a fit, on its figures, and on the inputs that it takes from other analyses."""

from tagledger.pipeline.kit.warnings.code import WarningCode

OF_ESTIMATES = {
    "at_bound": WarningCode(
        "by size",
        "An estimate lies on a bound of its range.",
        "Quote its interval rather than its standard error.",
    ),
    "below_fish_seen": WarningCode(
        "by size",
        "The estimated stock does not exceed the fish seen.",
        "Check that tags mixed, and that no fish came in.",
        bears_on=("stock", "stock_at_release"),
    ),
    "confounded": WarningCode(
        "note",
        "The model cannot separate some parameters, whatever the records.",
        "Use their product where it is given, or make one of the rates constant.",
    ),
    "corrected_once": WarningCode(
        "note",
        "Two inputs correct for the same loss, and only one of them is applied.",
        "Take the second out of the options.",
    ),
    "doubtful_input": WarningCode(
        "warning",
        "An analysis that gives an input has a warning that bears on it.",
        "See the advice in that analysis's note.",
    ),
    "error_left_out": WarningCode(
        "note",
        "The error of an input is left out of the intervals.",
        "Take the intervals as too narrow.",
        is_inherited=True,
    ),
    "failed": WarningCode(
        "failed",
        "A fault in tagledger stopped the analysis.",
        "Report the fault, with this message.",
    ),
    "few_recaptures": WarningCode(
        "warning",
        "The estimate rests on few recaptures.",
        "Expect bias, and take the intervals as rough.",
    ),
    "group_not_estimable": WarningCode(
        "warning",
        "One group has no estimate of its own.",
        "Pool it with another, or leave it out.",
        bears_on=(),
    ),
    "histories_untested": WarningCode(
        "warning",
        "Errors were to be widened, but the capture histories give no c-hat.",
        "Add occasions or fish, or do without overdispersion.",
    ),
    "interval_widened": WarningCode(
        "note",
        "An interval allows for more error than its standard error does.",
        "Go by the interval. What rests on the standard errors or covariances is too precise.",
    ),
    "kinds_of_tag_pooled": WarningCode(
        "by size",
        "Kinds of tag that come back at different rates are pooled.",
        "Choose one with tag_type, or give reporting_rate or retention by tag_type.",
    ),
    "local_optima": WarningCode(
        "warning",
        "The likelihood has several peaks, so a still better fit may have been missed.",
        "Compare the figures with those of a simpler formula.",
    ),
    "losses_averaged": WarningCode(
        "warning",
        "One tagging survival or retention is used for releases that were given different ones.",
        "Choose releases that share one, as with tag_type.",
    ),
    "mean_loss": WarningCode(
        "note",
        "A loss that differs by kind of tag or year enters as its mean over the fish released.",
        "For the figures of one kind, choose it with tag_type.",
    ),
    "method_missing": WarningCode(
        "failed",
        "The package that has the method is not installed, and the result had to be recomputed.",
        "Earlier versions are in estimate_history.",
    ),
    "mortality_changes": WarningCode(
        "unreliable",
        "Returns fall at another rate later on than soon after release.",
        "Fit sizes or ages at tagging apart, or take Z from catch_curve over the later years.",
    ),
    "no_c_hat": WarningCode(
        "warning",
        "No degrees of freedom are left to estimate c-hat.",
        "Hold some rates constant, or add years.",
    ),
    "no_recaptures": WarningCode(
        "warning",
        "No tag came back, so the stock has only a lower limit.",
        "Check that the recaptures are loaded.",
    ),
    "no_returns": WarningCode(
        "warning",
        "No return bears on a figure.",
        "Check that the recaptures are loaded and selected.",
    ),
    "no_standard_error": WarningCode(
        "by size", "A line runs through only two points.", "Use more ages or length classes."
    ),
    "no_stock": WarningCode(
        "warning",
        "The stock cannot be given, though other figures can.",
        "Check the catch records and options that it needs.",
        bears_on=(),
    ),
    "not_converged": WarningCode(
        "unreliable",
        "The fit did not converge.",
        "Fit fewer parameters: pool the data, or hold rates fixed or constant.",
    ),
    "not_estimable": WarningCode(
        "not estimable",
        "The records or options allow no estimate.",
        "The message says what is lacking.",
    ),
    "not_separable": WarningCode(
        "by size",
        "The data cannot tell some parameters apart.",
        "Fit fewer parameters, or add returns from more years or areas.",
    ),
    "open_interval": WarningCode(
        "warning",
        "The data leave a limit of an interval open.",
        "Quote only the limits that are given.",
    ),
    "other_fish": WarningCode(
        "warning",
        "An input was estimated for other fish than it is used for.",
        "Take it from an analysis of these fish. If it is meant to hold for both, give it as a "
        "number with its error.",
    ),
    "out_of_range_by_chance": WarningCode(
        "note",
        "A figure lies beyond its natural range, by no more than chance explains.",
        "It is not cut, which would bias a mean. Quote it with its interval.",
    ),
    "peels_undated": WarningCode(
        "note",
        "A retrospective cannot leave off records that have no date.",
        "Date them, at least by year.",
        bears_on=("mohns_rho",),
    ),
    "poor_fit": WarningCode(
        "warning",
        "The data stray from the model beyond chance.",
        "Check the method's assumptions before quoting an interval.",
    ),
    "rate_above_one": WarningCode(
        "warning",
        "A rate that is a share comes out above 1.",
        "Check the rates and catches that it rests on.",
    ),
    "rates_vary": WarningCode(
        "warning",
        "A rate that is taken as constant is not.",
        "Let the rates depend on occasion, or on any state, and compare by AIC.",
    ),
    "reward_tags_uneven": WarningCode(
        "warning",
        "One reporting rate is used for releases with unlike shares of reward tags.",
        "Choose one kind of tag with tag_type.",
    ),
    "rho_incomplete": WarningCode(
        "note",
        "Some peels have no figure to compare with the whole, or the whole's is zero.",
        "Compare the peels in the view retrospectives.",
        bears_on=("mohns_rho",),
    ),
    "same_returns_twice": WarningCode(
        "unreliable",
        "A relative survival is applied to the returns that it was worked out from.",
        "Choose the reference fish alone, with their own survival.",
    ),
    "stock_not_estimable": WarningCode(
        "by size",
        "The model cannot tell how many fish were never caught.",
        "Tie first captures to recaptures or to other samples, with a simpler formula for capture.",
        bears_on=("stock",),
    ),
    "survival_above_one": WarningCode(
        "warning",
        "Tagged fish did better than those they are compared with.",
        "Check that the two groups were alike.",
        bears_on=(),
    ),
    "uneven_mixing": WarningCode(
        "warning",
        "Tags per unit of catch differ beyond chance.",
        "Check how tags mixed and were found.",
    ),
    "unreliable_input": WarningCode(
        "unreliable",
        "An input comes from an unreliable result.",
        "Mend that analysis first.",
        bears_on=(),
    ),
    "variants_in_doubt": WarningCode(
        "note",
        "A combination of vary, or a peel, is unreliable or has no estimate.",
        "Their notes in the views variants and retrospectives say why.",
        bears_on=("mohns_rho",),
    ),
}
