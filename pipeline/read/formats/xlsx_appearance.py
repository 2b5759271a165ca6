"""The appearance of an xlsx workbook's sheets.

Their XML is searched, and not parsed, so that a large sheet with nothing to find costs little.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from tagledger.pipeline.read.formats import xlsx_parts
from tagledger.pipeline.read.formats.appearance import Appearance, Trait, style_traits
from tagledger.pipeline.read.formats.extent import Extent
from tagledger.pipeline.read.formats.xlsx_parts import column_number, pieces

_YES = ("1", "true")
_HIDDEN = re.compile(rb'row ([^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")[^>]*|hidden="1"[^>]*)>')
_LINE = re.compile(rb'\br="(\d+)"')
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STRIKE = re.compile(rb'[<:]strike(?: val="(?:1|true)")? ?/?>')
_ERROR = re.compile(rb' t="e"')
_FORMULA = re.compile(rb"<f( [^>]*?)?(?:/>|>([^<]*)</f>)\s*(?:<v>([^<]*))?")
_TEXT_CELL = re.compile(rb' t="s"[^>]*>\s*<v>(\d+)')
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[ />]")
_SHARED_FORMULA = re.compile(rb'\bsi="(\d+)"')
_AREA = re.compile(rb"([A-Z]{1,3})(\d*):([A-Z]{1,3})(\d*)|([A-Z]{1,3})(\d+)")
_PLAIN_SUM = re.compile(rb"(?:SUM\(|SUBTOTAL\((?:9|109),|[A-Z]{1,3}\d+|[+,:()])+")
_SUM_IF = re.compile(rb"SUMIFS\(([^,()]+),[^()]*\)|SUMIF\([^()]*,([^,()]+)\)")
_ROUNDED = re.compile(rb"^ROUND\((.*),\d\)$")


def is_sum(formula: bytes, line: int, column: int) -> bool:
    """Whether a formula does nothing but add up other rows of its own column."""
    formula = _ROUNDED.sub(rb"\1", formula.translate(None, b"$ ").upper().lstrip(b"=+"))
    if conditional := _SUM_IF.fullmatch(formula):
        added = conditional[1] or conditional[2]
    elif _PLAIN_SUM.fullmatch(formula) and (b"+" in formula or formula.startswith(b"SU")):
        added = formula
    else:
        # In a table, the row of totals names its column: SUBTOTAL(109,[weight_t]).
        return bool(re.fullmatch(rb"SUBTOTAL\((?:9|109),\w*\[[^\[\]@]+\]\)", formula))
    areas = _AREA.findall(added)
    columns = {column_number(name) - 1 for a in areas for name in (a[0], a[2], a[4]) if name}
    return b"!" not in added and columns == {column} and line not in {int(a[5] or 0) for a in areas}


def _cell_at(text: bytes, position: int) -> tuple[int, int, bytes] | None:
    """The line, column and opening tag of the cell that encloses a position."""
    start = text.rfind(b"<c ", 0, position + 1)
    tag = text[start : text.find(b">", start)] if start >= 0 else b""
    place = _PLACE.search(tag)
    return (int(place[2]), column_number(place[1]) - 1, tag) if place else None


def _styles(styles: Element) -> dict[bytes, Trait]:
    """The styles that give their cells a trait, by number."""
    codes = {
        found.get("numFmtId"): found.get("formatCode")
        for found in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    struck = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _YES for strike in font.iterfind("{*}strike"))
    }
    found = {}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = style.get("numFmtId", "0")
        if traits := style_traits(int(code), codes.get(code), style.get("fontId") in struck):
            found[b"%d" % number] = traits
    return found


def _struck_texts(archive: ZipFile) -> Iterator[bytes]:
    """The numbers of the shared texts of which a part is struck out."""
    part = xlsx_parts.find_part(archive, "xl/sharedStrings.xml")
    if part is None or not any(b"strike" in text for text in pieces(archive, part, b"si")):
        return
    number = -1
    for text in pieces(archive, part, b"si"):
        for position, item in enumerate(_SHARED_TEXT.split(text)):
            number += position > 0
            if _STRIKE.search(item):
                yield b"%d" % number


class _Formulas:
    """Finds the sums of one sheet, and the formulas that were never computed."""

    def __init__(self, found: Appearance) -> None:
        self._found = found
        self._shared: dict[bytes, bool] = {}
        self._computed_columns: set[int] = set()
        self._zeros: dict[int, list[int]] = defaultdict(list)

    def search(self, text: bytes) -> None:
        for match in _FORMULA.finditer(text):
            if (cell := _cell_at(text, match.start())) is None:
                continue
            line, column, tag = cell
            attributes, formula, value = match.groups(b"")
            adds = (b"+" in formula or b"SU" in formula.upper()) and is_sum(formula, line, column)
            if shared := _SHARED_FORMULA.search(attributes):
                adds = self._shared.setdefault(shared[1], adds)
            if adds:
                self._found.add(Trait.SUM, line, column)
            if not value and b't="str"' not in tag:
                self._found.add(Trait.UNCOMPUTED, line, column)
            elif value == b"0":
                self._zeros[column].append(line)
            elif not adds:
                self._computed_columns.add(column)

    def doubt_zeros(self) -> None:
        """A program that cannot compute a formula writes 0, and asks Excel to compute it."""
        for column in self._zeros.keys() - self._computed_columns:
            for line in self._zeros[column]:
                self._found.add(Trait.UNCOMPUTED, line, column)


class XlsxAppearance:
    """Of a workbook, which is refused if it is past the limits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with ZipFile(path) as archive:
            xlsx_parts.require_within_limits(archive)
            book = xlsx_parts.read_part(archive, "xl/workbook.xml")
            self._parts = xlsx_parts.sheet_parts(archive, book)
            self._styles = _styles(xlsx_parts.read_part(archive, "xl/styles.xml"))
            self._struck_texts = set(_struck_texts(archive))
        self.from_1904 = any(e.get("date1904") in _YES for e in book.iterfind("{*}workbookPr"))
        self._is_stale = any(e.get("fullCalcOnLoad") in _YES for e in book.iterfind("{*}calcPr"))
        self._styled = re.compile(rb' s="(%b)"(?=[^>]*[^/]>|>)' % b"|".join(self._styles))

    def _marked(self, text: bytes) -> Iterator[tuple[int, int]]:
        """Traits, each with a position in the cell that has them."""
        yield from ((Trait.ERROR, match.start()) for match in _ERROR.finditer(text))
        for match in self._styled.finditer(text) if self._styles else ():
            # A row or a column can have a style too, which only its empty cells take.
            if text.startswith(b"<c ", text.rfind(b"<", 0, match.start())):
                yield self._styles[match[1]], match.start()
        if b"strike" in text:
            yield from ((Trait.STRUCK, match.start()) for match in _STRIKE.finditer(text))
        for match in _TEXT_CELL.finditer(text) if self._struck_texts else ():
            if match[1] in self._struck_texts:
                yield Trait.STRUCK, match.start()

    def of(self, sheet: str) -> Appearance:
        """Refuses a sheet that is past the limits, so it comes before the reader loads that."""
        found = Appearance()
        if sheet not in self._parts:
            return found
        formulas, extent = _Formulas(found), Extent(sheet)
        with ZipFile(self._path) as archive:
            for text in xlsx_parts.cell_pieces(archive, self._parts[sheet]):
                xlsx_parts.add_filled_cells(extent, text)
                if b"hidden=" in text or b'ht="0' in text:
                    lines = (_LINE.search(row) for row in _HIDDEN.findall(text))
                    found.hidden_lines.update(int(line[1]) for line in lines if line)
                for traits, position in self._marked(text):
                    if cell := _cell_at(text, position):
                        found.add(traits, *cell[:2])
                formulas.search(text)
        extent.require_small()
        if self._is_stale:
            formulas.doubt_zeros()
        return found
