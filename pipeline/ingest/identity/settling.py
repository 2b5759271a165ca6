"""The order in which a load's files are judged.

Rows without a tag code have no identity of their own, so a file is known by the rows that it has.
"""

from collections.abc import Callable

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.ingest.identity.arrivals import Arrival
from tagledger.pipeline.ingest.identity.comparison import Comparison, by_file
from tagledger.pipeline.ingest.identity.copies import find_copies
from tagledger.pipeline.ingest.identity.folder_claims import check_other_folder, check_renamed
from tagledger.pipeline.ingest.identity.overwrites import dropped_rows, lost_period
from tagledger.pipeline.ingest.identity.successors import find_successors
from tagledger.pipeline.store.files import StoredFile

ReadBackup = Callable[[StoredFile], Arrival | None]
_OVERWRITTEN = (
    "If both are real, give the new file a name of its own, and the stored records stay. If the "
    'old ones were wrong, set overwritten_file = "warning" under [rules] for one load. If this is '
    "a new season, change `season`."
)
_DROPPED = "If they were real, put them back, here or in a file of their own."


def _check_overwrites(work: Comparison, read_backup: ReadBackup) -> None:
    held = by_file(work.held)
    for arrival in [each for each in work.arrivals if each.is_edited and not each.is_refused]:
        assert arrival.earlier
        earlier = held.get(arrival.earlier, [])
        lost = lost_period(work.connection, arrival, earlier, work.sheets)
        if lost and (backup := read_backup(arrival.earlier)):
            # Last week's file was put under another name first, and goes on under that.
            arrival.earlier = None
            work.arrivals.append(backup)
        elif lost:
            finding = remark("overwritten_file", arrival.file.name, f"{lost} {_OVERWRITTEN}")
            work.note(finding, [arrival])
        elif gone := dropped_rows(work.connection, earlier, work.sheets):
            work.note(remark("dropped_rows", arrival.file.name, f"{gone} {_DROPPED}"), [arrival])


def settle(work: Comparison, read_backup: ReadBackup) -> list[StoredFile]:
    """Refuse the arrivals that would double or drop records. Returns the files they succeed.

    `read_backup` gives the file in the folder that has a stored version's bytes, if there is one.
    """
    if all(arrival.is_refused or not arrival.is_news for arrival in work.arrivals):
        return []
    stored_twice = check_renamed(work)
    if not check_other_folder(work):
        _check_overwrites(work, read_backup)
    left = find_successors(work)
    leaving = {*left, *(a.earlier for a in work.arrivals if a.is_news and not a.is_refused)}
    find_copies(work, [h for h in work.held if h.file not in leaving and h not in stored_twice])
    return [file for file, is_succeeded in left.items() if is_succeeded]
