"""The stock of each year class at release, from the tags found in it in later years."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, StrictInt

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.abundance import year_classes
from tagledger.pipeline.estimators.abundance.year_classes import Release, YearScatter
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.abundance.marking import MarkingOptions
from tagledger.pipeline.methods.abundance.year_class_records import read_records
from tagledger.pipeline.methods.abundance.year_class_search import ReleaseYear, Search
from tagledger.pipeline.methods.shared.input_warnings import FEW_RECAPTURES, say_errors_left_out
from tagledger.pipeline.results.result import Result, stratum_name

_MOST_STRATA, _MOST_YEARS = 2_000, 100
_SLIGHT_TREND = 0.05


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= span[0] <= span[1] <= 500:
        raise ValueError("Give the first and the last, from 0 to 500, as in [1, 2]")
    return span


_Span = Annotated[tuple[StrictInt, StrictInt], AfterValidator(_in_order)]


class YearClassOptions(MarkingOptions):
    years_at_large: _Span = Field(
        (1, 2), description="First and last year of the window. The year of release is 0."
    )
    ages: _Span | None = Field(
        None, description="First and last age at release. Default: all that were tagged."
    )


def _report_stocks(
    result: Result, release: ReleaseYear, scatter: YearScatter, shared: float
) -> dict[str, float]:
    """Gives the returns of each stratum that was searched."""
    table, returned = release.table.within(release.window), {}
    stocks = year_classes.class_stocks(table, scatter, shared)
    searched = release.searched @ release.window
    for row in np.flatnonzero(release.chosen & (release.n_released > 0)):
        name = stratum_name(release.year, release.classes.name(int(row)))
        found = float(table.n_recaptured[row].sum())
        result.add("stock", stocks[row], "fish", name)
        result.add("tags_released", round(release.n_released[row], 7), "tags", name)
        result.add("corrected_catch", round(searched[row], 5), "fish", name)
        result.add("tags_returned", round(found, 7), "tags", name)
        if searched[row]:
            returned[name] = found
        elif table.exposure.any():
            returned[name] = 0.0
    return returned


def _report_total(
    result: Result, release: ReleaseYear, scatter: YearScatter, shared: float, *, by_age: bool
) -> None:
    """A total that lacks classes stands only if their share of the catch is within its error."""
    table, name = release.table.within(release.window), str(release.year)
    has_stock = table.exposure.any(axis=1) & table.n_recaptured.any(axis=1)
    if not has_stock.any():
        result.add("total_stock", None, "fish", name)
        return
    total = year_classes.total_stock(table, scatter, shared)
    searched = release.searched @ release.window
    wanted = release.chosen & ((release.n_released > 0) | (by_age & (searched > 0)))
    if (lacking := wanted & ~has_stock).any():
        share = max(
            each[lacking].sum() / each[wanted].sum() for each in (searched, release.n_released)
        )
        error = (year_classes.total_stock(table, scatter).standard_error or 0) / total.value
        names = listing(release.classes.name(int(row)) for row in np.flatnonzero(lacking))
        is_short = share > min(error, 0.1)
        result.warn(
            "total_incomplete",
            f"The total of {name} lacks {names}, with {share:.1%} of the catch or tags"
            f"{', so it has only a lower limit' * bool(is_short)}.",
        )
        total = Estimate(math.nan, None, total.lower) if is_short else total
    result.add("total_stock", total, "fish", name)


def _report_fit(result: Result, release: ReleaseYear) -> None:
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


def _report_trend(result: Result, compared: list[Release]) -> None:
    slope, p_value = year_classes.trend(compared) or (None, None)
    result.add("trend", slope, "per year")
    result.add("trend_p", p_value)
    if p_value is not None and p_value < 0.05:
        change = f"by {math.expm1(slope.value):+.0%} a year" if slope else "steeply"
        result.warn(
            "trend_with_time",
            f"Tags per fish searched change {change} with time at large (p = {p_value:.2g}).",
            # Not by its bias: a trend widens the error that the bias would be set against.
            serious=p_value < 0.01 and (not slope or abs(slope.value) > _SLIGHT_TREND),
        )


def _caution(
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
        stratum_name(r.year, r.classes.name(0))
        for r in releases
        if r.classes.have_pool and r.chosen[0] and r.n_released[0]
    ]:
        result.warn("classes_pooled", f"A plus group pools the year classes of {listing(pooled)}.")
    if any(math.isnan(release.magnet_variance) for release in releases):
        result.warn("error_left_out", "The error of the magnet tests is unknown, and left out.")


def run(context: Context, options: YearClassOptions) -> None:
    result, records, window = context.result, read_records(context, options), options.years_at_large
    cohorts, factors = records.cohorts, records.marking.factors
    n_years = int(records.cells["year"].max() - cohorts["release_year"].min())
    require_few(n_years, _MOST_YEARS, "The records span {} years", "Check their dates.")
    n_strata = cohorts.groupby(["release_year", "born"]).ngroups
    advice = "Choose some with release_season."
    require_few(n_strata, _MOST_STRATA, "The releases are of {} years and year classes", advice)
    search = Search(context, options, records, window, options.ages)
    releases = [
        search.release_year(int(year), cohorts[cohorts["release_year"] == year])
        for year in np.unique(cohorts["release_year"])
    ]
    search.account()

    compared = _compared(releases, window[0])
    scatter = year_classes.year_scatter(compared)
    returned: dict[str, float] = {}
    given = sum(((f.standard_error or 0) / f.value) ** 2 for f in factors.values())
    for release in releases:
        shared = given + float(np.nan_to_num(release.magnet_variance))
        returned |= _report_stocks(result, release, scatter, shared)
        _report_total(result, release, scatter, shared, by_age=options.ages is not None)
        _report_fit(result, release)
    survival = records.marking.survival
    result.add("survival", Estimate(survival.value, survival.standard_error))
    result.add("year_scatter", math.sqrt(scatter.common + scatter.own) if scatter.freedom else None)
    _report_trend(result, compared)
    _caution(result, releases, returned, window[1] - window[0] + 1)
    say_errors_left_out(result, {f"the {name}": share for name, share in factors.items()})
    if scatter.freedom < 2:
        result.warn("few_years", "Too few years have returns to measure the scatter between them.")
    if n_unaged := cohorts["n_released"][cohorts["born"].isna()].sum():
        message = f"{n_unaged:,.0f} fish were released without an age, and are left out."
        result.warn("released_without_age", message)


METHOD = Method(
    version=1,
    options=YearClassOptions,
    run=run,
    question="How many fish were in each year class, from the tags found in later years?",
    formula="N = R s sum(e n) / sum(r)",
    details="""\
R fish of one year class are tagged in one calendar year, and a share s survives. In the window of
`years_at_large`, n fish of that class are searched at efficiency e, and r tags are found. Tagged
and untagged fish die alike, so N is the number at release, and no mortality is needed. `retention`
and `reporting_rate` multiply s as in [`petersen`](petersen.md), also where r is `n_adjusted`.
[Exposure](../exposure.md) says which catch and returns count; [mackerel](../mackerel.md) is a
worked example.

| Records | Use |
|---|---|
| An age | The year class is the calendar year less the age |
| A missing or unfinished year | The catch searched so far counts, with its returns |
| A plus group in the catch | That year is left out for the classes within it |
| A plus group at release, or throughout the window | One stock, as `2020 / 2012 and older` |
| Catch without an age | Shared out as the aged catch of its year, at its factory if that has any |
| A year with no row of catch for a class | Left out for that class, with its returns |
| A release without an age | Left out with its returns |
| A batch of returns without a year class | Shared out as the others of its release group |

**Totals** add up the year classes that were tagged, or all within `ages`. If classes without a
stock hold more of the catch or tags than the total's relative error, or over 10%, it has only a
lower limit. A plus group counts whole if its first age is within `ages`.

**Intervals** join the Poisson error of r, the errors of s and e, and the scatter between years.
The scatter has a part that is common to a year's classes and a part of each class's own. It is
pooled over the releases, and has a t quantile on at least two degrees of freedom. The common part,
s and e do not average out in a total. The catch at age is taken as exact, and so is a survival that
is the same in every year: years cannot show an error that lasts for a whole release. A few years
cannot rule scatter out, so where there is little the intervals [err wide](../intervals.md).

**The trend** is the slope of log(r / e n) on years at large, with a level for each release and
class. A fall is the sign of tag loss or late deaths, and either direction of slow mixing. Scatter
and trend use every year from the window's first on. A slope beyond 0.05 a year, with p under
0.01, makes the result unreliable.""",
    assumptions=(
        "Tags are mixed into their year class by the first year of the window.",
        "Tagged and untagged fish die and leave alike, and no tag is lost after the first losses.",
        "No fish join a year class after the release. Younger classes may.",
        "Ages are right, and s is the same for all the releases chosen.",
    ),
    quantities={
        "stock": "N, by release year and year class.",
        "total_stock": "The sum of N, by release year.",
        "tags_released": "R.",
        "corrected_catch": "The sum of e n.",
        "tags_returned": "The sum of r.",
        "survival": "The s that was used.",
        "year_scatter": "Coefficient of variation of a class's returns in a year, beyond chance.",
        "trend": "Yearly change in the log of tags per fish searched.",
        "trend_p": "Score test of that trend, allowing for the scatter about it.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("fitted_returns",),
    n_shown=2,
    example="""\
[[analysis]]
name = "adults"
method = "year_class_stock"
seasons = "all"
survival = { value = 0.4, standard_error = 0.05 }
years_at_large = [1, 2]
ages = [4, 11]""",
    source="The two-sample estimate (Seber 2002), within a year class.",
)
