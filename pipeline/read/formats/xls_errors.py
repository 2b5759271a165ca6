"""Where an xls workbook has errors such as #DIV/0!, which the workbook reader gives as blanks.

The layouts are those of Microsoft's specifications [MS-CFB] and [MS-XLS].
"""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

_FIRST_SPECIAL_SECTOR = 0xFFFFFFFA
_SMALL_STREAM_BYTES, _SMALL_SECTOR_BYTES = 4096, 64
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _BEGIN = 0x6, 0xA, 0x85, 0x205, 0x809


def _numbers(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data)]


def _chain(data: bytes, size: int, links: list[int], sector: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while sector < _FIRST_SPECIAL_SECTOR and sector not in pieces:
        pieces[sector] = data[sector * size : (sector + 1) * size]
        sector = links[sector]
    return b"".join(pieces.values())


def _workbook_stream(content: bytes) -> bytes:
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


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts here, which may enclose others, such as charts."""
    depth = 0
    while position + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, position)
        position += 4 + length
        yield kind, stream[position - length : position]
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return


def _error_cells(stream: bytes, start: int) -> Iterator[tuple[int, int]]:
    for kind, body in _records(stream, start):
        is_constant = kind == _BOOLEAN_OR_ERROR and body[7] == 1
        if is_constant or (kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"):
            row, column = unpack_from("<HH", body)
            yield row + 1, column


def error_cells(content: bytes) -> list[list[tuple[int, int]]]:
    """For each sheet in order, the line (from 1) and column (from 0) of each error."""
    stream = _workbook_stream(content)
    starts = [unpack_from("<I", body)[0] for kind, body in _records(stream, 0) if kind == _SHEET]
    return [list(_error_cells(stream, start)) for start in starts]
