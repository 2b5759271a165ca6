"""Releases, catches and recaptures as a table of release strata by catch strata."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.abundance.staggered import Levelled, level_releases
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.kit.calendar import CAUGHT, RELEASED, Periods
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.options import PERIOD
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup, Shares, share_out
from tagledger.pipeline.kit.tables.exposure import (
    GROUP,
    Exposure,
    ExposureOptions,
    read_closed_stock,
)
from tagledger.pipeline.kit.tables.exposure.days import from_each_day
from tagledger.pipeline.kit.tables.exposure.marking import Losses, with_losses
from tagledger.pipeline.kit.tables.exposure.strata import ExpectedReturns

_ORIGIN = (*GROUP, "release_area")
# In a closed stock, the share of a release's tags in the catch does not fall by this factor.
_FADED = 0.5
_MOST_CELLS = 40_000
_POOL_HELP = 'strata to join, as lists of names or first days: [["A", "B"], ["C", "D"]].'


class StrataOptions(ExposureOptions):
    """Options of a method that sets strata of release against strata of catch."""

    strata: Literal["area", "period"] | None = Field(
        None,
        description="Default, for releases and catches apart: area if any has one, else period.",
    )
    period: Annotated[Literal["recorded", "week", "month"], PERIOD] = "recorded"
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
class Side:
    """The strata of the releases or of the catch: the `column` that they go by, and their names."""

    column: str
    names: list[str]

    def stratum(self, number: int) -> Stratum:
        return {self.column: self.names[number]}


@dataclass(frozen=True, slots=True)
class StrataTable:
    """`recaptured` has a row for each of `release_strata` and a column for each catch stratum.

    Its cells are the returns of `shares`, times their `weights`. The exposure's cohorts and cells
    each have their `stratum`, which is -1 for catch outside the table. `marked` is the fish
    released less their `losses`.
    """

    release_strata: Side
    catch_strata: Side
    marked: Floats
    losses: Losses
    caught: Floats
    recaptured: Floats
    weights: Floats
    catch_before: float
    shares: Shares
    exposure: Exposure


def _pooled(labels: list[str], pools: list[list[str]], option: str) -> dict[str, str]:
    """The name that each stratum ends up with."""
    names = {name: name for name in labels}
    known = {name_key(name.partition(" to ")[0]): name for name in names}
    known |= {name_key(name): name for name in names}
    for pool in pools:
        if unknown := [name for name in pool if name_key(name) not in known]:
            raise NotEstimableError(
                f"{option} names {listing(unknown)}. The strata are {listing(labels, 30)}."
            )
        members = sorted(known[name_key(name)] for name in pool)
        names |= dict.fromkeys(members, " + ".join(members))
    return names


def _blurred(exposure: Exposure) -> Rows:
    """The spans of release within which most returns do not give their own date."""
    days, returns = exposure.cohorts["day"], exposure.returns
    spans = returns.assign(
        released_on=np.nan_to_num(returns["released_on"], nan=days.min()),
        released_until=np.nan_to_num(returns["released_until"], nan=days.max()),
    ).sum_by(*RELEASED)
    first, last, counts = (spans[name] for name in (*RELEASED, "n_counted"))
    within = ((first >= first[:, None]) & (last <= last[:, None])) @ counts
    return spans.subset((counts > within / 2) & (first < last))


def _numbered(
    rows: Rows, used: Flags, spans: Rows, kind: str, options: StrataOptions
) -> tuple[Rows, Side]:
    """The rows with their `stratum`. Those that are `used` make the strata."""
    column, span, pools = {
        "releases": ("release_area", RELEASED, options.pool_releases),
        "catches": ("area", CAUGHT, options.pool_catches),
    }[kind]
    if options.strata == "period" or not (options.strata or rows.known(column)[used].any()):
        periods, column = Periods.of(spans, span, options.period), "period"
        names = np.array([*periods.names, None])
        rows = rows.assign(period=names[periods.position(rows, ("day", "day"))])
    if n_unplaced := rows.total(used & ~rows.known(column)):
        raise NotEstimableError(
            f"{n_unplaced:,.0f} fish among the {kind} have no area. Give them one, or set "
            'strata = "period".'
        )
    pooled = _pooled(rows.distinct(column), pools, f"pool_{kind}")
    strata = sorted({pooled[name] for name in rows.subset(used).distinct(column)})
    numbers = {name: number for number, name in enumerate(strata)}
    of_rows = [numbers.get(pooled.get(name, ""), -1) for name in rows[column]]
    return rows.assign(stratum=of_rows), Side(column, strata)


def _returns_by_cell(exposure: Exposure, n_rows: int) -> Shares:
    """The returns in the cells of the table, which are numbered row by row."""
    cohorts, days = exposure.cohorts, exposure.cohorts["day"]
    in_catch = ExpectedReturns(exposure.used, exposure.used["stratum"].clip(0), ["area"])
    lookup = Lookup(cohorts)

    def expected(key: Mapping[str, Any]) -> Floats:
        known = {name: value for name, value in key.items() if value is not None}
        first, last = known.get("released_on", -np.inf), known.get("released_until", np.inf)
        fits = lookup.nearest({name: [known[name]] for name in _ORIGIN if name in known})
        for start, end in ((first, last), (-np.inf, known.get("last", np.inf))):
            if (is_within := (days[fits] >= start) & (days[fits] <= end)).any():
                fits = fits[is_within]
        marked = np.bincount(cohorts["stratum"][fits], cohorts["n_marked"][fits], n_rows)
        return np.outer(marked, in_catch(key)).ravel()

    return share_out(exposure.returns, [*in_catch.keys, *_ORIGIN, *RELEASED], expected, "n_counted")


def _levelled(exposure: Exposure, returned: Floats) -> Levelled:
    cohorts = exposure.cohorts.sum_by("day", "stratum")
    cells = exposure.cells.subset(exposure.cells["stratum"] >= 0)
    cells = cells.assign(searched=np.where(cells["used"], cells["corrected"], 0.0))
    searched, later = (
        from_each_day(cells, name, cohorts["day"], cells["stratum"])
        for name in ("searched", "amount")
    )
    return level_releases(
        fish=cohorts["n_marked"],
        stratum=cohorts["stratum"],
        searched=searched,
        gone=later[0] - later,
        recaptured=returned,
    )


def _as_recorded(exposure: Exposure, returned: Floats) -> Levelled:
    return Levelled(
        released=exposure.cohorts.sum_by("stratum")["n_marked"].round(7),
        weights=np.ones_like(returned),
        caught=exposure.used.sum_by("stratum")["corrected"].round(7),
        before=np.zeros(returned.shape[1]),
    )


def _is_a_run(caught: Floats, returned: Floats) -> bool:
    """Whether the first release's tags fade from the later catches, as when fish are passing by."""
    start = int((returned[0] > 0).argmax())
    found, caught = returned[0, start:], caught[start:]
    late = caught.cumsum() - caught / 2 > caught.sum() / 2
    late[0], late[-1] = False, len(late) > 1
    return bool(found @ late * (caught @ ~late) < _FADED * (found @ ~late) * (caught @ late))


def read_strata(records: Records, options: StrataOptions) -> StrataTable:
    """Sum the records by stratum. Catch before tags could be in it stays outside the table."""
    origin = ["release_area"]
    exposure = read_closed_stock(
        records, options, places=["area"], releases_by=origin, returns_by=origin
    )
    exposure, losses = with_losses(records, exposure)
    cohorts, cells = exposure.cohorts, exposure.cells
    spans = cohorts.joined(_blurred(exposure))
    cohorts, rows = _numbered(cohorts, np.ones(len(cohorts), bool), spans, "releases", options)
    cells, columns = _numbered(cells, cells["used"], exposure.used, "catches", options)
    n_rows, n_columns = len(rows.names), len(columns.names)
    require_few(
        n_rows * n_columns,
        _MOST_CELLS,
        f"{n_rows:,} release strata by {n_columns:,} catch strata make {{}} cells",
        'Set strata = "period" with period = "month", or use pool_releases and pool_catches.',
    )
    exposure = replace(exposure, releases=cohorts, cells=cells)
    shares = _returns_by_cell(exposure, n_rows)
    returned, start = shares.sums().reshape(n_rows, n_columns), cohorts["day"].min()
    level = _as_recorded(exposure, returned)
    if rows.column == columns.column and n_rows > 1 and _is_a_run(level.caught, returned):
        cohorts = cohorts.subset(cohorts["day"] == start)
    else:
        level = _levelled(exposure, returned)
    exposure.warn_of_coarse_dates(records.result, cohorts)
    return StrataTable(
        release_strata=rows,
        catch_strata=columns,
        marked=level.released,
        losses=losses,
        caught=level.caught,
        recaptured=returned * level.weights,
        weights=level.weights,
        catch_before=float(exposure.catch_before([start])[0] + level.before.sum()),
        shares=shares,
        exposure=exposure,
    )
