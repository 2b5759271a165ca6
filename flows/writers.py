"""Which files of an inbox are being written, by any account on this machine.

Linux tells whoever may list a folder when a file in it is written to, and when it is closed.
Setting a file's time by its name looks like a write, and no closing follows. So a write counts
only if the file was seen to be opened, or has grown.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.read.limits import FOLDER_DEPTH
from tagledger.pipeline.read.unread import is_clutter

_GLANCE_MILLISECONDS = 200


@dataclass(slots=True)
class _File:
    """What has been seen of it since it arrived, or was last closed by a writer."""

    size: int
    n_open: int = 0
    changed_while_open: bool = False
    has_grown: bool = False


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


class _Watch:
    def __init__(self, inbox: Path, record: Callable[[list[str]], None]) -> None:
        from inotify_simple import INotify, flags

        self.kernel, self.inbox, self.record, self.flags = INotify(), inbox, record, flags
        self.arriving = flags.CREATE | flags.MOVED_TO | flags.CLOSE_WRITE
        self.leaving = flags.DELETE | flags.MOVED_FROM
        self.using = flags.OPEN | flags.MODIFY | flags.CLOSE_NOWRITE
        self.folders: dict[int, Path] = {}
        # By watch and name, which stay the same when a folder is moved.
        self.files: dict[tuple[int, str], _File] = {}
        self._add(inbox)

    def _add(self, folder: Path) -> None:
        wanted = self.arriving | self.leaving | self.using | self.flags.ONLYDIR
        with suppress(OSError):
            watch = self.kernel.add_watch(folder, wanted)
            self.folders[watch] = folder
            for entry in folder.iterdir():
                if not entry.is_dir():
                    self.files.setdefault((watch, entry.name), _File(_size(entry)))
                elif len(folder.relative_to(self.inbox).parts) < FOLDER_DEPTH:
                    self._add(entry)

    def _use(self, file: _File, path: Path, mask: int) -> None:
        if mask & self.flags.MODIFY:
            file.changed_while_open = file.n_open > 0
            file.has_grown = file.has_grown or _size(path) > file.size
        else:
            file.n_open = max(file.n_open + (1 if mask & self.flags.OPEN else -1), 0)
            file.changed_while_open &= file.n_open > 0

    def _take(self, watch: int, mask: int, name: str) -> None:
        flags = self.flags
        if mask & flags.Q_OVERFLOW:
            self.files.clear()
            self._add(self.inbox)
        elif mask & flags.IGNORED:
            self.folders.pop(watch, None)
            self.files = {key: file for key, file in self.files.items() if key[0] != watch}
        elif watch not in self.folders:
            return
        elif mask & flags.ISDIR:
            if mask & (flags.CREATE | flags.MOVED_TO):
                self._add(self.folders[watch] / name)
        elif mask & self.leaving:
            self.files.pop((watch, name), None)
        elif mask & self.arriving:
            self.files[watch, name] = _File(_size(self.folders[watch] / name))
        elif file := self.files.get((watch, name)):
            self._use(file, self.folders[watch] / name, mask)

    def follow(self, over: threading.Event) -> None:
        recorded: list[str] = []
        with self.kernel:
            while not over.is_set():
                for event in self.kernel.read(_GLANCE_MILLISECONDS):
                    self._take(event.wd, event.mask, event.name)
                paths = sorted(
                    str(self.folders[watch] / name)
                    for (watch, name), file in self.files.items()
                    if (file.changed_while_open or file.has_grown) and not is_clutter(name)
                )
                if paths != recorded:
                    with suppress(OSError):
                        self.record(paths)
                        recorded = paths


@contextmanager
def watching_writers(inbox: Path, record: Callable[[list[str]], None]) -> Iterator[None]:
    """Call `record` with the files that are open for writing, whenever those change."""
    record([])
    over, thread = threading.Event(), None
    if sys.platform == "linux":
        # An account may have used up its watches. The other signs of a copy still hold.
        with suppress(OSError):
            thread = threading.Thread(
                target=_Watch(inbox, record).follow, args=(over,), daemon=True
            )
            thread.start()
    try:
        yield
    finally:
        over.set()
        if thread:
            thread.join()
