"""Text cells to a typed frame, with a finding for every cell that cannot be read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.read.cells.classes import PlusGroup
from tagledger.pipeline.read.cells.dates import Period
from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.layout.cell_reader import CellReader
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.mapping import SEEN
from tagledger.schema.fields import COARSE_PRECISIONS, Field, Span
from tagledger.schema.kinds import FILE_KINDS

# Gives the spelling that a study uses for a name of some domain.
Speller = Callable[[str, str], str]
# Wide enough to catch every code that `words.read_tag` would change or refuse.
_ODD_TAG = r"[^!-~]|[,+#'=]|\.00?$|^[0-9]\.[0-9]+[Ee]|^[0-9]{1,2}[-.]+[A-Za-z]{3}$|.{101}"
_NUMERIC = ("count", "number", "boolean")
_PRECISIONS = ("day", *COARSE_PRECISIONS)


class _Column:
    """A column as its distinct values, and each row's place among them."""

    def __init__(self, chunk: Chunk, field: Field, findings: list[pd.DataFrame]) -> None:
        self.values: list[Any] = [None]
        self.places: NDArray[Any] = np.zeros(len(chunk.lines), dtype=np.int32)
        if field.name not in chunk.cells:
            return
        encoded = pc.dictionary_encode(chunk.cells[field.name].fill_null(""))
        self.places = encoded.indices.to_numpy()
        self.values, faults = [], {}
        read = chunk.readers[field.name]
        for place, cell in enumerate(cells := encoded.dictionary.to_pylist()):
            try:
                self.values.append(read(text) if (text := cell.strip()) else None)
            except CellError as error:
                self.values.append(None)
                faults[place] = (error.rule, error.value or shown(cell), f"{field.name}: {error}")
        for place, doubt in read.doubts(cells, self.values) if isinstance(read, CellReader) else ():
            first = {int(chunk.lines[self.places == place][0]): f"{field.name}: {doubt}"}
            findings.append(at_lines("blanked_value", first, field.name))
        if faults:
            rows = pd.DataFrame({"line": chunk.lines, "place": self.places})
            table = pd.DataFrame.from_dict(faults, "index", columns=["rule", "value", "message"])
            found = rows.join(table, on="place", how="inner").drop(columns="place")
            findings.append(found.assign(column_name=field.name))

    def spread(self, values: list[Any], dtype: str) -> NDArray[Any]:
        spread: NDArray[Any] = np.array(values, dtype=dtype)[self.places]
        return spread

    def categories(self, values: list[Any]) -> pd.Categorical:
        codes, names = pd.factorize(pd.Series(values, dtype="str"))
        return pd.Categorical.from_codes(
            codes.astype(np.min_scalar_type(-len(codes) - 1))[self.places], names, validate=False
        )

    def days(self, end: str) -> NDArray[Any]:
        codes, days = pd.factorize(np.array([p and getattr(p, end) for p in self.values], object))
        spread: NDArray[Any] = np.array([*days, None], "datetime64[s]")[codes[self.places]]
        return spread

    def coarseness(self) -> NDArray[Any]:
        ranks = [
            _PRECISIONS.index(p.precision) if isinstance(p, Period) else 9 for p in self.values
        ]
        return self.spread(ranks, "int8")


def _period(span: Span, start: _Column, end: _Column) -> dict[str, Any]:
    first, given = start.days("first"), end.days("last")
    last = np.where(np.isnat(given), start.days("last"), given)
    rank = np.minimum(start.coarseness(), end.coarseness())
    precision = np.where((rank == 0) | (rank == 9), -1, rank - 1)
    return {
        span.first: first,
        span.last: np.where(last == first, np.datetime64("NaT"), last),
        span.precision: pd.Categorical.from_codes(precision, pd.Index(COARSE_PRECISIONS)),
    }


def _times(day: _Column, own: pd.Categorical) -> pd.Categorical:
    """The times in a column of their own, or else those that follow the dates."""
    times = [period and period.time for period in day.values]
    if not any(times):
        return own
    after = day.categories(times)
    both: Any = after if own.isna().all() else np.where(own.isna(), after, own)
    return pd.Categorical(both)


def _tags(chunk: Chunk, field: Field, findings: list[pd.DataFrame]) -> Any:
    """Codes are nearly all distinct, so only those that look odd are read one by one."""
    codes = pc.utf8_trim_whitespace(chunk.cells[field.name].fill_null(""))
    blank = pc.equal(codes, "")
    odd = pc.match_substring_regex(codes, _ODD_TAG)
    odd = pc.and_(odd, pc.invert(blank))
    if pc.any(odd).as_py():
        lines = chunk.lines[odd.to_numpy(zero_copy_only=False)]
        few = Chunk(chunk.kind, chunk.sheet, lines, {field.name: codes.filter(odd)}, chunk.readers)
        column = _Column(few, field, findings)
        read = pa.array(column.values, codes.type).take(pa.array(column.places))
        codes = pc.replace_with_mask(codes, odd, read)
    return pd.array(pc.if_else(blank, None, codes), dtype="str")


def _plus_groups(
    chunk: Chunk, age: _Column, given: NDArray[Any], findings: list[pd.DataFrame]
) -> NDArray[Any]:
    """The column plus_group, with a yes wherever the age is written as one."""
    is_plus = age.spread([isinstance(value, PlusGroup) for value in age.values], "bool")
    if denied := chunk.lines[is_plus & (given == 0)].tolist():
        message = "The age is written as a plus group, but plus_group says no. Correct one."
        findings.append(at_lines("conflicting_values", dict.fromkeys(denied, message), "age"))
    return np.where(is_plus, 1.0, given)


def parse(chunk: Chunk, spell: Speller) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A frame with every column of the kind and `line`. A blank or faulty cell is null."""
    kind = FILE_KINDS[chunk.kind]
    findings = list(chunk.findings)
    columns: dict[str, Any] = {"line": chunk.lines}
    read: dict[str, _Column] = {}
    no_numbers = np.full(len(chunk.lines), np.nan)
    no_codes: Any = np.full(len(chunk.lines), -1, np.int8)
    no_text = pd.Categorical.from_codes(no_codes, pd.Index([], dtype="str"))
    for field in kind.fields:
        if field.type == "tag" and field.name in chunk.cells:
            columns[field.name] = _tags(chunk, field, findings)
            continue
        if field.name not in chunk.cells and field.type != "date":
            columns[field.name] = no_numbers if field.type in _NUMERIC else no_text
            continue
        column = read[field.name] = _Column(chunk, field, findings)
        if field.type in _NUMERIC:
            columns[field.name] = column.spread(column.values, "float64")
        elif field.type == "name":
            names = [name and spell(field.domain, name) for name in column.values]
            columns[field.name] = column.categories(names)
        elif field.type != "date":
            columns[field.name] = column.categories(column.values)
    if SEEN.name in chunk.cells:
        _Column(chunk, SEEN, findings)
    for span in kind.spans:
        columns |= _period(span, read[span.first], read[span.last])
        if span.time in columns:
            columns[span.time] = _times(read[span.first], columns[span.time])
    if "age" in read and "plus_group" in columns:
        columns["plus_group"] = _plus_groups(chunk, read["age"], columns["plus_group"], findings)
    return pd.DataFrame(columns, copy=False), findings
