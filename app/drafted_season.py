"""A new season folder around files that exist already, with a drafted mapping of each."""

import shutil
from pathlib import Path

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML, unread
from tagledger.pipeline.read.drafting.toml_text import Draft, draft_for, toml
from tagledger.pipeline.read.settings import shared_mappings
from tagledger.pipeline.read.toml_files import study_file
from tagledger.templates import names_under_study, prepare_folder

_PREFACE = """\
# A draft, made from the headers and values of the files. Comments show some of the values.
#
#     guess      Likely, but look at it. `tagledger check FOLDER` reads back every column.
#     guesses    What no header bears out. Each is a warning until you delete its line.
#     FILL IN    What the file does not tell.
#     keep       The other columns. They are stored as text, in `extra`.
#
# docs/reference/mappings.md has every option. `tagledger methods` lists the analyses.

"""
_QUARANTINE = """
# Load the good rows and set the bad ones aside, instead of refusing the folder.
# quarantine = true
"""


def _draft(path: Path) -> Draft:
    try:
        draft = draft_for(path)
    except UnreadableError as error:
        line = f", line {error.line}" if error.line else ""
        raise TagledgerError(f"{path}{line}: {error} Nothing was written.") from None
    if not draft.kinds:
        raise TagledgerError(f"{path} is empty. Nothing was written.")
    return draft


def _require_tables(sources: list[Path]) -> None:
    for path in sources:
        if not path.is_file():
            raise UsageError(f"{path} is not a file. Give --from a CSV file or a workbook.")
        is_foreign = path.suffix.lower() in (*unread.OTHER_DATA, *unread.DOCUMENTS)
        if is_foreign or path.name.lower() in (SEASON_TOML, STUDY_TOML):
            raise UsageError(f"{path} cannot be read as a table. Save it as CSV or xlsx.")
        if not path.name.isprintable() or unread.is_out_of_sight(path.name):
            raise UsageError(f"A season passes over a file with a name like {path}. Rename it.")
    if len({name_key(path.name) for path in sources}) < len(sources):
        raise UsageError("Two of the files have the same name. Rename one.")


def drafted_season(
    folder: Path, study: str, season: str, sources: list[Path]
) -> dict[str, Draft | None]:
    """Write the folder. A file that the study's mappings read already gets no draft."""
    _require_tables(sources)
    shared = shared_mappings(folder)
    drafts = {
        path.name: None if any(m.matches(path.name) for m in shared) else _draft(path)
        for path in sources
    }
    copied = [path for path in sources if path.parent.resolve() != folder.resolve()]
    prepare_folder(folder, [study, season], [SEASON_TOML, *(path.name for path in copied)])
    for path in copied:
        shutil.copyfile(path, folder / path.name)
    names = f"study = {toml(study)}\nseason = {toml(season)}\n{_QUARANTINE}"
    if study_file(folder):
        names = names_under_study(study, season)
    blocks = "".join(f"{line}\n" for draft in drafts.values() if draft for line in draft.lines)
    (folder / SEASON_TOML).write_text(_PREFACE * bool(blocks) + names + blocks, "utf-8")
    return drafts
