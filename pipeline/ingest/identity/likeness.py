"""Which rows of two tables are the same records, and whether that is more than chance.

Rows agree if they do so in every column that both fill, notes aside. A row with a tag code is
known by that code, and by its day and area unless it is a plain release.
"""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagledger.pipeline.common.frames import typed_frame
from tagledger.pipeline.ingest.difference import partners
from tagledger.pipeline.store.columns import MEASURES
from tagledger.schema.kinds import CAPTURES, KINDS, REMARKS

AMOUNTS = (*dict.fromkeys(name for names in MEASURES.values() for name in names), "efficiency")
DAYS = ("day", "last_day")
OF_A_TAG = ("tag_code", "area")
_NOT_COMPARED = {"log_cells", *(field.name for field in REMARKS)}
_ABOUT = ("table", "record_id", "line", "row_hash", "is_telling", "extra")
_FINE_MEASURES = ("weight_t", "efficiency", "latitude")
# Rows of one or two fish agree by chance, so that far more of them must do so.
_FEW_FISH = 2
_NEARLY_ALL = 0.8


def comparable(kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Staged or stored rows in one form. Those of no fish are left out."""
    amount = pd.Series(np.nan, rows.index)
    for name in (name for name in MEASURES[kind] if name in rows):
        amount = amount.fillna(rows[name])
    rows, amount = rows[amount != 0], amount[amount != 0]
    blank, span = pd.Series(np.nan, rows.index), KINDS[kind].spans[:1]
    days = {span[0].first: DAYS[0], span[0].last: DAYS[1]} if span else {}
    is_tagged = rows.get("tag_code", blank).notna()
    is_measured = rows.filter(_FINE_MEASURES).notna().any(axis=1)
    found = rows[[name for name in _ABOUT if name in rows]].assign(
        kind=pd.Series(kind, rows.index).mask(rows.get("log_cells", blank).notna(), CAPTURES.name),
        is_telling=is_tagged | (amount > _FEW_FISH) | is_measured,
    )
    if "extra" in rows:
        found["extra"] = rows["extra"].astype("str").mask(is_tagged)
    for field in KINDS[kind].fields:
        if field.name in rows and field.name not in _NOT_COMPARED:
            types = {"date": "M8[s]", "count": "float", "number": "float", "boolean": "float"}
            column = rows[field.name].astype(
                pd.api.types.pandas_dtype(types.get(field.type, "str"))
            )
            is_kept = field.name in OF_A_TAG or field.name in days
            found[days.get(field.name, field.name)] = column if is_kept else column.mask(is_tagged)
    if span and span[0].time in rows:
        # To the minute, since a spreadsheet drops the seconds of a copy.
        found = found.drop(columns=span[0].time)
        found["time"] = rows[span[0].time].astype("str").str[:5]
    return found.dropna(axis=1, how="all")


def together(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Comparable rows in one frame, which has the columns that every use needs."""
    types = {"table": "int64", "row_hash": "int64", "is_telling": "bool", "kind": "str"}
    types |= dict.fromkeys(DAYS, "M8[s]")
    none = typed_frame(types, [])
    return pd.concat([none, *(frame for frame in frames if len(frame))], ignore_index=True)


def _hashes(rows: pd.DataFrame, names: list[str]) -> NDArray[np.uint64]:
    """A hash of each cell, and 0 for a blank."""
    found = np.zeros((len(rows), len(names)), dtype=np.uint64)
    by_tag_alone = (rows["kind"] == "releases") & rows.filter(["tag_code"]).notna().any(axis=1)
    for place, name in enumerate(names):
        if name in rows:
            filled = rows[name].notna() & (name in ("kind", "tag_code") or ~by_tag_alone)
            values = pd.util.hash_pandas_object(rows[name], index=False).to_numpy()
            found[:, place] = pd.util.hash_array(values + np.uint64(place + 1)) * filled.to_numpy()
    return found


def _by_blanks(hashes: NDArray[np.uint64], places: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    patterns = (hashes[places] != 0) @ (1 << np.arange(hashes.shape[1]))
    return [places[patterns == pattern] for pattern in np.unique(patterns)[::-1]]


def pair(new: pd.DataFrame, old: pd.DataFrame, ignoring: Collection[str] = ()) -> pd.DataFrame:
    """The new rows that agree with old ones, each with its own: `other` is that row's label."""
    found = partners(old["row_hash"].to_numpy(), new["row_hash"].to_numpy())
    is_exact, is_free = found >= 0, np.ones(len(old), dtype=bool)
    is_free[found[is_exact]] = False
    names = [n for n in new.columns.union(old.columns) if n not in (*_ABOUT, *ignoring)]
    # A dated row is never an undated one, and rows with no amount in common are not one figure.
    is_anchor = np.isin(names, ("kind", "tag_code", "day"))
    is_amount = np.isin(names, ("kind",) if AMOUNTS[0] in ignoring else ("tag_code", *AMOUNTS))
    ours, theirs = _hashes(new, names), _hashes(old, names)
    our_anchors, their_anchors = (h[:, is_anchor].sum(axis=1) for h in (ours, theirs))
    is_free &= pd.Index(their_anchors).isin(our_anchors[~is_exact])
    old_sets = _by_blanks(theirs, np.flatnonzero(is_free))
    is_open = ~is_exact & pd.Index(our_anchors).isin(their_anchors[is_free])
    for new_set in _by_blanks(ours, np.flatnonzero(is_open)):
        for old_set in old_sets:
            common = (ours[new_set[0]] != 0) & (theirs[old_set[0]] != 0)
            left, right = new_set[found[new_set] < 0], old_set[is_free[old_set]]
            if (common & is_amount).any() and len(left) and len(right):
                keys = (h[:, common | is_anchor].sum(axis=1) for h in (theirs[right], ours[left]))
                at = partners(*(key.view(np.int64) for key in keys))
                found[left[at >= 0]] = right[at[at >= 0]]
                is_free[right[at[at >= 0]]] = False
    return new.assign(is_exact=is_exact)[found >= 0].assign(other=old.index[found[found >= 0]])


def are_nearly_all(n_sure: int, n_rows: int, n_other_rows: int = 2) -> bool:
    """Whether so many rows that surely agree make up most of a table, however plain they are."""
    return n_sure >= max(_NEARLY_ALL * n_rows, min(2, n_other_rows), 1)


def are_most(pairs: pd.DataFrame, n_rows: int, n_other_rows: int) -> bool:
    """Whether the pairs make up most of a table of `n_rows`, beyond what chance would give."""
    n_telling, n_sure = pairs["is_telling"].sum(), (pairs["is_telling"] | pairs["is_exact"]).sum()
    if n_telling >= min(2, max(len(pairs), 1)) and 2 * n_sure >= n_rows:
        return True
    if are_nearly_all(int(n_sure), n_rows, n_other_rows):
        return True
    return len(pairs) >= max(_NEARLY_ALL * max(n_rows, n_other_rows), 3)


def have_same_slots(new: pd.DataFrame, old: pd.DataFrame, n_old_rows: int) -> bool:
    """Whether most rows of both tables agree in all but their amounts."""
    return 2 * len(pair(new, old, AMOUNTS)) > max(len(new), n_old_rows)


def by_figures(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """The new rows that have an old one's day and amounts, whatever their names."""
    names = new.columns.union(old.columns).difference(["kind", "tag_code", *DAYS, *AMOUNTS])
    return pair(new[new["is_telling"]], old, list(names))


def same_totals(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """The new catches whose sums by day are also the old ones', which are split in another way."""
    keys = [n for n in new.columns if n in old and n not in (*_ABOUT, *AMOUNTS, "effort")]
    keys = [name for name in keys if new[name].notna().all() and old[name].notna().all()]
    for amount in (name for name in MEASURES["catches"] if name in new and name in old):
        sums = old.assign(other=old.index).groupby(keys).agg({amount: "sum", "other": "first"})
        theirs = new[keys].join(sums, on=keys)
        ours = new.groupby(keys)[amount].transform("sum")
        same = new[np.isclose(ours, theirs[amount], rtol=1e-6) & (ours > 0) & new["is_telling"]]
        if same["day"].nunique() > 1:
            others = theirs["other"].dropna().astype("int64")
            return pd.DataFrame(same.assign(is_exact=False, other=others))
    return pair(new[:0], old[:0])
