"""From a checked frame to stored records, and from stored records back to text."""

import zlib
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.tags import series_size
from tagledger.schema.fields import Kind, Span

_KNOWN_HASHES = [15725764459963811376, 16657480027015623784, 17883907459332658197]


def series_sizes(rows: pd.DataFrame) -> "pd.Series[float]":
    """The tags in each row's series. NaN where there is none, and 0 where it is faulty."""
    if not rows["last_tag_code"].count():
        return pd.Series(np.nan, rows.index)
    series = rows.loc[rows["last_tag_code"].notna(), ["tag_code", "last_tag_code"]]
    first, last = (series[name].astype("str").fillna("").tolist() for name in series)
    sizes = pd.Series(list(map(series_size, first, last)), index=series.index, dtype=float)
    return sizes.reindex(rows.index)


def with_defaults(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Fill the blanks of the columns that have a default."""
    filled: dict[str, Any] = {}
    for field in kind.fields:
        if field.default is None:
            continue
        column = rows[field.name]
        if field.name == "n_released":
            column = column.fillna(series_sizes(rows))
        elif field.name == "released_again":
            column = column.mask(
                column.isna() & (rows["new_tag_code"].notna() | (rows["tag_removed"] == 1)), 1.0
            )
        if field.choices:
            filled[field.name] = column.cat.set_categories(field.choices).fillna(field.default)
        else:
            filled[field.name] = column.fillna(float(field.default))
    if "n_adjusted" in rows:
        filled["n_recaptured"] = filled["n_recaptured"].where(rows["n_adjusted"].isna())
    return rows.assign(**filled)


def _hash_values(column: "pd.Series[Any]") -> NDArray[np.uint64]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _hash_values(pd.Series(column.cat.categories))[column.cat.codes.to_numpy()]
    if pd.api.types.is_string_dtype(column):
        return pd.util.hash_array(column.to_numpy(dtype=object, na_value=""), categorize=False)
    return pd.util.hash_array(column.to_numpy())


@cache
def _require_same_hash() -> None:
    """pandas promises nothing of its hash, and another would replace every stored record."""
    samples = (pd.Series(["Båt"]), pd.Series([1.5]), pd.Series(["2020-05-01"], dtype="M8[s]"))
    if [int(_hash_values(sample)[0]) for sample in samples] != _KNOWN_HASHES:
        raise TagledgerError(
            f"pandas {pd.__version__} hashes values in another way than stored records need. "
            "Install the version that tagledger's constraints.txt names."
        )


def row_hashes(kind: Kind, rows: pd.DataFrame) -> NDArray[np.int64]:
    """A 64-bit digest of each row's values.

    Blanks and defaults add nothing, so a later release can add a column without altering it.
    """
    _require_same_hash()
    total = np.zeros(len(rows), dtype=np.uint64)
    for field in kind.stored:
        column = rows[field.name]
        counted = (
            column.notna() if field.default is None else column.notna() & (column != field.default)
        )
        if counted.any():
            salted = _hash_values(column) + np.uint64(zlib.crc32(field.name.encode()))
            total += np.where(counted, pd.util.hash_array(salted), np.uint64(0))
    return total.view(np.int64)


def _period_text(span: Span, rows: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    precision = rows[span.precision].astype("str")

    def text(days: "pd.Series[Any]") -> "pd.Series[str]":
        full = pd.Series(np.datetime_as_string(days.to_numpy(), "D"), days.index, dtype="str")
        coarse = full.mask(precision == "month", full.str[:7]).mask(
            precision == "year", full.str[:4]
        )
        return coarse.where(days.notna())

    first, last = text(rows[span.first]), text(rows[span.last])
    return {span.first: first, span.last: last.where(last != first)}


def as_cells(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Records as the text of a clean file, which reads back as the same records."""
    absent = [field for field in kind.stored if field.name not in rows]
    blanks = {f.name: np.datetime64("NaT", "s") if f.type == "date" else np.nan for f in absent}
    rows = rows.assign(**blanks)
    cells: dict[str, pd.Series[str]] = {}
    for span in kind.spans:
        cells |= _period_text(span, rows)
    for field in kind.fields:
        column = rows[field.name]
        if field.type == "boolean":
            column = column.astype(float).map({0.0: "no", 1.0: "yes"})
        elif field.type in ("count", "number"):
            column = column.astype(float).map(_number_text, na_action="ignore")
        cells.setdefault(field.name, column.astype("str"))
    return pd.DataFrame({field.name: cells[field.name] for field in kind.fields})


def _number_text(number: float) -> str:
    return np.format_float_positional(number, trim="-")
