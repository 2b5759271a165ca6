"""Classes in the place of a measure: lengths from one bound to another, and plus groups of age."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.cells.numbers import NumberReader, readings

_BOUND = r"[0-9]+(?:[.,][0-9]+)?"
_RANGE = re.compile(
    rf"[\[(]?({_BOUND})\s*([a-z]{{0,2}}?)\s*(?:[-\u2010-\u2014\u2212]\s*<?|to|til)\s*"
    rf"({_BOUND})[\])\[]?\s*([a-z]{{0,2}})",
    re.IGNORECASE,
)
_OPEN = re.compile(rf"[<>≤≥]=?\s*{_BOUND}\s*[a-z]{{0,2}}|{_BOUND}\s*[a-z]{{0,2}}\s*\+")
_PLUS = re.compile(r"([0-9]+)\s*(?:\+|plus+)\s*(?:gp|group)?|(?:≥|>=)\s*([0-9]+)", re.IGNORECASE)
# Up to this age, "2+" is also how a fish in its third summer is written.
_YOUNG = 3


class PlusGroup(float):
    """An age that stands for itself and all above it."""


class LengthReader(NumberReader):
    """A class such as 60-62 is read as its middle."""

    def _value(self, text: str, native: bool) -> Decimal:
        if native and re.match(r"[0-9]{4}-[0-9]{2}", text):
            raise CellError(
                f"'{text}' is a date, which is what a spreadsheet makes of a class such as 10-12. "
                "Format the column as text, and enter it again."
            )
        if _OPEN.fullmatch(text):
            raise CellError(
                f"'{text}' is a class with an open end, so it has no middle. Give it both "
                "bounds, as in 80-90."
            )
        match = _RANGE.fullmatch(text)
        if match is None:
            return super()._value(text, native)
        low = super()._value(match[1] + (match[2] or match[4]), native)
        high = super()._value(match[3] + (match[4] or match[2]), native)
        if low > high:
            raise CellError(f"The class '{text}' ends below its start. Write both bounds in full.")
        return (low + high) / 2


def _plus_age(text: str) -> int | None:
    match = _PLUS.fullmatch(text)
    return int(match[1] or match[2]) if match else None


@dataclass
class AgeReader(NumberReader):
    """`plus_groups` says whether 7+ is a plus group, where the column must not decide."""

    plus_groups: bool | None = None

    @cached_property
    def _may_mean_growth(self) -> bool:
        """Those who age young fish write 0+, 1+ and 2+ for single ages."""
        texts = [shown(text) for text in self.column_texts()]
        ages = {age for text in texts if (age := _plus_age(text)) is not None}
        plain = [min(found.values()) for text in texts if (found := readings(text))]
        if not ages or min(plain, default=min(ages)) < min(ages):
            return False
        return min(ages) <= _YOUNG or min(ages) + 1 in ages

    def __call__(self, cell: str) -> float:
        text = shown(cell)
        age = _plus_age(text)
        if age is None:
            if older := re.fullmatch(r">\s*([0-9]{1,3})", text):
                raise CellError(
                    f"'{text}' does not tell where its group starts. Write {int(older[1]) + 1}+, "
                    f"or {older[1]}+ if that age is in it."
                )
            return super().__call__(cell)
        value = super().__call__(str(age))
        if not text[0].isdigit():
            return PlusGroup(value)
        if self.plus_groups is None and self._may_mean_growth:
            raise CellError(
                f"'{text}' could be the age {age} alone, or {age} and older. Under [reading] in "
                "season.toml, set plus_groups = false for the first or true for the second.",
                "ambiguous",
            )
        return value if self.plus_groups is False else PlusGroup(value)
