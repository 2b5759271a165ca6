"""A SQLite file that several accounts use, or that nobody may write.

Whoever first opens a database in WAL mode makes its -wal and -shm files, and nobody else may then
write them. So a guest never makes them, and the owner clears away any that a guest's program made.
"""

import os
import sqlite3
import stat
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import DatabaseError, TagledgerError

BUSY_SECONDS = 10


def _beside(file: Path, ending: str) -> Path:
    return Path(f"{file}{ending}")


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0


def _is_closed_to_us(path: Path) -> bool:
    return path.exists() and not os.access(path, os.W_OK)


def may_write(file: Path) -> bool:
    return not (_is_closed_to_us(file) or _is_closed_to_us(file.parent))


def is_guest(file: Path) -> bool:
    """Whether this account only visits. What root makes, SQLite gives to the file's owner."""
    if not may_write(file):
        return True
    return sys.platform != "win32" and file.exists() and os.geteuid() not in (0, file.stat().st_uid)


def _uri(file: Path) -> str:
    """`as_uri` puts the server of a Windows share where SQLite allows none."""
    is_share = file.drive.startswith("\\\\")
    return file.as_uri().replace("file://", "file:////", 1) if is_share else file.as_uri()


def _stamp(file: Path) -> tuple[int, int]:
    return file.stat().st_mtime_ns, file.stat().st_size


@contextmanager
def read_only(file: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot write, and that leaves no file of a guest's behind.

    A guest who finds the database closed reads it without locks, so the read fails if a load
    reaches the file meanwhile.
    """
    before = _stamp(file)
    is_open = _beside(file, "-wal").exists() and _beside(file, "-shm").exists()
    is_whole = not (is_open or _size(_beside(file, "-wal")) or _size(_beside(file, "-journal")))
    if not (is_whole or is_open or os.access(file.parent, os.W_OK)) and _size(
        _beside(file, "-wal")
    ):
        raise TagledgerError(
            f"{file} was copied while in use, and part of it is in the -wal file beside it. Copy "
            "both to a folder that you may write in, and run 'tagledger db backup' there."
        )
    unlocked = is_whole and is_guest(file)
    uri = f"{_uri(file)}?{'immutable=1' if unlocked else 'mode=ro'}"
    try:
        with closing(sqlite3.connect(uri, BUSY_SECONDS, uri=True)) as connection:
            yield connection
    finally:
        if unlocked and _stamp(file) != before:
            raise DatabaseError(
                f"{file} changed while it was being read. Discard the answer, and ask again.", True
            )


def copy(file: Path, target: Path) -> None:
    """Copy one moment of a database, as a single file that any program can read anywhere."""
    with read_only(file) as source, closing(sqlite3.connect(target)) as copied:
        source.backup(copied)
        copied.execute("PRAGMA journal_mode = DELETE")


def _locked_out(paths: list[Path], why: str) -> DatabaseError:
    return DatabaseError(
        f"Another account made {' and '.join(map(str, paths))}, which this one may not write, and "
        f"{why}. Nothing was changed.",
        passing=True,
    )


def _remove(paths: list[Path]) -> None:
    try:
        for path in paths:
            path.unlink(missing_ok=True)
    except PermissionError:
        raise _locked_out(paths, "may not remove. Ask its owner to delete it") from None


def log_of_others(file: Path) -> list[Path]:
    """Those of the -wal and -shm files that keep this account from writing."""
    return [path for end in ("-wal", "-shm") if _is_closed_to_us(path := _beside(file, end))]


def clear_log_of_others(file: Path) -> None:
    log, theirs = _beside(file, "-wal"), log_of_others(file)
    if not theirs:
        return
    if log in theirs and _size(log):
        raise _locked_out([log], "it holds changes. Have that account open the database once more")
    with closing(sqlite3.connect(file, BUSY_SECONDS)) as alone:
        # The first read then waits until no other program has the database open.
        alone.execute("PRAGMA locking_mode = EXCLUSIVE")
        try:
            alone.execute("PRAGMA schema_version")
        except sqlite3.OperationalError:
            raise _locked_out(theirs, "its program has the database open. Have it closed") from None
        _remove(theirs)


def _clear_lock_of_another(lock: Path) -> None:
    if sys.platform != "win32" and _is_closed_to_us(lock):
        import fcntl

        with suppress(FileNotFoundError), lock.open("rb") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            if os.path.samestat(os.fstat(held.fileno()), lock.stat()):
                _remove([lock])


def reserve_log(file: Path) -> None:
    """In a folder where others may make files, make the two first, empty, so that they cannot."""
    with suppress(OSError):
        if sys.platform == "win32" or not file.parent.stat().st_mode & 0o022:
            return
        if (own := file.stat()).st_uid == os.geteuid():
            for ending in ("-wal", "-shm"):
                with suppress(FileExistsError):
                    _beside(file, ending).touch(exist_ok=False)
                    _beside(file, ending).chmod(stat.S_IMODE(own.st_mode))


@contextmanager
def held_lock(file: Path, ending: str, waiting: str) -> Iterator[BaseFileLock]:
    """Wait for the turn to write. The system ends it if the process dies."""
    if not may_write(file):
        raise TagledgerError(
            f"This account may read {file}, but may not write it or its folder. Nothing was "
            "changed. Run this as its owner, or on a copy made with 'tagledger db backup FILE'."
        )
    file.parent.mkdir(parents=True, exist_ok=True)
    _clear_lock_of_another(_beside(file, ending))
    # It stays empty, and every account that may write the database must be able to open it.
    lock = FileLock(_beside(file, ending), mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress.report(waiting)
        lock.acquire()
    try:
        yield lock
    finally:
        lock.release()
