"""SAM's tag table: a row for each batch of tags and each year in which its fish were scanned."""

import pandas as pd

from tagledger.assessments.account import Document, number_names, plain_number
from tagledger.assessments.scanned import counted, read_cells, scanned, searched_for
from tagledger.assessments.study import Choice, of_season
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED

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


def _is_among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
    known = set(others[keys].itertuples(index=False))
    return pd.Series([key in known for key in rows[keys].itertuples(index=False)], rows.index, bool)


def _chosen(context: Context, kind: str, rows: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    rows = of_season(context, kind, rows, choice)
    return rows.assign(tag_type=rows["tag_type"].fillna(_NO_TYPE))


def _releases(context: Context, choice: Choice) -> pd.DataFrame:
    by = [*_BATCH, "release_season", *RELEASED, "released_precision"]
    rows = _chosen(context, "releases", context.releases(ReleaseFilter(), by), choice)
    for name in ("release_year", "year_class"):
        why = f"{name.replace('_', ' ')} unknown"
        rows = context.keep("releases", rows, rows[name].notna(), why)
    rows = rows[rows["n_released"] > 0]
    if rows.empty:
        raise NotEstimableError(
            "None of the releases chosen lies within one year and has a year_class or an age. "
            "Give them one, or choose another season."
        )
    return rows


def _rows(context: Context, releases: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The table without its returns. Cells that are in no row get their reason."""
    parts = []
    for season, tagged in releases.groupby("release_season"):
        searched = searched_for(cells, str(season))
        searched = searched[searched["used"]]
        for batch, own in tagged.groupby(_BATCH):
            found = scanned(searched[searched["year_class"] == batch[1]], own)
            names = dict(zip(_BATCH, batch, strict=True))
            parts.append(pd.DataFrame({"n_scanned": found[found > 0], **names}))
    pairs = pd.concat(parts)
    if pairs.empty:
        raise NotEstimableError(
            "No catch of a tagged year class was searched from its release on. Load those "
            "catches, and a magnet test for their factories if the season has magnets."
        )
    idle = cells["reason"].mask(cells["used"], "no chosen tags of its year class to search for")
    is_idle = ~cells.index.isin(pairs.index)
    idle = idle.mask(cells["n_caught"] == 0, "no fish scanned")
    for why, rows in cells[is_idle].groupby(idle[is_idle]):
        context.leave_out("catches", rows, str(why))
    cells["in_table"] = ~is_idle
    pairs["year"] = cells["catch_year"].reindex(pairs.index).to_numpy()
    table = pairs.groupby(_ROW, as_index=False)[["n_scanned"]].sum()
    table = table.merge(releases.groupby(_BATCH, as_index=False)[["n_released"]].sum())
    return table.assign(n_scanned=table["n_scanned"] / table["n_released"])


def _returns(
    context: Context, choice: Choice, releases: pd.DataFrame, cells: pd.DataFrame
) -> pd.DataFrame:
    """The returns that have a batch and a `year`."""
    by = [*_BATCH, "release_season", "release_known", "released_on", "years_at_large"]
    by += ["season", "factory", *RECAPTURED, "recapture_year", "went_back"]
    rows = context.recaptures(ReleaseFilter(), by, adjusted=True)
    rows = _chosen(context, "recaptures", rows, choice)
    # An undated return is from the catch of the season that it is filed under.
    years = cells.groupby("season")["catch_year"].agg(["min", "max"])
    filed = rows["season"].map(years["min"][years["min"] == years["max"]])
    rows = rows.assign(
        year=rows["recapture_year"].fillna(filed.where(rows["recaptured_on"].isna())),
        release_year=rows["release_year"].fillna(rows["recapture_year"] - rows["years_at_large"]),
    )
    matched = _is_among(rows, releases, _BATCH)
    of_others = ~matched & rows["release_known"].astype(bool)
    n_all = rows["n_recaptured"][~of_others].sum()
    rows = context.keep("recaptures", rows, ~of_others, "its release is left out")
    rows = context.keep("recaptures", rows, matched[rows.index], "batch unknown")
    rows = context.keep("recaptures", rows, rows["year"].notna(), "year unknown")
    if (n_lost := n_all - rows["n_recaptured"].sum()) > 1e-6:
        context.result.warn(
            "returns_unassigned",
            f"{plural(n_lost, 'return')} of {n_all:,.10g} fit no one batch and year. If they are "
            "of these batches, r is too low and the stock will come out too high. Give them a "
            "date, and the released_on, year_class and tag_type of their release.",
        )
    return rows


def tag_table(context: Context, choice: Choice) -> Document:
    releases = _releases(context, choice)
    cells, magnets = read_cells(context)
    table = _rows(context, releases, cells)
    magnets.account(context, cells["in_table"])
    unsearched = "no fish of its year class scanned"
    context.keep("releases", releases, _is_among(releases, table, _BATCH), f"{unsearched} since")

    returns = _returns(context, choice, releases, cells)
    has_row = _is_among(returns, table, _ROW)
    returns = context.keep("recaptures", returns, has_row, f"{unsearched} that year")
    returns = counted(context, cells, returns, choice.return_lag_days)
    found = returns.groupby(_ROW)["n_recaptured"].sum().to_dict()
    table["n_recaptured"] = [found.get(key, 0) for key in table[_ROW].itertuples(index=False)]

    # In order of first use, so that a new kind of tag leaves the older numbers as they were.
    types = number_names(table.sort_values(["release_year", "tag_type"])["tag_type"])
    table = table.assign(type=table["tag_type"].map(types))
    table = table.sort_values(["type", "release_year", "year", "year_class"])
    values = table[list(_COLUMNS.values())].to_numpy(float)
    lines = [" ".join(map(plain_number, row)) for row in values]
    return Document([" ".join(_COLUMNS), *lines], len(lines), {"Type": types})
