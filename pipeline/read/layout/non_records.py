"""Rows that are not records: blank ones, totals, units, and the header on a later page."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.read.cells.marks import HIDDEN, shown
from tagledger.pipeline.read.cells.numbers import readings
from tagledger.pipeline.read.formats.sheets import Block, Sheet, header_key

TOTAL_WORD = (
    r"(?:grand |sub-? ?|sous-)?total(?:s|t|en)?|(?:del|total)?sum(?:men|ma)?|i ?alt|til ?sammen|"
    r"samtals|alls|katillugit"
)
_TOTAL = rf"\s*({TOTAL_WORD})(:|\s.*|$)"
_DASHES = r"[-=_`\x{2013}\x{2014}]+"
_UNITS = ("cm", "mm", "t", "tonnes", "kg")


def is_blank(column: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(pc.utf8_trim_whitespace(column), ""))


def _is_totals_row(cells: list[str], dates: Collection[int]) -> bool:
    """A label such as Total, and then nothing but numbers. A dated row is a record."""
    filled = [(i, text) for i, cell in enumerate(cells) if (text := shown(cell))]
    if not filled or not re.fullmatch(_TOTAL, filled[0][1], re.IGNORECASE):
        return False
    figures = ((i, text) for i, text in filled[1:] if text != HIDDEN)
    return all(i not in dates and readings(text.rstrip("% ")) for i, text in figures)


def _is_units_row(cells: list[str], header: list[str]) -> bool:
    """Nothing but dashes, and units that the header states too. Any other unit must be noticed."""
    for cell, name in zip(cells, header, strict=True):
        unit = shown(cell).strip("()[]").casefold()
        is_stated = unit in _UNITS and re.search(rf"[\W_]{unit}\W*$", name.casefold())
        if unit.strip("-=_`\u2013\u2014") and not is_stated:
            return False
    return True


def without_non_records(
    sheet: Sheet, block: Block, dates: Collection[int]
) -> tuple[Block, dict[int, str]]:
    """The records of a block, and the text of each other row that was not blank, by line."""
    # Each column is searched only in the rows that have been blank up to it.
    blank = np.arange(len(block.lines))
    suspects: list[int] = []
    for header, column in zip(sheet.header, block.columns, strict=True):
        cells = column if len(blank) == len(column) else column.take(blank)
        whole = "|".join([_DASHES, *_UNITS, *([re.escape(header)] if header else [])])
        pattern = rf"^(?:{_TOTAL}|\s*[(\[]?(?:{whole})[)\]]?\s*$)"
        encoded = pc.dictionary_encode(cells)
        matched = pc.match_substring_regex(encoded.dictionary, pattern, ignore_case=True)
        places = np.asarray(encoded.indices)
        suspects += blank[np.asarray(matched)[places]].tolist()
        blank = blank[is_blank(encoded.dictionary)[places]]
        if not len(blank):
            break
    keep = np.ones(len(block.lines), dtype=bool)
    keep[[i for i in blank if not "".join(block.ragged.get(int(block.lines[i]), "")).strip()]] = (
        False
    )
    skipped = {}
    keys = [header_key(header) for header in sheet.header]
    for row in suspects:
        texts = [column[row].as_py() for column in block.columns]
        is_header = [header_key(text) for text in texts] == keys
        if is_header or _is_totals_row(texts, dates) or _is_units_row(texts, sheet.header):
            keep[row] = False
            skipped[int(block.lines[row])] = " ".join(filter(None, map(shown, texts)))
    return block.where(keep), skipped
