"""What was understood of each column, for a person to compare with the sheet."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.units import size_of
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.headers import WIDE, Layout
from tagledger.pipeline.read.layout.mapping import Source
from tagledger.schema.fields import Field
from tagledger.schema.kinds import FILE_KINDS

_NAMES_SHOWN, _NAME_CHARACTERS = 6, 30
_RANGED = ("count", "number", "date", "tag", "time")


def _origin(column: Field, source: Source) -> str:
    if source.constant is not None:
        return "the mapping"
    across = dict(zip(WIDE, ("the headers", "the cells"), strict=True))
    origin = ", ".join(across.get(header, f"'{header}'") for header in source.headers)
    origin += f" in {source.unit}" if size_of(column, source.unit) != 1 else ""
    origin += f" times {source.scale:,.12g}" if source.scale else ""
    return origin + " by codes" * (source.codes is not None)


@dataclass(slots=True)
class _Values:
    """The two ends of a column that has an order, or the first few values of another."""

    column: Field
    origin: str
    seen: list[Any] = field(default_factory=list)
    n_filled: int = 0
    # Of dates: 2 if all are years, and 1 if none is finer than a month.
    coarseness: int = 2

    def add(self, values: "pd.Series[Any]") -> None:
        values = values.dropna()
        self.n_filled += len(values)
        if self.column.type not in _RANGED:
            first = values.drop_duplicates().head(_NAMES_SHOWN + 1)
            self.seen = list(dict.fromkeys([*self.seen, *first]))[: _NAMES_SHOWN + 1]
        elif len(values):
            values = values.astype("str") if values.dtype == "category" else values
            ends = [*self.seen, values.min(), values.max()]
            self.seen = [min(ends), max(ends)]

    def _shown(self, value: Any) -> str:
        if self.column.type == "date":
            # With the month in words, so that a swap with the day can be seen.
            parts = [value.day, value.month_name()[:3], value.year]
            return " ".join(map(str, parts[self.coarseness :]))
        if self.column.type == "boolean":
            return "yes" if value else "no"
        if self.column.type in ("count", "number"):
            value = float(f"{value:.6g}") if value % 1 else value
            return format(value, ".15g" if self.column.name == "year_class" else ",.15g")
        text = " ".join(value.split())
        return text if len(text) <= _NAME_CHARACTERS else text[:_NAME_CHARACTERS] + "..."

    def text(self, n_rows: int) -> str:
        texts = list(map(self._shown, self.seen))
        if self.column.type in _RANGED:
            values = f"{' to '.join(dict.fromkeys(texts))} {self.column.unit}".strip()
        else:
            values = ", ".join(texts[:_NAMES_SHOWN]) + " and more" * (len(texts) > _NAMES_SHOWN)
        blanks = f"; no value in {n_rows - self.n_filled:,}" * (self.n_filled < n_rows)
        return values + blanks if texts else "no values"


@dataclass(slots=True)
class _Block:
    place: str
    layout: Layout
    columns: dict[str, _Values] = field(default_factory=dict)
    n_rows: int = 0


@dataclass(slots=True)
class ReadBack:
    """Follows the rows of a load. `file` is the one that is being read."""

    file: str = ""
    _blocks: dict[int, _Block] = field(default_factory=dict)

    def note(self, chunk: Chunk, rows: pd.DataFrame) -> None:
        if (layout := chunk.layout) is None:
            return
        place = f"{self.file}, sheet {chunk.sheet}" if chunk.sheet else self.file
        block = self._blocks.setdefault(id(layout), _Block(place, layout))
        block.n_rows += len(rows)
        fields = FILE_KINDS[chunk.kind].by_name
        for name, source in layout.sources.items():
            if name in fields and name != "extra":
                values = block.columns.setdefault(
                    name, _Values(fields[name], _origin(fields[name], source))
                )
                values.add(rows[name])
                if fields[name].type == "date":
                    given = rows.loc[rows[name].notna(), f"{name.rpartition('_')[0]}_precision"]
                    finest = given.cat.codes.min() + 1 if len(given) else 2
                    values.coarseness = min(values.coarseness, int(finest))

    def lines(self) -> Iterator[str]:
        for block in self._blocks.values():
            layout, columns = block.layout, block.columns
            yield f"{block.place}, as {layout.kind}: {block.n_rows:,}"
            width = max(map(len, columns), default=0)
            wide = max((len(values.origin) for values in columns.values()), default=0)
            for name, values in columns.items():
                yield f"  {name:{width}}  from {values.origin:{wide}}  {values.text(block.n_rows)}"
            if kept := [f"'{layout.label(i)}'" for i in layout.kept()]:
                yield f"  {'extra':{width}}  from {listing(kept, most=40)}"
            if private := [f"'{header}'" for header in layout.private]:
                yield f"  {'private':{width}}  from {listing(private, most=40)}"
