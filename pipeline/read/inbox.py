"""The season folders in an inbox, and whether anyone is still writing to them."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML
from tagledger.pipeline.read.digests import Stamp, stamp_of
from tagledger.pipeline.read.seasons import entries_of, seasons_under
from tagledger.pipeline.read.toml_files import study_file
from tagledger.pipeline.read.unread import is_clutter

Stamps = dict[Path, Stamp]


def list_seasons(inbox: Path) -> list[list[Path]]:
    """For each season, the folders that claim to hold it. There should be one."""
    if not inbox.is_dir():
        raise TagledgerError(f"The inbox {inbox} is gone. Is its drive mounted?")
    return seasons_under(inbox)


def loose_files(inbox: Path) -> list[str]:
    """The names of files that lie in the inbox itself, and so belong to no season."""
    names = [
        entry.name for entry in entries_of(inbox) if entry.is_file() and entry.name != STUDY_TOML
    ]
    return [] if SEASON_TOML in names else names


def stamps(folders: list[Path]) -> Stamps:
    """The size and time of every file, with study.toml and the copies that are not finished."""
    found = {}
    for folder in folders:
        with suppress(OSError):
            for entry in filter(None, (study_file(folder), *folder.iterdir())):
                with suppress(OSError):
                    found[entry] = stamp_of(entry)
    return found


def open_for_writing() -> set[Path]:
    """Files that a program has open to write. Only Linux tells, and only root of other accounts."""
    paths: set[Path] = set()
    if sys.platform == "linux":
        for process in psutil.process_iter(["open_files"], ad_value=None):
            files = process.info["open_files"] or ()
            paths.update(Path(file.path) for file in files if file.mode != "r")
    return {path for path in paths if not is_clutter(path.name)}
