"""The XML parts of an xlsx workbook: where each sheet is, and whether it is within the limits."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.formats.extent import Extent, cell_name

_PIECE_BYTES = 2**22
# A cell that is only formatted closes itself, or is closed at once.
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d{1,18})"[^>/]*>(?!\s*</c>)')
_UNADDRESSED = re.compile(rb'<(?:c|row)(?=[\s>/])(?! r="[A-Z]*\d)')
_OPENING = re.compile(rb"<(c|row)(\s[^>]*?)?(/?)>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_ADDRESS = re.compile(rb"([A-Z]*)(\d*)")


@cache
def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:4])))


def pieces(archive: ZipFile, part: str, element: bytes) -> Iterator[bytes]:
    """A part, a few megabytes at a time. Each piece ends where such an element does."""
    rest, closing = b"", re.compile(rb"</(?:\w+:)?")
    with archive.open(part) as stream:
        while piece := stream.read(_PIECE_BYTES):
            text = rest + piece
            end = text.rfind(element + b">")
            while end >= 0 and not closing.fullmatch(text, text.rfind(b"<", 0, end), end):
                end = text.rfind(element + b">", 0, end)
            least = max(text.rfind(b"<", 0, max(len(text) - 2**16, 0)), len(text) - 2**17)
            cut = max(end + len(element) + 1 if end >= 0 else 0, least)
            yield text[:cut]
            rest = text[cut:]
    yield rest


class _Addresses:
    """A row or cell may leave out its address, and then follows the one before it."""

    def __init__(self) -> None:
        self._line = self._column = 0

    def _addressed(self, tag: re.Match[bytes]) -> bytes:
        given = {name: value for name, _, value in _ATTRIBUTE.findall(tag[2] or b"")}
        letters, digits = _ADDRESS.findall(given.pop(b"r", b"").upper())[0]
        if tag[1] == b"row":
            self._line, self._column = int(digits or self._line + 1), 0
            address = str(self._line)
        else:
            self._column = column_number(letters) or self._column + 1
            address = cell_name(int(digits or self._line), self._column)
        others = b"".join(b' %b="%b"' % pair for pair in given.items())
        return b'<%b r="%b"%b%b>' % (tag[1], address.encode(), others, tag[3])

    def added_to(self, text: bytes) -> bytes:
        if _UNADDRESSED.search(text):
            return _OPENING.sub(self._addressed, text)
        # The next piece may go on from the last row and cell of this one.
        for start in sorted(text.rfind(opening) for opening in (b"<row ", b"<c ")):
            if start >= 0 and (tag := _OPENING.match(text, start)):
                self._addressed(tag)
        return text


def cell_pieces(archive: ZipFile, part: str) -> Iterator[bytes]:
    """A sheet up to its last cell, as Excel writes it: with addresses, and with no prefixes."""
    addresses = _Addresses()
    for text in pieces(archive, part, b"c"):
        if any(name in text for name in (b":c>", b":c ", b":row", b":sheetData")):
            text = re.sub(rb"<(/?)\w+:", rb"<\1", text)
        cells, end, _ = text.partition(b"</sheetData>")
        yield addresses.added_to(cells)
        if end:
            return


def add_filled_cells(extent: Extent, text: bytes) -> None:
    found = _FILLED_CELL.findall(text)
    extent.add([int(line) for _, line in found], [column_number(letters) for letters, _ in found])


def require_within_limits(archive: ZipFile) -> None:
    """Refuse what would unpack into too much memory."""
    if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        raise UnreadableError(
            f"It unpacks to more than {limits.UNPACKED_WORKBOOK_BYTES // 2**20:,} MB. Split "
            "it, or save its sheets as CSV."
        )


def find_part(archive: ZipFile, name: str) -> str | None:
    """By the last step of its path, in any case, as programs differ in the rest."""
    wanted = PurePosixPath(name).name.lower()
    found = [part for part in archive.namelist() if PurePosixPath(part).name.lower() == wanted]
    return max(found, key=lambda part: part.endswith(name.lstrip("/")), default=None)


def read_part(archive: ZipFile, name: str) -> ElementTree.Element:
    """A part that describes the workbook. An absent one is empty."""
    part = find_part(archive, name)
    if part is None:
        return ElementTree.Element("absent")
    if archive.getinfo(part).file_size > limits.STYLES_BYTES:
        raise UnreadableError(
            f"Its styles or names take more than {limits.STYLES_BYTES // 2**20} MB. Copy the "
            "table to a new workbook, or save it as CSV."
        )
    return ElementTree.fromstring(archive.read(part))


def sheet_parts(archive: ZipFile, book: ElementTree.Element) -> dict[str, str]:
    """The part that holds each sheet, by the sheet's name."""
    links = read_part(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        sheet.get("name", ""): part
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and (part := find_part(archive, targets.get(link, "")))
    }
