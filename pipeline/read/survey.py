"""All that reading some season folders depends on, found without importing the readers."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from tagledger.pipeline.common.text import digest
from tagledger.pipeline.read import ACCEPTED_CSV, FIXES_CSV, SEASON_TOML, STUDY_TOML, limits
from tagledger.pipeline.read.digests import sha256_of, stamp_of
from tagledger.pipeline.read.unread import is_of_programs, is_out_of_sight

_NOT_DATA = (SEASON_TOML, STUDY_TOML, FIXES_CSV, ACCEPTED_CSV)


def _content(path: Path) -> str | None:
    return sha256_of(path, stamp_of(path)) if path.is_file() else None


def _entries(folder: Path) -> Iterator[object]:
    for path in sorted(folder.iterdir()):
        link = str(path.resolve()) if path.is_symlink() else None
        if path.is_dir():
            yield str(path), link
            yield from () if is_of_programs(path.name) else _entries(path)
        elif not is_out_of_sight(path.name):
            yield str(path), link, path.is_file(), path.name in _NOT_DATA and _content(path)


def _tops(path: Path) -> Iterator[Path]:
    """The folder that is meant, and each study that it lies in, by its name or through links."""
    named = Path(os.path.abspath(path if path.is_dir() else path.parent))  # noqa: PTH100
    for folder in (named, path.resolve() if path.is_dir() else named.resolve()):
        above = folder.parents[: limits.FOLDER_DEPTH]
        yield from (folder, *(each for each in above if os.path.lexists(each / STUDY_TOML)))


def survey(paths: Sequence[Path]) -> str | None:
    """A digest of every name in and around these folders, and of their settings and edits.

    None if that cannot be told.
    """
    try:
        places = [(str(path.absolute()), str(path.resolve(strict=True))) for path in paths]
        tops = {top for path in paths for top in _tops(path)}
        outermost = sorted(top for top in tops if tops.isdisjoint(top.parents))
        found = (entry for top in outermost for entry in _entries(top))
        entries = list(islice(found, limits.SUBFOLDER_FILES))
    except (OSError, RuntimeError):
        return None
    return digest(ascii((places, entries))) if len(entries) < limits.SUBFOLDER_FILES else None


def are_as_read(files: Mapping[str, tuple[int, str]]) -> bool:
    """Whether data files still have these sizes and digests. A size only shows a change sooner."""
    try:
        return all(stamp_of(Path(name))[0] == size for name, (size, _) in files.items()) and all(
            _content(Path(name)) == sha256 for name, (_, sha256) in files.items()
        )
    except OSError:
        return False
