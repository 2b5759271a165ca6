"""The fishing in each period and area, and the share of its tags that the magnets found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT, RECAPTURED, as_date, spread_over_days
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.area_returns import AreaReturns, places, with_factory_areas
from tagledger.pipeline.kit.tables.exposure import NO_CATCH
from tagledger.pipeline.kit.tables.follow_up import AFTER_THE_END
from tagledger.pipeline.kit.tables.magnets import Magnets, read_magnets
from tagledger.pipeline.results.result import Result

_AMOUNTS = ("weight_t", "n_caught", "effort")
_CELL = ("period", "place")
_PLANT = (*_CELL, "factory")


@dataclass(frozen=True, slots=True)
class AreaFishing:
    """Tables by period and area, with one of `errors` for each test, and the returns that count.

    Without `magnets`, the whole catch was inspected by hand.
    """

    effort: Floats
    landed: Floats
    efficiency: Floats
    errors: Floats
    magnets: bool
    returns: Rows


def read_area_catches(records: Records, *, needs_effort: bool = False) -> Rows:
    """The catches by factory, area and dates, with their summed `effort`."""
    by = ["season", "factory", "area", *CAUGHT, "effort", "release_season"]
    rows = records.read("catches", by)
    if rows.known("release_season").any():
        raise NotEstimableError(
            "Some catches were searched for one season's tags alone, which this model cannot "
            "follow. Use year_class_stock, or load the catches without release_season."
        )
    if needs_effort and not rows.known("effort").any():
        raise NotEstimableError('No catch has an effort. Give it, or set fishing = "free".')
    return with_factory_areas(rows.assign_sums(effort=rows["effort"] * rows["n_records"]), rows)


def _among(rows: Rows, others: Rows, keys: tuple[str, ...]) -> Flags:
    return rows.positions_in(others, *keys) >= 0


def _group_sums(rows: Rows, keys: tuple[str, ...], values: ArrayLike) -> Floats:
    """For each row, the sum of the values in its group."""
    group = rows.group_numbers(*keys)
    return np.bincount(group, np.asarray(values, float)).astype(float)[group]


def _table(tags: AreaReturns, rows: Rows, values: Floats) -> Floats:
    """Sums by period and area, of one value for each row or of several."""
    table = np.zeros((tags.n_periods, len(tags.areas), *values.shape[1:]))
    np.add.at(table, (rows["period"], rows["place"]), np.nan_to_num(values))
    return table


def _catch_days(result: Result, tags: AreaReturns, catches: Rows, needs_effort: bool) -> Rows:
    """The catch of each day that lies within the periods and areas."""
    days = spread_over_days(catches.assign(place=places(catches["area"], tags.areas)), CAUGHT)
    days = days.assign(period=tags.calendar.number(days["day"]).astype(int))
    days = days.keep(days["period"] >= 0, "before the first release")
    days = days.keep(days["period"] < tags.n_periods, AFTER_THE_END)
    if (blank := (days["place"] < 0) & ~days.known("area")).any():
        measure = "effort" if needs_effort else max(_AMOUNTS, key=lambda n: days.known(n).sum())
        share = np.nansum(days[measure][blank]) / (np.nansum(days[measure]) or 1)
        message = f"Catches without an area are left out: {share:.1%} of the {measure}."
        result.warn("catch_unplaced", message, bias=share * needs_effort)
    days = days.keep(~blank, "area unknown")
    days = days.keep(days["place"] >= 0, "in an area without tags")
    days = days.subset(np.any([days[name] > 0 for name in _AMOUNTS], axis=0))
    if needs_effort and len(bare := days["day"][~days.known("effort")]):
        raise NotEstimableError(
            f"The catch of {as_date(bare.min())} has no effort. Give every catch its effort, or "
            'set fishing = "free".'
        )
    return days


def _with_amounts(tags: AreaReturns, days: Rows) -> Rows:
    """Give each day's catch an `amount`, in a measure that its whole cell has."""
    is_whole = [_group_sums(days, _CELL, days[name]) > 0 for name in _AMOUNTS]
    amount = np.select(is_whole, [days[name] for name in _AMOUNTS], np.nan)
    plants = days.subset(np.isnan(amount) & days.known("factory")).first_of_each(*_PLANT)
    if len(mixed := plants["period"][_group_sums(plants, _CELL, np.ones(len(plants))) > 1]):
        raise NotEstimableError(
            f"The factories' catches of {tags.calendar.name(mixed.min())} cannot be compared: "
            f"every row needs one of {listing(_AMOUNTS)}, and the same one."
        )
    return days.assign(amount=np.nan_to_num(amount, nan=1.0))


def _days_without_catch(records: Records, tags: AreaReturns, found: Rows, catch: Rows) -> Rows:
    """Where no catch names a factory, each is taken to work from its first return to its last.

    A cell whose returns name none has the area's factories, or else all that were tested.
    """
    keys, named = ("season", *_PLANT), found.subset(found.known("factory"))
    spans = [
        (
            *key.values(),
            np.fmin.reduce(own["recaptured_on"]),
            np.fmax.reduce(own["recaptured_until"]),
            own.total(),
        )
        for key, own in named.split(*keys)
    ]
    known = tags.returns.first_of_each("place", "factory")
    tested: list[str | None] = records.peek("magnet_tests", ["factory"]).distinct("factory")
    cells = found.joined(catch).first_of_each(*_CELL)
    for cell in cells.subset(~_among(cells, named, _CELL)).dicts("season", *_CELL):
        factories = known.subset(known["place"] == cell["place"]).distinct("factory")
        spans += [(*cell.values(), name, *[np.nan] * 3) for name in factories or tested or [None]]
    season, period, place, factory, first, last, returned = np.array(spans, object).reshape(-1, 7).T
    period = period.astype(int)
    columns = {
        "season": season,
        "period": period,
        "place": place.astype(int),
        "factory": factory,
        "recaptured_on": np.where(first == first, first, tags.calendar.start(period)).astype(float),
        "recaptured_until": np.where(last == last, last, tags.calendar.end(period)).astype(float),
    }
    rows = Rows(columns).assign_sums(amount=1.0, returned=returned.astype(float))
    return spread_over_days(rows, RECAPTURED)


def _weights(days: Rows) -> Floats:
    """Each day's part in its cell. Without catches, a factory's is its returns over efficiency."""
    is_tested = days.known("efficiency")
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = _group_sums(days, _PLANT, np.nan_to_num(days["efficiency"]))
        mean /= _group_sums(days, _PLANT, is_tested)
        raised = np.nan_to_num(days["returned"] / mean, posinf=0)
        weights = np.where(days.known("returned"), raised, days["amount"])
        weights *= days["is_catch"] | is_tested
        return np.asarray(np.nan_to_num(weights / _group_sums(days, _CELL, weights)))


def _errors(result: Result, tags: AreaReturns, magnets: Magnets, days: Rows) -> Floats:
    """What one standard error of each test does to the table of efficiencies."""
    tables = [np.zeros((tags.n_periods, len(tags.areas), 0))]
    for cells, errors in magnets.errors():
        own = days.subset(cells)
        tables.append(_table(tags, own, errors * own["weight"][:, None]))
        if np.isnan(errors).any():
            result.warn(
                "error_left_out",
                "Some magnet tests lack n_seeded, so their error is left out of the intervals.",
            )
    return np.moveaxis(np.concatenate(tables, axis=2), 2, 0)


def _counted(result: Result, returns: Rows, days: Rows) -> Rows:
    """The returns, without those of a factory whose catch was not filed or not searched."""
    catch, tested = days.subset(days["is_catch"]), days.subset(days["efficiency"] > 0)
    unsearched = returns.known("factory") & ~_among(returns, tested, _PLANT)
    unsearched &= _among(returns, days, _CELL)
    unsearched &= ~_among(returns, days.subset(days["by_hand"]), _CELL)
    has_catch, is_filed = _among(returns, catch, _CELL), _among(returns, catch, _PLANT)

    def warn_of(rows: Flags, code: str, facts: str, bias_by_share: float) -> None:
        if count := returns.total(rows):
            factories = listing(returns.subset(rows).distinct("factory"))
            message = f"{plural(count, 'return')} from {factories} {facts}."
            result.warn(code, message, bias=bias_by_share * count / returns.total())

    assumed = unsearched & ~has_catch & _among(returns, tested, _CELL)
    untested, unfiled = unsearched & is_filed, unsearched & has_catch & ~is_filed
    facts = "have no magnet test above zero, and get the others' efficiency"
    warn_of(assumed, "efficiency_assumed", facts, 0.5)
    warn_of(untested, "factory_left_out", "left out, for want of a magnet test above zero", 0)
    warn_of(unfiled, "returns_not_expected", "left out, for want of that factory's catch", 1)
    blind = catch.subset(~(catch["efficiency"] > 0)).sum_by(*_CELL)
    nameless = returns.subset(~returns.known("factory") & _among(returns, blind, _CELL))
    if len(nameless):
        not_searched = blind["weight"][nameless.positions_in(blind, *_CELL)]
        result.warn(
            "returns_shared_out",
            f"{plural(nameless.total(), 'return')} without a factory counted in full, though part "
            "of that catch was not searched.",
            bias=float(nameless.amounts @ not_searched) / returns.total(),
        )
    returns.leave_out("factory not tested", untested)
    returns.leave_out(NO_CATCH, unfiled)
    return returns.subset(~untested & ~unfiled)


def read_area_fishing(
    records: Records,
    tags: AreaReturns,
    catches: Rows,
    *,
    needs_effort: bool = False,
    pooled: bool = False,
) -> AreaFishing:
    """Arrange the `catches` of `read_area_catches`. `pooled` is as for `read_magnets`.

    The method declares the warnings `catch_unplaced`, `efficiency_assumed` and
    `returns_not_expected`.
    """
    result, returns = records.result, tags.returns
    catch = _with_amounts(tags, _catch_days(result, tags, catches, needs_effort))
    is_dated = (returns["first"] == returns["last"]) & (returns["first"] >= 0)
    returns = returns.assign(period=np.where(is_dated, returns["first"], -1).astype(int))
    named = catch.subset(catch.known("factory")).first_of_each(*_CELL)
    has_name = _among(catch, named, _CELL)
    found = returns.subset(is_dated & (returns["place"] >= 0) & ~_among(returns, named, _CELL))
    inferred = _days_without_catch(records, tags, found, catch.subset(~has_name))
    days = catch.subset(has_name).assign(is_catch=True, returned=np.nan)
    magnets, days = read_magnets(
        records, days.joined(inferred.assign(is_catch=False)), pooled=pooled
    )
    days = days.assign_sums(weight=_weights(days))
    magnets.account(days.subset(days["weight"] > 0))
    nameless = days["is_catch"] & ~days.known("factory") & ~days["by_hand"]
    if share := days["weight"][nameless].sum() / (days["weight"].sum() or 1):
        message = f"About {share:.0%} of the catch names no factory, and counts as not searched."
        result.warn("catch_without_factory", message, bias=share)
    return AreaFishing(
        effort=_table(tags, catch, catch["effort"]),
        landed=_table(tags, catch, catch["amount"]),
        efficiency=_table(tags, days, days["weight"] * days["efficiency"]),
        errors=_errors(result, tags, magnets, days),
        magnets=not days["by_hand"].all(),
        returns=_counted(result, returns, days),
    )
