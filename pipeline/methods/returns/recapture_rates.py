"""Returns over releases, by any attributes of release and recapture."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import date
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    Ints,
    NotEstimableError,
    proportion,
)
from tagledger.pipeline.estimators.common.fish_means import mean_of_fish
from tagledger.pipeline.estimators.common.group_scatter import Scatter
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, stratum_name
from tagledger.pipeline.estimators.returns.return_rate import (
    group_scatter,
    repeat_scatter,
    repeat_scatter_of_mean,
)
from tagledger.pipeline.estimators.tagging.reporting import at_least_seen, corrected_return_rate
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    RECAPTURED,
    RELEASED,
    daily,
    day_number,
    with_time_classes,
    year_of,
)
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Area, DayLimits, FollowUpOptions
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows, expand
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.follow_up import (
    AFTER_THE_END,
    RELEASED_LATER,
    last_believed_year,
)
from tagledger.pipeline.kit.tag_fate import ObservedFleets, ObservedVessels, ReportingRate, TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

RECAPTURE_RATE = Quantity("recapture_rate", "Returns over releases.")
SHARE_OF_FISH = Quantity(
    "share_of_fish", "Share of the fish that came back at least once, where any went back."
)
CORRECTED_RATE = Quantity(
    "corrected_rate", "Corrected returns over releases, when a reporting rate is given."
)
MEAN_RATE = Quantity("mean_rate", "Unweighted mean of the raw rates of named strata of release.")
SD_RATE = Quantity("sd_rate", "Standard deviation of the raw rates of named strata of release.")
MEAN_DAYS = Quantity("mean_days_at_large", "Mean time from release to recapture.", "days")
SD_DAYS = Quantity("sd_days_at_large", "Standard deviation of that time between fish.", "days")

Years = Annotated[list[Annotated[int, Field(strict=True)]], BeforeValidator(as_list)]
Key = tuple[Any, ...]
_MOST_STRATA, _LEAST_SEEN = 20_000, 0.95


class RecaptureRateOptions(FollowUpOptions):
    reporting_rate: ReportingRate = 1.0
    observed_fleets: ObservedFleets = Field([])
    observed_vessels: ObservedVessels = Field([])
    day_limits: DayLimits = Field([])
    area: Area = None
    recapture_year: Years | None = Field(None, description="Only recaptures in these years.")
    max_span_days: int = Field(
        31,
        ge=0,
        strict=True,
        description="A time at large known to within this many days counts in the mean.",
    )


def _read_releases(records: Records, until: date | None, by: list[str]) -> Rows:
    releases = records.releases([*by, "release_group", *RELEASED])
    later = releases["released_on"] > (day_number(until) if until else math.inf)
    if not releases.total(~later):
        raise NotEstimableError(f"No fish were released by {until}.")
    return releases.keep(~later, RELEASED_LATER)


def _days_at_large(result: Result, returns: Rows, max_span: int) -> Floats:
    """The middle of each narrow span. None is used unless most returns have one."""
    least, most = (returns[column] for column in AT_LARGE)
    is_narrow = most - least <= max_span
    n_untimed = returns.total(~is_narrow)
    # In an archive the only narrow class is often the first, whose mean would stand for all.
    usable = n_untimed < returns.total() / 2
    if n_untimed and (usable or returns.total(least == most)):
        outcome = "The mean time leaves them out." if usable else "No mean time is given."
        result.warn(
            "time_at_large_unknown",
            f"Time at large is not known to within {max_span} days for "
            f"{plural(n_untimed, 'return')} of {returns.total():,.0f}. {outcome}",
        )
    return np.where(is_narrow & usable, (least + most) / 2, np.nan)


def _read_returns(
    records: Records, options: RecaptureRateOptions, fate: TagFate, by: list[str]
) -> Rows:
    """With their `days_out` at large, and the code of each `fish` where any went back."""
    where = {"area": options.area, "recapture_year": options.recapture_year}
    keys = [*by, *fate.reporting_columns, *AT_LARGE, "release_group", "went_back"]
    returns = records.recaptures([*keys, *RECAPTURED], where, share_out=True).assign(fish=None)
    if returns["went_back"].any():
        returns = records.recaptures([*keys, *RECAPTURED, "fish"], where, share_out=True)
    if until := options.complete_until:
        returns = returns.keep(~(returns["recaptured_on"] > day_number(until)), AFTER_THE_END)
    returns = fate.corrected(returns)
    if not returns.total():
        records.result.warn("no_returns", "No recapture matches the selection.")
    returns = returns.assign(
        days_out=_days_at_large(records.result, returns, options.max_span_days)
    )
    return with_time_classes(returns, options.day_limits) if options.day_limits else returns


def _last_day(records: Records, until: date | None, returns: Rows) -> float:
    if until:
        return day_number(until)
    year = year_of(returns["recaptured_on"])
    cohort = year_of(returns["recaptured_on"] - returns["min_days_at_large"])
    believed = year <= last_believed_year(records, returns.assign(year=year, cohort=cohort))
    return float(returns["recaptured_until"][believed].max())


def _warn_of_unequal_time(
    records: Records, until: date | None, releases: Rows, returns: Rows, by: list[str]
) -> None:
    """Name the strata in whose time the one followed up longest had under 95% of its returns."""
    returns = returns.subset((returns.amounts > 0) & returns.known(*AT_LARGE, *RECAPTURED))
    releases = releases.subset((releases.amounts > 0) & releases.known(*by, *RELEASED))
    strata, stratum = releases.sum_by(*by), releases.group_numbers(*by)
    stratum_of_return = returns.positions_in(strata, *by)
    with_returns = np.unique(stratum_of_return[stratum_of_return >= 0])
    if not len(with_returns):
        return

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(stratum, values * releases.amounts) / strata.amounts)

    released_on = (releases["released_on"] + releases["released_until"]) / 2
    follow_up = np.floor(_last_day(records, until, returns) - released_on).clip(0)
    own = returns.subset(stratum_of_return == with_returns[mean(follow_up)[with_returns].argmax()])
    first, last = own[AT_LARGE[0]], np.maximum(*(own[column] for column in AT_LARGE))
    by_day = daily(first, last, own.amounts, int(last.max()) + 1)
    seen = mean(np.interp(follow_up, np.arange(len(by_day)), by_day.cumsum() / by_day.sum()))
    if (short := seen < _LEAST_SEEN * seen.max()).any():
        names = (stratum_name(with_dates(each)) for each in strata.subset(short).dicts(*by))
        records.result.warn(
            "unequal_time_at_large",
            f"The rates cannot be compared: {listing(names)} had less time at large, in which the "
            f"earliest release gave as little as {seen.min() / seen.max():.0%} of its returns.",
        )


def _split(rows: Rows, by: list[str], *within: str) -> dict[Key, Rows]:
    """Each stratum's sums, by release group and `within`. One that has no records has no rows."""
    sums = rows.sum_by(*dict.fromkeys([*by, "release_group", *within]))
    strata = {tuple(values.values()): own for values, own in sums.split(*by)}
    empty = sums.subset(slice(0))
    return defaultdict(lambda: empty, strata)


def _of_coded_fish(returns: Rows) -> tuple[Ints, Floats]:
    """For each recapture that has a tag code: a number for its fish, and its days at large."""
    if not (has_code := returns.known("fish")).any():
        return np.zeros(0, np.int64), np.zeros(0)
    coded = expand((returns.amounts.round() * has_code).astype(np.int64))[0]
    return np.unique(returns["fish"][coded], return_inverse=True)[1], returns["days_out"][coded]


def _scatters(groups: Rows, returns: Rows, fish: Ints) -> list[Scatter]:
    """The error of fish that came back twice, of shared rows, and of groups that differ."""
    if not returns["n_recaptured"].any():
        return []
    n_released = groups["n_released"].sum()
    scatters = [
        repeat_scatter(n_released, np.bincount(fish).tolist()),
        Scatter(returns["variance"].sum() / n_released**2),
    ]
    # Fewer than three groups show no scatter.
    if len(groups) > 2:
        group = returns.positions_in(groups, "release_group") + 1
        unmatched, *found = np.bincount(group, returns.amounts, len(groups) + 1)
        if not unmatched and not np.any(found, where=groups.amounts == 0):
            scatters.append(group_scatter(groups.amounts, found))
    return scatters


def _widened(
    rate: Estimate, raw_rate: float, scatters: list[Scatter], most: float = math.inf
) -> Estimate:
    """`scatters` are of the raw rate, and grow with any correction of it."""
    for scatter in scatters:
        variance = scatter.variance * (rate.value / raw_rate) ** 2
        rate = replace(scatter, variance=variance).widen(rate, log=True, most=most)
    return rate


def _add_days(result: Result, stratum: Stratum, returns: Rows, fish: Ints, days: Floats) -> None:
    # A row that was shared out is of no one fish.
    counts = returns["n_recaptured"]
    timed = returns.known("days_out") & (counts > 0) & (counts % 1 == 0)
    if timed.any():
        counts = counts[timed]
        mean, spread = mean_of_fish(values=returns["days_out"][timed], n_fish=counts, positive=True)
        repeats = repeat_scatter_of_mean(fish, days - mean.value, counts.sum())
        result.add(MEAN_DAYS, repeats.widen(mean, log=True), stratum)
        result.add(SD_DAYS, spread, stratum)


def _add_stratum(
    result: Result, stratum: Stratum, groups: Rows, returns: Rows, reporting: Estimate | None
) -> dict[str, float | None]:
    """Add a stratum's figures, and give them as columns of `return_rates`."""
    rate = corrected = None
    n_released = float(groups["n_released"].sum())
    n_recaptured, n_unobserved, n_corrected = (
        float(returns[name].sum()) for name in ("n_recaptured", "n_unobserved", "n_corrected")
    )
    fish, days = _of_coded_fish(returns)
    if n_released and n_recaptured <= n_released:
        raw, scatters = proportion(n_recaptured, n_released), _scatters(groups, returns, fish)
        rate = corrected = _widened(raw, raw.value, scatters, most=1)
        if reporting:
            corrected = corrected_return_rate(
                n_released=n_released,
                n_observed=n_recaptured - n_unobserved,
                n_unobserved=n_unobserved,
                reporting=reporting,
            )
            corrected = _widened(corrected, raw.value, scatters)
    elif n_recaptured:
        result.warn(
            "returns_exceed_releases",
            f"There is no rate for {stratum_name(stratum) or 'the whole'}: "
            f"{plural(n_recaptured, 'return')} from {n_released:,.0f} released.",
        )
    result.add(RECAPTURE_RATE, rate, stratum)
    result.add(quantities.TAGS_RELEASED, n_released, stratum)
    result.add(quantities.TAGS_RETURNED, n_recaptured, stratum)
    n_fish = n_recaptured - (len(fish) - len(set(fish.tolist())))
    if returns.known("fish").any() and 0 < n_fish <= n_released:
        result.add(SHARE_OF_FISH, proportion(n_fish, n_released), stratum)
    if reporting:
        result.add(CORRECTED_RATE, corrected, stratum)
        total = corrected.scaled(n_released) if corrected else Estimate(n_corrected)
        result.add(quantities.CORRECTED_RETURNS, at_least_seen(total, n_recaptured), stratum)
        if corrected and corrected.value > 1:
            result.warn("rate_above_one", "A corrected rate is above 1. Check reporting_rate.")
    _add_days(result, stratum, returns, fish, days)
    row = {"n_released": n_released, "n_recaptured": n_recaptured, "n_corrected": n_corrected}
    figures = {"corrected_rate": corrected.value if corrected else None}
    if rate:
        figures |= {"recapture_rate": rate.value, "standard_error": rate.standard_error}
        figures |= {"lower": rate.lower, "upper": rate.upper}
    return {**row, **figures}


def _compare_cohorts(result: Result, releases: Rows, returns: Rows, by: list[str]) -> None:
    if count := returns.total(~returns.known(*by)):
        blank = [name for name in by if not returns.known(name).all()]
        result.warn(
            "release_attribute_unknown",
            f"The {listing(blank)} is unknown for {plural(count, 'return')}. If they belong to "
            "the named strata, the rates of those are too low.",
        )
    cohorts = releases.subset(releases.known(*by) & (releases.amounts > 0)).sum_by(*by)
    if len(cohorts) > 1:
        found = np.bincount(
            returns.positions_in(cohorts, *by) + 1, returns.amounts, len(cohorts) + 1
        )
        rates = found[1:] / cohorts.amounts
        mean, spread = mean_of_fish(values=rates, n_fish=np.ones(len(rates)), positive=True)
        result.add(MEAN_RATE, mean)
        result.add(SD_RATE, spread)


def _keys(rows: Rows, by: list[str]) -> list[Key]:
    """Each stratum's values, in order. Without `by` there is one stratum."""
    return [tuple(row.values()) for row in rows.first_of_each(*by).dicts(*by)] if by else [()]


@method(
    version=4,
    splits_itself=True,
    gives=[
        RECAPTURE_RATE,
        quantities.TAGS_RELEASED,
        quantities.TAGS_RETURNED,
        SHARE_OF_FISH,
        CORRECTED_RATE,
        quantities.CORRECTED_RETURNS,
        MEAN_RATE,
        SD_RATE,
        MEAN_DAYS,
        SD_DAYS,
    ],
    reads=["releases", "recaptures"],
    tables=["return_rates"],
    warnings={
        "release_attribute_unknown": WarningCode(
            "warning",
            "Some returns cannot be put in a stratum of release.",
            "Give their release group or tag code.",
        ),
        "returns_exceed_releases": WarningCode(
            "warning",
            "A stratum has more returns than fish released.",
            "Check its releases, and look for returns entered twice.",
        ),
        "unequal_time_at_large": WarningCode(
            "warning",
            "Some strata of release have had less time to come back than others.",
            "Compare them in a class of day_limits that all have passed, or use brownie.",
        ),
    },
)
def recapture_rates(records: Records, options: RecaptureRateOptions, result: Result) -> None:
    """What share of the tagged fish came back, from which releases, where and when?"""
    by = [column.name for column in records.by]
    at_release = [column.name for column in records.by if column.of_fish]
    at_recapture = [name for name in by if name not in at_release]
    at_recapture += [*AT_LARGE, "time_class"] if options.day_limits else []
    releases, fate = _read_releases(records, options.complete_until, at_release), TagFate(records)
    returns = _read_returns(records, options, fate, by)
    if at_release:
        _warn_of_unequal_time(records, options.complete_until, releases, returns, at_release)
    rate = fate.unobserved_reporting_rate
    reporting = None if rate == Estimate(1.0) else rate
    if reporting and returns["n_unobserved"].any():
        records.inputs.warn_of_unknown_errors({"reporting_rate": rate})

    cohorts = releases.joined(returns)
    split = listing([*by, *["day_limits"] * bool(options.day_limits)])
    require_few(
        len(_keys(cohorts, at_release)) * max(len(_keys(returns, at_recapture)), 1),
        _MOST_STRATA,
        f"Splitting by {split} makes {{}} strata",
        "Take an attribute out of `by`, or choose fewer fish.",
    )

    in_table = result.columns_of("return_rates")
    in_table -= {column.name for column in records.by if column.is_kept}

    def add(of_release: list[str], of_recapture: list[str]) -> None:
        columns = [*of_release, *of_recapture]
        released = _split(releases, of_release)
        returned = _split(returns, columns, "fish", "days_out")
        for cohort, outcome in product(_keys(cohorts, of_release), _keys(returns, of_recapture)):
            values = dict(zip(columns, cohort + outcome, strict=True))
            stratum = with_dates({n: values[n] for n in [*by, "time_class"] if n in values})
            row = _add_stratum(
                result, stratum, released[cohort], returned[cohort + outcome], reporting
            )
            if columns == at_release + at_recapture:
                typed = {name: values[name] for name in values if name in in_table}
                result.add_row("return_rates", stratum=stratum_name(stratum), **typed, **row)

    add([], [])
    if at_release:
        _compare_cohorts(result, releases, returns, at_release)
        add(at_release, [])
    if at_recapture:
        add(at_release, at_recapture)
