"""Finding the rows that fixes speak of, and reading other values in the place of their cells."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from tagledger.pipeline.common.findings import joined
from tagledger.pipeline.common.text import name_key, to_json
from tagledger.pipeline.read.cells.marks import CellError, Reader
from tagledger.pipeline.read.edit_tables import Fix
from tagledger.pipeline.read.files import read_chunks
from tagledger.pipeline.read.formats.sheets import header_key
from tagledger.pipeline.read.layout.added_mapping import is_private
from tagledger.pipeline.read.layout.cell_reader import NUMERIC, CellReader
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.column_readers import plain_reader, standard_reader
from tagledger.pipeline.read.parse import parse
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.read.settings import Settings
from tagledger.schema.fields import Field
from tagledger.schema.kinds import FILE_KINDS

_FIXED = "\ue0f1"  # Begins a cell that a fix gives, which the file's units and codes do not reach.
_ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([ T].*)?)?)?")
_NO_IDENTITY = ("tag_code", "note", "extra", "log_cells")


def read_typed(column: Field, text: str) -> Any:
    """A value as it is given to a command: in the column's own unit, and with the year first."""
    if column.type == "date" and text and not _ISO_DATE.fullmatch(text):
        raise CellError(f"Write '{text}' with its year first, as 2020-09-01 or 2020-09.")
    is_plain = column.type not in ("date", *NUMERIC)
    return (plain_reader if is_plain else standard_reader)(column)(text) if text else None


def is_same(kind: str, name: str, one: str, other: str) -> bool:
    """Whether two texts give a column the same value."""
    column = FILE_KINDS[kind].by_name.get(name)
    if one == other or column is None:
        return one == other
    if column.type == "name":
        return name_key(one) == name_key(other)
    with suppress(CellError):
        return bool(read_typed(column, one) == read_typed(column, other))
    return False


@dataclass(frozen=True, slots=True)
class Row:
    """A record as its file gives it. `at` is its chunk's number, and its own in that.

    `cells` has its filled columns as text, and `others` the kept and private ones by header.
    """

    at: tuple[int, int]
    kind: str
    sheet: str
    line: int
    cells: dict[str, str]
    others: dict[str, str]

    def value(self, column: str) -> str:
        if column in self.cells:
            return self.cells[column]
        return next((v for h, v in self.others.items() if header_key(h) == header_key(column)), "")

    @property
    def identity(self) -> str:
        """What tells it from other rows beside its tag: the day, or without a tag all values."""
        names = [name for name in self.cells if name not in _NO_IDENTITY]
        if "tag_code" in self.cells and (spans := FILE_KINDS[self.kind].spans):
            return to_json({spans[0].first: self.value(spans[0].first)})
        return to_json({name: self.cells[name] for name in names})


Chooser = Callable[[Chunk, pd.DataFrame], "pd.Series[bool]"]


def _kept(cells: dict[str, str]) -> dict[str, str]:
    with suppress(ValueError, TypeError):
        return dict(json.loads(cells.get("extra", "{}")))
    return {}


def rows_of(path: Path, settings: Settings, choose: Chooser) -> Iterator[Row]:
    """Some rows of a file. A cell that cannot be read is given as it stands."""
    for number, chunk in enumerate(read_chunks(path, settings, [])):
        rows, found = parse(chunk, lambda _, name: name)
        if (rows := rows[choose(chunk, rows)]).empty:
            continue
        unread = joined(found).dropna(subset=["column_name", "value"])
        raw = {(f["line"], f["column_name"]): f["value"] for f in unread.to_dict("records")}
        texts = as_cells(FILE_KINDS[chunk.kind], rows).to_dict("records")
        for place, line, text in zip(rows.index, rows["line"], texts, strict=True):
            given = {
                str(n): v if isinstance(v, str) else raw.get((line, n)) for n, v in text.items()
            }
            cells = {name: value for name, value in given.items() if value}
            others = _kept(cells) | chunk.private.get(line, {})
            yield Row((number, place), chunk.kind, chunk.sheet, int(line), cells, others)


def _might_be_meant(fixes: Sequence[Fix], chunk: Chunk, rows: pd.DataFrame) -> "pd.Series[bool]":
    own = [fix for fix in fixes if fix.kind == chunk.kind]
    tags = rows.get("tag_code", pd.Series(None, rows.index, "str"))
    chosen = tags.isin([fix.tag_code for fix in own])
    if any(not fix.tag_code for fix in own):
        return chosen | tags.isna()
    # A code that cannot be read is known by its text.
    return chosen | (tags.isna() & any(fix.column == "tag_code" for fix in own))


def _row_meant(fixes: list[Fix], rows: Iterable[Row]) -> Row | None:
    """The row of fixes that all speak of one. What they fix may have changed in it."""
    first, fixed = fixes[0], {fix.column for fix in fixes}
    line, known = int(first.line or 0), json.loads(first.row or "{}")
    rows = [r for r in rows if r.kind == first.kind and r.value("tag_code") == first.tag_code]
    known = {name: value for name, value in known.items() if name not in fixed}
    alike = [r for r in rows if all(is_same(r.kind, n, r.value(n), v) for n, v in known.items())]
    # A tag's only row is still the same one when its date is corrected.
    if first.tag_code and len(rows) == 1 and (first.kind == "releases" or rows[0].line == line):
        alike = rows

    def holds(row: Row) -> bool:
        return any(is_same(row.kind, fix.column, row.value(fix.column), fix.old) for fix in fixes)

    alike = [row for row in alike if holds(row)] or alike
    if not line:
        return alike[0] if len(alike) == 1 else None
    return min(alike, key=lambda r: (r.sheet != first.sheet, abs(r.line - line)), default=None)


@dataclass(slots=True)
class Patch:
    """What fixes do to one file: the row that each has found, and those that have lapsed there."""

    private: set[str] = field(default_factory=set)
    rows: dict[Fix, Row] = field(default_factory=dict)
    lapsed: set[Fix] = field(default_factory=set)
    values: dict[tuple[int, int], dict[str, str]] = field(default_factory=dict)

    def add(self, fix: Fix, row: Row) -> None:
        self.rows[fix] = row
        own, in_file = self.values.setdefault(row.at, {}), row.value(fix.column)
        if any(
            is_same(fix.kind, fix.column, v, fix.old)
            for v in (in_file, own.get(fix.column, in_file))
        ):
            own[fix.column] = fix.new
            # A time of day may stand in the date's cell.
            time = fix.column.removesuffix("_on") + "_time"
            if time in row.cells and len(fix.new) <= len("2020-09-01"):
                own.setdefault(time, row.cells[time])
        else:
            self.lapsed.add(fix)

    def over(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        for number, chunk in enumerate(chunks):
            own = {place: new for (at, place), new in self.values.items() if at == number and new}
            yield _with_values(chunk, own, self.private) if own else chunk


def find_rows(path: Path, settings: Settings, fixes: Sequence[Fix]) -> Patch:
    """It costs one more pass over the file, since a row is only known among all like it."""
    patch = Patch({f.column for f in fixes if is_private(f.kind, f.column, settings.file)})
    by_tag = dict[str, list[Row]]()
    for row in rows_of(path, settings, lambda c, r: _might_be_meant(fixes, c, r)) if fixes else ():
        by_tag.setdefault(row.value("tag_code"), []).append(row)

    def target(fix: Fix) -> tuple[str, str, str, int]:
        return fix.kind, fix.identity, fix.sheet, int(fix.line or 0)

    found: dict[Fix, Row] = {}
    taken: set[tuple[tuple[int, int], str]] = set()
    for _, group in groupby(sorted(fixes, key=target), target):
        own = list(group)
        rows = by_tag.get(own[0].tag_code, [])
        # Rows that are equal in every value are separate records, each with its own fix.
        free = [
            r for r in rows if own[0].tag_code or all((r.at, f.column) not in taken for f in own)
        ]
        if meant := _row_meant(own, free) or _row_meant(own, rows):
            found |= dict.fromkeys(own, meant)
            taken |= {(meant.at, fix.column) for fix in own}
    for fix in (fix for fix in fixes if fix in found):
        patch.add(fix, found[fix])
    return patch


class _FixedReader(CellReader):
    def __init__(self, column: Field, read: Reader) -> None:
        self._column, self._read = column, read

    def __call__(self, cell: str) -> Any:
        if not cell.startswith(_FIXED):
            return self._read(cell)
        try:
            return read_typed(self._column, cell[1:])
        except CellError as error:
            raise CellError(f"In its fix: {error}", error.rule, cell[1:]) from None

    def doubts(self, cells: Sequence[str], values: Sequence[Any]) -> Iterator[tuple[int, str]]:
        own = ["" if cell.startswith(_FIXED) else cell for cell in cells]
        return self._read.doubts(own, values) if isinstance(self._read, CellReader) else iter(())


def _with_cell(cells: dict[str, str], header: str, value: str) -> dict[str, str]:
    header = next((name for name in cells if header_key(name) == header_key(header)), header)
    return {name: cell for name, cell in (cells | {header: value}).items() if cell}


def _with_values(chunk: Chunk, values: dict[int, dict[str, str]], private: set[str]) -> Chunk:
    fields, readers = FILE_KINDS[chunk.kind].by_name, dict(chunk.readers)
    columns: dict[str, list[Any]] = {}
    hidden = dict(chunk.private)
    for place, new in values.items():
        for header, value in new.items():
            if header in private and header not in chunk.cells:
                line = int(chunk.lines[place])
                hidden[line] = _with_cell(hidden.get(line, {}), header, value)
                continue
            name = header if header in fields else "extra"
            if name not in columns:
                given = chunk.cells.get(name)
                columns[name] = [""] * len(chunk.lines) if given is None else given.to_pylist()
                readers[name] = _FixedReader(fields[name], readers.get(name, str))
            if name == header:
                columns[name][place] = _FIXED + value
            else:
                kept = _with_cell(json.loads(columns[name][place] or "{}"), header, value)
                columns[name][place] = json.dumps(kept, ensure_ascii=False) if kept else ""
    patched = {name: pa.array(cells, pa.string()) for name, cells in columns.items()}
    return replace(chunk, cells=chunk.cells | patched, readers=readers, private=hidden)
