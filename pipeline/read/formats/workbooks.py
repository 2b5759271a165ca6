"""Workbooks: Excel's, in the old format and the new, and OpenDocument's."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.formats import sheets
from tagledger.pipeline.read.formats.ods_appearance import OdsAppearance, is_ods
from tagledger.pipeline.read.formats.sheets import Block, Sheet
from tagledger.pipeline.read.formats.workbook_rows import Choices, Remark, WorkbookRows
from tagledger.pipeline.read.formats.xls_appearance import XlsAppearance, require_small_sheets
from tagledger.pipeline.read.formats.xlsx_appearance import XlsxAppearance

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    """By its first bytes, since exports are often given the wrong ending."""
    with path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A damaged file can even make the reader's Rust code panic.
        raise UnreadableError(
            f"The workbook cannot be opened ({error}). It may be damaged, protected by a "
            "password, or still being copied. Save it again from Excel or LibreOffice."
        ) from None


class Workbook:
    """A workbook that has passed the limits."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _damage_reported(), path.open("rb") as stream:
            checked: OdsAppearance | XlsxAppearance | None = None
            if stream.read(4) == _SIGNATURES[1]:
                require_small_sheets(path)
            else:
                checked = OdsAppearance(path) if is_ods(path) else XlsxAppearance(path)
            stream.seek(0)
            self._book = CalamineWorkbook.from_filelike(stream)
            self._appearance = checked or XlsAppearance(path, self._book.sheet_names)
        listed = self._book.sheets_metadata
        self.sheet_names = [sheet.name for sheet in listed if sheet.typ == SheetTypeEnum.WorkSheet]
        self._hidden = {sheet.name for sheet in listed if sheet.visible != SheetVisibleEnum.Visible}

    def sheet(
        self, name: str, known: Collection[str], header_row: int | None, choices: Choices
    ) -> Sheet | None:
        """Find the header by the `known` header keys. None if the sheet is blank."""
        with _damage_reported():
            appearance = self._appearance.of(name)
            loaded = self._book.get_sheet_by_name(name)
            if loaded.start is None:
                return None
        rows = WorkbookRows(loaded, appearance, choices)
        filled = (row for row in rows.all() if any(cell.strip() for cell in row[1]))
        top = list(islice(filled, limits.TITLE_ROWS))
        position = sheets.find_header(top, known)[1]
        if header_row:
            position = sum(line < header_row for line, _ in top)
        if position >= len(top):
            return None
        line, header = top[position][0], sheets.header_of(top[position][1])
        sheets.require_width(len(header), line)
        remarks: list[Remark] = []
        if name in self._hidden and choices.hidden_rows != "read":
            message = (
                "The sheet is hidden, and was read. A [[file]] mapping with its sheet and kind = "
                '"skip" leaves it out, and hidden_rows = "read" under [reading] keeps it.'
            )
            remarks.append(("hidden_row", message, line))

        def blocks() -> Iterator[Block]:
            return sheets.blocks_of(rows.records(line, header, known, remarks), len(header))

        from_1904 = self._appearance.from_1904
        return Sheet(name, header, line, top[:position], blocks, None, from_1904, remarks)
