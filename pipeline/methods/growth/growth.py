"""Change in length between release and recapture."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.fish_means import change_per_day, mean_of_fish
from tagledger.pipeline.methods.shared.repeat_recaptures import REPEATS_HELP, read_fish
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DAYS_PER_YEAR,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.results.result import Result, stratum_name

LENGTHS = ["release_length_cm", "length_cm"]
_MOST_STRATA = 500


class GrowthOptions(ReleaseOptions):
    day_limits: DayLimits = Field([10, 20, 30, 40, 50, 60, 70, 80], description=DAY_LIMITS_HELP)
    by: Literal["sex", "condition", "release_group", "release_area", "fleet", "vessel"] | None = (
        Field(None, description="Also give growth for each value of this.")
    )
    fleet: Names | None = Field(None, description="Only fish recaptured by these fleets.")


def _add_increment(result: Result, fish: pd.DataFrame, stratum: str, *, timed: bool) -> bool:
    """Add the mean increment, and say whether it is positive."""
    n_fish = fish["n_recaptured"]
    mean, deviation = mean_of_fish(values=fish["increment"], n_fish=n_fish, fish=fish["fish"])
    result.add("increment", mean, "cm", stratum)
    span = fish[DAYS].iloc[0].dropna() if timed else pd.Series()
    result.add_row(
        "growth_increments",
        stratum=stratum,
        **{str(column): int(day) for column, day in span.items()},
        n_recaptured=float(n_fish.sum()),
        mean_days_at_large=float(np.average(fish["days"], weights=n_fish)),
        increment_cm=mean.value,
        sd_increment_cm=deviation,
        standard_error=mean.standard_error,
        lower=mean.lower,
        upper=mean.upper,
    )
    # Gains and losses that cancel leave a rounding error of either sign.
    return mean.value > 1e-9


def _add_rate(result: Result, fish: pd.DataFrame, stratum: str) -> None:
    fish = fish.dropna(subset="days")
    try:
        rate = change_per_day(
            changes=fish["increment"],
            days=fish["days"],
            n_fish=fish["n_recaptured"],
            fish=fish["fish"],
        )
    except NotEstimableError as reason:
        result.add("growth_rate", None, "cm per year", stratum)
        result.warn("no_growth_rate", f"No growth rate for {stratum or 'all fish'}. {reason}")
    else:
        result.add("growth_rate", rate.scaled(DAYS_PER_YEAR), "cm per year", stratum)


def run(context: Context, options: GrowthOptions) -> None:
    result = context.result
    by = [*LENGTHS, *DAYS, *([options.by] if options.by else [])]
    returns = read_fish(context, options, by, {"fleet": options.fleet})
    fish = context.keep(
        "recaptures", returns, returns[LENGTHS].notna().all(axis=1), "length unknown"
    )
    if fish.empty:
        raise NotEstimableError("No chosen fish has a length at both release and recapture.")
    if count := returns["n_recaptured"].sum() - fish["n_recaptured"].sum():
        result.warn("length_unknown", f"{plural(count, 'return')} left out, for want of a length.")
    fish = fish.assign(
        increment=fish["length_cm"] - fish["release_length_cm"],
        days=fish[DAYS].mean(axis=1, skipna=False),
    )
    if count := fish.loc[fish[DAYS[0]] != fish[DAYS[1]], "n_recaptured"].sum():
        result.warn(
            "time_at_large_unknown",
            f"The time at large of {plural(count, 'return')} is inexact. The growth rate takes the "
            "middle of a span, and leaves out a time that is open or unknown.",
        )
    fish = with_time_classes(fish, options.day_limits).sort_values(DAYS)
    groups: list[tuple[tuple[object, ...], pd.DataFrame]] = [((), fish)]
    if options.by:
        require_few(
            fish[options.by].nunique(),
            _MOST_STRATA,
            f'by = "{options.by}" makes {{}} strata',
            "Split by something coarser, or choose fewer fish.",
        )
        groups += [((name,), part) for name, part in fish.groupby(options.by, dropna=False)]
    not_positive = []
    for names, group in groups:
        stratum = stratum_name(*names)
        if not _add_increment(result, group, stratum, timed=False):
            not_positive.append(stratum or "all fish")
        _add_rate(result, group, stratum)
        result.add("n_measured", float(group["n_recaptured"].sum()), "fish", stratum)
        for time_class, part in group.groupby("time_class", sort=False):
            if not _add_increment(result, part, stratum_name(*names, time_class), timed=True):
                not_positive.append(stratum_name(*names, time_class))
    if not_positive:
        result.warn(
            "growth_not_positive",
            f"The mean increment is not positive for {listing(not_positive)}.",
        )


METHOD = Method(
    version=3,
    options=GrowthOptions,
    run=run,
    question="How much did tagged fish grow between release and recapture?",
    formula="increment = mean(L_recapture - L_release)\n"
    "growth rate = 365.25 sum(L_recapture - L_release) / sum(days at large)",
    details=f"""\
Means have t intervals. A negative increment is kept, since leaving it out would bias the mean
upwards; a mean that is not positive gets a warning.

{REPEATS_HELP} The paper's fish were all kept, so its figures are the same.""",
    assumptions=(
        "Length is measured in the same way at release and at recapture.",
        "Neither the tag nor the gear favours fast or slow growers.",
        "The rate is an average for these sizes and times at large. It is not a growth curve.",
    ),
    quantities={
        "increment": "Mean change in length: in all, and by time at large.",
        "growth_rate": "Change in length per year at large.",
        "n_measured": "Returns with both lengths.",
    },
    reads=("recaptures",),
    tables=("growth_increments",),
    example="""\
[[analysis]]
name = "growth"
method = "growth"
by = "condition"
day_limits = [30, 90, 365]
""",
    source="Møller Jensen (1974), section B.1 and Table 7.",
)
