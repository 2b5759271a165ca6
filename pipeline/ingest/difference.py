"""Which rows of a corrected file differ from the stored ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Integers = NDArray[np.int64]


@dataclass(frozen=True, slots=True)
class Difference:
    """The serials of the rows to add, the records to retire, and how far the others have moved."""

    new_serials: Integers
    retired_ids: Integers
    n_kept: int
    shifts: pd.DataFrame


def _shifts(stored: pd.DataFrame, shift: Integers, is_kept: NDArray[np.bool_]) -> pd.DataFrame:
    """One entry wherever the shift changes along a batch."""
    rows = is_kept if shift.any() else np.zeros_like(is_kept)
    kept = stored.loc[rows, ["batch_id", "line"]].assign(shift=shift[rows])
    kept = kept.drop_duplicates(["batch_id", "line"]).sort_values(["batch_id", "line"])
    kept = kept.rename(columns={"line": "first_line"})
    return kept[kept["shift"] != kept.groupby("batch_id")["shift"].shift(fill_value=0)]


def partners(old: Integers, new: Integers) -> Integers:
    """For each new hash, the position of an equal old one, or -1. Repeats pair up in order."""
    old_order, new_order = np.argsort(old, kind="stable"), np.argsort(new, kind="stable")
    old, new = old[old_order], new[new_order]
    place = np.searchsorted(old, new) + np.arange(len(new)) - np.searchsorted(new, new)
    paired = place < np.searchsorted(old, new, side="right")
    found = np.full(len(new), -1)
    found[new_order[paired]] = old_order[place[paired]]
    return found


def difference(
    stored: pd.DataFrame, hashes: Integers, lines: Integers, serials: Integers
) -> Difference:
    """Pair rows of equal content. Equal rows are separate fish."""
    old_hashes, old_lines = stored["row_hash"].to_numpy(), stored["line"].to_numpy()
    # Most rows have neither moved nor changed, and are paired without any sorting.
    at_line = np.full(max(lines.max(initial=0), old_lines.max(initial=0)) + 1, -1)
    at_line[old_lines] = np.arange(len(old_lines))
    paired = at_line[lines]
    paired[np.append(old_hashes, 0)[paired] != hashes] = -1
    # A line may give several equal records, of which only one can have that partner.
    claimant = np.full(len(old_lines) + 1, -1)
    claimant[paired] = np.arange(len(lines))
    paired[claimant[paired] != np.arange(len(lines))] = -1
    is_kept = np.zeros(len(old_lines), dtype=bool)
    is_kept[paired[paired >= 0]] = True

    old_rest, new_rest = np.flatnonzero(~is_kept), np.flatnonzero(paired < 0)
    found = partners(old_hashes[old_rest], hashes[new_rest])
    moved = old_rest[found[found >= 0]]
    is_kept[moved] = True
    shift = np.zeros(len(old_lines), dtype=np.int64)
    shift[moved] = lines[new_rest[found >= 0]] - old_lines[moved]
    retired = stored["record_id"].to_numpy()[~is_kept]
    shifts = _shifts(stored, shift, is_kept)
    return Difference(serials[new_rest[found < 0]], retired, int(is_kept.sum()), shifts)
