"""Stock size from the tags found in the catch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Names, Share
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.full_interval import FACTORIES
from tagledger.pipeline.estimators.abundance.stock import Interval, Recoveries, Stock, stock_size
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.estimators.common.quantity import Quantity, stratum_name
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import N_DAYS, as_date
from tagledger.pipeline.kit.checks import BEYOND_CHANCE, warn_of_few_recaptures
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure import (
    BEFORE,
    GROUP,
    CatchUnit,
    Exposure,
    ExposureOptions,
    Matching,
    read_exposure,
)
from tagledger.pipeline.kit.tables.exposure.days import from_each_day
from tagledger.pipeline.kit.tables.exposure.marking import Losses, with_losses
from tagledger.pipeline.kit.tables.exposure.reading import search_places
from tagledger.pipeline.kit.tag_fate import ReportingRate, Retention, TaggingSurvival
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

GROUP_STOCK = Quantity("group_stock", "P from one release group alone, where several are pooled.")
GROUPS_AGREE_P = Quantity(
    "groups_agree_p", "Chi-square test of returns against those expected, between groups."
)
VARIANCE_SHARE = Quantity(
    "variance_share", "Each source's share of the variance of a `full` interval."
)
RETURNS_PER_10000 = Quantity(
    "returns_per_10000", "Returns per 10,000 t or fish of corrected catch, by factory."
)
_MOST_GROUPS_SHOWN = 30


class PetersenOptions(ExposureOptions):
    tagging_survival: TaggingSurvival = 1.0
    retention: Retention = None
    reporting_rate: ReportingRate = 1.0
    min_efficiency: Share = Field(
        0.0, description="Use only factories whose magnet efficiency is above this."
    )
    exclude_factories: Names = Field([], description="Factories to leave out.")
    estimator: two_sample.Estimator = Field("petersen", description="Formula for the estimate.")
    interval: Interval | None = Field(
        None, description="Default: hypergeometric for two plain counts, else full."
    )
    catch_unit: CatchUnit | None = Field(
        None, description="Which to use when the catches give both weights and numbers."
    )
    cohorts: Literal["date", "group"] = Field(
        "date",
        description="Count fish from their own day, or from their group's first (Dommasnes 1978).",
    )


def _with_returns(recoveries: Recoveries, returns: Rows) -> Recoveries:
    n_factories = recoveries.catch.shape[1]
    found = np.bincount(returns["column"] + 1, returns["n_counted"], n_factories + 1)
    error, sums = math.sqrt(returns["variance"].sum()), found.astype(np.float64).round(7)
    shared_out = Estimate(sums[0], error) if sums[0] or (sums % 1).any() or error else None
    return replace(recoveries, n_recaptured=sums[1:], shared_out=shared_out)


@dataclass(frozen=True, slots=True)
class _Table:
    """Cohorts by `factories`. A cohort is one group's fish of one day, with the catch `before` it.

    `returns` has each row's `column`, and its `group` among `groups`, or -1 where that is unknown.
    """

    recoveries: Recoveries
    before: Floats
    factories: Rows
    groups: Rows
    returns: Rows

    @property
    def has_factories(self) -> bool:
        return self.recoveries.efficiency is not None or len(self.factories) > 1

    @property
    def default_interval(self) -> Interval:
        found = self.recoveries
        inexact = found.by_weight or found.factors or found.shared_out or (found.catch % 1).any()
        return "full" if self.has_factories or inexact or found.removed.any() else "hypergeometric"

    def of_group(self, group: int) -> tuple[Recoveries, float]:
        """One release group's own recoveries, and the catch before it."""
        pooled, own = self.recoveries, self.recoveries.group == group
        alone = replace(
            pooled,
            n_marked=pooled.n_marked[own],
            catch=pooled.catch[own],
            efficiency=None if pooled.efficiency is None else pooled.efficiency[own],
            removed=self.before[own] - self.before[own][0],
            group=None,
        )
        returns = self.returns.subset(self.returns["group"] == group)
        return _with_returns(alone, returns), float(self.before[own][0])


def _tabulate(exposure: Exposure, losses: Losses) -> _Table:
    cohorts = exposure.cohorts.sum_by("day", *GROUP)
    groups = cohorts.subset(np.unique(cohorts.positions_in(cohorts, *GROUP)))
    cells, before = exposure.used, exposure.catch_before(cohorts["day"])
    factories, columns = cells.first_of_each("factory"), cells.group_numbers("factory")
    catch, corrected = (
        from_each_day(cells, name, cohorts["day"], columns) for name in ("amount", "corrected")
    )
    efficiency = n_seeded = None
    if exposure.has_magnets:
        efficiency = np.divide(corrected, catch, where=catch > 0, out=catch * 0)
        n_seeded = np.array(
            [
                exposure.magnets.seeded_equivalent(own, own["amount"] * own["n_at_large"])
                for _, own in cells.split("factory")
            ]
        )

    returns = exposure.returns.subset(exposure.returns["n_counted"] > 0)
    # Where some catch names no factory, it holds the returns that fit no other.
    column = returns.positions_in(factories, "factory")
    unnamed = max(np.flatnonzero(~factories.known("factory")), default=-1)
    returns = returns.assign(
        column=np.where(column < 0, unnamed, column), group=returns.positions_in(groups, *GROUP)
    )
    by_group = np.bincount(returns["group"] + 1, returns["n_counted"], len(groups) + 1)
    recoveries = Recoveries(
        n_marked=cohorts["n_marked"],
        catch=catch,
        n_recaptured=np.zeros(0),
        removed=before - before[0],
        efficiency=efficiency,
        n_seeded=n_seeded,
        factors=losses.given,
        by_weight=exposure.unit == "t",
        group=cohorts.positions_in(groups, *GROUP),
        # Groups can be compared only if every return names its own.
        returns_by_group=None if by_group[0] else by_group[1:].astype(float),
    )
    return _Table(_with_returns(recoveries, returns), before, factories, groups, returns)


def _warn_of_errors(result: Result, table: _Table, stock: Stock, interval: Interval) -> None:
    recoveries = table.recoveries
    if interval != "full":
        if known := [name for name, factor in recoveries.factors.items() if factor.standard_error]:
            message = f'The error of the {listing(known)} is left out. Use interval = "full".'
            result.warn("error_left_out", message)
    elif recoveries.n_found:
        unknown = [source for source, part in _variances(table, stock).items() if part is None]
        sizes = recoveries.n_seeded
        if sizes is not None and 0 < np.isnan(sizes).sum() < len(sizes):
            unknown.append(
                f"the magnet tests of {listing(table.factories['factory'][np.isnan(sizes)])}"
            )
        if unknown:
            message = f"These errors are unknown, and left out: {listing(unknown)}."
            result.warn("error_left_out", message)
        if len(table.factories) == 2:
            result.warn("few_factories", "Two factories are too few to tell how evenly tags mixed.")


def _warn_of_years(result: Result, exposure: Exposure) -> None:
    used, start = exposure.used, exposure.cohorts["day"][0]
    seasons = used.distinct("season")
    if len(seasons) > 1 or used["caught_on"].max() - start > N_DAYS:
        result.warn(
            "years_pooled",
            f"Catches from {as_date(start):%Y} to {as_date(used['day'].max()):%Y} (season "
            f"{listing(seasons)}) are pooled. Fish that joined the stock in that time make the "
            "estimate too high. With catches by age, the method year_class_stock allows for that.",
        )


def _compare_groups(
    result: Result,
    table: _Table,
    pooled: Stock,
    estimator: two_sample.Estimator,
    interval: Interval,
) -> None:
    """Give each group's own stock, and test whether the groups agree."""
    groups, recoveries = table.groups, table.recoveries
    if len(groups) < 2 or recoveries.group is None or recoveries.returns_by_group is None:
        return
    expected = np.bincount(recoveries.group, pooled.expected_returns.sum(axis=1))
    searched = np.flatnonzero(expected > 0)
    if len(searched) > 1:
        *_, p_value = homogeneity(recoveries.returns_by_group[searched], expected[searched])
        result.add(GROUPS_AGREE_P, p_value)
        if p_value < BEYOND_CHANCE:
            result.warn(
                "groups_disagree",
                "The release groups give different stocks, beyond chance. The interval "
                f"{'allows' if interval == 'full' else 'does not allow'} for that.",
            )
    if len(groups) > _MOST_GROUPS_SHOWN:
        return
    strata = groups.dicts(*(GROUP if len(groups.distinct("release_season")) > 1 else GROUP[1:]))
    for group in searched.tolist():
        alone, before = table.of_group(group)
        try:
            size = stock_size(alone, estimator=estimator, interval=interval).size
        except NotEstimableError as reason:
            name = stratum_name(strata[group])
            result.warn("group_not_estimable", f"Group {name} alone: {reason}")
        else:
            unit = "t" if alone.by_weight else "fish"
            result.add(GROUP_STOCK, size.scaled(1, before), strata[group], unit=unit)


def _by_factory(exposure: Exposure, table: _Table, stock: Stock) -> Rows:
    """Each factory's catch from the first release on, and its returns.

    A factory has a row for the part that is used, and one for each reason to leave some out.
    """
    found, n_found = table.recoveries.n_recaptured, table.recoveries.n_found
    cells = exposure.cells.subset(exposure.cells["reason"] != BEFORE)
    lost = exposure.returns.subset(exposure.returns["n_left_out"] > 0)
    unplaced = Rows({"factory": [None], "reason": [""], "n_counted": [n_found - found.sum()]})
    unplaced = unplaced.subset(unplaced["n_counted"] > 1e-9)
    counted = table.factories.assign(reason="", n_counted=found)
    rows = cells.joined(lost, unplaced).first_of_each("factory", "reason")

    def sums(parts: Rows, values: Floats, otherwise: float = 0.0) -> Floats:
        at, known = parts.positions_in(rows, "factory", "reason"), ~np.isnan(values)
        totals = np.bincount(at[known], values[known], len(rows))
        return np.where(np.isin(np.arange(len(rows)), at[known]), totals, otherwise)

    catch, corrected = sums(cells, cells["amount"]), sums(cells, cells["corrected"], math.nan)
    expected = stock.expected_returns.sum(axis=0) * found.sum() / (n_found or 1)
    placed = counted.joined(unplaced)
    return Rows(
        {
            "factory": rows["factory"],
            "reason": np.where(rows["reason"] == "", np.array(None), rows["reason"]),
            "efficiency": (corrected / np.where(catch > 0, catch, math.nan)).round(12),
            "catch": catch.round(7),
            "corrected_catch": corrected.round(7),
            "tags_returned": sums(placed, placed["n_counted"]) + sums(lost, lost["n_left_out"]),
            "expected_returns": sums(counted, expected, math.nan),
            "used": rows["reason"] == "",
        }
    )


def _test_mixing(result: Result, factories: Rows, interval: Interval) -> None:
    used = factories.subset(factories["expected_returns"] > 0)
    if len(used) > 1 and used["tags_returned"].sum():
        *_, p_value = homogeneity(used["tags_returned"], used["expected_returns"])
        result.add(quantities.HOMOGENEITY_P, p_value)
        if p_value < BEYOND_CHANCE:
            allowed = interval == "full"
            end = ". The interval allows for it." if allowed else ", so the interval is too narrow."
            message = f"Returns per unit of catch differ between factories beyond chance{end}"
            result.warn("uneven_mixing", message)


def _add_factories(result: Result, factories: Rows, unit: str) -> None:
    for row in factories.dicts():
        stratum, searched, found = (
            {"factory": row["factory"]},
            row["corrected_catch"],
            row["tags_returned"],
        )
        if row["factory"] or found:
            result.add_row("factory_returns", unit=unit, **row)
        if row["factory"] and row["used"] and searched:
            result.add(quantities.CORRECTED_CATCH, searched, stratum, unit=unit)
            result.add(quantities.TAGS_RETURNED, found, stratum)
            rate = 1e4 * found / searched
            result.add(RETURNS_PER_10000, rate, stratum, unit=f"tags per 10,000 {unit}")


def _variances(table: _Table, stock: Stock) -> Mapping[str, float | None]:
    return {s: part for s, part in stock.variances.items() if s != FACTORIES or table.has_factories}


def _add_variances(result: Result, variances: Mapping[str, float | None]) -> None:
    total = sum(filter(None, variances.values()))
    for source, variance in variances.items():
        share = None if variance is None or not total else variance / total
        result.add(VARIANCE_SHARE, share, {"source": source})
        result.add_row(
            "variance_shares",
            quantity="stock",
            stratum="",
            source=source,
            relative_variance=variance,
            share=share,
        )


@method(
    version=3,
    gives=[
        quantities.STOCK,
        quantities.STOCK_AT_RELEASE,
        quantities.CATCH_BEFORE,
        quantities.CORRECTED_CATCH,
        quantities.TAGS_RELEASED,
        quantities.TAGS_RETURNED,
        quantities.TAGGING_SURVIVAL,
        quantities.HOMOGENEITY_P,
        GROUP_STOCK,
        GROUPS_AGREE_P,
        VARIANCE_SHARE,
        RETURNS_PER_10000,
    ],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["factory_returns", "variance_shares"],
    warnings={
        "few_factories": WarningCode(
            "note",
            "Two factories are too few to measure the scatter between them.",
            "Take the interval as too narrow unless tags mixed evenly; three factories can tell.",
        ),
        "groups_disagree": WarningCode(
            "warning",
            "Release groups give different stocks, beyond chance.",
            "Choose among them with release_group.",
        ),
    },
)
def petersen(records: Records, options: PetersenOptions, result: Result) -> None:
    """How large is the stock, from the tags found in the catch?"""
    places = search_places(records)
    matching = Matching(options, places, options.min_efficiency, options.exclude_factories)
    by_group = options.cohorts == "group"
    exposure = read_exposure(records, matching, unit=options.catch_unit, by_group=by_group)
    exposure, losses = with_losses(records, exposure, pools_years=True)
    table, unit = _tabulate(exposure, losses), exposure.unit
    recoveries, interval = table.recoveries, options.interval or table.default_interval
    stock = stock_size(recoveries, estimator=options.estimator, interval=interval)

    warn_of_few_recaptures(result, round(recoveries.n_found, 1))
    if stock.size.value < stock.seen * (1 - 1e-9):
        result.warn(
            "below_fish_seen",
            f"The estimate is below the {stock.seen:,.0f} {unit} that were seen. The limits are "
            "raised to that figure.",
            serious=True,
        )
    _warn_of_errors(result, table, stock, interval)
    _warn_of_years(result, exposure)

    survival, searched = losses.survival, round(recoveries.corrected_catch[0].sum(), 7)
    result.add(quantities.STOCK, stock.size.scaled(1, table.before[0]), unit=unit)
    result.add(quantities.STOCK_AT_RELEASE, stock.size, unit=unit)
    result.add(quantities.CATCH_BEFORE, table.before[0], unit=unit)
    result.add(quantities.CORRECTED_CATCH, searched, unit=unit)
    result.add(quantities.TAGS_RELEASED, round(exposure.cohorts.total(), 7))
    result.add(quantities.TAGS_RETURNED, recoveries.n_found)
    result.add(quantities.TAGGING_SURVIVAL, Estimate(survival.value, survival.standard_error))
    _compare_groups(result, table, stock, options.estimator, interval)
    factories = _by_factory(exposure, table, stock)
    _test_mixing(result, factories, interval)
    _add_factories(result, factories, unit)
    if stock.size.standard_error:
        _add_variances(result, _variances(table, stock))
