"""Catches in numbers of fish, each of which was examined for tags."""

import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.common.checks import counts
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared import inspection
from tagledger.pipeline.methods.shared.input_warnings import say_catch_split, say_errors_left_out
from tagledger.pipeline.methods.shared.periods import CAUGHT, RELEASED
from tagledger.pipeline.text import listing, plural

# A stock is too high by about the share of its recaptures that was left out.
_TOLERABLE_LOSS = 0.05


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


def warn_if_partly_inspected(context: Context) -> None:
    if partly_inspected(context):
        context.result.warn(
            "tags_missed",
            "The magnet tests show that tags were missed, but this method takes every fish as "
            "examined, so the stock is too high.",
        )


def from_day_on(
    context: Context, catches: pd.DataFrame, day: pd.Timestamp
) -> tuple[float, pd.DataFrame]:
    """All catch before a day, and the rows from that day on, split by days into whole fish."""
    length = (catches["caught_until"] - catches["caught_on"]).dt.days + 1
    share = ((day - catches["caught_on"]).dt.days / length).clip(0, 1)
    if n_split := catches.loc[share.between(0, 1, inclusive="neither"), "n_records"].sum():
        say_catch_split(context.result, n_split, f"{day:%Y-%m-%d}")
    before = (catches["n_caught"] * share).round()
    return float(before.sum()), catches.assign(n_caught=catches["n_caught"] - before)[share < 1]


def leave_out(context: Context, returns: pd.DataFrame, lost: "pd.Series[bool]", why: str) -> None:
    """Say that some recaptures have no place in the estimate. `why` includes the remedy."""
    n_lost, n_all = returns.loc[lost, "n_recaptured"].sum(), returns["n_recaptured"].sum()
    if n_lost:
        message = f"{plural(n_lost, 'recapture')} of {n_all:,.10g} left out: {why}"
        if n_lost == n_all:
            raise NotEstimableError(message)
        context.result.warn(
            "returns_unassigned",
            f"{message} If they were in the catch, the stock is too high.",
            serious=n_lost > _TOLERABLE_LOSS * n_all,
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


def relative_error(context: Context, survival: Estimate) -> float:
    """The error of the tagging survival as a share of it, with a warning if that is unknown."""
    if survival.value != 1:
        say_errors_left_out(context.result, {"survival": survival})
    return (survival.standard_error or 0.0) / survival.value
