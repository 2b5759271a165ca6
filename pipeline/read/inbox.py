"""The season folders in an inbox, and whether anyone is still writing to them."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from tagledger.pipeline.errors import TagledgerError
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.digests import Stamp, stamp_of
from tagledger.pipeline.read.folder import is_clutter
from tagledger.pipeline.read.settings import read_settings

Stamps = dict[Path, Stamp]
_DEEPEST = 3


def _entries(folder: Path) -> list[Path]:
    return [entry for entry in sorted(folder.iterdir()) if not is_clutter(entry.name)]


def _folders(folder: Path, depth: int) -> Iterator[Path]:
    try:
        entries = _entries(folder)
    except FileNotFoundError:
        return
    except OSError:
        yield folder
        return
    if folder / SEASON_TOML in entries:
        yield folder
        return
    deeper = (entry for entry in entries if depth < _DEEPEST and os.path.isdir(entry))  # noqa: PTH112
    inner = [found for entry in deeper for found in _folders(entry, depth + 1)]
    # Files without a season.toml are offered too, so that their refusal tells someone.
    yield from inner or ([folder] if entries and depth else [])


def list_seasons(inbox: Path) -> list[list[Path]]:
    """For each season, the folders that claim to hold it. There should be one."""
    if not inbox.is_dir():
        raise TagledgerError(f"The inbox {inbox} is gone. Is its drive mounted?")
    claims: dict[object, list[Path]] = defaultdict(list)
    for folder in dict.fromkeys(found.resolve() for found in _folders(inbox, 0)):
        settings = read_settings(folder).settings
        claims[(settings.study, settings.season) if settings else folder].append(folder)
    return list(claims.values())


def loose_files(inbox: Path) -> list[str]:
    """The names of files that lie in the inbox itself, and so belong to no season."""
    names = [entry.name for entry in _entries(inbox) if entry.is_file()]
    return [] if SEASON_TOML in names else names


def stamps(folders: list[Path]) -> Stamps:
    """The size and time of every file, those under the name of an unfinished copy included."""
    found = {}
    for folder in folders:
        with suppress(OSError):
            for entry in folder.iterdir():
                with suppress(OSError):
                    found[entry] = stamp_of(entry)
    return found


def open_for_writing() -> set[Path]:
    """Files that a program here is writing, which reveals a stalled copy. Only Linux tells."""
    paths: set[Path] = set()
    if sys.platform == "linux":
        for process in psutil.process_iter(["open_files"], ad_value=None):
            files = process.info["open_files"] or ()
            paths.update(Path(file.path) for file in files if file.mode in ("w", "a"))
    return {path for path in paths if not is_clutter(path.name)}
