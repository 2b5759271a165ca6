"""The files of a season folder, and what identifies each."""

import glob
import os
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from tagledger.pipeline.common.findings import UnreadableError, remark
from tagledger.pipeline.common.text import digest, name_key, to_json
from tagledger.pipeline.read import ADDED_KINDS, SEASON_TOML, STUDY_TOML, limits, unread
from tagledger.pipeline.read.digests import Stamp, sha256_of, stamp_of
from tagledger.pipeline.read.edit_tables import EditTables
from tagledger.pipeline.read.formats.snapshots import Snapshot
from tagledger.pipeline.read.layout.mapping import SKIP, kind_in_name
from tagledger.pipeline.read.settings import Settings, SettingsFile, read_settings
from tagledger.pipeline.read.toml_errors import settings_finding
from tagledger.pipeline.read.toml_files import study_file


@dataclass(frozen=True, slots=True)
class DataFile:
    """A data file, or a database's table. It counts as unchanged while its three digests are."""

    path: Path
    sha256: str
    mapping_digest: str
    rules_digest: str
    stamp: Stamp
    snapshot: Snapshot | None = None

    @property
    def name(self) -> str:
        return self.path.name


@dataclass(slots=True)
class SeasonFolder:
    """A folder that has been listed, and whose settings have been read."""

    path: Path
    toml: SettingsFile
    files: list[DataFile] = field(default_factory=list)
    findings: list[pd.DataFrame] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)
    edits: EditTables = field(default_factory=EditTables)

    def refuse(self, name: str, error: Exception) -> None:
        self.unreadable.add(name)
        self.findings.append(remark("unreadable_file", name, str(error)))


def _data_file(path: Path, settings: Settings, snapshot: Snapshot | None = None) -> DataFile:
    stamp = stamp_of(path)
    if stamp[0] > limits.FILE_BYTES:
        raise UnreadableError(f"It is over {limits.FILE_BYTES // 2**30} GB. Split it into several.")
    sha256 = snapshot.sha256 if snapshot else sha256_of(path, stamp)
    mappings = settings.mappings_for(path.name)
    written = [m.model_dump(mode="json", exclude_defaults=True, exclude={"name"}) for m in mappings]
    kind = None if mappings and all(m.kind for m in mappings) else kind_in_name(path.name)
    reading = settings.reading.model_dump(exclude_defaults=True)
    limits_set = settings.limits.model_dump(mode="json", exclude_defaults=True)
    later = ["reused_tags"] * settings.reused_tags + [to_json(settings.codes)] * bool(
        settings.codes
    )
    rules = digest(settings.rules, limits_set, *later)
    return DataFile(path, sha256, digest(kind, written, reading), rules, stamp, snapshot)


def _is_skipped(settings: Settings, name: str) -> bool:
    return any(mapping.skips_file for mapping in settings.mappings_for(name))


def _is_named_table(settings: Settings, name: str) -> bool:
    """Whether a file has the name of one that the season would read."""
    is_mapped = any(mapping.kind != SKIP for mapping in settings.mappings_for(name))
    return (is_mapped or kind_in_name(name) is not None) and unread.could_be_data(name)


def _note_displaced(folder: SeasonFolder, settings: Settings, name: str) -> None:
    """A block that was meant to add to the study's would otherwise replace it unseen."""
    used = settings.mappings_for(name)
    kinds = {m.kind for m in used if m.kind and not (m.kind == SKIP and m.is_conditional)}
    if SKIP not in kinds and any(m.kind not in (*kinds, SKIP) for m in settings.displaced(name)):
        message = (
            f"{SEASON_TOML} has a [[file]] block for it, so those of {STUDY_TOML} are not used. "
            "Copy what they say to the season's."
        )
        folder.findings.append(remark("unused_mapping", name, message))


def _export_of(path: Path, settings: Settings) -> str | None:
    """The table of the same name that an .ods file was saved as, and that is read in its place."""
    if path.suffix.lower() != ".ods":
        return None
    twins = (p.name for p in sorted(path.parent.iterdir()) if p.stem == path.stem and p != path)
    endings = (*unread.TEXT, *unread.WORKBOOKS, *unread.PLAIN_TEXT)
    for name in (n for n in twins if n.lower().endswith(endings) and not _is_skipped(settings, n)):
        if name.lower().endswith(unread.WORKBOOKS) or _is_named_table(settings, name):
            return name
    return None


def _add_file(folder: SeasonFolder, settings: Settings, path: Path) -> None:
    if folder.edits.take(path):
        return
    ending = path.suffix.lower()
    mappings = settings.mappings_for(path.name)
    if any(mapping.source for mapping in mappings):
        raise UnreadableError("A table of a source has this name too. Rename the file.")
    if (export := _export_of(path, settings)) and not _is_skipped(settings, path.name):
        message = (
            f"It was not read, as {export} is taken for its export. Give the one that is not to "
            'be read a [[file]] mapping with kind = "skip", or remove it.'
        )
        folder.findings.append(remark("unknown_file", path.name, message))
        return
    is_skipped = _is_skipped(settings, path.name)
    is_named = bool(mappings) or kind_in_name(path.name) is not None
    # A skipped table stays a data file, so that any records loaded from it are taken back.
    is_table = ending in unread.WORKBOOKS or (is_named and ending in unread.TEXT)
    is_foreign = ending in (*unread.OTHER_DATA, *unread.DOCUMENTS)
    could_be_text = ending in unread.PLAIN_TEXT or not (is_skipped or is_foreign)
    if not unread.is_clutter(path.name) and (is_table or (mappings and could_be_text)):
        folder.files.append(_data_file(path, settings))
        if path.name not in ADDED_KINDS:
            _note_displaced(folder, settings, path.name)
    elif not is_skipped:
        message = unread.why_not_read(path.name, is_named)
        folder.findings.append(remark("unknown_file", path.name, message))


def _add_entry(folder: SeasonFolder, settings: Settings, path: Path) -> None:
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if path.name == SEASON_TOML or (unread.is_out_of_sight(path.name) and not is_folder):
        return
    if unread.printable(path.name) != path.name or not (is_folder or path.is_file()):
        raise UnreadableError("It is not an ordinary file with a readable name. Replace it.")
    if not is_folder:
        _add_file(folder, settings, path)
    elif (
        not _is_skipped(settings, path.name)
        and not path.samefile(folder.path)
        and (message := unread.why_not_entered(path, partial(_is_named_table, settings)))
    ):
        folder.findings.append(remark("unknown_file", path.name, message))


def _how_to_leave_out(parent: Path, name: str) -> str:
    depths = range(1, limits.FOLDER_DEPTH + 1)
    if any(any(parent.glob("*/" * depth + glob.escape(name))) for depth in depths):
        return "out of the study. To skip it by its name would skip a season's own file too."
    return f'give {STUDY_TOML} a [[file]] block with its name and kind = "skip".'


def _note_loose_tables(folder: SeasonFolder, settings: Settings) -> None:
    """Tables that lie between the season and its study.toml belong to no season."""
    shared = study_file(folder.path)
    for level, parent in enumerate(folder.path.absolute().parents if shared else (), 1):
        with suppress(OSError):
            for name in sorted(unread.printable(p.name) for p in parent.iterdir() if p.is_file()):
                is_silent = unread.is_out_of_sight(name) or _is_skipped(settings, name)
                if _is_named_table(settings, name) and not is_silent:
                    message = (
                        "It was not read, as it is in no season's folder. Move it into one, or "
                        + _how_to_leave_out(parent, name)
                    )
                    folder.findings.append(remark("unknown_file", "../" * level + name, message))
        if parent / STUDY_TOML == shared:
            return


def _source_tables(settings: Settings) -> dict[str, set[str]]:
    """The tables of other databases that a season reads, each with the sources given for it."""
    names = {name_key(m.name): m.name for m in reversed(settings.file) if m.source}.values()
    tables = {n: {m.source for m in settings.mappings_for(n) if m.source} for n in sorted(names)}
    return {name: sources for name, sources in tables.items() if sources}


def _add_table(folder: SeasonFolder, settings: Settings, name: str, sources: set[str]) -> None:
    try:
        if len(sources) > 1:
            raise UnreadableError(
                "Two sources have a table of this name. Name one as SCHEMA.TABLE, or by a view."
            )
        snapshot = Snapshot(min(sources), name)
        folder.files.append(_data_file(snapshot.path, settings, snapshot))
        _note_displaced(folder, settings, name)
    except (OSError, UnreadableError) as error:
        folder.refuse(name, error)


def still_holds(path: Path, name: str) -> bool:
    """Whether a folder has a file of this name, or reads such a table from a source."""
    if os.path.lexists(path / name):
        return True
    settings = read_settings(path).settings
    return settings is not None and name in _source_tables(settings)


def open_folder(path: Path, *, sources: bool = True) -> SeasonFolder:
    """Without `sources`, no other database is asked for its tables."""
    toml = read_settings(path)
    folder = SeasonFolder(path, toml, findings=list(toml.findings))
    if (settings := toml.settings) is None:
        return folder
    entries = sorted(path.iterdir())
    for entry in entries:
        try:
            _add_entry(folder, settings, entry)
        except (OSError, UnreadableError) as error:
            folder.refuse(unread.printable(entry.name), error)
    for name, given in _source_tables(settings).items() if sources else ():
        _add_table(folder, settings, name, given)
    _note_loose_tables(folder, settings)
    names = [e.name for e in entries if e.is_dir() or not unread.is_out_of_sight(e.name)]
    names += [mapping.name for mapping in settings.file if mapping.source]
    for position, mapping in enumerate(settings.file):
        # A season need not have every file that its study maps.
        is_own, is_path = position >= len(settings.shared_mappings), "/" in mapping.name
        if (is_own or is_path) and not any(mapping.matches(n) for n in names if n != SEASON_TOML):
            message = f"No file is called '{mapping.name}', so its mapping is not used."
            message += " A mapping cannot reach into a subfolder." * is_path
            at = ("file", position)
            folder.findings.append(settings_finding(toml.merged, at, message, rule="unknown_file"))
    return folder
