"""The files of a season folder, and what identifies each."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tagledger.pipeline.errors import UsageError
from tagledger.pipeline.findings import UnreadableError, remark
from tagledger.pipeline.read import SEASON_TOML, limits
from tagledger.pipeline.read.digests import Stamp, sha256_of, stamp_of
from tagledger.pipeline.read.files import NAME_ADVICE
from tagledger.pipeline.read.layout.mapping import SKIP, kind_in_name
from tagledger.pipeline.read.settings import Settings, SettingsFile, read_settings
from tagledger.pipeline.text import digest

_TEXT = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_OTHER_DATA = (".ods", ".xlsb", ".numbers", ".json", ".dbf", ".mdb", ".zip", ".gz")
_DATABASES = (".accdb", ".rds", ".rdata", ".sav", ".dta", ".sas7bdat", ".db", ".sqlite")
_PLAIN_TEXT = (".dat", ".inp", ".prn", ".tab", ".asc")
_DOCUMENTS = (".md", ".pdf", ".doc", ".docx", ".odt", ".png", ".jpg", ".jpeg")
_NOTES = re.compile(r"read.?me|notes?\b|les.?meg|licen[cs]e", re.IGNORECASE)
_OWN = ("tagledger.db", "tagledger-report.")
_LOCKS = (".lock", ".ldb", ".laccdb", "-wal", "-shm", "-journal")
_HIDDEN_ON_WINDOWS = ("thumbs.db", "desktop.ini", "__macosx")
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


def _is_out_of_sight(name: str) -> bool:
    """Hidden files, lock files, and what tagledger itself leaves in the folder that it runs in."""
    name = name.lower()
    return (
        name.startswith((".", "~$", *_OWN)) or name.endswith(_LOCKS) or name in _HIDDEN_ON_WINDOWS
    )


def _why_not_read(path: Path, is_named: bool) -> str | None:
    ending = path.suffix.lower()
    if path.is_dir():
        inside = (p for p in path.rglob("*") if p.is_file() and not _is_out_of_sight(p.name))
        if (first := min(inside, default=None)) is None:
            return None
        return (
            f"Files in a subfolder are not read, such as {first.relative_to(path).as_posix()!r}. "
            "Move any that belong to the season up."
        )
    if is_clutter(path.name):
        return (
            "It was not read, as its name is that of a copy in progress. If it is whole, rename it."
        )
    if ending == ".inp":
        return 'It was not read. Map it with [[file]], kind = "captures" and its occasions.'
    if not is_named and (ending in _DOCUMENTS or _NOTES.match(path.name)):
        return 'It was not read. A [[file]] mapping with kind = "skip" silences this.'
    if ending in (*_TEXT, ".txt", ".parquet"):
        return f"It was not read. {NAME_ADVICE}"
    if ending in _PLAIN_TEXT:
        return "It was not read. If it is a table of text, map it with [[file]]."
    return (
        "It was not read. If it holds records, save them as CSV, TSV, xlsx or xls. If not, give "
        'it a [[file]] mapping with kind = "skip".'
    )


def _add_entry(folder: SeasonFolder, settings: Settings, path: Path) -> None:
    ending = path.suffix.lower()
    mappings = settings.mappings_for(path.name)
    is_skipped = any(m.kind == SKIP and not (m.where or m.unless or m.sheet) for m in mappings)
    is_named = bool(mappings) or kind_in_name(path.name) is not None
    # A skipped table stays a data file, so that any records loaded from it are taken back.
    is_table = ending in _WORKBOOKS or (is_named and ending in (*_TEXT, ".txt", ".parquet"))
    is_foreign = ending in (*_OTHER_DATA, *_DATABASES, *_DOCUMENTS)
    could_be_text = ending in _PLAIN_TEXT or not (is_skipped or is_foreign)
    if path.is_file() and not is_clutter(path.name) and (is_table or (mappings and could_be_text)):
        folder.files.append(_data_file(path, settings))
    elif not is_skipped and (message := _why_not_read(path, is_named and ending not in _DOCUMENTS)):
        folder.findings.append(remark("unknown_file", path.name, message))


def open_folder(path: Path) -> SeasonFolder:
    toml = read_settings(path)
    folder = SeasonFolder(path, toml, findings=list(toml.findings))
    if toml.settings is None:
        return folder
    entries = [
        e for e in sorted(path.iterdir()) if not _is_out_of_sight(e.name) and e.name != SEASON_TOML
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
