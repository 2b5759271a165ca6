"""Excel workbooks, in the old format and the new."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tagledger.pipeline.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.cells.marks import MERGED, NATIVE
from tagledger.pipeline.read.formats import sheets
from tagledger.pipeline.read.formats.sheets import NumberedRow, Sheet
from tagledger.pipeline.read.formats.xls_errors import error_cells

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FAR_CELL = re.compile(rb'c [^>]*?\br="([A-Z]{2,})\d+"[^>/]*>')
_ROW = re.compile(rb'row [^>]*?\br="(\d+)"|c r="[A-Z]+(\d{7,})"')
# The reader takes both an error and a formula that was never calculated for a blank.
_NO_VALUE = re.compile(rb'\bt="e"|</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(path: Path) -> bool:
    """By its first bytes, since exports are often given the wrong ending."""
    with path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _scan_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> list[tuple[int, int]]:
    """Check a sheet's extent, and return the row and column of each cell without a value."""
    n_rows, n_columns, rest = 0, 26, b""
    valueless = []
    with archive.open(part) as stream:
        while piece := stream.read(2**22):
            text = rest + piece
            cut = (
                max(text.rfind(b"</c>") + 4, len(text) - 2**16)
                if len(piece) == 2**22
                else len(text)
            )
            text, rest = text[:cut], text[cut:]
            n_rows = max([n_rows, *(int(a or b) for a, b in _ROW.findall(text))])
            n_columns = max([n_columns, *map(_column_number, set(_FAR_CELL.findall(text)))])
            for match in _NO_VALUE.finditer(text):
                start = text.rfind(b"<c ", 0, match.start())
                cell = re.match(
                    rb'<c [^>]*?\br="([A-Z]+)(\d+)"(?![^>]*t="str")', text[start : start + 200]
                )
                valueless += [(int(cell[2]), _column_number(cell[1]) - 1)] if cell else []
    sheets.require_width(n_columns, None)
    if n_rows * n_columns > limits.SHEET_CELLS:
        raise UnreadableError(
            f"A sheet spans more than {limits.SHEET_CELLS:,} cells. Delete stray cells far from "
            "the table, or save it as CSV."
        )
    return valueless


def _scan(path: Path) -> dict[str, list[tuple[int, int]]]:
    """Refuse what would unpack into too much memory. Returns valueless cells by sheet."""
    from xml.etree import ElementTree

    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > limits.UNPACKED_WORKBOOK_BYTES:
            raise UnreadableError(
                f"It unpacks to more than {limits.UNPACKED_WORKBOOK_BYTES // 2**20:,} MB. Split "
                "it, or save its sheets as CSV."
            )
        found = {
            Path(p.filename).name: _scan_part(archive, p)
            for p in parts
            if p.filename.endswith(".xml")
        }
        if not any(found.values()):
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        files = {link.get("Id"): Path(link.get("Target", "")).name for link in links}
        return {
            sheet.get("name", ""): found.get(files.get(link, ""), [])
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(
                ".//{*}sheet"
            )
            for key, link in sheet.items()
            if key.endswith("}id")
        }


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # Excel keeps 15 digits; any beyond those are the noise of binary arithmetic.
        return np.format_float_positional(float(f"{value:.15g}"), trim="-") + NATIVE
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat() + NATIVE
    return str(value)


def _rows(sheet: Any, valueless: list[tuple[int, int]]) -> Iterator[NumberedRow]:
    if sheet.start is None:
        return
    left = sheet.start[1]
    faults: dict[int, list[int]] = {}
    for line, column in valueless:
        faults.setdefault(line, []).append(column - left)
    merged: dict[int, list[int]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for line in range(top + 2, min(bottom, sheet.end[0]) + 2):
            merged.setdefault(line, []).append(column - left)
    above: list[str] = []
    for line, values in enumerate(sheet.iter_rows(), 1):
        row = [_text(value) for value in values]
        for column in (c for c in faults.get(line, ()) if 0 <= c < len(row)):
            row[column] = "#VALUE!"
        for column in (c for c in merged.get(line, ()) if any(row) and 0 <= c < len(above)):
            row[column] = above[column] and above[column].replace(MERGED, "") + MERGED
        yield line, row
        above = row


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A damaged file can even make the reader's Rust code panic.
        raise UnreadableError(
            f"The workbook cannot be opened ({error}). It may be damaged, protected by a "
            "password, or still being copied. Save it again from Excel."
        ) from None


class Workbook:
    """A workbook that has passed the limits."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        with _damage_reported(), path.open("rb") as stream:
            is_old = stream.read(4) == _SIGNATURES[1]
            self._valueless = {} if is_old else _scan(path)
            stream.seek(0)
            self._book = CalamineWorkbook.from_filelike(stream)
            if is_old:
                errors = error_cells(path.read_bytes())
                self._valueless = dict(zip(self._book.sheet_names, errors, strict=True))
        listed = self._book.sheets_metadata
        self.sheet_names = [sheet.name for sheet in listed if sheet.typ == SheetTypeEnum.WorkSheet]

    def sheet(self, name: str, known: Collection[str], header_row: int | None) -> Sheet | None:
        """Find the header by the `known` header keys. None if the sheet is blank."""
        with _damage_reported():
            loaded = self._book.get_sheet_by_name(name)
        rows = partial(_rows, loaded, self._valueless.get(name, []))
        filled = (row for row in rows() if any(cell.strip() for cell in row[1]))
        top = list(islice(filled, limits.TITLE_ROWS))
        position = sheets.find_header(top, known)[1]
        if header_row:
            position = sum(line < header_row for line, _ in top)
        if position >= len(top):
            return None
        header_line, header = top[position]
        sheets.require_width(len(header), header_line)
        return Sheet(
            name,
            sheets.header_of(header),
            header_line,
            top[:position],
            lambda: sheets.blocks_of(islice(rows(), header_line, None), len(header)),
        )
