"""The tags that each fleet reported, beside the tags that its catch could have held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.days import day_numbers, from_each_day
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH
from tagledger.pipeline.methods.shared.exposure.reading import (
    Exposure,
    ExposureOptions,
    Wanted,
    read_exposure,
)
from tagledger.pipeline.methods.shared.input_warnings import say_years_pooled
from tagledger.pipeline.methods.shared.return_strata import Parts, by_catch_stratum
from tagledger.pipeline.result import stratum_name
from tagledger.pipeline.text import listing, name_key, plural

Observers = Mapping[str, Sequence[str]]


@dataclass(frozen=True, slots=True)
class Fleets:
    """`chances` is each fleet's catch, weighted by how common tags were when it was taken.

    `cells` has the same for the exposure's cells, before their efficiency, and their `fleet`.
    """

    names: list[str]
    watched: Flags
    catch: Floats
    chances: Floats
    parts: Parts
    cells: pd.DataFrame
    exposure: Exposure


def _is_watched(rows: pd.DataFrame, observers: Observers) -> Flags:
    found = [
        rows[column].fillna("").map(name_key).isin([name_key(name) for name in names])
        for column, names in observers.items()
    ]
    return np.asarray(np.any(found, axis=0))


def _through_magnets(context: Context, observers: Observers) -> bool:
    """Observers who search the catch on board are a standard for magnets and people together."""
    catches = context.totals("catches", ["factory", *observers], peek=True)
    for column, names in observers.items():
        keys = set(catches[column].dropna().map(name_key))
        if absent := [name for name in names if len(catches) and name_key(name) not in keys]:
            raise NotEstimableError(
                f"The observed {column} {listing(absent)} has no catch. Catches name "
                f"{listing(catches[column].dropna().unique()) or f'no {column}'}."
            )
    tested = context.totals("magnet_tests", ["factory"], peek=True)["factory"]
    return bool(catches["factory"][_is_watched(catches, observers)].isin(tested).any())


def _tag_density(exposure: Exposure, parts: Parts, watched: Flags, is_seen: Flags) -> Floats:
    """How common tags were in each cell that is used, as a multiple of their mean.

    The observed returns tell how much of the stock was gone at each release. Tags from elsewhere
    are at large throughout.
    """
    cells, rows = exposure.used, parts.rows
    own = rows["n_counted"] * rows["release_season"].isin(exposure.cohorts["release_season"])
    if not own.any():
        return np.ones(len(cells))
    cohorts = exposure.cohorts.groupby("day")["n_released"].sum()
    marked, days = cohorts.to_numpy(float), cohorts.index
    left = np.ones(len(marked))
    if is_seen.any():
        left = share_left(
            marked=marked,
            searched=from_each_day(cells[is_seen], "corrected", days, np.zeros(is_seen.sum(), int)),
            gone=exposure.catch_before(days)[:, None],
            returned=parts.sums(own)[watched].sum(keepdims=True),
        )
    out_by = np.searchsorted(day_numbers(days), day_numbers(cells["day"]), "right")
    density = np.append(0, (marked / left).cumsum())[out_by]
    mean, share = (
        np.average(density, weights=cells["corrected"]),
        own.sum() / rows["n_counted"].sum(),
    )
    return np.asarray(1 - share + share * density / mean) if mean else np.ones(len(cells))


def _without_strays(context: Context, parts: Parts, observers: Observers, watched: Flags) -> Parts:
    """An observer's tag is not from the catch that names no fleet, though another's may be."""
    rows = parts.rows
    stray = rows[_is_watched(rows, observers) & ~watched[rows["stratum"]]]
    if stray.empty:
        return parts
    context.leave_out("recaptures", stray, NO_CATCH, stray["n_counted"] / stray["n_recaptured"])
    count = plural(round(stray["n_counted"].sum()), "return")
    message = f"{count} of observers left out, with no catch of theirs filed for those days."
    context.result.warn("returns_without_catch", message)
    return Parts(rows.drop(stray.index), parts.n_strata)


def read_fleets(
    context: Context, options: ExposureOptions, observers: Observers, origins: Sequence[str]
) -> Fleets:
    """A fleet is a value of each column in `observers`, which has the names that are observed."""
    columns = list(observers)
    wanted = Wanted(
        units=("fish", "t"),
        places=columns,
        origins=origins,
        any_release=True,
        magnets=_through_magnets(context, observers),
        before_is_used=False,
    )
    exposure = read_exposure(context, options, wanted)
    cells = exposure.used
    say_years_pooled(context.result, cells)
    groups = cells.groupby(columns, dropna=False)
    fleets, fleet = groups["amount"].sum().reset_index(), groups.ngroup().to_numpy()
    watched = _is_watched(fleets, observers)
    parts = by_catch_stratum(exposure, fleet, columns)
    parts = _without_strays(context, parts, observers, watched)
    weights = cells["amount"] * _tag_density(exposure, parts, watched, watched[fleet])
    return Fleets(
        [stratum_name(*key) for key in fleets[columns].itertuples(index=False)],
        watched,
        fleets["amount"].to_numpy(float),
        np.bincount(fleet, weights * cells["efficiency"]).astype(float),
        parts,
        pd.DataFrame({"weight": weights, "fleet": fleet}),
        exposure,
    )
