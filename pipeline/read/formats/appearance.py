"""What a workbook holds beside its values, which the workbook reader does not give."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from enum import IntFlag
from functools import partial

import numpy as np
from numpy.typing import NDArray

_WIDEST = 2**14
_MONTH_FORMATS = (17,)  # Excel's own mmm-yy, which a file names only by this number.


class Trait(IntFlag):
    """Of a cell. `MONTH` and `YEAR` are dates shown so; `SUM` adds up other rows of its column."""

    NONE = 0
    ERROR = 1
    UNCOMPUTED = 2
    STRUCK = 4
    MONTH = 8
    YEAR = 16
    SUM = 32


def style_traits(number: int, code: str | None, is_struck: bool) -> Trait:
    """The traits of a style, from its number format and its font.

    >>> style_traits(164, '[$-409]mmmm "de" yyyy;@', False).name
    'MONTH'
    """
    letters = set(re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].|;.*|[\W\d]', "", (code or "").lower()))
    traits = Trait.STRUCK if is_struck else Trait.NONE
    if letters == {"m", "y"} or (code is None and number in _MONTH_FORMATS):
        return traits | Trait.MONTH
    return traits | Trait.YEAR if letters == {"y"} else traits


@dataclass(slots=True)
class Appearance:
    """Of one sheet. Lines count from 1, and columns from 0.

    `merged` has the corners of merged cells that the workbook reader misses, counted as it does.
    """

    hidden_lines: set[int] = field(default_factory=set)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    _cells: dict[int, "array[int]"] = field(
        default_factory=lambda: defaultdict(partial(array, "q"))
    )

    def add(self, traits: int, line: int, column: int) -> None:
        self._cells[traits].append(line * _WIDEST + column)

    def uncomputed_below(self, line: int) -> list[int]:
        """The later lines that have a formula with no result."""
        cells = np.asarray(self._cells.get(Trait.UNCOMPUTED, ()), np.int64)
        return [int(n) for n in np.unique(cells // _WIDEST) if n > line]

    def grid(self, n_lines: int, left: int, width: int) -> NDArray[np.uint8]:
        """The traits by line, of the columns from `left`. Line 0 is blank."""
        grid = np.zeros((n_lines + 1, width), np.uint8)
        for traits, cells in self._cells.items():
            lines, columns = np.divmod(np.asarray(cells), _WIDEST)
            inside = (lines <= n_lines) & (columns >= left) & (columns < left + width)
            grid[lines[inside], columns[inside] - left] |= np.uint8(traits)
        return grid
