"""The quantities that several methods give or take. One that is a method's own stands with it."""

from dataclasses import replace

from tagledger.pipeline.estimators.common.quantity import Quantity

STOCK = Quantity("stock", "Size of the stock.", "fish")
STOCK_AT_RELEASE = Quantity("stock_at_release", "The stock on the first day of release.", "fish")
TOTAL_STOCK = Quantity("total_stock", "The sum of the stocks of all classes or periods.", "fish")
FISH_SEEN = Quantity("fish_seen", "The fewest different fish that the records show.", "fish")
CATCH = Quantity("catch", "The catch that counts.", "fish")
CATCH_BEFORE = Quantity("catch_before", "The season's catch before the first release.", "fish")
CORRECTED_CATCH = Quantity("corrected_catch", "The catch times the magnets' efficiency.", "fish")
TAGS_RELEASED = Quantity("tags_released", "Tagged fish released.", "tags")
TAGS_RETURNED = Quantity("tags_returned", "Returns that count.", "tags")
CORRECTED_RETURNS = Quantity("corrected_returns", "Returns, corrected for reporting.", "tags")
TAGS_PER_1000 = Quantity("tags_per_1000", "Tags for each 1,000 fish, or tonnes, of catch.")

# Two quantities are stored as `survival`.
SURVIVAL = Quantity(
    "survival", "Share of the fish that lives through a year.", counts_as=("yearly survival",)
)
TAGGING_SURVIVAL = Quantity(
    "survival",
    "Share of the tagged fish that survives the tagging.",
    counts_as=("tagging survival",),
)
APPARENT_SURVIVAL = Quantity(
    "apparent_survival", "Share that lives, stays and keeps its tag until the next occasion."
)
CAPTURE_PROBABILITY = Quantity("capture_probability", "Chance of being caught on an occasion.")
TOTAL_MORTALITY = Quantity("total_mortality", "Z, the instantaneous rate of deaths.", "per year")
FISHING_MORTALITY = Quantity("fishing_mortality", "F, the part of Z from fishing.", "per year")
NATURAL_MORTALITY = Quantity("natural_mortality", "M, the rest of Z.", "per year")
EXPLOITATION_RATE = Quantity("exploitation_rate", "u, the share of the stock that is caught.")
CATCHABILITY = Quantity("catchability", "q, the F of a unit of effort.", "per unit of effort")
MOVEMENT = Quantity(
    "movement",
    "Share of live fish that moves in a step, by `from / to`, staying included. Seasonal shares "
    "add the month or quarter, as in `from / to / Q2`.",
)
HOME_ARRIVALS = Quantity("home_arrivals", "Emigrants alive at the last period's end.", "fish")

RETENTION = Quantity("retention", "Share of the tags that is still on at recapture.")
IMMEDIATE_RETENTION = Quantity(
    "immediate_retention",
    "Share of the tags that stays on at first.",
    counts_as=("first retention", "retention"),
)
# That of caged fish is stored as `retention`.
FIRST_RETENTION = replace(IMMEDIATE_RETENTION, name="retention")
SHEDDING_RATE = Quantity(
    "shedding_rate",
    "Rate at which a tag is shed after that.",
    "per year",
    counts_as=("shedding_rate", "tag_loss"),
)
SHEDDING_CORRELATION = Quantity(
    "shedding_correlation", "Correlation of the errors of immediate retention and shedding rate."
)
REPORTING_RATE = Quantity("reporting_rate", "Share of found tags that is reported, unobserved.")
OVERALL_REPORTING_RATE = Quantity(
    "overall_reporting_rate",
    "Share of all found tags that is reported, observers' included.",
    counts_as=("reporting_rate",),
)
N_COMPARISONS = Quantity("n_comparisons", "The releases within which two kinds were compared.")

SELECTION_FACTOR = Quantity(
    "selection_factor", "K, the modal length for each mm of mesh.", "cm per mm"
)
SIGMA = Quantity("sigma", "Standard deviation of a normal selection curve.", "cm")
MODAL_LENGTH = Quantity("modal_length", "The length that each mesh keeps best.", "cm")

DEVIANCE = Quantity("deviance", "Deviance against a perfect fit.")
MINUS_2_LOG_LIKELIHOOD = Quantity(
    "minus_2_log_likelihood", "-2 ln L, without multinomial coefficients."
)
DEGREES_OF_FREEDOM = Quantity("degrees_of_freedom", "Free cells less identifiable parameters.")
N_PARAMETERS = Quantity("n_parameters", "Parameters that the design can identify.")
AIC = Quantity("aic", "Akaike's criterion. It compares models of the same observations.")
DELTA_AIC = Quantity("delta_aic", "A model's AIC less that of the best.")
C_HAT = Quantity("c_hat", "Chi-square over its degrees of freedom; near 1 if the model holds.")
FIT_P = Quantity("fit_p", "Chance of so large a chi-square if the model holds.")
HOMOGENEITY_P = Quantity("homogeneity_p", "Chance of so uneven returns if tags were evenly mixed.")
MOHNS_RHO = Quantity("mohns_rho", "Mean share by which the last year of a peel is off the whole.")
CONVERGED = Quantity("converged", "1 if the fit converged. If not, the result is unreliable.")
PARAMETER_CORRELATION = Quantity("parameter_correlation", "Correlation of two parameters' errors.")
