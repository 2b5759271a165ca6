"""Where a command may write: never over an input or the database, nor beside its own stale files.

Call `Outputs.require_harmless` before writing a file, and write a folder in `Outputs.filling`.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tagledger import migrations
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.scratch import scratch_folder
from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.digests import sha256_of, stamp_of
from tagledger.pipeline.read.layout.mapping import SKIP, kind_in_name
from tagledger.pipeline.read.settings import read_settings
from tagledger.pipeline.store.attempts import folders_read
from tagledger.pipeline.store.database import Database
from tagledger.table_files import FORMATS, left_as_it_was, require_on_disk

_BESIDE_DATABASE = ("", "-wal", "-shm", "-journal", ".lock", ".runs.lock")
_OWN_HEADERS = (b"severity,rule,file,", b"study,season,")


def _real(path: Path) -> Path:
    """As `resolve`, which fails on a circle of links."""
    return Path(os.path.realpath(path))


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return _real(one) == _real(other)


def _refusal(path: Path, reason: str) -> TagledgerError:
    return TagledgerError(f"{path} {reason}. Nothing was written. Name another place.")


def spare_database(database: Database, path: Path) -> None:
    for ending in _BESIDE_DATABASE if database.file else ():
        if _is_same(path, Path(f"{database.file}{ending}")):
            raise _refusal(path, "belongs to the database")


def _is_input(path: Path) -> bool:
    """Whether a file of a season folder is read, or may be the only copy of some records."""
    ending = path.suffix.lower().lstrip(".")
    settings = read_settings(path.parent).settings
    if settings and any(mapping.kind != SKIP for mapping in settings.mappings_for(path.name)):
        return True
    if ending not in FORMATS:
        return ending == "toml"
    if ending == "xlsx" or kind_in_name(path.name):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return not stream.read(64).removeprefix(b"\xef\xbb\xbf").startswith(_OWN_HEADERS)


def _digest(path: Path) -> str:
    return sha256_of(path, stamp_of(path))


def _own_files(record: Path) -> set[Path]:
    """Those that a folder's record lists with their digests, and that nobody has changed since."""
    folder = record.parent
    try:
        written = dict(json.loads(record.read_bytes()))
    except (OSError, ValueError, TypeError):
        return set()
    inside = (p for p in map(folder.joinpath, written) if _real(p).is_relative_to(_real(folder)))
    return {
        path
        for path in inside
        if path.is_file() and _digest(path) == written.get(path.relative_to(folder).as_posix())
    }


def distinct_name(name: str, taken: set[str]) -> str:
    """The name, numbered if some file system would take it for one of `taken`, which it joins."""
    free, number = name, 1
    while name_key(free).rstrip(".") in taken:
        number += 1
        free = f"{name}_{number}"
    taken.add(name_key(free).rstrip("."))
    return free


class Outputs:
    """Guards the database, the `folders` given, all that were loaded, and any other season."""

    def __init__(self, database: Database, folders: Iterable[Path] = ()) -> None:
        self._database, self._folders = database, set(map(_real, folders))
        if database.format() == migrations.HEAD:
            with database.reading() as connection:
                self._folders |= set(map(Path, folders_read(connection)))
        self._entries: list[Path] = []
        for folder in self._folders:
            with suppress(OSError):
                self._entries += (p for p in folder.iterdir() if _may_be_linked(p))

    def _require_unread(self, path: Path, *, beside_settings: bool) -> None:
        spare_database(self._database, path)
        linked = [entry for entry in self._entries if _is_same(path, entry)]
        for place in (_real(path.parent) / path.name, _real(path), *linked):
            is_season = any(_is_same(place.parent, folder) for folder in self._folders) or (
                beside_settings and (place.parent / SEASON_TOML).exists()
            )
            if is_season and _is_input(place):
                verb = "is" if place.exists() else "would be read as"
                raise _refusal(path, f"{verb} a file of the season folder {place.parent}")

    def require_harmless(self, path: Path) -> None:
        """Refuse a path whose file is, or would become, an input or a part of the database."""
        if path.is_dir():
            raise _refusal(path, "is a folder")
        self._require_unread(path, beside_settings=True)

    def require_page(self, path: Path, what: str = "report") -> None:
        if path.suffix.lower() not in (".html", ".htm"):
            raise UsageError(f"A {what} is a web page. Give '{path}' the ending .html.")
        self.require_harmless(path)

    @contextmanager
    def filling(self, folder: Path, what: str, is_alike: Callable[[Path], bool]) -> Iterator[Path]:
        """A scratch folder, whose files then take the place of the last `what` in `folder`.

        Other files are never touched. They are refused if they are in the way, or if
        `is_alike` says of their path within the folder that they would pass for part of the output.
        """
        spare_database(self._database, folder)
        with ExitStack() as stack:
            with left_as_it_was(folder):
                folder.mkdir(parents=True, exist_ok=True)
                scratch = stack.enter_context(scratch_folder(folder))
                yield scratch
            new = {folder / p.relative_to(scratch): p for p in scratch.rglob("*") if p.is_file()}
            record = folder / f".tagledger-{what}.json"
            own = _own_files(record)
            near = (p.relative_to(folder) for depth in ("*", "[!.]*/*") for p in folder.glob(depth))
            found = {folder / p for p in near if is_alike(p) and (folder / p).is_file()}
            if others := sorted((found | set(filter(os.path.lexists, new))) - own):
                raise TagledgerError(
                    f"{folder} already has {listing(p.relative_to(folder) for p in others)}, which "
                    "this command did not write or which changed since. Nothing was written. Name "
                    "a new folder, or move those away."
                )
            for path in sorted(own | set(new)):
                self._require_unread(path, beside_settings=path.parent / SEASON_TOML not in own)
            _replace(record, scratch / record.name, own, new)


def _may_be_linked(path: Path) -> bool:
    return path.is_symlink() or (path.is_file() and path.stat().st_nlink > 1)


def _replace(record: Path, new_record: Path, old: set[Path], new: dict[Path, Path]) -> None:
    """All that needs room on the disk is done before an old file goes."""
    folder = record.parent
    written = {path.relative_to(folder).as_posix(): _digest(made) for path, made in new.items()}
    with left_as_it_was(folder):
        new_record.write_text(json.dumps(written, indent=0), "utf-8")
        for made in (new_record, *new.values()):
            require_on_disk(made)
        for path in new:
            path.parent.mkdir(exist_ok=True)
    for path in old:
        path.unlink()
    new_record.replace(record)
    for path, made in new.items():
        made.replace(path)
    for emptied in {path.parent for path in old} - {folder}:
        with suppress(OSError):
            emptied.rmdir()
