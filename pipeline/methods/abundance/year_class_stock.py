"""The stock of each year class at release, from the tags found in it in later years."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, StrictInt

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.abundance import year_classes
from tagledger.pipeline.estimators.abundance.year_classes import Release, YearScatter
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, stratum_name
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import BEYOND_CHANCE, FEW_RECAPTURES, require_few
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import TOTAL_STOCK
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.aged_records import read_aged_records
from tagledger.pipeline.kit.tables.exposure import ExposureOptions
from tagledger.pipeline.kit.tables.exposure.marking import marked_fish
from tagledger.pipeline.kit.tables.year_classes import ReleaseYear, release_years
from tagledger.pipeline.kit.tag_fate import ReportingRate, Retention, TagFate, TaggingSurvival
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

YEAR_SCATTER = Quantity(
    "year_scatter", "Coefficient of variation of a class's returns in a year, beyond chance."
)
TREND = Quantity("trend", "Yearly change in the log of tags per fish searched.", "per year")
TREND_P = Quantity("trend_p", "Score test of that trend, allowing for the scatter about it.")
WARNINGS = {
    "classes_pooled": WarningCode(
        "note",
        "Year classes within a plus group share one stock.",
        "To part them, give the releases and catches by single ages.",
    ),
    "few_years": WarningCode(
        "note",
        "Fewer than three years of returns cannot measure the scatter between years.",
        "Take the intervals as too narrow until more years are loaded.",
    ),
    "release_year_unknown": WarningCode(
        "by size",
        "Returns are left out, as they may be from releases of several years.",
        "Give them their release_group or released_on.",
    ),
    "released_without_age": WarningCode(
        "warning",
        "Fish that were released without an age are left out, with their returns.",
        "Give them an age or a year_class.",
    ),
    "total_incomplete": WarningCode(
        "warning",
        "A total lacks year classes that have no stock.",
        "Choose ages that all have returns.",
    ),
    "trend_with_time": WarningCode(
        "by size",
        "Tags per fish searched rise or fall with time at large.",
        "If tags mix slowly, start years_at_large later. If they are lost, the stock is too high.",
    ),
    "window_incomplete": WarningCode(
        "note",
        "Some years of the window have no searched catch.",
        "Expect those stocks to move when the years are loaded, or shorten years_at_large.",
    ),
}
_MOST_STRATA, _MOST_YEARS = 2_000, 100
_SLIGHT_TREND = 0.05


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= span[0] <= span[1] <= 500:
        raise ValueError("Give the first and the last, from 0 to 500, as in [1, 2]")
    return span


_Span = Annotated[tuple[StrictInt, StrictInt], AfterValidator(_in_order)]


class YearClassOptions(ExposureOptions):
    tagging_survival: TaggingSurvival = 1.0
    retention: Retention = None
    reporting_rate: ReportingRate = 1.0
    years_at_large: _Span = Field(
        (1, 2), description="First and last year of the window. The year of release is 0."
    )
    ages: _Span | None = Field(
        None, description="First and last age at release. Default: all that were tagged."
    )


def _add_stocks(
    result: Result, release: ReleaseYear, scatter: YearScatter, shared: float
) -> dict[str, float]:
    """Gives the returns of each stratum that was searched."""
    table, returned = release.table.within(release.window), {}
    stocks = year_classes.class_stocks(table, scatter, shared)
    searched = release.searched @ release.window
    for row in np.flatnonzero(release.chosen & (release.n_released > 0)):
        stratum = release.stratum(int(row))
        found = float(table.n_recaptured[row].sum())
        result.add(quantities.STOCK, stocks[row], stratum)
        result.add(quantities.TAGS_RELEASED, round(release.n_released[row], 7), stratum)
        result.add(quantities.CORRECTED_CATCH, round(searched[row], 5), stratum)
        result.add(quantities.TAGS_RETURNED, round(found, 7), stratum)
        if searched[row]:
            returned[stratum_name(stratum)] = found
        elif table.exposure.any():
            returned[stratum_name(stratum)] = 0.0
    return returned


def _add_total(
    result: Result, release: ReleaseYear, scatter: YearScatter, shared: float, *, by_age: bool
) -> None:
    """A total that lacks classes stands only if their share of the catch is within its error."""
    table, stratum = release.table.within(release.window), {"release_year": release.year}
    has_stock = table.exposure.any(axis=1) & table.n_recaptured.any(axis=1)
    if not has_stock.any():
        result.add(TOTAL_STOCK, None, stratum)
        return
    total = year_classes.total_stock(table, scatter, shared)
    searched = release.searched @ release.window
    wanted = release.chosen & ((release.n_released > 0) | (by_age & (searched > 0)))
    if (lacking := wanted & ~has_stock).any():
        share = max(
            each[lacking].sum() / each[wanted].sum() for each in (searched, release.n_released)
        )
        error = (year_classes.total_stock(table, scatter).standard_error or 0) / total.value
        names = listing(release.classes.label(int(row)).text for row in np.flatnonzero(lacking))
        is_short = share > min(error, 0.1)
        result.warn(
            "total_incomplete",
            f"The total of {release.year} lacks {names}, with {share:.1%} of the catch or tags"
            f"{', so it has only a lower limit' * bool(is_short)}.",
        )
        total = Estimate(math.nan, None, total.lower) if is_short else total
    result.add(TOTAL_STOCK, total, stratum)


def _add_fitted(result: Result, release: ReleaseYear) -> None:
    """The returns of each year, beside those that the stocks from the window lead one to expect."""
    inside = release.table.within(release.window)
    whole = inside.exposure.sum(axis=1)
    rates = inside.n_recaptured.sum(axis=1)[whole > 0] / whole[whole > 0]
    exposure, found = release.table.exposure[whole > 0], release.table.n_recaptured[whole > 0]
    for year in np.flatnonzero(exposure.any(axis=0)):
        side = "before" if year < release.window.argmax() else "after"
        result.add_row(
            "fitted_returns",
            model=f"expected {'in' if release.window[year] else side} the window",
            cohort=str(release.year),
            period=year,
            period_unit="years at large",
            observed=found[:, year].sum(),
            fitted=rates @ exposure[:, year],
        )


def _compared(releases: list[ReleaseYear], first: int) -> list[Release]:
    """Years after the window inform the checks too, as far as any tag has come back."""
    seen = [r.year + at for r in releases for at in np.flatnonzero(r.table.n_recaptured.any(0))]
    if not seen:
        raise NotEstimableError(
            "No tag came back from the searched catch. Check that the recaptures are loaded."
        )
    years = (np.arange(len(each.window)) for each in releases)
    return [
        each.table.compared(each.window | ((at >= first) & (each.year + at <= max(seen))))
        for each, at in zip(releases, years, strict=True)
    ]


def _add_trend(result: Result, compared: list[Release]) -> None:
    slope, p_value = year_classes.trend(compared) or (None, None)
    result.add(TREND, slope)
    result.add(TREND_P, p_value)
    if p_value is not None and p_value < BEYOND_CHANCE:
        change = f"by {math.expm1(slope.value):+.0%} a year" if slope else "steeply"
        result.warn(
            "trend_with_time",
            f"Tags per fish searched change {change} with time at large (p = {p_value:.2g}).",
            # Not by its bias: a trend widens the error that the bias would be set against.
            serious=not slope or abs(slope.value) > _SLIGHT_TREND,
        )


def _warn_of_gaps(
    result: Result, releases: list[ReleaseYear], returned: dict[str, float], n_years: int
) -> None:
    years = {r.year: (r.table.exposure.any(axis=0) & r.window).sum() for r in releases}
    if short := [f"{year} ({n})" for year, n in years.items() if n < n_years]:
        message = f"Fewer than {n_years} years of the window were searched for the releases of "
        result.warn("window_incomplete", f"{message}{listing(short)}.")
    if none := [name for name, count in returned.items() if not count]:
        result.warn("no_returns", f"No stock for {listing(none)}: no tag came from its catch.")
    if few := [name for name, count in returned.items() if 0 < count < FEW_RECAPTURES]:
        result.warn("few_recaptures", f"Under {FEW_RECAPTURES} returns for {listing(few)}.")
    if pooled := [
        stratum_name(r.stratum(0))
        for r in releases
        if r.classes.have_pool and r.chosen[0] and r.n_released[0]
    ]:
        result.warn("classes_pooled", f"A plus group pools the year classes of {listing(pooled)}.")


@method(
    version=2,
    gives=[
        quantities.STOCK,
        TOTAL_STOCK,
        quantities.TAGS_RELEASED,
        quantities.CORRECTED_CATCH,
        quantities.TAGS_RETURNED,
        quantities.TAGGING_SURVIVAL,
        YEAR_SCATTER,
        TREND,
        TREND_P,
    ],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["fitted_returns"],
    warnings=WARNINGS,
    n_shown=2,
)
def year_class_stock(records: Records, options: YearClassOptions, result: Result) -> None:
    """How many fish were in each year class, from the tags found in later years?"""
    aged, window = read_aged_records(records, options), options.years_at_large
    cohorts, fate = aged.cohorts, TagFate(records, magnets=aged.has_magnets)
    n_years = int(aged.cells["year"].max() - cohorts["release_year"].min())
    require_few(n_years, _MOST_YEARS, "The records span {} years", "Check their dates.")
    n_strata = len(cohorts.subset(cohorts.known("born")).sum_by("release_year", "born"))
    advice = "Choose some with release_season."
    require_few(n_strata, _MOST_STRATA, "The releases are of {} years and year classes", advice)
    n_marked, losses = marked_fish(cohorts, fate, aged.years)
    releases = release_years(result, aged, n_marked, window, options.ages)

    compared = _compared(releases, window[0])
    scatter = year_classes.year_scatter(compared)
    returned: dict[str, float] = {}
    for release in releases:
        own = cohorts.subset(cohorts["release_year"] == release.year)
        _, of_release = marked_fish(own, fate, aged.years, release.weights(aged.years))
        shared = of_release.relative_error**2 + release.magnet_error**2
        returned |= _add_stocks(result, release, scatter, shared)
        _add_total(result, release, scatter, shared, by_age=options.ages is not None)
        _add_fitted(result, release)
    survival = losses.survival
    result.add(quantities.TAGGING_SURVIVAL, Estimate(survival.value, survival.standard_error))
    spread = math.sqrt(scatter.common + scatter.own)
    result.add(YEAR_SCATTER, spread if scatter.degrees_of_freedom else None)
    _add_trend(result, compared)
    _warn_of_gaps(result, releases, returned, window[1] - window[0] + 1)
    fate.warn_of_unknown_errors()
    if scatter.degrees_of_freedom < 2:
        result.warn("few_years", "Too few years have returns to measure the scatter between them.")
    if n_unaged := cohorts.total(~cohorts.known("born")):
        message = f"{n_unaged:,.0f} fish were released without an age, and are left out."
        result.warn("released_without_age", message)
