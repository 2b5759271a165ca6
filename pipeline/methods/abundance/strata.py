"""Releases, catches and recaptures as a table of release strata by catch strata."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.abundance.staggered import Levelled, level_releases
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.days import day_numbers, from_each_day
from tagledger.pipeline.methods.shared.exposure.doubts import say_dates_are_coarse
from tagledger.pipeline.methods.shared.exposure.reading import (
    GROUP,
    Exposure,
    ExposureOptions,
    Wanted,
)
from tagledger.pipeline.methods.shared.periods import CAUGHT, RELEASED, period_of, periods_of
from tagledger.pipeline.methods.shared.return_strata import CatchFit, Parts, share_among_strata
from tagledger.pipeline.methods.shared.searched_fish import read_closed_stock

_ORIGIN = [*GROUP, "release_area"]
# In a closed stock, the share of a release's tags in the catch does not fall by this factor.
_FADED = 0.5
_MOST_CELLS = 40_000
_POOL_HELP = 'strata to join, as lists of names or first days: [["A", "B"], ["C", "D"]].'


class StrataOptions(ExposureOptions):
    strata: Literal["area", "period"] | None = Field(
        None,
        description="Default, for releases and catches apart: area if any has one, else period.",
    )
    period: Literal["recorded", "week", "month"] = Field(
        "recorded", description="Length of a period. Those that overlap become one."
    )
    pool_releases: list[Names] = Field([], description=f"Release {_POOL_HELP}")
    pool_catches: list[Names] = Field([], description=f"Catch {_POOL_HELP}")

    @field_validator("pool_releases", "pool_catches")
    @classmethod
    def _apart(cls, pools: list[list[str]]) -> list[list[str]]:
        keys = [name_key(name) for pool in pools for name in pool]
        if len(set(keys)) < len(keys) or any(len(pool) < 2 for pool in pools):
            raise ValueError('Give lists of two strata or more, as in [["A", "B"]], each only once')
        return pools


@dataclass(frozen=True, slots=True)
class StrataTable:
    """`recaptured` has a row for each of `release_strata` and a column for each catch stratum.

    Its cells are the returns of `parts`, times their `weights`. The exposure's cohorts and cells
    each have their `stratum`, which is -1 for catch outside the table.
    """

    release_strata: list[str]
    catch_strata: list[str]
    released: Floats
    caught: Floats
    recaptured: Floats
    weights: Floats
    catch_before: float
    catch_by_area: bool
    parts: Parts
    exposure: Exposure


def _pooled(labels: "pd.Series[str]", pools: list[list[str]], option: str) -> dict[str, str]:
    """The name that each stratum ends up with."""
    names = {name: name for name in labels.dropna()}
    known = {name_key(name.partition(" to ")[0]): name for name in names}
    known |= {name_key(name): name for name in names}
    for pool in pools:
        if unknown := [name for name in pool if name_key(name) not in known]:
            raise NotEstimableError(
                f"{option} names {listing(unknown)}. The strata are {listing(sorted(names), 30)}."
            )
        members = sorted(known[name_key(name)] for name in pool)
        names |= dict.fromkeys(members, " + ".join(members))
    return names


def _blurred(exposure: Exposure) -> pd.DataFrame:
    """The spans of release within which most returns do not tell their own date."""
    days, returns = exposure.cohorts["day"], exposure.returns
    returns = returns.fillna(dict(zip(RELEASED, (days.min(), days.max()), strict=True)))
    spans = returns.groupby(RELEASED, as_index=False)[["n_counted"]].sum()
    first, last, counts = (spans[name].to_numpy() for name in (*RELEASED, "n_counted"))
    within = ((first >= first[:, None]) & (last <= last[:, None])) @ counts
    return spans.loc[(counts > within / 2) & (first < last), RELEASED]


def _numbered(
    rows: pd.DataFrame, used: pd.DataFrame, spans: pd.DataFrame, side: str, options: StrataOptions
) -> tuple[pd.DataFrame, list[str], bool]:
    """The rows with their `stratum`, the names of the strata, and whether those are areas."""
    area, span, measure, pools = {
        "releases": ("release_area", RELEASED, "n_released", options.pool_releases),
        "catches": ("area", CAUGHT, "amount", options.pool_catches),
    }[side]
    by_area = options.strata == "area" if options.strata else bool(used[area].notna().any())
    labels = rows[area]
    if not by_area:
        periods = periods_of(spans, span, options.period)
        labels = pd.Series(period_of(rows, ["day", "day"], periods), rows.index).map(
            periods["name"]
        )
    if n_unplaced := used[measure][labels[used.index].isna()].sum():
        raise NotEstimableError(
            f"{n_unplaced:,.0f} fish among the {side} have no area. Give them one, or set "
            'strata = "period".'
        )
    labels = labels.map(_pooled(labels, pools, f"pool_{side}"))
    names = pd.Index(sorted(labels[used.index].dropna().unique()))
    return rows.assign(stratum=names.get_indexer(pd.Index(labels))), list(names), by_area


def _returns_by_cell(exposure: Exposure, n_rows: int) -> Parts:
    """The returns in the cells of the table, which are numbered row by row."""
    cohorts = exposure.cohorts
    catch_fit = CatchFit(exposure, exposure.used["stratum"].clip(lower=0), ["area"])
    days, fish = day_numbers(cohorts["day"]), cohorts["n_released"].to_numpy(float)
    strata, names = cohorts["stratum"].to_numpy(), {n: cohorts[n].to_numpy() for n in _ORIGIN}

    def fit(row: Mapping[Any, Any]) -> Floats:
        fits = np.ones(len(days), bool)
        if row:
            # A comparison with an unknown date is false, so such a return fits every day.
            dated = ~(days < row["released_first"]) & ~(days > row["released_last"])
            alike = [names[name] == row[name] for name in _ORIGIN]
            for condition in (*alike, dated, ~(days > row["last"])):
                fits = fits & condition if (fits & condition).any() else fits
        return np.outer(np.bincount(strata[fits], fish[fits], n_rows), catch_fit(row)).ravel()

    first, last = (day_numbers(exposure.returns[name]) for name in RELEASED)
    returns = exposure.returns.assign(released_first=first, released_last=last)
    keys = [*catch_fit.keys, *_ORIGIN, "released_first", "released_last"]
    return share_among_strata(returns, keys, fit)


def _levelled(exposure: Exposure, returned: Floats) -> Levelled:
    cohorts = exposure.cohorts.groupby(["day", "stratum"], as_index=False)[["n_released"]].sum()
    cells = exposure.cells[exposure.cells["stratum"] >= 0]
    cells = cells.assign(searched=cells["corrected"].where(cells["used"], 0.0))
    searched, later = (
        from_each_day(cells, name, cohorts["day"], cells["stratum"])
        for name in ("searched", "amount")
    )
    return level_releases(
        fish=cohorts["n_released"].to_numpy(float),
        stratum=cohorts["stratum"].to_numpy(),
        searched=searched,
        gone=later[0] - later,
        recaptured=returned,
    )


def _is_a_run(exposure: Exposure, returned: Floats) -> bool:
    """Whether the first release's tags fade from the later catches, as when fish are passing by."""
    caught = np.bincount(exposure.used["stratum"], exposure.used["corrected"])
    start = int((returned[0] > 0).argmax())
    found, caught = returned[0, start:], caught[start:]
    late = caught.cumsum() - caught / 2 > caught.sum() / 2
    late[0], late[-1] = False, len(late) > 1
    return bool(found @ late * (caught @ ~late) < _FADED * (found @ ~late) * (caught @ late))


def _as_recorded(exposure: Exposure, returned: Floats) -> Levelled:
    cohorts, cells = exposure.cohorts, exposure.used
    return Levelled(
        released=np.bincount(cohorts["stratum"], cohorts["n_released"]).astype(float).round(7),
        weights=np.ones_like(returned),
        caught=np.bincount(cells["stratum"], cells["corrected"]).astype(float).round(7),
        before=np.zeros(returned.shape[1]),
    )


def read_strata(context: Context, options: StrataOptions) -> StrataTable:
    """Sum the records by stratum. Catch before tags could be in it stays outside the table."""
    wanted = Wanted(
        places=["area"],
        releases_by=["release_area"],
        returns_by=["release_area"],
        splits_periods=False,
    )
    exposure = read_closed_stock(context, options, wanted)
    cohorts, used = exposure.cohorts, exposure.used
    spans = pd.concat([cohorts[RELEASED], _blurred(exposure)], ignore_index=True)
    cohorts, rows, from_area = _numbered(cohorts, cohorts, spans, "releases", options)
    cells, columns, by_area = _numbered(exposure.cells, used, used, "catches", options)
    require_few(
        len(rows) * len(columns),
        _MOST_CELLS,
        f"{len(rows):,} release strata by {len(columns):,} catch strata make {{}} cells",
        'Set strata = "period" with period = "month", or use pool_releases and pool_catches.',
    )
    exposure = replace(exposure, cohorts=cohorts, cells=cells)
    parts = _returns_by_cell(exposure, len(rows))
    returned, start = parts.sums().reshape(len(rows), len(columns)), cohorts["day"].min()
    if from_area or by_area or len(rows) == 1 or not _is_a_run(exposure, returned):
        level = _levelled(exposure, returned)
    else:
        level, cohorts = _as_recorded(exposure, returned), cohorts[cohorts["day"] == start]
    say_dates_are_coarse(context.result, cells, cohorts)
    return StrataTable(
        rows,
        columns,
        level.released,
        level.caught,
        returned * level.weights,
        level.weights,
        float(exposure.catch_before([start])[0] + level.before.sum()),
        by_area,
        parts,
        exposure,
    )
