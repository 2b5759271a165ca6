"""Cells as text, and the marks by which a cell tells where its text came from."""

from collections.abc import Callable
from typing import Any

# Private-use characters, which no real table holds.
NATIVE = "\ue000"  # A number or date that a workbook stored as such, so its form is not in doubt.
MERGED = "\ue001"  # Repeats the cell above, with which it is merged.
PART = "\ue002"  # Ends each of the cells that a mapping joins.
STRUCK = "\ue003"  # The workbook shows the cell, or a part of it, struck out.
UNCOMPUTED = "\ue004"  # A formula whose result the workbook does not hold.
HIDDEN = "***"  # Stands for a private cell.
_MARKS = dict.fromkeys(map(ord, (NATIVE, MERGED, STRUCK, UNCOMPUTED)))

# Takes trimmed text that is not empty. None is a blank.
Reader = Callable[[str], Any]


class CellError(Exception):
    """A cell cannot be read. The message says why, and what to do."""

    def __init__(self, message: str, rule: str = "bad_value", value: str | None = None) -> None:
        super().__init__(message)
        self.rule, self.value = rule, value


def shown(text: str) -> str:
    """A cell as its author would recognise it."""
    text = text.removesuffix(PART).replace(PART, "-").replace("\0", "\\0")
    return (text if text.isascii() else text.translate(_MARKS)).strip()
