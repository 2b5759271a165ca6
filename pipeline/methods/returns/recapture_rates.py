"""Returns over releases, by any attributes of release and recapture."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names, as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, proportion
from tagledger.pipeline.estimators.common.fish_means import mean_of_fish
from tagledger.pipeline.estimators.common.group_scatter import Scatter
from tagledger.pipeline.estimators.returns.return_rate import group_scatter, repeat_scatter
from tagledger.pipeline.estimators.tagging.reporting import (
    at_least_seen,
    corrected_return_rate,
)
from tagledger.pipeline.methods.returns.time_watched import (
    released_by_the_end,
    say_unequal_time,
    until_complete,
)
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED
from tagledger.pipeline.methods.shared.reporting import ReportingOptions, correct_for_reporting
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.results.result import Result, stratum_name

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
_MOST_STRATA = 20_000
Key = tuple[Any, ...]
# The fish released in each release group.
Groups = dict[str | None, float]


class RecaptureRateOptions(ReportingOptions, FollowUpOptions):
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
    """The returns of one stratum, in all, by release group and by time at large.

    `of_fish` has the days at large of each recapture of a coded fish, where any went back.
    """

    n_recaptured: float = 0.0
    n_unobserved: float = 0.0
    n_corrected: float = 0.0
    variance: float = 0.0
    groups: dict[str | None, float] = field(default_factory=lambda: defaultdict(float))
    days: dict[float, float] = field(default_factory=lambda: defaultdict(float))
    of_fish: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    @property
    def repeats(self) -> list[list[float]]:
        return [days for days in self.of_fish.values() if len(days) > 1]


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
    keys = list(dict.fromkeys([*columns, "release_group", "fish", "days"]))
    sums = ["n_recaptured", "n_unobserved", "n_corrected", "variance"]
    returns = returns.groupby(keys, dropna=False)[sums].sum().reset_index()
    numbers = returns[[*sums, "days"]]
    for key, (group, fish), (count, unobserved, corrected, variance, days) in zip(
        _keys(returns, columns),
        _keys(returns, ["release_group", "fish"]),
        numbers.to_numpy().tolist(),
        strict=True,
    ):
        stratum = strata[key]
        stratum.n_recaptured += count
        stratum.n_unobserved += unobserved
        stratum.n_corrected += corrected
        stratum.variance += variance
        stratum.groups[group] += count
        if fish:
            stratum.of_fish[fish] += [days] * round(count)
        # A row that was shared out is of no one fish.
        if count and pd.notna(days) and not count % 1:
            stratum.days[days] += count
    return strata


def _by_group(releases: pd.DataFrame, columns: list[str]) -> dict[Key, Groups]:
    strata: dict[Key, Groups] = defaultdict(lambda: defaultdict(float))
    for key, (group,), count in zip(
        _keys(releases, columns),
        _keys(releases, ["release_group"]),
        releases["n_released"].tolist(),
        strict=True,
    ):
        strata[key][group] += count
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
    keys = [*by, *where, *options.reporting_columns(context), *DAYS, "release_group", "went_back"]
    keys += RECAPTURED
    returns = context.recaptures(options, keys, where, share_out=True)
    if returns["went_back"].any():
        returns = context.recaptures(options, [*keys, "fish"], where, share_out=True)
    else:
        returns = returns.assign(fish=None)
    known = returns[list(where)].notna().all(axis=1)
    if count := returns.loc[~known, "n_recaptured"].sum():
        context.result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of a known {' or '.join(where)}.",
            bias=count / returns["n_recaptured"].sum(),
        )
    returns = context.keep("recaptures", returns, known, f"{' or '.join(where)} unknown")
    returns = until_complete(context, options, returns)
    corrected = correct_for_reporting(context, returns, options)
    returns = corrected.returns
    if not returns["n_recaptured"].sum():
        context.result.warn("no_returns", "No recapture matches the selection.")
    returns["days"] = _days_at_large(context.result, returns, options.max_span_days)
    if options.day_limits:
        returns = with_time_classes(returns, options.day_limits)
    return returns, corrected.rate


def _widened(
    rate: Estimate, released: Groups, returns: _Returns, most: float = math.inf
) -> Estimate:
    """With the error of fish that came back twice, of shared rows, and of groups that differ."""
    n_released = sum(released.values())
    if not returns.n_recaptured:
        return rate
    scatters = [
        repeat_scatter(n_released, map(len, returns.repeats)),
        Scatter(returns.variance / n_released**2),
    ]
    if all(released.get(group) for group, count in returns.groups.items() if count):
        found = [returns.groups.get(group, 0.0) for group in released]
        scatters.append(group_scatter(list(released.values()), found))
    raised = rate.value * n_released / returns.n_recaptured
    for scatter in scatters:
        scaled = Scatter(scatter.variance * raised**2, scatter.freedom)
        rate = scaled.widen(rate, log=True, most=most)
    return rate


def _add_days(result: Result, name: str, returns: _Returns) -> None:
    mean, spread = mean_of_fish(
        values=list(returns.days), n_fish=list(returns.days.values()), positive=True
    )
    # The times of one fish err together, which adds their products to the variance.
    gaps = [np.nan_to_num(np.array(days) - mean.value) for days in returns.repeats]
    shared = sum(gap.sum() ** 2 - gap @ gap for gap in gaps) / sum(returns.days.values()) ** 2
    result.add("mean_days_at_large", Scatter(max(shared, 0)).widen(mean, log=True), "days", name)
    result.add("sd_days_at_large", spread, "days", name)


def _add_stratum(
    result: Result, name: str, released: Groups, returns: _Returns, reporting: Estimate | None
) -> dict[str, float | None]:
    """Add a stratum's figures, and give them as columns of `return_rates`."""
    rate = corrected = None
    n_released = sum(released.values())
    n_fish = returns.n_recaptured - sum(len(days) - 1 for days in returns.repeats)
    if n_released and returns.n_recaptured <= n_released:
        plain = proportion(returns.n_recaptured, n_released)
        rate = corrected = _widened(plain, released, returns, most=1)
        if reporting:
            corrected = corrected_return_rate(
                n_released=n_released,
                n_observed=returns.n_recaptured - returns.n_unobserved,
                n_unobserved=returns.n_unobserved,
                reporting=reporting,
            )
            corrected = _widened(corrected, released, returns)
    elif returns.n_recaptured:
        result.warn(
            "returns_exceed_releases",
            f"There is no rate for {name or 'the whole'}: {plural(returns.n_recaptured, 'return')} "
            f"from {n_released:,.0f} released.",
        )
    result.add("recapture_rate", rate, stratum=name)
    result.add("tags_released", n_released, "tags", name)
    result.add("tags_returned", returns.n_recaptured, "tags", name)
    if returns.of_fish and 0 < n_fish <= n_released:
        result.add("share_of_fish", proportion(n_fish, n_released), stratum=name)
    if reporting:
        result.add("corrected_rate", corrected, stratum=name)
        total = corrected.scaled(n_released) if corrected else Estimate(returns.n_corrected)
        result.add("corrected_returns", at_least_seen(total, returns.n_recaptured), "tags", name)
        if corrected and corrected.value > 1:
            result.warn("rate_above_one", "A corrected rate is above 1. Check reporting_rate.")
    if returns.days:
        _add_days(result, name, returns)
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
    result: Result, released: dict[Key, Groups], cohorts: dict[Key, _Returns], columns: list[str]
) -> None:
    if count := sum(returns.n_recaptured for key, returns in cohorts.items() if None in key):
        blank = [c for i, c in enumerate(columns) if any(key[i] is None for key in cohorts)]
        result.warn(
            "release_attribute_unknown",
            f"The {listing(blank)} is unknown for {plural(count, 'return')}. If they belong to "
            "the named strata, the rates of those are too low.",
        )
    sizes = {key: sum(groups.values()) for key, groups in released.items()}
    rates = [cohorts[k].n_recaptured / n for k, n in sizes.items() if n and None not in k]
    if len(rates) > 1:
        mean, spread = mean_of_fish(values=rates, n_fish=[1] * len(rates), positive=True)
        result.add("mean_rate", mean)
        result.add("sd_rate", spread)


def run(context: Context, options: RecaptureRateOptions) -> None:
    result = context.result
    by: list[str] = list(dict.fromkeys(options.by))
    at_release = [name for name in by if name in get_args(AtRelease)]
    at_recapture = [name for name in by if name not in at_release]
    releases = context.releases(options, [*at_release, "release_group", *RELEASED])
    releases = released_by_the_end(context, options, releases)
    released = _by_group(releases, at_release)
    returns, rate = _read_returns(context, options, by)
    say_unequal_time(context, options, releases, returns, at_release)
    reporting = None if rate == Estimate(1.0) else rate
    if reporting and returns["n_unobserved"].any():
        say_errors_left_out(result, {"reporting_rate": rate})
    if options.day_limits:
        at_recapture += [*DAYS, "time_class"]

    def add(labels: dict[str, Any], groups: Groups, found: _Returns, finest: bool) -> None:
        name = stratum_name(*(labels[c] for c in [*by, "time_class"] if c in labels))
        row = _add_stratum(result, name, groups, found, reporting)
        if finest:
            labels.pop("time_class", None)
            result.add_row("return_rates", stratum=name, **labels, **row)

    columns = [*at_release, *at_recapture]
    cohorts = _tally(returns, at_release)
    cohort_keys = _in_order({*released, *cohorts})
    outcomes = _in_order(set(_keys(returns, at_recapture)))
    split = listing([*by, *["day_limits"] * bool(options.day_limits)])
    require_few(
        len(cohort_keys) * max(len(outcomes), 1),
        _MOST_STRATA,
        f"Splitting by {split} makes {{}} strata",
        "Take an attribute out of `by`, or choose fewer fish.",
    )
    add({}, _by_group(releases, [])[()], _tally(returns, [])[()], not columns)
    if at_release:
        _compare_cohorts(result, released, cohorts, at_release)
        for key in cohort_keys:
            labels = dict(zip(at_release, key, strict=True))
            add(labels, released.get(key, {}), cohorts[key], not at_recapture)
    if at_recapture:
        cells = _tally(returns, columns)
        for key in cohort_keys:
            for outcome in outcomes:
                labels = dict(zip(columns, key + outcome, strict=True))
                add(labels, released.get(key, {}), cells[key + outcome], True)


METHOD = Method(
    version=3,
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
and its mean is given only when most returns are dated to within `max_span_days`.

The paper has one season, and no fish that came back twice. Here a fish counts in R at each
recapture, but once as a unit of error. Where three release groups or more in a stratum differ
beyond chance, that widens its limits too. Rates are never raised for returns still to come, so a
warning names the strata that have had [less time at large](../follow-up.md) than the rest.""",
    assumptions=(
        "Fish are recaptured independently. Only a tag code shows that a fish came back twice.",
        "One reporting rate holds for all the chosen returns that were not observed.",
        "Rates are not corrected for tag loss or deaths from tagging.",
    ),
    quantities={
        "recapture_rate": "Returns over releases.",
        "tags_released": "N.",
        "tags_returned": "R.",
        "share_of_fish": "Share of the fish that came back at least once, where any went back.",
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
