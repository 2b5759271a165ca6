"""What tells one version of a file from another. It imports no library, so it can start first."""

import hashlib
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from tagledger.pipeline.read.limits import FILE_BYTES
from tagledger.schema import kinds

Stamp = tuple[int, int]
# A thread waits for the interpreter between pieces, so they are large.
_PIECE_BYTES = 2**24
_ahead: dict[tuple[Path, Stamp], tuple[threading.Thread, list[str]]] = {}
_last: dict[Path, tuple[Stamp, str]] = {}
_is_last_enough = ContextVar("is_last_enough", default=False)


def stamp_of(path: Path) -> Stamp:
    """Size and time of change: enough to notice that a file is being written."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@cache
def reader_digest() -> str:
    """What tells one version of the reader from another, so that a mend reaches old files.

    It is taken from the source, since a number is forgotten. A file that is read again for
    nothing costs time once, and changes no record.
    """
    package = Path(__file__).parent
    sources = [*sorted(package.rglob("*.py")), Path(kinds.__file__)]
    return hashlib.sha256("".join(s.read_text("utf-8") for s in sources).encode()).hexdigest()


def _hash(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while piece := stream.read(_PIECE_BYTES):
            digest.update(piece)
    return digest.hexdigest()


def _hash_into(answer: list[str], path: Path) -> None:
    # `sha256_of` then meets the same error, where it can be reported.
    with suppress(OSError):
        answer.append(_hash(path))


@contextmanager
def hashing_ahead(folders: Iterable[Path]) -> Iterator[None]:
    """Hash the largest text table on another core, while this one imports the libraries."""
    with suppress(OSError):
        tables = {p: stamp_of(p) for folder in folders for p in folder.resolve().glob("*.[ct]sv")}
        large = [(p, stamp) for p, stamp in tables.items() if _PIECE_BYTES < stamp[0] <= FILE_BYTES]
        if large:
            path, stamp = max(large, key=lambda table: table[1])
            answer: list[str] = []
            # Not an executor, whose thread a failed or interrupted command would wait for.
            thread = threading.Thread(target=_hash_into, args=(answer, path), daemon=True)
            _ahead[path, stamp] = thread, answer
            thread.start()
    try:
        yield
    finally:
        _ahead.clear()


@contextmanager
def as_last_hashed() -> Iterator[None]:
    """For looking back on what this process has read, and never for finding a change."""
    token = _is_last_enough.set(True)
    try:
        yield
    finally:
        _is_last_enough.reset(token)


def sha256_of(path: Path, stamp: Stamp) -> str:
    """The digest of a file that has just been seen with this stamp."""
    answer: list[str] = []
    if started := _ahead.pop((path, stamp), None):
        thread, answer = started
        thread.join()
    elif _is_last_enough.get() and path in _last and _last[path][0] == stamp:
        answer = [_last[path][1]]
    sha256 = answer[0] if answer else _hash(path)
    _last[path] = stamp, sha256
    return sha256
