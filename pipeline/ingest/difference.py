"""Which rows of a corrected file differ from the stored ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Difference:
    """The lines to add, the records to retire, and how far the others have moved."""

    new_lines: NDArray[np.int64]
    retired_ids: NDArray[np.int64]
    shifts: pd.DataFrame


def _shifts(kept: pd.DataFrame) -> pd.DataFrame:
    """One entry wherever the shift changes along a batch."""
    if not kept["shift"].any():
        kept = kept.iloc[:0]
    kept = kept.sort_values(["batch_id", "first_line"])
    return kept[kept["shift"] != kept.groupby("batch_id")["shift"].shift(fill_value=0)]


def difference(
    stored: pd.DataFrame, hashes: NDArray[np.int64], lines: NDArray[np.int64]
) -> Difference:
    """Pair rows of equal content. Equal rows are separate fish, and are paired in order."""
    old_order = np.lexsort((stored["line"], stored["row_hash"]))
    old_hashes = stored["row_hash"].to_numpy()[old_order]
    new_order = np.argsort(hashes, kind="stable")
    hashes, lines = hashes[new_order], lines[new_order]
    repeat = np.arange(len(hashes)) - np.searchsorted(hashes, hashes)
    partner = np.searchsorted(old_hashes, hashes) + repeat
    paired = partner < np.searchsorted(old_hashes, hashes, side="right")

    partners = old_order[partner[paired]]
    old_lines = stored["line"].to_numpy()[partners]
    kept = {
        "batch_id": stored["batch_id"].to_numpy()[partners],
        "first_line": old_lines,
        "shift": lines[paired] - old_lines,
    }
    retired = np.delete(stored["record_id"].to_numpy(), partners)
    return Difference(lines[~paired], retired, _shifts(pd.DataFrame(kept)))
