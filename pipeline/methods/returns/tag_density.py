"""Tags per 1,000 fish caught, by period and area."""

from typing import Literal

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Origins, ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity_p
from tagledger.pipeline.estimators.returns.tag_density import density_deviation, tags_per_1000
from tagledger.pipeline.methods.returns.catch_cells import catch_cells, place_tags
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out, say_years_pooled
from tagledger.pipeline.methods.shared.reporting import ReportingOptions, correct_for_reporting
from tagledger.pipeline.result import stratum_name
from tagledger.pipeline.toml_types import Names

UNIT = "tags per 1000 fish"


class DensityOptions(ReportingOptions, ReleaseOptions):
    period: Literal["recorded", "week", "month", "year", "all"] = Field(
        "recorded", description="The periods: those of the catch records, or longer ones."
    )
    fleet: Names | None = Field(None, description="Only the catch and tags of these fleets.")
    tag_origin: Origins = Field(
        ["study", "foreign", "unpublished"], min_length=1, description="Whose tags to count."
    )


def _read_catches(context: Context, options: DensityOptions) -> pd.DataFrame:
    by = ["caught_on", "caught_until", "area"]
    catches = context.totals("catches", by, {"fleet": options.fleet})
    if catches["n_caught"].isna().any():
        raise NotEstimableError("Some catches have only a weight. Give n_caught on every row.")
    catches = catches[catches["n_caught"] > 0]
    if catches.empty:
        raise NotEstimableError("No fish were caught in the seasons and fleets chosen.")
    say_years_pooled(context.result, catches, "In the totals, the catches")
    if catches["area"].isna().any() and catches["area"].notna().any():
        context.result.warn("areas_pooled", "Some catches have no area, so the areas are pooled.")
        return catches.assign(area=None)
    return catches


def _density(cells: pd.DataFrame, rate: Estimate | None, *, whole: bool = False) -> Estimate:
    """`rate` is None where the tags are not counts. Shared tags add precision only to the whole."""
    sure = float(cells["n_corrected"].sum())
    n_tags, n_caught = sure + float(cells["n_shared"].sum()), float(cells["n_caught"].sum())
    if rate is None:
        return tags_per_1000(n_tags=n_tags, n_caught=n_caught, n_counted=None)
    if not n_tags:
        return tags_per_1000(n_tags=0, n_caught=n_caught, n_counted=0).scaled(1 / rate.value)
    counted, variance = sure, float(cells["sum_of_squares"].sum())
    if whole:
        counted, variance = n_tags, variance + float(cells["shared_squares"].sum())
    raised = float(cells["n_unobserved"].sum() + cells["shared_unobserved"].sum()) / rate.value
    return tags_per_1000(
        n_tags=n_tags,
        n_caught=n_caught,
        n_counted=counted**2 / variance if variance else 0,
        relative_error=raised / n_tags * (rate.standard_error or 0) / rate.value,
    )


def _test_mixing(context: Context, cells: pd.DataFrame) -> None:
    # Where fewer of the tags have a known place, less of the catch has in effect been examined.
    periods = cells.groupby("period")
    sure, shared = (periods[name].transform("sum") for name in ("n_corrected", "n_shared"))
    examined = cells["n_caught"] * (sure / (sure + shared)).fillna(1.0)
    try:
        p = homogeneity_p(
            n_tags=cells["n_recaptured"][examined > 0],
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
    result = context.result
    cells = catch_cells(_read_catches(context, options), options.period)
    returns = context.recaptures(
        options,
        ["recaptured_on", "recaptured_until", "area", *options.reporting_columns],
        {"fleet": options.fleet},
        origins=options.tag_origin,
        adjusted=True,
    )
    if returns.empty:
        result.warn("no_returns", "No record of a recapture fits the selection.")
    corrected = correct_for_reporting(context, returns[returns["n_recaptured"] > 0], options)
    cells = place_tags(context, cells, corrected.returns)
    cells["n_tags"] = cells["n_corrected"] + cells["n_shared"]
    rate = None if returns["n_adjusted"].any() else corrected.rate
    if rate and rate.value != 1:
        say_errors_left_out(result, {"reporting_rate": rate})

    def add(part: pd.DataFrame, stratum: str) -> None:
        result.add("tags_per_1000", _density(part, rate, whole=not stratum), UNIT, stratum)
        deviation = density_deviation(n_tags=part["n_tags"], n_caught=part["n_caught"])
        result.add("sd_density", deviation if len(part) > 1 else None, UNIT, stratum)

    add(cells, "")
    for column in ("area", "period"):
        if cells[column].nunique() > 1:
            for name, part in cells.groupby(column):
                add(part, stratum_name(name))
    result.add("corrected_returns", float(cells["n_tags"].sum()), "tags")
    result.add("catch", float(cells["n_caught"].sum()), "fish")
    if rate:
        _test_mixing(context, cells)
    else:
        result.add("homogeneity_p", None)
        result.warn(
            "adjusted_returns",
            "The tags are adjusted figures: no intervals, and no test of mixing.",
        )
    for position, cell in enumerate(cells.to_dict("records")):
        density = _density(cells.iloc[position : position + 1], rate)
        result.add_row(
            "tag_densities",
            period=cell["period"],
            area=cell["area"],
            n_caught=cell["n_caught"],
            n_recaptured=cell["n_recaptured"] if rate else None,
            n_corrected=cell["n_tags"],
            tags_per_1000=density.value,
            standard_error=density.standard_error,
            lower=density.lower,
            upper=density.upper,
        )


METHOD = Method(
    version=1,
    options=DensityOptions,
    run=run,
    question="How many tags are there per 1,000 fish caught, and are they evenly mixed?",
    formula="d = 1000 R / C in each period and area\nSD = sqrt(sum C (d - mean d)^2 / sum C)",
    details="""\
C is the catch in numbers and R its tags, corrected for reporting. Catch periods that overlap are
joined into one. A tag of unknown area or period is shared among the cells that it can have come
from, in proportion to their other tags, or to their catch if they have none.

Intervals treat the tags as a Poisson count and include the error of the reporting rate. The test
of mixing is Pearson's chi-square on the tags of known place, simulated where a cell expects fewer
than five. Figures given as `n_adjusted` are not corrected again, and allow neither.""",
    assumptions=(
        "The catches are those in which the tags were found.",
        "Within a period, a tag's area is equally likely to be unknown wherever it was found.",
        "For the test, tags are reported equally often in every cell. Where observers cover some "
        "cells better than others, test one `fleet` at a time.",
    ),
    quantities={
        "tags_per_1000": "Tags per 1,000 fish: in all, by area and by period.",
        "sd_density": "Its catch-weighted standard deviation between cells. Not a standard error.",
        "homogeneity_p": "Chance of so uneven a spread if the tags were evenly mixed.",
        "corrected_returns": "All tags counted, corrected for reporting.",
        "catch": "All fish caught.",
    },
    reads=("catches", "recaptures"),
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
