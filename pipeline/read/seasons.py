"""The season folders that a path stands for: its own, or those under a study or an inbox."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML, limits
from tagledger.pipeline.read.settings import read_settings, shared_mappings
from tagledger.pipeline.read.toml_files import study_file
from tagledger.pipeline.read.unread import could_be_data, files_below, is_clutter, is_out_of_sight


def entries_of(folder: Path) -> list[Path]:
    return [entry for entry in sorted(folder.iterdir()) if not is_clutter(entry.name)]


def _located(folder: Path) -> Path:
    """The folder's real path, unless that leads away from the study that links to it."""
    real = folder.resolve()
    if (shared := study_file(folder)) is None:
        return real
    study = shared.parent.resolve()
    linked = study / os.path.relpath(folder, shared.parent)
    return real if real.is_relative_to(study) or linked.resolve() != real else linked


def _is_skipped(folder: Path) -> bool:
    return any(m.skips_file and m.matches(folder.name) for m in shared_mappings(folder))


def _lacks_its_settings(folder: Path, entries: list[Path]) -> bool:
    """Such a folder is offered too, so that its refusal tells someone."""
    if study_file(folder / SEASON_TOML) is None:
        return bool(entries)
    # A study's folder also holds papers and scripts.
    return not is_out_of_sight(folder.name) and any(
        path.endswith(("/", SEASON_TOML)) or could_be_data(path.rpartition("/")[2])
        for path in files_below(folder)
    )


def _folders(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    try:
        entries = entries_of(folder)
    except FileNotFoundError:
        return
    except OSError:
        yield folder
        return
    if folder / SEASON_TOML in entries:
        yield folder
        return
    within = (*above, folder.resolve())
    subfolders = [entry for entry in entries if os.path.isdir(entry)]  # noqa: PTH112
    files = [e for e in entries if e not in subfolders and e.name != STUDY_TOML]
    deeper = [
        entry
        for entry in subfolders
        if not (within[-1].is_relative_to(entry.resolve()) or entry.resolve() in within)
        and not _is_skipped(entry)
    ]
    is_last = len(above) == limits.FOLDER_DEPTH
    inner = [] if is_last else [found for entry in deeper for found in _folders(entry, within)]
    yield from inner
    if above and not inner and (files or deeper) and _lacks_its_settings(folder, entries):
        yield folder


def seasons_under(top: Path) -> list[list[Path]]:
    """For each season, the folders that claim to hold it. There should be one."""
    claims: dict[object, list[Path]] = defaultdict(list)
    for folder in dict.fromkeys(map(_located, _folders(top, ()))):
        settings = read_settings(folder).settings
        claims[(settings.study, settings.season) if settings else folder].append(folder)
    return list(claims.values())


def season_folders(path: Path) -> list[Path]:
    """The folders that a user means, who may have named a study, or either's settings file."""
    folder = path.parent if path.name in (SEASON_TOML, STUDY_TOML) and path.is_file() else path
    if not folder.is_dir():
        raise UsageError(
            f"'{path}' is not a folder. Name a folder that holds a {SEASON_TOML} or a {STUDY_TOML}."
        )
    if os.path.lexists(folder / SEASON_TOML) or not os.path.lexists(folder / STUDY_TOML):
        return [_located(folder)]
    seasons = seasons_under(folder.resolve())
    if not seasons:
        raise UsageError(
            f"'{folder}' has no season. Give each a folder in it, with a {SEASON_TOML} that has "
            'the line season = "NAME".'
        )
    if rivals := next((folders for folders in seasons if len(folders) > 1), None):
        raise TagledgerError(
            f"These folders hold the same season: {listing(rivals)}. Nothing was loaded. If one is "
            f"a new season, change `season` in its {SEASON_TOML}. If it is a backup, move it out "
            f'of the study, or give {STUDY_TOML} a [[file]] block with its name and kind = "skip".'
        )
    return [folders[0] for folders in seasons]


def all_season_folders(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    return list(dict.fromkeys(f for path in paths for f in season_folders(Path(path))))
