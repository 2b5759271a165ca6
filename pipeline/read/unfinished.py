"""Signs that the copy of a file has stopped part of the way."""

import sys
import time
import zipfile
from collections.abc import Set
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.folder import open_folder
from tagledger.pipeline.read.toml_files import study_file

_TAIL_BYTES = 2**16
_BLOCK_BYTES = 4096
_ZIPPED = (".xlsx", ".xlsm", ".ods")


class Sign(NamedTuple):
    """A whole file may show a sign that is not `sure`, or else the reader will refuse it."""

    words: str
    sure: bool = False


def _of_text(tail: bytes, size: int) -> Sign | None:
    # A network copy may take the file's whole length first, and fill it afterwards.
    if tail.endswith(bytes(4)):
        return Sign("ends in empty bytes", sure=True)
    text = tail.replace(b"\0", b"").removesuffix(b"\x1a")
    if text.endswith((b"\n", b"\r")):
        return None if size % _BLOCK_BYTES else Sign("ends exactly where a block of a copy would")
    *rows, last = text.splitlines() or [b""]
    separator = max((b",", b";", b"\t"), key=b"".join(rows).count)
    # The first of these may be only a part of its line.
    widths = [row.count(separator) for row in rows[size > len(tail) :] if separator in row]
    if widths and last.strip() and last.count(separator) < min(widths):
        return Sign("ends in the middle of a row", sure=True)
    return Sign("has no line end after its last row")


def sign_of_cut(path: Path) -> Sign | None:
    size, ending = path.stat().st_size, path.suffix.lower()
    if not size:
        return Sign("is empty")
    if ending in _ZIPPED:
        return None if zipfile.is_zipfile(path) else Sign("is not a whole workbook")
    with path.open("rb") as stream:
        stream.seek(max(size - _TAIL_BYTES, 0))
        tail = stream.read()
    if ending == ".parquet":
        return None if tail.endswith(b"PAR1") else Sign("lacks its footer")
    return None if ending == ".xls" else _of_text(tail, size)


def seconds_at_rest(path: Path) -> float:
    """Since the file last changed here. A copy may be given the original's time of change."""
    status = path.stat()
    changed = max(status.st_ctime, status.st_mtime) if sys.platform == "win32" else status.st_ctime
    return time.time() - changed


class Hold(NamedTuple):
    """Why a folder is not to be loaded yet. One that is overdue needs a person."""

    why: str
    is_overdue: bool


def hold_on(folder: Path, open_files: Set[Path], patience: float) -> Hold | None:
    """A file with a sign of doubt is taken as whole once it has rested for `patience` seconds."""
    with suppress(OSError):
        read = [file.path for file in open_folder(folder, sources=False).files]
        for path in filter(None, (*read, folder / SEASON_TOML, study_file(folder))):
            sign = Sign("is open for writing", sure=True) if path.resolve() in open_files else None
            sign = sign or (sign_of_cut(path) if path in read else None)
            if sign and ((is_fresh := seconds_at_rest(path) < patience) or sign.sure):
                return Hold(f"{path.name} {sign.words}", not is_fresh)
    return None
