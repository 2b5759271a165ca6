"""A folder that has changed its season, and a season that has changed its folder."""

import shlex

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.ingest.identity import likeness
from tagledger.pipeline.ingest.identity.arrivals import rows_of, stored_rows
from tagledger.pipeline.ingest.identity.comparison import (
    CARRIED_OVER,
    Comparison,
    by_file,
    is_in_use,
)
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.store import files, holdings
from tagledger.pipeline.store.holdings import Holding


def _own_records(held: list[Holding]) -> list[Holding]:
    """Those that tell one season from another."""
    return [each for each in held if each.kind != CARRIED_OVER] or held


def _are_unchanged(work: Comparison, held: list[Holding]) -> bool:
    """Whether nearly all these rows are surely in their own sheets again, value for value."""
    parts = {(s.arrival.earlier, s.part.sheet, s.part.kind): s.part for s in work.sheets}
    least_kept = most_rows = 0
    for each in held:
        if part := parts.get((each.file, each.sheet, each.kind)):
            found = part.difference_from(work.connection, each.batch_ids)
            least_kept += found.n_kept - part.n_with_a_zero
            most_rows += found.n_kept + len(found.retired_ids)
        else:
            most_rows += work.count([each])
    return likeness.are_nearly_all(least_kept, most_rows)


def _arrive_again(work: Comparison, held: list[Holding], *, amounts_aside: bool = False) -> bool:
    """Whether the load's rows and these stored ones are mostly the same."""
    # The write needs the hashes anyway, and they settle an ordinary correction.
    if _are_unchanged(work, held):
        return True
    old = stored_rows(work.connection, held, work.sheets)
    if old.empty:
        return False
    kinds = {each.kind for each in held}
    new, n_old = rows_of([s for s in work.sheets if s.part.kind in kinds]), work.count(held)
    pairs = likeness.pair(new, old)
    return (
        likeness.are_most(pairs, n_old, len(new))
        or likeness.are_most(pairs, len(new), n_old)
        or (amounts_aside and likeness.have_same_slots(new, old, n_old))
    )


def check_renamed(work: Comparison) -> list[Holding]:
    """What is stored of this folder under another study or season."""
    before, settings = work.season_in.get(str(work.folder)), work.settings
    if before is None or before.season_id == work.scope.season_id:
        return []
    held = holdings.read_holdings(work.connection, [before.season_id])
    if not _arrive_again(work, _own_records(held)):
        return []
    steps = [(before.study, settings.study)]
    steps += [(f"{settings.study}/{before.name}", f"{settings.study}/{settings.season}")]
    commands = (shlex.join(["tagledger", "rename", old, new]) for old, new in steps if old != new)
    message = (
        f"This folder's records are stored as {before.study}/{before.name}, and would count twice. "
        f"If the name is to change, run: {' && '.join(commands)}. If it is a slip, put the old "
        "name back. If the folder now serves a new season, move the old files out of it. To store "
        'them under both names, set renamed_folder = "warning" under [rules].'
    )
    work.note(remark("renamed_folder", SEASON_TOML, message), work.arrivals)
    return held


def check_other_folder(work: Comparison) -> bool:
    """A folder may move, or be copied and worked on, as long as it carries its records on."""
    known = holdings.folders_of(work.connection, work.scope.season_id)
    if known and not any(map(is_in_use, known)):
        known |= {f for f, s in work.season_in.items() if s and s.season_id == work.scope.season_id}
    if not known or str(work.folder) in known:
        return False
    has_moved = not any(map(is_in_use, known))
    edited = {arrival.earlier for arrival in work.arrivals if arrival.is_edited}
    own = by_file(_own_records([each for each in work.held if work.is_here(each.file)]))
    dropped = {
        file
        for file, held in own.items()
        if file in (*edited, *work.absent)
        and not _arrive_again(work, held, amounts_aside=has_moved)
    }
    past = {file.sha256 for file in files.read_files(work.connection, work.scope.season_id)}
    stale = {
        a.earlier for a in work.arrivals if a.earlier and a.is_edited and a.file.sha256 in past
    }
    dropped |= set() if has_moved else stale
    if not dropped or (len(dropped) < len(own) and (has_moved or dropped.isdisjoint(edited))):
        return False
    message = (
        f"Season {work.settings.season} was loaded from {listing(sorted(known))}, and this folder "
        f"has other records than {listing(sorted(file.name for file in dropped), most=3)} there. "
        "If it is a backup, do not load it. If it is a new season, change `season`. If its files "
        "add to the old ones, put them in that folder, under names of their own. If this is now "
        'the season\'s folder, set other_folder = "warning" under [rules] for one load.'
    )
    work.note(remark("other_folder", SEASON_TOML, message), work.arrivals)
    return True
