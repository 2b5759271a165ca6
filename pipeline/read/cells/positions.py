"""Latitudes and longitudes: decimal degrees, or degrees and minutes as a logbook has them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.cells.numbers import NumberReader, readings
from tagledger.pipeline.read.cells.units import PACKED

# English, Scandinavian and Icelandic. O is left out: it is east in German and west in French.
COMPASS = {
    "latitude": dict.fromkeys(("N", "NORTH", "NORD"), 1) | dict.fromkeys(("S", "SOUTH", "SYD"), -1),
    "longitude": dict.fromkeys(("E", "EAST", "Ø", "ØST", "Ö", "A"), 1)
    | dict.fromkeys(("W", "WEST", "V", "VEST"), -1),
}
_DEGREE = "°º˚*"
_TICKS = "'\"`\u00b4\u2018\u2019\u201c\u201d\u2032\u2033"
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_PLAIN = re.compile(rf"-?{_NUMBER}")
_IN_PARTS = re.compile(
    rf"(?P<sign>[+-]?)(?P<degrees>[0-9]{{1,3}})[{_DEGREE}:\s-]+(?P<minutes>{_NUMBER})"
    rf"(?:[{_TICKS}:\s-]+(?P<seconds>{_NUMBER}))?[{_TICKS}\s]*"
)
# A letter for the hemisphere stands first, last, or in the place of the degree sign.
_LETTERED = re.compile(r"(.*?)([A-ZØÖ]+)\.?(.*)", re.DOTALL)


def _from_parts(text: str, degrees: Decimal, minutes: Decimal, seconds: Decimal) -> Decimal:
    if max(minutes, seconds) >= 60:
        raise CellError(f"'{text}' has 60 minutes or seconds, or more. Correct it.")
    return degrees + minutes / 60 + seconds / 3600


def _unpacked(text: str, number: Decimal, unit: str) -> Decimal:
    size = abs(number) * 100 if unit == "dd.mm" else abs(number)
    size, seconds = divmod(size, 100) if unit == "ddmmss" else (size, Decimal(0))
    return _from_parts(text, *divmod(size, 100), seconds).copy_sign(number)


@dataclass
class PositionReader(NumberReader):
    """`other_unit` is that of the position's other half, and `header` the column's own."""

    other_unit: str | None = None
    header: str = ""

    def _split(self, text: str) -> tuple[str, int | None]:
        """The text without its hemisphere, and the sign that this gives."""
        text = text.upper().replace("\u2212", "-")
        match = _LETTERED.fullmatch(text)
        if match is None or match[2] not in COMPASS[self.field.name] or readings(text):
            return text, None
        return f"{match[1]} {match[3]}".strip(), COMPASS[self.field.name][match[2]]

    @cached_property
    def _header_sign(self) -> int:
        """Under "Longitude (°W)" a number is west, unless the column has signs of its own."""
        signs = COMPASS[self.field.name]
        words = re.findall(r"[A-ZØÖ]+", self.header.upper())
        # A letter that starts a header is more often short for something else, such as "start".
        named = {signs[word] for word in words[1:] if word in signs}
        tells_sign = re.search(r"[+-]\W*$|\(-|NEG|MINUS", self.header.upper())
        if named != {-1} or tells_sign or self.scale < 0:
            return 1
        return (
            1
            if any(shown(text).startswith(("+", "-", "\u2212")) for text in self.column_texts())
            else -1
        )

    def _fits(self, number: Decimal, unit: str) -> bool:
        try:
            return abs(_unpacked("", number, unit)) <= (self.field.maximum or 0)
        except CellError:
            return False

    @cached_property
    def _apparent_unit(self) -> str | None:
        """The packed form that most of the column has, where it cannot be degrees."""
        bare = (readings(self._split(shown(text))[0]) for text in self.column_texts())
        numbers = [min(map(abs, found.values())) for found in bare if found]
        beyond = [number for number in numbers if number > (self.field.maximum or 0)]
        fitting = (
            unit
            for unit in ("ddmm", "ddmmss")
            if 2 * sum(self._fits(number, unit) for number in beyond) > len(numbers)
        )
        return next(fitting, None)

    def _require_degrees(self, text: str, number: Decimal) -> None:
        unit, other = None, ""
        if self.other_unit in PACKED and self._fits(number, self.other_unit):
            unit, other = self.other_unit, ', or "degrees" if it is decimal degrees'
        elif abs(number) > (self.field.maximum or 0):
            unit = self._apparent_unit
        if unit:
            source = f'{{ column = "{self.header}", unit = "{unit}" }}'
            raise CellError(
                f"'{text}' looks like degrees and minutes in one number. Say so in a [[file]] "
                f"mapping: columns.{self.field.name} = {source}{other}.",
                "ambiguous",
            )

    def _one_number(self, text: str, bare: str, native: bool) -> Decimal:
        if bare.endswith(tuple(_DEGREE)):
            return self._number(bare[:-1].strip(), native)
        if not (_PLAIN.fullmatch(bare) or readings(bare)):
            raise CellError(
                f"'{text}' is not a {self.field.name}. Write decimal degrees, or degrees and "
                f"minutes as in 61°30.5'{next(iter(COMPASS[self.field.name]))}."
            )
        number = self._number(bare, native)
        if self.unit in PACKED:
            return _unpacked(text, number, self.unit)
        if self.unit is None and self.header:
            self._require_degrees(text, number)
        return number

    def _value(self, text: str, native: bool) -> Decimal:
        if _PLAIN.fullmatch(text):
            return self._one_number(text, text, native) * self._header_sign
        bare, sign = self._split(text)
        # Navigators put the mark for minutes before their decimals: 61°30'.5
        bare = re.sub(rf"[{_TICKS}](?=[.,][0-9])", "", bare)
        match = _IN_PARTS.fullmatch(bare)
        # With a space for thousands, 6130.5 is 6 130.5.
        if match is None or (self.unit in PACKED and readings(bare)):
            value = self._one_number(text, bare, native)
        elif match["seconds"] and not match["minutes"].isdigit():
            raise CellError(f"'{text}' has both decimal minutes and seconds. Keep one.")
        else:
            parts = (Decimal((part or "0").replace(",", ".")) for part in match.groups()[1:])
            value = _from_parts(text, *parts) * (-1 if match["sign"] == "-" else 1)
        if sign and value < 0:
            raise CellError(f"'{text}' has both a sign and a compass point. Keep one.")
        return value * (sign or self._header_sign)
