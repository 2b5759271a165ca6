"""SAM's tag table: a row for each batch of tags and each year in which its fish were scanned."""

import math
from typing import Any

import numpy as np

from tagledger.assessments.account import Document, number_names, plain_number
from tagledger.assessments.scanned import counted, read_cells
from tagledger.assessments.study import Choice, of_season, until_last_year
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import RECAPTURED, RELEASED
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows, expand, first_reason
from tagledger.pipeline.kit.tables.exposure.days import sum_until
from tagledger.pipeline.kit.tables.exposure.reading import release_days, searched_for
from tagledger.pipeline.kit.tables.magnets import Magnets
from tagledger.pipeline.results.result import Result

_BATCH = ["release_year", "year_class", "tag_type"]
_ROW = [*_BATCH, "year"]
_COLUMNS = {
    "ReleaseY": "release_year",
    "RecaptureY": "year",
    "Yearclass": "year_class",
    "Nscan": "n_scanned",
    "R": "n_released",
    "r": "n_recaptured",
    "Type": "type",
}
_NO_TYPE = "(no tag_type)"
# SAM keeps Nscan and R as 32-bit integers, and r as exp(r) in a double.
_MOST_FISH, _MOST_RETURNS = 2**31 - 1, 709
_MOST_PARTS = 1000
_TOO_FEW = "under one fish scanned for its batch"


def _chosen(rows: Rows, choice: Choice) -> Rows:
    rows = of_season(rows, choice)
    return rows.assign(tag_type=np.where(rows.known("tag_type"), rows["tag_type"], _NO_TYPE))


def _plus_class(release_year: Any, choice: Choice) -> Any:
    """The youngest year class of the plus group. SAM compares tags with the stock at release."""
    return release_year - (math.inf if choice.oldest_age is None else choice.oldest_age)


def _in_model_ages(rows: Rows, choice: Choice) -> Rows:
    """The fish that are old enough, with the `year_class` of their batch and their `own_class`."""
    youngest = -math.inf if choice.youngest_age is None else choice.youngest_age
    is_young = rows["release_year"] - rows["year_class"] < youngest
    rows = rows.keep(~is_young, "tagged younger than the model's ages")
    own = rows["year_class"]
    pooled = np.maximum(own, _plus_class(rows["release_year"], choice))
    return rows.assign(own_class=own, year_class=pooled)


def _releases(records: Records, choice: Choice) -> Rows:
    by = [*_BATCH, "release_season", *RELEASED, "released_precision"]
    rows = _chosen(records.releases(by), choice)
    rows = rows.keep(rows.known("release_year"), "release year unknown")
    rows = rows.keep(rows.known("year_class"), "year class unknown")
    rows = until_last_year(rows, "release_year", choice)
    rows = _in_model_ages(rows, choice)
    if not rows.total():
        raise NotEstimableError(
            "None of the releases chosen lies within one year and has a year_class or an age. "
            "Give them one, or choose another --season, --complete-until or --youngest-age."
        )
    return rows.subset(rows.amounts > 0)


def _scanned(releases: Rows, cells: Rows, choice: Choice) -> Rows:
    """For each batch and cell: its fish, times its efficiency, times the releases at large."""
    needed = ("cell", "release_season", "year_class", "day", "catch_year", "n_caught", "efficiency")
    parts, used = [], Rows({name: cells[name][cells["used"]] for name in needed})
    used = used.assign(place=np.arange(len(used)))
    for season, tagged in release_days(releases).split("release_season"):
        searched = searched_for(used, [season["release_season"]])
        by_class = {key["year_class"]: own for key, own in searched.split("year_class")}
        for batch, own in tagged.split(*_BATCH):
            plus_class = _plus_class(batch["release_year"], choice)
            alike = [c for y, c in by_class.items() if max(y, plus_class) == batch["year_class"]]
            caught = searched.subset(slice(0)).joined(*alike).sorted_by("place")
            at_large = sum_until(own["day"], own.amounts, caught["day"]).round(7)
            found = caught["n_caught"] * caught["efficiency"] * at_large
            pairs = Rows({"cell": caught["cell"], "year": caught["catch_year"]}).assign(**batch)
            pairs = pairs.assign(n_scanned=found, own_class=caught["year_class"])
            parts.append(pairs.subset(found > 0))
    return Rows.joined(*parts)


def _rows(releases: Rows, pairs: Rows) -> Rows:
    """The table without its returns."""
    table, batches = pairs.first_of_each(*_ROW), releases.sum_by(*_BATCH)
    n_released = batches.amounts[table.positions_in(batches, *_BATCH)]
    # Summed exactly, so that whole fish which were spread over their days are whole again.
    n_scanned = np.array([math.fsum(own["n_scanned"]) for _, own in pairs.split(*_ROW)])
    return table.assign(n_released=n_released, n_scanned=n_scanned / n_released)


def _account_for_catch(cells: Rows, magnets: Magnets, pairs: Rows) -> None:
    """Cells and tests that serve no row are left out."""
    in_table = np.isin(cells["cell"], pairs["cell"][pairs["is_written"]])
    reasons = first_reason(
        {
            "no fish scanned": cells["n_caught"] == 0,
            _TOO_FEW: np.isin(cells["cell"], pairs["cell"]),
            "no chosen tags of its year class to search for": cells["used"],
        }
    )
    cells.leave_out_each(np.where(reasons == "", cells["reason"], reasons), ~in_table)
    magnets.account(cells.subset(in_table))


def _with_years(returns: Rows, cells: Rows) -> Rows:
    """An undated return is from the catch of the season that it is filed under."""
    year, stated = returns["recapture_year"].copy(), returns["release_year"]
    undated = ~returns.known("recapture_year") & ~returns.known("recaptured_on")
    for key, own in cells.split("season"):
        if len(years := own.distinct("catch_year")) == 1:
            year[undated & (returns["season"] == key["season"])] = years[0]
    implied = returns["recapture_year"] - returns["years_at_large"]
    return returns.assign(year=year, release_year=np.where(np.isnan(stated), implied, stated))


def _returns(records: Records, choice: Choice, releases: Rows, cells: Rows) -> Rows:
    """The returns that have a batch and a `year`."""
    by = [*_BATCH, "release_season", "release_known", "released_on", "years_at_large"]
    by += ["season", "factory", *RECAPTURED, "recapture_year", "went_back"]
    rows = _with_years(_chosen(records.recaptures(by, adjusted=True), choice), cells)
    rows = _in_model_ages(until_last_year(rows, "year", choice), choice)
    rows = rows.assign(has_batch=rows.positions_in(releases, *_BATCH) >= 0)
    rows = rows.keep(rows["has_batch"] | ~rows["release_known"], "its release is left out")
    n_all = rows.total()
    rows = rows.keep(rows["has_batch"], "batch unknown")
    rows = rows.keep(rows.known("year"), "year unknown")
    if (n_lost := n_all - rows.total()) > 1e-6:
        records.result.warn(
            "returns_unassigned",
            f"{plural(n_lost, 'return')} of {n_all:,.10g} fit no one batch and year. If they are "
            "of these batches, r is too low and the stock will come out too high. Give them a "
            "date, and the released_on, year_class and tag_type of their release.",
        )
    return rows


def _within_limits(result: Result, table: Rows) -> Rows:
    """A row that SAM cannot hold becomes equal rows, whose expected returns add up to its own."""
    loads = np.maximum(table["n_scanned"] / _MOST_FISH, table["n_recaptured"] / _MOST_RETURNS)
    limits = f"SAM cannot read an Nscan or R over {_MOST_FISH:,}, or an r over {_MOST_RETURNS}."
    for row in table.subset((loads > _MOST_PARTS) | (table["n_released"] > _MOST_FISH)).dicts():
        values = ", ".join(f"{name} {plain_number(row[own])}" for name, own in _COLUMNS.items())
        raise NotEstimableError(f"{limits} This row is too large to divide: {values}. Check it.")
    n_parts = np.ceil(loads).clip(1).astype(np.int64)
    if n_large := int((n_parts > 1).sum()):
        result.warn(
            "rows_divided",
            f"{limits} So {n_parts[n_parts > 1].sum():,} equal rows stand for "
            f"{plural(n_large, 'larger one')}, with the same R, and the same sums of Nscan and r. "
            "SAM takes them as independent, which affects its estimate of overdispersion.",
        )
    shares = {name: table[name] / n_parts for name in ("n_scanned", "n_recaptured")}
    return table.assign(**shares).subset(expand(n_parts)[0])


def _say_demands(result: Result, choice: Choice, table: Rows, releases: Rows) -> None:
    years, ages = table["release_year"], table["release_year"] - table["year_class"]
    plus_group = (
        f"a plus group older than {ages.max():.0f} (or give --oldest-age)"
        if choice.oldest_age is None
        else f"its plus group at age {choice.oldest_age}"
    )
    result.warn(
        "model_settings",
        "SAM compares each batch with the stock of its age in the year of release. The model must "
        f"have: the years {years.min():.0f} to {years.max():.0f}; a first age of {ages.min():.0f} "
        f"or less{' (or give --youngest-age)' if choice.youngest_age is None else ''}; "
        f"{plus_group}; and its stock in thousands of fish.",
    )
    if n_older := releases.total(releases["own_class"] < releases["year_class"]):
        message = f"{n_older:,.10g} older fish are pooled at age {choice.oldest_age}, with their "
        result.warn("ages_pooled", f"{message}returns and the catch of those year classes.")
    if n_cut := int((table["n_scanned"] % 1 > table["n_scanned"] / 100).sum()):
        message = "SAM drops the decimals of Nscan, which lowers it by over 1% in "
        result.warn("scanned_cut", f"{message}{plural(n_cut, 'row')}.")


def tag_table(records: Records, choice: Choice) -> Document:
    if choice.oldest_age is not None and (choice.youngest_age or 0) > choice.oldest_age:
        raise UsageError("--youngest-age cannot be over --oldest-age.")
    releases = _releases(records, choice)
    cells, magnets = read_cells(records, choice.last_year)
    pairs = _scanned(releases, cells, choice)
    table = _rows(releases, pairs)
    # Under one fish is none to SAM, which then takes its logarithm.
    n_rows, table = len(table), table.subset(table["n_scanned"] >= 1)
    if not len(table):
        raise NotEstimableError(
            "No catch of a tagged year class was searched from its release on, or too little for "
            "an Nscan of 1. Load those catches, and a magnet test for their factories if the "
            "season has magnets."
        )
    if n_small := n_rows - len(table):
        message = f"SAM cannot fit an Nscan under 1. Left out for that: {plural(n_small, 'row')}."
        records.result.warn("scanned_too_few", message)
    pairs = pairs.assign(is_written=pairs.positions_in(table, *_ROW) >= 0)
    _account_for_catch(cells, magnets, pairs)
    unsearched = "no fish of its year class scanned"
    used = releases.keep(releases.positions_in(pairs, *_BATCH) >= 0, f"{unsearched} since")
    used = used.keep(used.positions_in(table, *_BATCH) >= 0, _TOO_FEW)

    returns = _returns(records, choice, releases, cells)
    was_scanned = returns.positions_in(pairs, *_ROW, "own_class") >= 0
    returns = returns.keep(was_scanned, f"{unsearched} that year")
    returns = returns.keep(returns.positions_in(table, *_ROW) >= 0, _TOO_FEW)
    returns = counted(records.result, cells, returns, choice.return_lag_days)
    found = np.bincount(returns.positions_in(table, *_ROW), returns["n_counted"], len(table))

    # In order of first use, so that a new kind of tag leaves the older numbers as they were.
    types = number_names(table.sorted_by("release_year", "tag_type")["tag_type"])
    table = table.assign(n_recaptured=found, type=[types[name] for name in table["tag_type"]])
    table = table.sorted_by("type", "release_year", "year", "year_class")
    table = _within_limits(records.result, table)
    _say_demands(records.result, choice, table, used)
    values = np.column_stack([table[name] for name in _COLUMNS.values()])
    lines = [" ".join(map(plain_number, row)) for row in values]
    return Document([" ".join(_COLUMNS), *lines], len(lines), {"Type": types})
