"""SAM's tag table: a row for each batch of tags and each year in which its fish were scanned."""

import math

import numpy as np

from tagledger.assessments.account import Document, number_names, plain_number
from tagledger.assessments.scanned import counted, read_cells
from tagledger.assessments.study import Choice, of_season
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import RECAPTURED, RELEASED
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure.days import sum_until
from tagledger.pipeline.kit.tables.exposure.reading import release_days, searched_for
from tagledger.pipeline.kit.tables.magnets import Magnets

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


def _chosen(rows: Rows, choice: Choice) -> Rows:
    rows = of_season(rows, choice)
    return rows.assign(tag_type=np.where(rows.known("tag_type"), rows["tag_type"], _NO_TYPE))


def _releases(records: Records, choice: Choice) -> Rows:
    by = [*_BATCH, "release_season", *RELEASED, "released_precision"]
    rows = _chosen(records.releases(by), choice)
    rows = rows.keep(rows.known("release_year"), "release year unknown")
    rows = rows.keep(rows.known("year_class"), "year class unknown")
    if not rows.total():
        raise NotEstimableError(
            "None of the releases chosen lies within one year and has a year_class or an age. "
            "Give them one, or choose another season."
        )
    return rows.subset(rows.amounts > 0)


def _scanned(releases: Rows, cells: Rows) -> Rows:
    """For each batch and cell: its fish, times its efficiency, times the releases at large."""
    parts = []
    for season, tagged in release_days(releases).split("release_season"):
        searched = searched_for(cells.subset(cells["used"]), [season["release_season"]])
        for batch, own in tagged.split(*_BATCH):
            caught = searched.subset(searched["year_class"] == batch["year_class"])
            at_large = sum_until(own["day"], own.amounts, caught["day"]).round(7)
            found = caught["n_caught"] * caught["efficiency"] * at_large
            pairs = Rows({"cell": caught["cell"], "year": caught["catch_year"]}).assign(**batch)
            parts.append(pairs.assign(n_scanned=found).subset(found > 0))
    return Rows.joined(*parts)


def _rows(releases: Rows, cells: Rows, magnets: Magnets) -> Rows:
    """The table without its returns. Cells and tests that serve no row are left out."""
    pairs = _scanned(releases, cells)
    if not len(pairs):
        raise NotEstimableError(
            "No catch of a tagged year class was searched from its release on. Load those "
            "catches, and a magnet test for their factories if the season has magnets."
        )
    in_table = np.isin(cells["cell"], pairs["cell"])
    idle = np.where(
        cells["used"], "no chosen tags of its year class to search for", cells["reason"]
    )
    cells.leave_out_each(np.where(cells["n_caught"] == 0, "no fish scanned", idle), ~in_table)
    magnets.account(cells.subset(in_table))
    table, batches = pairs.first_of_each(*_ROW), releases.sum_by(*_BATCH)
    n_released = batches.amounts[table.positions_in(batches, *_BATCH)]
    # Summed exactly, so that whole fish which were spread over their days are whole again.
    n_scanned = np.array([math.fsum(own["n_scanned"]) for _, own in pairs.split(*_ROW)])
    return table.assign(n_released=n_released, n_scanned=n_scanned / n_released)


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


def tag_table(records: Records, choice: Choice) -> Document:
    releases = _releases(records, choice)
    cells, magnets = read_cells(records)
    table = _rows(releases, cells, magnets)
    unsearched = "no fish of its year class scanned"
    releases.leave_out(f"{unsearched} since", releases.positions_in(table, *_BATCH) < 0)

    returns = _returns(records, choice, releases, cells)
    returns = returns.keep(returns.positions_in(table, *_ROW) >= 0, f"{unsearched} that year")
    returns = counted(records.result, cells, returns, choice.return_lag_days)
    found = np.bincount(returns.positions_in(table, *_ROW), returns["n_counted"], len(table))

    # In order of first use, so that a new kind of tag leaves the older numbers as they were.
    types = number_names(table.sorted_by("release_year", "tag_type")["tag_type"])
    table = table.assign(n_recaptured=found, type=[types[name] for name in table["tag_type"]])
    table = table.sorted_by("type", "release_year", "year", "year_class")
    values = np.column_stack([table[name] for name in _COLUMNS.values()])
    lines = [" ".join(map(plain_number, row)) for row in values]
    return Document([" ".join(_COLUMNS), *lines], len(lines), {"Type": types})
