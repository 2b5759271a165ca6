"""How much of the catch was searched for tags after a release, factory by factory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared.input_warnings import say_catch_split
from tagledger.pipeline.methods.shared.periods import CAUGHT
from tagledger.pipeline.text import listing, name_key, plural

CatchUnit = Literal["t", "fish"]
# A factory's name and its test hold for one season.
FACTORY = ["season", "factory"]
_AMOUNTS: dict[CatchUnit, str] = {"t": "weight_t", "fish": "n_caught"}


@dataclass(frozen=True, slots=True)
class Catches:
    """Catch periods by factory, each with its `amount` in `unit`."""

    periods: pd.DataFrame
    unit: CatchUnit


def read_catches(context: Context, unit: CatchUnit | None, *, by_weight: bool) -> Catches:
    """The catches in the unit asked for, or else in one that every row has."""
    periods = context.totals("catches", [*FACTORY, *CAUGHT])
    if periods.empty:
        raise NotEstimableError("There are no catches, so nothing was searched for tags.")
    preferred: list[CatchUnit] = ["t", "fish"] if by_weight else ["fish", "t"]
    for choice in [unit] if unit else preferred:
        if periods[_AMOUNTS[choice]].notna().all():
            return Catches(periods.assign(amount=periods[_AMOUNTS[choice]]), choice)
    needed = _AMOUNTS[unit] if unit else "weight_t, or every one n_caught"
    raise NotEstimableError(f"The catches cannot be added up: every row needs {needed}.")


def read_efficiencies(context: Context) -> pd.DataFrame:
    """Each tested factory's `efficiency`, with `n_seeded` where all its tests give counts."""
    tests = context.totals("magnet_tests", [*FACTORY, "efficiency", "record_id"])
    tests["share"] = (tests["n_recovered"] / tests["n_seeded"]).fillna(tests["efficiency"])
    factories = tests.groupby(FACTORY)
    sums = factories[["n_seeded", "n_recovered"]].sum(skipna=False)
    pooled = (sums["n_recovered"] / sums["n_seeded"]).fillna(factories["share"].mean())
    return sums[["n_seeded"]].assign(efficiency=pooled).reset_index()


def split_at(
    context: Context, catches: Catches, days: "pd.Series[pd.Timestamp]"
) -> tuple[Floats, pd.DataFrame]:
    """All catch before each day, and each factory's catch from that day on, a column a day."""
    periods = catches.periods
    first, last = (periods[[name]].to_numpy("datetime64[D]") for name in CAUGHT)
    before = ((days.to_numpy("datetime64[D]") - first) / (last - first + 1)).clip(0, 1)
    split = (before > 0) & (before < 1)
    if n_split := periods.loc[split.any(axis=1), "n_records"].sum():
        dates = listing(days[split.any(axis=0)].dt.strftime("%Y-%m-%d").unique())
        say_catch_split(context.result, n_split, dates)
    amounts = periods[["amount"]].to_numpy(float)
    after = periods[FACTORY].join(pd.DataFrame(amounts * (1 - before), periods.index))
    return (amounts * before).sum(axis=0), after.groupby(FACTORY, dropna=False).sum().reset_index()


def choose_factories(
    context: Context,
    factories: pd.DataFrame,
    efficiencies: pd.DataFrame,
    *,
    min_efficiency: float,
    excluded: Sequence[str],
) -> pd.DataFrame:
    """Add `efficiency`, `corrected_catch`, `used` and the `reason` for leaving a factory out.

    `factories` has the `catch` and `tags_returned` of each.
    """
    table = factories.merge(efficiencies, on=FACTORY, how="left")
    # Where nothing was tested, the catch was inspected by hand and in full.
    by_hand = ~table["season"].isin(efficiencies["season"])
    table.loc[by_hand, "efficiency"] = 1.0
    table["by_hand"] = by_hand
    table["corrected_catch"] = table["catch"] * table["efficiency"]
    keys = table["factory"].fillna("").map(name_key)
    reasons = {
        "excluded": keys.isin([name_key(name) for name in excluded]),
        "no factory named": ~by_hand & table["factory"].isna(),
        "no magnet test": table["efficiency"].isna(),
        "efficiency too low": ~by_hand & (table["efficiency"] <= min_efficiency),
        "no catch after the release": ~by_hand & (table["catch"] == 0),
    }
    table["reason"] = np.select(list(reasons.values()), list(reasons), "")
    table["used"] = table["reason"] == ""

    if unknown := [name for name in excluded if name_key(name) not in set(keys)]:
        context.result.warn(
            "unknown_factory", f"exclude_factories names {listing(unknown)}, which has no records."
        )
    active = (table["tags_returned"] > 0) | (table["factory"].notna() & (table["catch"] > 0))
    for reason, left_out in table[active & ~table["used"]].groupby("reason"):
        if reason not in ("excluded", "efficiency too low"):
            names = listing(left_out["factory"].dropna(), most=30) or "catch"
            returns = plural(left_out["tags_returned"].sum(), "return")
            context.result.warn("factory_left_out", f"Left out, {reason}: {names} and {returns}.")
    return table
