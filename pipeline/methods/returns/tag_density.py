"""Tags per 1,000 fish caught, by period and area."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Origins
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity_p
from tagledger.pipeline.estimators.returns.tag_density import density_deviation, tags_per_1000
from tagledger.pipeline.methods.shared.exposure.reading import (
    Exposure,
    ExposureOptions,
    Wanted,
    read_exposure,
)
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out, say_years_pooled
from tagledger.pipeline.methods.shared.periods import CAUGHT, with_periods
from tagledger.pipeline.methods.shared.reporting import (
    ReportingOptions,
    correct_for_reporting,
    repeats_magnets,
)
from tagledger.pipeline.methods.shared.return_strata import by_catch_stratum
from tagledger.pipeline.methods.shared.searched_fish import (
    magnet_error,
    names_factories,
    say_tags_missed,
)
from tagledger.pipeline.methods.shared.tags_at_large import relative_density
from tagledger.pipeline.results.result import stratum_name

UNIT = "tags per 1000 fish"
_MOST_CELLS, _MOST_WITH_TAGS = 20_000, 2_000
_FEWER = 'Set period = "month" or "all", or map the areas to larger ones with `codes`.'


class DensityOptions(ReportingOptions, ExposureOptions):
    period: Literal["recorded", "week", "month", "year", "all"] = Field(
        "recorded", description="The periods: those of the catch records, or longer ones."
    )
    fleet: Names | None = Field(None, description="Only the catch and tags of these fleets.")
    tag_origin: Origins = Field(
        ["study", "foreign", "unpublished"], min_length=1, description="Whose tags to count."
    )


def _read_exposure(context: Context, options: DensityOptions) -> Exposure:
    where = {"fleet": options.fleet}
    catches = context.totals("catches", ["has_amount"], where, peek=True)
    if not catches[catches["has_amount"].astype(bool)]["n_caught"].fillna(1).any():
        raise NotEstimableError("No fish were caught in the seasons and fleets chosen.")
    are_counts = not context.totals("recaptures", where=where, peek=True)["n_adjusted"].any()
    wanted = Wanted(
        units=["fish"],
        places=["area"],
        returns_by=options.reporting_columns(context),
        where=where,
        origins=options.tag_origin,
        adjusted=True,
        magnets=are_counts and names_factories(context),
        before_is_used=False,
    )
    exposure = read_exposure(context, options, wanted)
    if are_counts and not wanted.magnets and options.reporting_rate == 1:
        say_tags_missed(context)
    say_years_pooled(context.result, exposure.used, "In the totals, the catches")
    return exposure


class _Table:
    """`cells` has the catch and the tags of each period and area.

    `rate` is None where the tags are not counts.
    """

    def __init__(self, context: Context, options: DensityOptions) -> None:
        self.context, self.exposure = context, _read_exposure(context, options)
        days = self.exposure.used
        areas = days["area"][days["amount"] > 0]
        if areas.isna().any() and areas.notna().any():
            context.result.warn(
                "areas_pooled", "Some catches have no area, so the areas are pooled."
            )
            days = days.assign(area=None)
        days = with_periods(days, CAUGHT, options.period).sort_index()
        groups = days.groupby(["first", "last", "area"], dropna=False)
        cells = groups[["amount", "corrected"]].sum().reset_index()
        require_few(len(cells), _MOST_CELLS, "The periods and areas make {} cells", _FEWER)
        self.cell_of_day = groups.ngroup()
        self.parts = by_catch_stratum(self.exposure, self.cell_of_day, ["area"])

        rows = self.parts.rows
        n_tagged = rows["stratum"].nunique()
        require_few(n_tagged, _MOST_WITH_TAGS, "Tags fall in {} cells of period and area", _FEWER)
        if repeats_magnets(context, options.reporting_rate, self.exposure):
            options = options.model_copy(update={"reporting_rate": 1.0})
        corrected = correct_for_reporting(context, rows, options)
        self.rate = None if rows["n_adjusted"].any() else corrected.rate
        counts = rows["n_counted"]
        weight = corrected.returns["n_corrected"] / rows["n_recaptured"]
        sums = {
            "n_tags": counts * weight,
            "n_counted": counts,
            "n_sure": counts * rows["sure"],
            "squares": counts * weight**2,
            "n_unobserved": counts * corrected.returns["n_unobserved"] / rows["n_recaptured"],
        }
        common = relative_density(self.exposure, rows, sums["n_tags"], days)
        cells["tags_out"] = np.bincount(self.cell_of_day, days["corrected"] * common)
        spans = zip(cells["first"], cells["last"], strict=True)
        cells["period"] = [f"{a:%Y-%m-%d} to {b:%Y-%m-%d}" for a, b in spans]
        self.cells = cells.assign(**{name: self.parts.sums(v) for name, v in sums.items()})
        self.cells = self.cells[cells["corrected"].round(7) > 0]

    def density(self, cells: pd.DataFrame) -> Estimate:
        n_tags, n_caught = float(cells["n_tags"].sum()), round(float(cells["corrected"].sum()), 7)
        if self.rate is None:
            return tags_per_1000(n_tags=n_tags, n_caught=n_caught, n_counted=None)
        if not n_tags:
            none = tags_per_1000(n_tags=0, n_caught=n_caught, n_counted=0)
            return none.scaled(1 / self.rate.value)
        chosen: Flags = np.isin(np.arange(self.parts.n_strata), cells.index)
        weight = n_tags / cells["n_counted"].sum()
        variance = cells["squares"].sum() + self.parts.variance(chosen * weight)
        raised = float(cells["n_unobserved"].sum()) / self.rate.value
        days = self.exposure.used["amount"][chosen[self.cell_of_day]]
        return tags_per_1000(
            n_tags=n_tags,
            n_caught=n_caught,
            n_counted=n_tags**2 / variance,
            relative_error=math.hypot(
                raised / n_tags * (self.rate.standard_error or 0) / self.rate.value,
                magnet_error(self.context, self.exposure, days),
            ),
        )


def _test_mixing(context: Context, cells: pd.DataFrame) -> None:
    # Where fewer of the tags have a known place, less of the catch has in effect been examined.
    periods = cells.groupby("period")
    sure, counted = (periods[name].transform("sum") for name in ("n_sure", "n_counted"))
    examined = cells["tags_out"] * (sure / counted).fillna(1.0)
    try:
        p = homogeneity_p(
            n_tags=cells["n_sure"][examined > 0].round(),
            n_examined=examined[examined > 0],
            rng=context.rng,
        )
    except NotEstimableError as reason:
        context.result.add("homogeneity_p", None)
        context.result.warn("mixing_not_tested", str(reason))
        return
    context.result.add("homogeneity_p", p)
    if p < 0.05:
        context.result.warn(
            "uneven_mixing",
            f"Tags are not evenly spread over the catch, or not evenly reported (p = {p:.2g}). The "
            "intervals hold for this catch, and are too narrow for the stock.",
        )


def run(context: Context, options: DensityOptions) -> None:
    result, table = context.result, _Table(context, options)
    cells, rate = table.cells, table.rate
    if table.exposure.returns.empty:
        result.warn("no_returns", "No record of a recapture fits the selection.")
    if n_shared := table.parts.n_shared:
        result.warn(
            "tags_shared_out",
            f"{plural(n_shared, 'tag')} of unknown area or period shared out in proportion to the "
            "others.",
        )
    if rate and rate.value != 1:
        say_errors_left_out(result, {"reporting_rate": rate})

    def add(part: pd.DataFrame, stratum: str) -> None:
        result.add("tags_per_1000", table.density(part), UNIT, stratum)
        deviation = density_deviation(n_tags=part["n_tags"], n_caught=part["corrected"])
        result.add("sd_density", deviation if len(part) > 1 else None, UNIT, stratum)

    add(cells, "")
    for column in ("area", "period"):
        if cells[column].nunique() > 1:
            for name, part in cells.groupby(column):
                add(part, stratum_name(name))
    result.add("corrected_returns", float(cells["n_tags"].sum()), "tags")
    result.add("catch", round(float(cells["amount"].sum()), 7), "fish")
    if not table.exposure.used["by_hand"].all():
        result.add("corrected_catch", float(cells["corrected"].sum()), "fish")
    if rate:
        _test_mixing(context, cells)
    else:
        result.add("homogeneity_p", None)
        result.warn(
            "adjusted_returns",
            "The tags are adjusted figures: no intervals, and no test of mixing.",
        )
    for position, cell in enumerate(cells.to_dict("records")):
        density = table.density(cells.iloc[position : position + 1])
        result.add_row(
            "tag_densities",
            period=cell["period"],
            area=cell["area"],
            n_caught=round(cell["amount"], 7),
            n_recaptured=cell["n_sure"] if rate else None,
            n_corrected=cell["n_tags"],
            tags_per_1000=density.value,
            standard_error=density.standard_error,
            lower=density.lower,
            upper=density.upper,
        )


METHOD = Method(
    version=3,
    options=DensityOptions,
    run=run,
    question="How many tags are there per 1,000 fish caught, and are they evenly mixed?",
    formula="d = 1000 R / C in each period and area\nSD = sqrt(sum C (d - mean d)^2 / sum C)",
    details="""\
C is the catch in numbers that was searched, times the efficiency of any magnet, and R the tags that
came from it, corrected for reporting ([exposure](../exposure.md)). Where most tags are the study's
own, C is that of their sex and year class, from the first release on. The paper counts all the
catch, as is right for tags from elsewhere, which are at large throughout.

Catch periods that overlap are joined into one. A tag of unknown area or period is shared among the
cells that it can have come from, in proportion to their other tags, or to their catch if they have
none.

Intervals treat the tags as a Poisson count, and include the errors of the reporting rate, the
magnets and the sharing. The test of mixing is Pearson's chi-square of the tags of known place
against the catch, weighted by the releases so far. It is simulated where a cell expects fewer than
five. Figures given as `n_adjusted` are not corrected again, and allow neither.""",
    assumptions=(
        "Within a period, a tag's area is equally likely to be unknown wherever it was found.",
        "For the test, tags are reported equally often in every cell. Where observers cover some "
        "cells better than others, test one `fleet` at a time.",
    ),
    quantities={
        "tags_per_1000": "Tags per 1,000 fish: in all, by area and by period.",
        "sd_density": "Its catch-weighted standard deviation between cells. Not a standard error.",
        "homogeneity_p": "Chance of so uneven a spread if the tags were evenly mixed.",
        "corrected_returns": "All tags counted, corrected for reporting.",
        "catch": "The fish caught that were searched for these tags.",
        "corrected_catch": "C: those times the efficiency, where there are magnets.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("tag_densities",),
    example="""\
[[analysis]]
name = "tags-in-the-catch"
method = "tag_density"
period = "month"
reporting_rate = { value = 0.83, standard_error = 0.09 }
""",
    source="Møller Jensen (1974), section B.4.b and Tables 22 and 23.",
)
