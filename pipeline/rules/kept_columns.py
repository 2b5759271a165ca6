"""Rows that agree in every standard column, and that a kept column shows to be two records."""

import json

import pandas as pd


def told_apart(ours: "pd.Series[str]", theirs: "pd.Series[str]") -> "pd.Series[bool]":
    """For pairs of `extra`, whether a column that both fill differs. A blank proves nothing."""

    def differ(one: object, other: object) -> bool:
        if not (isinstance(one, str) and isinstance(other, str)) or one == other:
            return False
        cells, others = _cells(one), _cells(other)
        return any(others.get(header, cell) != cell for header, cell in cells.items())

    return pd.Series(list(map(differ, ours, theirs)), ours.index, dtype=bool)


def _cells(extra: str) -> dict[str, object]:
    """A file's own column `extra` may hold any text."""
    try:
        cells = json.loads(extra)
    except (ValueError, RecursionError):
        cells = None
    return cells if isinstance(cells, dict) else {"extra": extra}


def first_alike(rows: pd.DataFrame, columns: list[str]) -> "pd.Series[int]":
    """The `record_id` of the first row that agrees in the columns, and in those that it keeps.

    Rows are set against the first of each set of kept columns, and against their exact copies.
    """
    rows = rows.assign(same=rows.groupby(columns, dropna=False).ngroup())
    if rows["same"].is_unique:
        return rows["record_id"]
    first = rows.groupby(["same", "extra"], dropna=False)["record_id"].transform("min")
    rows = rows[rows.duplicated("same", keep=False)].sort_values("record_id")
    if rows["extra"].count():
        headers = rows["extra"].map(lambda extra: repr(sorted(_cells(extra))), na_action="ignore")
        heads = rows.assign(headers=headers).drop_duplicates(["same", "headers"])
        names = ["same", "record_id", "extra"]
        pairs = rows[names].reset_index(names="row").merge(heads[names], on="same")
        pairs = pairs[~told_apart(pairs["extra_x"], pairs["extra_y"])]
        earliest = pairs.groupby("row")["record_id_y"].min().reindex(first.index)
        first = first.mask(earliest < first, earliest).astype("int64")
    return first
