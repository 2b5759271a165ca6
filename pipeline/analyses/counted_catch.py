"""Catches in numbers of fish, each of which was examined for tags, and their periods."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagledger.pipeline.analyses import inspection
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.estimate import Estimate, NotEstimableError, counts
from tagledger.pipeline.text import listing, plural

CAUGHT = ["caught_on", "caught_until"]
RELEASED = ["released_on", "released_until"]
RECAPTURED = ["recaptured_on", "recaptured_until"]
# Below this, an estimate is biased and its standard error means little (Ricker 1975).
_FEW_RECAPTURES = 7
# A stock is too high by about the share of its recaptures that was left out.
_TOLERABLE_LOSS = 0.05
_CALENDAR = {"week": "W", "month": "M"}


def read_counts(context: Context) -> pd.DataFrame:
    """`n_caught` by season, period and area. Weights and catch rates are refused."""
    catches = context.totals("catches", ["season", *CAUGHT, "area"])
    if catches.empty:
        raise NotEstimableError("There are no catches, so nothing was searched for tags.")
    if catches["n_caught"].isna().any():
        raise NotEstimableError(
            "This method needs n_caught on every row of the catches. For weights, use petersen."
        )
    counts(catches["n_caught"], "catches")
    return catches


def partly_inspected(context: Context) -> bool:
    """Whether magnet tests show that tags in the catch were missed."""
    return bool((inspection.read_efficiencies(context)["efficiency"] < 1).any())


def distrust_if_partly_inspected(context: Context) -> None:
    if partly_inspected(context):
        context.result.distrust(
            "tags_missed",
            "The magnet tests show that tags were missed, but this method takes every fish as "
            "examined, so the stock is too high. Use petersen, which corrects for them.",
        )


def from_day_on(
    context: Context, catches: pd.DataFrame, day: pd.Timestamp
) -> tuple[float, pd.DataFrame]:
    """All catch before a day, and the rows from that day on, split by days into whole fish."""
    length = (catches["caught_until"] - catches["caught_on"]).dt.days + 1
    share = ((day - catches["caught_on"]).dt.days / length).clip(0, 1)
    if n_split := catches.loc[share.between(0, 1, inclusive="neither"), "n_records"].sum():
        context.result.warn(
            "catch_split",
            f"{plural(n_split, 'catch period')} ran across the release on {day:%Y-%m-%d} and "
            "had to be split by days.",
        )
    before = (catches["n_caught"] * share).round()
    return float(before.sum()), catches.assign(n_caught=catches["n_caught"] - before)[share < 1]


def periods_of(rows: pd.DataFrame, span: list[str], unit: str = "recorded") -> pd.DataFrame:
    """The `first` day, `last` day and `name` of each period. Those that overlap become one."""
    first, last = rows[span[0]], rows[span[1]]
    if code := _CALENDAR.get(unit):
        first = first.dt.to_period(code).dt.start_time
        last = last.dt.to_period(code).dt.end_time.dt.normalize()
    spans = pd.DataFrame({"first": first, "last": last}).sort_values("first")
    begins = spans["first"] > spans["last"].cummax().shift()
    periods = spans.groupby(begins.cumsum()).agg({"first": "min", "last": "max"})
    names = [
        f"{a:%Y-%m-%d}" if a == b else f"{a:%Y-%m-%d} to {b:%Y-%m-%d}"
        for a, b in zip(periods["first"], periods["last"], strict=True)
    ]
    return periods.assign(name=names).reset_index(drop=True)


def period_of(rows: pd.DataFrame, span: list[str], periods: pd.DataFrame) -> NDArray[np.int64]:
    """The position of the one period that each row touches, or -1 for none or several."""
    start, end = (rows[column].to_numpy("datetime64[D]") for column in span)
    earliest = np.searchsorted(periods["last"].to_numpy("datetime64[D]"), start)
    latest = np.searchsorted(periods["first"].to_numpy("datetime64[D]"), end, side="right") - 1
    undated = 0 if len(periods) == 1 else -1
    return np.where(np.isnat(start), undated, np.where(earliest == latest, earliest, -1))


def leave_out(context: Context, returns: pd.DataFrame, lost: "pd.Series[bool]", why: str) -> None:
    """Say that some recaptures have no place in the estimate. `why` includes the remedy."""
    n_lost, n_all = returns.loc[lost, "n_recaptured"].sum(), returns["n_recaptured"].sum()
    if n_lost:
        message = f"{plural(n_lost, 'recapture')} of {n_all:,.10g} left out: {why}"
        if n_lost == n_all:
            raise NotEstimableError(message)
        report = (
            context.result.distrust if n_lost > _TOLERABLE_LOSS * n_all else context.result.warn
        )
        report(
            "recaptures_left_out", f"{message} If they were in the catch, the stock is too high."
        )


def warn_of_years(context: Context, releases: pd.DataFrame, catches: pd.DataFrame) -> None:
    """Say so if a stock is taken as closed over more than one calendar year or season."""
    days = pd.concat([*(releases[c] for c in RELEASED), *(catches[c] for c in CAUGHT)])
    years, seasons = sorted(days.dt.year.unique()), sorted(catches["season"].unique())
    if len(years) > 1 or len(seasons) > 1:
        which = f"years {listing(years)}" if len(years) > 1 else f"seasons {listing(seasons)}"
        context.result.warn(
            "years_pooled",
            f"Releases and catches of the {which} are pooled, as if no fish had entered or left.",
        )


def warn_of_few(context: Context, n_recaptured: float) -> None:
    if not n_recaptured:
        context.result.warn(
            "no_recaptures", "No tagged fish was recaptured, so the stock has only a lower limit."
        )
    elif n_recaptured < _FEW_RECAPTURES:
        context.result.warn("few_recaptures", f"It rests on {plural(n_recaptured, 'recapture')}.")


def relative_error(context: Context, survival: Estimate) -> float:
    """The error of the tagging survival as a share of it, with a warning if that is unknown."""
    if survival.standard_error is None and survival.value != 1:
        context.result.warn(
            "error_left_out", "The error of the tagging survival is unknown, and is left out."
        )
    return (survival.standard_error or 0.0) / survival.value
