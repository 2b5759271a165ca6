"""What staged rows cover, which is enough to rule most stored rows out of a comparison."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.schema.fields import Kind


@dataclass(frozen=True, slots=True)
class Extent:
    """Filled columns, the first and last day of each row, and the ends of the range of tags.

    `names` has each column of names with each of its values, and None where any could agree.
    Rows `can_repeat` if no tag code protects them from being stored twice.
    """

    columns: frozenset[str] = frozenset()
    spans: frozenset[tuple[date, date]] = frozenset()
    tags: frozenset[str] = frozenset()
    names: frozenset[tuple[str, str | None]] = frozenset()
    has_untagged: bool = False
    has_undated: bool = False
    can_repeat: bool = False

    @classmethod
    def of(cls, kind: Kind, table: pa.Table) -> "Extent":
        filled = frozenset(table.column_names)
        days = [n for span in kind.spans[:1] for n in (span.first, span.last) if n in filled]
        distinct = table.select(days).group_by(days).aggregate([]).to_pylist() if days else [{}]
        ends = [[day.date() for day in row.values() if day] for row in distinct]
        has_tags = "tag_code" in filled
        has_untagged = not has_tags or table["tag_code"].null_count > 0
        goes_on = "released_again" in filled and pc.max(table["released_again"]).as_py()
        return cls(
            filled,
            frozenset((min(both), max(both)) for both in ends if both),
            frozenset(pc.min_max(table["tag_code"]).as_py().values() if has_tags else ()),
            frozenset(
                (field.name, name)
                for field in kind.fields
                if field.type == "name"
                for name in (
                    pc.unique(table[field.name]).to_pylist()
                    if field.name in filled and not has_tags
                    else [None]
                )
            ),
            has_untagged,
            not all(ends),
            has_untagged or bool(goes_on and "log_cells" not in filled),
        )

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(*(getattr(self, name) | getattr(other, name) for name in self.__slots__))

    @property
    def period(self) -> tuple[date, date] | None:
        return (min(self.spans)[0], max(last for _, last in self.spans)) if self.spans else None

    def meets(self, other: "Extent") -> bool:
        """Whether a row of one could be a row of the other, by their days."""
        ours, theirs = self.period, other.period
        overlap = ours and theirs and ours[0] <= theirs[1] and theirs[0] <= ours[1]
        return bool(overlap) or (self.has_undated and other.has_undated)

    def covers(self, rows: pd.DataFrame) -> "pd.Series[bool]":
        """Whether each comparable row's days meet those of some row here."""
        firsts, lasts = np.array([(date.min, date.min), *sorted(self.spans)], dtype="M8[s]").T
        ends = rows["last_day"].fillna(rows["day"]).to_numpy()
        return (
            rows["day"] <= np.maximum.accumulate(lasts)[np.searchsorted(firsts, ends, "right") - 1]
        )
