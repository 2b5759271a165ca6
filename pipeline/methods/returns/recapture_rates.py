"""Returns over releases, by any attributes of release and recapture."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args

import pandas as pd
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import Estimate, proportion
from tagledger.pipeline.estimators.common.fish_means import mean_of_fish
from tagledger.pipeline.estimators.tagging.reporting import (
    at_least_seen,
    corrected_return_rate,
)
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.reporting import ReportingOptions, correct_for_reporting
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.result import Result, stratum_name
from tagledger.pipeline.text import listing, plural
from tagledger.pipeline.toml_types import Names, as_list

AtRelease = Literal[
    "release_season",
    "release_year",
    "release_group",
    "release_area",
    "release_fleet",
    "release_vessel",
    "release_age",
    "sex",
    "condition",
]
AtRecapture = Literal[
    "recapture_year", "years_at_large", "area", "fleet", "vessel", "gear", "factory"
]
Attributes = Annotated[list[Literal[AtRelease, AtRecapture]], BeforeValidator(as_list)]
Years = Annotated[list[Annotated[int, Field(strict=True)]], BeforeValidator(as_list)]
Key = tuple[Any, ...]


class RecaptureRateOptions(ReportingOptions, ReleaseOptions):
    by: Attributes = Field([], description="Attributes of release and recapture to split by.")
    day_limits: DayLimits = Field([], description=DAY_LIMITS_HELP)
    area: Names | None = Field(None, description="Only recaptures in these areas.")
    recapture_year: Years | None = Field(None, description="Only recaptures in these years.")
    max_span_days: int = Field(
        31,
        ge=0,
        strict=True,
        description="A time at large known to within this many days counts in the mean.",
    )


@dataclass(slots=True)
class _Returns:
    """The returns of one stratum, with the number of fish at each known time at large."""

    n_recaptured: float = 0.0
    n_unobserved: float = 0.0
    n_corrected: float = 0.0
    days: dict[float, float] = field(default_factory=lambda: defaultdict(float))


def _keys(frame: pd.DataFrame, columns: list[str]) -> list[Key]:
    """Each row's values, with None for a blank. Every number among them is whole."""
    return [
        tuple(None if pd.isna(v) else v if isinstance(v, str) else int(v) for v in row)
        for row in frame[columns].to_numpy(dtype=object)
    ]


def _in_order(keys: set[Key]) -> list[Key]:
    return sorted(keys, key=lambda key: [(value is None, value) for value in key])


def _tally(returns: pd.DataFrame, columns: list[str]) -> dict[Key, _Returns]:
    strata: dict[Key, _Returns] = defaultdict(_Returns)
    numbers = returns[["n_recaptured", "n_unobserved", "n_corrected", "days"]].to_numpy().tolist()
    for key, (count, unobserved, corrected, days) in zip(
        _keys(returns, columns), numbers, strict=True
    ):
        stratum = strata[key]
        stratum.n_recaptured += count
        stratum.n_unobserved += unobserved
        stratum.n_corrected += corrected
        if count and pd.notna(days):
            stratum.days[days] += count
    return strata


def _days_at_large(result: Result, returns: pd.DataFrame, max_span: int) -> "pd.Series[float]":
    """The middle of each narrow span. None is used unless most returns have one."""
    least, most = (returns[column].astype(float) for column in DAYS)
    days = ((least + most) / 2).where(most - least <= max_span)
    count = returns["n_recaptured"]
    n_untimed = count[days.isna()].sum()
    # In an archive the only narrow class is often the first, whose mean would stand for all.
    usable = n_untimed < count.sum() / 2
    if n_untimed and (usable or count[least == most].any()):
        outcome = "The mean time leaves them out." if usable else "No mean time is given."
        result.warn(
            "time_at_large_unknown",
            f"Time at large is not known to within {max_span} days for "
            f"{plural(n_untimed, 'return')} of {count.sum():,.0f}. {outcome}",
        )
    return days.where(days.notna() & usable)


def _read_returns(
    context: Context, options: RecaptureRateOptions, by: list[str]
) -> tuple[pd.DataFrame, Estimate]:
    chosen = {"area": options.area, "recapture_year": options.recapture_year}
    where = {name: [*values, None] for name, values in chosen.items() if values is not None}
    returns = context.recaptures(options, [*by, *where, *options.reporting_columns, *DAYS], where)
    unsure = returns[list(where)].isna().any(axis=1)
    if count := returns.loc[unsure, "n_recaptured"].sum():
        context.result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of a known {' or '.join(where)}.",
        )
    corrected = correct_for_reporting(context, returns[~unsure], options)
    returns = corrected.returns
    if not returns["n_recaptured"].sum():
        context.result.warn("no_returns", "No recapture matches the selection.")
    returns["days"] = _days_at_large(context.result, returns, options.max_span_days)
    if options.day_limits:
        returns = with_time_classes(returns, options.day_limits)
    return returns, corrected.rate


def _add_stratum(
    result: Result, name: str, n_released: float, returns: _Returns, reporting: Estimate | None
) -> dict[str, float | None]:
    """Add a stratum's figures, and give them as columns of `return_rates`."""
    rate = corrected = None
    if n_released and returns.n_recaptured <= n_released:
        rate = corrected = proportion(returns.n_recaptured, n_released)
        if reporting:
            corrected = corrected_return_rate(
                n_released=n_released,
                n_observed=returns.n_recaptured - returns.n_unobserved,
                n_unobserved=returns.n_unobserved,
                reporting=reporting,
            )
    elif returns.n_recaptured:
        result.warn(
            "returns_exceed_releases",
            f"There is no rate for {name or 'the whole'}: {plural(returns.n_recaptured, 'return')} "
            f"from {n_released:,.0f} released.",
        )
    result.add("recapture_rate", rate, stratum=name)
    result.add("tags_released", n_released, "tags", name)
    result.add("tags_returned", returns.n_recaptured, "tags", name)
    if reporting:
        result.add("corrected_rate", corrected, stratum=name)
        total = corrected.scaled(n_released) if corrected else Estimate(returns.n_corrected)
        result.add("corrected_returns", at_least_seen(total, returns.n_recaptured), "tags", name)
        if corrected and corrected.value > 1:
            result.warn("rate_above_one", "A corrected rate is above 1. Check reporting_rate.")
    if returns.days:
        mean, spread = mean_of_fish(
            values=list(returns.days), n_fish=list(returns.days.values()), positive=True
        )
        result.add("mean_days_at_large", mean, "days", name)
        result.add("sd_days_at_large", spread, "days", name)
    row = {
        "n_released": n_released,
        "n_recaptured": returns.n_recaptured,
        "n_corrected": returns.n_corrected,
        "corrected_rate": corrected.value if corrected else None,
    }
    if rate:
        row |= {"recapture_rate": rate.value, "standard_error": rate.standard_error}
        row |= {"lower": rate.lower, "upper": rate.upper}
    return row


def _compare_cohorts(
    result: Result, released: dict[Key, float], cohorts: dict[Key, _Returns], columns: list[str]
) -> None:
    if count := sum(returns.n_recaptured for key, returns in cohorts.items() if None in key):
        blank = [c for i, c in enumerate(columns) if any(key[i] is None for key in cohorts)]
        result.warn(
            "release_attribute_unknown",
            f"The {listing(blank)} is unknown for {plural(count, 'return')}. If they belong to "
            "the named strata, the rates of those are too low.",
        )
    rates = [cohorts[k].n_recaptured / n for k, n in released.items() if n and None not in k]
    if len(rates) > 1:
        mean, spread = mean_of_fish(values=rates, n_fish=[1] * len(rates), positive=True)
        result.add("mean_rate", mean)
        result.add("sd_rate", spread)


def run(context: Context, options: RecaptureRateOptions) -> None:
    result = context.result
    by: list[str] = list(dict.fromkeys(options.by))
    at_release = [name for name in by if name in get_args(AtRelease)]
    at_recapture = [name for name in by if name not in at_release]
    releases = context.releases(options, at_release)
    released = dict(zip(_keys(releases, at_release), releases["n_released"].tolist(), strict=True))
    returns, rate = _read_returns(context, options, by)
    reporting = None if rate == Estimate(1.0) else rate
    if reporting and returns["n_unobserved"].any():
        say_errors_left_out(result, {"reporting_rate": rate})
    if options.day_limits:
        at_recapture += [*DAYS, "time_class"]

    def add(labels: dict[str, Any], n_released: float, found: _Returns, finest: bool) -> None:
        name = stratum_name(*(labels[c] for c in [*by, "time_class"] if c in labels))
        row = _add_stratum(result, name, n_released, found, reporting)
        if finest:
            labels.pop("time_class", None)
            result.add_row("return_rates", stratum=name, **labels, **row)

    columns = [*at_release, *at_recapture]
    add({}, sum(released.values()), _tally(returns, [])[()], not columns)
    cohorts = _tally(returns, at_release)
    cohort_keys = _in_order({*released, *cohorts})
    if at_release:
        _compare_cohorts(result, released, cohorts, at_release)
        for key in cohort_keys:
            labels = dict(zip(at_release, key, strict=True))
            add(labels, released.get(key, 0.0), cohorts[key], not at_recapture)
    if at_recapture:
        cells = _tally(returns, columns)
        outcomes = _in_order(set(_keys(returns, at_recapture)))
        for key in cohort_keys:
            for outcome in outcomes:
                labels = dict(zip(columns, key + outcome, strict=True))
                add(labels, released.get(key, 0.0), cells[key + outcome], True)


METHOD = Method(
    version=1,
    options=RecaptureRateOptions,
    run=run,
    question="What share of the tagged fish came back, from which releases, where and when?",
    formula="rate = R / N;  corrected rate = (R_obs + R_other / reporting_rate) / N",
    details="""\
N fish are released and R come back, R_obs of them from fleets or vessels that report every tag.
Attributes of release split both N and R. Attributes of recapture and classes of time at large
split R alone, so their rates add up to that of the release. A stratum is named by its values in
the order of `by`, with the class of time last. The estimates hold the whole, each stratum of
release and each cell; `return_rates` holds only the finest split, so its returns can be summed.

Limits are Wilson's, widened for the error of the reporting rate where that is known. A return
whose fleet is unknown counts as unobserved. Time at large is the middle of its possible span,
and its mean is given only when most returns are dated to within `max_span_days`.""",
    assumptions=(
        "Fish are recaptured independently. One that is released again counts at each recapture.",
        "One reporting rate holds for all the chosen returns that were not observed.",
        "Rates are not corrected for tag loss or deaths from tagging.",
    ),
    quantities={
        "recapture_rate": "Returns over releases.",
        "tags_released": "N.",
        "tags_returned": "R.",
        "corrected_rate": "Corrected returns over releases, when a reporting rate is given.",
        "corrected_returns": "Returns corrected for reporting. The lower limit stops at R.",
        "mean_rate": "Unweighted mean of the raw rates of the named strata of release.",
        "sd_rate": "Their standard deviation.",
        "mean_days_at_large": "Mean time from release to recapture.",
        "sd_days_at_large": "Its standard deviation between fish.",
    },
    reads=("releases", "recaptures"),
    tables=("return_rates",),
    example="""\
[[analysis]]
name = "returns"
method = "recapture_rates"
by = ["release_fleet", "condition"]
day_limits = [2]
reporting_rate = "reporting-rate"
observed_fleets = ["tagging vessels"]
""",
    source="Møller Jensen (1974), section A.2 and Tables 3 to 5.",
)
