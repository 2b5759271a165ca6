"""What lies in a folder and is not read: how to tell it by its name, and what to say of it."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read import NAME_ADVICE, SEASON_TOML, STUDY_TOML, limits

TEXT = (".csv", ".tsv", ".txt", ".parquet")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
PLAIN_TEXT = (".dat", ".inp", ".prn", ".tab", ".asc")
_FOREIGN = (".xlsb", ".numbers", ".json", ".dbf", ".mdb", ".zip", ".gz")
OTHER_DATA = (*_FOREIGN, ".accdb", ".rds", ".rdata", ".sav", ".dta", ".sas7bdat", ".db", ".sqlite")
DOCUMENTS = (".md", ".pdf", ".doc", ".docx", ".odt", ".png", ".jpg", ".jpeg")
_NOTES = re.compile(r"read.?me|notes?\b|les.?meg|licen[cs]e", re.IGNORECASE)
_OWN = ("tagledger.db", "tagledger-report.")
_LOCKS = (".lock", ".ldb", ".laccdb", "-wal", "-shm", "-journal")
# What Windows, macOS, Linux and file servers keep in a folder or at the top of a drive.
_OF_SYSTEMS = re.compile(
    r"(eh)?thumbs\.db|desktop\.ini|\$recycle\.bin|recycle[rd]|system volume information"
    r"|found\.\d{3}|dfsrprivate|__macosx|icon\r|network trash folder|temporary items|lost\+found"
    r"|[#@](recycle|snapshot|eadir|recently-snapshot)|~snapshot",
    re.IGNORECASE,
)
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")
_OF_PROGRAMS = (".git", ".hg", ".svn", ".venv", ".ipynb_checkpoints", ".snapshot")


def is_of_programs(name: str) -> bool:
    return name.lower() in _OF_PROGRAMS or bool(_OF_SYSTEMS.fullmatch(name))


def is_clutter(name: str) -> bool:
    """Hidden files, Excel's lock files, a system's own, and copies that are not finished."""
    is_passing = name.startswith((".", "~")) or name.lower().endswith(_UNFINISHED)
    return is_passing or is_of_programs(name)


def is_out_of_sight(name: str) -> bool:
    """Hidden files, lock files, and what tagledger itself leaves in the folder that it runs in."""
    name = name.lower()
    return name.startswith((".", "~$", *_OWN)) or name.endswith(_LOCKS) or is_of_programs(name)


def could_be_data(name: str) -> bool:
    endings = (*TEXT, *WORKBOOKS, *PLAIN_TEXT, *OTHER_DATA)
    return name.lower().endswith(endings) and not _NOTES.match(name)


def printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _below(top: Path) -> Iterator[str]:
    waiting = deque([] if is_of_programs(top.name) else [top])
    while waiting:
        folder = waiting.popleft()
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError:
            yield f"{folder.relative_to(top.parent).as_posix()}/"
            continue
        for entry in entries:
            path = folder / entry.name
            if entry.is_dir(follow_symlinks=False):
                waiting += [path] * (not is_of_programs(entry.name))
            elif not is_out_of_sight(entry.name):
                yield path.relative_to(top.parent).as_posix() + "/" * os.path.isdir(path)  # noqa: PTH112


def files_below(folder: Path) -> list[str]:
    """The paths of files at any depth, nearest first, each from the folder's own name.

    A link to a folder is not followed. Like a folder that cannot be opened, it ends in a slash.
    """
    return [printable(path) for path in islice(_below(folder), limits.SUBFOLDER_FILES)]


def why_not_entered(folder: Path, is_table: Callable[[str], bool]) -> str | None:
    """What to say of a subfolder. `is_table` tells the names that a season would read."""
    files = files_below(folder)
    tables = [path for path in files if is_table(path.rpartition("/")[2])]
    if not (tables or (files and not is_out_of_sight(folder.name))):
        return None
    silence = f'a [[file]] mapping with name = "{folder.name}" and kind = "skip" silences this.'
    if own := next((path for path in files if path.endswith(f"/{SEASON_TOML}")), None):
        return (
            f"It is not read, and has a season of its own in '{own}'. If that is another season, "
            f"move its folder out, beside this one, and load it. If it is a backup, {silence}"
        )
    shown = tables or [path for path in files if could_be_data(path)] or files
    return (
        f"Files in a subfolder are not read: {listing(map(repr, shown), most=3)}. Move any that "
        "belong to the season up beside season.toml, each under a name that no other file there "
        f"has. If they are backups or no records, {silence}"
    )


def why_not_read(name: str, is_named: bool) -> str:
    """What to say of a file. `is_named` if its name or a mapping gives it a kind."""
    ending = Path(name).suffix.lower()
    if name == STUDY_TOML:
        return "It was not read. It belongs in the folder above the season's."
    if is_clutter(name):
        return (
            "It was not read, as its name is that of a copy in progress. If it is whole, rename it."
        )
    if ending == ".inp":
        return 'It was not read. Map it with [[file]], kind = "captures" and its occasions.'
    if ending in DOCUMENTS or (not is_named and _NOTES.match(name)):
        return 'It was not read. A [[file]] mapping with kind = "skip" silences this.'
    if ending in TEXT:
        return f"It was not read. {NAME_ADVICE}"
    if ending in PLAIN_TEXT:
        return "It was not read. If it is a table of text, map it with [[file]]."
    return (
        "It was not read. If it holds records, save them as CSV, TSV, xlsx or ods. If not, give "
        'it a [[file]] mapping with kind = "skip".'
    )
