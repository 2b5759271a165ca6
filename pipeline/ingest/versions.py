"""Which files of a folder are new, changed, renamed, copied or absent."""

from dataclasses import dataclass, field

import pandas as pd

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.read.digests import reader_digest
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.store.files import StoredFile


@dataclass(slots=True)
class FilePlan:
    """What to do with a folder's files. Each is paired with the version that it replaces.

    `backups` are the copies of stored files as they stand, by the name of the original.
    """

    to_read: list[tuple[DataFile, StoredFile | None]] = field(default_factory=list)
    renamed: list[tuple[DataFile, StoredFile]] = field(default_factory=list)
    absent: list[StoredFile] = field(default_factory=list)
    backups: dict[str, DataFile] = field(default_factory=dict)
    findings: list[pd.DataFrame] = field(default_factory=list)


def _content(file: DataFile | StoredFile) -> tuple[str, str]:
    return file.sha256, file.mapping_digest


def is_same_input(file: DataFile, stored: StoredFile) -> bool:
    """Whether the bytes, and the settings that read and check them, are as they were."""
    return (_content(file), file.rules_digest) == (_content(stored), stored.rules_digest)


def _is_read(file: DataFile, stored: StoredFile) -> bool:
    return is_same_input(file, stored) and stored.reader_digest == reader_digest()


def without_retracted(
    files: list[DataFile], stored: list[StoredFile], retractions: set[int]
) -> list[DataFile]:
    """Leave out the files that are just as they were when they were retracted."""
    newest = {file.first_file_id: file for file in stored}.values()
    live = {file.name for file in newest if file.retired_load_id is None}
    retracted = {_content(file) for file in newest if file.retired_load_id in retractions}
    return [file for file in files if file.name in live or _content(file) not in retracted]


def _known_contents(files: list[DataFile], stored: list[StoredFile]) -> dict[tuple[str, str], str]:
    """The name of the current file that each content is a version of.

    A backup must not come back as new records, however the original or its mapping has changed.
    """
    mapped_now = {file.name: file.mapping_digest for file in files}
    known: dict[tuple[str, str], str] = {}
    versions: dict[int, list[StoredFile]] = {}
    for file in stored:
        versions.setdefault(file.first_file_id, []).append(file)
    for own in (own for own in versions.values() if own[-1].retired_load_id is None):
        name = own[-1].name
        mappings = {mapped_now.get(name, ""), *(file.mapping_digest for file in own)}
        known |= {(file.sha256, mapping): name for file in own for mapping in mappings}
    return known


def plan_files(files: list[DataFile], stored: list[StoredFile], unreadable: set[str]) -> FilePlan:
    """Compare a folder with every stored version of the season's files."""
    plan = FilePlan()
    live = {file.name: file for file in stored if file.retired_load_id is None}
    present = {file.name for file in files} | unreadable
    absent = {name: file for name, file in live.items() if name not in present}
    seen = _known_contents(files, stored)
    held = {
        _content(f): f.name
        for f in files
        if f.name in live and _content(f) == _content(live[f.name])
    }

    for file in sorted(files, key=lambda file: (file.name not in live, len(file.name))):
        content, earlier = _content(file), live.get(file.name)
        twin = (
            held.setdefault(content, file.name)
            if earlier
            else held.get(content) or seen.get(content)
        )
        if earlier and twin != file.name:
            message = (
                f"It now has the same bytes as {twin}, so those records would count twice. "
                "Restore it, or retract it."
            )
            plan.findings.append(remark("unreadable_file", file.name, message))
        elif earlier:
            if not _is_read(file, earlier):
                plan.to_read.append((file, earlier))
        elif twin in absent and absent[twin].sha256 == file.sha256:
            same = absent.pop(twin)
            if _is_read(file, same):
                plan.renamed.append((file, same))
            else:
                plan.to_read.append((file, same))
            held[content] = file.name
        elif twin:
            message = (
                f"It has the same bytes as a version of {twin}, and is not read. Keep backups "
                f"outside the folder. If it has rows that {twin} should have, put them back there."
            )
            if twin in live and live[twin].sha256 == file.sha256:
                plan.backups.setdefault(twin, file)
            plan.findings.append(remark("copied_file", file.name, message))
        else:
            plan.to_read.append((file, None))
            held[content] = file.name
    plan.to_read.sort(key=lambda pair: pair[0].name)
    plan.absent = list(absent.values())
    for name in absent:
        message = (
            "It is no longer in the folder, but its records still count. "
            "To withdraw them, use 'tagledger retract'."
        )
        plan.findings.append(remark("absent_file", name, message))
    return plan
