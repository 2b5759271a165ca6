"""One [[file]] block in the making: the source of each column, with its unit and codes."""

import re
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.cells.units import UNITS
from tagledger.pipeline.read.drafting.meanings import DATE_PARTS, Meaning, unit_of
from tagledger.schema.fields import Field
from tagledger.schema.kinds import FILE_KINDS

# Stands where only the user can say. It is no unit and no value, so the load refuses it.
ASK = "?"
COUNTS = {
    "releases": "n_released",
    "recaptures": "n_recaptured",
    "catches": "n_caught",
    "mesh_catches": "n_caught",
    "magnet_tests": "n_recovered",
    "survival_trials": "n_held",
}
_MOST_CODES = 12
# Few fish that are tagged are longer in centimetres, and few gillnets have a wider mesh.
_BEYOND_CM = {"length_cm": 300, "mesh_mm": 30}


@dataclass(slots=True)
class Entry:
    """A line of `columns`. One that is not `used` is only offered, in a comment."""

    source: dict[str, Any]
    meanings: list[Meaning]
    used: bool = True


def unit_by_size(name: str, numbers: list[float]) -> str:
    """Millimetres, if the values are too large for any other unit."""
    largest = numbers[len(numbers) * 9 // 10] if numbers else 0
    return "mm" if largest > _BEYOND_CM.get(name.removeprefix("release_"), largest) else ASK


@dataclass(eq=False)
class Block:
    """`guesses` are the choices that no header bears out. Each is a warning at every load.

    `questions` are what only the user can say, each with the lines that ask it.
    """

    kind: str
    entries: dict[str, Entry] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)
    questions: dict[str, list[str]] = field(default_factory=dict)
    unpivoted: list[Meaning] = field(default_factory=list)
    kept: list[Meaning] = field(default_factory=list)

    @property
    def fields(self) -> dict[str, Field]:
        return FILE_KINDS[self.kind].by_name

    @property
    def taken(self) -> list[Meaning]:
        used = (entry for entry in self.entries.values() if entry.used)
        return [*(meaning for entry in used for meaning in entry.meanings), *self.unpivoted]

    def has(self, name: str) -> bool:
        return name in self.entries and self.entries[name].used

    def _needs(self, column: Field) -> bool:
        """Whether the records would be wrong without it, and not merely less complete."""
        is_amount = self.kind == "catches" and column.name == "weight_t"
        return column.required or column.default is not None or is_amount

    def _add_unit(self, name: str, entry: Entry) -> None:
        meaning = entry.meanings[0]
        unit = unit_of(name, meaning.header)
        if unit is None and "%" not in UNITS[name] and meaning.numbers:
            # What stands in brackets may be a unit or a scale that is not known here.
            is_bare = not re.search(r"[(\[]", meaning.header)
            entry.source["unit"] = unit = unit_by_size(name, meaning.numbers) if is_bare else ASK
            if unit != ASK:
                self.guesses.append(f"'{meaning.header}' is in {unit}, by the size of its values.")
        if unit == ASK:
            entry.used = self._needs(self.fields[name])
        elif not (meaning.stand_ins or meaning.column.fits(self.kind, name, unit)):
            entry.used = self._needs(self.fields[name]) or not meaning.column.counts

    def _add_codes(self, name: str, entry: Entry) -> None:
        column, is_needed = entry.meanings[0].column, self._needs(self.fields[name])
        texts = list(column.counts)[: _MOST_CODES + 1]
        values = dict(zip(map(shown, texts), column.read(self.kind, name, texts), strict=True))
        unknown = [text for text, value in values.items() if isinstance(value, CellError)]
        if not unknown:
            return
        entry.used = is_needed
        if len(texts) <= _MOST_CODES:
            is_blank = not is_needed and column.fits(self.kind, name)
            codes = {text: "" if value is None else value for text, value in values.items()}
            # A bare question mark would be read as a blank.
            entry.source["codes"] = codes | dict.fromkeys(unknown, "" if is_blank else ASK * 3)
            if is_blank:
                entry.used = True
                self.guesses.append(f"In '{column.header}', {listing(unknown)} means unknown.")

    def add(self, name: str, meaning: Meaning) -> bool:
        """Give a column its source, unless the kind has no such column or it has one already."""
        if name not in self.fields or name in self.entries:
            return False
        column = self.fields[name]
        entry = self.entries[name] = Entry({"column": meaning.column.label}, [meaning])
        if column.type in ("count", "number") and column.unit != "degrees" and meaning.stand_ins:
            entry.source["missing"] = meaning.stand_ins
            self.guesses.append(f"In '{meaning.header}', {listing(meaning.stand_ins)} is a blank.")
        if name in UNITS:
            self._add_unit(name, entry)
        elif column.type in ("choice", "boolean"):
            self._add_codes(name, entry)
        elif column.type in ("count", "number", "time") and meaning.column.counts:
            is_sure = name.startswith("n_") or "missing" in entry.source
            entry.used = is_sure or meaning.column.fits(self.kind, name)
        if meaning.by_values and entry.used:
            self.guesses.append(f"'{meaning.header}' is {name}, by its values.")
        return True

    def add_date(self, name: str, date: list[Meaning]) -> None:
        """From one column, or from those of its year, month and day."""
        if len(date) == 1:
            self.add(name, date[0])
        elif date:
            parts = {part: m.column.label for part, m in zip(DATE_PARTS, date, strict=False)}
            self.entries[name] = Entry(parts, date)

    def settle_length_by_mesh(self, meshes_mm: list[float]) -> None:
        """A gillnet holds fish of three to twelve times its mesh, which tells cm from mm."""
        entry = self.entries.get("length_cm")
        if not (entry and meshes_mm and entry.source.get("unit") == ASK):
            return
        meaning = entry.meanings[0]
        ratio = median(meaning.numbers) / median(meshes_mm)
        unit = "cm" if 0.3 <= ratio <= 1.2 else "mm" if 3 <= ratio <= 12 else None
        if unit and "(" not in meaning.header:
            entry.source["unit"] = unit
            self.guesses.append(f"'{meaning.header}' is in {unit}, by its size beside the mesh.")
