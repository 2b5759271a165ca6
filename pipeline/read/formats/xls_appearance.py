"""The appearance of an xls workbook's sheets, from the records of Microsoft's [MS-XLS]."""

from collections.abc import Iterator
from pathlib import Path
from struct import unpack_from

from tagledger.pipeline.read.formats.appearance import Appearance, Trait, style_traits
from tagledger.pipeline.read.formats.extent import Extent
from tagledger.pipeline.read.formats.xls_records import records, workbook_stream

_FORMULA, _DATE_MODE, _FONT, _SHEET, _NUMBERS, _STYLE = 0x6, 0x22, 0x31, 0x85, 0xBD, 0xE0
_ENGINE, _BOOLEAN_OR_ERROR, _ROW, _FORMAT, _SHARED_FORMULA = 0x1C1, 0x205, 0x208, 0x41E, 0x4BC
_CELLS = (_FORMULA, _BOOLEAN_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E)
_PASSWORD = 0x2F
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_EXCEL_97 = b"\x00\x06"
# The tokens that a sum is made of, with their sizes in bytes.
_ADD, _PARENTHESES, _ATTRIBUTE, _INTEGER, _CALL = 0x3, 0x15, 0x19, 0x1E, 0x22
_CELL, _AREA, _NEAR_CELL, _NEAR_AREA = 0x24, 0x25, 0x2C, 0x2D
_SIZES = {_ADD: 1, _PARENTHESES: 1, _ATTRIBUTE: 4, _INTEGER: 3, _CALL: 4}
_SIZES |= {_CELL: 5, _AREA: 9, _NEAR_CELL: 5, _NEAR_AREA: 9}
_SUM, _SUBTOTAL = 4, 344


def _is_sum(tokens: bytes, column: int) -> bool:
    """Whether a formula does nothing but add up cells of its own column."""
    columns, integers, functions = set(), [], set()
    while tokens:
        kind = tokens[0] & 0x1F | 0x20 if tokens[0] > 0x1F else tokens[0]
        if kind not in _SIZES:
            return False
        body, tokens = tokens[1 : _SIZES[kind]], tokens[_SIZES[kind] :]
        if kind in (_CELL, _AREA, _NEAR_CELL, _NEAR_AREA):
            for at in range(len(body) // 2, len(body), 2):
                is_offset = kind in (_NEAR_CELL, _NEAR_AREA) and body[at + 1] & 0x40
                columns.add((body[at] + column) % 256 if is_offset else body[at])
        elif kind == _INTEGER:
            integers.append(unpack_from("<H", body)[0])
        elif kind == _CALL:
            functions.add(unpack_from("<H", body, 1)[0])
        elif kind == _ADD or (kind == _ATTRIBUTE and body[0] & 0x10):
            functions.add(_SUM)
    is_subtotal = functions == {_SUBTOTAL} and integers in ([9], [109])
    return columns == {column} and (is_subtotal or (functions == {_SUM} and not integers))


def _styles(book: list[tuple[int, bytes]], is_recent: bool) -> list[Trait]:
    struck = [bool(body[2] & 8) for kind, body in book if kind == _FONT]
    struck.insert(4, False)  # No font has the number 4.
    codes = {}
    for body in (body for kind, body in book if kind == _FORMAT):
        encoding = "utf-16-le" if is_recent and body[4] & 1 else "latin-1"
        codes[unpack_from("<H", body)[0]] = body[5 if is_recent else 3 :].decode(
            encoding, "replace"
        )
    styles = (unpack_from("<HH", body) for kind, body in book if kind == _STYLE)
    return [style_traits(n, codes.get(n), any(struck[font : font + 1])) for font, n in styles]


def _styled_cells(kind: int, body: bytes) -> Iterator[tuple[int, int, int]]:
    """The line, column and style of each cell with a value in a record."""
    if kind in _CELLS or kind == _NUMBERS:
        row, column = unpack_from("<HH", body)
        for step in range((len(body) - 6) // 6 if kind == _NUMBERS else 1):
            yield row + 1, column + step, unpack_from("<H", body, 4 + 6 * step)[0]


def require_small_sheets(path: Path) -> None:
    """All of them, since the workbook reader loads all as it opens the file."""
    stream = workbook_stream(path.read_bytes())
    book = list(records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in book):
        return
    for body in (body for kind, body in book if kind == _SHEET):
        is_recent = book[0][1].startswith(_EXCEL_97)
        encoding = "utf-16-le" if is_recent and body[7] & 1 else "latin-1"
        extent = Extent(body[7 + is_recent :].decode(encoding, "replace"))
        sheet = records(stream, unpack_from("<I", body)[0])
        cells = [cell for record in sheet for cell in _styled_cells(*record)]
        extent.add([cell[0] for cell in cells], [cell[1] + 1 for cell in cells])
        extent.require_small()


class XlsAppearance:
    """Of a workbook whose sheets have these names, in order."""

    def __init__(self, path: Path, names: list[str]) -> None:
        self._stream = workbook_stream(path.read_bytes())
        book = list(records(self._stream, 0))
        starts = [unpack_from("<I", body)[0] for kind, body in book if kind == _SHEET]
        self._starts = dict(zip(names, starts, strict=True))
        self._is_recent = book[0][1].startswith(_EXCEL_97)
        self._styles = dict(enumerate(_styles(book, self._is_recent)))
        self._has_been_computed = any(kind == _ENGINE for kind, _ in book)
        self.from_1904 = any(kind == _DATE_MODE and body[0] for kind, body in book)

    def _add_formulas(self, found: Appearance, sheet: str) -> None:
        empty, n_formulas, line, column = [], 0, 0, 0
        shared_sums: set[tuple[int, ...]] = set()
        for kind, body in records(self._stream, self._starts[sheet]):
            if kind == _FORMULA:
                row, column = unpack_from("<HH", body)
                line, tokens, n_formulas = row + 1, body[22:], n_formulas + 1
                result = body[6] if body[12:14] == b"\xff\xff" else None
                if result == _ERROR_RESULT:
                    found.add(Trait.ERROR, line, column)
                empty += [(line, column)] if result == _EMPTY_RESULT else []
                # A shared formula is the token 1 and the place of the cell that holds it.
                is_shared = tokens[:1] == b"\x01" and unpack_from("<HH", tokens, 1) in shared_sums
                if self._is_recent and (is_shared or _is_sum(tokens, column)):
                    found.add(Trait.SUM, line, column)
            elif kind == _SHARED_FORMULA and self._is_recent and _is_sum(body[10:], column):
                shared_sums.add((line - 1, column))
                found.add(Trait.SUM, line, column)
        # A program that cannot compute formulas gives each an empty text for its result.
        if len(empty) == n_formulas and not self._has_been_computed:
            for cell in empty:
                found.add(Trait.UNCOMPUTED, *cell)

    def of(self, sheet: str) -> Appearance:
        found = Appearance()
        has_styles = any(self._styles.values())
        for kind, body in records(self._stream, self._starts[sheet]):
            if kind == _ROW and body[12] & 0x20:
                found.hidden_lines.add(unpack_from("<H", body)[0] + 1)
            elif kind == _BOOLEAN_OR_ERROR and body[7] == 1:
                found.add(Trait.ERROR, *next(_styled_cells(kind, body))[:2])
            for line, column, style in _styled_cells(kind, body) if has_styles else ():
                if traits := self._styles.get(style):
                    found.add(traits, line, column)
        self._add_formulas(found, sheet)
        return found
