"""Which files of a folder are new, changed, renamed, copied or absent."""

from dataclasses import dataclass, field

import pandas as pd

from tagledger.pipeline.findings import remark
from tagledger.pipeline.read.digests import reader_digest
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.store.files import StoredFile


@dataclass(slots=True)
class FilePlan:
    """What to do with a folder's files. Each is paired with the version that it replaces."""

    to_read: list[tuple[DataFile, StoredFile | None]] = field(default_factory=list)
    renamed: list[tuple[DataFile, StoredFile]] = field(default_factory=list)
    findings: list[pd.DataFrame] = field(default_factory=list)


def _content(file: DataFile | StoredFile) -> tuple[str, str]:
    return file.sha256, file.mapping_digest


def is_same_input(file: DataFile, stored: StoredFile) -> bool:
    """Whether the bytes, and the settings that read and check them, are as they were."""
    return (_content(file), file.rules_digest) == (_content(stored), stored.rules_digest)


def _is_read(file: DataFile, stored: StoredFile) -> bool:
    return is_same_input(file, stored) and stored.reader_digest == reader_digest()


def without_retracted(files: list[DataFile], stored: list[StoredFile]) -> list[DataFile]:
    """Leave out the files that are just as they were when they were retracted."""
    newest = {file.first_file_id: file for file in stored}.values()
    live = {file.name for file in newest if file.retired_load_id is None}
    retracted = {_content(file) for file in newest if file.retired_load_id is not None}
    return [file for file in files if file.name in live or _content(file) not in retracted]


def plan_files(files: list[DataFile], stored: list[StoredFile]) -> FilePlan:
    """Compare a folder with every stored version of the season's files."""
    plan = FilePlan()
    live = {file.name: file for file in stored if file.retired_load_id is None}
    present = {file.name for file in files}
    absent = {name: file for name, file in live.items() if name not in present}
    names_now = {file.first_file_id: file.name for file in live.values()}
    # An old version's bytes are known too: a backup copy must not come back as new records.
    seen = {_content(f): names_now[f.first_file_id] for f in stored if f.first_file_id in names_now}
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
        elif twin in absent and _content(absent[twin]) == content:
            same = absent.pop(twin)
            if _is_read(file, same):
                plan.renamed.append((file, same))
            else:
                plan.to_read.append((file, same))
            held[content] = file.name
        elif twin:
            message = f"It has the same bytes as a version of {twin}, and adds nothing. Remove it."
            plan.findings.append(remark("copied_file", file.name, message))
        else:
            plan.to_read.append((file, None))
            held[content] = file.name
    plan.to_read.sort(key=lambda pair: pair[0].name)
    for name in absent:
        message = (
            "It is no longer in the folder, but its records still count. "
            "To withdraw them, use 'tagledger retract'."
        )
        plan.findings.append(remark("absent_file", name, message))
    return plan
