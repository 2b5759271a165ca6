"""Releases, catches and recaptures as a table of release strata by catch strata."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared import counted_catch
from tagledger.pipeline.methods.shared.periods import (
    CAUGHT,
    RECAPTURED,
    RELEASED,
    period_of,
    periods_of,
)
from tagledger.pipeline.text import listing, name_key
from tagledger.pipeline.toml_types import Names

_POOL_HELP = 'strata to join, as lists of names or first days: [["A", "B"], ["C", "D"]].'


class StrataOptions(ReleaseOptions):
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
    """`recaptured` has a row for each of `release_strata` and a column for each catch stratum."""

    release_strata: list[str]
    catch_strata: list[str]
    released: Floats
    caught: Floats
    recaptured: Floats
    catch_before: float
    catch_by_area: bool


def _label(
    rows: pd.DataFrame,
    returns: pd.DataFrame,
    *,
    area: str | None,
    spans: tuple[list[str], list[str]],
    period: str,
) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The stratum of each release or catch, and of each recapture, which may have none."""
    if area:
        return rows[area], returns[area]
    periods = periods_of(rows, spans[0], period)
    own, returned = (
        pd.Series(period_of(frame, span, periods), frame.index).map(periods["name"])
        for frame, span in zip((rows, returns), spans, strict=True)
    )
    return own, returned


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


def read_strata(context: Context, options: StrataOptions) -> StrataTable:
    """Sum the records by stratum. Catch before the first release stays outside the table."""
    releases = context.releases(options, ["release_area", *RELEASED])
    catch_before, catches = counted_catch.from_day_on(
        context, counted_catch.read_counts(context), releases["released_on"].min()
    )
    if not catches["n_caught"].sum():
        raise NotEstimableError("No catch from the release on was searched for tags.")
    counted_catch.warn_of_years(context, releases, catches)
    returns = context.recaptures(options, ["release_area", *RELEASED, "area", *RECAPTURED])

    sums, by_area = [], False
    for side, rows, measure, area, spans, pools in (
        (
            "releases",
            releases,
            "n_released",
            "release_area",
            (RELEASED, RELEASED),
            options.pool_releases,
        ),
        ("catches", catches, "n_caught", "area", (CAUGHT, RECAPTURED), options.pool_catches),
    ):
        by_area = options.strata == "area" if options.strata else bool(rows[area].notna().any())
        own, returned = _label(
            rows, returns, area=area if by_area else None, spans=spans, period=options.period
        )
        if n_unplaced := rows.loc[own.isna(), measure].sum():
            raise NotEstimableError(
                f"{n_unplaced:,.10g} fish among the {side} have no area. Give them one, or set "
                'strata = "period".'
            )
        names = _pooled(own, pools, f"pool_{side}")
        sums.append(rows[measure].groupby(own.map(names)).sum())
        returns[side] = returned.map(names)
        if len(sums[-1]) == 1:
            returns[side] = returns[side].mask(returned.isna() & by_area, sums[-1].index[0])

    unplaced = returns[["releases", "catches"]].isna().any(axis=1)
    counted_catch.leave_out(
        context,
        returns,
        unplaced,
        "their stratum at release or at recapture is unknown, or has no catch. Give release_area "
        "and area, or released_on and recaptured_on.",
    )
    released, caught = sums
    table, placed = np.zeros((len(released), len(caught))), returns[~unplaced]
    cells = (
        released.index.get_indexer(pd.Index(placed["releases"])),
        caught.index.get_indexer(pd.Index(placed["catches"])),
    )
    np.add.at(table, cells, placed["n_recaptured"].to_numpy(dtype=float))
    return StrataTable(
        list(released.index),
        list(caught.index),
        released.to_numpy(dtype=float),
        caught.to_numpy(dtype=float),
        table,
        catch_before,
        by_area,
    )
