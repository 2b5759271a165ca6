"""What the records leave open about a search, and how far that could move an answer."""

import numpy as np
import pandas as pd

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.methods.shared.exposure.days import day_numbers, from_each_day
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH
from tagledger.pipeline.results.result import Result

_LAG_DAYS = 3
# A count with this mean is zero about one time in a thousand.
_UNLIKELY_NONE = 7.0


def _dates(days: "pd.Series[pd.Timestamp]") -> str:
    first, last = days.min(), days.max()
    return f"{first:%Y-%m-%d}" if first == last else f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"


def say_unused_factories(result: Result, cells: pd.DataFrame, returns: pd.DataFrame) -> None:
    untested = cells.loc[(cells["reason"] == "no magnet test") & (cells["amount"] > 0), "factory"]
    if len(untested):
        n_lost = returns.loc[returns["reason"] == "no magnet test", "n_left_out"].sum()
        names = listing(sorted(untested.unique()), most=30)
        message = f"Left out, no magnet test: {names} and {plural(round(n_lost), 'return')}."
        result.warn("factory_left_out", message)


def say_returns_without_catch(
    result: Result, cells: pd.DataFrame, returns: pd.DataFrame, place: str
) -> None:
    """Leaving them out is right if their catch is missing, and wrong if they were found late."""
    lost = returns[(returns["reason"] == NO_CATCH) & (returns["n_left_out"] > 0)]
    if lost.empty:
        return
    where = f" at {listing(sorted(lost[place].dropna().unique()))}" * int(lost[place].notna().any())
    days = pd.concat([lost["recaptured_on"], lost["recaptured_until"]]).dropna()
    when = f", {_dates(days)}" if len(days) else ""
    count = plural(round(lost["n_left_out"].sum()), "return")
    result.warn("returns_without_catch", f"{count} left out, with no catch filed{where}{when}.")

    filed, n_late = cells[cells["amount"] > 0], 0.0
    unnamed = day_numbers(filed["day"][filed[place].isna()])
    for name, rows in lost[lost["recaptured_on"].notna()].groupby(place, dropna=False):
        own = filed if pd.isna(name) or len(unnamed) == len(filed) else filed[filed[place] == name]
        landings, found = np.unique(day_numbers(own["day"])), rows["first"].to_numpy()
        before = np.searchsorted(landings, found) - 1
        between = (before >= 0) & (before < len(landings) - 1) & ~np.isin(found, unnamed)
        soon = found[between] - landings[before[between]] <= _LAG_DAYS
        n_late += rows["n_left_out"].to_numpy()[between][soon].sum()
    if n_late:
        result.warn(
            "returns_between_landings",
            f"{plural(round(n_late), 'return')} of those came within {_LAG_DAYS} days of a "
            "landing, and may be from it.",
            bias=n_late / (returns["n_counted"].sum() or 1),
        )


def say_returns_shared_out(result: Result, returns: pd.DataFrame, place: str) -> None:
    counted, left_out = returns["n_counted"], returns["n_left_out"]
    shared = returns[(counted > 0) & (left_out > 1e-9)]
    if len(shared):
        result.warn(
            "returns_shared_out",
            f"{plural(round(shared['n_recaptured'].sum()), 'return')} without a {place} or an "
            f"exact date had to be shared out, and {shared['n_counted'].sum():,.1f} count.",
            bias=np.minimum(counted, left_out).sum() / counted.sum(),
        )


def say_catch_without_factory(result: Result, cells: pd.DataFrame, returns: pd.DataFrame) -> None:
    """It does harm only if it went to a factory whose returns of those days are counted."""
    blank = cells[(cells["reason"] == "no factory named") & (cells["amount"] > 0)]
    if blank.empty:
        return
    used = cells[cells["used"]]
    undated = returns["recaptured_on"].isna() | (returns["last"] > returns["first"])
    unmatched = returns["recaptured_on"][returns["reason"].eq(NO_CATCH) & ~undated]
    doubtful = ~blank["day"].isin(unmatched)
    if not returns["n_counted"][undated].any():
        # A factory that has no landing of its own that day explains the blank.
        n_open = used.groupby("day")["factory"].nunique().reindex(blank["day"], fill_value=0)
        doubtful &= n_open.to_numpy() == used["factory"].nunique()
    result.warn(
        "catch_without_factory",
        f"A catch of {blank['amount'].sum():,.0f} names no factory, and is taken as not searched "
        f"({_dates(blank['day'])}).",
        bias=blank["amount"][doubtful].sum() / used["amount"].sum(),
    )


def say_catch_after_returns(result: Result, cells: pd.DataFrame, returns: pd.DataFrame) -> None:
    """Catch periods that all began after the last return may still be waiting for theirs."""
    found, used = returns[returns["n_recaptured"] > 0], cells[cells["used"]]
    if found.empty or found["recaptured_until"].isna().any():
        return
    last = found["recaptured_until"].max()
    exposure = used["corrected"] * used["n_at_large"]
    later = exposure[used["caught_on"] > last].sum() / exposure.sum()
    if later * returns["n_counted"].sum() > _UNLIKELY_NONE * (1 - later):
        result.warn(
            "catch_after_returns",
            f"No return is dated after {last:%Y-%m-%d}, though {later:.0%} of them were expected "
            "in the catch since.",
            bias=later,
        )


def say_dates_are_coarse(result: Result, cells: pd.DataFrame, cohorts: pd.DataFrame) -> None:
    """Where a catch period holds a release, or a release lies somewhere in a month of catch."""
    used = cells[cells["used"]]
    by_day = cohorts.groupby("day")["n_released"].sum()
    searched = from_each_day(used, "amount", by_day.index, np.zeros(len(used), int))[:, 0]
    if not (total := float(by_day @ searched)):
        return
    periods = used.groupby(["caught_on", "caught_until"]).agg(
        daily=("amount", "sum"), n_days=("day", "nunique"), n_records=("n_records", "sum")
    )
    first, last = (day_numbers(periods.index.get_level_values(i))[:, None] for i in (0, 1))
    days = day_numbers(by_day.index)
    lesser_side = np.minimum(days - first, last + 1 - days).clip(0)
    if lesser_side.any():
        split = periods[lesser_side.any(axis=1)]
        n_rows = (
            split["n_records"] * (last - first + 1)[lesser_side.any(axis=1), 0] / split["n_days"]
        )
        releases = by_day.index[lesser_side.sum(axis=0) > 0].to_series()
        daily = (periods["daily"] / periods["n_days"]).to_numpy()
        result.warn(
            "catch_split",
            f"{plural(round(n_rows.sum()), 'catch period')} ran across the release on "
            f"{_dates(releases)} and had to be split by days.",
            bias=0.5 * float(daily @ lesser_side @ by_day.to_numpy()) / total,
        )
    coarse = cohorts[cohorts["released_precision"].notna()]
    keys = ["released_on", "released_until", "released_precision"]
    spans = coarse.groupby(keys, as_index=False)[["n_released"]].sum()
    for begins, ends, precision, n_released in spans.itertuples(index=False):
        if amount := used["amount"][used["day"].between(begins, ends)].sum():
            when = begins.strftime("%Y" if precision == "year" else "%Y-%m")
            taken = "at its start" if precision == "year" else "spread over it"
            result.warn(
                "release_date_coarse",
                f"Fish released at some time in {when}, when there was fishing, are taken as "
                f"{taken}.",
                bias=None if precision == "year" else 0.5 * n_released * amount / total,
            )
