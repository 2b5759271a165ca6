"""The exposure of a method that needs its catch as numbers of fish examined."""

import math
from dataclasses import replace

import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.reading import (
    Exposure,
    ExposureOptions,
    Wanted,
    read_exposure,
)
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out

# How far a catch may be from the number that it was rounded from.
_ROUNDING = 0.005


def names_factories(context: Context) -> bool:
    """Whether any catch says where it was landed, without which no magnet test applies to it."""
    return bool(context.totals("catches", ["factory"], peek=True)["factory"].notna().any())


def say_tags_missed(context: Context) -> None:
    """For a catch that is taken as examined in full."""
    tests = context.totals("magnet_tests", ["efficiency"], peek=True)
    if ((tests["n_recovered"] < tests["n_seeded"]) | (tests["efficiency"] < 1)).any():
        context.result.warn(
            "tags_missed",
            "The magnet tests show that tags were missed, but no catch names its factory, so "
            "every fish is taken as examined.",
        )


def require_counts(cells: pd.DataFrame) -> None:
    """Refuse catch rates. Fish that were shared out by sex, or spread over days, are none."""
    n_rows, total = cells["n_records"].sum(), cells["amount"].sum()
    if abs(n_rows - round(n_rows)) < 1e-6 and abs(total - round(total)) > _ROUNDING * n_rows:
        raise NotEstimableError(
            f"The catches add up to {total:,.10g}, which is not a count. This method's errors "
            "rest on numbers of fish, so it cannot use catch rates."
        )


def _say_years_pooled(context: Context, exposure: Exposure) -> None:
    days = pd.concat([exposure.cohorts["day"], exposure.used["day"]])
    years, seasons = sorted(days.dt.year.unique()), sorted(exposure.used["season"].unique())
    if len(years) > 1 or len(seasons) > 1:
        which = f"years {listing(years)}" if len(years) > 1 else f"seasons {listing(seasons)}"
        context.result.warn(
            "years_pooled",
            f"Releases and catches of the {which} are pooled, as if no fish had entered or left.",
        )


def share_areas(context: Context) -> bool:
    """Whether catches and returns name their areas alike."""
    caught, found = (
        set(context.totals(kind, ["area"], peek=True)["area"].dropna())
        for kind in ("catches", "recaptures")
    )
    return not caught.isdisjoint(found)


def read_closed_stock(context: Context, options: ExposureOptions, wanted: Wanted) -> Exposure:
    """The exposure in fish, of a stock that is taken as closed throughout."""
    magnets = names_factories(context)
    places = wanted.places or ["area"] * share_areas(context)
    wanted = replace(wanted, units=["fish"], magnets=magnets, places=places)
    exposure = read_exposure(context, options, wanted)
    require_counts(exposure.cells)
    if not magnets:
        say_tags_missed(context)
    _say_years_pooled(context, exposure)
    return exposure


def magnet_error(context: Context, exposure: Exposure, weights: "pd.Series[float]") -> float:
    """The relative error of the mean efficiency of some cells, which have these `weights`."""
    cells = exposure.cells.loc[weights.index]
    tested = weights[~cells["by_hand"]]
    if not exposure.magnets or not tested.sum():
        return 0.0
    found = (tested * cells["efficiency"]).sum()
    mean, n_seeded = found / tested.sum(), exposure.magnets.seeded_equivalent(tested)
    if math.isnan(n_seeded):
        if mean < 1 - 1e-9:
            say_errors_left_out(context.result, {"the magnets' efficiency": Estimate(mean)})
        return 0.0
    error = math.sqrt(max(1 - mean, 0.5 / (n_seeded + 1)) / (mean * n_seeded))
    return error * float(found / (weights @ cells["efficiency"]))


def survival_error(context: Context, survival: Estimate) -> float:
    """The error of the tagging survival as a share of it, with a warning if that is unknown."""
    if survival.value != 1:
        say_errors_left_out(context.result, {"survival": survival})
    return (survival.standard_error or 0.0) / survival.value
