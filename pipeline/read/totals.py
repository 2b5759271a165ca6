"""Records that are totals of others, and say so in any of their cells.

They are told among the rows that one mapping takes, so a mapping may choose a table's totals.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.read.cells.marks import shown
from tagledger.pipeline.read.formats.sheets import Block, Sheet, some_lines
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.non_records import TOTAL_WORD
from tagledger.pipeline.read.parse import parse
from tagledger.schema.fields import Kind
from tagledger.schema.kinds import KINDS

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
# The word alone is a label. With other words it may be one, or a name such as Total Eclipse.
_LABEL = rf"^\s*(?:{TOTAL_WORD})(?:[:.\s].*)?$|[\s,-](?:{TOTAL_WORD})[:.]?\s*$"
_BARE_LABEL = re.compile(rf"(?:{TOTAL_WORD})[:.]?", re.IGNORECASE)
_LABEL_WORD = re.compile(rf"[\s,-]*\b(?:{TOTAL_WORD})\b[:.,]?", re.IGNORECASE)
_TELLING = ("name", "choice", "tag", "count")
_UNCLEAR = (
    "The row says '{}', but is not the sum of the rows that it covers. Remove it, or set "
    'unclear_total = "off" under [rules] in season.toml if it is a record.'
)
# Totals and their parts are rounded one by one.
_ROUNDING = 0.005


def _is_label(cells: pa.Array) -> Mask:
    # One search of all the column's text costs a fraction of a search of each cell.
    text = cells.buffers()[2]
    whole = pa.array([text.to_pybytes() if text else b""], pa.large_binary())
    if not pc.match_substring_regex(whole, TOTAL_WORD, ignore_case=True)[0].as_py():
        return np.zeros(len(cells), bool)
    matched = pc.match_substring_regex(cells, _LABEL, ignore_case=True)
    return np.asarray(matched.fill_null(False))


class _Records:
    """A chunk's records, as far as is needed to see whether one adds up others."""

    def __init__(self, kind: Kind, chunk: Chunk, labelled: Mask) -> None:
        # A reader tells each doubt once, and must keep it for the parsing whose findings count.
        bare: dict[str, Any] = {name: partial(read) for name, read in chunk.readers.items()}
        rows = parse(replace(chunk, readers=bare), lambda _, name: name_key(name))[0]
        given = [field for field in kind.fields if field.name in chunk.cells]
        amounts = [f.name for f in given if re.match("n_(?!tags)|weight_|effort", f.name)]
        self._amounts = rows[amounts].fillna(0).to_numpy(float)
        plain = self._amounts * ~labelled[:, None]
        self._running = np.vstack([np.zeros(len(amounts)), plain.cumsum(axis=0)])
        self._breaks = np.array([-1, *np.flatnonzero(labelled), len(rows)])
        keys = [f for f in given if f.type in _TELLING and f.name not in amounts]
        self._keys = np.zeros((len(rows), len(keys) + 1), np.int64)
        for at, key in enumerate(keys):
            codes = pd.factorize(rows[key.name])[0]
            self._keys[:, at] = np.where(_is_label(chunk.cells[key.name]), -1, codes)
        self._first = self._last = np.full(len(rows), np.datetime64("NaT", "s"))
        for span in kind.spans[:1]:
            self._first = rows[span.first].to_numpy()
            self._last = rows[span.last].fillna(rows[span.first]).to_numpy()
        self._by_date = np.flatnonzero(~labelled)[np.argsort(self._first[~labelled])]
        self._groups = cache(self._grouped)
        self.names = {n for key in keys if key.type == "name" for n in rows[key.name].unique()}
        self.is_one_day: Mask = self._first == self._last
        self.is_one_fish: Mask = np.zeros(len(rows), bool)
        if "tag_code" in chunk.cells:
            is_tag = ~_is_label(chunk.cells["tag_code"])
            self.is_one_fish = rows["tag_code"].notna().to_numpy() & is_tag

    def _grouped(self, told: tuple[int, ...]) -> dict[bytes, tuple[Rows, NDArray[Any]]]:
        """The plain rows and their dates, in order, by their values in some columns."""
        groups = defaultdict(list)
        for row, key in zip(self._by_date, self._keys[self._by_date][:, told], strict=True):
            groups[key.tobytes()].append(row)
        return {key: (np.array(rows), self._first[rows]) for key, rows in groups.items()}

    def parts_of(self, row: int) -> Rows:
        """The rows within its period that agree with all else that it tells."""
        told = tuple(np.flatnonzero(self._keys[row] >= 0).tolist())
        none = (self._by_date[:0], self._first[:0])
        rows, days = self._groups(told).get(self._keys[row, told].tobytes(), none)
        if np.isnat(self._first[row]):
            return rows
        rows = rows[
            days.searchsorted(self._first[row]) : days.searchsorted(self._last[row], "right")
        ]
        return rows.compress(self._last[rows] <= self._last[row])

    def _equals(self, row: int, sums: NDArray[Any], tolerance: float) -> bool:
        own = self._amounts[row]
        return bool(((own > 0) & (abs(own - sums) <= tolerance * own)).any())

    def adds_up(self, row: int, n_parts: int) -> bool:
        """Whether it sums that many parts or more, the rows to a label on either side, or all."""
        parts = self.parts_of(row)
        if len(parts) >= n_parts and self._equals(row, self._amounts[parts].sum(axis=0), _ROUNDING):
            return True
        at = int(self._breaks.searchsorted(row))
        runs = (
            (self._breaks[at - 1] + 1, row),
            (row + 1, self._breaks[at + 1]),
            (0, self._breaks[-1]),
        )
        return any(
            end - start > 1 and self._equals(row, self._running[end] - self._running[start], 1e-6)
            for start, end in runs
        )

    def are_totals(self, label: str, rows: list[int]) -> bool:
        """For a label with other words, which could be a name or a note, so needs more proof."""
        has_name = name_key(re.sub(_LABEL_WORD, "", label)) in self.names
        return all(
            (has_name or not self.is_one_day[row]) and self.adds_up(row, 1 if has_name else 2)
            for row in rows
        )


class Totals:
    """Notes the labels of `sheet` as it is read, and takes their rows out of its chunks.

    `lines` are those that it has taken out or refused.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._labels: dict[int, str] = {}
        self.lines: set[int] = set()
        self._blocks = sheet.blocks
        self.sheet = replace(sheet, blocks=self._noting_labels)

    def _noting_labels(self) -> Iterator[Block]:
        for block in self._blocks():
            for column in block.columns:
                rows = np.flatnonzero(_is_label(column))
                # What stands in most rows, such as "Total length", labels none of them.
                for row in rows if len(rows) <= 0.75 * len(column) else ():
                    line = int(block.lines[row])
                    if not _BARE_LABEL.fullmatch(self._labels.get(line, "")):
                        self._labels[line] = shown(column[row].as_py())
            yield block

    def removed_from(self, chunk: Chunk) -> Chunk:
        if not self._labels or chunk.kind not in KINDS:
            return chunk
        labelled = np.isin(chunk.lines, list(self._labels))
        if labelled.all() or not labelled.any():
            return chunk
        records = _Records(KINDS[chunk.kind], chunk, labelled)
        by_label = defaultdict(list)
        for row in np.flatnonzero(labelled & ~records.is_one_fish).tolist():
            by_label[self._labels[int(chunk.lines[row])]].append(row)
        keep = np.ones(len(labelled), bool)
        unclear: dict[int, str] = {}
        for label, rows in by_label.items():
            if _BARE_LABEL.fullmatch(label):
                totals = [row for row in rows if records.adds_up(row, 1)]
                others = [row for row in set(rows) - set(totals) if len(records.parts_of(row))]
                unclear |= dict.fromkeys(chunk.lines[others].tolist(), _UNCLEAR.format(label))
            else:
                totals = rows if records.are_totals(label, rows) else []
            keep[totals] = False
        self.lines.update(unclear, chunk.lines[~keep].tolist())
        if lines := np.unique(chunk.lines[~keep]).tolist():
            message = (
                f"Labelled as a total, and the sum of other rows, so not read: {some_lines(lines)}."
            )
            self.sheet.remarks.append(("skipped_row", message, lines[0]))
        cells = {name: column.filter(pa.array(keep)) for name, column in chunk.cells.items()}
        gone = np.setdiff1d(chunk.lines, chunk.lines[keep])
        findings = [found[~found["line"].isin(gone)] for found in chunk.findings]
        findings += [at_lines("unclear_total", unclear)] if unclear else []
        return replace(chunk, lines=chunk.lines[keep], cells=cells, findings=findings)
