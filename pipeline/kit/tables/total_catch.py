"""The whole catch of some areas, whatever its sex or year class, and whether it was searched."""

from collections.abc import Sequence

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.kit.calendar import CAUGHT
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows


def read_total_catch(records: Records, *fisheries: Sequence[str]) -> Rows:
    """Catches by period and area, for fisheries that are lists of areas. With none, all catches."""
    areas = [area for fishery in fisheries for area in fishery]
    where = {"area": [*areas, None]} if areas else None
    rows = records.read("catches", [*CAUGHT, "area", "has_amount"], where)
    rows = rows.keep(rows["has_amount"].astype(bool), "effort alone")
    blank = ~rows.known("area")
    if not areas or not blank.any():
        return rows
    # The catch without an area could all belong to the smallest fishery.
    shares = []
    for amounts in (rows["weight_t"], rows["n_caught"]):
        smallest = min(np.nansum(amounts[rows.among("area", each)]) for each in fisheries)
        if smallest > 0 and not np.isnan(amounts[blank]).any():
            shares.append(amounts[blank].sum() / smallest)
    records.result.warn(
        "catch_without_area",
        f"{plural(rows['n_records'][blank].sum(), 'row')} of catches left out, for want of an "
        "area.",
        serious=not shares,
        bias=max(shares, default=None),
    )
    return rows.keep(~blank, "area unknown")
