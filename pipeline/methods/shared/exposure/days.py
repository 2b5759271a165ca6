"""Periods as their single days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def day_numbers(dates: ArrayLike) -> NDArray[np.float64]:
    """Days since 1970, and NaN for a blank."""
    days = np.asarray(dates, "datetime64[D]")
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))


def by_day(rows: pd.DataFrame, span: Sequence[str], sums: Sequence[str]) -> pd.DataFrame:
    """A row for each `day` of each row's period, with an equal part of its `sums`."""
    first, last = (day_numbers(rows[name]).astype(np.int64) for name in span)
    lengths = last - first + 1
    source = np.repeat(np.arange(len(rows)), lengths)
    days = np.arange(len(source)) + (first - lengths.cumsum() + lengths)[source]
    parts = {name: (rows[name].to_numpy(float) / lengths)[source] for name in sums}
    spread = rows.iloc[source].reset_index(drop=True)
    return spread.assign(day=days.astype("datetime64[D]").astype("datetime64[s]"), **parts)


def from_each_day(
    cells: pd.DataFrame, column: str, days: ArrayLike, by: ArrayLike
) -> NDArray[np.float64]:
    """Sums of a column from each of `days` on: a row a day, and a column a code of `by`."""
    starts, place = np.unique(day_numbers(days), return_inverse=True)
    latest, codes = np.searchsorted(starts, day_numbers(cells["day"]), "right"), np.asarray(by)
    sums = np.zeros((len(starts) + 1, codes.max(initial=-1) + 1))
    np.add.at(sums, (latest, codes), cells[column].to_numpy(float))
    # Rounded, so that a period of whole fish that was spread over its days is whole again.
    return np.asarray(sums[:0:-1].cumsum(axis=0)[::-1][place].round(7))
