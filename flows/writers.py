"""Which files of an inbox are being written, by any account on this machine.

Linux tells whoever may list a folder when a file in it is written to, and when it is closed.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tagledger.pipeline.read.limits import FOLDER_DEPTH
from tagledger.pipeline.read.unread import is_clutter

_GLANCE_MILLISECONDS = 200


class _Watch:
    def __init__(self, inbox: Path, record: Callable[[list[str]], None]) -> None:
        from inotify_simple import INotify, flags

        self.kernel, self.inbox, self.record, self.flags = INotify(), inbox, record, flags
        self.closing = flags.CLOSE_WRITE | flags.DELETE | flags.MOVED_FROM
        self.folders: dict[int, Path] = {}
        # By watch and name, which stay the same when a folder is moved.
        self.open: set[tuple[int, str]] = set()
        self._add(inbox)

    def _add(self, folder: Path) -> None:
        wanted = self.closing | self.flags.MODIFY | self.flags.CREATE | self.flags.MOVED_TO
        with suppress(OSError):
            self.folders[self.kernel.add_watch(folder, wanted | self.flags.ONLYDIR)] = folder
            if len(folder.relative_to(self.inbox).parts) < FOLDER_DEPTH:
                for entry in filter(Path.is_dir, folder.iterdir()):
                    self._add(entry)

    def _take(self, watch: int, mask: int, name: str) -> None:
        flags = self.flags
        if mask & flags.Q_OVERFLOW:
            self.open.clear()
            self._add(self.inbox)
        elif mask & flags.IGNORED:
            self.folders.pop(watch, None)
            self.open = {entry for entry in self.open if entry[0] != watch}
        elif mask & flags.ISDIR:
            if mask & (flags.CREATE | flags.MOVED_TO) and watch in self.folders:
                self._add(self.folders[watch] / name)
        elif mask & (self.closing | flags.MOVED_TO):
            self.open.discard((watch, name))
        elif mask & flags.MODIFY and watch in self.folders and not is_clutter(name):
            self.open.add((watch, name))

    def follow(self, over: threading.Event) -> None:
        recorded: list[str] = []
        with self.kernel:
            while not over.is_set():
                for event in self.kernel.read(_GLANCE_MILLISECONDS):
                    self._take(event.wd, event.mask, event.name)
                paths = sorted(str(self.folders[watch] / name) for watch, name in self.open)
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
