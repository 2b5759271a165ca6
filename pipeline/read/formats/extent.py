"""How far a workbook's sheet reaches, known before the reader fills in every cell up to there."""

from collections.abc import Sequence

import numpy as np

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits


def cell_name(line: int, column: int) -> str:
    """As a spreadsheet has it. Both count from 1.

    >>> cell_name(7, 28)
    'AB7'
    """
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{line}"


class Extent:
    """The lines and columns of a sheet that hold a value."""

    def __init__(self, sheet: str) -> None:
        self._sheet = sheet
        self._lines: set[int] = set()
        self._columns: set[int] = set()
        self._lowest = self._rightmost = (0, 0)

    def add(self, lines: Sequence[int], columns: Sequence[int]) -> None:
        """Cells, by their lines and their columns."""
        if lines:
            self._lines.update(lines)
            self._columns.update(columns)
            low, right = int(np.argmax(lines)), int(np.argmax(columns))
            self._lowest = max(self._lowest, (lines[low], columns[low]))
            if columns[right] > self._rightmost[1]:
                self._rightmost = lines[right], columns[right]

    def require_small(self) -> None:
        height, width = self._lowest[0], self._rightmost[1]
        cells = list(dict.fromkeys((self._lowest, self._rightmost)))
        advice = "Delete what is stray there, or the empty rows and columns before it."
        if width > limits.COLUMNS:
            cells, fault = [self._rightmost], f"more than {limits.COLUMNS:,} columns"
        elif height * width > limits.SHEET_CELLS:
            fault = f"more than {limits.SHEET_CELLS:,} cells"
            advice += " If the table is that large, save it as CSV."
        elif height * width > max(limits.EMPTY_CELLS, 4 * len(self._lines) * len(self._columns)):
            fault = f"{height * width:,} cells, most of them in empty rows and columns"
            is_low = height / len(self._lines) > width / len(self._columns)
            cells = [self._lowest if is_low else self._rightmost]
        else:
            return
        places = " and ".join(cell_name(*cell) for cell in cells)
        message = f"The sheet '{self._sheet}' reaches to {places}, which makes {fault}. {advice}"
        raise UnreadableError(message, cells[0][0])
