"""The files of a season folder, and what identifies each."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tagledger.pipeline.errors import UsageError
from tagledger.pipeline.findings import UnreadableError, remark
from tagledger.pipeline.read import SEASON_TOML, limits
from tagledger.pipeline.read.digests import Stamp, sha256_of, stamp_of
from tagledger.pipeline.read.files import NAME_ADVICE
from tagledger.pipeline.read.layout.mapping import kind_in_name
from tagledger.pipeline.read.settings import Settings, SettingsFile, read_settings
from tagledger.pipeline.text import digest

_TEXT = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_OTHER_DATA = (".ods", ".xlsb", ".numbers", ".json", ".dbf", ".mdb", ".zip", ".gz")
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


@dataclass(frozen=True, slots=True)
class DataFile:
    """A data file. It counts as unchanged while its three digests are."""

    path: Path
    sha256: str
    mapping_digest: str
    rules_digest: str
    stamp: Stamp

    @property
    def name(self) -> str:
        return self.path.name


@dataclass(slots=True)
class SeasonFolder:
    """A folder that has been listed, and whose season.toml has been read."""

    path: Path
    toml: SettingsFile
    files: list[DataFile] = field(default_factory=list)
    findings: list[pd.DataFrame] = field(default_factory=list)


def is_clutter(name: str) -> bool:
    """Hidden files, Excel's lock files, and downloads or copies that are not finished."""
    return name.startswith((".", "~")) or name.lower().endswith(_UNFINISHED)


def season_folder(path: Path) -> Path:
    """The folder that a user means, who may have named its season.toml."""
    folder = path.parent if path.name == SEASON_TOML and path.is_file() else path
    if not folder.is_dir():
        raise UsageError(f"'{path}' is not a folder. Name a folder that holds a {SEASON_TOML}.")
    return folder.resolve()


def _data_file(path: Path, settings: Settings) -> DataFile:
    stamp = stamp_of(path)
    if stamp[0] > limits.FILE_BYTES:
        raise UnreadableError(f"It is over {limits.FILE_BYTES // 2**30} GB. Split it into several.")
    sha256 = sha256_of(path, stamp)
    mappings = settings.mappings_for(path.name)
    written = [m.model_dump(mode="json", exclude_defaults=True, exclude={"name"}) for m in mappings]
    kind = None if mappings and all(m.kind for m in mappings) else kind_in_name(path.name)
    reading = settings.reading.model_dump(exclude_defaults=True)
    limits_set = settings.limits.model_dump(mode="json", exclude_defaults=True)
    rules = digest(settings.rules, limits_set, *["reused_tags"] * settings.reused_tags)
    return DataFile(path, sha256, digest(kind, written, reading), rules, stamp)


def _add_entry(folder: SeasonFolder, settings: Settings, path: Path) -> None:
    ending = path.suffix.lower()
    is_mapped = bool(settings.mappings_for(path.name))
    is_named = is_mapped or kind_in_name(path.name) is not None
    message = None
    if path.is_dir():
        if any(inner.suffix.lower() in (*_TEXT, *_WORKBOOKS) for inner in path.iterdir()):
            message = "Files in a subfolder are not read. Move any that belong to the season up."
    elif (
        ending in _WORKBOOKS
        or (is_named and ending in (*_TEXT, ".txt", ".parquet"))
        or (is_mapped and ending not in _OTHER_DATA)
    ):
        folder.files.append(_data_file(path, settings))
    elif ending in (*_TEXT, ".parquet"):
        message = f"It was not read. {NAME_ADVICE}"
    elif is_named or ending in _OTHER_DATA:
        message = "It was not read. Save it as CSV, TSV, xlsx or xls."
    if message:
        folder.findings.append(remark("unknown_file", path.name, message))


def open_folder(path: Path) -> SeasonFolder:
    toml = read_settings(path)
    folder = SeasonFolder(path, toml, findings=list(toml.findings))
    if toml.settings is None:
        return folder
    entries = [
        e for e in sorted(path.iterdir()) if not is_clutter(e.name) and e.name != SEASON_TOML
    ]
    for entry in entries:
        name = entry.name.encode(errors="replace").decode()
        try:
            if name != entry.name or not (entry.is_file() or entry.is_dir()):
                raise UnreadableError(
                    "It is not an ordinary file with a readable name. Replace it."
                )
            _add_entry(folder, toml.settings, entry)
        except (OSError, UnreadableError) as error:
            folder.findings.append(remark("unreadable_file", name, str(error)))
    for mapping in toml.settings.file:
        if not any(mapping.matches(entry.name) for entry in entries):
            message = f"No file is called '{mapping.name}', so its mapping is not used."
            folder.findings.append(remark("unknown_file", SEASON_TOML, message))
    return folder
