"""Tags per 1,000 fish caught, by period and area."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity_p
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity, Stratum
from tagledger.pipeline.estimators.returns.tag_density import density_deviation, tags_per_1000
from tagledger.pipeline.kit.calendar import CAUGHT, Periods, as_date
from tagledger.pipeline.kit.checks import BEYOND_CHANCE, require_few, warn_of_pooled_years
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import PERIOD, Fleet, Origins, TagOrigin
from tagledger.pipeline.kit.quantities import (
    CATCH,
    CORRECTED_CATCH,
    CORRECTED_RETURNS,
    HOMOGENEITY_P,
    TAGS_PER_1000,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure import (
    RETURN_KEYS,
    Exposure,
    ExposureOptions,
    Matching,
    read_tags_in_catch,
)
from tagledger.pipeline.kit.tables.exposure.doubts import warn_of_missed_tags
from tagledger.pipeline.kit.tables.exposure.reading import names_factories
from tagledger.pipeline.kit.tag_fate import ObservedFleets, ObservedVessels, ReportingRate, TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SD_DENSITY = Quantity(
    "sd_density",
    "The catch-weighted standard deviation of that between cells. Not a standard error.",
    "tags per 1000 fish",
)
WARNINGS = {
    "areas_pooled": WarningCode(
        "warning", "Areas are pooled, as some catches have none.", "Give each catch an area."
    ),
    "mixing_not_tested": WarningCode(
        "note",
        "The mixing of tags cannot be tested.",
        "Judge the mixing from what is known of the fishery.",
    ),
    "tags_shared_out": WarningCode(
        "warning",
        "Tags of unknown area or period are shared among the others.",
        "Give their areas and dates where they are known.",
    ),
}
_MOST_CELLS, _MOST_WITH_TAGS = 20_000, 2_000
_FEWER = 'Set period = "month" or "all", or map the areas to larger ones with `codes`.'
_EVERY_ORIGIN: Origins = ["study", "foreign", "unpublished"]


class DensityOptions(ExposureOptions):
    reporting_rate: ReportingRate = 1.0
    observed_fleets: ObservedFleets = Field([])
    observed_vessels: ObservedVessels = Field([])
    period: Annotated[Literal["recorded", "week", "month", "year", "all"], PERIOD] = "recorded"
    fleet: Fleet = None
    tag_origin: Annotated[TagOrigin, Field(min_length=1)] = Field(default=_EVERY_ORIGIN)


def _read_exposure(records: Records, options: DensityOptions) -> Exposure:
    where = {"fleet": options.fleet}
    catches = records.peek("catches", ["has_amount"], where)
    # A catch that is only weighed passes, since the exposure has better advice for it.
    if not (catches["has_amount"] & (catches["n_caught"] != 0)).any():
        raise NotEstimableError("No fish were caught in the seasons and fleets chosen.")
    are_counts = not records.peek("recaptures", where=where, any_fish=True)["n_adjusted"].any()
    magnets = are_counts and names_factories(records)
    by = [*RETURN_KEYS, "area", *TagFate(records).reporting_columns]
    origins = options.tag_origin or ()
    returns = records.recaptures(by, where, origins=origins, adjusted=True, share_out=True)
    exposure = read_tags_in_catch(
        records, Matching(options, ["area"]), returns, magnets=magnets, units=["fish"], where=where
    )
    if are_counts and not magnets:
        warn_of_missed_tags(records)
    warn_of_pooled_years(records.result, exposure.used, "In the totals, the catches")
    return exposure


def _with_period_and_area(result: Result, days: Rows, step: str) -> Rows:
    has_area = days.known("area")[days["amount"] > 0]
    if has_area.any() and not has_area.all():
        result.warn("areas_pooled", "Some catches have no area, so the areas are pooled.")
        days = days.assign(area=None)
    periods = Periods.of(days, CAUGHT, step)
    names = [
        f"{as_date(a)} to {as_date(b)}" for a, b in zip(periods.first, periods.last, strict=True)
    ]
    return days.assign(period=np.array(names)[periods.position(days, CAUGHT)])


class _Table:
    """`cells` has the catch and the tags of each period and area, numbered by `stratum`.

    The reporting `rate` is None where the tags are not counts.
    """

    def __init__(self, records: Records, options: DensityOptions) -> None:
        self.exposure = exposure = _read_exposure(records, options)
        days = _with_period_and_area(records.result, exposure.used, options.period)
        self.cell_of_day = days.group_numbers("period", "area")
        cells = days.sum_by("period", "area")
        require_few(len(cells), _MOST_CELLS, "The periods and areas make {} cells", _FEWER)
        self.tags = exposure.returns_by(self.cell_of_day, ["area"])
        n_tagged = len(self.tags.parts.distinct("stratum"))
        require_few(n_tagged, _MOST_WITH_TAGS, "Tags fall in {} cells of period and area", _FEWER)

        fate = TagFate(records, magnets=exposure.has_magnets)
        parts = fate.corrected(self.tags.parts)
        self.rate = None if parts["n_adjusted"].any() else fate.unobserved_reporting_rate
        self.fate, self.parts = fate, parts
        counts, weight = parts["n_counted"], parts["n_corrected"] / parts["n_recaptured"]
        sums = {
            "n_tags": counts * weight,
            "n_counted": counts,
            "n_sure": counts * parts["sure"],
            "squares": counts * weight**2,
            "n_unobserved": parts["n_unobserved"] * parts["counted_share"],
        }
        common = exposure.relative_density(parts, sums["n_tags"], days)
        # A period in which fewer tags are reported is no sign of uneven mixing.
        if fate.unobserved_reporting_rates.by_year:
            period = cells.group_numbers("period")
            reported, found = (
                np.bincount(period, self.tags.sums(sums[name])) for name in ("n_counted", "n_tags")
            )
            mean = reported.sum() / (found.sum() or 1) or 1.0
            shares = np.divide(reported, found, np.full(len(found), mean), where=found > 0)
            common = common * shares[period[self.cell_of_day]]
        self.cells = cells.assign(
            stratum=np.arange(len(cells)),
            tags_out=np.bincount(self.cell_of_day, days["corrected"] * common),
            **{name: self.tags.sums(values) for name, values in sums.items()},
        ).subset(cells["corrected"].round(7) > 0)

    def density(self, cells: Rows) -> Estimate:
        n_tags, n_caught = float(cells["n_tags"].sum()), round(float(cells["corrected"].sum()), 7)
        if self.rate is None:
            return tags_per_1000(n_tags=n_tags, n_caught=n_caught, n_counted=None)
        if not n_tags:
            none = tags_per_1000(n_tags=0, n_caught=n_caught, n_counted=0)
            return none.scaled(1 / self.rate.value)
        chosen = np.isin(np.arange(self.tags.n_strata), cells["stratum"])
        weight = n_tags / cells["n_counted"].sum()
        variance = cells["squares"].sum() + self.tags.variance(chosen * weight)
        rate = self.fate.rate_of(
            self.parts, self.parts["counted_share"] * chosen[self.parts["stratum"]]
        )
        raised = float(cells["n_unobserved"].sum()) / rate.value
        days = self.exposure.used.subset(chosen[self.cell_of_day])
        return tags_per_1000(
            n_tags=n_tags,
            n_caught=n_caught,
            n_counted=n_tags**2 / variance,
            relative_error=math.hypot(
                raised / n_tags * (rate.standard_error or 0) / rate.value,
                self.exposure.magnets.relative_error(days, days["amount"]),
            ),
        )

    def add(self, result: Result, cells: Rows, stratum: Stratum) -> None:
        result.add(TAGS_PER_1000, self.density(cells), stratum, unit=SD_DENSITY.unit)
        deviation = density_deviation(n_tags=cells["n_tags"], n_caught=cells["corrected"])
        result.add(SD_DENSITY, deviation if len(cells) > 1 else None, stratum)


def _test_mixing(records: Records, cells: Rows) -> float | None:
    # Where fewer of the tags have a known place, less of the catch has in effect been examined.
    period = cells.group_numbers("period")
    sure, counted = (np.bincount(period, cells[name])[period] for name in ("n_sure", "n_counted"))
    examined = cells["tags_out"] * np.divide(sure, counted, np.ones(len(cells)), where=counted > 0)
    try:
        p = homogeneity_p(
            n_tags=cells["n_sure"][examined > 0].round(),
            n_examined=examined[examined > 0],
            rng=records.rng,
        )
    except NotEstimableError as reason:
        records.result.warn("mixing_not_tested", str(reason))
        return None
    if p < BEYOND_CHANCE:
        records.result.warn(
            "uneven_mixing",
            f"Tags are not evenly spread over the catch, or not evenly reported (p = {p:.2g}). The "
            "intervals hold for this catch, and are too narrow for the stock.",
        )
    return p


def _period_stratum(name: str, step: str) -> Stratum:
    first, last = (day[:4] for day in name.split(" to "))
    is_year = step == "year" and first == last
    return {"year": Labelled(int(first), name)} if is_year else {"period": name}


@method(
    version=4,
    gives=[TAGS_PER_1000, SD_DENSITY, HOMOGENEITY_P, CORRECTED_RETURNS, CATCH, CORRECTED_CATCH],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["tag_densities"],
    warnings=WARNINGS,
)
def tag_density(records: Records, options: DensityOptions, result: Result) -> None:
    """How many tags are there per 1,000 fish caught, and are they evenly mixed?"""
    table = _Table(records, options)
    cells, rate = table.cells, table.rate
    if not len(table.exposure.returns):
        result.warn("no_returns", "No record of a recapture fits the selection.")
    if n_shared := table.tags.n_shared:
        result.warn(
            "tags_shared_out",
            f"{plural(n_shared, 'tag')} of unknown area or period shared out in proportion to the "
            "others.",
        )
    if rate and rate.value != 1:
        records.inputs.warn_of_unknown_errors({"reporting_rate": rate})

    table.add(result, cells, {})
    if len(cells.distinct("area")) > 1:
        for area, own in cells.split("area"):
            table.add(result, own, area)
    if len(cells.distinct("period")) > 1:
        for key, own in cells.split("period"):
            table.add(result, own, _period_stratum(key["period"], options.period))
    result.add(CORRECTED_RETURNS, cells["n_tags"].sum())
    result.add(CATCH, cells["amount"].sum().round(7))
    if table.exposure.has_magnets:
        result.add(CORRECTED_CATCH, cells["corrected"].sum())
    result.add(HOMOGENEITY_P, _test_mixing(records, cells) if rate else None)
    if not rate:
        message = "The tags are adjusted figures: no intervals, and no test of mixing."
        result.warn("adjusted_returns", message)
    for place, cell in cells.split("period", "area"):
        density = table.density(cell)
        result.add_row(
            "tag_densities",
            **place,
            n_caught=cell["amount"][0].round(7),
            n_recaptured=cell["n_sure"][0] if rate else None,
            n_corrected=cell["n_tags"][0],
            tags_per_1000=density.value,
            standard_error=density.standard_error,
            lower=density.lower,
            upper=density.upper,
        )
