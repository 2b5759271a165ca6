"""The catch that the chosen fish could have been in."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.methods.shared.exposure.days import by_day, day_numbers
from tagledger.pipeline.methods.shared.periods import CAUGHT

CatchUnit = Literal["t", "fish"]
CLASSES = ("sex", "year_class")
_AMOUNTS: dict[CatchUnit, str] = {"t": "weight_t", "fish": "n_caught"}
_SUMS = ["weight_t", "n_caught", "n_records", "amount"]
# Catch is of an earlier season if a break this long follows it, or if it is over a year old.
_BREAK_DAYS, _YEAR_DAYS = 183, 365


def _with_amount(
    context: Context, rows: pd.DataFrame, units: Sequence[CatchUnit]
) -> tuple[pd.DataFrame, CatchUnit]:
    for unit in units:
        if rows[_AMOUNTS[unit]].notna().all():
            context.use.measures["catches"] = _AMOUNTS[unit]
            return rows.assign(amount=rows[_AMOUNTS[unit]]), unit
    needed = ", or every one ".join(_AMOUNTS[unit] for unit in units)
    raise NotEstimableError(f"The catches cannot be added up: every row needs {needed}.")


def of_the_tagged(
    context: Context, rows: pd.DataFrame, releases: pd.DataFrame, name: str
) -> pd.DataFrame:
    """The catch of the sexes or year classes that were tagged, where both kinds of record say."""
    told, words = rows[name].notna(), name.replace("_", " ")
    if releases[name].isna().any() or not told.any():
        return rows
    is_other = told & ~rows[name].isin(releases[name])
    if not is_other.any():
        return rows
    tagged = listing(f"{v:.0f}" if name == "year_class" else v for v in sorted(set(releases[name])))
    context.result.warn("part_of_stock", f"The figures are for the {words} tagged: {tagged}.")
    share = 1 - rows["amount"][is_other].sum() / (rows["amount"][told].sum() or 1)
    rows = context.keep("catches", rows, ~is_other, f"another {words}")
    blank = rows[name].isna()
    if amount := rows["amount"][blank].sum():
        context.leave_out("catches", rows[blank], f"{words} unknown, and shared out", 1 - share)
        rows = rows.assign(**rows[_SUMS].mul(np.where(blank, share, 1), axis=0))
        context.result.warn(
            "catch_shared_out",
            f"A catch of {amount:,.0f} without a {words} had to be shared out as the rest is.",
            bias=amount * min(share, 1 - share) / (rows["amount"].sum() or 1),
        )
    return rows


def _searched_for(context: Context, rows: pd.DataFrame, releases: pd.DataFrame) -> pd.DataFrame:
    seasons, only_for = releases["release_season"].unique(), rows["release_season"]
    if len(seasons) > 1 and only_for.isin(seasons).any():
        raise NotEstimableError(
            f"Some catches were searched for one season's tags, and the releases are of "
            f"{listing(seasons)}. Choose one with release_season."
        )
    kept = only_for.isna() | only_for.isin(seasons)
    return context.keep("catches", rows, kept, "searched for another season's tags")


def _of_this_season(context: Context, rows: pd.DataFrame, releases: pd.DataFrame) -> pd.DataFrame:
    """Leave out the catch that was gone before the season of the first release began."""
    start = releases["released_on"].min()
    seasons = {context.season, *releases["release_season"]}
    seasons |= set(rows["season"][rows["caught_until"] >= start])
    first, last = (day_numbers(rows[name]) - day_numbers([start]) for name in CAUGHT)
    within, opening = rows["season"].isin(seasons).to_numpy(), 0.0
    for begins, ends in sorted(zip(first[within], last[within], strict=True), key=lambda p: -p[1]):
        if ends < max(opening - _BREAK_DAYS, -_YEAR_DAYS):
            break
        opening = min(opening, begins)
    kept = pd.Series(within & (last >= max(opening, -_YEAR_DAYS)), rows.index)
    return context.keep("catches", rows, kept, "gone before the season")


def read_catch_days(
    context: Context,
    releases: pd.DataFrame | None,
    units: Sequence[CatchUnit],
    by: Sequence[str],
    where: Mapping[str, Any] | None,
) -> tuple[pd.DataFrame, CatchUnit]:
    """The season's catch by `day`, as an `amount` in the first of `units` that every row has."""
    keys = ["season", "factory", *by, *CAUGHT, *CLASSES, "release_season", "has_amount"]
    rows = context.totals("catches", keys, where)
    rows = context.keep("catches", rows, rows["has_amount"].astype(bool), "effort alone")
    if releases is not None:
        rows = _of_this_season(context, _searched_for(context, rows, releases), releases)
    if rows.empty:
        raise NotEstimableError("There are no catches, so nothing was searched for tags.")
    rows, unit = _with_amount(context, rows, units)
    if releases is not None:
        for name in CLASSES:
            rows = of_the_tagged(context, rows, releases, name)
    return by_day(rows, CAUGHT, _SUMS), unit
