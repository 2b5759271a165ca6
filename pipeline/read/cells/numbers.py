"""Numbers as people write them: either decimal mark, thousands separators and units."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.read.cells.marks import MERGED, NATIVE, CellError, shown
from tagledger.pipeline.read.cells.units import PERCENT, UNITS, size_of, unit_named
from tagledger.schema.fields import LARGEST_COUNT, Field

_GAPS = " \xa0\u202f\u2009'\u2019"
_FORMS = {
    decimal: re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{thousands}{_GAPS}])[0-9]{{3}}"
        rf"(?:(?P=gap)[0-9]{{3}})*)(?:[{decimal}](?P<part>[0-9]*))?(?P<power>[eE][+-]?[0-9]{{1,2}})?"
    )
    for decimal, thousands in (".,", ",.")
}
_WHOLE = re.compile(r"(-?[0-9]+)[.,](?:00?|0{4,})|-?[0-9][.,][0-9]+[eE][+-]0[0-9]")


def readings(text: str) -> dict[str, Decimal]:
    """The text's value under each decimal mark that it can be read with.

    >>> [str(value) for value in readings("1.234").values()], list(readings("1 234,5"))
    (['1.234', '1234.0'], [','])
    """
    found = {}
    for decimal, form in _FORMS.items():
        match = form.fullmatch(text.replace("\u2212", "-"))
        # Nobody parts the thousands of 1.000E+03.
        if match and (match["whole"] or match["part"]) and not (match["gap"] and match["power"]):
            whole = re.sub(r"\D", "", match["whole"])
            found[decimal] = Decimal(
                f"{match['sign']}0{whole}.{match['part'] or 0}{match['power'] or ''}"
            )
    return found


def as_whole(text: str) -> str:
    """A whole number without what a program wrote after it. 12.000 may be thousands, and stays.

    >>> as_whole("2018.0"), as_whole("2.018E+03"), as_whole("12.000"), as_whole("12E3")
    ('2018', '2018', '12.000', '12E3')
    """
    if match := _WHOLE.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        return match[1] or (str(int(value)) if value == int(value) else text)
    return text


def code_key(cell: str) -> str:
    """What a cell is compared by, with a code or with one of `missing`."""
    return name_key(as_whole(shown(cell)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts prove."""
    typed = (readings(text.rstrip("% ")) for text in texts if NATIVE not in text)
    return {mark for found in typed if len(found) == 1 for mark in found}


@dataclass
class NumberReader:
    """Reads one column. The two sources of evidence are consulted only when a cell is in doubt."""

    field: Field
    column_texts: Callable[[], Iterable[str]]
    sheet_marks: Callable[[], set[str]]
    decimal: str | None = None
    delimiter: str | None = None
    unit: str | None = None
    scale: Decimal = Decimal(1)
    assume: Callable[[str], object] = lambda _message: None

    @cached_property
    def _own_marks(self) -> set[str]:
        return decimal_marks(self.column_texts())

    def _settle(self, text: str, found: dict[str, Decimal]) -> Decimal:
        """Choose for a text such as 1,234."""
        usual = {",": ".", ";": ","}.get(self.delimiter or "")
        written = "." if "." in text else ","
        marks = self._own_marks or self.sheet_marks()
        # Positions pasted from an instrument have points even in a file of decimal commas.
        if len(marks) == 1 and (self._own_marks or written in marks or written != usual):
            return found[next(iter(marks))]
        as_thousands = found["," if written == "." else "."]
        highest = 100 if "%" in UNITS.get(self.field.name, ()) else self.field.maximum
        if highest is not None and not self.unit and abs(as_thousands * self.scale) > highest:
            return found[written]
        # A count in thousands has decimals.
        is_count = self.field.type == "count" and self.scale == 1
        is_whole = is_count or (self.field.name == "n_caught" and usual and self.scale == 1)
        if not marks and is_whole and written != (usual or "."):
            return as_thousands
        if not marks and not is_count and written == usual == ".":
            return found[written]
        raise CellError(
            f"'{text}' could be {found[written].normalize():f} or {as_thousands:.0f}. Set "
            'decimal = "," or "." under [reading] in season.toml.',
            "ambiguous",
        )

    def _number(self, text: str, native: bool) -> Decimal:
        found = readings(text)
        if mark := "." if native else self.decimal:
            found = {mark: found[mark]} if mark in found else {}
        if not found:
            with_mark = f" with the decimal mark '{self.decimal}'" if self.decimal else ""
            raise CellError(
                f"'{text}' is not a number{with_mark}. Correct it, or leave it blank if unknown."
            )
        values = set(found.values())
        return values.pop() if len(values) == 1 else self._settle(text, found)

    @cached_property
    def _values(self) -> list[Decimal]:
        return [min(r.values()) for text in self.column_texts() if (r := readings(shown(text)))]

    @cached_property
    def _could_be_shares(self) -> bool:
        return all(value <= 1 for value in self._values)

    @cached_property
    def _is_in_percent(self) -> bool:
        """Only a column in which no value could be a share."""
        return any(self._values) and all(value == 0 or value >= 2 for value in self._values)

    def _value(self, text: str, native: bool) -> Decimal:
        units = UNITS.get(self.field.name, {})
        unit, is_bare = self.unit, True
        suffix = re.fullmatch(r"(.*\d)\s*([A-Za-z%]+)", text) if units else None
        if suffix and (own := unit_named(self.field, suffix[2])):
            if self.scale != 1:
                raise CellError(f"'{text}' has a unit, and its column a scale. Keep one.")
            text, unit, is_bare = suffix[1], own, False
        value = self._number(text, native)
        if "%" in units and unit is None and value > 1 == self.scale and self._is_in_percent:
            unit = "%"
            self.assume(f"{self.field.name} was read as a percentage.")
        elif is_bare and unit in PERCENT and 0 < value <= 1 and self._could_be_shares:
            raise CellError(
                f"'{text}' may be a share, though its column is in percent. Map the column with "
                'unit = "share", or write it with a % sign as text.',
                "ambiguous",
            )
        return value * size_of(self.field, unit) if unit else value

    def __call__(self, cell: str) -> float:
        text, field = shown(cell), self.field
        if MERGED in cell and field.name.startswith(("n_", "weight_")):
            raise CellError("The cell is merged with the one above. Give each row its own amount.")
        try:
            # Adding zero turns -0 into 0, which would otherwise be another record.
            value = self._value(text, NATIVE in cell)
            if self.scale != 1:
                # A workbook's 14.503 may be held as 14.502999999999998.
                value = Decimal(f"{value * self.scale:.14e}")
            return _in_range(field, float(value) + 0.0, text)
        except CellError as error:
            has_unit = self.unit in UNITS.get(field.name, ()) and text[-1].isdigit()
            text += f" x {self.scale.normalize():f}" * (self.scale != 1)
            error.value = f"{text} {self.unit}" if has_unit else text
            raise


def _in_range(field: Field, value: float, text: str) -> float:
    is_count = field.type == "count"
    low = field.minimum if field.minimum is not None else 0 if is_count else -math.inf
    high = field.maximum if field.maximum is not None else LARGEST_COUNT if is_count else 1e18
    if not low <= value <= high or (field.positive and value <= 0):
        bounds = ["above 0" if field.positive else f"at least {low:g}"]
        bounds += [f"at most {high:,.10g}"] if value > high or field.maximum else []
        hint = "write a percentage with its % sign" if high == 1 else "its unit"
        hint += ", which may be mm" if field.unit == "cm" and high < value <= 10 * high else ""
        raise CellError(
            f"'{text}' must be {' and '.join(bounds)}. Check the value, and {hint}.", "out_of_range"
        )
    if is_count and value != round(value):
        raise CellError(
            f"'{text}' is not a whole number. Give counts, not rates or raised figures."
        )
    return value
