"""The records of an xls workbook.

The layouts are those of Microsoft's specifications [MS-CFB] and [MS-XLS].
"""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

_FIRST_SPECIAL_SECTOR = 0xFFFFFFFA
_SMALL_STREAM_BYTES, _SMALL_SECTOR_BYTES = 4096, 64
_END, _BEGIN = 0xA, 0x809


def _numbers(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data)]


def _chain(data: bytes, size: int, links: list[int], sector: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while sector < _FIRST_SPECIAL_SECTOR and sector not in pieces:
        pieces[sector] = data[sector * size : (sector + 1) * size]
        sector = links[sector]
    return b"".join(pieces.values())


def workbook_stream(content: bytes) -> bytes:
    size = 2 ** content[30]
    data = content[size:]
    directory, _, _, small_links, _, more, n_more = unpack_from("<7I", content, 48)
    tables = _numbers(content[76:512])
    for _ in range(min(n_more, len(data) // size)):
        *listed, more = _numbers(data[more * size : (more + 1) * size])
        tables += listed
    links = _numbers(b"".join(data[n * size : (n + 1) * size] for n in dict.fromkeys(tables)))
    entries = list(iter_unpack("<64s52xII4x", _chain(data, size, links, directory)))
    for name, start, length in entries:
        if name.decode("utf-16-le", "replace").partition("\0")[0] in ("Workbook", "Book"):
            if length >= _SMALL_STREAM_BYTES:
                return _chain(data, size, links, start)
            small = _chain(data, size, links, entries[0][1])
            links = _numbers(_chain(data, size, links, small_links))
            return _chain(small, _SMALL_SECTOR_BYTES, links, start)
    return b""


def records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts here, which may enclose others, such as charts."""
    depth = 0
    while position + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, position)
        position += 4 + length
        yield kind, stream[position - length : position]
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
