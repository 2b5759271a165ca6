"""The fishing in each period and area, and the share of its tags that the magnets found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.movement.area_options import AreaOptions
from tagledger.pipeline.methods.movement.area_returns import Tags, places, with_factory_areas
from tagledger.pipeline.methods.shared.exposure.days import by_day
from tagledger.pipeline.methods.shared.exposure.magnets import Magnets, read_magnets
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH
from tagledger.pipeline.methods.shared.follow_up.end import AFTER_THE_END
from tagledger.pipeline.methods.shared.periods import CAUGHT, RECAPTURED

_AMOUNTS = ["weight_t", "n_caught", "effort"]
_CELL = ["period", "place"]
_PLANT = [*_CELL, "factory"]


@dataclass(frozen=True, slots=True)
class Search:
    """Tables by period and area, with one of `errors` for each test, and the returns that count."""

    effort: Floats
    landed: Floats
    efficiency: Floats
    errors: Floats
    returns: pd.DataFrame


def read_catches(context: Context, options: AreaOptions) -> pd.DataFrame:
    by = ["season", "factory", "area", *CAUGHT, "effort", "release_season"]
    rows = context.totals("catches", by)
    if rows["release_season"].notna().any():
        raise NotEstimableError(
            "Some catches were searched for one season's tags alone, which this model cannot "
            "follow. Use year_class_stock, or load the catches without release_season."
        )
    if options.fishing == "effort" and not rows["effort"].notna().any():
        raise NotEstimableError('No catch has an effort. Give it, or set fishing = "free".')
    rows = rows.assign(effort=rows["effort"].astype(float) * rows["n_records"])
    return with_factory_areas(rows, rows)


def _catch_days(
    context: Context, options: AreaOptions, tags: Tags, catches: pd.DataFrame
) -> pd.DataFrame:
    """The catch within the model, with an `amount` in a measure that its whole cell has."""
    days = by_day(catches, CAUGHT, [*_AMOUNTS, "n_records"])
    days = days.assign(period=tags.calendar.number(days["day"]).astype(int))
    days = context.keep("catches", days, days["period"] >= 0, "before the first release")
    days = context.keep("catches", days, days["period"] < tags.n_periods, AFTER_THE_END)
    days = days.assign(place=places(days, tags.areas))
    if (blank := (days["place"] < 0) & days["area"].isna()).any():
        measure = "effort" if options.fishing == "effort" else days[_AMOUNTS].count().idxmax()
        share = days[measure][blank].sum() / (days[measure].sum() or 1)
        message = f"Catches without an area are left out: {share:.1%} of the {measure}."
        context.result.warn("catch_unplaced", message, bias=share * (options.fishing == "effort"))
    days = context.keep("catches", days, ~blank, "area unknown")
    days = context.keep("catches", days, days["place"] >= 0, "in an area without tags")
    is_landed = (days[_AMOUNTS] > 0).any(axis=1)
    if options.fishing == "effort" and len(bare := days[is_landed & days["effort"].isna()]):
        raise NotEstimableError(
            f"The catch of {bare['day'].min():%Y-%m-%d} has no effort. Give every catch its "
            'effort, or set fishing = "free".'
        )
    days, amount = days[is_landed], pd.Series(np.nan, days.index[is_landed])
    for name in _AMOUNTS:
        by_cell = days.groupby(_CELL)[name]
        is_whole = by_cell.transform("count") == by_cell.transform("size")
        amount = amount.fillna(days[name].where(is_whole & (by_cell.transform("sum") > 0)))
    if len(
        mixed := days[amount.isna() & (days.groupby(_CELL)["factory"].transform("nunique") > 1)]
    ):
        raise NotEstimableError(
            f"The factories' catches of {tags.calendar.name(mixed['period'].min())} cannot be "
            f"compared: every row needs one of {listing(_AMOUNTS)}, and the same one."
        )
    return days.assign(amount=amount.fillna(1.0))


def _days_without_catch(
    context: Context, tags: Tags, found: pd.DataFrame, catch: pd.DataFrame
) -> pd.DataFrame:
    """Where no catch names a factory, each is taken to work from its first return to its last.

    A cell whose returns name none has the area's factories, or else all that were tested.
    """
    keys = ["season", *_PLANT]
    own = found.dropna(subset=["factory"]).groupby(keys, as_index=False)
    spans = own.agg(
        recaptured_on=("recaptured_on", "min"),
        recaptured_until=("recaptured_until", "max"),
        returned=("n_recaptured", "sum"),
    )
    rest = pd.concat([found[["season", *_CELL]], catch[["season", *_CELL]]]).drop_duplicates(_CELL)
    rest = rest[~_among(rest, spans, _CELL)]
    known = tags.returns[["place", "factory"]].dropna().drop_duplicates()
    tested = context.totals("magnet_tests", ["factory"], peek=True)[["factory"]]
    is_known = rest["place"].isin(known["place"])
    others = rest[~is_known].merge(tested, how="cross") if len(tested) else rest[~is_known]
    spans = pd.concat([spans, rest[is_known].merge(known), others], ignore_index=True)
    for name, step in zip(RECAPTURED, (0, 1), strict=True):
        edge = (tags.calendar.start(spans["period"] + step) - step).astype("datetime64[D]")
        spans[name] = spans[name].fillna(pd.Series(edge, spans.index))
    return by_day(spans.assign(amount=1.0), RECAPTURED, ["amount", "returned"])


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
    known = set(others[keys].itertuples(index=False, name=None))
    is_known = [key in known for key in rows[keys].itertuples(index=False, name=None)]
    return pd.Series(is_known, rows.index, dtype=bool)


def _weights(days: pd.DataFrame) -> "pd.Series[float]":
    """Each day's part in its cell. Without catches, a factory's is its returns over efficiency."""
    plants = days.groupby(_PLANT, dropna=False)["efficiency"]
    raised = (days["returned"] / plants.transform("mean")).replace(np.inf, 0).fillna(0)
    weights = raised.where(days["returned"].notna(), days["amount"])
    weights = weights.mask(~days["is_catch"] & days["efficiency"].isna(), 0)
    return (weights / weights.groupby([days[key] for key in _CELL]).transform("sum")).fillna(0)


def _table(tags: Tags, days: pd.DataFrame, values: "pd.Series[float]") -> Floats:
    table = np.zeros((tags.n_periods, len(tags.areas)))
    cells = days["period"].to_numpy(int), days["place"].to_numpy(int)
    np.add.at(table, cells, values.fillna(0).to_numpy(float))
    return table


def _errors(context: Context, tags: Tags, magnets: Magnets, days: pd.DataFrame) -> Floats:
    """What one standard error of each test does to the table of efficiencies."""
    cell = (days["period"] * len(tags.areas) + days["place"]).to_numpy(int)
    tables = [np.zeros((0, tags.n_periods * len(tags.areas)))]
    for index, errors in magnets.errors():
        moved = np.zeros((tables[0].shape[1], errors.shape[1]))
        np.add.at(moved, cell[index], errors * days["weight"].to_numpy()[index, None])
        tables.append(moved.T)
    stacked = np.concatenate(tables).reshape(-1, tags.n_periods, len(tags.areas))
    if np.isnan(stacked).any():
        message = "Some magnet tests lack n_seeded, so their error is left out of the intervals."
        context.result.warn("error_left_out", message)
    return np.nan_to_num(stacked)


def _counted(context: Context, returns: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """The returns, without those of a factory whose catch was not filed or not searched."""
    n_all, catch = returns["n_recaptured"].sum(), days[days["is_catch"]]
    tested = days[days["efficiency"] > 0]
    unsearched = returns["factory"].notna() & ~_among(returns, tested, _PLANT)
    unsearched &= ~_among(returns, days[days["by_hand"]], _CELL) & _among(returns, days, _CELL)
    has_catch, is_filed = _among(returns, catch, _CELL), _among(returns, catch, _PLANT)

    def said(rows: "pd.Series[bool]") -> tuple[str, float]:
        count, names = returns.loc[rows, "n_recaptured"].sum(), returns.loc[rows, "factory"]
        return f"{plural(count, 'return')} from {listing(sorted(set(names)))}", count / n_all

    if (assumed := unsearched & ~has_catch & _among(returns, tested, _CELL)).any():
        which, share = said(assumed)
        message = f"{which} have no magnet test above zero, and get the others' efficiency."
        context.result.warn("efficiency_assumed", message, bias=share / 2)
    if (untested := unsearched & is_filed).any():
        message = f"{said(untested)[0]} left out, for want of a magnet test above zero."
        context.result.warn("factory_left_out", message)
    if (unfiled := unsearched & has_catch & ~is_filed).any():
        which, share = said(unfiled)
        message = f"{which} left out, for want of that factory's catch."
        context.result.warn("returns_not_expected", message, bias=share)
    blind = catch[~(catch["efficiency"] > 0)].groupby(_CELL, as_index=False)["weight"].sum()
    if len(nameless := returns[returns["factory"].isna()].merge(blind, on=_CELL)):
        message = (
            f"{plural(nameless['n_recaptured'].sum(), 'return')} without a factory counted in "
            "full, though part of that catch was not searched."
        )
        share = nameless["n_recaptured"] @ nameless["weight"] / n_all
        context.result.warn("returns_shared_out", message, bias=share)
    context.leave_out("recaptures", returns[untested], "factory not tested")
    context.leave_out("recaptures", returns[unfiled], NO_CATCH)
    return returns[~untested & ~unfiled]


def read_search(
    context: Context, options: AreaOptions, tags: Tags, catches: pd.DataFrame
) -> Search:
    catch = _catch_days(context, options, tags, catches)
    is_sure = (tags.returns["first"] == tags.returns["last"]) & (tags.returns["first"] >= 0)
    returns = tags.returns.assign(period=tags.returns["first"].where(is_sure, -1).astype(int))
    found = returns[is_sure & (returns["place"] >= 0)]
    named = catch.dropna(subset=["factory"]).drop_duplicates(_CELL)
    has_name = _among(catch, named, _CELL)
    inferred = _days_without_catch(
        context, tags, found[~_among(found, named, _CELL)], catch[~has_name]
    )
    parts = catch[has_name].assign(is_catch=True), inferred.assign(is_catch=False)
    days = pd.concat(parts, ignore_index=True)
    magnets, days = read_magnets(context, days, pooled=options.efficiency == "pooled")
    days = days.assign(weight=_weights(days))
    magnets.account(context, days["weight"] > 0)
    nameless = days["is_catch"] & days["factory"].isna() & ~days["by_hand"]
    if share := days.loc[nameless, "weight"].sum() / (days["weight"].sum() or 1):
        message = f"About {share:.0%} of the catch names no factory, and counts as not searched."
        context.result.warn("catch_without_factory", message, bias=share)
    return Search(
        effort=_table(tags, catch, catch["effort"]),
        landed=_table(tags, catch, catch["amount"]),
        efficiency=_table(tags, days, days["weight"] * days["efficiency"]),
        errors=_errors(context, tags, magnets, days),
        returns=_counted(context, returns, days),
    )
