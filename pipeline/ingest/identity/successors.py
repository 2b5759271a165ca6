"""Files that have left their folder, and whose records have come back under another name."""

from functools import reduce
from operator import or_
from pathlib import Path

import pandas as pd

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.identity import likeness
from tagledger.pipeline.ingest.identity.arrivals import Arrival, Sheet, rows_of, stored_rows
from tagledger.pipeline.ingest.identity.comparison import (
    CARRIED_OVER,
    Comparison,
    by_file,
    is_in_use,
)
from tagledger.pipeline.ingest.identity.copies import if_other_fish
from tagledger.pipeline.read.folder import still_holds
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.holdings import Holding

_IN_ITS_PLACE = "If it replaces that file, give it that name for one load."
_FROM_ELSEWHERE = (
    "If it has been split off from that file, give the rows that stay there the old name, and "
    "load both seasons."
)


def _left_their_folders(work: Comparison) -> dict[StoredFile, list[Holding]]:
    # A folder that is gone may have been put away whole, which says nothing of its files.
    folders = {
        season.season_id: folder
        for folder, season in work.season_in.items()
        if season and season.study_id == work.scope.study_id
        if folder != str(work.folder) and is_in_use(folder)
    }

    def has_left(file: StoredFile) -> bool:
        if work.is_here(file):
            return file in work.absent
        folder = folders.get(file.season_id)
        return folder is not None and not still_holds(Path(folder), file.name)

    return {file: held for file, held in by_file(work.held).items() if has_left(file)}


def _differ_in_a_column(new: pd.DataFrame, old: pd.DataFrame, n_old: int) -> bool:
    is_respelt = 2 * len(likeness.by_figures(new, old)) > max(len(new), n_old, 4)
    return is_respelt or likeness.have_same_slots(new, old, n_old)


def _corrected_throughout(work: Comparison, held: list[Holding], old: pd.DataFrame) -> list[Sheet]:
    """The sheets of new files that are those of the old one in all but amounts, or names."""
    return [
        sheet
        for place, each in enumerate(held)
        for sheet in work.sheets
        if sheet.arrival.earlier is None and sheet.part.kind == each.kind
        if _differ_in_a_column(sheet.rows, old[old["table"] == place], work.count([each]))
    ]


def _is_whole(
    work: Comparison,
    held: list[Holding],
    heirs: list[Sheet],
    old: pd.DataFrame,
    pairs: pd.DataFrame,
) -> bool:
    """Whether the heirs have the old file's kinds and most of its days, unlike an extract."""
    parts = [part for sheet in heirs for part in sheet.arrival.parts]
    days = reduce(or_, (part.extent for part in parts))
    is_kept = old["day"].isna() | old.index.isin(pairs["other"]) | days.covers(old)
    kinds = {each.kind for each in held if work.count([each])}
    return kinds <= {part.kind for part in parts} and 2 * is_kept.sum() > work.count(held)


def _succeed(work: Comparison, file: StoredFile, heirs: list[Arrival], shared: str) -> None:
    # The rows that a new file keeps of its old self keep their ids.
    if (first := next((a for a in heirs if a.earlier is None), None)) and work.is_here(file):
        first.earlier = file
    others = listing(dict.fromkeys(a.file.name for a in heirs if a is not heirs[0]))
    message = (
        f"It{f', with {others},' if others else ''} takes the place of {work.name(file)}, which "
        f"has left its folder, and has {shared}. Any others are retired."
    )
    work.note(remark("succeeded_file", heirs[0].file.name, message), heirs)


def _doubt(work: Comparison, file: StoredFile, sheet: Sheet) -> None:
    how = _IN_ITS_PLACE if work.is_here(file) else _FROM_ELSEWHERE
    message = (
        f"Its {sheet.part.kind} are much like those of {work.name(file)}, which has left its "
        f"folder but still counts. {how} If it only repeats some of them, take those out. "
        f"{if_other_fish(sheet.part.kind)}"
    )
    work.note(remark("copied_rows", sheet.arrival.file.name, message), [sheet.arrival])


def find_successors(work: Comparison) -> dict[StoredFile, bool]:
    """The files that have left and are like new ones, each with whether they are succeeded."""
    found = {}
    for file, held in _left_their_folders(work).items():
        sheets, is_here = work.sheets, work.is_here(file)
        old = stored_rows(work.connection, held, sheets)
        if not is_here:
            is_same = any(arrival.file.sha256 == file.sha256 for arrival in work.arrivals)
            old = old[old["day"].notna() | (is_same & (old["kind"] != CARRIED_OVER))]
        if old.empty:
            continue
        pairs = likeness.pair(rows_of(sheets, fresh=True), old)
        heirs = [sheets[place] for place in pairs["table"].value_counts().index]
        n_old, n_new = work.count(held), sum(len(sheet.rows) for sheet in heirs)
        is_heir = likeness.are_most(pairs, n_old, n_new)
        alike = _corrected_throughout(work, held, old) if is_here and not is_heir else []
        if is_here and (pairs["is_telling"].any() or len(pairs) > 1):
            is_heir |= likeness.are_most(pairs, n_new, n_old)
            is_heir |= bool(pairs["is_telling"].any() and heirs[0] in alike)
        if is_heir and _is_whole(work, held, heirs, old, pairs):
            shared = f"{len(pairs):,} of its {plural(n_old, 'row')}"
            _succeed(work, file, [sheet.arrival for sheet in heirs], shared)
            found[file] = True
        elif is_heir or alike:
            _doubt(work, file, (heirs if is_heir else alike)[0])
            found[file] = False
    return found
