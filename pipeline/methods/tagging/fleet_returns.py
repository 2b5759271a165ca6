"""The tags that each fleet reported, beside the tags that its catch could have held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.placing import NO_CATCH
from tagledger.pipeline.methods.shared.exposure.reading import (
    Exposure,
    ExposureOptions,
    Wanted,
    read_exposure,
)
from tagledger.pipeline.methods.shared.input_warnings import say_years_pooled
from tagledger.pipeline.methods.shared.return_strata import Parts, by_catch_stratum
from tagledger.pipeline.methods.shared.tags_at_large import relative_density
from tagledger.pipeline.results.result import stratum_name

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


def _without_strays(context: Context, parts: Parts, observers: Observers, watched: Flags) -> Parts:
    """An observer's tag is not from the catch that names no fleet, though another's may be."""
    rows = parts.rows
    stray = rows[_is_watched(rows, observers) & ~watched[rows["stratum"]]]
    if stray.empty:
        return parts
    context.leave_out("recaptures", stray, NO_CATCH, stray["n_counted"] / stray["n_recaptured"])
    n_stray, n_others = stray["n_counted"].sum(), parts.sums()[~watched].sum()
    context.result.warn(
        "returns_unassigned",
        f"{plural(round(n_stray), 'return')} of observers left out: the only catch of those days "
        f"names no {' or '.join(observers)}, and counts as unobserved.",
        bias=n_stray / n_others,
    )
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
    seen = parts.rows["n_counted"] * watched[parts.rows["stratum"]]
    weights = cells["amount"] * relative_density(exposure, parts.rows, seen, cells[watched[fleet]])
    return Fleets(
        [stratum_name(*key) for key in fleets[columns].itertuples(index=False)],
        watched,
        fleets["amount"].to_numpy(float),
        np.bincount(fleet, weights * cells["efficiency"]).astype(float),
        parts,
        pd.DataFrame({"weight": weights, "fleet": fleet}),
        exposure,
    )
