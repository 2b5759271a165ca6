"""The files of a season folder, and what identifies each."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from tagledger.pipeline.errors import UsageError
from tagledger.pipeline.findings import remark
from tagledger.pipeline.read.settings import SettingsFile, read_settings
from tagledger.pipeline.read.toml_errors import FILE
from tagledger.pipeline.text import digest, listing
from tagledger.schema.kinds import KINDS


@dataclass(frozen=True, slots=True)
class DataFile:
    """A data file. It counts as unchanged while its three digests are."""

    path: Path
    sha256: str
    mapping_digest: str
    rules_digest: str
    stamp: tuple[int, int]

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


def stamp_of(path: Path) -> tuple[int, int]:
    """Size and time of change: enough to notice that a file is being written."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def kind_in_name(name: str) -> str | None:
    """The kind that a file's name starts with."""
    return next((kind for kind in KINDS if name.lower().startswith(kind)), None)


def season_folder(path: Path) -> Path:
    """The folder that a user means, who may have named its season.toml."""
    folder = path.parent if path.name == FILE and path.is_file() else path
    if not folder.is_dir():
        raise UsageError(f"'{path}' is not a folder. Name a folder that holds a {FILE}.")
    return folder.resolve()


def open_folder(path: Path) -> SeasonFolder:
    toml = read_settings(path)
    folder = SeasonFolder(path, toml, findings=list(toml.findings))
    for file in sorted(path.glob("*.csv")):
        kind = kind_in_name(file.name)
        if kind is None:
            message = f"It was not read. Start its name with its kind: {listing(KINDS)}."
            folder.findings.append(remark("unknown_file", file.name, message))
            continue
        stamp = stamp_of(file)
        with file.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
        rules = toml.settings.rules if toml.settings else {}
        folder.files.append(DataFile(file, sha256, digest(kind), digest(rules), stamp))
    return folder
