"""The whole catch of some areas, whatever its sex or year class, and whether it was searched."""

from collections.abc import Sequence

import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import name_key, plural
from tagledger.pipeline.methods.shared.periods import CAUGHT


def in_areas(catches: pd.DataFrame, areas: Sequence[str]) -> "pd.Series[bool]":
    return catches["area"].fillna("").map(name_key).isin([name_key(area) for area in areas])


def read_total_catch(context: Context, *fisheries: Sequence[str]) -> pd.DataFrame:
    """Catches by period and area, for fisheries that are lists of areas. With none, all catches."""
    areas = [area for fishery in fisheries for area in fishery]
    where = {"area": [*areas, None]} if areas else None
    rows = context.totals("catches", [*CAUGHT, "area", "has_amount"], where)
    rows = context.keep("catches", rows, rows["has_amount"].astype(bool), "effort alone")
    if not areas or not (blank := rows["area"].isna()).any():
        return rows
    amounts = rows[["weight_t", "n_caught"]]
    # The catch without an area could all belong to the smallest fishery.
    smallest = pd.DataFrame([amounts[in_areas(rows, each)].sum() for each in fisheries]).min()
    shares = (amounts[blank].sum() / smallest)[(smallest > 0) & amounts[blank].notna().all()]
    context.result.warn(
        "catch_without_area",
        f"{plural(rows.loc[blank, 'n_records'].sum(), 'row')} of catches left out, for want of an "
        "area.",
        serious=shares.empty,
        bias=None if shares.empty else shares.max(),
    )
    return context.keep("catches", rows, ~blank, "area unknown")
