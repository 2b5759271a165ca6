"""The appearance of an OpenDocument workbook's sheets, as LibreOffice saves them."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.formats import xlsx_parts
from tagledger.pipeline.read.formats.appearance import Appearance, Trait, style_traits
from tagledger.pipeline.read.formats.extent import Extent
from tagledger.pipeline.read.formats.xlsx_appearance import is_sum

_OFFICE, _TABLE, _STYLE, _TEXT, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "style", "text", "datastyle")
)
_OWN_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TYPE, _FORMULA, _DEFAULT = (
    f"{_OFFICE}value-type",
    f"{_TABLE}formula",
    f"{_TABLE}default-cell-style-name",
)
_WIDE, _TALL = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-repeated"
_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])|Err:\d+")
_CONTENT = "content.xml"


def is_ods(path: Path) -> bool:
    with ZipFile(path) as archive:
        return _CONTENT in archive.namelist()


def _in_excel_form(formula: str) -> bytes:
    """
    >>> _in_excel_form("of:=SUBTOTAL(9;[.C2:.$C$4])+[$May.C5]")
    b'SUBTOTAL(9,C2:$C$4)+$May!C5'
    """

    def area(match: re.Match[str]) -> str:
        return ":".join(end.removeprefix(".").replace(".", "!") for end in match[1].split(":"))

    return re.sub(r"\[([^\]]*)\]", area, formula.partition("=")[2]).replace(";", ",").encode()


class _Styles:
    """The traits of styles by their names. What a style leaves open, it has from its parent."""

    def __init__(self) -> None:
        self._styles: dict[str, Element] = {}
        self._dates: dict[str, str] = {}
        self._known: dict[str | None, int] = {None: 0}

    def add(self, styles: Element) -> None:
        for style in styles.iter(f"{_STYLE}style"):
            if style.get(f"{_STYLE}family") in ("table-cell", "text"):
                self._styles[style.get(f"{_STYLE}name", "")] = style
        for style in styles.iter(f"{_NUMBER}date-style"):
            parts = (part.tag[len(_NUMBER) :] for part in style if part.tag.startswith(_NUMBER))
            code = "".join({"year": "y", "month": "m", "text": ""}.get(p, "d") for p in parts)
            self._dates[style.get(f"{_STYLE}name", "")] = code

    def _inherited(self, name: str, attribute: str) -> str | None:
        for _ in self._styles:
            if (style := self._styles.get(name)) is None:
                break
            if value := next(filter(None, (e.get(_STYLE + attribute) for e in style.iter())), None):
                return value
            name = style.get(f"{_STYLE}parent-style-name", "")
        return None

    def traits(self, name: str | None) -> int:
        if name is not None and name not in self._known:
            code = self._dates.get(self._inherited(name, "data-style-name") or "", "")
            # LibreOffice may give only one of the two.
            line = {self._inherited(name, f"text-line-through-{key}") for key in ("style", "type")}
            is_struck = line != {None} and "none" not in line
            self._known[name] = int(style_traits(0, code, is_struck))
        return self._known[name]


class _Sheet:
    """One sheet, as its columns and rows go by."""

    def __init__(self, name: str, styles: _Styles) -> None:
        self.found, self.extent, self.n_cells = Appearance(), Extent(name), 0
        self._styles, self._line = styles, 1
        self._column_styles: list[str | None] = []

    def add_column(self, column: Element) -> None:
        room = limits.COLUMNS + 1 - len(self._column_styles)
        self._column_styles += [column.get(_DEFAULT)] * min(int(column.get(_WIDE, 1)), room)

    def _traits(self, cell: Element, row: Element, column: int) -> int:
        style = cell.get(f"{_TABLE}style-name") or row.get(_DEFAULT)
        if style is None and column < len(self._column_styles):
            style = self._column_styles[column]
        traits = self._styles.traits(style)
        # The text of a comment lies deeper.
        for paragraph in (part for part in cell if len(part) and part.tag == f"{_TEXT}p"):
            for span in paragraph.iter(f"{_TEXT}span"):
                traits |= self._styles.traits(span.get(f"{_TEXT}style-name")) & Trait.STRUCK
        if formula := cell.get(_FORMULA):
            text = cell.findtext(f"{_TEXT}p")
            if cell.get(_OWN_TYPE) == "error" or _ERROR.fullmatch(text or ""):
                traits |= Trait.ERROR
            elif text is None and cell.get(_TYPE) is None:
                traits |= Trait.UNCOMPUTED
            traits |= Trait.SUM * is_sum(_in_excel_form(formula), self._line, column)
        return traits

    def _filled(self, row: Element) -> Iterator[tuple[int, Element]]:
        start = 0
        for cell in row:
            end = start + int(cell.get(_WIDE, 1))
            if cell.get(_TYPE) or cell.get(_FORMULA) or cell.findtext(f"{_TEXT}p"):
                if end > limits.COLUMNS:
                    self.extent.add([self._line], [end])
                    self.extent.require_small()
                yield from ((column, cell) for column in range(start, end))
            start = end

    def add_row(self, row: Element) -> None:
        lines = range(self._line, self._line + int(row.get(_TALL, 1)))
        if cells := list(self._filled(row)):
            columns = [column + 1 for column, _ in cells]
            self.extent.add([lines[-1]] * len(cells), columns)
            self.n_cells += len(lines) * len(cells)
            # A few bytes can repeat a row a thousand million times.
            if lines[-1] * columns[-1] > limits.SHEET_CELLS:
                self.extent.require_small()
            if len(lines) > 1:
                self.extent.add(lines, columns[:1] * len(lines))
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                self.found.hidden_lines.update(lines)
        for column, cell in cells:
            if traits := self._traits(cell, row, column):
                for line in lines:
                    self.found.add(traits, line, column)
            if (n_lines := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                top = self._line - 1
                self.found.merged.append(((top, column), (top + n_lines - 1, column)))
        self._line = lines.stop


class OdsAppearance:
    """Of all sheets, since the workbook reader loads all as it opens the file.

    A workbook that is past the limits is refused.
    """

    def __init__(self, path: Path) -> None:
        self._sheets: dict[str, _Sheet] = {}
        self.from_1904 = False
        styles = _Styles()
        with ZipFile(path) as archive:
            xlsx_parts.require_within_limits(archive)
            styles.add(xlsx_parts.read_part(archive, "styles.xml"))
            with archive.open(_CONTENT) as stream:
                self._scan(iterparse(stream, ("start", "end")), styles)

    def _scan(self, events: Iterator[tuple[str, Element]], styles: _Styles) -> None:
        sheet, row, table = _Sheet("", styles), f"{_TABLE}table-row", f"{_TABLE}table"
        wanted = {row, table, f"{_TABLE}table-column", f"{_TABLE}null-date"}
        wanted.add(f"{_OFFICE}automatic-styles")
        for event, element in events:
            if (tag := element.tag) not in wanted:
                continue
            if event == "start":
                if tag == table:
                    name = element.get(f"{_TABLE}name", "")
                    sheet = self._sheets[name] = _Sheet(name, styles)
            elif tag == row:
                sheet.add_row(element)
                element.clear()
            elif tag == table:
                sheet.extent.require_small()
                if sum(each.n_cells for each in self._sheets.values()) > limits.SHEET_CELLS:
                    raise UnreadableError(
                        f"It has more than {limits.SHEET_CELLS:,} cells. Save its sheets as CSV."
                    )
            elif tag.endswith("column"):
                sheet.add_column(element)
            elif tag.endswith("styles"):
                styles.add(element)
            else:
                self.from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")

    def of(self, sheet: str) -> Appearance:
        return self._sheets[sheet].found
