"""The fish of each year class that were searched for tags, and the returns that came from them."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.methods.shared.exposure import doubts
from tagledger.pipeline.methods.shared.exposure.days import by_day, day_numbers
from tagledger.pipeline.methods.shared.exposure.magnets import Magnets, read_magnets
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH, place_returns
from tagledger.pipeline.methods.shared.exposure.reading import PUT_BACK, is_outside_catch
from tagledger.pipeline.methods.shared.periods import CAUGHT

_PLUS_GROUP = "a plus group"
_SUMS = ["weight_t", "n_caught", "n_records", "amount"]


def read_cells(context: Context) -> tuple[pd.DataFrame, Magnets]:
    """The catch by `day`, with its `efficiency`, and `used` or else a `reason`."""
    context.use.measures["catches"] = "n_caught"
    keys = ["season", "factory", *CAUGHT, "catch_year", "year_class", "release_season"]
    # By record, since one row without a number would blank the sum of those like it.
    rows = context.totals("catches", [*keys, "plus_group", "has_amount", "record_id"])
    rows = context.keep("catches", rows, rows["has_amount"].astype(bool), "effort alone")
    if not (rows["n_caught"].notna() & rows["year_class"].notna()).any():
        raise NotEstimableError(
            "No catch has n_caught with a year_class or an age, so the fish scanned are unknown. "
            "Load the catch in numbers at age."
        )
    # Weights serve only to share out the returns of a day that also has catch in numbers.
    both = rows[["n_caught", "weight_t"]].dropna().sum()
    per_tonne = both["n_caught"] / both["weight_t"] if both.all() else 1.0
    rows = rows.assign(amount=rows["n_caught"].fillna(rows["weight_t"] * per_tonne))
    if weight := rows["weight_t"][rows["n_caught"].isna()].sum():
        context.result.warn(
            "weight_alone", f"A catch of {weight:,.10g} t has no n_caught, and is left out."
        )
    magnets, cells = read_magnets(context, by_day(rows, CAUGHT, _SUMS))
    unaged = cells["year_class"].isna()
    reasons = {
        "no factory named": ~cells["by_hand"] & cells["factory"].isna(),
        "no magnet test": cells["efficiency"].isna(),
        "efficiency too low": cells["efficiency"] == 0,
        "weight alone": cells["n_caught"].isna(),
        "not within one year": cells["catch_year"].isna(),
        _PLUS_GROUP: unaged & (cells["plus_group"].astype(float) == 1),
        "year class unknown": unaged,
    }
    reason = np.select(list(reasons.values()), list(reasons), "")
    return cells.assign(reason=reason, used=reason == ""), magnets


def searched_for(cells: pd.DataFrame, season: str) -> pd.DataFrame:
    return cells[cells["release_season"].isna() | (cells["release_season"] == season)]


def scanned(cells: pd.DataFrame, releases: pd.DataFrame) -> "pd.Series[float]":
    """For each cell: its fish, times its efficiency, times the releases that were at large.

    A release is spread over its period, or is at the start of a bare year.
    """
    last = releases["released_until"].mask(
        releases["released_precision"] == "year", releases["released_on"]
    )
    spread = by_day(releases.assign(last=last), ["released_on", "last"], ["n_released"])
    daily = spread.groupby("day")["n_released"].sum()
    out_by = np.searchsorted(day_numbers(daily.index), day_numbers(cells["day"]), "right")
    at_large = np.append(0, daily.cumsum()).round(7)[out_by]
    found: pd.Series[float] = cells["n_caught"] * cells["efficiency"] * at_large
    return found


def _placed(context: Context, cells: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    # Fish of a known year class do not come from a plus group.
    pool = cells[(cells["reason"] != _PLUS_GROUP) & (cells["amount"] > 0)]
    if not pool["used"].any():
        return returns.assign(share=0.0, reason=NO_CATCH)
    placing = place_returns(pool, returns, "factory")
    back = is_outside_catch(context, returns, pool, None, "fish")
    return returns.assign(share=placing.share * ~back, reason=placing.reason.mask(back, PUT_BACK))


def counted(
    context: Context, cells: pd.DataFrame, returns: pd.DataFrame, lag_days: int
) -> pd.DataFrame:
    """The returns, each cut to the part that came from catch that is used."""
    if returns.empty:
        return returns
    opens, closes = (
        day_numbers((returns["year"].to_numpy(int) - 1970 + i).astype("datetime64[Y]"))
        for i in (0, 1)
    )
    first = np.fmax(day_numbers(returns["recaptured_on"]) - lag_days, opens)
    returns = returns.assign(
        first=np.fmax(first, day_numbers(returns["released_on"])),
        last=np.fmin(day_numbers(returns["recaptured_until"]), closes - 1),
    )
    returns = pd.concat(
        _placed(context, searched_for(cells, str(season)), rows)
        for season, rows in returns.groupby("release_season")
    )
    for why, rows in returns[returns["share"] < 1].groupby("reason"):
        context.leave_out("recaptures", rows, str(why), 1 - rows["share"])
    count, share = returns["n_recaptured"], returns["share"]
    told = returns.assign(n_counted=count * share, n_left_out=count * (1 - share))
    doubts.say_returns_shared_out(context.result, told, "factory, an aged catch")
    if n_lost := told["n_left_out"][told["reason"] == NO_CATCH].sum():
        context.result.warn(
            "returns_without_catch",
            f"No catch is filed for the day and factory of {plural(n_lost, 'return')}. If tags "
            "are dated after their landing, too few are counted: set --return-lag-days.",
        )
    if returns["n_adjusted"].any() and (cells["efficiency"][cells["used"]] < 1).any():
        context.result.warn(
            "corrected_twice",
            "Some returns are adjusted figures. If they allow for magnet efficiency already, it "
            "now counts twice.",
        )
    sums = ["n_recaptured", "n_records"]
    return returns.assign(**returns[sums].mul(share, axis=0))[share > 0]
