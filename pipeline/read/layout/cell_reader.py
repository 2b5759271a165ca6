"""What a mapping does to a cell before it is read: joins, codes, and the words for a blank."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells import words
from tagledger.pipeline.read.cells.marks import (
    NATIVE,
    PART,
    STRUCK,
    UNCOMPUTED,
    CellError,
    Reader,
    shown,
)
from tagledger.pipeline.read.cells.numbers import as_whole, code_key
from tagledger.pipeline.read.layout.mapping import PLACEHOLDER, Reading, Source
from tagledger.schema.fields import Field

NUMERIC = ("count", "number")


def _without(blanks: Collection[str], cell: str) -> str:
    """A cell in parts, with each part that stands for a blank made one."""
    return PART.join("" if code_key(part) in blanks else part for part in cell.split(PART))


def _joined(template: str, cell: str, read: Reader) -> str:
    parts = cell.split(PART)[:-1]
    if not any(map(shown, parts)):
        return ""
    if not all(map(shown, parts)):
        raise CellError(f"A part of {template} is blank. Fill it in.", "missing_value")
    remaining = iter(parts)

    def fill(match: Any) -> str:
        part, width = read(next(remaining)) or "", int(match[2] or 0)
        if width and len(part) > width:
            raise CellError(f"'{part}' is longer than the {width} digits of {match[0]}. Check it.")
        return part.zfill(width)

    return PLACEHOLDER.sub(fill, template)


def _meaning(codes: dict[str, str], cell: str) -> str | None:
    if (text := shown(cell)) in codes:
        return codes[text]
    meanings = {meaning for code, meaning in codes.items() if code_key(code) == code_key(text)}
    return meanings.pop() if len(meanings) == 1 else None


def _require_settled(cell: str) -> None:
    if UNCOMPUTED in cell:
        raise CellError(
            "The formula has never been computed. Open the workbook in Excel and save it, or "
            "type the value."
        )
    if STRUCK in cell:
        raise CellError(
            f"'{shown(cell)}' is struck out, in whole or in part, but its row is not. Correct or "
            'empty the cell, or set struck_out = "read" under [reading] in season.toml.',
            "ambiguous",
        )


def plain_date(cell: str) -> str:
    """A year or a day number as 2018.0, made whole. 11.00 may be a month and its year."""
    if cell[-1:] not in "0123456789" + NATIVE or len(whole := as_whole(text := shown(cell))) < 4:
        return cell
    return cell.replace(text, whole)


def _is_among(value: float, others: Iterable[Any]) -> bool:
    """Whether a number is within the range of the others, or just beyond it."""
    numbers = [float(v) for v in others if isinstance(v, float) or re.fullmatch(r"\d+", v or "")]
    if not numbers:
        return False
    margin = (max(numbers) - min(numbers)) / 4 + 1
    return min(numbers) - margin <= value <= max(numbers) + margin


class CellReader:
    """Puts the mapping's steps before a reader. `rule` takes the place of that of its errors."""

    def __init__(
        self, column: Field, source: Source, settings: Reading, read: Reader, rule: str | None
    ) -> None:
        self._column, self._source, self._read, self._rule = column, source, read, rule
        self._is_text = column.type in ("text", "name", "tag")
        self._missing = set(map(code_key, source.blanks(settings)))
        self._own = set(map(code_key, source.missing or ()))
        self._said: set[str] = set()

    def __call__(self, cell: str) -> Any:
        try:
            _require_settled(cell)
            value = self._value(cell, self._missing)
        except CellError as error:
            error.rule = self._rule or error.rule
            raise
        default = self._column.default
        if value is None and default is not None and self._real(cell) not in (None, default):
            raise CellError(
                f"{self._advice(cell)} As a blank, it would pass for the column's default.",
                "ambiguous",
            )
        return value

    def _decoded(self, codes: dict[str, str], cell: str) -> str:
        if (meaning := _meaning(codes, cell)) is not None:
            return meaning
        if code_key(cell) in words.BLANKS and ("" in codes or not self._is_text):
            return codes.get("", cell)
        if text := shown(cell):
            raise CellError(
                f"'{text}' is not one of the codes {listing(codes)}. Add it to the mapping."
            )
        return ""

    def _value(self, cell: str, missing: set[str]) -> Any:
        column, source = self._column, self._source
        if source.join:
            read_part = words.read_tag if column.type == "tag" else words.read_text
            cell = _joined(source.join, _without(missing, cell), read_part)
        elif source.year:
            parts = _without({*missing, *words.BLANKS}, cell).split(PART)
            cell = PART.join(as_whole(shown(part)) for part in parts)
        if source.codes is not None and code_key(cell) not in missing:
            # What a code means is no cell of the file, so `missing` has no say in it.
            cell, missing = self._decoded(source.codes, cell), set()
        if not source.year:
            cell = cell.replace(PART, "").strip()
        key = code_key(cell)
        if key and key not in missing and (self._is_text or key not in words.BLANKS):
            # What season.toml itself gives is never in doubt.
            if column.type in NUMERIC and (source.constant or source.codes) is not None:
                cell += NATIVE
            return self._read(plain_date(cell) if column.type == "date" else cell)
        is_unknown = column.type in NUMERIC or (column.type == "choice" and key not in missing)
        if key and is_unknown and column.default is not None:
            hint = f" {self._advice(cell)}" if missing and self._real(cell) is not None else ""
            raise CellError(
                f"'{shown(cell)}' is unknown, and must not pass for {column.default}. Give the "
                f"value, or remove the row.{hint}",
                "missing_value",
            )
        return None

    def _hits(self, cell: str) -> list[str]:
        """The parts of a cell that the file's `missing` blanks, and the column's own does not."""
        shared = self._missing - self._own - {""}
        parts = cell.split(PART) if shared else []
        return [shown(part) for part in parts if code_key(part) in shared]

    def _real(self, cell: str) -> Any:
        """What such a cell would be, but for the file's `missing`. None for any other cell."""
        with suppress(CellError):
            return self._value(cell, self._own) if self._hits(cell) else None
        return None

    def _advice(self, cell: str) -> str:
        code = self._hits(cell)[0]
        return (
            f"The file's `missing` has '{code}', which can be a real value here. Take it from "
            f'there, and give missing = ["{code}"] to each entry of `columns` where it is a blank.'
        )

    def _looks_real(self, real: Any, value: Any, others: Sequence[Any]) -> bool:
        column = self._column
        if real is None or column.default is not None:
            return False
        if column.type == "date":
            # A part was blanked, so that a day has become a month.
            return value is not None
        if self._source.codes is not None or column.type in ("choice", "boolean"):
            return True
        if column.type == "name":
            return bool(real.isdecimal()) and _is_among(float(real), others)
        is_zero = real == 0 and column.unit != "degrees"
        return column.type in NUMERIC and (is_zero or _is_among(real, others))

    def doubts(self, cells: Sequence[str], values: Sequence[Any]) -> Iterator[tuple[int, str]]:
        """Which of a column's distinct cells were blanked though they are like its values.

        Each code is named once in a sheet.
        """
        if not self._missing - self._own or self._column.type in ("tag", "text", "time"):
            return
        for place, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None or self._source.year:
                hits = set(self._hits(cell)) - self._said
                if hits and self._looks_real(self._real(cell.strip()), value, values):
                    self._said |= hits
                    yield place, f"It was read as a blank. {self._advice(cell)}"
