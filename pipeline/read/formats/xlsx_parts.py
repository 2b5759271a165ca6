"""The XML parts of an xlsx workbook: where each sheet is, and whether it is within the limits."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.formats.extent import Extent

_PIECE_BYTES = 2**22
# A cell that is only formatted closes itself, or is closed at once.
_FILLED_CELL = re.compile(
    rb"""c\s[^>]*?\br=["']([A-Z]+)(\d{1,18})["'][^>/]*>(?!\s*</(?:\w+:)?c>)"""
)
_ROW = re.compile(rb"""row\s[^>]*?\br=["'](\d{1,18})["'][^>/]*>""")


@cache
def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:4])))


def pieces(archive: ZipFile, part: str, element: bytes) -> Iterator[bytes]:
    """A part, a few megabytes at a time. Each piece ends where such an element does."""
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(_PIECE_BYTES):
            text = rest + piece
            end = max(text.rfind(mark + element + b">") for mark in (b"/", b":"))
            cut = max(end + len(element) + 2 if end >= 0 else 0, len(text) - 2**16)
            yield text[:cut]
            rest = text[cut:]
    yield rest


def require_small_sheet(archive: ZipFile, sheet: str, part: str) -> None:
    extent = Extent(sheet)
    for text in pieces(archive, part, b"c"):
        if found := _FILLED_CELL.findall(text):
            extent.add([int(line) for _, line in found], [column_number(c) for c, _ in found])
        elif not re.search(rb"""\br=["'][A-Z]""", text):
            # Some programs number the rows alone.
            for row in re.split(rb"(?=row\s)", text):
                if (line := _ROW.match(row)) and (width := len(re.findall(rb"[/:]c>", row))):
                    extent.add([int(line[1])] * width, range(1, width + 1))
    extent.require_small()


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
