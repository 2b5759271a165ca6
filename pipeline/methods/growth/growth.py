"""Change in length between release and recapture."""

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.fish_means import change_per_day, mean_of_fish
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, stratum_name
from tagledger.pipeline.kit.calendar import AT_LARGE, DAYS_PER_YEAR, with_time_classes
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import DayLimits, FishOptions, Fleet
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.increments import LENGTHS, read_lengths, strata, with_increments
from tagledger.pipeline.kit.tables.time_at_large import with_days_at_large
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

INCREMENT = Quantity("increment", "Mean change in length: in all, and by time at large.", "cm")
GROWTH_RATE = Quantity("growth_rate", "Change in length per year at large.", "cm per year")
N_MEASURED = Quantity("n_measured", "Returns with both lengths.", "fish")
_MOST_STRATA = 500


class GrowthOptions(FishOptions):
    day_limits: DayLimits = Field([10, 20, 30, 40, 50, 60, 70, 80])
    fleet: Fleet = None


def _add_increment(result: Result, fish: Rows, stratum: Stratum) -> bool:
    """Add the mean increment, and say whether it is positive."""
    mean, deviation = mean_of_fish(values=fish["increment"], n_fish=fish.amounts, fish=fish["fish"])
    result.add(INCREMENT, mean, stratum)
    result.add_row(
        "growth_increments",
        stratum=stratum_name(stratum),
        **{name: fish[name][0] for name in AT_LARGE if "time_class" in stratum},
        n_recaptured=fish.total(),
        mean_days_at_large=np.average(fish["days"], weights=fish.amounts),
        increment_cm=mean.value,
        sd_increment_cm=deviation,
        standard_error=mean.standard_error,
        lower=mean.lower,
        upper=mean.upper,
    )
    # Gains and losses that cancel leave a rounding error of either sign.
    return mean.value > 1e-9


def _add_rate(result: Result, fish: Rows, stratum: Stratum) -> None:
    fish = fish.subset(fish.known("days"))
    try:
        rate = change_per_day(
            changes=fish["increment"], days=fish["days"], n_fish=fish.amounts, fish=fish["fish"]
        )
    except NotEstimableError as reason:
        result.add(GROWTH_RATE, None, stratum)
        called = stratum_name(stratum) or "all fish"
        result.warn("no_growth_rate", f"No growth rate for {called}. {reason}")
    else:
        result.add(GROWTH_RATE, rate.scaled(DAYS_PER_YEAR), stratum)


@method(
    version=4,
    splits_itself=True,
    gives=[INCREMENT, GROWTH_RATE, N_MEASURED],
    reads=["recaptures"],
    tables=["growth_increments"],
    warnings={
        "growth_not_positive": WarningCode(
            "warning",
            "A mean increment is zero or negative.",
            "Check for errors of measurement, and shrinkage after death.",
        ),
        "no_growth_rate": WarningCode(
            "warning",
            "A stratum has increments but no growth rate.",
            "Add dated returns, or use fewer strata.",
        ),
    },
)
def growth(records: Records, options: GrowthOptions, result: Result) -> None:
    """How much did tagged fish grow between release and recapture?"""
    returns = read_lengths(records, {"fleet": options.fleet})
    if not returns.known(*LENGTHS).any():
        returns.leave_out("length unknown")
        raise NotEstimableError("No chosen fish has a length at both release and recapture.")
    fish = with_time_classes(
        with_days_at_large(records, with_increments(returns)), options.day_limits
    )
    not_positive = []
    for stratum, group in strata(fish, _MOST_STRATA):
        if not _add_increment(result, group, stratum):
            not_positive.append(stratum_name(stratum) or "all fish")
        _add_rate(result, group, stratum)
        result.add(N_MEASURED, group.total(), stratum)
        for _, part in group.split(*AT_LARGE):
            timed = {**stratum, "time_class": part["time_class"][0]}
            if not _add_increment(result, part, timed):
                not_positive.append(stratum_name(timed))
    if not_positive:
        message = f"The mean increment is not positive for {listing(not_positive)}."
        result.warn("growth_not_positive", message)
