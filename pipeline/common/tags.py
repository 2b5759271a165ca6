"""Tag series: runs of codes that share a prefix and count upwards."""

import re
import string
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from tagledger.pipeline.common.frames import typed_frame

# Eighteen digits fit a 64-bit integer; any before those count as prefix.
_CODE = re.compile(r"(.*?)([0-9]{1,18})", re.DOTALL)
_SHAPES = bytes(
    ord("9") if c.isdigit() else ord("A") if c.isalpha() or c > b"\x7f" else c[0]
    for c in (bytes([byte]) for byte in range(256))
)
_LAYOUTS = bytes.maketrans((string.ascii_uppercase + string.digits).encode(), b"X" * 36)


def _translated(codes: pa.ChunkedArray, table: bytes) -> pa.Array:
    array = codes.cast(pa.large_string()).combine_chunks()
    valid, offsets, text = array.buffers()
    buffers = [valid, offsets, pa.py_buffer(text.to_pybytes().translate(table))]
    return pa.Array.from_buffers(array.type, len(array), buffers, offset=array.offset)


def shapes_of(codes: "pd.Series[str]") -> "pd.Series[str]":
    """Codes with 9 for each digit, and A for each byte of a letter.

    >>> shapes_of(pd.Series(["NO-00417", "no tag"])).tolist()
    ['AA-99999', 'AA AAA']
    """
    shapes = _translated(pa.table({"code": codes})["code"], _SHAPES)
    return pd.Series(pd.array(shapes, dtype="str"), codes.index)


def some_layouts(codes: pa.ChunkedArray) -> list[str]:
    """Up to two of the codes' layouts, which have X for each capital and digit.

    Codes of one layout cannot differ only in case, padding or punctuation.

    >>> some_layouts(pa.chunked_array([["3DD.0A1", "384.1B7"]]))
    ['XXX.XXX']
    """
    return list(_translated(codes, _LAYOUTS).unique().drop_null()[:2].to_pylist())


def split_code(code: str) -> tuple[str, str]:
    """A code's prefix and its closing digits.

    >>> split_code("NO-00417"), split_code("3D9.1A")
    (('NO-', '00417'), ('3D9.1A', ''))
    """
    match = _CODE.fullmatch(code)
    return (match[1], match[2]) if match else (code, "")


def series_size(first: str, last: str) -> int:
    """The number of tags from one code to another, or 0 if the two make no series.

    >>> series_size("U00100", "U00199"), series_size("A1", "A100"), series_size("A1", "B9")
    (100, 100, 0)
    """
    (prefix, start), (last_prefix, end) = split_code(first), split_code(last)
    if not (start and end) or prefix != last_prefix or str(int(end)).zfill(len(start)) != end:
        return 0
    return max(int(end) - int(start) + 1, 0)


def _runs(first: str, last: str) -> Iterator[tuple[str, str, str, int, int]]:
    (prefix, start), (_, end) = split_code(first), split_code(last)
    for width in range(len(start), len(end) + 1):
        low = int(start) if width == len(start) else 10 ** (width - 1)
        high = min(int(end), 10**width - 1)
        yield f"{prefix}/{width}", f"{prefix}{low:0{width}}", f"{prefix}{high:0{width}}", low, high


def series_runs(series: pd.DataFrame) -> pd.DataFrame:
    """Series (`record_id`, `tag_code`, `last_tag_code`) cut into runs of codes of one length.

    Within a `family`, codes sort as their numbers do.
    """
    names = ("record_id", "tag_code", "last_tag_code")
    columns = zip(*(series[name].tolist() for name in names), strict=True)
    rows = [(record_id, *run) for record_id, first, last in columns for run in _runs(first, last)]
    types = {"record_id": "int64", "family": "str", "first": "str", "last": "str"}
    types |= {"low": "int64", "high": "int64"}
    return typed_frame(types, rows)


def find_in_series(codes: "pd.Series[str]", runs: pd.DataFrame) -> "pd.Series[float]":
    """The `record_id` of the series that holds each code, or NaN."""
    parts = [split_code(code) for code in codes.tolist()]
    tags = pd.DataFrame(
        {
            "family": pd.array(
                [f"{prefix}/{len(digits)}" for prefix, digits in parts], dtype="str"
            ),
            "low": np.array([int(digits or 0) for _, digits in parts], dtype=np.int64),
            "position": np.arange(len(parts)),
        }
    )
    # Nullable integers, since a float cannot hold every 18-digit number.
    ordered = runs.sort_values("low").astype({"high": "Int64"})
    nearest = pd.merge_asof(tags.sort_values("low"), ordered, on="low", by="family")
    nearest = nearest.sort_values("position")
    inside = (nearest["low"] <= nearest["high"]).fillna(False).astype(bool)
    return pd.Series(nearest["record_id"].where(inside).to_numpy(dtype=float), index=codes.index)
