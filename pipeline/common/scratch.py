"""Folders for files that are unfinished or only needed for a while.

Each is locked while it is in use. The lock dies with its process, so the folder of a killed
command is known for what it is, and is removed when another is made beside it.
"""

import os
import secrets
import shutil
import socket
import sys
import tempfile
import time
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

_PREFIX = ".tagledger-"
_DAY_SECONDS = 86_400
# The name of the folder within, which is made once the lock is held.
_THIS_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / "lock", timeout=0, thread_local=False)


def _remove(folder: Path, lock: BaseFileLock, maker: int) -> None:
    if os.getpid() == maker:  # Not in a forked child.
        shutil.rmtree(folder / _THIS_MACHINE, ignore_errors=True)
        with suppress(OSError):
            lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(_PREFIX + "[0-9a-f]" * 12):
        with suppress(OSError, NotImplementedError):
            status = folder.lstat()
            is_ours = sys.platform == "win32" or status.st_uid == os.geteuid()
            # A shared disk may not show the locks of other machines, so theirs are given a day.
            is_old = time.time() - status.st_mtime > _DAY_SECONDS
            if (
                is_ours
                and not folder.is_symlink()
                and (is_old or (folder / _THIS_MACHINE).is_dir())
            ):
                lock = _lock(folder)
                lock.acquire()
                _remove(folder, lock, os.getpid())


class Scratch:
    """An empty folder at `path`, hidden in `parent` or else among the system's temporary files.

    It lasts until it is removed, or as long as this object does.

    On Windows a file keeps the permissions of the folder that it was made in, and those of
    `tempfile` shut out everyone but their maker. So there it inherits from `parent`.
    """

    def __init__(self, parent: Path | None = None) -> None:
        parent = (parent or Path(tempfile.gettempdir())).absolute()
        _clear_abandoned(parent)
        folder = parent / f"{_PREFIX}{secrets.token_hex(6)}"
        folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
        lock = _lock(folder)
        self.remove = weakref.finalize(self, _remove, folder, lock, os.getpid())
        self.path = folder / _THIS_MACHINE
        try:
            lock.acquire()
        except (OSError, NotImplementedError):
            # Some disks have no locks. Under another name, it is not taken for abandoned.
            self.path = folder / "unlocked"
        self.path.mkdir()


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """The path of a `Scratch`, which is removed afterwards."""
    scratch = Scratch(parent)
    try:
        yield scratch.path
    finally:
        scratch.remove()
